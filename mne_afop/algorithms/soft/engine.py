"""The stages in order: blinks, muscle, electrodes, the rest of the eyes, and what is left."""

from itertools import compress

import numpy as np

from ..engine import ELECTRODE, MUSCLE, OCULAR, UNREPAIRED, Detection, Result, Windowed
from ..layout import Layout
from . import blinks
from .damage import trusted_layout, unusable
from .electrodes import ElectrodeStage
from .eyes import EyeStage
from .fields import EyeShape
from .frames import PAD_CELLS
from .hum import without_hum
from .model import Model
from .muscle import MuscleStage
from .slow import Space

MARGIN_CELLS = 208  # 13 s: the level reaches 4, each stage 2 more, and an eye's decay the rest


class SoftEngine(Windowed):
    """Runs the stages on a block."""

    def __init__(self, model: Model, layout: Layout, sfreq: float) -> None:
        self._model, self._sfreq = model, sfreq
        self._space = space = Space(model.background, model.basis, sfreq)
        self._cell = space.frames.cell
        self.step, self.margin = model.hum_cells * self._cell, MARGIN_CELLS * self._cell
        self._muscle = [MuscleStage(group, sfreq) for group in model.muscle]
        self._eyes, self._outside = None, np.eye(model.basis.shape[1])
        if model.patterns.size:
            shape = EyeShape(trusted_layout(layout, model.gains))
            self._eyes = EyeStage(model.patterns, space, shape)
            self._outside = self._eyes.outside
        derivation = layout.derivation * model.gains[:, None]
        self._electrodes = ElectrodeStage(derivation, space, self._outside)

    def process(self, block: np.ndarray) -> Result:
        """Return the artifact of a block, and where it is."""
        return self._run(block, False)

    def itemise(self, block: np.ndarray) -> Result:
        """Return the artifact of a block, kind by kind."""
        return self._run(block, True)

    def _run(self, block: np.ndarray, itemised: bool) -> Result:
        model, space, tamed = self._model, self._space, (self._model.gains < 1).any()
        data = block * model.gains[:, None] if tamed else block
        data = without_hum(data, model.lines, self._sfreq, self.step)
        data, artifact, blinking = blinks.separate(data, model.blink, self._sfreq)
        blinked = artifact.copy() if itemised else 0
        tense = np.max([stage(data, artifact) for stage in self._muscle], axis=0)
        parts = {MUSCLE: artifact - blinked} if itemised else {}
        marks = {OCULAR: blinking, MUSCLE: tense}
        coefs = space.whitened(data)
        marks[ELECTRODE] = self._electrodes(data, coefs, artifact)
        if itemised:
            parts[ELECTRODE] = artifact - blinked - parts[MUSCLE]
        if self._eyes:
            marks[OCULAR] |= self._eyes(coefs, artifact)

        n_times = block.shape[1]
        if itemised:
            parts[OCULAR] = artifact - parts[MUSCLE] - parts[ELECTRODE]
        core = slice(PAD_CELLS * self._cell, PAD_CELLS * self._cell + n_times)
        parts = {kind: part[:, core] / model.gains[:, None] for kind, part in parts.items()}
        found = [item for kind, mask in marks.items() for item in self._spans(kind, mask, n_times)]
        estimate = artifact[:, PAD_CELLS * self._cell :][:, :n_times] if found else None
        if estimate is not None and tamed:
            estimate /= model.gains[:, None]
        lost = unusable(coefs, self._outside, space.colour)
        cells = np.repeat(np.r_[lost, False] | np.r_[False, lost], space.frames.cells)
        found += [
            item._replace(channels=()) for item in self._spans(UNREPAIRED, cells[None], n_times)
        ]
        return Result(estimate, found, parts=parts)

    def _spans(self, kind: str, mask: np.ndarray, n_times: int) -> list[Detection]:
        """Return detections for a mask of shape (n_channels, n_cells) over the padded block."""
        cell = self._cell
        mask = mask[:, PAD_CELLS : PAD_CELLS - (-n_times // cell)]
        # Cut wherever the channels change, so that no span names a channel from far away.
        cuts = np.flatnonzero(np.r_[True, (mask[:, 1:] != mask[:, :-1]).any(axis=0)])
        edges = np.r_[cuts * cell, n_times].tolist()
        return [
            Detection(kind, start, stop, tuple(compress(range(len(mask)), column)))
            for start, stop, column in zip(edges, edges[1:], mask[:, cuts].T.tolist())
            if any(column)
        ]
