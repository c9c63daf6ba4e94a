"""Follow offsets and slow drift, and not the blinks and pops that ride on them.

A high-pass would leave a trough around each removed blink. A robust local line does not.
"""

import numpy as np

ROUNDS = 4  # of reweighting; more no longer move the line
DOUBT = 2.0  # a slope counts once it explains this many times what it leaves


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
    n_times, first = len(samples), int(np.floor(-lag))
    steps = np.arange(1 - reach, reach + (lag % 1 > 0)) + first
    times, lags = np.arange((n_times - 1) // spacing + 2)[:, None] * spacing + steps, steps + lag
    inside, powers = (times >= 0) & (times < n_times), lags ** np.arange(3)[:, None]
    values = samples.take(times, axis=0, mode="clip")
    origin = values[:, 0].copy()
    values -= origin[:, None]
    squares, count = np.einsum("ktn,ktn->kt", values, values), inside.sum(axis=1)
    weights = window = (1 - (lags / reach) ** 2) * inside
    for remaining in reversed(range(ROUNDS if robust else 1)):
        total, centre = powers[:2] @ weights.T
        centre /= total
        centred = lags - centre[:, None]
        tilted = weights * centred
        spread = np.vecdot(tilted, centred) + 1e-6 * total
        line = np.concatenate([weights, tilted], axis=1).reshape(len(weights), 2, -1) @ values
        mean, slope = line[:, 0] / total[:, None], line[:, 1] / spread[:, None]
        variance = np.vecdot(weights, squares) - total * np.vecdot(mean, mean)
        # In a short epoch or at an edge, a free slope would take a blink for drift.
        share = np.vecdot(slope, slope) * spread / np.where(variance > 0, variance, np.inf)
        share *= 2 * count > reach
        slope *= (share**3 / (share**3 + (DOUBT * np.maximum(1 - share, 0)) ** 3))[:, None]
        level = mean - centre[:, None] * slope
        if remaining:
            line[:, 0], line[:, 1] = level, slope
            shared = line @ values.mT
            own = [np.vecdot(level, level), 2 * np.vecdot(level, slope), np.vecdot(slope, slope)]
            misfit = squares + np.transpose(own) @ powers - 2 * (shared[:, 0] + shared[:, 1] * lags)
            misfit = np.maximum(misfit, 0) * inside
            # A mean that a few outliers hardly raise.
            typical = (np.sqrt(np.sqrt(misfit)) @ powers[0] / count)[:, None] ** 4
            weights = window / (1 + (misfit / np.where(typical > 0, typical, np.inf)) ** 2)
    return origin + level


def between(levels: np.ndarray, spacing: int, n_times: int) -> np.ndarray:
    """Return straight lines (n, n_times) through levels (n_knots, n), ``spacing`` samples apart."""
    ends = np.empty((levels.shape[1], len(levels) - 1, 2), levels.dtype)
    ends[..., 0], ends[..., 1] = levels[:-1].T, levels[1:].T
    ramp = np.arange(spacing) / spacing
    lines = ends.reshape(-1, 2) @ np.array([1 - ramp, ramp], levels.dtype)
    return lines.reshape(len(ends), -1)[:, :n_times]
