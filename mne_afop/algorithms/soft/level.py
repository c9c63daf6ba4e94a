"""The level that a signal would keep without its events: offsets and slow drift.

A high-pass filter would smear each blink or pop into seconds of false undershoot. A robust local
line does not. Its weights are common to all channels, so it leaves every field's shape alone.
"""

import numpy as np
from numba import njit

from .frames import PAD_CELLS

KNOT_CELLS = 4  # the level is fitted to means of a quarter of a second
REACH = 16  # knots on either side: 4 s outlasts a sway of an electrode
ROUNDS = 4
DOUBT = 4.0  # a slope counts once it explains this many times what it leaves


@njit(cache=True, nogil=True, fastmath=True)
def _means(data: np.ndarray, length: int) -> np.ndarray:
    means = np.empty((-(-data.shape[1] // length), len(data)))
    for row in range(len(data)):
        origin = data[row, 0]
        for knot in range(len(means)):
            part = data[row, knot * length : (knot + 1) * length]
            total = 0.0
            for t in range(len(part)):
                total += part[t] - origin
            means[knot, row] = total / len(part)
    return means


@njit(cache=True, nogil=True, fastmath=True)
def _local_lines(means: np.ndarray, scatter: float) -> np.ndarray:
    """Return the level (n_knots // 2 + 2, n_channels) at the start of every second knot."""
    n_knots, n = means.shape
    levels = np.empty((n_knots // 2 + 2, n))
    mean, slope, trust = np.empty(n), np.empty(n), np.empty(2 * REACH)
    for point in range(len(levels)):
        first = min(max(2 * point - REACH, 0), n_knots - 1)
        last = min(2 * point + REACH, n_knots)
        trust[:] = 1.0
        for _ in range(ROUNDS):
            total = centre = spread = 0.0
            for k in range(first, last):
                time = k + 0.5 - 2 * point
                trust[k - first] *= 1 - (time / REACH) ** 2
                total += trust[k - first]
                centre += trust[k - first] * time
            centre /= total
            mean[:] = 0.0
            slope[:] = 0.0
            for k in range(first, last):
                weight, time = trust[k - first] / total, k + 0.5 - 2 * point - centre
                spread += weight * time * time
                for row in range(n):
                    mean[row] += weight * means[k, row]
                    slope[row] += weight * time * means[k, row]
            explained = variance = 0.0
            for row in range(n):
                explained += slope[row] ** 2 / (spread + 1e-3)
            for k in range(first, last):
                for row in range(n):
                    variance += trust[k - first] / total * (means[k, row] - mean[row]) ** 2
            left = DOUBT * (max(variance - explained, 0.0) + scatter)
            gain = explained / (explained + left) / (spread + 1e-3)
            for k in range(first, last):
                time, distance = gain * (k + 0.5 - 2 * point - centre), 0.0
                for row in range(n):
                    distance += (means[k, row] - mean[row] - slope[row] * time) ** 2
                trust[k - first] = 1 / (1 + distance / (4 * scatter)) ** 1.5
            for row in range(n):
                levels[point, row] = mean[row] - slope[row] * gain * centre
    return levels


@njit(cache=True, nogil=True)
def _subtract(data: np.ndarray, levels: np.ndarray, spacing: int, out: np.ndarray, at: int) -> None:
    for row in range(len(data)):
        origin = data[row, 0]
        for point in range(-(-data.shape[1] // spacing)):
            part = data[row, point * spacing : (point + 1) * spacing]
            target = out[row, at + point * spacing :]
            level = levels[point, row]
            rise = (levels[point + 1, row] - level) / spacing
            for t in range(len(part)):
                target[t] = part[t] - origin - level - rise * t


def typical_scatter(pieces: list[np.ndarray], cell: int) -> float:
    """Return the squared distance, over all channels, of a quiet knot from its level."""
    length = min(KNOT_CELLS * cell, max(max(piece.shape[1] for piece in pieces) // 3, 1))
    bends = np.vstack([np.diff(_means(piece, length), 2, axis=0) for piece in pieces])
    sizes = (bends**2).sum(axis=1) / 6
    return float(np.quantile(sizes[sizes > 0], 0.3)) if sizes.any() else 1.0


def levelled(data: np.ndarray, cell: int, scatter: float) -> np.ndarray:
    """Return a block minus its level, mirrored by ``PAD_CELLS`` and up to a whole half second."""
    n_times, pad, spacing = data.shape[1], PAD_CELLS * cell, 2 * KNOT_CELLS * cell
    out = np.empty((len(data), 2 * pad - (-n_times // spacing) * spacing))
    _subtract(data, _local_lines(_means(data, KNOT_CELLS * cell), scatter), spacing, out, pad)
    outside = np.r_[-pad:0, n_times : out.shape[1] - pad]
    folded = outside % (2 * n_times)
    out[:, pad + outside] = out[:, pad + np.minimum(folded, 2 * n_times - 1 - folded)]
    return out
