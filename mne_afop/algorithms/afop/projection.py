"""The spatial filters of AFOP and DAFOP (Boudet et al. 2012), on stacks of windows.

Leading axes count windows. Artifact patterns ``M0`` have shape (..., n, k); a window that has
fewer than ``k`` fills up with columns of zeros.
"""

import math

import numpy as np

DEPENDENT = 1e-6  # squared sine under which a pattern adds no direction to the others
MAX_STEPS = 32  # of progressive orthogonalisation: dense caps drop several components a step


def common_spatial_patterns(
    artifact: np.ndarray, reference: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Diagonalise two covariances (..., n, n) at once (eq. 3).

    Returns
    -------
    ratios : ndarray, shape (..., n)
        Each component's variance in ``artifact`` over that in ``reference``, largest first.
    patterns : ndarray, shape (..., n, n)
        Their topographies in columns, at the size that they have in ``reference``.
    """
    root = np.linalg.cholesky(reference)
    whitener = np.linalg.inv(root)
    ratios, directions = np.linalg.eigh(whitener @ artifact @ whitener.mT)
    return ratios[..., ::-1], root @ directions[..., ::-1]


def chosen(patterns: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return the patterns (..., n, k) that a mask (..., k) picks, packed to the left."""
    order = np.argsort(~mask, axis=-1, kind="stable")[..., : mask.sum(axis=-1).max(initial=0)]
    return np.take_along_axis(patterns * mask[..., None, :], order[..., None, :], axis=-1)


def orthonormal(patterns: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of the span of patterns that may repeat or be zero."""
    sizes = np.linalg.norm(patterns, axis=-2, keepdims=True)
    units = patterns / np.where(sizes > 0, sizes, 1)
    weights, mixes = np.linalg.eigh(units.mT @ units)
    basis = units @ mixes / np.sqrt(np.maximum(weights, DEPENDENT))[..., None, :]
    return chosen(basis, weights > DEPENDENT)


def _filters(patterns: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    """Return ``W0`` (..., k, n) with ``W0 M0 = I``, given ``M0`` and ``C^-1 M0``."""
    unused = ~patterns.any(axis=-2)
    gram = patterns.mT @ weighted + np.expand_dims(unused, -1) * np.eye(patterns.shape[-1])
    return np.linalg.solve(gram, weighted.mT)


def artifact_filters(patterns: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """Return the filters ``W0`` (..., k, n) that pass each pattern and least else (eq. 4, 5)."""
    return _filters(patterns, np.linalg.inv(cov) @ patterns)


def projector(patterns: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """Return the filtering matrix ``F = I - M0 W0`` (..., n, n) (eq. 2)."""
    return np.eye(patterns.shape[-2]) - patterns @ filters


def smallest_angle(filters: np.ndarray) -> np.ndarray:
    """Return the degrees between artifact and brain subspaces, ``arcsin(1 / |F|)`` (eq. 6).

    The filters (..., k, n) belong to orthonormal patterns, so that ``|F| = |I - F| = |W0|``.
    """
    squared = np.linalg.eigvalsh(filters @ filters.mT).max(axis=-1, initial=1.0)
    return np.degrees(np.arcsin(1 / np.sqrt(squared)))


def on_principal_components(
    patterns: np.ndarray, variances: np.ndarray, components: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``M0`` projected on the first ``k`` principal components, and its ``W0`` (eq. 7).

    ``variances`` (..., n) and ``components`` (..., n, n) are as ``numpy.linalg.eigh`` gives them.
    """
    first = components[..., -k:]
    inside = orthonormal(first.mT @ patterns)
    return first @ inside, _filters(inside, inside / variances[..., -k:, None]) @ first.mT


def progressive_orthogonalisation(
    patterns: np.ndarray, cov: np.ndarray, min_angle: float
) -> tuple[np.ndarray, np.ndarray]:
    """Drop principal components until the subspaces are ``min_angle`` degrees apart (3.5.5).

    Parameters
    ----------
    patterns : ndarray, shape (n_windows, n, k)
        Artifact topographies.
    cov : ndarray, shape (n_windows, n, n)
        Positive definite covariances.
    min_angle : float
        Degrees. With 0, this is the plain optimal projection.

    Returns
    -------
    patterns, filters : ndarray, shape (n_windows, n, n0) and (n_windows, n0, n)
        ``M0`` and ``W0``: the artifact of a window ``V`` is ``M0 W0 V``.
    """
    given = orthonormal(patterns)
    patterns, filters = given.copy(), _filters(given, np.linalg.solve(cov, given))
    pending = np.flatnonzero(smallest_angle(filters) < min_angle)
    variances, components = np.linalg.eigh(cov[pending])
    n = cov.shape[-1]
    for k in [*range(n - 1, 1, -math.ceil(n / MAX_STEPS)), 1]:
        if not len(pending):
            break
        moved, fitted = on_principal_components(given[pending], variances, components, k)
        stable = smallest_angle(fitted) >= min_angle - 1e-5  # a right angle, up to rounding
        done, width = pending[stable], moved.shape[-1]
        patterns[done], filters[done] = 0, 0
        patterns[done, :, :width], filters[done, :width] = moved[stable], fitted[stable]
        pending, variances, components = pending[~stable], variances[~stable], components[~stable]
    return patterns, filters
