"""Adaptive EOG regression by recursive least squares (He, Wilson and Russell 2004).

Equation numbers are the paper's. The correlation matrix ``R`` is kept instead of its inverse and
has a floor, so an idle reference cannot blow the gain up, however long it lasts.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ..causal import Past
from .engine import FLOOR_SECONDS, PRIOR_SECONDS, Regression, Setup, forgetting_factor
from .eog import Signals


@njit(cache=True, nogil=True, inline="always")
def gather(signals: np.ndarray, t: int, n_taps: int, stride: int, out: np.ndarray) -> None:
    """Fill ``out`` with the present and past samples of each reference (eq. 23)."""
    for row in range(len(signals)):
        for tap in range(n_taps):
            out[row * n_taps + tap] = signals[row, t - tap * stride]


@njit(cache=True, nogil=True, inline="always")
def correlate(
    corr: np.ndarray, floor: np.ndarray, decay: float, weight: float, r: np.ndarray
) -> None:
    """Decay the lower triangle of ``R`` towards ``floor``, and add a weighted sample (eq. 21)."""
    for i in range(len(r)):
        for j in range(i + 1):
            corr[i, j] = decay * corr[i, j] + (1 - decay) * floor[i, j] + weight * r[i] * r[j]


@njit(cache=True, nogil=True, fastmath={"contract"})
def divide(vector: np.ndarray, corr: np.ndarray, root: np.ndarray) -> None:
    """Replace ``vector`` with ``R^-1 vector``. Of ``r``, that is the gain of eq. 25.

    ``root`` is scratch space for the Cholesky factor, whose diagonal is stored inverted.
    """
    n = len(vector)
    for i in range(n):
        forward = vector[i]
        for j in range(i + 1):
            value = corr[i, j]
            for k in range(j):
                value -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = value * root[j, j]
                forward -= root[i, j] * vector[j]
            else:  # rounding must not make a pivot negative
                root[i, i] = 1 / np.sqrt(max(value, 1e-13 * corr[i, i]))
        vector[i] = forward * root[i, i]
    for i in range(n - 1, -1, -1):
        value = vector[i]
        for k in range(i + 1, n):
            value -= root[k, i] * vector[k]
        vector[i] = value * root[i, i]


@njit(cache=True, nogil=True)
def adapt(
    eeg: np.ndarray,
    eog: np.ndarray,
    drive: np.ndarray,
    weights: np.ndarray,
    records: np.ndarray,
    coef: np.ndarray,
    corr: np.ndarray,
    floor: np.ndarray,
    forget: float,
    stride: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Run the recursion of eq. 29 on all channels with one gain.

    Parameters
    ----------
    eeg : ndarray, shape (n_channels, n_times)
        The primary inputs.
    eog, drive : ndarray, shape (n_references, (n_taps - 1) * stride + n_times)
        The references to learn from and to filter, with their past.
    weights : ndarray, shape (n_times,)
        How much each sample counts.
    records : ndarray of int
        The samples at which to record the coefficients.
    coef : ndarray, shape (n_references * n_taps, n_channels)
        ``H``, updated in place.
    corr, floor : ndarray, shape (n_references * n_taps, n_references * n_taps)
        ``R``, updated in place, and what it decays to.
    forget : float
        The forgetting factor.
    stride : int
        Samples between taps.

    Returns
    -------
    artifact : ndarray, shape (n_channels, n_times)
        The filtered references (eq. 2), after each update.
    history : ndarray, shape (n_records, n_references * n_taps, n_channels)
    """
    n_channels, n_times = eeg.shape
    size, past = len(coef), eog.shape[1] - n_times
    n_taps = size // len(eog)
    artifact, history = np.empty_like(eeg), np.empty((len(records), size, n_channels))
    r, root = np.empty(size), np.empty((size, size))
    total, recorded = np.empty(n_channels), 0
    for t in range(n_times):
        gather(eog, past + t, n_taps, stride, r)
        correlate(corr, floor, forget, weights[t], r)
        if weights[t] > 0:
            _filter(coef, r, total)
            for c in range(n_channels):
                total[c] = weights[t] * (eeg[c, t] - total[c])  # eq. 27
            divide(r, corr, root)
            for i in range(size):
                for c in range(n_channels):
                    coef[i, c] += r[i] * total[c]  # eq. 26
        gather(drive, past + t, n_taps, stride, r)
        _filter(coef, r, total)
        for c in range(n_channels):
            artifact[c, t] = total[c]
        if recorded < len(records) and records[recorded] == t:
            for i in range(size):
                for c in range(n_channels):
                    history[recorded, i, c] = coef[i, c]
            recorded += 1
    return artifact, history


