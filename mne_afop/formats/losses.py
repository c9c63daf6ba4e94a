"""Tell the user what an output cannot hold."""

from collections.abc import Collection

import numpy as np

from ..recording.messages import warn
from ..recording.montage.channels import listed
from .recording import Recording, volts_in

_NOBODY = (None, "", "X", 0)  # what stands for an unknown in subject_info


def tell_losses(recording: Recording, name: str, holds: Collection[str]) -> None:
    """Warn of what FIF would keep, unless the format ``name`` ``holds`` it."""
    raw, info = recording.raw, recording.raw.info
    # The EDF reader types channels by their labels, and so would do again.
    kinds = {"eeg", "stim"} if recording.identification else {"eeg"}
    subject = {} if recording.identification else info["subject_info"] or {}
    lost = {
        "positions": info["dig"] and "electrode positions",
        "types": set(raw.get_channel_types()) - kinds and "channel types",
        "bads": info["bads"] and f"bad-channel marks ({listed(info['bads'])})",
        "projectors": info["projs"] and "projectors",
        "first": raw.first_samp and "the number of the first sample",
        "date": info["meas_date"] and "the start time",
        "subject": any(v not in _NOBODY for v in subject.values()) and "the subject's details",
        "description": (info["description"] or info["experimenter"])
        and "the description and experimenter",
        "channels": any(raw.annotations.ch_names) and "the channels of annotations",
        "extras": any(raw.annotations.extras) and "the extra fields of annotations",
    }
    if words := [text for key, text in lost.items() if text and key not in holds]:
        warn(f"{name} cannot hold {', '.join(words)}. FIF can.")


def tell_rates(recording: Recording, name: str) -> None:
    """Warn of the channels that a format of one rate changes."""
    if rates := [f"{channel} ({rate:g} Hz)" for channel, rate in recording.rates.items()]:
        warn(
            f"The channels have several sampling rates, and {name} has one: that of the EEG, "
            f"{recording.raw.info['sfreq']:g} Hz. EDF and BDF would keep {listed(rates)}."
        )


def tell_units(recording: Recording, name: str) -> None:
    """Warn of the units that a format without them drops."""
    if units := [
        f"{channel} ({unit.symbol})"
        for channel, unit in recording.units.items()
        if unit.symbol not in ("", "n/a") and not volts_in(unit.symbol)
    ]:
        warn(f"{name} keeps the values, but not the units, of {listed(units)}.")


def onsets_within(recording: Recording, name: str) -> np.ndarray:
    """Return the seconds from the first sample to each annotation, for readers that drop others."""
    raw = recording.raw
    onsets = raw.annotations.onset - raw.first_time
    slack = 1 / raw.info["sfreq"]
    outside = (onsets + np.nan_to_num(raw.annotations.duration) < -slack) | (
        onsets > raw.duration + slack
    )
    if outside.any():
        warn(
            f"{name} holds no annotation outside the recording, so these are moved to its edge: "
            f"{listed(raw.annotations.description[outside].tolist())}."
        )
    return np.where(outside, onsets.clip(0, raw.duration - slack), onsets)
