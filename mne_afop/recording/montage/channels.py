"""Choose the channels to clean, and find where they are."""

from collections.abc import Sequence

import mne
import numpy as np

from ...algorithms.layout import Layout
from .names import are_sites, electrodes, not_scalp, on_sphere, standard_positions

MARKED_BAD = "marked bad"
MAX_CHANNELS = 1024  # the densest caps have 256; cost grows with the cube of the count


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return channel names for a message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def _placed(channel: dict) -> bool:
    return bool(np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any())


def left_alone(info: mne.Info, picks: Sequence[str] | None) -> dict[str, str]:
    """Return why each channel that is not to be cleaned is not, by name."""
    reasons = {
        name: f"its type is {kind}"
        for name, kind in zip(info["ch_names"], info.get_channel_types())
        if kind != "eeg"
    }
    if picks is None or (isinstance(picks, str) and picks == "eeg"):
        for name in info["ch_names"]:
            if name not in reasons and (kind := not_scalp(name)):
                reasons[name] = f"named like {kind}"
        rest = [channel for channel in info["chs"] if channel["ch_name"] not in reasons]
        if are_sites([channel["ch_name"] for channel in rest]):
            for channel in rest:
                if not electrodes(channel["ch_name"]) and not _placed(channel):
                    reasons[channel["ch_name"]] = "not a known scalp electrode"
    else:
        wanted = list(picks) if np.iterable(picks) and not isinstance(picks, str) else [picks]
        if absent := [str(name) for name in wanted if name not in info["ch_names"]]:
            raise ValueError(
                f"picks names channels that the recording lacks: {listed(absent)}. "
                "Give channel names, or None for all scalp EEG."
            )
        reasons = {
            name: reasons.get(name, "not in picks")
            for name in info["ch_names"]
            if name not in wanted
        }
    return reasons | {name: MARKED_BAD for name in info["bads"] if name not in reasons}


def choose(info: mne.Info, picks: Sequence[str] | None) -> tuple[list[str], dict[str, str]]:
    """Return the names of the channels to clean, and the reason for leaving each other alone."""
    reasons = left_alone(info, picks)
    names = [name for name in info["ch_names"] if name not in reasons]
    if not names:
        raise ValueError(
            "The recording has no good scalp EEG channel. Check the channel types and "
            "info['bads'], or name the channels to clean in picks."
        )
    if len(names) > MAX_CHANNELS:
        raise ValueError(
            f"{len(names)} channels are past the limit of {MAX_CHANNELS}. Pick fewer channels."
        )
    return names, reasons


def layout(info: mne.Info, names: Sequence[str]) -> Layout:
    """Return the layout of some channels: from their names if those are sites, else a montage."""
    known = standard_positions()
    kinds = dict(zip(info["ch_names"], info.get_channel_types()))
    eeg = [name for name, kind in kinds.items() if kind == "eeg" and not not_scalp(name)]
    by_name = are_sites(eeg or names)  # of the whole cap: a few picks could be either
    sites = [electrodes(name) if by_name else () for name in names]
    if len({site[1:] for site in sites if site}) == 1:  # Fp1-Cz, Fp2-Cz, ... is a reference
        sites = [site[:1] for site in sites]
    placed = {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"] if _placed(ch)}
    placed = {name: placed[name] for name in names if name in placed}
    measured = dict(zip(placed, on_sphere(np.array(list(placed.values()))))) if placed else {}

    bipolar = any(len(site) == 2 for site in sites)
    positions: dict[object, np.ndarray] = {}
    links = []
    for row, (name, site) in enumerate(zip(names, sites)):
        if not site:
            positions[row] = measured.get(name, np.full(3, np.nan))
            links.append((row, len(positions) - 1, 1))
        for sign, electrode in zip((1, -1), site):
            key = electrode if bipolar else row
            positions[key] = known[electrode]
            links.append((row, list(positions).index(key), sign))
    derivation = np.zeros((len(names), len(positions)))
    for row, column, sign in links:
        derivation[row, column] += sign
    return Layout(np.array(list(positions.values())), derivation)


def describe(info: mne.Info) -> dict:
    """Return what a model remembers of a recording: its channels, and nothing personal."""
    return {
        "ch_names": list(info["ch_names"]),
        "ch_types": info.get_channel_types(),
        "sfreq": float(info["sfreq"]),
        "bads": list(info["bads"]),
        "locations": np.array([channel["loc"] for channel in info["chs"]]),
    }


def rebuild(described: dict) -> mne.Info:
    """Return the Info that :func:`describe` stands for."""
    info = mne.create_info(
        described["ch_names"], described["sfreq"], described["ch_types"], verbose="error"
    )
    for channel, location in zip(info["chs"], described["locations"], strict=True):
        channel["loc"][:] = location
    info["bads"] = described["bads"]
    return info
