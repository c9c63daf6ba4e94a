"""Inverses of many small matrices, for which LAPACK's overhead outweighs the work."""

import numpy as np
from numba import njit

LANES = 16  # matrices inverted side by side, so that the innermost loop is a vector operation
LARGEST = 48  # above this size LAPACK is faster


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep(stack: np.ndarray) -> np.ndarray:
    """Invert by the symmetric sweep operator, on the lower triangle."""
    count, n, _ = stack.shape
    out, work = np.empty_like(stack), np.empty((n, n, LANES))
    column, scaled = np.empty((n, LANES)), np.empty((n, LANES))
    for first in range(0, count, LANES):
        for lane in range(LANES):
            matrix = stack[min(first + lane, count - 1)]
            for i in range(n):
                for j in range(i + 1):
                    work[i, j, lane] = matrix[i, j]
        for pivot in range(n):
            for i in range(n):
                for lane in range(LANES):
                    column[i, lane] = work[max(i, pivot), min(i, pivot), lane]
                    scaled[i, lane] = column[i, lane] / work[pivot, pivot, lane]
            for i in range(n):
                for j in range(i + 1):
                    for lane in range(LANES):
                        work[i, j, lane] -= scaled[i, lane] * column[j, lane]
            for i in range(n):
                for lane in range(LANES):
                    work[max(i, pivot), min(i, pivot), lane] = scaled[i, lane]
            for lane in range(LANES):
                work[pivot, pivot, lane] = -1 / column[pivot, lane]
        for lane in range(min(LANES, count - first)):
            matrix = out[first + lane]
            for i in range(n):
                for j in range(i + 1):
                    matrix[i, j] = matrix[j, i] = -work[i, j, lane]
    return out


def inverses(stack: np.ndarray) -> np.ndarray:
    """Return the inverses of positive definite matrices, shape (n_matrices, n, n)."""
    if stack.shape[1] > LARGEST:
        return np.linalg.inv(stack)
    return _sweep(np.ascontiguousarray(stack))
