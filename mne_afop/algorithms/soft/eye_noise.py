"""What the brain puts into the courses of the eyes' fields, measured between the eyes' events."""

import numpy as np

from ..linalg import ridged, whitener
from . import judgement
from .background import Separated
from .eye_events import APART, BUMP, FORMS, HELD, REACH, STEP, heights
from .eye_populations import CUE_LAGS, Population, Sample
from .eyes import Found
from .grid import (
    CELLS,
    SLOW,
    TINY,
    filtered,
    largest,
    octaves,
    offsets,
    peaks_of,
    placed,
    power,
    quantile,
    widened,
)

MEDIAN_SQUARE = 0.455  # of normal noise of unit variance
WITNESSES = 6  # of the brain's other directions, that show how its power falls with frequency
THETA = 2  # the octave of 4-8 Hz, which eyes mostly spare
ROOM = 2.0  # times that fall, that the brain may have in the eyes' fields


def typical(samples: np.ndarray, calm: np.ndarray) -> np.ndarray:
    """Return the covariances (m, k, k) of samples (m, k, n), with little weight on large ones."""
    weights = (calm + TINY)[None, None]
    for remaining in (2, 1, 0):
        cov = ridged((samples * weights) @ samples.mT / weights.sum(axis=2, keepdims=True), 1e-3)
        if remaining:
            sizes = power((whitener(cov) @ samples).swapaxes(0, 1))[:, None] / samples.shape[1]
            weights = calm / (1 + (sizes / 5) ** 2) + TINY
    return cov * 1.15  # what those weights take off normal noise


def by_form(courses: np.ndarray, calm: np.ndarray, forms: tuple = FORMS) -> np.ndarray:
    """Return the covariances (n_forms, k, k) of courses, as each form's taps see ``calm`` cells."""
    return typical(np.array([filtered(courses, taps, SLOW) for taps in forms]), calm)


def between_blinks(course: np.ndarray, blinks: Population) -> float:
    """Return the variance of the bumps of a course (n_times,), without some blinks' mean shape."""
    events = blinks.events
    shape = blinks.weights @ events.shapes / blinks.weights.sum()
    shape = shape - np.linspace(shape[0], shape[-1], len(shape))
    seen, usual_size = filtered(course, BUMP), blinks.weights @ events.sizes / blinks.weights.sum()
    times = peaks_of(seen / usual_size, 0.4, APART)
    left = course - placed(
        times + offsets(seen / usual_size, times),
        seen[None, times],
        shape[None, None],
        REACH,
        len(course),
    )
    return float(np.median(filtered(left, BUMP, SLOW) ** 2)) / MEDIAN_SQUARE


def _spectra(signals: np.ndarray, calm: np.ndarray) -> np.ndarray:
    """Return the median power (n_octaves, n) of slow signals over the calmer cells."""
    cells = np.flatnonzero(calm >= np.median(calm))[::3]
    return quantile(octaves(signals, every=SLOW).take(cells, axis=2) ** 2, 0.5) + TINY


def measured(parts: Separated, calm: np.ndarray) -> np.ndarray:
    """Return the covariances (n, k, k) of the courses in ``calm`` cells: by form, then octave."""
    noise = typical(octaves(parts.courses, every=SLOW), calm)
    # Eyes that never rest are in the calm time too, at its slow end.
    fall = np.median(_spectra(parts.others[-WITNESSES:], calm), axis=1)
    slower = slice(THETA + 1, None)
    root = (
        np.linalg.cholesky(noise[THETA]) * np.sqrt(ROOM * fall[slower] / fall[THETA])[:, None, None]
    )
    white = np.linalg.inv(root)
    ratios, axes = np.linalg.eigh(white @ noise[slower] @ white.mT)
    noise[slower] = root @ axes * np.minimum(ratios, 1)[:, None] @ (root @ axes).mT
    return np.r_[by_form(parts.courses, calm), noise]


def _steps(parts: Separated, calm: np.ndarray) -> dict[str, float]:
    """Return what the sideways steps are like, at the slow samples of a mask."""
    course, field = parts.courses[1], parts.fields[:, 1] - parts.fields[:, 1].mean()
    steps, plain = filtered(np.array([course, field @ parts.slow / (field @ field)]), STEP)
    times = peaks_of(np.abs(steps) * calm, 3 * np.median(np.abs(steps)), APART)
    sizes = steps[times]
    cubes = sizes**3
    return {
        "unshared": steps[calm].std() / (plain[calm].std() + TINY),
        "hold": sizes @ heights(course, times, HELD) / (sizes @ sizes + TINY),
        "one_way": (abs(cubes.sum()) - np.sqrt(cubes @ cubes)) / (np.abs(cubes).sum() + TINY),
    }


def restlessness(found: Found, sample: Sample) -> float:
    """Return the weight of the view that small saccades fill the time between the clear ones."""
    parts, live = found.rest, sample.live
    between = live * (1 - found.gate)
    if between.sum() < 10 * CELLS or not sample.cues.any():
        return 0.0
    levels = _spectra(np.r_[parts.courses[1:2], parts.others[-WITNESSES:]], live)
    excess = levels[:, 0] / np.median(levels[:, 1:], axis=1)
    steps = largest(np.abs(filtered(parts.courses[1], STEP)), SLOW)
    steps, cues = widened(np.minimum(steps, 5 * np.median(steps)), 1), np.flatnonzero(sample.cues)
    after = steps.take(cues + CUE_LAGS[:, None], mode="clip")
    weight = judgement.weigh(
        judgement.RESTLESS,
        stimuli=len(cues),
        jumps=after.sum(axis=1).max() / (len(cues) * steps[live > 0].mean() + TINY),
        slow_excess=np.sqrt(excess[4] * excess[5]) / excess[1],
        **_steps(parts, (between > between.max() / 2).repeat(SLOW)),
    )
    return float(weight)
