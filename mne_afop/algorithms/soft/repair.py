"""What a stage proposes to take out, and the stretches of time that it covers."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..engine import runs
from .grid import SINGLE, energy, extended, like, pooled

INVOLVED = 0.3  # of the largest amplitude: a channel that the annotation names
NAMED_CELLS = 8  # over which those channels are chosen
ALIGN = 4  # cells: stretches begin and end on this grid, which the resampler needs


Marks = list[tuple[int, int, tuple[int, ...]]]  # first cell, stop, and rows (none means all)


def marks_on(mask: np.ndarray, channels: np.ndarray | None = None) -> Marks:
    """Return the marks of a mask (n_cells,), on the channels of another, or on the whole head."""
    rows = () if channels is None else tuple(channels.nonzero()[0].tolist())
    return [(start, stop, rows) for start, stop in runs(mask)]


def marks_of(mask: np.ndarray, per: int = 1) -> Marks:
    """Return the marks of a mask (n_channels, n), each of whose places is ``per`` cells long.

    They are cut wherever the channels change, so that none names a channel from far away.
    """
    if not mask.any():
        return []
    cuts = np.flatnonzero((mask[:, 1:] != mask[:, :-1]).any(axis=0)) + 1
    edges = np.concatenate([[0], cuts, [mask.shape[1]]])
    columns = mask.T[edges[:-1]]
    rows, ends = columns.nonzero()[1].tolist(), columns.sum(axis=1).cumsum().tolist()
    cells = (edges * per).tolist()
    return [
        (start, stop, tuple(rows[first:last]))
        for start, stop, first, last in zip(cells, cells[1:], [0, *ends], ends)
        if last > first
    ]


class Stretches:
    """The cells of a mask with a rim, end to end, so that the time between costs nothing."""

    def __init__(self, mask: np.ndarray, rim: int = 0, align: int = ALIGN) -> None:
        self.n_cells = len(mask)
        self._runs: list[tuple[int, int]] = []
        for start, stop in runs(mask):
            start = max(start - rim, 0) // align * align
            if self._runs and start <= self._runs[-1][1]:
                start = self._runs.pop()[0]
            self._runs.append((start, min(-(-(stop + rim) // align) * align, len(mask))))
        self.cells = np.concatenate([np.arange(0), *(np.arange(*run) for run in self._runs)])
        self.units = self.cells[::ALIGN] // ALIGN  # the same, counted in steps of ALIGN cells

    def taken(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return the stretches of values (..., n_times) that span all cells, at any rate."""
        units = values.reshape(*values.shape[:-1], self.n_cells // ALIGN, -1)
        taken = units.take(self.units, -2) if rows is None else units[rows[:, None], self.units]
        return taken.reshape(*taken.shape[:-2], -1)

    def add(self, out: np.ndarray, values: np.ndarray, sign: int = 1) -> None:
        """Add stretches to, or take them from, their places in ``out``."""
        per, at = out.shape[-1] // self.n_cells, 0
        for start, stop in self._runs:
            target = out[..., start * per : stop * per]
            part = values[..., at : at + target.shape[-1]]
            (np.add if sign > 0 else np.subtract)(target, part, out=target)
            at += target.shape[-1]

    def marks(self, mask: np.ndarray) -> Marks:
        """Return the marks of a mask (n_channels, n) of these cells."""
        return marks_of(self.spread(mask))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Return values (..., n) of these cells over all cells, with zeros between."""
        out = np.zeros((*values.shape[:-1], self.n_cells), values.dtype)
        units = out.reshape(*out.shape[:-1], -1, ALIGN)
        units[..., self.units, :] = values.reshape(*out.shape[:-1], -1, ALIGN)
        return out


@dataclass
class Repair:
    """An estimate of one kind of artifact.

    Attributes
    ----------
    where : Stretches
        The cells that it covers.
    signal : ndarray, shape (n_channels, n_times)
        The estimate there, at the recording's rate.
    channels : ndarray of bool, shape (n_channels, n_cells) | None
        The channels to name in each of its cells, if not those on which it is largest.
    rows : ndarray, shape (n_rows,) | None
        The channels of the signal's rows, if it does not have all.
    """

    where: Stretches
    signal: np.ndarray
    channels: np.ndarray | None = None
    rows: np.ndarray | None = None

    def add(self, out: np.ndarray, sign: int = 1) -> None:
        """Add the signal to, or take it from, its place in ``out`` (n_channels, n_times)."""
        if self.rows is None:
            return self.where.add(out, self.signal, sign)
        for row, signal in zip(self.rows, self.signal):
            self.where.add(out[row], signal, sign)

    def marks(self, n_channels: int) -> Marks:
        """Return the marks of the changed cells, on their main channels."""
        per = self.signal.shape[1] // len(self.where.cells)
        changed = touched(self.signal, per)
        if self.channels is not None:
            return self.where.marks(self.channels & changed)
        own = energy(self.signal.reshape(len(self.signal), len(self.where.units), -1))
        sizes = np.zeros((n_channels, self.where.n_cells // ALIGN), own.dtype)
        rows = np.arange(n_channels) if self.rows is None else self.rows
        sizes[rows[:, None], self.where.units] = own
        sizes = pooled(sizes, NAMED_CELLS // ALIGN)
        named = sizes > INVOLVED**2 * sizes.max(axis=0)
        return self.where.marks(named.take(self.where.cells // NAMED_CELLS, axis=1) & changed)


def touched(signals: np.ndarray, per: int) -> np.ndarray:
    """Return the mask of the cells, of ``per`` samples, where any of signals (n, ...) is not 0."""
    return pooled((signals != 0).any(axis=0).astype(SINGLE), per) > 0


def fade(weights: np.ndarray, per: int) -> np.ndarray:
    """Return weights (..., n_cells) at ``per`` samples a cell: smooth, and zero where they are."""
    wide = extended(weights, 1)
    edges = np.minimum(wide[..., :-1], wide[..., 1:])
    pairs = np.empty((*weights.shape, 2), weights.dtype)
    pairs[..., 0], pairs[..., 1] = edges[..., :-1], edges[..., 1:] - edges[..., :-1]
    return (pairs.reshape(-1, 2) @ like(_ramp(per), weights)).reshape(*weights.shape[:-1], -1)


@cache
def _ramp(per: int) -> np.ndarray:
    return np.array([np.ones(per), np.sin(np.pi / 2 * (np.arange(per) + 0.5) / per) ** 2])
