"""The last check on a repair: it adds no power, and leaves nothing that passes for a spike.

Where an artifact is steep, a small error in its estimate is a sharp wave. On the artifact's own
channels that error is trimmed. If a sharp wave still stands there, and nowhere else, the repair is
withdrawn: a reader knows a blink, and might not know its remnant.
"""

from typing import NamedTuple

import numpy as np

from .background import USUAL_TILES, usual
from .grid import CELLS, SLOW, TILE, TINY, like, pooled, ramp, resampled, smoothed, widened
from .repair import ALIGN, Marks, Repair, Stretches, fade, touched

RIM = 2 * CELLS  # cells around a repair that the check needs
# Power after a repair over that before, between which it is withdrawn. Chance alone adds some,
# when a small artifact happens to cancel a brain wave.
GROWTH_OF_ALL = (1.3, 1.8)
GROWTH_OF_ONE = (1.6, 2.6)  # of any one channel, with the mean channel's power added
SHARP_REACH = 6  # slow samples of the smoother whose remainder is sharp: above 4 Hz
STANDS_OUT = 6.0  # sharp power against the channel's usual, at which half of a remnant is trimmed
ERROR = 0.5  # of the artifact's sharp amplitude: the most that is trimmed
SPIKE_POWER = 10.0  # times a channel's usual sharp power, that a spike has
SPIKE = (2.0, 4.0)  # a remnant's power against that and the other channels'
MAIN = 0.7  # of an artifact's largest amplitude: the channels that are its own
MAX_MAIN = 12


class Source(NamedTuple):
    """A slow artifact as fields times courses, over stretches with a rim of ``RIM``.

    Without ``named`` it is one artifact, whose own channels are those of the first field. With it,
    each course is another electrode's, at other times.
    """

    where: Stretches
    fields: np.ndarray  # (n_channels, k)
    courses: np.ndarray  # (k, n_times), at the recording's rate
    named: np.ndarray | None = None  # (n_channels, k) of bool: the channels of each electrode


class Checked(NamedTuple):
    """What may stand of a slow repair."""

    repair: Repair | None
    slow: np.ndarray  # (n_channels, n_times): its signal at the slow rate
    withdrawn: Marks


def main_channels(fields: np.ndarray) -> np.ndarray:
    """Return the mask of the channels on which each of some fields (n_channels, ...) is largest."""
    sizes = np.abs(fields)
    top = np.sort(sizes, axis=0)[-MAX_MAIN:]
    return sizes >= np.maximum(MAIN * top[-1], top[0] * (1 - 1e-9))


def _sharp(slow: np.ndarray) -> np.ndarray:
    return slow - smoothed(slow, SHARP_REACH)


def _cell_power(signals: np.ndarray, per: int) -> np.ndarray:
    return smoothed(pooled(signals**2, per), 1)


def growth(before: np.ndarray, after: np.ndarray, reach: int) -> np.ndarray:
    """Return how far a repair makes the EEG larger, from 0 to 1, given powers (n_channels, n)."""
    before, after = smoothed(before, reach) + TINY, smoothed(after, reach)
    mean = before.mean(axis=0)
    of_all = ramp(after.mean(axis=0) / mean, GROWTH_OF_ALL)
    of_one = ramp(((after + mean) / (before + mean)).max(axis=0), GROWTH_OF_ONE)
    return np.maximum(of_all, of_one)


def _trimmed(
    left: np.ndarray, taken: np.ndarray, background: np.ndarray, changed: np.ndarray
) -> np.ndarray:
    """Return the remnant within what a repair leaves (n_main, n_times) on its own channels.

    ``taken`` and ``background`` (n_main, n_cells) are the sharp power of the repair, and the usual.
    ``changed`` has the cells in which each channel is the repair's own.
    """
    cell = left.shape[1] // changed.shape[1]
    left = left - resampled(smoothed(resampled(left, cell, SLOW), SHARP_REACH), SLOW, cell)
    remnant = _cell_power(left, cell)
    excess = np.minimum(remnant / (STANDS_OUT * background), 1e6) ** 2
    share = excess / (1 + excess) * np.minimum(ERROR**2 * taken / (remnant + TINY), 1)
    return left * fade(widened(share, 1) * changed, cell)


def _background(
    slow: np.ndarray, rows: np.ndarray, changed: np.ndarray, where: Stretches
) -> np.ndarray:
    """Return the usual sharp power of some rows over stretches. It holds near ``changed`` cells."""
    near = Stretches(changed, USUAL_TILES * TILE + 2 * ALIGN, TILE)
    levels = usual(_cell_power(_sharp(near.taken(slow, rows)), SLOW))[0]
    return levels.take(np.searchsorted(near.cells, where.cells), axis=1) + TINY


def checked(source: Source, data: np.ndarray, slow: np.ndarray) -> Checked:
    """Check a source against the block before it: as it is, and levelled at the slow rate."""
    where, fields, courses = source.where, like(source.fields, data), like(source.courses, data)
    cell, apart = data.shape[1] // where.n_cells, source.named is not None
    active = touched(courses[None] if apart else courses[:, None], cell)
    if not active.any():
        return Checked(None, slow[:, :0], [])
    mains, changed = main_channels(fields[:, : len(active)]), active.max(axis=0)
    main, anywhere = np.flatnonzero(mains.any(axis=1)), where.spread(changed)
    owned, background = mains[main] @ active, _background(slow, main, anywhere, where)
    slow_courses = resampled(courses, cell, SLOW)
    taken = _cell_power(fields[main] @ _sharp(slow_courses), SLOW)
    remnant = _trimmed(where.taken(data, main) - fields[main] @ courses, taken, background, owned)
    fields = np.concatenate([fields, np.eye(len(fields), dtype=data.dtype)[:, main]], axis=1)
    courses, before = np.concatenate([courses, remnant]), where.taken(slow)
    slow_courses = np.concatenate([slow_courses, resampled(remnant, cell, SLOW)])

    cells = pooled(before, SLOW)
    refused = growth(cells**2, (cells - fields @ pooled(slow_courses, SLOW)) ** 2, CELLS)
    own = _cell_power(_sharp(before[main] - fields[main] @ slow_courses), SLOW)
    suspect = (np.minimum(own / SPIKE_POWER, taken) * owned > SPIKE[0] * background) * own
    if suspect.any():
        near = Stretches(suspect.any(axis=0), ALIGN)
        after = _cell_power(_sharp(near.taken(before) - fields @ near.taken(slow_courses)), SLOW)
        after[main] *= ~owned[:, near.cells]
        sizes = suspect / (SPIKE_POWER * background + near.spread(after.max(axis=0)))
        refused = np.maximum(refused, widened(ramp(sizes.max(axis=0), SPIKE), CELLS))
    withdrawn = []
    if refused.any():
        withdrawn = where.marks(mains @ (active & (refused > 0.5)))
        passed = like(1 - smoothed(widened(refused, CELLS // 2), 2).clip(0, 1).round(6), data)
        courses, slow_courses = courses * fade(passed, cell), slow_courses * fade(passed, SLOW)
    core = Stretches(changed, 2)  # the rim was for the check alone
    named = None if source.named is None else source.named @ active[:, core.cells]
    repair = Repair(Stretches(anywhere, 2), fields @ core.taken(courses), named)
    return Checked(repair, fields @ core.taken(slow_courses), withdrawn)
