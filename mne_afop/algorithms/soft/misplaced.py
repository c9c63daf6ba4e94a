"""Notice blinks that fit no eye's field, as when leads are swapped or a montage is turned.

They cannot be told from a focus, so they stay. The user should hear of them all the same.
"""

import numpy as np

from ..linalg import ridged, whitener
from . import judgement
from .background import RIDGE, robust_covariance
from .eye_events import BROAD, BUMP, REACH, USUAL_BLINK, outlines
from .eye_populations import Sample, periodicity
from .grid import SLOW, TINY, around, filtered, like, peaks_of, power, smoothed

OWN = 0.15  # share of its power that a wave must have outside the fields that are cleaned
LARGE = 3.0  # height against the EEG's level, from which a wave is looked at


def find(sample: Sample, rows: np.ndarray, known: np.ndarray) -> int | None:
    """Return the row on which such waves are largest, if there are any.

    ``rows`` are the channels to search, and ``known`` (n_rows, k) the fields that are cleaned.
    """
    slow = sample.slow[rows]
    beside = like(np.eye(len(rows)) - known @ np.linalg.pinv(known), slow)
    whole = filtered(slow, BUMP, SLOW)
    bumps = beside @ whole
    # Beside a large blink that is cleaned, a little always falls outside its field.
    live = sample.live * (smoothed(power(bumps), 3) > OWN * smoothed(power(whole), 3))
    bumps *= like(live, bumps)
    cells = peaks_of(np.ptp(bumps, axis=0), LARGE, 4)
    if len(cells) < judgement.MISPLACED_BLINKS["count"].no:
        return None
    white = whitener(ridged(robust_covariance(bumps), 10 * RIDGE))
    seen = white @ bumps[:, cells]
    direction = np.linalg.eigh(seen / np.sqrt(power(seen)) @ seen.T)[1][:, -1]
    course = (like(direction @ white @ beside, slow) @ slow).astype(float)
    heights = filtered(course, BUMP) * live.repeat(SLOW)
    sign = np.sign(np.sum(heights**3))
    times = peaks_of(sign * heights, 0.4 * np.quantile(sign * heights, 0.999), 12)
    if not len(times):
        return None
    shapes = around(course, times, REACH, REACH + 1) / heights[times, None]
    field = bumps[:, times // SLOW].mean(axis=1)
    apart = np.abs(field - np.median(field))
    tallest = np.sort(apart)
    weight = judgement.weigh(
        judgement.MISPLACED_BLINKS,
        count=len(times),
        size=np.ptp(field),
        prominence=np.median(sign * heights[times])
        * 0.675
        / (np.median(np.abs(heights[heights != 0])) + TINY),
        outline=np.median(outlines(shapes) @ USUAL_BLINK),
        breadth=np.median(shapes @ BROAD),
        periodicity=periodicity(times),
        second=tallest[-2] / (tallest[-1] + TINY),
    )
    return int(rows[apart.argmax()]) if judgement.share(weight) else None
