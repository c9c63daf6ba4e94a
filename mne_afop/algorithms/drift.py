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
    n_times = len(samples)
    knots = np.arange((n_times - 1) // spacing + 2) * spacing - lag
    times = np.floor(knots).astype(int)[:, None] + np.arange(1 - reach, reach + (lag % 1 > 0))
    lags, inside = times - knots[:, None], (times >= 0) & (times < n_times)
    values = samples[times.clip(0, n_times - 1)]
    origin = values[:, 0].copy()
    values -= origin[:, None]
    squares, count = np.einsum("ktn,ktn->kt", values, values), inside.sum(axis=1)
    weights = window = (1 - (lags / reach) ** 2) * inside
    for remaining in reversed(range(ROUNDS if robust else 1)):
        total = weights.sum(axis=1)
        centre = (weights * lags).sum(axis=1) / total
        centred = lags - centre[:, None]
        spread = (weights * centred**2).sum(axis=1) + 1e-6 * total
        sums = np.stack([weights / total[:, None], weights * centred / spread[:, None]], axis=1)
        mean, slope = (sums @ values).swapaxes(0, 1)
        variance = (weights * squares).sum(axis=1) - total * (mean**2).sum(axis=1)
        # In a short epoch or at an edge, a free slope would take a blink for drift.
        share = (slope**2).sum(axis=1) * spread / np.where(variance > 0, variance, np.inf)
        share *= 2 * count > reach
        slope = slope * (share**3 / (share**3 + (DOUBT * np.maximum(1 - share, 0)) ** 3))[:, None]
        level = mean - centre[:, None] * slope
        if remaining:
            line = np.stack([level, slope], axis=2)
            powers = np.stack([np.ones_like(lags), lags], axis=2)
            misfit = squares + ((powers @ (line.mT @ line) - 2 * values @ line) * powers).sum(
                axis=2
            )
            misfit = np.maximum(misfit, 0) * inside
            # A mean that a few outliers hardly raise.
            typical = (np.sqrt(np.sqrt(misfit)).sum(axis=1) / count)[:, None] ** 4
            weights = window / (1 + (misfit / np.where(typical > 0, typical, np.inf)) ** 2)
    return origin + level


def between(levels: np.ndarray, spacing: int, n_times: int) -> np.ndarray:
    """Return straight lines (n, n_times) through levels (n_knots, n), ``spacing`` samples apart."""
    ends = np.stack([levels[:-1].T, levels[1:].T], axis=-1)
    ramp = np.arange(spacing) / spacing
    return (ends.reshape(-1, 2) @ np.array([1 - ramp, ramp], levels.dtype)).reshape(len(ends), -1)[
        :, :n_times
    ]
