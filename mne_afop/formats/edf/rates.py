"""Bring channels to the rate of the EEG, for a Raw, which has only one."""

import re
from collections import Counter

import mne
import numpy as np
from scipy.signal import resample_poly

from ...recording.montage.channels import left_alone
from ..recording import Unit, volts_in
from .records import Records

WAVE_HZ = 25.0  # a slower channel holds readings, such as SpO2, and not a waveform
FILTER_SAMPLES = 11  # how far SciPy's filter reaches, at the lower rate
_CODES = re.compile(r"MARK|TRIG|EVENT|STATUS|SYNC|PHOTIC", re.IGNORECASE)


def scalp_channels(info: mne.Info, units: dict[str, Unit]) -> list[str]:
    """Return the channels that would be cleaned by default, and whose unit may be a voltage."""
    others = left_alone(info, None)
    scalp = [name for name in info["ch_names"] if name not in others]
    return [name for name in scalp if volts_in(units[name].symbol)] or scalp


def commonest(lengths: list[int]) -> int:
    """Return the samples in a record that most channels have; of several, the most."""
    return max(Counter(lengths).items(), key=lambda item: item[::-1])[0]


class AtOneRate:
    """Reads all channels of a file with ``length`` samples in each record.

    A slower waveform is joined by straight lines, and a faster one is low-passed. Readings and
    codes take no value that the file does not hold. Where a read starts makes no difference.
    """

    def __init__(self, records: Records, length: int, units: list[Unit]) -> None:
        self._records, self._length = records, length
        seconds = records.header.record_seconds
        self._waves = [
            not _CODES.search(signal["label"])
            and own / seconds >= WAVE_HZ
            and bool(volts_in(unit.symbol) if own < length else unit.symbol)
            for signal, own, unit in zip(records.header.channels, records.lengths, units)
        ]
        self._margin = -(-FILTER_SAMPLES // length) if set(records.lengths) != {length} else 0

    def _convert(self, values: np.ndarray, own: int, wave: bool) -> np.ndarray:
        length = self._length
        if own == length:
            return values
        before, beyond = np.divmod(np.arange(len(values) // own * length) * own, length)
        if own > length and wave:  # the offset would ripple through the filter
            return resample_poly(values - values[0], length, own, padtype="edge") + values[0]
        if own > length:  # a short pulse must not fall between two samples
            return np.maximum.reduceat(values, before)
        if wave:
            return values[before] + np.diff(values, append=values[-1])[before] * beyond / length
        return values[before]

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """Return all channels, shape (n_channels, stop - start)."""
        records, length = self._records, self._length
        first = max(start // length - self._margin, 0)
        last = min(-(-stop // length) + self._margin, records.count)
        wanted = slice(start - first * length, stop - first * length)
        channels = zip(records.values(first, last), records.lengths, self._waves)
        return np.array([self._convert(*channel)[wanted] for channel in channels])
