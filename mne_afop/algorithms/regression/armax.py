"""ARMAX models of EEG with EOG input (Shooshtari, Mohamadi, Molaee Ardekani and Shamsollahi).

Equation numbers are the paper's. A channel's parameters are ``A_1..A_p``, then ``B_0..B_q`` of
each reference, then ``C_1..C_r``, with the signs of eq. 2:

    y(n) = sum A_k y(n - k) + sum B_k u(n - k) + sum C_k w(n - k) + w(n)

The artifact is the part of ``y`` that ``u`` drives. The rest keeps the EEG's own spectrum.

``w`` hardly depends on ``B / A`` at the low frequencies of a blink, so minimising it alone leaves
the blink's size ill-determined: that is the paper's negative spike. Once ``A`` is known, ``B``
therefore minimises the cleaned signal as well.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..causal import Past
from .engine import FLOOR_SECONDS, PRIOR_SECONDS, Regression, Setup, forgetting_factor
from .eog import Signals
from .rls import correlate, divide, gather

Order = tuple[int, int, int]
RING_SECONDS = 0.1  # longest time constant of a pole, so that the artifact ends with the blink
FOCUS = 1.0  # the cleaned signal counts as much as the white noise, in the same unit
SHAPE_SECONDS = 30.0  # of recording that the shape of B / A always counts for, unlike its size
SHRINK = 0.99  # per try, of the roots of a polynomial that has left the stable region


class Tuning(NamedTuple):
    """The constants of the recursion.

    Attributes
    ----------
    p, q, r : int
        The orders.
    stride : int
        Samples between lags.
    radius : float
        Bound on the roots of ``A`` and ``C``.
    forget : float
        The forgetting factor.
    focus : float
        Weight of the squared output, ``y - (B / A) u``, beside that of ``w``. The paper has 0.
        It needs ``A`` to be held.
    """

    p: int
    q: int
    r: int
    stride: int
    radius: float
    forget: float
    focus: float


def tune(order: Order, setup: Setup, memory: float | None, focus: float) -> Tuning:
    """Return the constants for some orders, at the rate of a recording."""
    radius = float(np.exp(-setup.stride / (RING_SECONDS * setup.sfreq)))
    return Tuning(*order, setup.stride, radius, forgetting_factor(memory, setup.sfreq), focus)


@njit(cache=True, nogil=True)
def is_stable(coef: np.ndarray, sign: float, radius: float, work: np.ndarray) -> bool:
    """Tell whether all roots of ``1 + sign * sum coef_k z^-k`` lie within ``radius``.

    Levinson's recursion, run backwards: every reflection coefficient must be under 1.
    """
    scale = sign
    for k in range(len(coef)):
        scale /= radius
        work[k] = coef[k] * scale
    for m in range(len(coef) - 1, -1, -1):
        reflection = work[m]
        if abs(reflection) >= 1:
            return False
        for i in range((m + 1) // 2):
            low, high = work[i], work[m - 1 - i]
            work[i] = (low - reflection * high) / (1 - reflection**2)
            work[m - 1 - i] = (high - reflection * low) / (1 - reflection**2)
    return True


@njit(cache=True, nogil=True)
def stabilise(coef: np.ndarray, sign: float, radius: float, work: np.ndarray) -> None:
    """Pull the roots of a polynomial towards zero, in place, until they lie within ``radius``."""
    for _ in range(2000):
        if is_stable(coef, sign, radius, work):
            return
        for k in range(len(coef)):
            coef[k] *= SHRINK ** (k + 1)
    coef[:] = 0  # an estimate that has run away so far holds nothing worth keeping


@njit(cache=True, nogil=True, fastmath={"contract"})
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@njit(cache=True, nogil=True)
def adapt(
    y: np.ndarray,
    inputs: np.ndarray,
    weights: np.ndarray,
    records: np.ndarray,
    inner: np.ndarray,
    theta: np.ndarray,
    corr: np.ndarray,
    floor: np.ndarray,
    start: np.ndarray,
    decay: float,
    tuning: Tuning,
    artifacts: np.ndarray,
    history: np.ndarray,
) -> float:
    """Run recursive extended least squares on eq. 2 for one channel, and return the new decay.

    Parameters
    ----------
    y : ndarray, shape (n_past + n_times,)
        The channel, with its past.
    inputs : ndarray, shape (2 * n_references, n_past + n_times)
        ``u`` to learn from, then ``u`` to compute the artifact from.
    weights : ndarray, shape (n_times,)
        How much each sample counts.
    records : ndarray of int
        The samples at which to copy the parameters to the rows of ``history``.
    inner : ndarray, shape (2 * n_references + 1, n_past + n_times)
        ``inputs / A``, then ``w``. Their past is read and the rest is written.
    theta, start : ndarray, shape (n_parameters,)
        The parameters, updated in place, and as they were at first.
    corr, floor : ndarray, shape (n_free, n_free)
        Correlation of the regressors of the last ``n_free`` parameters, which are the ones that
        adapt, and what it decays to. ``corr`` is updated in place.
    decay : float
        Forgetting that is still to be applied to ``corr``.
    tuning : Tuning
        The orders and other constants.
    artifacts : ndarray, shape (2, n_times)
        Written: ``(B / A) u`` with the ``B`` of ``start``, and with the adapted one.
    history : ndarray, shape (n_records, n_parameters)
    """
    p, q, r, stride, radius, forget, focus = tuning
    size, free, past, n = len(theta), len(corr), len(y) - len(weights), len(inputs) // 2
    phi, psi, step, root = np.empty(size), np.zeros(size), np.empty(size), np.empty((free, free))
    a, b, c, first_b = theta[:p], theta[p : size - r], theta[size - r :], start[p : size - r]
    phi_b, psi_b = phi[p : size - r], psi[p : size - r]
    phi_free, psi_free, step_free = phi[size - free :], psi[size - free :], step[size - free :]
    u, u_by_a, drive_by_a, w, recorded = inputs[:n], inner[:n], inner[n : 2 * n], inner[2 * n], 0
    for t in range(past, len(y)):
        for row in range(2 * n):
            value = inputs[row, t]
            for k in range(p):
                value += a[k] * inner[row, t - (k + 1) * stride]
            inner[row, t] = value
        for k in range(p):
            phi[k] = y[t - (k + 1) * stride]
        gather(u, t, q + 1, stride, phi_b)
        for k in range(r):
            phi[size - r + k] = w[t - (k + 1) * stride]
        decay *= forget
        weight = weights[t - past]
        if weight > 0:
            gather(u_by_a, t, q + 1, stride, psi_b)
            error, output = y[t] - _dot(theta, phi), y[t] - _dot(b, psi_b)
            correlate(corr, floor, decay, weight, phi_free)
            correlate(corr, floor, 1.0, weight * focus, psi_free)
            decay = 1.0
            for i in range(size):
                step[i] = weight * (phi[i] * error + focus * psi[i] * output)
            divide(step_free, corr, root)
            for i in range(size - free, size):
                theta[i] += step[i]
            if free == size:
                stabilise(a, -1.0, radius, step)
            stabilise(c, 1.0, radius, step)
        w[t] = y[t] - _dot(theta, phi)
        gather(drive_by_a, t, q + 1, stride, psi_b)
        artifacts[0, t - past], artifacts[1, t - past] = _dot(first_b, psi_b), _dot(b, psi_b)
        if recorded < len(records) and records[recorded] == t - past:
            for i in range(size):
                history[recorded, i] = theta[i]
            recorded += 1
    return decay


def unpack(theta: np.ndarray, order: Order) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return ``A`` (..., p), ``B`` (..., n_references, q + 1) and ``C`` (..., r)."""
    p, q, r = order
    a, b, c = np.split(theta, [p, theta.shape[-1] - r], axis=-1)
    return a, b.reshape(*b.shape[:-1], b.shape[-1] // (q + 1), q + 1), c


def slow_gain(theta: np.ndarray, order: Order) -> np.ndarray:
    """Return ``B / A`` at zero frequency, shape (..., n_references)."""
    a, b, _ = unpack(theta, order)
    return b.sum(axis=-1) / (1 - a.sum(axis=-1, keepdims=True))


def shape_information(theta: np.ndarray, corr: np.ndarray, order: Order) -> np.ndarray:
    """Return the part of ``corr`` that a change in the plain gain of a reference leaves out.

    Such a change adds a multiple of ``A`` to ``B``. It is what a drifting coupling needs, while
    the other ways to change ``B`` mostly fit brain rhythms.
    """
    p, q, _ = order
    a, b, _ = unpack(theta, order)
    if q < p:
        return np.zeros_like(corr)
    gains = np.zeros((*corr.shape[:2], b.shape[1]))
    for reference in range(b.shape[1]):
        first = reference * (q + 1)
        gains[:, first, reference] = 1
        gains[:, first + 1 : first + 1 + p, reference] = -a
    shared = gains.swapaxes(1, 2) @ corr
    return corr - shared.swapaxes(1, 2) @ np.linalg.solve(shared @ gains, shared)


class Estimator:
    """The recursion on all channels, with its state.

    Parameters
    ----------
    theta : ndarray, shape (n_channels, n_parameters)
        Where to start.
    corr : ndarray, shape (n_channels, n_free, n_free)
        How sure the start is of the parameters that adapt: all, or all but ``A``. Its lower
        triangles are updated in place.
    tuning : Tuning
        The orders and other constants.
    """

    def __init__(self, theta: np.ndarray, corr: np.ndarray, tuning: Tuning) -> None:
        self.theta, self.corr, self._start, self._tuning = theta.copy(), corr, theta, tuning
        n_inputs = 2 * unpack(theta, tuning[:3])[1].shape[1]
        past = max(tuning[:3]) * tuning.stride
        self._eeg, self._inputs = Past(len(theta), past), Past(n_inputs, past)
        self._inner = np.zeros((len(theta), n_inputs + 1, past))
        self._decay = 1.0

    def run(
        self,
        signals: tuple[np.ndarray, ...],
        weights: np.ndarray,
        floor: np.ndarray,
        records: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Adapt to the next EEG, EOG and drive, as :func:`adapt` does.

        Returns
        -------
        misfit : ndarray, shape (n_channels,)
            The weighted sum of squares of ``w`` (eq. 3).
        artifacts : ndarray, shape (n_channels, 2, n_times)
        history : ndarray, shape (n_records, n_channels, n_parameters)
        """
        eeg, inputs = self._eeg(signals[0]), self._inputs(np.vstack(signals[1:]))
        n_past, misfit = self._inner.shape[2], np.empty(len(eeg))
        artifacts = np.empty((len(eeg), 2, len(weights)))
        history = np.empty((len(eeg), len(records), self.theta.shape[1]))
        inner = np.empty((self._inner.shape[1], eeg.shape[1]))
        for row, y in enumerate(eeg):
            inner[:, :n_past] = self._inner[row]
            own = inner, self.theta[row], self.corr[row], floor[row], self._start[row], self._decay
            decay = adapt(
                y, inputs, weights, records, *own, self._tuning, artifacts[row], history[row]
            )
            misfit[row] = inner[-1, n_past:] ** 2 @ weights
            self._inner[row] = inner[:, len(weights) :]
        self._decay = decay
        return misfit, artifacts, history.swapaxes(0, 1)


class ExtendedLeastSquares(Regression):
    """Starts from identified parameters and their correlation per second, and keeps adapting."""

    def __init__(
        self, setup: Setup, usable: np.ndarray, order: Order, theta: np.ndarray, corr: np.ndarray
    ) -> None:
        super().__init__(setup, usable)
        self._order, self._theta = order, theta
        stiff = SHAPE_SECONDS * shape_information(theta, corr, order)
        self._prior, self._floor = PRIOR_SECONDS * corr + stiff, FLOOR_SECONDS * corr + stiff

    def _fresh(self) -> Estimator:
        tuning = tune(self._order, self.setup, self.setup.memory, FOCUS)
        return Estimator(self._theta, self._prior.copy(), tuning)

    def _adapt(
        self, model: Estimator, signals: Signals, weights: np.ndarray, records: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        _, artifacts, history = model.run(signals[:3], weights, self._floor, records)
        return artifacts[:, 0], artifacts[:, 1].copy(), slow_gain(history, self._order)
