"""Eyes: a subspace learned from the recording's own blinks and glances, projected out softly."""

import numpy as np

from .background import capped, pooled, roots
from .fields import EyeShape
from . import jumps
from .frames import Frames, energy, widen
from .projection import escaping, leading_course, leak, shrink
from .slow import Background, Space, gated, split

EYE_LIKE = 0.85  # share of a field's energy that the eyes' model must explain, to learn from it
KIN = 0.85  # cosine between the fields of events of one sort
DOMINANT = 0.55  # share of a frame's slow energy, likewise
LARGE = 1.5  # times the energy that the eyes' model leaves in a quiet frame
MAX_PATTERNS = 5  # lids and two eyes that turn two ways
SUPPORT = 3  # frames in which a direction must show
CLEAR = 6.0  # times the background, for it to show
ROOM = 1.0  # times the mean variance elsewhere, that the brain may have along an eye's field

FOUND = 14.0  # slow power along the eyes' directions, against the background, that starts an event
TAIL = 4.0  # and that carries it on
OFF_FIELD = 0.15  # share of an event's energy that may lie outside the learned subspace
STILL_LIKE = 0.6  # as EYE_LIKE, for an event that lies in the learned subspace
SHARP = 0.25  # share of its energy that an event may have above 10 Hz; a spike has more
NOISE = 1.5  # power against the background at which half of a direction is taken
FORCE = 3
HOLD = 0.915
VISIBLE = 0.5  # power of the estimate against the background, below which a cell is left alone


