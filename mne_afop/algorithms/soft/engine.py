"""The stages in order: hum, heartbeat, electrodes, eyes, muscle, and what is left.

Each stage sees the block without what those before it found. One that the user left out still
runs, so that the others do not mistake its artifact, but its repair is not applied.
"""

from collections.abc import Collection
from itertools import compress

import numpy as np
from scipy.linalg import block_diag

from ..engine import REPAIRED, UNCERTAIN, UNREPAIRED, Detection, Result, Windowed
from ..layout import Layout
from . import check, damage, eog, heartbeat, muscle
from .background import levelled
from .electrodes import Electrodes
from .eyes import Eyes
from .grid import PAD, SLOW, TILE, cell_length, padded, resampled
from .hum import Hum
from .model import Model
from .muscle_filter import MuscleFilter
from .repair import Repair, Stretches, touched

MARGIN_TILES = 14  # the stages reach about 11 tiles in all


class _Block:
    """A padded block on its way through the stages, and what has been taken from it."""

    def __init__(
        self, block: np.ndarray, model: Model, cell: int, kinds: Collection[str], itemised: bool
    ) -> None:
        self.data, self.n_times = padded(block, cell, model.level), block.shape[1]
        self.scalp = self.data[: len(model.sound)]
        self._level, self.cell, self._kinds, self._itemised = model.level, cell, kinds, itemised
        self._taken: dict[str, np.ndarray] = {}
        self._found: list[Detection] = []

    def take(self, kind: str, repair: Repair | None) -> None:
        """Subtract a repair from the working copy, and keep it if its kind is wanted."""
        if repair is None:
            return
        repair.add(self.scalp, -1)
        if kind in self._kinds:
            key = REPAIRED + kind if self._itemised else ""
            if key not in self._taken:
                self._taken[key] = np.zeros_like(self.scalp)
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

    def doubt(self, kind: str, mask: np.ndarray) -> None:
        """Annotate what may be an artifact of a wanted kind, and was kept."""
        if kind in self._kinds and mask.any():
            self.mark(UNCERTAIN + kind, mask)

    def mark(self, description: str, mask: np.ndarray) -> None:
        """Annotate a mask (n_channels, n_cells), or one (n_cells,) of the whole head."""
        rows = np.atleast_2d(mask)[:, PAD : PAD - (-self.n_times // self.cell)]
        # Cut wherever the channels change, so that no span names a channel from far away.
        cuts = np.flatnonzero(np.r_[True, (rows[:, 1:] != rows[:, :-1]).any(axis=0)])
        edges = np.r_[cuts * self.cell, self.n_times].tolist()
        self._found += [
            Detection(
                description,
                start,
                stop,
                tuple(compress(range(len(rows)), column)) if mask.ndim > 1 else (),
            )
            for start, stop, column in zip(edges, edges[1:], rows[:, cuts].T.tolist())
            if any(column)
        ]

    def result(self) -> Result:
        """Return all that was taken, in the unit of the recording."""
        core = slice(PAD * self.cell, PAD * self.cell + self.n_times)
        parts = {
            key: np.multiply(part[:, core], self._level, dtype=float)
            for key, part in self._taken.items()
        }
        if self._itemised and parts:
            return Result(np.sum(list(parts.values()), axis=0), self._found, parts=parts)
        return Result(parts.get(""), self._found)


class SoftEngine(Windowed):
    """Runs the stages on blocks whose rows are the model's, and then any ECG lead."""

    def __init__(self, model: Model, layout: Layout, sfreq: float, kinds: Collection[str]) -> None:
        self._model, self._kinds, self._cell = model, kinds, cell_length(sfreq)
        self.step = TILE * self._cell
        self.margin = MARGIN_TILES * self.step
        n_scalp = len(model.sound)
        self._hum = Hum(model.lines, sfreq)
        self._eyes, fields = None, np.zeros((n_scalp, 0))
        if model.eyes:
            self._eyes = Eyes(
                model.eyes, model.cov, block_diag(model.basis, np.eye(len(model.cov) - n_scalp))
            )
            fields = model.eyes.fields[:n_scalp]
        scalp = model.cov[:n_scalp, :n_scalp]
        self._electrodes = Electrodes(scalp, fields, model.basis, layout, sfreq)
        self._roughener = damage.roughener(scalp[np.ix_(model.sound, model.sound)])
        if model.rest:
            self._bands = muscle.Bands(sfreq, model.rest.edge)
            self._muscle = MuscleFilter(model.rest, self._bands)

    def process(self, block: np.ndarray) -> Result:
        """Return the artifact of a block, and where it is."""
        return self._run(_Block(block, self._model, self._cell, self._kinds, False))

    def itemise(self, block: np.ndarray) -> Result:
        """Return the artifact of a block, kind by kind."""
        return self._run(_Block(block, self._model, self._cell, self._kinds, True))

    @staticmethod
    def _take_eyes(block: _Block, eyes: Eyes, slow: np.ndarray, drift: np.ndarray) -> None:
        n_scalp = len(block.scalp)
        fields = eyes.model.fields[:n_scalp]
        if eyes.model.by_eog:
            courses = eog.courses(eyes.separator, slow, n_scalp)
        else:
            found = eyes.find(slow, drift)
            block.doubt("ocular", np.outer(check.main_channels(fields[:, 0]), found.doubts))
            courses = eyes.estimate(found)
        if courses.any():
            where = Stretches(touched(courses, SLOW), check.RIM)
            courses = resampled(where.taken(courses), SLOW, block.cell)
            block.take_checked("ocular", check.Source(where, fields, courses), slow)

    def _run(self, block: _Block) -> Result:
        model, cell, scalp = self._model, self._cell, block.scalp
        block.take("hum", self._hum(scalp, block.n_times))
        if model.heart:
            lead = block.data[-1] if len(block.data) > len(model.cov) else None
            block.take("heartbeat", heartbeat.remove(model.heart, scalp, lead, cell))

        drift = resampled(block.data[: len(model.cov)], cell, SLOW)
        slow = levelled(drift)
        drift -= slow
        sources, doubts = self._electrodes(scalp, slow[: len(scalp)])
        block.doubt("electrode", doubts)
        for source in sources:
            block.take_checked("electrode", source, slow)
        if self._eyes:
            self._take_eyes(block, self._eyes, slow, drift)

        if model.rest and "muscle" in self._kinds:
            coefs = self._bands(scalp)
            activity = muscle.find(
                coefs if model.sound.all() else coefs[model.sound], self._bands, model.rest.level
            )
            doubts = np.zeros((len(scalp), len(activity.gate)), bool)
            doubts[model.sound] = activity.doubts
            block.doubt("muscle", doubts.repeat(muscle.HOP, axis=1))
            block.take("muscle", self._muscle(scalp, coefs, activity))
        block.mark(
            UNREPAIRED,
            damage.unusable(slow[: len(scalp)][model.sound], model.loud, self._roughener),
        )
        return block.result()
