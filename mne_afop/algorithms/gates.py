"""When an artifact is present, tick by tick. The paper has no such step and filters always.

Each gate returns a mask (n, n_ticks) of the channels and times that hold its artifact.
"""

import numpy as np
from scipy import ndimage

from .background import Background
from .projection import orthonormal

SMOOTH_TICKS = 3  # a fifth of a second, the length of a short blink
GROW_TICKS = 12  # an artifact is followed this far from where it is beyond doubt
SUSTAINED_TICKS = 9  # muscle fills most of half a second; a spike or a pop does not
REACH_TICKS = SMOOTH_TICKS + GROW_TICKS  # how far a gate reads

# Powers are in units of the power that the same direction has at rest.
OCULAR_POWER = 30.0  # background stays below, and a small glance is above
ELECTRODE_POWER = 40.0  # higher, since every electrode is a chance of a false alarm
MUSCLE_POWER = 6.0  # in one channel, where brain activity above 30 Hz hardly doubles
TAIL_POWER = 6.0  # where a slow artifact has sunk into the background
OCULAR_SHARE = 0.7  # of the excess: a frontal slow wave lies only partly in the eyes' subspace
ELECTRODE_SHARE = 0.9  # of the excess: a cortical source shows on the neighbours too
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


def ocular_gate(slow: np.ndarray, background: Background, patterns: np.ndarray) -> np.ndarray:
    """Find large slow activity (n, n_ticks) that lies in the span of the eyes' patterns (n, k)."""
    white = background.whitener @ slow
    eyes = orthonormal(background.whitener @ patterns)
    sources = eyes.T @ white
    power = _smooth((sources**2).sum(axis=0))
    sure = (power > OCULAR_POWER) & (power > OCULAR_SHARE * (power + _excess(white, power)))
    field = np.linalg.solve(background.whitener, eyes) @ sources
    return _grow(sure, power > TAIL_POWER) & visible(field)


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


def muscle_gate(density: np.ndarray, background: Background) -> np.ndarray:
    """Find channels whose fast power per hertz (n, n_ticks) is high, and stays high."""
    power = density / np.diag(background.fast)[:, None]

    def mostly(mask: np.ndarray) -> np.ndarray:
        votes = ndimage.uniform_filter1d(mask.astype(np.float32), SUSTAINED_TICKS, mode="mirror")
        return votes > 0.6

    return mostly(power > MUSCLE_POWER) | ndimage.maximum_filter1d(
        mostly(power > MUSCLE_POWER), SUSTAINED_TICKS
    ) & (power > MUSCLE_POWER)
