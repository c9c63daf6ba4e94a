"""Judge a person's blinks, or their glances, all together.

Among hundreds of brain waves a few always look like eyes. Their mean shows what no single one can:
a discharge's slow wave further back, a field that is too wide, a rhythm.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..eye_fields import EyeFields
from ..linalg import ridged
from . import eye_events, eye_trains, judgement
from .background import slopes_around
from .eye_events import STEP, Events, heights
from .grid import CELLS, SLOW, SLOW_RATE, TINY, energy, like, widened

CUE_LAGS = np.arange(-4, 25)  # cells from a stimulus to an eye event that may be locked to it
LOCKED = 0.25  # share of the events, beyond chance, that must come at one such lag
FREE = 6.0  # events that are not locked, which are enough to learn from


class Sample(NamedTuple):
    """What the eyes are learned from: the fitted pieces, end to end."""

    slow: np.ndarray  # (n_channels, n_times), levelled
    drift: np.ndarray  # what the levelling took
    live: np.ndarray  # (n_cells,): 0 beside a joint of two pieces, else 1
    cues: np.ndarray  # (n_cells,) of bool: where the recording marks a stimulus or a response


class Population(NamedTuple):
    """Events that may be one person's blinks, or their glances along one axis."""

    events: Events
    weights: np.ndarray  # (n,): of each by itself
    teaching: (
        np.ndarray
    )  # (n,): the same, less those in a rhythm or with a stimulus, if others will do
    trust: float  # of all together
    fields: np.ndarray  # (n_channels, m): what they show of the fields, with the slopes' noise
    locked: bool = False  # whether a response to the stimuli is mixed into those
    crowded: float = 0.0  # the weight of the view that they are blinks too dense to stand out

    def during(self, n_cells: int, reach: int) -> np.ndarray:
        """Return the weight of the events within ``reach`` of each cell."""
        return widened(
            np.bincount(self.events.times // SLOW, self.weights, n_cells).clip(0, 1), reach
        )


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    """Return a weighted median that moves smoothly with the weights."""
    order = np.argsort(values)
    ranks = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, ranks, values[order]))


def periodicity(times: np.ndarray) -> float:
    """Return the share of the intervals, between slow samples, that are short and repeat."""
    gaps = np.diff(times)
    repeats = (np.abs(np.diff(gaps)) < 0.25 * gaps[1:]) & (gaps[1:] < 3 * SLOW_RATE)
    return repeats.sum() / max(len(repeats), 1)


