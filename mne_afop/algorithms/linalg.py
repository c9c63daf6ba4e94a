"""Covariance algebra that holds up on rank-deficient data."""

import numpy as np

# Share of a typical channel's variance under which a direction holds only rounding error.
# Float32 samples on a 50 mV offset leave about 1e-8; real sensor noise stays above 1e-5.
EMPTY = 2e-7
# Times the typical variance, from which a channel's ridge grows with it. In single precision its
# rounding error would outweigh a ridge of the typical size.
HUGE = 200.0
MANY = 16  # matrices, from which solving all of them row by row beats LAPACK on each


def spectrum(cov: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the variances (rank,) and orthonormal directions (n, rank) that hold signal."""
    variances, directions = np.linalg.eigh(cov)
    floor = max(EMPTY * np.median(np.diag(cov)), 1e-13 * variances[-1], 0.0)
    kept = variances > floor
    return variances[kept], directions[:, kept]


def signal_subspace(cov: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis (n, rank) of the directions that hold signal."""
    return spectrum(cov)[1]


def local_covariance(pieces: list[np.ndarray], length: int) -> np.ndarray:
    """Return the covariance (n, n) of pieces (n, n_times), centred every ``length`` samples.

    Centring often keeps offsets and slow drift out of it.
    """
    total = np.zeros((len(pieces[0]),) * 2)
    for piece in pieces:
        for part in np.array_split(piece, max(piece.shape[1] // length, 1), axis=1):
            centred = part - part.mean(axis=1, keepdims=True)
            total += centred @ centred.T
    return total / sum(piece.shape[1] for piece in pieces)


def ridge(cov: np.ndarray, share: float | np.ndarray) -> np.ndarray:
    """Return what :func:`ridged` adds to each variance (..., n) of covariances (..., n, n)."""
    own, count = cov.diagonal(0, -2, -1), cov.shape[-1]
    ordered = np.sort(own)
    typical = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    sizes = np.maximum(typical[..., None], own / HUGE)
    return np.asarray(share, sizes.dtype)[..., None] * sizes + 1e-12 * ordered[..., -1:] + 1e-150


def ridged(cov: np.ndarray, share: float | np.ndarray) -> np.ndarray:
    """Return covariances (..., n, n) plus a share of a typical channel's variance on each channel.

    They can then be inverted, and a direction that happens to be empty does not look precious.
    """
    return cov + ridge(cov, share)[..., None] * np.eye(cov.shape[-1])


def triangular_inverse(lower: np.ndarray) -> np.ndarray:
    """Return the inverses of lower triangular matrices (..., n, n)."""
    count = lower.shape[-1]
    if lower.size < MANY * count**2:
        return np.linalg.inv(lower)
    inverse, heads = np.zeros_like(lower), 1 / lower.diagonal(0, -2, -1)
    np.einsum("...ii->...i", inverse)[:] = heads
    scaled = lower * -heads[..., None]
    for row in range(1, count):
        here = slice(row, row + 1)
        np.matmul(scaled[..., here, :row], inverse[..., :row, :row], out=inverse[..., here, :row])
    return inverse


def whitener(cov: np.ndarray) -> np.ndarray:
    """Return the matrices (..., n, n) that give signals of these covariances unit covariance."""
    return triangular_inverse(np.linalg.cholesky(cov))
