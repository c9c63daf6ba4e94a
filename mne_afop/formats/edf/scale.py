"""Map each channel onto integers of 16 or 24 bits, with limits of eight characters.

edfio needs all of a channel's samples to choose a scale, and fails on very small or large ones.
"""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from ..recording import MICROVOLT, Unit
from .header import Fields, number

WIDTH = 8  # characters of a number in the header
LARGEST = 9_999_999  # that fits, with a sign and without an exponent
_VOLTAGES = (Unit("uV", 1e-6), Unit("mV", 1e-3), Unit("V"))  # those that MNE knows
_SCALE_FIELDS = ("physical_min", "physical_max", "digital_min", "digital_max")


def extremes(sample_bytes: int) -> tuple[int, int]:
    """Return the lowest and the highest integer of a sample."""
    return -(half := 2 ** (8 * sample_bytes - 1)), half - 1


def identity(sample_bytes: int) -> Fields:
    """Return the scale at which each integer stands for itself."""
    return dict(zip(_SCALE_FIELDS, map(str, 2 * extremes(sample_bytes))))


def mended(signal: Fields) -> Fields | None:
    """Return the same scale as strict readers want it spelled, or None if it is void."""
    low, high = (signal[key].replace(",", ".") for key in _SCALE_FIELDS[:2])
    first, last = (round(number(signal[key])) for key in _SCALE_FIELDS[2:])
    if number(low) == number(high) or first == last:
        return None
    limits = (low, high, first, last) if first < last else (high, low, last, first)
    return dict(zip(_SCALE_FIELDS, map(str, limits)))


def fits(signal: Fields, sample_bytes: int) -> bool:
    """Tell whether a signal's integers fit samples of this width."""
    lowest, highest = extremes(sample_bytes)
    return lowest <= int(signal["digital_min"]) and int(signal["digital_max"]) <= highest


def limit(value: float, rounding: str) -> str:
    """Return the nearest number that fits a field, below or above ``value``."""
    exact = Decimal(f"{value:.12g}")
    for digits in range(WIDTH, 0, -1):
        rounded = Context(prec=digits, rounding=rounding).normalize(exact)
        for text in (f"{rounded:f}", f"{rounded:E}"):
            if len(text) <= WIDTH:
                return text
    raise AssertionError("one digit, two signs and an exponent always fit")


def steps_from_zero(signal: Fields) -> float:
    """Return the largest value of a signal's range, in its own steps."""
    low, high, first, last = (number(signal[key]) for key in _SCALE_FIELDS)
    return max(abs(low), abs(high)) * abs(last - first) / (abs(high - low) or np.inf)


@dataclass
class Scale:
    """The header fields of a channel's scale, and the size of its unit in MNE's unit."""

    fields: Fields
    gain: float

    def __post_init__(self) -> None:
        low, high, self._first, self._last = (number(self.fields[key]) for key in _SCALE_FIELDS)
        self._low = low * self.gain
        self.step = (high - low) * self.gain / (self._last - self._first)

    def _levels(self, values: np.ndarray) -> np.ndarray:
        return np.rint((values - self._low) / self.step + self._first)

    def holds(self, low: float, high: float) -> bool:
        """Tell whether the values from ``low`` to ``high`` can be written without clipping."""
        levels = self._levels(np.array([low, high]))
        return bool(self._first <= levels.min() and levels.max() <= self._last)

    def digital(self, values: np.ndarray) -> np.ndarray:
        """Return the integers that stand for finite values."""
        return self._levels(values).clip(self._first, self._last).astype(np.int32)


def inherited(signal: Fields, size: float) -> Scale:
    """Return the scale that a signal has in its file."""
    return Scale({key: signal[key] for key in (*_SCALE_FIELDS, "unit")}, size)


def _spanning(low: float, high: float, unit: Unit, sample_bytes: int) -> Scale:
    low, high = low / unit.size, high / unit.size
    limits = limit(low, ROUND_FLOOR), limit(high, ROUND_CEILING)
    if float(limits[0]) == float(limits[1]):
        limits = limits[0], limit(low + (abs(low) or 1.0), ROUND_CEILING)
    fields = identity(sample_bytes) | dict(zip(_SCALE_FIELDS, limits), unit=unit.symbol)
    return Scale(fields, unit.size)


def choose_scale(low: float, high: float, whole: bool, unit: Unit, sample_bytes: int) -> Scale:
    """Return a new scale for a channel.

    Parameters
    ----------
    low, high : float
        Its extremes, as the Raw has them.
    whole : bool
        Whether all its values are whole numbers, as trigger codes are. Those stay exact.
    unit : Unit
        Its unit. For microvolts, a larger one is taken if the values need it.
    sample_bytes : int
        2 for EDF, 3 for BDF.
    """
    lowest, highest = extremes(sample_bytes)
    size, voltage = max(abs(low), abs(high)), unit == MICROVOLT
    if whole and (size if voltage else unit.size == 1):
        unit = _VOLTAGES[-1] if voltage else unit
        if lowest <= low and high <= highest:
            return _spanning(lowest, highest, unit, sample_bytes)
        if high - low <= highest - lowest and size < LARGEST / 2:
            return _spanning(low, low + highest - lowest, unit, sample_bytes)
    if voltage:
        unit = next((u for u in _VOLTAGES if size / u.size < LARGEST), _VOLTAGES[-1])
    return _spanning(low, high, unit, sample_bytes)
