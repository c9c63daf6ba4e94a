"""Follow offsets and slow drift, and not the blinks and pops that ride on them.

A high-pass would leave a trough around each removed blink. A robust local line does not.
"""

import numpy as np
from numba import njit

ROUNDS = 4  # of reweighting; more no longer move the line


@njit(cache=True, nogil=True)
def local_lines(samples: np.ndarray, spacing: int, reach: int) -> np.ndarray:
    """Return the level of a robust straight line around every ``spacing``-th sample.

    All channels share their weights, so the level of a mix of channels is the mix of the levels.

    Parameters
    ----------
    samples : ndarray, shape (n_times, n)
        Low-passed data.
    spacing : int
        Samples between knots. The first knot is on the first sample, the last is past the end.
    reach : int
        Samples on each side of a knot that count.

    Returns
    -------
    levels : ndarray, shape (n_knots, n)
    """
    n_times, n = samples.shape
    levels = np.zeros(((n_times - 1) // spacing + 2, n))
    mean, slope, misfit = np.zeros(n), np.zeros(n), np.zeros(2 * reach)
    for knot in range(len(levels)):
        at = knot * spacing
        first, last = max(at - reach + 1, 0), min(at + reach, n_times)
        typical = 0.0
        for _ in range(ROUNDS):
            mean[:], slope[:] = 0.0, 0.0
            total = moment = spread = 0.0
            for t in range(first, last):
                weight = 1 - ((t - at) / reach) ** 2
                if typical > 0:
                    weight /= 1 + (misfit[t - first] / typical) ** 2
                total += weight
                moment += weight * (t - at)
                spread += weight * (t - at) ** 2
                for row in range(n):
                    mean[row] += weight * samples[t, row]
                    slope[row] += weight * (t - at) * samples[t, row]
            centre = moment / total
            for row in range(n):
                # Over a short epoch, a slope would take the blink itself for drift.
                if 2 * (last - first) > reach:
                    slope[row] = (slope[row] - centre * mean[row]) / (spread - centre * moment)
                else:
                    slope[row] = 0.0
                levels[knot, row] = mean[row] / total - centre * slope[row]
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
