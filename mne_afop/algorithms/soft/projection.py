"""Optimal projection with soft weights, on whitened frames.

A frame's coefficients are split into ``inside``, along the artifact's directions, and ``outside``.
The background has unit variance in both. AFOP's projection (eq. 4) takes out of ``inside`` what
``outside`` predicts. Here that regression is shrunk, where the paper bounds an angle.
"""

import numpy as np

from .frames import energy, gram, leading_course
from .small import inverses

PRIOR = 1.3  # precision of the regression, per direction: brain fields lie well off the artifact's
ROUNDS = 3
SPREAD = 3  # bins on either side over which the artifact's power is taken as even


def _transposed(stack: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(stack.swapaxes(1, 2))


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
    return (field * (inverses(noise) @ field)).sum(axis=(1, 2)) - n_rows


def _smooth(power: np.ndarray) -> np.ndarray:
    bins = np.arange(power.shape[1]) // 2
    kernel = np.maximum(1 - np.abs(bins[:, None] - bins) / (SPREAD + 1), 0) ** 2
    return power @ (kernel / kernel.sum(axis=0))


def without_brain(inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """Return ``inside`` less the part that ``outside`` predicts.

    Bins count for less the more artifact they hold, so a spike is told from the blink under it
    by its higher frequencies.
    """
    left, flipped = inside, _transposed(outside)
    prior = PRIOR * max(outside.shape[1], 10) * np.eye(outside.shape[1])
    for _ in range(ROUNDS):
        weighted = outside / (1 + _smooth((left**2).mean(axis=1)))[:, None]
        weights = inverses(weighted @ flipped + prior) @ (weighted @ _transposed(inside))
        left = inside - _transposed(weights) @ outside
    return left


def unrest(outside: np.ndarray) -> np.ndarray:
    """Return how far, at least once, each frame's background is up, one event aside."""
    event = energy(np.einsum("fck,fk->fc", outside, leading_course(outside)))
    others = (outside.shape[1] - 1) * (outside.shape[2] - 1)
    return np.maximum((energy(outside).sum(axis=1) - event) / max(others, 1), 1)
