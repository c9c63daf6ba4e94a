"""All that soft projection learns from a recording."""

from typing import NamedTuple

import numpy as np

from ..layout import Layout
from ..linalg import local_covariance, signal_subspace
from . import blink_model, blinks, eye_model, muscle_model, slow
from .damage import taming_gains, trusted_layout
from .fields import EyeShape, sees_eyes
from .frames import Frames
from .hum import find_lines, without_hum
from .level import levelled

BAD_BAND = (1.0, 8.0)  # Hz: above drift and below muscle


class Model(NamedTuple):
    """What the stages need. It is about the channels times their ``gains``."""

    gains: np.ndarray  # (n_channels,): 1, but less for an electrode that is bad throughout
    lines: np.ndarray  # (n_lines,): mains hum, Hz
    hum_cells: int  # the hop at which it is followed
    basis: np.ndarray  # (n_channels, rank): the directions that hold signal
    blink: blinks.Blink | None
    background: slow.Background
    patterns: np.ndarray  # (n_channels, n_patterns): the eyes' fields
    muscle: list[muscle_model.MuscleModel]

    def fields(self) -> dict:
        """Return the model as plain nested dictionaries."""
        return self._asdict() | {
            "blink": self.blink and self.blink._asdict(),
            "background": self.background._asdict(),
            "muscle": [group._asdict() for group in self.muscle],
        }

    @classmethod
    def of(cls, fields: dict) -> "Model":
        """Return the model that :meth:`fields` described."""
        parts: dict = {
            "blink": fields["blink"] and blinks.Blink(**fields["blink"]),
            "background": slow.Background(**fields["background"]),
            "muscle": [muscle_model.MuscleModel(**group) for group in fields["muscle"]],
        }
        return cls(**fields | parts)


def _slow_frames(padded: list[np.ndarray], frames: Frames, top: float) -> np.ndarray:
    n_coefs = frames.band(0, top).stop
    return np.concatenate([frames.lowest(piece, n_coefs)[frames.inner(piece)] for piece in padded])


def learn(pieces: list[np.ndarray], layout: Layout, sfreq: float) -> Model:
    """Learn from pieces of a recording, each of shape (n_channels, n_times)."""
    frames = Frames(sfreq, slow.HOP_CELLS)
    cell, (lines, hum_cells) = frames.cell, find_lines(pieces, sfreq)
    pieces = [without_hum(piece, lines, sfreq, hum_cells * cell) for piece in pieces]

    cov = local_covariance(pieces, round(sfreq))
    coefs = _slow_frames([levelled(piece, cell) for piece in pieces], frames, BAD_BAND[1])
    gains = taming_gains(coefs[..., frames.band(*BAD_BAND)], signal_subspace(cov))
    if (gains < 1).any():
        pieces = [piece * gains[:, None] for piece in pieces]
        cov = cov * np.outer(gains, gains)
    basis, trusted = signal_subspace(cov), trusted_layout(layout, gains)

    shape = EyeShape(trusted) if sees_eyes(trusted) and basis.shape[1] > 2 else None
    blink = blink_model.learn(pieces, shape, sfreq) if shape else None
    padded = [blinks.separate(piece, blink, sfreq)[0] for piece in pieces]
    coefs = basis.T @ _slow_frames(padded, frames, slow.TOP)
    background, patterns = slow.learn_background(coefs), np.zeros((len(basis), 0))
    if shape:
        known = coefs[:0]
        if blink:
            usual = np.pad(blink.usual, ((0, 0), (0, -blink.usual.shape[1] % frames.hop)))
            known = basis.T @ frames.lowest(usual, coefs.shape[2])
        n_slow = frames.band(0, slow.SCREEN).stop
        patterns, background = eye_model.learn(coefs, known, background, basis, shape, n_slow)
    muscle = muscle_model.learn(padded, cov, sfreq)
    return Model(gains, lines, hum_cells, basis, blink, background, patterns, muscle)
