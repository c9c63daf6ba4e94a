"""ARMA models as polynomials in the delay: ``[1, c1, c2, ...]``, one model a row."""

import numpy as np
from scipy.linalg import solve_toeplitz, toeplitz
from scipy.signal import lfilter

AR_ORDER, MA_ORDER = 4, 3  # of a brain component (section 2.4)
LONG_ORDER = 24  # of the autoregression that gives Prony's method an impulse response
MAX_REFLECTION = 0.9995  # keeps a converted model strictly inside the stable region


def from_reflections(reflections: np.ndarray, radius: float) -> np.ndarray:
    """Return polynomials (..., p + 1) from reflection coefficients (..., p), by Levinson's rule.

    Coefficients between -1 and 1 give every polynomial whose roots lie within ``radius``.
    """
    order = reflections.shape[-1]
    poly = np.zeros((*reflections.shape[:-1], order + 1))
    poly[..., 0] = 1
    for i in range(order):
        poly[..., 1 : i + 2] += reflections[..., i, None] * poly[..., i::-1]
    return poly * radius ** np.arange(order + 1)


def to_reflections(poly: np.ndarray, radius: float) -> np.ndarray:
    """Invert :func:`from_reflections`."""
    poly = poly / radius ** np.arange(poly.shape[-1])
    reflections = np.zeros_like(poly[..., 1:])
    for i in range(poly.shape[-1] - 1, 0, -1):
        last = np.clip(poly[..., i, None], -MAX_REFLECTION, MAX_REFLECTION)
        reflections[..., i - 1] = last[..., 0]
        poly = (poly[..., :i] - last * poly[..., i:0:-1]) / (1 - last**2)
    return reflections


def from_roots(roots: np.ndarray, radius: float, order: int) -> np.ndarray:
    """Return a polynomial (order + 1,) with these roots, mirrored and drawn within ``radius``."""
    size = np.maximum(np.abs(roots), 1e-12)
    poly = np.atleast_1d(np.poly(roots / size * np.minimum(np.minimum(size, 1 / size), radius)))
    return np.pad(poly.real, (0, order + 1 - len(poly)))


def delays(angles: np.ndarray, count: int) -> np.ndarray:
    """Return the responses (count, n_freqs) of 0, 1, ... samples of delay, at radians a sample."""
    return np.exp(-1j * np.outer(np.arange(count), angles))


def power(ar: np.ndarray, ma: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return the spectra (n_models, n_freqs) of models driven by noise of unit variance."""
    shifts = delays(angles, ar.shape[-1])
    return np.abs((ma @ shifts[: ma.shape[-1]]) / (ar @ shifts)) ** 2


def prony(segments: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Fit a stable, invertible ARMA(4, 3) model to segments (n_segments, n_times).

    Returns
    -------
    ar : ndarray, shape (5,)
    ma : ndarray, shape (4,)
    gain : float
        Standard deviation of the driving noise.
    """
    n_times = segments.shape[1]
    order = min(LONG_ORDER, n_times // 2)
    observed = np.mean(np.abs(np.fft.fft(segments * np.hanning(n_times), 2 * n_times)) ** 2, 0)
    observed /= np.sum(np.hanning(n_times) ** 2)
    lags = np.fft.ifft(observed).real[: order + 1]
    lags[0] *= 1 + 1e-9
    long_ar = np.r_[1, -solve_toeplitz(lags[:-1], lags[1:])]
    impulse = lfilter([1.0], long_ar, np.eye(1, 4 * LONG_ORDER)[0])
    past = toeplitz(impulse, np.zeros(AR_ORDER + 1))
    tail = past[MA_ORDER + 1 :]
    ar = np.r_[1, np.linalg.lstsq(tail[:, 1:], -tail[:, 0])[0]]
    ma = from_roots(np.roots(past[: MA_ORDER + 1] @ ar), radius, MA_ORDER)
    ar = from_roots(np.roots(ar), radius, AR_ORDER)
    shape = power(ar, ma, 2 * np.pi * np.fft.fftfreq(2 * n_times))
    return ar, ma, float(np.sqrt(np.mean(observed / shape)))
