"""What is left after the repairs that no brain makes: it is marked bad.

A seizure can be thirty times the EEG before it, but its field is smooth. When a cap is pulled or a
cable swings, the electrodes go their own ways.
"""

import numpy as np

from . import judgement
from .grid import CELLS, SLOW, TINY, like, median, pooled, power, smoothed, widened

LOUD = 0.9  # quantile over time of a typical channel's amplitude, that damage is held against
LOUDEST = 8.0  # times the EEG's level: the most that this may be, if much of a recording is damaged


def _amplitudes(slow: np.ndarray) -> np.ndarray:
    return np.sqrt(smoothed(pooled(slow**2, SLOW), CELLS // 2))


def loud_level(slow: np.ndarray, live: np.ndarray) -> float:
    """Return the amplitude of the loud moments of levelled slow signals (n_channels, n_times)."""
    typical = median(_amplitudes(slow)[:, np.flatnonzero(live)[::4]])
    return float(np.clip(np.quantile(typical, LOUD), 1, LOUDEST))


def unusable(slow: np.ndarray, loud: float, roughener: np.ndarray) -> np.ndarray:
    """Return the mask (n_cells,) of damage in levelled slow signals.

    ``roughener`` (n_channels, n_channels) gives what each channel's neighbours do not share.
    """
    whole = smoothed(pooled(power(slow), SLOW), CELLS // 2)
    most = len(slow) / 2 * (judgement.SHAKING["typical"].no * loud) ** 2
    if whole.max() <= min(most, (judgement.DAMAGE["size"].no * loud) ** 2):
        return np.zeros(len(whole), bool)
    sizes = _amplitudes(slow) / loud
    evidence = {"size": sizes.max(axis=0), "typical": np.zeros(len(whole))}
    if len(large := np.flatnonzero(whole > most)):
        evidence["typical"][large] = median(sizes[:, large])
    forms = judgement.DAMAGE, judgement.SHAKING, judgement.OVERLOAD
    if judgement.weigh(*forms, roughness=1.0, **evidence).max() <= judgement.ACT:
        return np.zeros(len(whole), bool)
    rough = smoothed(pooled(power(like(roughener, slow) @ slow), SLOW), CELLS // 2)
    weights = judgement.weigh(*forms, roughness=rough / (whole + TINY), **evidence)
    return widened(weights > judgement.ACT, CELLS // 2)


def roughener(cov: np.ndarray) -> np.ndarray:
    """Return the projector away from the third of the directions in which the brain is largest."""
    directions = np.linalg.eigh(cov)[1][:, : len(cov) - min(max(len(cov) // 3, 1), 12)]
    return directions @ directions.T
