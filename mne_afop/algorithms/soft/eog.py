"""Follow the eyes by EOG channels, where the scalp alone does not show them.

An EOG channel also carries frontal brain waves, but those are larger on the scalp. So the eyes are
learned and removed only while the EOG leads, and the scalp predicts the brain's share of it.
"""

import numpy as np
from scipy import linalg

from ..linalg import ridged
from . import judgement
from .background import RIDGE, SLOPES, Separator, slopes
from .eye_events import BUMP, WAVE
from .grid import CELLS, SLOW, TINY, filtered, pooled, power, smoothed, widened
from .repair import fade

LARGEST = 0.1  # share of the time, with the largest EOG, that the fields are learned from


def fields_of(slow: np.ndarray, live: np.ndarray, n_scalp: int) -> tuple[np.ndarray, np.ndarray]:
    """Return up to two fields (n_channels, k) and their weights, from scalp rows and then EOG."""
    waves = np.hstack([filtered(slow, taps, SLOW)[:, live > 0] for taps in (BUMP, WAVE)])
    sizes = power(waves[n_scalp:])
    leads = np.tile(leading(slow, n_scalp)[live > 0], 2)
    large = sizes * leads >= np.quantile(sizes * leads, 1 - LARGEST)
    chosen = waves[:, large]
    # A pop of one electrode must not outweigh the rest.
    chosen = chosen / np.maximum(np.sqrt(power(chosen) / (4 * np.median(power(chosen)) + TINY)), 1)
    axes = np.linalg.eigh(chosen[n_scalp:] @ chosen[n_scalp:].T)[1][:, ::-1][:, :2]
    seen = axes.T @ chosen[n_scalp:]
    fields = chosen @ seen.T / ((seen**2).sum(axis=1) + TINY)
    fields /= np.abs(fields[n_scalp:]).max(axis=0) + TINY
    reach = np.abs(fields[:n_scalp]).max(axis=0)
    heights = np.sqrt((seen**2).mean(axis=1))
    evidence = {"reach": reach, "size": heights / (np.median(np.abs(waves[:n_scalp])) + TINY)}
    trust = judgement.weigh(judgement.EOG_FIELD, **evidence)
    if len(seen) == 1:  # one lead sees both axes, and the scalp tells them apart
        others = max(judgement.ACT, np.quantile(leads, LARGEST))  # a brain pattern is there too
        rest = chosen - fields @ np.linalg.lstsq(fields[n_scalp:], chosen[n_scalp:])[0]
        field, rise = _raised(rest[:n_scalp], waves[:n_scalp, leads <= others])
        fields = np.c_[fields, np.r_[field, 0]]
        trust = np.r_[trust, trust * judgement.weigh(judgement.EOG_SECOND_FIELD, rise=rise)]
    return fields[:, trust > judgement.ACT], trust[trust > judgement.ACT]


def _raised(during: np.ndarray, calm: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the field whose power rises most from some samples (n, m) to others, and that rise."""
    usual = ridged((calm @ calm.T).astype(float) / calm.shape[1], 5 * RIDGE)
    rises, filters = linalg.eigh(during @ during.T / during.shape[1], usual)
    field = usual @ filters[:, -1]
    return field / np.abs(field).max(), float(rises[-1])


def leading(slow: np.ndarray, n_scalp: int) -> np.ndarray:
    """Return the weight (n_cells,) of the view that levelled signals show the eyes at work."""
    sizes = np.sqrt(smoothed(pooled(slopes(slow) ** 2, SLOPES), CELLS // 2))
    eog = sizes[n_scalp:].max(axis=0)
    scalp = np.sort(sizes[:n_scalp], axis=0)
    return judgement.weigh(
        judgement.EOG_LEADS,
        lead=eog / (scalp[-1] + TINY),
        size=eog / (scalp[n_scalp // 2] + TINY),
    )


def courses(separator: Separator, slow: np.ndarray, n_scalp: int) -> np.ndarray:
    """Return the eyes' courses (n_fields, n_times) in levelled signals, while the EOG leads."""
    gate = smoothed(widened(judgement.share(leading(slow, n_scalp)), CELLS // 2), 2).round(6)
    found = smoothed(separator(slow).courses, 1)
    found[1:] = smoothed(found[1:], SLOW)  # it may rest on the scalp alone, so alpha is kept out
    return found * fade(gate, SLOW)
