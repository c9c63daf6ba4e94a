"""Find samples that hold no signal, and bridge them so that engines never see them."""

import numpy as np

from .engine import runs

STUCK_SECONDS = 0.25  # live EEG never repeats one value for this long
_GLANCE = 6  # samples in a row that must be equal before a channel is searched
RIDGE = 1e-4  # of the mean variance: keeps the prediction tame on rank-deficient data


def stuck_length(sfreq: float) -> int:
    """Return how many equal samples in a row mean a flat or saturated channel."""
    return round(STUCK_SECONDS * sfreq)


def _stuck_runs(values: np.ndarray, run: int) -> list[tuple[int, int]]:
    """Return the start and stop of each run of at least ``run`` equal values."""
    same, length = values[1:] == values[:-1], 2  # where so many equal values begin
    while (step := min(length - 1, run - length)) > 0:
        same, length = same[:-step] & same[step:], length + step
    return [(start, stop + length - 1) for start, stop in runs(same)]


def find_missing(data: np.ndarray, n_cleaned: int, run: int, causal: bool) -> np.ndarray:
    """Mark samples that are not finite, zero on all rows, or stuck at one value.

    Parameters
    ----------
    data : ndarray, shape (n_rows, n_times)
        Channels to clean, then references.
    n_cleaned : int
        Rows from here on may stand still: a reference can be idle between eye movements.
    run : int
        Equal samples in a row that count as stuck.
    causal : bool
        Mark a stuck run only from the sample that proves it, as a live stream must.

    Returns
    -------
    missing : ndarray of bool, shape (n_rows, n_times)
    """
    missing = np.zeros(data.shape, bool)
    with np.errstate(invalid="ignore", over="ignore"):
        for row in np.flatnonzero(~np.isfinite(np.vecdot(data, data))):
            missing[row] = ~np.isfinite(data[row])
    # Look at a few samples first: any stuck run holds two neighbours on a grid of half runs.
    stride = max(run // 2, 1)
    grid = data[:n_cleaned, ::stride]
    still = (grid[:, 1:] == grid[:, :-1]) & (
        grid[:, 1:] == data[:n_cleaned, stride - 1 : -1 : stride]
    )
    rows, starts = still.nonzero()
    between = data[rows[:, None], starts[:, None] * stride + np.arange(min(stride, _GLANCE))]
    for row in np.unique(rows[(between == between[:, :1]).all(axis=1)]):
        for start, stop in _stuck_runs(data[row], run):
            missing[row, start + (run - 1) * causal : stop] = True
    if len(data) > 2:  # fewer channels cross zero together by chance
        zeros = np.flatnonzero(data[0] == 0)
        missing[:, zeros[~data[:, zeros].any(axis=0)]] = True
    return missing


def away_from(mask: np.ndarray, reach: int) -> np.ndarray:
    """Return weights (n_times,) that rise smoothly from 0 on a mask to 1 ``reach`` samples away."""
    weights = np.ones(len(mask) + 2 * reach)
    rise = np.sin(np.pi / 2 * np.arange(1, reach + 1) / reach) ** 2
    for start, stop in runs(mask):
        before, after = weights[start:][:reach][::-1], weights[stop + reach :][:reach]
        before[:], after[:] = np.minimum(before, rise), np.minimum(after, rise)
        weights[start + reach : stop + reach] = 0
    return weights[reach:][: len(mask)]


def _walk(
    out: np.ndarray,
    values: np.ndarray,
    missing: np.ndarray,
    steps: np.ndarray,
    state: np.ndarray,
    brief: int,
) -> None:
    """Write one row with its gaps bridged. ``state`` is its last output, offset and gap length."""
    (last, offset, lost), at = state, 0
    for start, stop in [*runs(missing), (len(out), len(out))]:
        if start > at:
            if lost > brief:
                offset = last + steps[at] - values[at]
            np.add(values[at:start], offset, out=out[at:start])
            last, lost = out[start - 1], 0.0
        if stop > start:
            out[start:stop] = np.cumsum(np.r_[last, steps[start:stop]])[1:]
            last, lost = out[stop - 1], lost + stop - start
        at = stop
    state[:] = last, offset, lost


class Mender:
    """Bridge missing samples causally, so that a gap does not look like an event.

    A missing channel moves as the others predict; if all are missing they stand still. After a
    long gap the channel carries on from where it was left, so it gains a constant offset, which
    engines ignore. That is why the result does not depend on where blocks are cut.

    Parameters
    ----------
    precision : ndarray, shape (n_cleaned, n_cleaned) | None
        :func:`precision_of` the first rows, for the prediction. Without it, gaps stand still.
    brief : int
        After a gap of up to this many samples, the channel returns to its true course. Otherwise
        each sample lost in a burst of muscle would leave a step.
    """

    def __init__(self, precision: np.ndarray | None = None, brief: int = 0) -> None:
        self._precision, self._brief = precision, brief
        self._given: np.ndarray | None = None  # the last sample in, NaN where missing
        self._state = np.empty((0, 3))  # of each row, as in _walk

    def __deepcopy__(self, memo: dict) -> "Mender":
        twin = Mender(self._precision, self._brief)  # the precision is large, and never changed
        twin._given, twin._state = self._given, self._state.copy()
        return twin

    def __call__(self, data: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """Return the next samples, shape (n_rows, n_times), with the gaps bridged."""
        if self._given is None:
            self._given = np.where(missing[:, 0], np.nan, data[:, 0])
            self._state = np.zeros((len(data), 3))
            self._state[missing[:, 0], 2] = np.inf
        offset = self._state[:, 1]
        broken = np.flatnonzero(missing.any(axis=1) | np.isnan(self._given))
        mended = data + offset[:, None] if offset.any() or len(broken) else data
        if len(broken):
            times, steps = self._steps(data, missing, self._given, broken)
            whole = np.empty(data.shape[1])
            for row, its in zip(broken, steps):
                whole[times] = its
                _walk(mended[row], data[row], missing[row], whole, self._state[row], self._brief)
        self._given = np.where(missing[:, -1], np.nan, data[:, -1])
        self._state[:, 0] = mended[:, -1]
        return mended

    def _steps(
        self, data: np.ndarray, missing: np.ndarray, before: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray | slice, np.ndarray]:
        """Return the times in and beside gaps, and the change up to each on the rows with gaps.

        It is known or predicted, and holds for a gap's samples and for the one after.
        """
        near = np.convolve(missing[rows].any(axis=0), np.ones(3, bool))[1:-1]
        near[0] = True  # the last block may have ended in a gap
        times = slice(None) if near.mean() > 0.5 else np.flatnonzero(near)
        steps = np.diff(
            np.where(missing[:, times], np.nan, data[:, times]), prepend=before[:, None]
        )
        unknown = np.isnan(steps[rows])
        steps[rows] = np.where(unknown, 0, steps[rows])
        if self._precision is not None and (inner := rows < len(self._precision)).any():
            _predict(steps[: len(self._precision)], rows[inner], unknown[inner], self._precision)
        return times, steps[rows]


def precision_of(cov: np.ndarray) -> np.ndarray:
    """Return the inverse of a covariance (n, n) of any rank, up to a factor."""
    return np.linalg.inv(cov / (np.trace(cov) / len(cov) or 1.0) + RIDGE * np.eye(len(cov)))


def _predict(
    steps: np.ndarray, rows: np.ndarray, unknown: np.ndarray, precision: np.ndarray
) -> None:
    """Fill the zeroed ``unknown`` entries of some rows in place, by regression on the rest."""
    pull = precision[rows] @ steps
    times = np.flatnonzero(unknown.any(axis=0))
    times = times[np.lexsort(np.packbits(unknown[:, times], axis=0))]
    changes = np.flatnonzero(np.diff(unknown[:, times]).any(axis=0)) + 1
    for group in np.split(times, changes) if len(times) else ():
        lost = np.flatnonzero(unknown[:, group[0]])
        spread = np.linalg.inv(precision[np.ix_(rows[lost], rows[lost])])
        steps[np.ix_(rows[lost], group)] = -spread @ pull[np.ix_(lost, group)]
