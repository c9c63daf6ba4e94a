"""Hold each eye event against its like in the seconds around.

In a person who also blinks, one discharge of an episode can pass for a blink. The episode cannot:
what its waves hold outside the eyes' fields is the same each time, where a blink's is chance. And
it may have a rhythm.
"""

import numpy as np

from . import judgement
from .background import SLOPES, Separated, slopes
from .eye_events import Events
from .grid import SLOW, SLOW_RATE, TINY, around, energy, like

WITHIN = 7 * SLOW_RATE  # slow samples
NEXT = 2 * SLOW_RATE  # slow samples
SHORT = 0.95 * SLOW_RATE  # slow samples: nobody keeps up blinking this fast and evenly
REPEATS = 0.25  # share by which an interval may differ from the one before
SIZES = 2.5  # times larger or smaller than an event, that its like may be
ALIKE = (0.2, 0.5)  # correlation over time and channels, from which two waves count as alike
FREEDOM = 12.0  # independent samples in a wave, for the size of chance
PRIOR = 1.0  # events' worth of the view that nothing recurs


def weigh(parts: Separated, events: Events, asked: np.ndarray) -> np.ndarray:
    """Return the weight of the view that each event of a mask is no part of an episode."""
    return judgement.weigh(
        judgement.TRAIN, rhythm=rhythm(events, asked), recurrence=recurrence(parts, events, asked)
    )


def rhythm(events: Events, asked: np.ndarray) -> np.ndarray:
    """Return how many short intervals repeat among the events of each one's size nearby."""
    counts, rows = np.zeros(len(asked)), np.flatnonzero(asked)
    row, column = np.nonzero(_near(events, rows))
    gaps, within = np.diff(events.times[column]), row[2:] == row[:-2]
    repeats = within & (gaps[1:] < SHORT) & (np.abs(np.diff(gaps)) < REPEATS * gaps[1:])
    counts[rows] = np.bincount(row[2:], repeats, len(rows))
    return counts


def _near(events: Events, rows: np.ndarray, within: int = WITHIN) -> np.ndarray:
    """Return the mask (n_rows, n) of the events near some, and of about their size."""
    ratios = events.sizes / events.sizes[rows, None]
    return (
        (np.abs(events.times - events.times[rows, None]) < within)
        & (ratios > 1 / SIZES)
        & (ratios < SIZES)
    )


def recurrence(parts: Separated, events: Events, asked: np.ndarray) -> np.ndarray:
    """Return the share of each event's energy that is not the eyes', and that its like have too.

    It is measured where the mask ``asked`` is set, and zero elsewhere.
    """
    shares, rows = np.zeros(len(asked)), np.flatnonzero(asked)
    near = _near(events, rows)
    if near.sum() == len(rows):  # each is alone
        return shares
    needed = np.flatnonzero(near.any(axis=0))
    waves = slopes(around(parts.slow, events.times[needed], 5 * SLOW, 10 * SLOW))[..., SLOPES:]
    waves -= waves.mean(axis=0)
    eyes = like(np.linalg.qr(parts.fields - parts.fields.mean(axis=0))[0], waves)
    whole, inside = (
        part.swapaxes(0, 1).reshape(len(needed), -1)
        for part in (waves, np.tensordot(eyes.T, waves, 1))
    )
    own, sizes = np.searchsorted(needed, rows), np.sqrt(energy(whole)) + TINY
    shared = whole[own] @ whole.T
    votes = np.interp(shared / sizes[own, None] / sizes, ALIKE, (0, 1)) * near[:, needed]
    votes[np.arange(len(rows)), own] = 0
    outside, stray = (
        (votes * (shared - inside[own] @ inside.T)).sum(axis=1),
        np.maximum(sizes**2 - energy(inside), 0),
    )
    outside -= np.sqrt(stray[own] * (votes**2 @ stray) / FREEDOM)
    shares[rows] = outside / ((votes * shared).sum(axis=1) + PRIOR * sizes[own] ** 2)
    # One wave of a run may be caught at another of its phases, and so have few like it.
    shares[rows] = np.maximum(shares[rows], (_near(events, rows, NEXT) * shares).max(axis=1) / 2)
    return shares
