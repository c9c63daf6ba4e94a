"""Where muscle is: a high band that is loud, broad and sustained, as no spike or rhythm is."""

import numpy as np
from numba import njit
from scipy import signal

from .frames import widen

HOP_CELLS = 4  # frames of half a second: a spike stands out in them
SUSTAIN = 7  # cells, of which most must be loud: a spike or a pop fills two or three
RIM = 0.08  # share of the threshold that carries a burst on
RIM_CELLS = 20  # and how far
BROAD = 3.0  # times the rest, in most bins of the high band: a rhythm fills only a few


def high_pass(high_band: np.ndarray, sfreq: float, cell: int) -> np.ndarray:
    """Return a filter for the high band that is short enough to leave a spike brief."""
    low, high = high_band
    cutoff = [low, high] if high < 0.45 * sfreq else low
    taps = signal.firwin(2 * cell - 1, cutoff, pass_zero=False, window="hann", fs=sfreq)
    return np.r_[taps - taps.mean(), 0.0]  # an even length suits the vector unit


@njit(cache=True, nogil=True, fastmath=True)
def cell_power(data: np.ndarray, taps: np.ndarray, cell: int) -> np.ndarray:
    """Return the filtered power, shape (n_channels, n_cells); zero in the two outer cells."""
    n_cells, stride = data.shape[1] // cell, max(cell // 16, 1)
    power = np.zeros((len(data), n_cells))
    if stride > 1:  # power needs no more than 16 samples a cell
        for row in range(len(data)):
            for index in range(1, n_cells - 1):
                for step in range(16):
                    part, value = data[row, (index - 1) * cell + step * stride :], 0.0
                    for t in range(len(taps)):
                        value += part[t] * taps[t]
                    power[row, index] += value * value / 16
        return power
    # Single precision doubles the speed, and is plenty for a threshold.
    short, filtered = taps.astype(np.float32), np.empty(64 * cell, np.float32)
    source = np.zeros(67 * cell, np.float32)
    for row in range(len(data)):
        for first in range(1, n_cells - 1, 64):
            count = min(64, n_cells - 1 - first)
            given = data[row, (first - 1) * cell :]
            for i in range((count + 2) * cell):
                source[i] = given[i]
            filtered[:] = 0.0
            for t in range(0, len(taps), 2):
                part, one, two = source[t:], short[t], short[t + 1]
                for i in range(64 * cell):
                    filtered[i] += one * part[i] + two * part[i + 1]
            for index in range(count):
                part, total = filtered[index * cell :], 0.0
                for i in range(cell):
                    total += np.float64(part[i]) ** 2
                power[row, first + index] = total / cell
    return power


def bin_power(coefs: np.ndarray) -> np.ndarray:
    """Return the mean square of each bin's cosine and sine."""
    return (coefs[..., ::2] ** 2 + coefs[..., 1::2] ** 2) / 2


def _sustained(loud: np.ndarray) -> np.ndarray:
    count = loud.astype(np.uint8)
    for shift in range(1, SUSTAIN // 2 + 1):
        count[:, shift:] += loud[:, :-shift]
        count[:, :-shift] += loud[:, shift:]
    return count > SUSTAIN // 2 + 1


def loud_frames(power: np.ndarray) -> np.ndarray:
    """Return the mask (n_frames, n_channels) of bursts, from cell power over its threshold."""
    core = _sustained(power > 1)
    loud = _sustained(power > RIM) & widen(core, RIM_CELLS)
    hops = np.logical_or.reduce([loud[:, cell::HOP_CELLS] for cell in range(HOP_CELLS)])
    return (hops[:, :-1] | hops[:, 1:]).T


def broad(high: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Return where high-band coefficients (..., n_coefs) pass the rest (..., n_bins) broadly."""
    return (bin_power(high) > BROAD * rest).mean(axis=-1) > 0.5
