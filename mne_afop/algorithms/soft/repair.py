"""What a stage proposes to take out, and the stretches of time that it covers."""

from dataclasses import dataclass

import numpy as np

from ..engine import runs
from .grid import energy, like, pooled, widened

INVOLVED = 0.3  # of the largest amplitude: a channel that the annotation names
NAMED_CELLS = 8  # over which those channels are chosen
ALIGN = 4  # cells: stretches begin and end on this grid, which the resampler needs


class Stretches:
    """The cells of a mask with a rim, end to end, so that the time between costs nothing."""

    def __init__(self, mask: np.ndarray, rim: int = 0, align: int = ALIGN) -> None:
        self.n_cells = len(mask)
        wide = widened(mask, rim).reshape(-1, align).any(axis=1).repeat(align)
        self.cells, self._runs = np.flatnonzero(wide), runs(wide)

    def taken(self, values: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the stretches of values (..., n_times) that span all cells, at any rate."""
        per = values.shape[-1] // self.n_cells
        parts = [values[..., start * per : stop * per] for start, stop in self._runs]
        return np.concatenate([part[rows] for part in parts], axis=-1)

    def add(self, out: np.ndarray, values: np.ndarray, sign: int = 1) -> None:
        """Add stretches to, or take them from, their places in ``out``."""
        per, at = out.shape[-1] // self.n_cells, 0
        for start, stop in self._runs:
            target = out[..., start * per : stop * per]
            part = values[..., at : at + target.shape[-1]]
            (np.add if sign > 0 else np.subtract)(target, part, out=target)
            at += target.shape[-1]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Return values (..., n) of these cells over all cells, with zeros between."""
        out = np.zeros((*values.shape[:-1], self.n_cells), values.dtype)
        out[..., self.cells] = values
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
    channels : ndarray of bool, shape (n_channels,) | None
        The channels to name, if not those on which it is largest.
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

    def marks(self, n_channels: int) -> np.ndarray:
        """Return the mask (n_channels, n_cells) of the changed cells, on their main channels."""
        per = self.signal.shape[1] // len(self.where.cells)
        changed = self.where.spread(touched(self.signal, per))
        if self.channels is not None:
            return np.outer(self.channels, changed)
        own = energy(self.signal.reshape(len(self.signal), len(self.where.cells) // ALIGN, -1))
        sizes = np.zeros((n_channels, len(changed) // ALIGN), own.dtype)
        rows = np.arange(n_channels) if self.rows is None else self.rows
        sizes[np.ix_(rows, self.where.cells[::ALIGN] // ALIGN)] = own
        sizes = pooled(sizes, NAMED_CELLS // ALIGN)
        return (sizes > INVOLVED**2 * sizes.max(axis=0)).repeat(NAMED_CELLS, axis=1) & changed


def touched(signals: np.ndarray, per: int) -> np.ndarray:
    """Return the mask of the cells, of ``per`` samples, in which signals (n, n_times) are not 0."""
    return np.asarray(signals.any(axis=0).reshape(-1, per).any(axis=1))


def fade(weights: np.ndarray, per: int) -> np.ndarray:
    """Return weights (..., n_cells) at ``per`` samples a cell: smooth, and zero where they are."""
    wide = np.concatenate([weights[..., :1], weights, weights[..., -1:]], axis=-1)
    edges = np.minimum(wide[..., :-1], wide[..., 1:])
    ramp = like(np.sin(np.pi / 2 * (np.arange(per) + 0.5) / per) ** 2, weights)
    faded = edges[..., :-1, None] + np.diff(edges)[..., None] * ramp
    return faded.reshape(*weights.shape[:-1], -1)
