"""Find samples that hold no signal, and bridge them so that engines never see them."""

import numpy as np
from numba import njit

STUCK_SECONDS = 0.25  # live EEG never repeats one value for this long
RIDGE = 1e-4  # of the mean variance: keeps the prediction tame on rank-deficient data


def stuck_length(sfreq: float) -> int:
    """Return how many equal samples in a row mean a flat or saturated channel."""
    return round(STUCK_SECONDS * sfreq)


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
    missing = np.empty((n_rows, n_times), np.bool_)
    for row in range(n_rows):
        values, marks = data[row], missing[row]
        for t in range(n_times):
            marks[t] = not np.isfinite(values[t])
        if row >= n_cleaned:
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


class Mender:
    """Bridge missing samples causally, with no step at either end of a gap.

    A missing channel moves as the others predict; if all are missing they stand still. After a
    gap the channel carries on from where it was left, so it gains a constant offset, which
    engines ignore. That is why the result does not depend on where blocks are cut.

    Parameters
    ----------
    cov : ndarray, shape (n_cleaned, n_cleaned) | None
        Covariance of the first rows, for the prediction. Without it, gaps stand still.
    """

    def __init__(self, cov: np.ndarray | None = None) -> None:
        self._cov = cov
        self._given: np.ndarray | None = None  # the last sample in, NaN where missing
        self._mended = np.empty(0)  # the last sample out

    def __deepcopy__(self, memo: dict) -> "Mender":
        twin = Mender(self._cov)  # arrays are replaced, never changed, so they can be shared
        twin._given, twin._mended = self._given, self._mended
        return twin

    def __call__(self, data: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """Return the next samples, shape (n_rows, n_times), with the gaps bridged."""
        if self._given is None:
            self._given = np.where(missing[:, 0], np.nan, data[:, 0])
            self._mended = np.nan_to_num(self._given)
        offset = self._mended - self._given
        if not missing.any() and np.isfinite(offset).all():
            mended = data + offset[:, None] if offset.any() else data
        else:
            data = np.where(missing, np.nan, data)
            steps = np.diff(data, prepend=self._given[:, None])
            unknown = np.isnan(steps)
            steps[unknown] = 0
            if self._cov is not None:
                _predict(steps[: len(self._cov)], unknown[: len(self._cov)], self._cov)
            mended = self._mended[:, None] + np.cumsum(steps, axis=1)
        self._given, self._mended = data[:, -1].copy(), mended[:, -1].copy()
        return mended


def _predict(steps: np.ndarray, unknown: np.ndarray, cov: np.ndarray) -> None:
    """Fill the unknown entries of ``steps`` in place, by regression on the known rows."""
    times = np.flatnonzero(unknown.any(axis=0))
    if not len(times):
        return
    packed = np.ascontiguousarray(np.packbits(unknown[:, times], axis=0).T)
    _, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
    order = np.argsort(which, kind="stable")
    ridged = cov + RIDGE * np.trace(cov) / len(cov) * np.eye(len(cov))
    for group in np.split(times[order], np.flatnonzero(np.diff(which[order])) + 1):
        lost = unknown[:, group[0]]
        if not lost.all():
            weights = np.linalg.solve(ridged[np.ix_(~lost, ~lost)], cov[np.ix_(~lost, lost)])
            steps[np.ix_(lost, group)] = weights.T @ steps[np.ix_(~lost, group)]
