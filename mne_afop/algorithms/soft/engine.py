"""The stages in order: hum, heartbeat, electrodes, eyes, muscle, and what is left.

Each stage sees the block without what those before it found. One that the user left out still
runs, so that the others do not mistake its artifact, but its repair is not applied.
"""

from collections.abc import Collection

import numpy as np
from scipy.linalg import block_diag

from ..engine import UNREPAIRED, Result, Windowed
from ..layout import Layout
from . import check, damage, eog, heartbeat, muscle
from .background import levelled
from .block import Block
from .electrodes import Electrodes
from .eyes import Eyes
from .grid import SLOW, TILE, cell_length, resampled
from .hum import Hum
from .model import Model
from .muscle_components import Rest
from .muscle_filter import MuscleFilter
from .repair import Stretches, marks_of, marks_on, touched

MARGIN_TILES = 12  # the stages reach about 11 tiles in all


class SoftEngine(Windowed):
    """Runs the stages on blocks whose rows are the model's, and then any ECG lead."""

    def __init__(self, model: Model, layout: Layout, sfreq: float, kinds: Collection[str]) -> None:
        self._model, self._kinds, self._cell = model, kinds, cell_length(sfreq)
        self.step = TILE * self._cell
        self.margin = MARGIN_TILES * self.step
        n_scalp = len(model.sound)
        self._sound = slice(None) if model.sound.all() else model.sound  # a slice copies nothing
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
        return self.within(block, slice(0, block.shape[1]), False)

    def within(self, block: np.ndarray, wanted: slice, itemised: bool) -> Result:
        """Return the same for some samples, and kind by kind if ``itemised``."""
        return self._run(Block(block, wanted, self._model, self._cell, self._kinds, itemised))

    @staticmethod
    def _take_eyes(block: Block, eyes: Eyes, slow: np.ndarray, drift: np.ndarray) -> None:
        n_scalp = len(block.scalp)
        fields = eyes.model.fields[:n_scalp]
        if eyes.model.by_eog:
            courses = eog.courses(eyes.separator, slow, n_scalp)
        else:
            found = eyes.find(eyes.separator(slow), drift)
            block.doubt("ocular", marks_on(found.doubts, check.main_channels(fields[:, 0])))
            courses = eyes.estimate(found)
        if courses.any():
            where = Stretches(touched(courses, SLOW), check.RIM)
            courses = resampled(where.taken(courses), SLOW, block.cell)
            block.take_checked("ocular", check.Source(where, fields, courses), slow)

    def _run(self, block: Block) -> Result:
        model, cell, scalp = self._model, self._cell, block.scalp
        block.take("hum", self._hum(scalp, block.n_times))
        if model.heart:
            lead = block.data[-1] if len(block.data) > len(model.cov) else None
            block.take("heartbeat", heartbeat.remove(model.heart, scalp, lead, cell))

        drift = resampled(block.data[: len(model.cov)], cell, SLOW)
        slow = levelled(drift)
        drift -= slow
        sources, doubts = self._electrodes(scalp, slow[: len(scalp)])
        block.doubt("electrode", marks_of(doubts))
        for source in sources:
            block.take_checked("electrode", source, slow)
        if self._eyes:
            self._take_eyes(block, self._eyes, slow, drift)

        if model.rest and "muscle" in self._kinds:
            self._take_muscle(block, model.rest)
        damaged = damage.unusable(slow[: len(scalp)][self._sound], model.loud, self._roughener)
        block.mark(UNREPAIRED, marks_on(damaged))
        return block.result()

    def _take_muscle(self, block: Block, rest: Rest) -> None:
        coefs = self._bands(block.scalp)
        densities = self._bands.densities(coefs)
        activity = muscle.find(densities[:, self._sound], self._bands, rest.level)
        doubts = np.zeros(densities.shape[1:], bool)
        doubts[self._sound] = activity.doubts
        block.doubt("muscle", marks_of(doubts, muscle.HOP))
        # No later stage reads the working copy.
        block.keep("muscle", self._muscle(block.scalp, coefs, densities[-1], activity, block.cells))