@njit(cache=True, nogil=True, inline="always")
def _filter(coef: np.ndarray, r: np.ndarray, out: np.ndarray) -> None:
    """Set ``out`` to ``r' H`` for every channel (eq. 2)."""
    for c in range(len(out)):
        out[c] = 0.0
    for i in range(len(r)):
        for c in range(len(out)):
            out[c] += coef[i, c] * r[i]


def lagged(signals: np.ndarray, n_taps: int, stride: int) -> np.ndarray:
    """Return eq. 23 at all times, shape (n_rows * n_taps, n_times), of signals with their past."""
    past, end = (n_taps - 1) * stride, signals.shape[1]
    taps = [signals[:, past - lag : end - lag] for lag in range(0, past + 1, stride)]
    return np.stack(taps, axis=1).reshape(-1, end - past)


def solve(pieces: list[np.ndarray], setup: Setup, n_taps: int) -> tuple[np.ndarray, np.ndarray]:
    """Solve eq. 18 over all pieces at once.

    Returns
    -------
    coef : ndarray, shape (n_channels, n_references, n_taps)
    corr : ndarray, shape (n_references * n_taps, n_references * n_taps)
        ``R`` per second of recording, with a ridge.
    """
    variances = np.repeat(setup.levels.eog**2, n_taps)
    corr = np.zeros((len(variances),) * 2)
    cross = np.zeros((len(variances), len(setup.levels.eeg)))
    for eeg, eog, weights in map(setup.prepare, pieces):
        times, past = np.flatnonzero(weights), Past(len(eog), (n_taps - 1) * setup.stride)
        r = lagged(past(eog), n_taps, setup.stride)[:, times]
        corr += (r * weights[times]) @ r.T
        cross += (r * weights[times]) @ eeg[:, times].T
    ridge = np.diag(setup.ridge * variances + 1e-10 * np.diag(corr))
    coef = np.linalg.solve(corr + ridge, cross).T.reshape(cross.shape[1], -1, n_taps)
    return coef, corr * setup.sfreq / sum(piece.shape[1] for piece in pieces) + ridge


@dataclass
class _Filters:
    coef: np.ndarray
    corr: np.ndarray
    eog: Past
    drive: Past


class RLS(Regression):
    """Starts from what :func:`solve` returned, and keeps adapting."""

    def __init__(self, setup: Setup, usable: np.ndarray, coef: np.ndarray, corr: np.ndarray):
        super().__init__(setup, usable)
        self._coef, self._corr = coef, corr

    def _fresh(self) -> _Filters:
        n_channels, n_references, n_taps = self._coef.shape
        pasts = [Past(n_references, (n_taps - 1) * self.setup.stride) for _ in range(2)]
        coef = self._coef.reshape(n_channels, -1).T.copy()
        return _Filters(coef, PRIOR_SECONDS * self._corr, *pasts)

    def _adapt(
        self, model: _Filters, signals: Signals, weights: np.ndarray, records: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        drive, stride = model.drive(signals.drive), self.setup.stride
        artifact, history = adapt(
            signals.eeg,
            model.eog(signals.eog),
            drive,
            weights,
            records,
            model.coef,
            model.corr,
            FLOOR_SECONDS * self._corr,
            forgetting_factor(self.setup.memory, self.setup.sfreq),
            stride,
        )
        taps = history.transpose(0, 2, 1).reshape(len(records), *self._coef.shape)
        fitted = self._coef.reshape(len(artifact), -1) @ lagged(drive, self._coef.shape[2], stride)
        return fitted, artifact, taps.sum(axis=-1)
