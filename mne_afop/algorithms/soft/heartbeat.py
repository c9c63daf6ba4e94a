"""Take out the heartbeat: one small, fixed wave at each beat.

An ECG lead times the beats if there is one. Otherwise the EEG's own best view of the QRS complex
does, and each beat needs others a heart's interval away. Only the average beat is ever taken, so a
spike that falls on a beat stays whole.
"""

from typing import NamedTuple

import numpy as np

from . import judgement
from .background import usual
from .grid import CELLS, TINY, filtered, like, offsets, peaks_of, placed, power, resampled, smoothed
from .repair import Repair, Stretches, touched

FINE = 16  # samples a cell at which beats are timed and drawn: 256 Hz
RATE = FINE * CELLS
BEFORE, AFTER = 4 * FINE, 9 * FINE  # samples around the R peak, from the P wave to the T wave
APART = 5 * FINE  # samples between two beats, at the least: 190 a minute
INTERVALS = (0.55, 1.7)  # of the usual one, within which the next beat is looked for
STEADY = 4 * CELLS  # cells on either side over which a beat's size is averaged


class Heart(NamedTuple):
    """A person's heartbeat, as the scalp shows it."""

    trust: float  # the judgement's weight of the beats together
    interval: float  # the usual one, in fine samples
    weights: np.ndarray  # (n_channels,): the spatial filter that shows the QRS complex
    taps: np.ndarray  # (n_taps,): turn that signal into 1 at the usual beat
    lead_taps: np.ndarray  # (n_taps,): likewise for the ECG lead; empty if it was not used
    fields: np.ndarray  # (n_channels, n_fields)
    waves: np.ndarray  # (n_fields, BEFORE + AFTER)


def beats(seen: np.ndarray, least: float = 0.3) -> tuple[np.ndarray, np.ndarray]:
    """Return the peaks of a matched filter's output, and by what fraction each is later."""
    times = peaks_of(seen, least, APART)
    return times, offsets(seen, times)


def _company(times: np.ndarray, sizes: np.ndarray, interval: float) -> np.ndarray:
    """Return the size of the best other beat a heart's interval before or after each."""
    best = np.zeros(len(times))
    for shift in (1, 2, 3):
        gaps = (times[shift:] - times[:-shift]) / interval
        fits = (gaps > INTERVALS[0]) & (gaps < INTERVALS[1])
        best[shift:] = np.maximum(best[shift:], fits * sizes[:-shift])
        best[:-shift] = np.maximum(best[:-shift], fits * sizes[shift:])
    return best


def _offset(times: np.ndarray, interval: float) -> np.ndarray:
    """Return how far each beat lies from the middle between two others, in intervals."""
    gaps, away = np.diff(times) / interval, np.ones(len(times))
    fits = (gaps > INTERVALS[0]) & (gaps < INTERVALS[1])
    away[1:-1] = np.where(fits[1:] & fits[:-1], np.abs(np.diff(gaps)) / 2, 1)
    return away


def _stray(fields: np.ndarray, data: np.ndarray, times: np.ndarray, cell: int) -> np.ndarray:
    """Return the sharp power beside the heart's fields at some fine samples, against the usual."""
    own = like(np.linalg.qr(fields)[0], data)

    def beside(samples: np.ndarray) -> np.ndarray:
        before, at, after = (
            data.take(samples + k * (cell // 2), 1, mode="clip") for k in (-1, 0, 1)
        )
        sharp = 2 * at - before - after
        return power(sharp - own @ (own.T @ sharp))

    background = usual(beside(np.arange(0, data.shape[1], cell)))[0]
    return beside(times * cell // FINE) / (background[times // FINE] + TINY)


def remove(heart: Heart, data: np.ndarray, lead: np.ndarray | None, cell: int) -> Repair | None:
    """Return the heartbeat of a padded block (n_channels, n_times), given its lead (n_times,)."""
    seen = filtered(resampled((like(heart.weights, data) @ data)[None], cell, FINE)[0], heart.taps)
    if lead is not None and heart.lead_taps.size:
        timer = filtered(resampled(lead[None], cell, FINE)[0], heart.lead_taps)
        times, late = beats(timer)
        weights = judgement.weigh(judgement.LED_BEAT, size=timer[times])
    else:
        times, late = beats(seen)
        company = _company(times, seen[times], heart.interval)
        stray = _stray(heart.fields, data, times, cell)
        weights = judgement.weigh(
            judgement.BEAT,
            judgement.BEAT_ON_TIME,
            size=seen[times],
            company=company,
            stray=stray,
            offset=_offset(times, heart.interval),
        )
    shares, cells = judgement.share(weights * heart.trust), times // FINE
    # It grows and shrinks as the head turns, so the beats nearby say how large it is now.
    total, count = (
        smoothed(np.bincount(cells, values, len(seen) // FINE).astype(float), STEADY)[cells]
        for values in (shares * seen[times].clip(-1, 2), shares)
    )
    sizes = total / (count + TINY)
    sizes *= shares * judgement.weigh(judgement.STILL_THERE, size=sizes)
    if not sizes.any():
        return None
    courses = placed(times + late, sizes[None], heart.waves[None], BEFORE, len(seen))
    where = Stretches(touched(courses, FINE), 2)
    return Repair(
        where, like(heart.fields, data) @ resampled(like(where.taken(courses), data), FINE, cell)
    )
