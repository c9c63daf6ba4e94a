"""Optimal projection with soft weights, on whitened frames.

A frame's coefficients are split into ``inside``, along the artifact's directions, and ``outside``.
The background has unit variance in both. AFOP's projection (eq. 4) takes out of ``inside`` what
``outside`` predicts. Here that regression is shrunk, where the paper bounds an angle.
"""

import numpy as np

from .frames import energy, gram

PRIOR = 20.0  # precision of a regression weight: brain fields lie well off the artifact's
ROUNDS = 3
SPREAD = 3  # bins on either side over which the artifact's power is taken as even


def _transposed(stack: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(stack.swapaxes(1, 2))


def leading_course(inside: np.ndarray) -> np.ndarray:
    """Return the strongest course, shape (n_frames, n_coefs), of frames, with unit norm."""
    course = inside[np.arange(len(inside)), energy(inside).argmax(axis=1)]
    for _ in range(3 if inside.shape[1] > 1 else 0):
        course = np.einsum("fc,fck->fk", np.einsum("fck,fk->fc", inside, course), inside)
        course /= np.sqrt(energy(course))[:, None] + np.finfo(float).tiny
    return course / (np.sqrt(energy(course))[:, None] + np.finfo(float).tiny)


def escaping(course: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """Return the energy, beyond chance, with which each course shows outside the artifact's field.

    Directions that are busy with something else count for less, so that a brain event beside an
    artifact does not hide it.
    """
    n_rows, n_coefs = outside.shape[1:]
    field = outside @ course[..., None]
    others = outside - field * course[:, None]
    # A course that fills few bins meets more chance correlation.
    weights = np.sqrt(_smooth(course**2) + 0.1 / n_coefs)
    noise = gram(others * weights[:, None]) + np.eye(n_rows)
    return (field * np.linalg.solve(noise, field)).sum(axis=(1, 2)) - n_rows


def _smooth(power: np.ndarray) -> np.ndarray:
    bins = np.arange(power.shape[1]) // 2
    kernel = np.maximum(1 - np.abs(bins[:, None] - bins) / (SPREAD + 1), 0) ** 2
    return power @ (kernel / kernel.sum(axis=0))


def leak(inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """Return the weights (n_frames, n_inside, n_outside) that predict the brain's part of inside.

    Bins count for less the more artifact they hold, so a spike is told from the blink under it
    by its higher frequencies.
    """
    left, flipped = inside, _transposed(outside)
    prior = PRIOR * np.eye(outside.shape[1])
    for _ in range(ROUNDS):
        weighted = outside / (1 + _smooth((left**2).mean(axis=1)))[:, None]
        weights = np.linalg.solve(weighted @ flipped + prior, weighted @ _transposed(inside))
        left = inside - _transposed(weights) @ outside
    return _transposed(weights)


def shrink(coefs: np.ndarray, bands: list[slice], noise: float) -> np.ndarray:
    """Return frames with each band's directions faded out as they sink into the background."""
    out = np.zeros_like(coefs)
    for band in bands:
        part = coefs[..., band]
        power = np.linalg.matrix_power(gram(part) / (noise * part.shape[2]), 2)
        out[..., band] = part - np.linalg.solve(power + np.eye(part.shape[1]), part)
    return out
