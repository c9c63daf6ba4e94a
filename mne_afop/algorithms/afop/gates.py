"""When an artifact is present, tick by tick. The paper has no such step and filters always.

Each gate returns a mask (n, n_ticks) of the channels and times that hold its artifact.
"""

import numpy as np
from numba import njit
from scipy import ndimage

from ..eye_fields import EyeFields
from .background import Background
from .filter_bank import width
from .projection import artifact_filters, orthonormal
from .time_frequency import SLOW, Signals

SMOOTH_TICKS = 3  # a fifth of a second, the length of a short blink
GROW_TICKS = 12  # an artifact is followed this far from where it is beyond doubt
SUSTAINED_TICKS = 9  # about half a second
SUSTAINED_VOTES = 6  # of those ticks: muscle fills most of them, and a spike or a pop does not
REACH_TICKS = SUSTAINED_TICKS + GROW_TICKS  # how far a gate reads

# Powers are in units of the power that the same direction has at rest.
OCULAR_POWER = 30.0  # background stays below, and a small glance is above
ELECTRODE_POWER = 60.0  # higher, since every electrode is a chance of a false alarm
MUSCLE_POWER = 6.0  # in one channel, where brain activity above 30 Hz hardly doubles
TAIL_POWER = 6.0  # where a slow artifact has sunk into the background
OCULAR_SHARE = 0.7  # of the excess: a frontal slow wave lies only partly in the eyes' subspace
SCALP_SHARE = 0.8  # the same, of the power on the scalp
FIELD_SHARE = 0.87  # of all the power on the scalp, in the fields of anybody's blinks and glances
SPIKE_SHARE = 0.02  # sharp over slow energy, between a blink's and a spike's
BLINK_HEIGHT = 0.4  # of this person's blinks: a smaller one has an edge that hardly shows
BLINK_COSINE = 0.95  # with their field
ELECTRODE_SHARE = 0.9  # of the excess: a cortical source shows on the neighbours too
RHYTHMIC = 0.35  # unpredictable share of the power: near 1 for muscle and near 0 for a sine
VISIBLE = 0.3  # of the largest amplitude: channels with less are not named


def _smooth(power: np.ndarray) -> np.ndarray:
    # Not a running sum, whose rounding would depend on where the block starts.
    return ndimage.correlate1d(power, np.full(SMOOTH_TICKS, 1 / SMOOTH_TICKS), mode="nearest")


def _grow(sure: np.ndarray, likely: np.ndarray) -> np.ndarray:
    """Extend the runs of ``sure`` through ``likely``, along the last axis."""
    for _ in range(GROW_TICKS):
        sure = sure | likely & ndimage.maximum_filter1d(sure, 3)
    return sure


def _excess(white: np.ndarray, part: np.ndarray) -> np.ndarray:
    """Return the power of ``white`` beside ``part``, less what it has at rest."""
    return _smooth((white**2).sum(axis=0)) - part - len(white)


def visible(amplitudes: np.ndarray) -> np.ndarray:
    """Return which channels (n, ...) hold a visible share of the largest amplitude."""
    return np.abs(amplitudes) > VISIBLE * np.abs(amplitudes).max(axis=0)


def _near_spike(sharp: np.ndarray, slow: np.ndarray) -> np.ndarray:
    """Return where a brief sharp power (n_ticks,) is too much for the slow power around it."""
    brief = sharp - ndimage.median_filter(sharp, SUSTAINED_TICKS, mode="mirror")  # not muscle
    around = ndimage.correlate1d(slow, np.ones(SUSTAINED_TICKS), mode="mirror")
    return ndimage.maximum_filter1d(brief, SUSTAINED_TICKS) > SPIKE_SHARE * around


def eye_basis(eyes: EyeFields) -> np.ndarray:
    """Return an orthonormal basis (n_judged, 2) of anybody's blinks and glances."""
    return orthonormal(eyes.seen(np.c_[eyes.blink, eyes.gaze]))


def like_eyes(slow: np.ndarray, eyes: EyeFields) -> np.ndarray:
    """Return the ticks (n_ticks,) at which ``slow`` (n, n_ticks) has the eyes' field."""
    seen = eyes.seen(slow)
    inside = _smooth(((eye_basis(eyes).T @ seen) ** 2).sum(axis=0))
    return inside > FIELD_SHARE * _smooth((seen**2).sum(axis=0))


