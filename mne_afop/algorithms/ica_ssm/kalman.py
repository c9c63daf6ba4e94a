"""The Kalman filter with state-space GARCH, its likelihood, and the smoother.

The kernels never form A: a left-companion block is one column and a shift.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from .model import StateSpace


class Filtered(NamedTuple):
    """One pass of the filter. Time is the first axis of every array."""

    log_likelihood: float
    innovations: np.ndarray  # v, (n_times, n_observed)
    variances: np.ndarray  # of each component's driving noise, (n_times, n_components)
    weighted: np.ndarray  # V^-1 v, (n_times, n_observed), if kept
    gains: np.ndarray  # V^-1 C P, (n_times, n_observed, n_states), if kept


@njit(cache=True, nogil=True, fastmath=True)
def _advance_rows(
    rows: np.ndarray, feedback: np.ndarray, heads: np.ndarray, out: np.ndarray
) -> None:
    """Set ``out`` to ``A @ rows``."""
    for j in range(len(heads) - 1):
        first, last = rows[heads[j]], heads[j + 1] - 1
        for i in range(heads[j], last + 1):
            weight, target = feedback[i], out[i]
            if i < last:
                below = rows[i + 1]
                for k in range(len(first)):
                    target[k] = weight * first[k] + below[k]
            else:
                for k in range(len(first)):
                    target[k] = weight * first[k]


@njit(cache=True, nogil=True, fastmath=True)
def _whiten(cov: np.ndarray, out: np.ndarray) -> float:
    """Set ``out`` to the inverse of the Cholesky factor; return log |cov|. Destroys ``cov``."""
    size, log_det = len(cov), 0.0
    out[:] = 0
    for i in range(size):
        out[i, i] = 1
    for i in range(size):
        log_det += np.log(cov[i, i])
        pivot, done = cov[i], out[i]
        for j in range(i + 1, size):
            factor, row, target = pivot[j] / pivot[i], cov[j], out[j]
            for k in range(size):
                row[k] -= factor * pivot[k]
                target[k] -= factor * done[k]
        scale = 1 / np.sqrt(pivot[i])
        for k in range(size):
            done[k] *= scale
    return log_det


@njit(cache=True, nogil=True, fastmath=True)
def _next_variances(
    variances: np.ndarray, garch: np.ndarray, mixing: np.ndarray, innovation: np.ndarray
) -> None:
    """Take one GARCH step in place, given the whitened mixing matrix and innovation.

    The driving noise is not observed, so its expected square given the data stands in for it.
    """
    for j in range(len(variances)):
        evidence = precision = 0.0
        for i in range(len(innovation)):
            evidence += mixing[i, j] * innovation[i]
            precision += mixing[i, j] ** 2
        now = variances[j]
        square = (now * evidence) ** 2 + max(now - now**2 * precision, 0.0)
        variances[j] = garch[j, 0] + garch[j, 1] * square + garch[j, 2] * now


@njit(cache=True, nogil=True, fastmath=True)
def _filter(
    data: np.ndarray,
    mixing: np.ndarray,
    feedback: np.ndarray,
    drive: np.ndarray,
    heads: np.ndarray,
    noise: np.ndarray,
    garch: np.ndarray,
    cov: np.ndarray,
    envelopes: np.ndarray,
    keep: bool,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    (n_times, n), m, size = data.shape, mixing.shape[1], len(cov)
    innovations, weighted = np.empty((n_times, n)), np.empty((n_times, n))
    variances, gains = np.empty((n_times, m)), np.empty((n_times if keep else 0, n, size))
    state, moved, now = np.zeros((size, 1)), np.zeros((size, 1)), np.ones(m)
    head_rows, head_cols, work = np.empty((m, size)), np.empty((n, m)), np.empty((size, size))
    cross, white_cross = np.empty((n, size)), np.empty((n, size))
    spread, whitener, white = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    total = 0.0
    for t in range(n_times):
        for j in range(m):
            variances[t, j] = now[j] * envelopes[t, j]
            target, source = head_rows[j], cov[heads[j]]
            for k in range(size):
                target[k] = source[k]
        np.dot(mixing, head_rows, cross)  # C P
        for i in range(n):
            error = data[t, i]
            for j in range(m):
                error -= mixing[i, j] * state[heads[j], 0]
                head_cols[i, j] = cross[i, heads[j]]
            innovations[t, i] = error
        np.dot(head_cols, mixing.T, spread)
        for i in range(n):
            spread[i, i] += noise[i]  # V
        total += _whiten(spread, whitener)
        np.dot(whitener, innovations[t], white)
        np.dot(whitener, cross, white_cross)
        if keep:
            np.dot(whitener.T, white, weighted[t])
            np.dot(whitener.T, white_cross, gains[t])
        for i in range(n):
            total += white[i] ** 2
            for k in range(size):
                state[k, 0] += white_cross[i, k] * white[i]
        np.dot(whitener, mixing, head_cols)
        _next_variances(now, garch, head_cols, white)

        np.dot(white_cross.T, white_cross, work)
        for i in range(size):
            for k in range(size):
                cov[i, k] -= work[i, k]
        _advance_rows(state, feedback, heads, moved)
        state, moved = moved, state
        _advance_rows(cov, feedback, heads, work)
        for i in range(size):
            for k in range(size):
                cov[i, k] = work[k, i]
        _advance_rows(cov, feedback, heads, work)
        cov, work = work, cov
        for j in range(m):  # Q, equation 4
            variance = now[j] * envelopes[min(t + 1, n_times - 1), j]
            for i in range(heads[j], heads[j + 1]):
                for k in range(heads[j], heads[j + 1]):
                    cov[i, k] += variance * drive[i] * drive[k]
    return -0.5 * (total + n_times * n * np.log(2 * np.pi)), innovations, variances, weighted, gains


@njit(cache=True, nogil=True, fastmath=True)
def _smooth(
    weighted: np.ndarray,
    gains: np.ndarray,
    variances: np.ndarray,
    mixing: np.ndarray,
    feedback: np.ndarray,
    drive: np.ndarray,
    heads: np.ndarray,
    cov: np.ndarray,
) -> np.ndarray:
    n_times, m = variances.shape
    adjoint, pushes = np.zeros(len(cov)), np.zeros((n_times, m))
    for t in range(n_times - 1, -1, -1):
        for j in range(m):  # A' adjoint
            total = 0.0
            for i in range(heads[j + 1] - 1, heads[j] - 1, -1):
                total += feedback[i] * adjoint[i]
                adjoint[i] = adjoint[i - 1] if i > heads[j] else total
        pulled = np.dot(mixing.T, weighted[t] - np.dot(gains[t], adjoint))
        for j in range(m):
            adjoint[heads[j]] += pulled[j]
            for i in range(heads[j], heads[j + 1]):
                pushes[t, j] += variances[t, j] * drive[i] * adjoint[i]
    states = np.empty((n_times, len(cov), 1))
    for i in range(len(cov)):
        states[0, i, 0] = np.dot(cov[i], adjoint)
    for t in range(1, n_times):
        _advance_rows(states[t - 1], feedback, heads, states[t])
        for j in range(m):
            for i in range(heads[j], heads[j + 1]):
                states[t, i, 0] += drive[i] * pushes[t, j]
    return states


def _start_cov(model: StateSpace, envelopes: np.ndarray) -> np.ndarray:
    return model.stationary_cov * np.repeat(envelopes[0], model.orders)


def kalman_filter(
    model: StateSpace, data: np.ndarray, envelopes: np.ndarray, keep: bool = False
) -> Filtered:
    """Filter data (n_observed, n_times), starting from the stationary state.

    ``envelopes`` (n_times, n_components) multiply the variances of the driving noise, and
    ``keep`` stores what the smoother needs.
    """
    return Filtered(
        *_filter(
            np.ascontiguousarray(data.T),
            np.ascontiguousarray(model.mixing),
            model.feedback,
            model.drive,
            model.heads,
            np.ascontiguousarray(model.noise),
            np.ascontiguousarray(model.garch),
            _start_cov(model, envelopes),
            np.ascontiguousarray(envelopes),
            keep,
        )
    )


def evaluate(model: StateSpace, segments: np.ndarray) -> tuple[float, np.ndarray]:
    """Return log L (section 2.4) and the innovations of segments (n_segments, n, n_times)."""
    steady = np.ones((segments.shape[2], len(model.orders)))
    passes = [kalman_filter(model, segment, steady) for segment in segments]
    return sum(p.log_likelihood for p in passes), np.array([p.innovations.T for p in passes])


def smooth(model: StateSpace, data: np.ndarray, envelopes: np.ndarray | None = None) -> np.ndarray:
    """Return the states (n_states, n_times) given all of the data (n_observed, n_times).

    These are the Rauch-Tung-Striebel estimates. The adjoint form finds them without storing or
    inverting a state covariance.
    """
    if envelopes is None:
        envelopes = np.ones((data.shape[1], len(model.orders)))
    filtered = kalman_filter(model, data, envelopes, keep=True)
    return _smooth(
        filtered.weighted,
        filtered.gains,
        filtered.variances,
        np.ascontiguousarray(model.mixing),
        model.feedback,
        model.drive,
        model.heads,
        _start_cov(model, envelopes),
    )[..., 0].T
