"""The stages in order: muscle, electrodes, eyes."""

from typing import NamedTuple

import numpy as np

from ..engine import ELECTRODE, MUSCLE, OCULAR, Detection, Result, Windowed, runs
from ..layout import Layout
from ..linalg import local_covariance, signal_subspace
from . import electrodes, eyes, muscle, slow
from .fields import EyeShape, sees_eyes
from .frames import PAD_CELLS, Frames, cell_length
from .hum import find_lines, without_hum
from .level import levelled, typical_scatter

MARGIN_CELLS = 160


class Learned(NamedTuple):
    """All that the method knows of a recording."""

    basis: np.ndarray
    lines: np.ndarray
    scatter: float
    muscle: muscle.Learned
    background: slow.Background
    patterns: np.ndarray


def _prepared(data: np.ndarray, lines: np.ndarray, scatter: float, sfreq: float) -> np.ndarray:
    cell = cell_length(sfreq)
    return levelled(without_hum(data, lines, sfreq, slow.HOP_CELLS * cell), cell, scatter)


def learn(pieces: list[np.ndarray], layout: Layout, sfreq: float) -> Learned:
    """Learn from pieces of a recording, each of shape (n_channels, n_times)."""
    basis = signal_subspace(local_covariance(pieces, round(sfreq)))
    lines, scatter = find_lines(pieces, sfreq), typical_scatter(pieces, cell_length(sfreq))
    pieces = [_prepared(piece, lines, scatter, sfreq) for piece in pieces]
    frames = Frames(sfreq, slow.HOP_CELLS)
    n_coefs = frames.band(0, slow.TOP).stop
    coefs = basis.T @ np.concatenate(
        [frames.lowest(piece, n_coefs)[frames.inner(piece)] for piece in pieces]
    )
    background, quiet = slow.learn_background(coefs)
    patterns = np.zeros((len(basis), 0))
    if sees_eyes(layout):
        n_slow = frames.band(0, slow.SCREEN).stop
        patterns, background = eyes.learn(coefs, quiet, background, basis, EyeShape(layout), n_slow)
    return Learned(basis, lines, scatter, muscle.learn(pieces, basis, sfreq), background, patterns)


class SoftEngine(Windowed):
    """Runs the stages on a block."""

    def __init__(self, learned: Learned, layout: Layout, sfreq: float) -> None:
        self._learned, self._sfreq, self._cell = learned, sfreq, cell_length(sfreq)
        self.step, self.margin = slow.HOP_CELLS * self._cell, MARGIN_CELLS * self._cell
        self._space = slow.Space(learned.background, learned.basis, sfreq)
        self._muscle = muscle.Stage(learned.muscle, learned.basis, sfreq)
        self._eyes = None
        outside = np.eye(learned.basis.shape[1])
        if learned.patterns.size:
            self._eyes = eyes.Stage(learned.patterns, self._space, EyeShape(layout))
            outside = self._eyes.outside
        self._electrodes = electrodes.Stage(layout.derivation, self._space, outside)

    def process(self, block: np.ndarray) -> Result:
        """Return the artifact of a block, and where it is."""
        data = _prepared(block, self._learned.lines, self._learned.scatter, self._sfreq)
        artifact = np.zeros_like(data)
        marks = {MUSCLE: self._muscle(data, artifact)}
        data -= artifact
        coefs = self._space.whitened(data, len(self._space.scale))
        marks[ELECTRODE] = self._electrodes(data, coefs, artifact)
        if self._eyes is not None:
            marks[OCULAR] = self._eyes(coefs, artifact)
        pad, n_times = PAD_CELLS * self._cell, block.shape[1]
        found = [
            Detection(kind, start * self._cell, min(stop * self._cell, n_times), (channel,))
            for kind, mask in marks.items()
            for channel in np.flatnonzero(mask.any(axis=1)).tolist()
            for start, stop in runs(mask[channel, PAD_CELLS : PAD_CELLS - (-n_times // self._cell)])
        ]
        return Result(artifact[:, pad : pad + n_times] if found else None, found)