def _unlocked(events: Events, weights: np.ndarray, cues: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the weights to learn with, and whether those events still come with a stimulus."""
    if not cues.any():
        return weights, False
    near = widened(cues, 1)
    follows = near.take(events.times // SLOW - CUE_LAGS[:, None], mode="clip")
    shares = follows @ weights / weights.sum()
    if shares.max() - near.mean() < LOCKED + 1 / weights.sum():
        return weights, False
    free = weights * ~widened(cues, 4).take(
        events.times // SLOW - CUE_LAGS[shares.argmax()], mode="clip"
    )
    return (free, False) if free.sum() >= FREE else (weights, True)


def _summed(waves: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted sum of waves (n, n_channels, n_times)."""
    total = like(weights, waves) @ waves.reshape(len(waves), -1)
    return total.reshape(waves.shape[1:]).astype(float)


def _stray(
    waves: np.ndarray, votes: np.ndarray, sizes: np.ndarray, field: np.ndarray, eyes: EyeFields
) -> float:
    """Return the share of the mean wave's energy, beyond chance, that no field of the eyes has."""
    own = np.c_[eyes.blink, eyes.gaze, eyes.wider, field / (np.abs(field).max() + TINY)]
    own, seen = linalg.orth(eyes.seen(own), 1e-3), eyes.seen(np.eye(waves.shape[1]))
    beside, shares = like(seen - own @ (own.T @ seen), waves) @ waves, votes / (votes @ sizes)
    mean, count = _summed(beside, shares), 1 / energy(shares * sizes)
    beside -= like(sizes, waves)[:, None, None] * like(mean, waves)
    errors = _summed(np.square(beside, out=beside), shares**2).sum(axis=1)
    excess = np.sort(energy(mean) - errors * count / max(count - 1, 1))
    # An electrode or two may be tugged by the lid, or be misplaced.
    kept = excess[: len(excess) - len(excess) // 16]
    return float(kept.sum() / (np.sum((seen @ _summed(waves, shares)) ** 2) + TINY))


def blinks(sample: Sample, events: Events, weights: np.ndarray, eyes: EyeFields) -> Population:
    """Return proposed blinks of one sign, with their own weights, judged together."""
    kept = weights > 0
    if not kept.any():
        return Population(events, weights, weights, 0.0, sample.slow[:, :0])
    alone = weights * judgement.weigh(judgement.RHYTHM, rhythm=eye_trains.rhythm(events, kept))
    teaching, locked = _unlocked(
        events, alone if alone.sum() >= min(FREE, weights.sum() / 3) else weights, sample.cues
    )
    times, sizes = events.times[kept], np.abs(events.sizes[kept])
    # A huge one counts no more than the usual.
    votes = sizes / np.maximum(sizes / weighted_median(sizes, weights[kept] * sizes**2), 1) ** 2
    votes, lessons = weights[kept] * votes, teaching[kept] * votes
    fields = events.fields[kept]
    waves = slopes_around(sample.slow, times, 10)
    evidence = {
        "misfit": eyes.misfit(votes @ fields),
        "single_misfit": weighted_median(eyes.misfit(fields), votes),
        "stray": _stray(waves, votes, sizes, votes @ fields, eyes),
        "prominence": weighted_median(events.evidence["prominence"][kept], votes),
        "breadth": weighted_median(events.evidence["breadth"][kept], votes),
        "periodicity": periodicity(events.times[weights > judgement.ACT]),
    }
    trust = judgement.weigh(
        judgement.BLINKS if eyes.telling else judgement.BLINKS_BY_TIME, **evidence
    )
    mean = _summed(waves, lessons / np.sqrt(lessons @ sizes))
    crowded = judgement.weigh(
        judgement.CROWDED_BLINKS, rate=kept.sum() / sample.live.sum() * CELLS, **evidence
    )
    trust = max(
        trust, crowded * eyes.telling * judgement.weigh(judgement.CROWDED_PROMINENCE, **evidence)
    )
    return Population(
        events, weights, teaching, float(trust), mean, locked, float(crowded) * eyes.telling
    )


def glances(
    sample: Sample,
    events: Events,
    weights: np.ndarray,
    eyes: EyeFields,
    axes: np.ndarray,
    axis: int,
) -> Population:
    """Return proposed steps on one of the axes' courses (n_axes, n_times), judged together."""
    kept = weights > 0
    if not kept.any():
        return Population(events, weights, weights, 0.0, sample.slow[:, :0])
    teaching, locked = _unlocked(events, weights, sample.cues)
    times, sizes = events.times[kept], events.sizes[kept]
    modest = (
        np.maximum(np.abs(sizes) / (2 * weighted_median(np.abs(sizes), weights[kept])), 1) ** -2
    )
    votes = weights[kept] * modest
    steps, both = events.fields[kept].T, heights(axes, times, STEP)
    # An oblique glance moves both axes.
    field = np.linalg.solve(ridged(both * votes @ both.T, 0.02), both * votes @ steps.T)[axis]
    waves = slopes_around(sample.slow, times, 7)
    shape = votes * sizes**2 @ events.shapes[kept] / (votes @ sizes**2)
    trust = judgement.weigh(
        judgement.GLANCES,
        misfit=eyes.misfit(field, bool(axis)),
        stray=_stray(waves, votes * sizes, sizes, field, eyes),
        abruptness=eye_events.abruptness(shape),
        hold=shape @ eye_events.HELD,
        prominence=weighted_median(events.evidence["prominence"][kept], votes * sizes**2),
        both_ways=min(votes @ (sizes > 0), votes @ (sizes < 0)) / votes.sum(),
        count=votes.sum(),
    )
    lessons = steps * np.sqrt(teaching[kept] * modest)
    return Population(events, weights, teaching, float(trust) * eyes.telling, lessons, locked)
