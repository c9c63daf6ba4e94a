"""The stages in order: muscle, electrodes, eyes."""

from typing import NamedTuple

import numpy as np

from ..engine import ELECTRODE, MUSCLE, OCULAR, Detection, Result, Windowed, runs
from ..layout import Layout
from ..linalg import local_covariance, signal_subspace
from . import blinks, electrodes, eyes, muscle, slow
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
    template: blinks.Template | None


def learn(pieces: list[np.ndarray], layout: Layout, sfreq: float) -> Learned:
    """Learn from pieces of a recording, each of shape (n_channels, n_times)."""
    cell = cell_length(sfreq)
    basis = signal_subspace(local_covariance(pieces, round(sfreq)))
    lines, scatter = find_lines(pieces, sfreq), typical_scatter(pieces, cell)
    pieces = [without_hum(piece, lines, sfreq, slow.HOP_CELLS * cell) for piece in pieces]

    def level(piece):
        return levelled(piece, cell, scatter)[:, PAD_CELLS * cell :][:, : piece.shape[1]]

    shape = EyeShape(layout) if sees_eyes(layout) else None
    template = shape and blinks.learn(pieces, shape, level, sfreq)
    if template:
        pieces = [piece - _blinks(piece, template, sfreq)[0] for piece in pieces]
    pieces = [levelled(piece, cell, scatter) for piece in pieces]
    frames = Frames(sfreq, slow.HOP_CELLS)
    n_coefs = frames.band(0, slow.TOP).stop
    coefs = basis.T @ np.concatenate(
        [frames.lowest(piece, n_coefs)[frames.inner(piece)] for piece in pieces]
    )
    background, quiet = slow.learn_background(coefs)
    patterns = np.zeros((len(basis), 0))
    if shape:
        n_slow = frames.band(0, slow.SCREEN).stop
        known = np.zeros((0, *coefs.shape[1:]))
        if template:
            found = np.vstack(
                [blinks.find(piece, template, sfreq)[1] for piece in pieces[:0]] + [[[1, 1]]]
            )
            blink = np.pad(
                np.tensordot(template.sizes, template.waves, 1), ((0, 0), (2 * cell, 2 * cell))
            )
            known = basis.T @ frames.lowest(blink, n_coefs)
        patterns, background = eyes.learn(coefs, known, background, basis, shape, n_slow)
    return Learned(
        basis, lines, scatter, muscle.learn(pieces, basis, sfreq), background, patterns, template
    )


def _blinks(data, template, sfreq):
    peaks, sizes = blinks.find(data, template, sfreq)
    out = np.zeros_like(data)
    blinks.add(out, peaks, sizes, template.waves, cell_length(sfreq))
    return out, peaks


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
        learned, cell = self._learned, self._cell
        data = without_hum(block, learned.lines, self._sfreq, self.step)
        blink, peaks = 0, np.zeros(0, int)
        if learned.template:
            blink, peaks = _blinks(data, learned.template, self._sfreq)
        data = levelled(data - blink, cell, learned.scatter)
        artifact = np.zeros_like(data)
        marks = {MUSCLE: self._muscle(data, artifact)}
        data -= artifact
        coefs = self._space.whitened(data, len(self._space.scale))
        marks[ELECTRODE] = self._electrodes(data, coefs, artifact)
        if self._eyes is not None:
            marks[OCULAR] = self._eyes(coefs, artifact, (peaks + PAD_CELLS * cell) // self.step)
            for p in peaks // cell + PAD_CELLS:
                marks[OCULAR][0, p - blinks.BEFORE : p + blinks.AFTER] = True
        pad, n_times = PAD_CELLS * self._cell, block.shape[1]
        found = [
            Detection(kind, start * self._cell, min(stop * self._cell, n_times), (channel,))
            for kind, mask in marks.items()
            for channel in np.flatnonzero(mask.any(axis=1)).tolist()
            for start, stop in runs(mask[channel, PAD_CELLS : PAD_CELLS - (-n_times // self._cell)])
        ]
        return Result(artifact[:, pad : pad + n_times] + blink if found else None, found)
