"""EEGLAB: a ``.set`` that describes the recording, and a ``.fdt`` of its samples.

eeglabio's own export takes all samples at once and has no place for the subject or for the
channels of an event, so it gives us the coordinates, and SciPy writes the structure.
"""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from eeglabio.utils import cart_to_eeglab
from scipy.io import loadmat, savemat

from .clock import joins_of
from .losses import onsets_within, tell_losses, tell_rates, tell_units
from .recording import Channel, Recording

MOST_CHANNELS = 20_000  # far above any amplifier; MNE would take minutes to name a million
SMALL_BYTES = 2**24  # of a .set that is cheap to read twice
_COORDINATES = ("X", "Y", "Z", "sph_theta", "sph_phi", "sph_radius", "theta", "radius")
_EMPTY = np.zeros((0, 0))  # MATLAB's []


def _check_size(path: Path) -> None:
    try:
        fields = loadmat(path, variable_names=["EEG", "nbchan"], simplify_cells=True)
        stated = float(fields.get("EEG", fields)["nbchan"])
    except Exception:  # HDF5, or damage, of which MNE will say more
        return
    if not 0 < stated <= MOST_CHANNELS:
        raise ValueError(f"it states {stated:g} channels")


def read(path: Path, **options: Any) -> Recording:
    """Open a continuous dataset. MNE loads it whole unless it has a ``.fdt`` file."""
    if path.stat().st_size <= SMALL_BYTES:
        _check_size(path)
    return Recording(mne.io.read_raw_eeglab(path, **options))


def _structures(rows: list[dict]) -> np.ndarray:
    """Return dictionaries with the same keys as a MATLAB structure array."""
    if not rows:
        return _EMPTY
    array = np.empty(len(rows), [(key, object) for key in rows[0]])
    for index, row in enumerate(rows):
        array[index] = tuple(row.values())
    return array


def _chanlocs(raw: mne.io.BaseRaw) -> np.ndarray:
    rows = []
    for channel, kind in zip(raw.info["chs"], raw.get_channel_types()):
        right, front, up = place = channel["loc"][:3] * 1e3  # mm
        values: Any = [_EMPTY] * len(_COORDINATES)
        if np.isfinite(place).all() and place.any():
            values = cart_to_eeglab(np.array([[front, -right, up]]))[0]
        row = {"labels": channel["ch_name"], "type": kind.upper()}
        rows.append(row | dict(zip(_COORDINATES, values)))
    return _structures(rows)


def _events(recording: Recording) -> np.ndarray:
    raw, marks = recording.raw, recording.raw.annotations
    sfreq = raw.info["sfreq"]
    samples = onsets_within(recording, "EEGLAB") * sfreq
    lengths = np.nan_to_num(marks.duration) * sfreq
    events = list(zip(samples, lengths, marks.description.tolist(), marks.ch_names))
    # EEGLAB knows a break only by this name, halfway between two samples.
    events += [(join - 0.5, 0.0, "boundary", ()) for join in joins_of(raw, unless=("boundary",))]
    return _structures(
        [
            {"type": text, "latency": at + 1, "duration": length, "channels": "|".join(names)}
            for at, length, text, names in sorted(events, key=lambda event: event[0])
        ]
    )


def write(recording: Recording, path: Path) -> list[Channel]:
    """Write the dataset ``path``, and beside it the samples as float32."""
    raw, sfreq = recording.raw, recording.raw.info["sfreq"]
    tell_losses(recording, "EEGLAB", holds=("positions", "types", "channels"))
    tell_rates(recording, "EEGLAB")
    tell_units(recording, "EEGLAB")
    units, data_file = recording.plain_units(), path.with_suffix(".fdt")
    recording.write_floats(data_file, [unit.size for unit in units])
    lines = recording.identification.lines() if recording.identification else []
    fields = {
        "setname": path.stem,
        "filename": path.name,
        "comments": "\n".join(lines),
        "nbchan": float(len(units)),
        "trials": 1.0,
        "pnts": float(raw.n_times),
        "srate": float(sfreq),
        "xmin": 0.0,
        "xmax": (raw.n_times - 1) / sfreq,
        "data": data_file.name,
        "datfile": data_file.name,
        "ref": "common",
        "chanlocs": _chanlocs(raw),
        "event": _events(recording),
        **dict.fromkeys(("icaact", "icawinv", "icasphere", "icaweights", "epoch"), _EMPTY),
    }
    savemat(path, {"EEG": fields}, appendmat=False)
    return [Channel(name, unit.symbol, sfreq) for name, unit in zip(raw.ch_names, units)]
