"""Learn the eyes' fields from EOG channels, where the scalp alone does not show them.

An EOG channel also carries frontal brain waves, but those are larger on the scalp. So the fields
come from the moments when the EOG leads, and the scalp then predicts the brain's share of it.
"""

import numpy as np

from . import judgement
from .eye_events import BUMP, WAVE
from .grid import SLOW, TINY, filtered, power

LARGEST = 0.1  # share of the time, with the largest EOG, that the fields are learned from


def fields_of(slow: np.ndarray, live: np.ndarray, n_scalp: int) -> tuple[np.ndarray, np.ndarray]:
    """Return up to two fields (n_channels, k) and their weights, from scalp rows and then EOG."""
    waves = np.hstack([filtered(slow, taps, SLOW)[:, live > 0] for taps in (BUMP, WAVE)])
    sizes = power(waves[n_scalp:])
    chosen = waves[:, sizes >= np.quantile(sizes, 1 - LARGEST)]
    # A pop of one electrode must not outweigh the rest.
    chosen = chosen / np.maximum(np.sqrt(power(chosen) / (4 * np.median(power(chosen)) + TINY)), 1)
    axes = np.linalg.eigh(chosen[n_scalp:] @ chosen[n_scalp:].T)[1][:, ::-1][:, :2]
    courses = axes.T @ chosen[n_scalp:]
    fields = chosen @ courses.T / ((courses**2).sum(axis=1) + TINY)
    fields /= np.abs(fields[n_scalp:]).max(axis=0) + TINY
    reach = np.abs(fields[:n_scalp]).max(axis=0)
    heights = np.sqrt((courses**2).mean(axis=1))
    evidence = {"reach": reach, "size": heights / (np.median(np.abs(waves[:n_scalp])) + TINY)}
    trust = judgement.weigh(judgement.EOG_FIELD, **evidence)
    return fields[:, trust > judgement.ACT], trust[trust > judgement.ACT]
