"""Denoise eye signals by what they are: brief jumps that then hold, or decay in the amplifier.

The model is ``eye[t] = HOLD * eye[t - 1] + jump[t]``, seen under first-order autoregressive brain
noise. The jumps' covariance is re-estimated at every sample, so they end up sparse in time and in
direction. Each round is one block-tridiagonal solve.
"""

import numpy as np
from numba import njit

RATE = 32.0  # Hz, nominal: two samples a cell
ROUNDS = 3
GAIN = 0.9  # share of a jump's power that the next round expects: under 1, small jumps die out
KNEE = 0.6  # power of a jump, against the noise, at which that share is halved
USUAL = 0.3  # weight of the recording's usual directions beside a jump's own
FLOOR = 1e-4  # power of the jumps where there are none
HOLD = 0.915  # per sample: a time constant of 0.35 s, as the usual clinical high-pass has
WINDOW = (0.3333, 0.2333, 0.1)  # weights of a jump's own sample and its neighbours, summing to 1


@njit(cache=True, nogil=True, fastmath=True)
def _invert(matrix: np.ndarray) -> None:
    """Invert a small positive definite matrix in place."""
    n = len(matrix)
    for pivot in range(n):
        scale = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for j in range(n):
            matrix[pivot, j] *= scale
        for i in range(n):
            if i != pivot:
                factor, matrix[i, pivot] = matrix[i, pivot], 0.0
                for j in range(n):
                    matrix[i, j] -= factor * matrix[pivot, j]


@njit(cache=True, nogil=True, fastmath=True)
def _precisions(jumps: np.ndarray, usual: np.ndarray) -> np.ndarray:
    n_times, n = jumps.shape
    out = np.zeros((n_times + 1, n, n))
    for t in range(n_times):
        cov, power = out[t], 0.0
        for other in range(max(t - 2, 0), min(t + 3, n_times)):
            weight = WINDOW[abs(other - t)]
            for i in range(n):
                for j in range(n):
                    cov[i, j] += weight * jumps[other, i] * jumps[other, j]
        for i in range(n):
            power += cov[i, i]
        gain = GAIN * power / (power + KNEE)
        for i in range(n):
            for j in range(n):
                cov[i, j] = gain * ((1 - USUAL) * cov[i, j] + USUAL * power * usual[i, j])
            cov[i, i] += FLOOR
        _invert(cov)
    return out


@njit(cache=True, nogil=True, fastmath=True)
def _solve(seen: np.ndarray, precisions: np.ndarray, memory: float) -> np.ndarray:
    """Return the most probable eye signal, by block elimination."""
    n_times, n = seen.shape
    eye, links = np.empty_like(seen), np.empty((n_times, n, n))
    pivot, right = np.empty((n, n)), np.empty(n)
    for t in range(n_times):
        own = 1 + memory**2 if 0 < t < n_times - 1 else 1.0
        for i in range(n):
            right[i] = own * seen[t, i]
            right[i] -= memory * (seen[t - 1, i] if t else 0.0)
            right[i] -= memory * (seen[t + 1, i] if t < n_times - 1 else 0.0)
            for j in range(n):
                pivot[i, j] = precisions[t, i, j] + HOLD**2 * precisions[t + 1, i, j]
            pivot[i, i] += own
        if t:
            for i in range(n):
                for k in range(n):
                    coupling = HOLD * precisions[t, i, k] + (memory if i == k else 0.0)
                    right[i] += coupling * eye[t - 1, k]
                    for j in range(n):
                        pivot[i, j] -= coupling * links[t - 1, k, j]
        _invert(pivot)
        for i in range(n):
            eye[t, i] = 0.0
            for j in range(n):
                eye[t, i] += pivot[i, j] * right[j]
                links[t, i, j] = memory * pivot[i, j]
                for k in range(n):
                    links[t, i, j] += HOLD * pivot[i, k] * precisions[t + 1, k, j]
    for t in range(n_times - 2, -1, -1):
        for i in range(n):
            for j in range(n):
                eye[t, i] += links[t, i, j] * eye[t + 1, j]
    return eye


def denoised(seen: np.ndarray, usual: np.ndarray, memory: float) -> np.ndarray:
    """Return the eye signal, shape (n, n_times), within ``seen``.

    Parameters
    ----------
    seen : ndarray, shape (n, n_times)
        Eye plus brain, at ``RATE``, in units of the brain's innovations.
    usual : ndarray, shape (n, n)
        Covariance of the recording's jumps, with unit trace.
    memory : float
        Share of the brain signal that lasts to the next sample.
    """
    seen = np.ascontiguousarray(seen.T)
    eye = seen.copy()
    eye[1:-1] = (seen[:-2] + 2 * seen[1:-1] + seen[2:]) / 4
    for _ in range(ROUNDS):
        jumps = eye.copy()
        jumps[1:] -= HOLD * eye[:-1]
        eye = _solve(seen, _precisions(jumps, usual), memory)
    return np.ascontiguousarray(eye.T)
