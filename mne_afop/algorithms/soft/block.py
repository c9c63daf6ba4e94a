"""A padded block on its way through the stages, and what has been taken from it."""

from collections.abc import Collection

import numpy as np

from ..engine import REPAIRED, UNCERTAIN, Detection, Result
from . import check
from .grid import PAD, padded
from .model import Model
from .repair import Marks, Repair


class Block:
    """Holds the working copy, and keeps the repairs of some ``kinds`` in the ``wanted`` samples.

    Attributes
    ----------
    data, scalp : ndarray
        The working copy of all rows, and of those on the scalp.
    cells : slice
        The cells of those that hold the wanted samples.
    """

    def __init__(
        self,
        block: np.ndarray,
        wanted: slice,
        model: Model,
        cell: int,
        kinds: Collection[str],
        itemised: bool,
    ) -> None:
        self.data, self.n_times = padded(block, cell, model.level), block.shape[1]
        self.scalp = self.data[: len(model.sound)]
        self.cells = slice(PAD + wanted.start // cell, PAD - (-wanted.stop // cell))
        self._wanted = slice(PAD * cell + wanted.start, PAD * cell + wanted.stop)
        self._level, self.cell, self._kinds, self._itemised = model.level, cell, kinds, itemised
        self._taken: dict[str, np.ndarray] = {}
        self._found: list[Detection] = []

    def take(self, kind: str, repair: Repair | None) -> None:
        """Subtract a repair from the working copy, and keep it."""
        if repair is not None:
            repair.add(self.scalp, -1)
            self.keep(kind, repair)

    def keep(self, kind: str, repair: Repair | None) -> None:
        """Add a repair to the result, if its kind is wanted."""
        if repair is not None and kind in self._kinds:
            key = REPAIRED + kind if self._itemised else ""
            if key not in self._taken:
                self._taken[key] = np.zeros(self.scalp.shape, self.scalp.dtype)
            repair.add(self._taken[key])
            self.mark(REPAIRED + kind, repair.marks(len(self.scalp)))

    def take_checked(self, kind: str, source: check.Source, slow: np.ndarray) -> None:
        """Take what passes the last check of a slow artifact, from the slow signal too."""
        scalp = slow[: len(self.scalp)]
        repair, removed, withdrawn = check.checked(source, self.scalp, scalp)
        if repair:
            repair.where.add(scalp, removed, -1)
        self.take(kind, repair)
        self.doubt(kind, withdrawn)

    def doubt(self, kind: str, marks: Marks) -> None:
        """Annotate what may be an artifact of a wanted kind, and was kept."""
        if kind in self._kinds:
            self.mark(UNCERTAIN + kind, marks)

    def mark(self, description: str, marks: Marks) -> None:
        """Annotate some marks."""
        self._found += [
            Detection(description, start * self.cell, stop * self.cell, rows)
            for start, stop, rows in marks
        ]

    def result(self) -> Result:
        """Return all that was taken in the wanted samples, in the unit of the recording."""
        first, last = self._wanted.start, self._wanted.stop
        found = Result(None, self._found).moved(-first, 0, last - first).detections
        parts = {
            key: np.multiply(part[:, self._wanted], self._level, dtype=float)
            for key, part in self._taken.items()
        }
        if self._itemised and parts:
            return Result(np.sum(list(parts.values()), axis=0), found, parts=parts)
        return Result(parts.get(""), found)
