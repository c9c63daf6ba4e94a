"""Take offsets and slow drift out of a block, and pad it."""

import numpy as np
from numba import njit

from ..drift import local_lines
from .frames import PAD_CELLS

KNOT_CELLS = 4  # the level is fitted to means of a quarter of a second
REACH = 16  # knots on either side: 4 s outlasts a sway of an electrode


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


def padded_length(n_times: int, cell: int) -> int:
    """Return the length of a block with ``PAD_CELLS`` on either side, in whole half seconds."""
    spacing = 2 * KNOT_CELLS * cell
    return 2 * PAD_CELLS * cell - (-n_times // spacing) * spacing


def levelled(
    data: np.ndarray, cell: int, less: np.ndarray | None = None, robust: bool = True
) -> np.ndarray:
    """Return a block, less a padded artifact, minus its level, and mirrored into the padding."""
    n_times, pad, knot = data.shape[1], PAD_CELLS * cell, KNOT_CELLS * cell
    if less is None:
        less = np.zeros((len(data), padded_length(n_times, cell)))
    levels = local_lines(_means(data, knot, less, pad), 2, REACH, 0.5, robust)
    out = _subtract(data, levels, 2 * knot, less, pad)
    outside = np.r_[-pad:0, n_times : out.shape[1] - pad]
    folded = outside % (2 * n_times)
    out[:, pad + outside] = out[:, pad + np.minimum(folded, 2 * n_times - 1 - folded)]
    return out
