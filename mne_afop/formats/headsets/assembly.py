"""Make a Raw of a table's columns."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np

from ...recording.messages import warn
from ..clock import find_pauses, mark_pauses
from ..errors import InputError
from ..recording import MICROVOLT

UNIX_SECONDS = (1e9, 4e9)  # 2001 to 2096; other stamps count from the start of some device
RATE_SAMPLES = 2048  # over which the rate is measured: samples arrive in bursts
RATE_SLACK = 0.07  # under half the way from one headset's rate to the next


def in_seconds(stamps: np.ndarray) -> np.ndarray | None:
    """Return stamps in seconds, or None if they tell nothing. Some count milliseconds."""
    if len(stamps) < 2 or not np.isfinite(stamps).all() or stamps[-1] <= stamps[0]:
        return None
    for unit in (1e3, 1e6):
        if UNIX_SECONDS[0] < stamps[0] / unit < UNIX_SECONDS[1]:
            return stamps / unit
    return stamps


def _slope(stamps: np.ndarray, rows: np.ndarray) -> float:
    """Return the usual rows in a second between these rows."""
    step = max(min(RATE_SAMPLES * len(rows) // len(stamps), len(rows) // 4), 1)
    seconds = np.median((stamps[rows[step:]] - stamps[rows[:-step]]) / (rows[step:] - rows[:-step]))
    return 1 / seconds if seconds > 0 else np.inf


def measured_rate(stamps: np.ndarray) -> float:
    """Return the rows in a second, outside any pauses, from the first row of each burst."""
    rough = _slope(stamps, np.arange(len(stamps)))
    firsts = np.r_[0, 1 + np.flatnonzero(np.diff(stamps) > 0.5 / rough)]
    return _slope(stamps, firsts) if len(firsts) > 1 else rough


def nearest_rate(path: Path, stamps: np.ndarray | None, rates: Sequence[float]) -> float:
    """Return the device's rate that the stamps bear out."""
    measured = np.nan if stamps is None else measured_rate(stamps)
    nearest = min(rates, key=lambda rate: abs(measured / rate - 1))
    if not abs(measured / nearest - 1) < RATE_SLACK:
        found = f"{measured:.4g} rows a second" if np.isfinite(measured) else "no usable times"
        raise InputError(
            f"{path} has {found}, which does not tell its sampling rate. Give that with the "
            f"reader option rate={rates[0]:g}, or what it was."
        )
    return nearest


def assemble(
    channels: list[tuple[str, str, np.ndarray]],
    sfreq: float,
    stamps: np.ndarray | None,
    lost: dict[int, float] | None = None,
) -> mne.io.BaseRaw:
    """Return a Raw with its pauses marked, and with an annotation where each trigger code starts.

    Parameters
    ----------
    channels : list of tuple
        The name, type and values of each. EEG is in microvolts.
    sfreq : float
        The sampling rate.
    stamps : ndarray | None
        When each sample arrived, in seconds.
    lost : dict | None
        The seconds that are known to be missing before some samples.
    """
    names, kinds, rows = zip(*channels)
    if not len(rows[0]):
        raise ValueError("it holds no samples")
    data = np.array(rows)
    data[np.array(kinds) == "eeg"] *= MICROVOLT.size
    triggers = np.array(kinds) == "stim"
    data[triggers] = np.nan_to_num(data[triggers])
    raw = mne.io.RawArray(data, mne.create_info(list(names), sfreq, list(kinds)))
    pauses = dict(lost or {})
    if stamps is not None:
        if UNIX_SECONDS[0] < stamps[0] < UNIX_SECONDS[1]:
            raw.set_meas_date(datetime.fromtimestamp(stamps[0], UTC))
        if abs((measured := measured_rate(stamps)) / sfreq - 1) < RATE_SLACK:
            # A counter wraps, so the clock knows better how long a long pause was.
            pauses |= find_pauses(stamps, sfreq)
        elif len(stamps) > RATE_SAMPLES:
            warn(f"The times give {measured:.4g} rows a second, but {sfreq:g} Hz is used.")
    for codes in data[triggers]:
        onsets = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
        if len(onsets):
            raw.annotations.append(onsets / sfreq, 0.0, [f"{code:.15g}" for code in codes[onsets]])
    after = sorted(pauses)
    mark_pauses(raw, np.array(after), np.array([pauses[sample] for sample in after]))
    return raw
