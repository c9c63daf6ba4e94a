"""Eye activity that the average blink leaves: glances, lid flutter, and each blink's own part."""

import numpy as np

from ..engine import runs
from . import jumps
from .fields import EyeShape
from .frames import Frames, energy, leading_course, widen
from .projection import escaping, unrest, without_brain
from .slow import Space, gated, split, stretches

FOUND = 14.0  # slow power along the eyes' directions, against the background, that starts an event
TAIL = 4.0  # and that carries it on
OFF_FIELD = 0.15  # share of an event's energy that may lie outside the learned subspace
# Share of its field that the model of the eyes must explain. A wave at F7 or F8 comes close, so
# more is asked of an event that is smoother or sharper than a jump of the eyes.
EYE_LIKE, VERY_LIKE = 0.72, 0.87
JUMPY = (0.04, 0.32)  # share of a jump's energy above 5 Hz, once the background is white
SHARP = 0.25  # share of its energy that may lie above 10 Hz; a spike has more
VISIBLE = 0.5  # power of the estimate against the background, below which a cell is left alone


class EyeStage:
    """Finds and estimates eye activity in whitened frames.

    Attributes
    ----------
    outside : ndarray, shape (rank - n_patterns, rank)
        The whitened directions that the eyes do not reach.
    """

    def __init__(self, patterns: np.ndarray, space: Space, shape: EyeShape) -> None:
        self._space, self._shape = space, shape
        self._inside, self.outside = split(space.white @ patterns)
        self._fields = space.colour @ self._inside.T
        self._others = space.colour @ self.outside.T
        whitened = self._inside @ space.white @ patterns
        self._usual = whitened @ whitened.T / (whitened**2).sum()
        self._coarse = Frames(jumps.RATE, space.frames.cells)
        self._scale = space.scale[: len(self._coarse.freqs)]
        power = self._scale**2
        self._memory = power @ np.cos(2 * np.pi * self._coarse.freqs / jumps.RATE) / power.sum()
        self._unit = np.sqrt(power.sum() * (1 - self._memory**2))

    def __call__(self, coefs: np.ndarray, artifact: np.ndarray) -> np.ndarray:
        """Add the eyes' part to ``artifact``; return where, as (n_channels, n_cells)."""
        space = self._space
        power = energy(self._inside @ coefs[..., : space.screen]).sum(axis=1) / space.screen
        examined = (power > TAIL) & widen(power > FOUND, 2)
        which = np.flatnonzero(examined)
        marks = np.zeros((len(artifact), artifact.shape[1] // space.frames.cell), bool)
        chosen = coefs[which]
        inside, outside = self._inside @ chosen, self.outside @ chosen
        own = without_brain(inside, outside)
        sure, possible = np.zeros((2, len(coefs)), bool)
        sure[which], possible[which] = self._judge(inside, outside, own)
        on = (widen(sure, 1) | widen(sure, 2) & possible) & examined
        if on.any():
            places, cells = stretches(on)
            courses = self._denoised(places, own[on[which]], len(cells))
            marks[:, cells] = gated(
                courses, cells, self._fields, VISIBLE * space.variance, artifact
            )
        return marks

    def _judge(
        self, inside: np.ndarray, outside: np.ndarray, own: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return which frames hold an eye event for sure, and which have the field of one."""
        space, course = self._space, leading_course(own)
        field = np.einsum("fck,fk->fc", own, course)
        size, spectrum = energy(field), (course * space.scale) ** 2
        possible = escaping(leading_course(inside), outside) < OFF_FIELD * size
        seen = field @ self._fields.T + np.einsum("fck,fk->fc", outside, course) @ self._others.T
        like = self._shape.likeness(seen)
        fast = energy(course[:, space.screen :]) - (course.shape[1] - space.screen) / size
        sure = (
            possible
            & (size > FOUND * space.screen * unrest(outside[..., : space.screen]))
            & (like > np.where((fast > JUMPY[0]) & (fast < JUMPY[1]), EYE_LIKE, VERY_LIKE))
            & (spectrum[:, space.bands[3].start :].sum(axis=1) < SHARP * spectrum.sum(axis=1))
        )
        return sure, possible

    def _denoised(self, which: np.ndarray, own: np.ndarray, n_cells: int) -> np.ndarray:
        """Return the eye signal (n_patterns, n_times) in some frames, by way of a low rate."""
        coarse, frames = self._coarse, self._space.frames
        seen = np.zeros((own.shape[1], n_cells * coarse.cell))
        coarse.add_back(seen, which, own[..., : len(self._scale)] * self._scale / self._unit)
        hops = np.zeros(n_cells // coarse.cells, bool)
        hops[which] = hops[which + 1] = True
        for start, stop in runs(hops):
            span = slice(start * coarse.hop, stop * coarse.hop)
            seen[:, span] = jumps.denoised(seen[:, span], self._usual, self._memory)
        courses, every = np.zeros((len(seen), n_cells * frames.cell)), np.arange(len(hops) - 1)
        frames.add_back(courses, every, coarse.forward(seen, every) * self._unit)
        return courses
