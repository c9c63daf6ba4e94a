"""Learn the heartbeat from a recording, with an ECG lead or without.

Without one, the search starts from the fields of a far source, which are planes, and settles on the
densest train of sharp peaks near each. Periodic discharges are such a train too. They are wider,
have a field of their own and bring a slow wave, and the judgement asks about all three.
"""

import numpy as np
from scipy import linalg, signal

from ..layout import Layout
from ..linalg import ridged, whitener
from . import judgement
from .background import RIDGE, robust_covariance
from .eye_events import SPIKE
from .grid import (
    SLOW,
    SLOW_RATE,
    TINY,
    around,
    energy,
    filtered,
    like,
    octaves,
    peaks_of,
    resampled,
    smoothed,
)
from .heartbeat import AFTER, BEFORE, FINE, RATE, Heart, beats

MIN_BEATS = 6
QRS = 20  # fine samples on either side of the R peak that the matched filters see
SEARCH_APART = 22  # slow samples: one peak in each 0.7 s, so that the heart has most of them
COMMON = 0.03  # weight of what all channels share, when a field is judged
SCATTER = 8.0  # squared error of a whitened field, for each channel
ROUNDS = 4
OCTAVES = (3, 8, 20)  # reaches, in fine samples, that part the QRS complex from the T wave
CLEAR = 3.0  # power against the error of the mean, at which half of an octave is believed


def _planes(layout: Layout) -> np.ndarray:
    """Return the fields (n_channels, 4) of a far source: three gradients, and the reference."""
    return (
        layout.derivation @ np.c_[np.nan_to_num(layout.positions), np.ones(len(layout.positions))]
    )


def _rhythm(times: np.ndarray, n_times: int, rate: float) -> dict[str, float]:
    gaps = np.diff(times)
    usual = np.median(gaps)
    steady = np.abs(np.diff(gaps)) < 0.1 * usual + 1
    plausible = 0.33 * rate < usual < 1.6 * rate
    return {
        "regularity": steady.mean() * plausible,
        "coverage": min(len(times) * usual / n_times, 1),
    }


def _search(sharp: np.ndarray, layout: Layout, live: np.ndarray) -> np.ndarray:
    """Return the slow samples of the most regular train of peaks in whitened signals."""
    white = whitener(ridged(robust_covariance(sharp[:, ::2]), RIDGE))
    signals = white @ sharp * live.repeat(SLOW)
    starts = (white @ _planes(layout)).T
    directions = np.r_[starts, -starts]
    for _ in range(ROUNDS):
        trains = [peaks_of(course, 0.0, SEARCH_APART) for course in directions @ signals]
        # Each peak counts alike, so that a few blinks or spikes do not lead the search away.
        seen = [signals[:, times] for times in trains]
        directions = np.array([part @ (1 / (np.sqrt(energy(part.T)) + TINY)) for part in seen])
    best, found = 0.0, np.empty(0, int)
    for course in directions @ signals:
        times = peaks_of(course, 0.0, SEARCH_APART)
        times = peaks_of(course, np.median(course[times]) / 2 if len(times) else np.inf, 20)
        if len(times) >= MIN_BEATS:
            rhythm = _rhythm(times, SLOW * live.sum(), SLOW_RATE)
            if (
                score := float(judgement.weigh(judgement.HEART_RHYTHM, **rhythm))
                * rhythm["regularity"]
            ) > best:
                best, found = score, times
    return found


def _lead_peaks(sharp: np.ndarray) -> np.ndarray:
    """Return the slow samples of the R peaks of a lead (n_times,), whichever way they point."""
    heights = [
        np.median(way[times]) if len(times := peaks_of(way, 0.0, 2 * SEARCH_APART)) else 0
        for way in (sharp, -sharp)
    ]
    return peaks_of(sharp if heights[0] >= heights[1] else -sharp, max(heights) / 2, 20)


