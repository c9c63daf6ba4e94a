"""The resting level of a reference: a causal running median that follows a steady drift.

A reference that has been high-passed rests at its mean instead: its median lies in the troughs that
the filter has dug around each blink.
"""

import numpy as np
from numba import njit
from scipy.signal import periodogram

SECONDS = 12.0  # a glance of under half of this does not move the baseline
POINTS = 96  # each the mean of its stretch of that time
TREND_POINTS = 12  # from this many on, no single blink can pass for a drift
ASSUMED_POINTS = 24  # that a level known beforehand counts for: more than an epoch's blink
HOLLOW = 0.1  # density at the slowest frequencies, over that near 0.5 Hz, that shows a high-pass
FOLLOW_SECONDS = 0.25  # rounds off the steps of the median


def high_passed(pieces: list[np.ndarray], sfreq: float) -> np.ndarray:
    """Return the mask (n_rows,) of the rows that hold next to nothing as slow as the baseline."""
    length = round(SECONDS * sfreq)
    parts = [x[:, a : a + length] for x in pieces for a in range(0, x.shape[1] - length, length)]
    if not parts:
        return np.zeros(len(pieces[0]), bool)
    freqs, density = periodogram(np.array(parts), sfreq, "hann")
    density = density.mean(axis=0)
    return density[:, 1] < HOLLOW * density[:, (freqs > 0.3) & (freqs < 1)].mean(axis=1)


@njit(cache=True, nogil=True)
def _median(values: np.ndarray, slope: float) -> float:
    """Return the median of values carried along a slope to the last one.

    By insertion sort, because ``np.median`` takes many seconds to compile.
    """
    n = len(values)
    ranked = np.empty(n)
    for i in range(n):
        value, j = values[i] + slope * (n - 1 - i), i
        while j > 0 and ranked[j - 1] > value:
            ranked[j] = ranked[j - 1]
            j -= 1
        ranked[j] = value
    return (ranked[(n - 1) // 2] + ranked[n // 2]) / 2


@njit(cache=True, nogil=True)
def _resting(points: np.ndarray, centred: bool) -> float:
    """Return the present resting level. Only a rise in both halves is drift: a step has one."""
    n, slope = len(points), 0.0
    if centred and n > POINTS // 2:
        return points.sum() / n
    if n >= TREND_POINTS:
        third = n // 3
        middle = _median(points[n - 2 * third : n - third], 0.0)
        early = middle - _median(points[n - 3 * third : n - 2 * third], 0.0)
        late = _median(points[n - third :], 0.0) - middle
        slope = (max(min(early, late), 0.0) + min(max(early, late), 0.0)) / third
    return _median(points, slope)


@njit(cache=True, nogil=True)
def _remove(
    signals: np.ndarray,
    restart: np.ndarray,
    moving: np.ndarray,
    points: np.ndarray,
    marks: np.ndarray,
    clock: int,
    centred: np.ndarray,
    spacing: int,
    follow: float,
) -> np.ndarray:
    out = np.empty_like(signals)
    for row in range(len(signals)):
        level, target, count, own = marks[row, 0], marks[row, 1], int(marks[row, 2]), points[row]
        total = marks[row, 3]
        for t in range(signals.shape[1]):
            value = signals[row, t]
            total += value
            if restart[row, t]:
                level, target, count = value, value, 0
                total = value * ((clock + t) % spacing + 1)
            points_due, phase = divmod(clock + t + 1, spacing)
            if phase == 0:
                # At first there are too few points to outvote a blink.
                if points_due > TREND_POINTS or not moving[t]:
                    for i in range(POINTS - 1):
                        own[i] = own[i + 1]
                    own[-1], count = total / spacing, min(count + 1, POINTS)
                    target = _resting(own[POINTS - count :], centred[row])
                total = 0.0
            level += follow * (target - level)
            out[row, t] = value - level
        marks[row, 0], marks[row, 1], marks[row, 2], marks[row, 3] = level, target, count, total
    return out


class Baseline:
    """The baselines of some rows over one continuous span, starting from zero.

    The mask ``centred`` (n_rows,) marks the rows that are high-passed.
    """

    def __init__(self, sfreq: float, centred: np.ndarray) -> None:
        n_rows = len(centred)
        self._points = np.zeros((n_rows, POINTS))
        # The baseline, where it is heading, the points in use, and the sum for the next point.
        self._marks = np.zeros((n_rows, 4))
        self._pace = centred, round(SECONDS / POINTS * sfreq), 1 / (FOLLOW_SECONDS * sfreq)

    def assume(self, known: np.ndarray, levels: np.ndarray) -> None:
        """Start from ``levels`` (n_rows,) on the rows where they are ``known``."""
        self._points[known] = self._marks[known, :2] = levels[known, None]
        self._marks[known, 2] = ASSUMED_POINTS

    def remove(
        self, signals: np.ndarray, restart: np.ndarray, moving: np.ndarray, clock: int
    ) -> np.ndarray:
        """Return the samples (n_rows, n_times) from number ``clock`` on, minus their baseline.

        Where the mask ``restart`` is set, the baseline starts again from the present value. The
        mask ``moving`` (n_times,) marks eye movements.
        """
        signals, restart = np.ascontiguousarray(signals), np.ascontiguousarray(restart)
        return _remove(signals, restart, moving, self._points, self._marks, clock, *self._pace)