def learn(
    coefs: np.ndarray,
    known: np.ndarray,
    background: Background,
    basis: np.ndarray,
    shape: EyeShape,
    n_slow: int,
) -> tuple[np.ndarray, Background]:
    """Return the eyes' fields (n_channels, n_patterns), and the background without the eyes.

    ``coefs`` are frames of shape (n_frames, rank, n_coefs), of which the first ``n_slow`` are slow.
    """
    ocular = _ocular_frames(basis @ (coefs / background.scale)[..., :n_slow], shape)
    events = np.concatenate([coefs[ocular], *[known] * SUPPORT])
    if not len(events):
        return np.zeros((len(basis), 0)), background
    # Eyes that never rest are part of the quiet frames too, so bound the brain's share of them.
    events = (events / background.scale)[..., :n_slow]
    variances = np.linalg.eigvalsh(background.cov)
    typical = variances[: max(len(variances) - 2, 1)].mean()
    white, colour = roots(capped(background.cov, 4 * typical * np.eye(len(variances))))
    events = white @ events
    sizes = energy(events).sum(axis=1)
    weighted = events / np.maximum(sizes, np.median(sizes))[:, None, None] ** 0.25
    directions = np.linalg.eigh(pooled(weighted))[1][:, ::-1][:, :MAX_PATTERNS]
    shown = np.sort(energy(directions.T @ events), axis=0)[-min(SUPPORT, len(events))] / n_slow
    directions = directions[:, shown > CLEAR][:, : max(len(variances) // 3, 1)]
    patterns = colour @ directions * np.sqrt(energy(directions.T @ events).mean(axis=0))
    if not patterns.size:
        return np.zeros((len(basis), 0)), background
    return basis @ patterns, background._replace(cov=_without_eyes(background.cov, patterns))


def _ocular_frames(slow: np.ndarray, shape: EyeShape) -> np.ndarray:
    """Return the mask of the frames (n_frames, n_channels, n_coefs) that the eyes dominate."""
    explained, total = (part.sum(axis=1) for part in shape.split(slow.swapaxes(1, 2)))
    ocular = np.zeros(len(slow), bool)
    large = np.flatnonzero(explained > LARGE * np.quantile(total - explained, 0.3))
    seen = shape.view @ slow[large]
    course = leading_course(seen)
    fields, seen = (np.einsum("fck,fk->fc", part, course) for part in (slow[large], seen))
    seen /= np.sqrt(energy(seen))[:, None]
    # One of a patient's many temporal spikes will resemble a glance by chance; their mean won't.
    cosines = seen @ seen.T
    kin = np.where(np.abs(cosines) > KIN, np.sign(cosines), 0) @ fields
    ocular[large] = (explained[large] > DOMINANT * total[large]) & (shape.likeness(kin) > EYE_LIKE)
    return ocular


def _without_eyes(cov: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Cap the variance along ``patterns`` that the other directions do not predict."""
    along, rest = split(patterns)
    own = np.linalg.inv(along @ np.linalg.solve(cov, along.T))
    ceiling = ROOM * np.trace(rest @ cov @ rest.T) / len(rest) * np.eye(len(along))
    return cov - along.T @ (own - capped(own, ceiling)) @ along


class Stage:
    """Finds and estimates eye artifacts."""

    def __init__(self, patterns: np.ndarray, space: Space, shape: EyeShape) -> None:
        self._space, self._shape = space, shape
        self._inside, self.outside = split(space.white @ patterns)
        self._fields = space.colour @ self._inside.T
        whitened = self._inside @ space.white @ patterns
        self._usual = whitened @ whitened.T / (whitened**2).sum()
        self._coarse = Frames(jumps.RATE, space.frames.cells)
        self._scale = space.scale[: len(self._coarse.freqs)]
        power, freqs = self._scale**2, self._coarse.freqs
        self._memory = power @ np.cos(2 * np.pi * freqs / jumps.RATE) / power.sum()
        self._unit = np.sqrt(power.sum() * (1 - self._memory**2))

    def __call__(self, coefs: np.ndarray, artifact: np.ndarray, hops: np.ndarray) -> np.ndarray:
        """Add the eyes' part of whitened frames to ``artifact``; return where it is."""
        space, frames = self._space, self._space.frames
        marks = np.zeros((len(artifact), artifact.shape[1] // frames.cell), bool)
        power = energy(self._inside @ coefs[..., : space.screen]).sum(axis=1) / space.screen
        blinking = np.zeros(len(coefs), bool)
        blinking[hops] = blinking[hops - 1] = True
        which = np.flatnonzero((power > TAIL) & widen((power > FOUND) | blinking, 2))
        if not len(which):
            return marks
        inside, outside = self._inside @ coefs[which], self.outside @ coefs[which]
        own = inside - leak(inside, outside) @ outside

        course = leading_course(own)
        field = np.einsum("fck,fk->fc", own, course)
        size = energy(field)
        spectrum = (course * space.scale) ** 2
        off = escaping(leading_course(inside), outside) / size
        like = self._shape.likeness(field @ self._fields.T)
        sharp = spectrum[:, space.bands[3].start :].sum(axis=1) / spectrum.sum(axis=1)
        level = np.maximum(
            np.median(energy(outside[..., : space.screen]), axis=1) / space.screen, 1
        )
        left = size / space.screen / level
        self.debug = which, power[which], left, off, like, sharp, level
        strong = np.zeros(len(coefs), bool)
        strong[which] = (left > FOUND) & (off < OFF_FIELD) & (like > STILL_LIKE) & (sharp < SHARP)
        on = widen(strong, 1)[which] | (blinking[which] & (off < OFF_FIELD * FORCE))
        on |= widen(strong, 2)[which] & (off < OFF_FIELD)
        if not on.any():
            return marks

        coarse = self._coarse
        seen = np.zeros((len(self._inside), (len(coefs) + 1) * coarse.hop))
        coarse.add_back(
            seen, which[on], own[on][..., : len(self._scale)] * self._scale / self._unit
        )
        covered = np.repeat(coarse.cover(which[on], seen), coarse.cell)
        seen[:, covered] = jumps.denoised(seen[:, covered], self._usual, HOLD, self._memory)
        courses = np.zeros((len(seen), artifact.shape[1]))
        which = np.flatnonzero(widen(np.isin(np.arange(len(coefs)), which[on]), 1))
        frames.add_back(courses, which, coarse.forward(seen, which) * self._unit)
        return gated(courses, self._fields, VISIBLE * space.variance, frames.cell, artifact)
