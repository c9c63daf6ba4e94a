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
DOUBT = 2.0  # a slope counts once it explains this many times what it leaves


@njit(cache=True, nogil=True, fastmath=True)
def _means(data: np.ndarray, length: int, less: np.ndarray, at: int) -> np.ndarray:
    means = np.empty((-(-data.shape[1] // length), len(data)))
    for row in range(len(data)):
        origin = data[row, 0]
        for knot in range(len(means)):
            part = data[row, knot * length : (knot + 1) * length]
            known, total = less[row, at + knot * length :], 0.0
            for t in range(len(part)):
                total += part[t] - origin - known[t]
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
            total = centre = spread = variance = 0.0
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
                    variance += weight * (means[k, row] - means[first, row]) ** 2
            explained = 0.0
            for row in range(n):
                explained += slope[row] ** 2 / (spread + 1e-3)
                variance -= (mean[row] - means[first, row]) ** 2
            left = DOUBT * (max(variance - explained, 0.0) + scatter)
            gain = (1 - 1 / (1 + (explained / left) ** 3)) / (spread + 1e-3)
            for k in range(first, last):
                time, distance = gain * (k + 0.5 - 2 * point - centre), 0.0
                for row in range(n):
                    distance += (means[k, row] - mean[row] - slope[row] * time) ** 2
                trust[k - first] = 1 / (1 + distance / (4 * scatter)) ** 1.5
            for row in range(n):
                levels[point, row] = mean[row] - slope[row] * gain * centre
    return levels


@njit(cache=True, nogil=True)
def _subtract(
    data: np.ndarray, levels: np.ndarray, spacing: int, less: np.ndarray, at: int
) -> np.ndarray:
    out = np.empty_like(less)
    for row in range(len(data)):
        origin = data[row, 0]
        for point in range(-(-data.shape[1] // spacing)):
            part = data[row, point * spacing : (point + 1) * spacing]
            target, known = out[row, at + point * spacing :], less[row, at + point * spacing :]
            level = levels[point, row]
            rise = (levels[point + 1, row] - level) / spacing
            for t in range(len(part)):
                target[t] = part[t] - origin - known[t] - level - rise * t
    return out


def typical_scatter(pieces: list[np.ndarray], cell: int) -> float:
    """Return the squared distance, over all channels, of a quiet knot from its level."""
    length = min(KNOT_CELLS * cell, max(max(piece.shape[1] for piece in pieces) // 3, 1))
    bends = np.vstack([np.diff(_means(p, length, np.zeros(p.shape), 0), 2, axis=0) for p in pieces])
    sizes = (bends**2).sum(axis=1) / 6
    return float(np.quantile(sizes[sizes > 0], 0.3)) if sizes.any() else 1.0


def padded_length(n_times: int, cell: int) -> int:
    """Return the length of a block with ``PAD_CELLS`` on either side, in whole half seconds."""
    spacing = 2 * KNOT_CELLS * cell
    return 2 * PAD_CELLS * cell - (-n_times // spacing) * spacing


def levelled(
    data: np.ndarray, cell: int, scatter: float, less: np.ndarray | None = None
) -> np.ndarray:
    """Return a block, less a padded artifact, minus its level, and mirrored into the padding."""
    n_times, pad, knot = data.shape[1], PAD_CELLS * cell, KNOT_CELLS * cell
    if less is None:
        less = np.zeros((len(data), padded_length(n_times, cell)))
    levels = _local_lines(_means(data, knot, less, pad), scatter)
    out = _subtract(data, levels, 2 * knot, less, pad)
    outside = np.r_[-pad:0, n_times : out.shape[1] - pad]
    folded = outside % (2 * n_times)
    out[:, pad + outside] = out[:, pad + np.minimum(folded, 2 * n_times - 1 - folded)]
    return out
