"""The covariance of the brain's background, from frames that also hold artifacts and events."""

import numpy as np

from .frames import TINY, energy

OUTLIER = 2.0  # times the median Mahalanobis energy: a frame above it holds an event
RIDGE = 0.005  # of the mean variance: a field's small errors must not dominate once whitened


def pooled(coefs: np.ndarray) -> np.ndarray:
    """Return the covariance (n, n) per coefficient of frames (n_frames, n, n_coefs)."""
    flat = coefs.transpose(1, 0, 2).reshape(coefs.shape[1], -1)
    return flat @ flat.T / flat.shape[1]


def ridged(cov: np.ndarray, n_samples: float) -> np.ndarray:
    """Return a covariance made safe to invert, the more so the fewer samples it rests on."""
    # A trimmed mean, so that one wild electrode does not set the floor for all.
    typical = np.sort(np.diag(cov))[: max(len(cov) * 3 // 4, 1)].mean()
    floor = typical * (RIDGE + min(0.5 * len(cov) / n_samples, 1.0))
    return cov + max(floor, 1e-12 * np.trace(cov), TINY) * np.eye(len(cov))


def roots(cov: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the symmetric whitener of a covariance, and its inverse."""
    variances, directions = np.linalg.eigh(cov)
    scales = np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))
    return directions / scales @ directions.T, directions * scales @ directions.T


def quiet_covariance(coefs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the covariance (n, n) of the frames without an event, and the mask of those."""
    size = energy(coefs).sum(axis=1)
    quiet = size <= np.quantile(size, 0.4)
    for _ in range(3):
        cov = ridged(pooled(coefs[quiet]), quiet.sum() * coefs.shape[2] / 2)
        size = energy(roots(cov)[0] @ coefs).sum(axis=1)
        quiet = size <= OUTLIER * np.quantile(size, 0.3)
    return ridged(pooled(coefs[quiet]), quiet.sum() * coefs.shape[2] / 2), quiet


def capped(cov: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
    """Return ``cov`` cut down to ``ceiling`` in every direction where it exceeds it."""
    white, colour = roots(ceiling)
    ratios, directions = np.linalg.eigh(white @ cov @ white)
    patterns = colour @ directions
    return patterns * np.minimum(ratios, 1) @ patterns.T
