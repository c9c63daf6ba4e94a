"""Hold each eye event against its like in the seconds around.

In a person who also blinks, one discharge of an episode can pass for a blink. The episode cannot:
what its waves hold outside the eyes' fields is the same each time, where a blink's is chance. And
it may have a rhythm.
"""

import numpy as np

from . import judgement
from .background import Separated, slopes_around
from .eye_events import Events
from .grid import SLOW_RATE, TINY, energy, like, ramp

WITHIN = 7 * SLOW_RATE  # slow samples
NEXT = 2 * SLOW_RATE  # slow samples
SHORT = 0.95 * SLOW_RATE  # slow samples: nobody keeps up blinking this fast and evenly
REPEATS = 0.25  # share by which an interval may differ from the one before
SIZES = 2.5  # times larger or smaller than an event, that its like may be
ALIKE = (0.2, 0.5)  # correlation over time and channels, from which two waves count as alike
FREEDOM = 12.0  # independent samples in a wave, for the size of chance
BATCH = 64  # events that are held against their like at once
PRIOR = 1.0  # events' worth of the view that nothing recurs


def weigh(parts: Separated, events: Events, asked: np.ndarray) -> np.ndarray:
    """Return the weight of the view that each event of a mask is no part of an episode."""
    return judgement.weigh(
        judgement.TRAIN, rhythm=rhythm(events, asked), recurrence=recurrence(parts, events, asked)
    )


def rhythm(events: Events, asked: np.ndarray) -> np.ndarray:
    """Return how many short intervals repeat among the events of each one's size nearby."""
    counts, rows = np.zeros(len(asked)), np.flatnonzero(asked)
    row, column = _near(events, rows)
    gaps, within = np.diff(events.times[column]), row[2:] == row[:-2]
    repeats = within & (gaps[1:] < SHORT) & (np.abs(np.diff(gaps)) < REPEATS * gaps[1:])
    counts[rows] = np.bincount(row[2:], repeats, len(rows))
    return counts


def _near(events: Events, rows: np.ndarray, within: int = WITHIN) -> tuple[np.ndarray, np.ndarray]:
    """Return pairs of an index into ``rows`` and an event near that one, of about its size."""
    times = events.times
    firsts, lasts = np.searchsorted(times, [times[rows] - within + 1, times[rows] + within])
    row = np.arange(len(rows)).repeat(lasts - firsts)
    column = np.arange(len(row)) + (lasts - np.cumsum(lasts - firsts))[row]
    ratios = events.sizes[column] / events.sizes[rows[row]]
    alike = (ratios > 1 / SIZES) & (ratios < SIZES)
    return row[alike], column[alike]


def recurrence(parts: Separated, events: Events, asked: np.ndarray) -> np.ndarray:
    """Return the share of each event's energy that is not the eyes', and that its like have too.

    It is measured where the mask ``asked`` is set, and zero elsewhere.
    """
    shares, rows = np.zeros(len(asked)), np.flatnonzero(asked)
    row, column = _near(events, rows)
    if len(row) == len(rows):  # each is alone
        return shares
    needed, column = np.unique(column, return_inverse=True)
    whole, inside = _waves(parts, events.times[needed])
    sizes, own = np.sqrt(energy(whole)) + TINY, np.searchsorted(needed, rows)
    stray, near = np.maximum(sizes**2 - energy(inside), 0), np.zeros((len(rows), len(needed)), bool)
    near[row, column] = column != own[row]
    for at in range(0, len(rows), BATCH):
        some, mask = own[at : at + BATCH], near[at : at + BATCH]
        if not len(others := np.flatnonzero(mask.any(axis=0))):
            continue
        span = slice(others[0], others[-1] + 1)
        shared = whole[some] @ whole[span].T
        votes = ramp(shared / sizes[some, None] / sizes[span], ALIKE) * mask[:, span]
        outside = np.vecdot(votes, shared - inside[some] @ inside[span].T)
        outside -= np.sqrt(stray[some] * (votes**2 @ stray[span]) / FREEDOM)
        total = np.vecdot(votes, shared) + PRIOR * sizes[some] ** 2
        shares[rows[at : at + BATCH]] = outside / total
    # One wave of a run may be caught at another of its phases, and so have few like it.
    row, column = _near(events, rows, NEXT)
    np.maximum.at(shares, rows[row], np.maximum(shares[column], 0) / 2)
    return shares


def _waves(parts: Separated, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes around some times as rows, over all channels and in the eyes' fields."""
    waves = slopes_around(parts.slow, times, 10)
    eyes = np.linalg.qr(parts.fields - parts.fields.mean(axis=0))[0]
    count = waves.shape[1]
    seen = like(np.concatenate([np.full((1, count), 1 / count), eyes.T]), waves) @ waves
    waves -= seen[:, :1]
    return waves.reshape(len(times), -1), seen[:, 1:].reshape(len(times), -1)