def _matched(course: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return taps that give 1 at the median peak, and are blind to slower waves."""
    shape = np.median(around(course - smoothed(course, QRS), times, QRS, QRS + 1), axis=0)
    taps = np.convolve(
        shape * np.hanning(2 * QRS + 1), [-1] + [0] * 3 + [2] + [0] * 3 + [-1], "same"
    )
    lines = np.linalg.qr(np.vander(np.arange(2 * QRS + 1), 2))[0]
    taps -= lines @ (lines.T @ taps)
    return taps / (np.median(around(course, times, QRS, QRS + 1) @ taps) + TINY)


def _timed(course: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats of a course at the fine rate, given rough times, and its matched taps."""
    for _ in range(2):
        taps = _matched(course, times)
        better = beats(filtered(course, taps), 0.5)[0]
        times = better if len(better) >= MIN_BEATS else times
    return times, taps


def _mean_beat(
    epochs: np.ndarray, times: np.ndarray, planes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the fields (n_channels, k) of beats, their waves and the first one's filter."""
    length = min(BEFORE + AFTER, int(np.median(np.diff(times))))
    first = BEFORE - length * BEFORE // (BEFORE + AFTER)
    taper = np.pad(signal.windows.tukey(length, 0.2), (first, BEFORE + AFTER - length - first))
    epochs, n_channels = epochs.swapaxes(0, 1), len(epochs)
    sizes = energy(epochs).sum(axis=1)
    votes = 1 / np.maximum(sizes / (np.median(sizes) + TINY), 1)
    votes /= votes.sum()
    mean = np.tensordot(votes, epochs, 1)
    errors = ((epochs - mean) * votes[:, None, None]).swapaxes(0, 1).reshape(-1, BEFORE + AFTER)
    bands = []
    for split in octaves(np.eye(BEFORE + AFTER), OCTAVES):
        wave, error = mean @ split, (errors @ like(split[:, ::4], errors)).reshape(n_channels, -1)
        bands.append((wave, ridged(error @ error.T * 4 / (BEFORE + AFTER), RIDGE)))
    wave, cov = (np.add(*parts) for parts in zip(*bands[:2]))
    white = whitener(cov)
    directions, sizes, _ = np.linalg.svd(
        white @ wave[:, BEFORE - QRS : BEFORE + QRS], full_matrices=False
    )
    chance = 3 * (np.sqrt(n_channels) + np.sqrt(8)) ** 2 * 5
    directions = directions[:, : 1 + int(len(sizes) > 2 and sizes[1] ** 2 > chance)]
    # What departs from a plane is believed as far as it stands above the error of the mean.
    flat = linalg.orth(white @ planes, 1e-6)
    curved = directions - flat @ (flat.T @ directions)
    error = SCATTER * n_channels / sizes[: directions.shape[1]] ** 2
    directions = directions - curved * np.minimum(error / (energy(curved.T) + TINY), 1)
    fields = np.linalg.solve(white, directions)
    waves = np.zeros((fields.shape[1], BEFORE + AFTER))
    for (wave, noise), reach in zip(bands, (*OCTAVES, 2 * OCTAVES[-1])):
        solved = np.linalg.solve(noise, fields)
        spread = np.linalg.inv(fields.T @ solved)
        courses = spread @ solved.T @ wave
        ratio = (smoothed(courses**2, reach) / (CLEAR * np.diag(spread)[:, None])) ** 2
        waves += courses * ratio / (1 + ratio)
    return fields, waves * taper, directions[:, 0] @ white


def _curvature(epochs: np.ndarray, planes: np.ndarray) -> float:
    """Return the share of the mean complex of epochs (n_channels, n, n_times) that is no plane."""
    split = octaves(np.eye(BEFORE + AFTER), (QRS,))[0][:, BEFORE - QRS : BEFORE + 2 * QRS]
    sharp = np.tensordot(epochs, like(split, epochs), 1)
    curved = np.tensordot(np.eye(len(planes)) - planes @ np.linalg.pinv(planes), sharp, 1)
    excess = np.sum(curved.mean(axis=1) ** 2) - curved.var(axis=1).sum() / (sharp.shape[1] - 1)
    mean = sharp.mean(axis=1)
    # A reference can pick up a discharge as well as the heart, so what all share counts for little.
    common = np.outer(planes[:, -1], np.linalg.pinv(planes[:, -1:]) @ mean)
    return float(excess / (np.sum((mean - common) ** 2) + COMMON * np.sum(common**2) + TINY))


def learn(
    data: np.ndarray, lead: np.ndarray | None, live: np.ndarray, layout: Layout, cell: int
) -> Heart | None:
    """Return the heartbeat of signals (n_channels, n_times), of which ``live`` cells count."""
    sharp = filtered(resampled(data, cell, SLOW), SPIKE)
    if lead is not None:
        times = _lead_peaks(
            filtered(resampled(lead[None], cell, SLOW)[0], SPIKE) * live.repeat(SLOW)
        )
        heart = _judged(data, sharp, lead, times, live, layout, cell)
        # What does not follow a lead that works is not the heart.
        if heart or (
            len(times) >= MIN_BEATS
            and judgement.weigh(
                judgement.HEART_RHYTHM, **_rhythm(times, SLOW * live.sum(), SLOW_RATE)
            )
            > judgement.SURE
        ):
            return heart
    return _judged(data, sharp, None, _search(sharp, layout, live), live, layout, cell)


def _judged(
    data: np.ndarray,
    sharp: np.ndarray,
    lead: np.ndarray | None,
    times: np.ndarray,
    live: np.ndarray,
    layout: Layout,
    cell: int,
) -> Heart | None:
    """Return the heartbeat at some slow samples, if the judgement takes it for one."""
    if len(times) < MIN_BEATS:
        return None
    weights = np.linalg.solve(
        ridged(robust_covariance(sharp[:, ::2]), RIDGE), np.median(sharp[:, times], axis=1)
    )
    data, times = resampled(data, cell, FINE), times * (FINE // SLOW) + 1
    timer = weights @ data if lead is None else resampled(lead[None], cell, FINE)[0]
    times, lead_taps = _timed(timer, times)
    epochs = around(data - smoothed(data, RATE // 2), times, BEFORE, AFTER)
    planes = _planes(layout)
    fields, waves, weights = _mean_beat(epochs, times, planes)
    taps = _matched(weights @ data, times)
    seen = filtered(weights @ data, taps)[live.repeat(FINE) > 0]
    beat = fields @ waves
    complex_ = beat[:, BEFORE - QRS : BEFORE + QRS]
    heights = np.sqrt(energy(complex_.T))
    mean = epochs.mean(axis=1)
    evidence = _rhythm(times, FINE * live.sum(), RATE) | {
        "size": np.abs(complex_).max(),
        "prominence": 0.675 / (np.median(np.abs(seen)) + TINY),
        "width": (heights > heights.max() / 2).sum() / RATE,
        "curvature": _curvature(epochs, planes) if layout.located.all() else 1.0,
        "slow_wave": np.sqrt(energy(smoothed(mean, 8)[:, BEFORE + QRS :].T).max())
        / (heights.max() + TINY),
        "locking": np.sqrt(len(times)) * 0.675 / (np.median(np.abs(seen)) + TINY),
    }
    trust = float(
        judgement.weigh(
            judgement.HEARTBEATS_UNLED if lead is None else judgement.HEARTBEATS, **evidence
        )
    )
    if not judgement.share(trust):
        return None
    # Often the reference alone brings it in. Then nothing between the electrodes need change.
    common = planes[:, -1:] @ np.linalg.pinv(planes[:, -1:]) @ fields
    height = np.abs((fields - common) @ waves).max()
    if height < evidence["size"] / 2:
        fields = common + (fields - common) * judgement.share(
            judgement.weigh(judgement.HEART_FIELD, size=height)
        )
    return Heart(
        trust,
        float(np.median(np.diff(times))),
        weights,
        taps,
        lead_taps[: 0 if lead is None else None],
        fields,
        waves,
    )
