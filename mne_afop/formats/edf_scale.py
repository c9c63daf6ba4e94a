"""Map each channel onto EDF's 16-bit integers, with limits of eight characters."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from .edf_header import Fields, number

LOWEST, HIGHEST = -32768, 32767
WIDTH = 8  # characters of a number in the header
LARGEST = 9_999_999  # that fits, with a sign and without an exponent
# The units that MNE converts on reading. It takes any other as it stands.
VOLTS = {"uV": 1e-6, "\u00b5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
_SCALE_FIELDS = ("physical_min", "physical_max", "digital_min", "digital_max")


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
        return self._levels(values).clip(self._first, self._last).astype("<i2")


def _spanning(low: float, high: float, unit: str, gain: float) -> Scale:
    low, high = low / gain, high / gain
    limits = limit(low, ROUND_FLOOR), limit(high, ROUND_CEILING)
    if float(limits[0]) == float(limits[1]):
        limits = limits[0], limit(low + (abs(low) or 1.0), ROUND_CEILING)
    return Scale(dict(zip(_SCALE_FIELDS, (*limits, str(LOWEST), str(HIGHEST))), unit=unit), gain)


def _inherited(before: Fields, gain: float) -> Scale | None:
    low, high, first, last = (number(before[key]) for key in _SCALE_FIELDS)
    if not (LOWEST <= first < last <= HIGHEST and low != high):
        return None
    fields = {key: before[key].replace(",", ".") for key in _SCALE_FIELDS}
    return Scale(fields | {"unit": before["unit"]}, gain)


def choose_scale(low: float, high: float, whole: bool, unit: str, before: Fields | None) -> Scale:
    """Return the scale for a channel.

    Parameters
    ----------
    low, high : float
        Its extremes, in MNE's unit.
    whole : bool
        Whether all its values are whole numbers, as trigger codes are. Those stay exact.
    unit : str
        MNE's unit: ``"V"``, another symbol, or ``""``.
    before : dict | None
        Its fields in the EDF file that it came from. That scale is kept if the values still fit,
        so that samples which were not cleaned stay as they were.
    """
    if before is not None:
        unit, gain = before["unit"], VOLTS.get(before["unit"], 1.0)
        if (scale := _inherited(before, gain)) and scale.holds(low, high):
            return scale
        unit = "V" if unit in VOLTS else unit
    size = max(abs(low), abs(high))
    if whole and (size or unit != "V") and high - low <= HIGHEST - LOWEST and size < LARGEST / 2:
        return _spanning(low, low + HIGHEST - LOWEST, unit, 1.0)
    if unit == "V":
        unit = next((name for name in ("uV", "mV") if size / VOLTS[name] < LARGEST), "V")
    return _spanning(low, high, unit, VOLTS.get(unit, 1.0))
