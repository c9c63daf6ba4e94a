"""Muse: the CSV files of muse-lsl, BlueMuse, Muse Direct and Mind Monitor."""

import re
from pathlib import Path

import numpy as np

from ...recording.messages import warn
from ..errors import InputError
from ..naming import Names, named
from ..recording import Recording
from .assembly import assemble, in_seconds, measured_rate, nearest_rate
from .table import cells_of, read_table

RATES = (256, 220, 500)  # Muse 2014 has the last two
SUMMARY_HZ = 20  # Mind Monitor writes a row a second unless it is told to keep every sample
SITES = ("TP9", "AF7", "AF8", "TP10")
_EEG = {f"{prefix}{site.lower()}": site for site in SITES for prefix in ("", "raw_")}
_EEG |= {f"eeg_{number}": site for number, site in enumerate(SITES, 1)}
_BANDS = re.compile(r"(delta|theta|alpha|beta|gamma)_|mellow|concentration")
_CLOCKS = ("timestamps", "timestamp", "time")
_CODES = re.compile(r"marker|stim")


def _titles_at(lines: list[str]) -> int | None:
    for at, line in enumerate(lines):
        keys = [cell.lower() for cell in cells_of(line)]
        if {_EEG.get(key) for key in keys} >= set(SITES) and set(keys) & set(_CLOCKS):
            return at
    return None


def recognises(lines: list[str]) -> bool:
    """Tell an export by its columns."""
    return _titles_at(lines) is not None


def read(path: Path, lines: list[str], rate: float | None, names: Names) -> Recording:
    """Load the four electrodes and the other sensors, with the app's events as annotations."""
    at = _titles_at(lines) or 0
    titles = cells_of(lines[at])
    keys = [title.lower() for title in titles]
    clock = next(keys.index(key) for key in _CLOCKS if key in keys)
    text = keys.index("elements") if "elements" in keys else None
    columns = [i for i, key in enumerate(keys) if key and i != text and not _BANDS.match(key)]
    if any(map(_BANDS.match, keys)):
        warn("The app's band powers are left out: they were computed before cleaning.")
    eeg = [i for i in columns if keys[i] in _EEG]
    table = read_table(path, lines, at + 1, columns, eeg, clock, text)

    # Events and other sensors have rows of their own.
    sampled = ~np.isnan(table.values[np.isin(columns, eeg)]).all(axis=0)
    values = dict(zip(columns, table.values[:, sampled]))
    stamps = in_seconds(values.pop(clock))
    if not sampled.any():
        raise ValueError("it holds no samples")
    if rate is None and stamps is not None and (measured := measured_rate(stamps)) < SUMMARY_HZ:
        raise InputError(
            f"{path} has {measured:.3g} rows a second, too few for EEG. In Mind Monitor, set the "
            "recording interval to Constant, and record again."
        )
    sfreq = float(rate or nearest_rate(path, stamps, RATES))
    own = dict(zip(eeg, named(path, [_EEG[keys[i]] for i in eeg], names)))
    channels = [
        (own[i], "eeg", row)
        if i in own
        else (titles[i], "stim" if _CODES.match(keys[i]) else "misc", row)
        for i, row in values.items()
        if not np.isnan(row).all()
    ]
    raw = assemble(channels, sfreq, stamps)
    if table.texts:
        rows, descriptions = map(list, zip(*table.texts))
        before = (np.cumsum(sampled) - sampled)[rows]
        raw.annotations.append(np.minimum(before, raw.n_times - 1) / sfreq, 0.0, descriptions)
    return Recording(raw)
