"""Find samples that hold no signal, and bridge them so that engines never see them."""

import numpy as np
from numba import njit

STUCK_SECONDS = 0.25  # live EEG never repeats one value for this long
RIDGE = 1e-4  # of the mean variance: keeps the prediction tame on rank-deficient data


def stuck_length(sfreq: float) -> int:
    """Return how many equal samples in a row mean a flat or saturated channel."""
    return round(STUCK_SECONDS * sfreq)


@njit(cache=True, nogil=True)
def _may_be_stuck(values: np.ndarray, run: int) -> bool:
    """Look at a few samples only: any stuck run holds two neighbours on a grid of half runs."""
    stride = max(run // 2, 1)
    for t in range(stride, len(values), stride):
        if values[t] == values[t - stride] and values[t] == values[t - 1]:
            return True
    return False


@njit(cache=True, nogil=True)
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
    n_rows, n_times = data.shape
    missing = np.zeros((n_rows, n_times), np.bool_)
    for row in range(n_rows):
        values, marks = data[row], missing[row]
        for t in range(n_times):
            marks[t] = not abs(values[t]) < np.inf
        if row >= n_cleaned or not _may_be_stuck(values, run):
            continue
        length = 1
        for t in range(1, n_times):
            length = length + 1 if values[t] == values[t - 1] else 1
            if length >= run:
                marks[t] = True
                if length == run and not causal:
                    marks[t - run + 1 : t] = True
    if n_rows > 2:  # fewer channels cross zero together by chance
        for t in range(n_times):
            row = 0
            while row < n_rows and data[row, t] == 0:
                row += 1
            if row == n_rows:
                missing[:, t] = True
    return missing


@njit(cache=True, nogil=True)
def _walk(
    values: np.ndarray, missing: np.ndarray, steps: np.ndarray, state: np.ndarray, brief: int
) -> np.ndarray:
    """Return one row with its gaps bridged. ``state`` is its last output, offset and gap length."""
    out = np.empty_like(steps)
    last, offset, lost = state
    for t in range(len(out)):
        if missing[t]:
            last, lost = last + steps[t], lost + 1
        elif lost > brief:
            last, lost = last + steps[t], 0.0
            offset = last - values[t]
        else:
            last, lost = values[t] + offset, 0.0
        out[t] = last
    state[0], state[1], state[2] = last, offset, lost
    return out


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
            for row, steps in zip(broken, self._steps(data, missing, self._given, broken)):
                values, marks = np.array(data[row]), np.array(missing[row])
                mended[row] = _walk(values, marks, steps, self._state[row], self._brief)
        self._given = np.where(missing[:, -1], np.nan, data[:, -1])
        self._state[:, 0] = mended[:, -1]
        return mended

    def _steps(
        self, data: np.ndarray, missing: np.ndarray, before: np.ndarray, rows: np.ndarray
    ) -> np.ndarray:
        """Return the change from sample to sample of the rows with gaps, known or predicted."""
        steps = np.diff(np.where(missing, np.nan, data), prepend=before[:, None])
        unknown = np.isnan(steps[rows])
        steps[rows] = np.where(unknown, 0, steps[rows])
        if self._precision is not None and (inner := rows < len(self._precision)).any():
            _predict(steps[: len(self._precision)], rows[inner], unknown[inner], self._precision)
        return steps[rows]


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