def ocular_gate(
    signals: Signals, background: Background, patterns: np.ndarray, plausible: np.ndarray | bool
) -> np.ndarray:
    """Find large, blunt, slow activity that lies in the span of the eyes' patterns (n, k).

    It counts only if it reaches a tick that is ``plausible`` (n_ticks,).
    """
    slow, eyes = signals.slow, orthonormal(patterns)
    filters = artifact_filters(eyes, background.slow)
    white, field = background.whitener @ slow, eyes @ (filters @ slow)
    power = _smooth(((background.whitener @ field) ** 2).sum(axis=0))
    # Whitening plays down what is wrong with a smooth field, such as that of a spike at F7, so
    # the fit must hold on the scalp too.
    size = _smooth((field**2).sum(axis=0))
    misfit = _smooth(((slow - field) ** 2).sum(axis=0)) - SLOW.width * np.trace(background.slow)
    sure = (power > OCULAR_POWER) & (power > OCULAR_SHARE * (power + _excess(white, power)))
    sure &= plausible & (size > SCALP_SHARE * (size + misfit))
    if sure.any():
        sure &= ~_near_spike(signals.sharp_power(filters), size)
    return _grow(sure, power > TAIL_POWER) & visible(field)


def blink_peaks(slow: np.ndarray, blink: np.ndarray) -> np.ndarray:
    """Return the ticks (n_ticks,) at which ``slow`` (n, n_ticks) is much like a blink (n,)."""
    along = np.abs(blink @ slow) / np.linalg.norm(blink)
    tall = along > BLINK_HEIGHT * np.linalg.norm(blink)
    return tall & (along > BLINK_COSINE * np.linalg.norm(slow, axis=0))


def electrode_gate(
    slow: np.ndarray, background: Background, electrodes: np.ndarray, ocular: np.ndarray
) -> np.ndarray:
    """Find large slow activity that one electrode explains alone, once the eyes are set aside.

    The columns of ``electrodes`` (n, n_electrodes) and ``ocular`` (n, k) are topographies. The
    mask has a row for each electrode.
    """
    eyes = orthonormal(background.whitener @ ocular)
    whitener = background.whitener - eyes @ (eyes.T @ background.whitener)
    white, axes = whitener @ slow, whitener @ electrodes
    sizes = np.linalg.norm(axes, axis=0)
    power = _smooth((axes.T @ white / np.maximum(sizes, 1e-6 * sizes.max())[:, None]) ** 2)
    best = power.max(axis=0)
    alone = (best > ELECTRODE_POWER) & (best > ELECTRODE_SHARE * (best + _excess(white, best)))
    return _grow(alone & (power >= best * (1 - 1e-9)), power > TAIL_POWER)


def tense(density: np.ndarray, background: Background) -> np.ndarray:
    """Find channels whose fast power per hertz (n, n_ticks) is high, and stays high."""
    high = density > MUSCLE_POWER * np.diag(background.fast)[:, None]
    votes = ndimage.correlate1d(high.astype(np.int8), np.ones(SUSTAINED_TICKS), mode="mirror")
    return votes >= SUSTAINED_VOTES


@njit(cache=True, nogil=True)
def _irregular(fast: np.ndarray, mask: np.ndarray, tick: int, floors: np.ndarray) -> np.ndarray:
    """Keep the ticks of a mask around which much power is left beside one sine.

    For a sine of any frequency, the samples a tick before and after sum to a fixed multiple of
    the present one. What they leave must exceed each channel's floor (n,).
    """
    kept = np.zeros_like(mask)
    half = SUSTAINED_TICKS // 2
    for row in range(len(mask)):
        x = fast[row]
        for at in range(mask.shape[1]):
            if not mask[row, at]:
                continue
            # At the ends of a block the stretch moves inwards, so that it keeps its length.
            first = max(min((at - half) * tick, len(x) - (SUSTAINED_TICKS + 1) * tick), tick)
            last = min(first + SUSTAINED_TICKS * tick, len(x) - tick)
            xx = xy = yy = 0.0
            for t in range(first, last):
                y = x[t - tick] + x[t + tick]
                xx, xy, yy = xx + x[t] * x[t], xy + x[t] * y, yy + y * y
            if xx > 0:
                multiple = xy / xx
                left = (yy - multiple * xy) / (2 + multiple**2)  # the gain that noise gets
                kept[row, at] = left > max(RHYTHMIC * xx, floors[row] * (last - first))
    return kept


def muscle_gate(signals: Signals, background: Background) -> np.ndarray:
    """Find sustained fast activity that is not a rhythm, such as gamma or a line of hum."""
    floors = MUSCLE_POWER * np.diag(background.fast) * width(signals.fast_bands)
    high = tense(signals.fast_density(), background)
    sure = _irregular(signals.fast, high, signals.tick, floors)
    return ndimage.maximum_filter1d(sure, 3)  # the vote trims a burst's ends
