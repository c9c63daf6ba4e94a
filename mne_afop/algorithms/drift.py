"""Follow offsets and slow drift, and not the blinks and pops that ride on them.

A high-pass would leave a trough around each removed blink. A robust local line does not.
"""

import numpy as np
from numba import njit

ROUNDS = 4  # of reweighting; more no longer move the line
DOUBT = 2.0  # a slope counts once it explains this many times what it leaves


@njit(cache=True, nogil=True, fastmath=True)
def local_lines(
    samples: np.ndarray, spacing: int, reach: int, lag: float, robust: bool
) -> np.ndarray:
    """Return the level of a robust straight line around every ``spacing``-th sample.

    All channels share their weights, so the level of a mix of channels is the mix of the levels.

    Parameters
    ----------
    samples : ndarray, shape (n_times, n)
        Low-passed data.
    spacing : int
        Samples between knots. The first knot is at time 0, the last is past the end.
    reach : int
        Samples on each side of a knot that count.
    lag : float
        How much later than its number each sample lies: 0.5 for the mean of a stretch.
    robust : bool
        False for a plain weighted fit, which follows the mean of the events too.

    Returns
    -------
    levels : ndarray, shape (n_knots, n)
    """
    n_times, n = samples.shape
    levels = np.zeros(((n_times - 1) // spacing + 2, n))
    mean, slope, misfit = np.zeros(n), np.zeros(n), np.zeros(2 * reach + 1)
    for knot in range(len(levels)):
        at = knot * spacing - lag
        first, last = max(int(np.floor(at)) - reach + 1, 0), min(int(np.ceil(at)) + reach, n_times)
        origin, typical = samples[first], 0.0
        for _ in range(ROUNDS if robust else 1):
            mean[:], slope[:] = 0.0, 0.0
            total = centre = spread = variance = 0.0
            for t in range(first, last):
                weight = 1 - ((t - at) / reach) ** 2
                if typical > 0:
                    weight /= 1 + (misfit[t - first] / typical) ** 2
                total += weight
                centre += weight * (t - at)
                spread += weight * (t - at) ** 2
                for row in range(n):
                    value = samples[t, row] - origin[row]
                    mean[row] += weight * value
                    slope[row] += weight * (t - at) * value
                    variance += weight * value * value
            centre /= total
            spread += 1e-6 * total - total * centre**2
            explained = 0.0
            for row in range(n):
                variance -= mean[row] ** 2 / total
                slope[row] = (slope[row] - centre * mean[row]) / spread
                explained += slope[row] ** 2 * spread
            # In a short epoch or at an edge, a free slope would take a blink for drift.
            share = explained / variance if variance > 0 and 2 * (last - first) > reach else 0.0
            gain = share**3 / (share**3 + (DOUBT * max(1 - share, 0.0)) ** 3)
            for row in range(n):
                slope[row] *= gain
                levels[knot, row] = origin[row] + mean[row] / total - centre * slope[row]
            roots = 0.0
            for t in range(first, last):
                squares = 0.0
                for row in range(n):
                    squares += (samples[t, row] - levels[knot, row] - (t - at) * slope[row]) ** 2
                misfit[t - first] = squares
                roots += np.sqrt(np.sqrt(squares))
            typical = (roots / (last - first)) ** 4  # a mean that a few outliers hardly raise
    return levels


def between(levels: np.ndarray, spacing: int, n_times: int) -> np.ndarray:
    """Return straight lines (n, n_times) through levels (n_knots, n), ``spacing`` samples apart."""
    ends = np.stack([levels[:-1].T, levels[1:].T], axis=-1)
    ramp = np.arange(spacing) / spacing
    return (ends.reshape(-1, 2) @ np.array([1 - ramp, ramp])).reshape(len(ends), -1)[:, :n_times]
