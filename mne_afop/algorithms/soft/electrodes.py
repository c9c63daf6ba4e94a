"""Electrodes: a slow or abrupt signal that has no field at all at the neighbours."""

import numpy as np

from .background import pooled
from .frames import energy, widen
from .projection import escaping, leading_course, leak, shrink
from .slow import Space, gated

MIN_RANK = 6  # with fewer directions, every focal wave looks like one electrode's
FOUND = 20.0  # slow power of one electrode, against its background, that starts an event
TAIL = 4.0  # and that carries it on
RIVALS = 2  # electrodes examined in each frame
OFF_FIELD = 0.015  # share of an event's energy that may show on other electrodes
SLOW_SHARE = 0.5  # of an event's energy, below 3 Hz: a step has more, a spike less
NOISE = 1.5  # power against the background at which half of a band is taken
VISIBLE = 1.5  # power of the estimate against the background, below which a cell is left alone
HIGH_NOISE = 0.1  # of the background's variance: the edge of a pop has more above the slow bands


class Stage:
    """Finds and estimates faults of single electrodes, in the directions that the eyes leave."""

    def __init__(self, derivation: np.ndarray, space: Space, outside: np.ndarray) -> None:
        self._space, self._outside = space, outside
        whitened = space.white @ derivation
        seen = outside @ whitened
        sizes = np.sqrt(energy(seen.T))
        # An electrode that the data do not show by itself, as when it was interpolated, is left.
        self._electrodes = np.flatnonzero(sizes > 0.05 * np.median(sizes))
        self._filters = (seen / np.maximum(sizes, np.finfo(float).tiny)).T[self._electrodes]
        self._whitened = (whitened[:, self._electrodes] / sizes[self._electrodes]).T
        self._channels = derivation.T[self._electrodes] != 0

    def __call__(self, data: np.ndarray, coefs: np.ndarray, artifact: np.ndarray) -> np.ndarray:
        """Move the faults from whitened frames to ``artifact``; return where they are."""
        space, frames = self._space, self._space.frames
        marks = np.zeros((len(artifact), artifact.shape[1] // frames.cell), bool)
        if len(self._outside) < 3 or coefs.shape[1] < MIN_RANK:
            return marks
        filters = self._filters @ self._outside
        power = energy(filters @ coefs[..., : space.screen]) / space.screen
        rivals = np.partition(power, -RIVALS, axis=1)[:, -RIVALS, None]
        which, electrode = np.nonzero((power > FOUND) & (power >= rivals))
        if not len(which):
            return marks
        inside, outside = self._split(coefs[which], electrode)
        course = leading_course(inside)
        size = energy(inside[:, 0])
        spectrum = (course * space.scale) ** 2
        off = escaping(course, outside) / size
        slow = spectrum[:, space.bands[0]].sum(axis=1) / spectrum.sum(axis=1)
        level = np.maximum(
            np.median(energy(outside[..., : space.screen]), axis=1) / space.screen, 1
        )
        self.debug = which, electrode, power[which, electrode], off, slow, level
        strong = np.zeros(power.T.shape, bool)
        strong[electrode, which] = (
            (off < OFF_FIELD) & (slow > SLOW_SHARE) & (power[which, electrode] > FOUND * level)
        )
        on = widen(strong, 1) | (widen(strong, 2) & (power.T > TAIL))
        for index in np.flatnonzero(on.any(axis=1)):
            which = np.flatnonzero(on[index])
            marks[self._channels[index]] |= self._repair(index, which, data, coefs, artifact)
        return marks

    def _split(self, coefs: np.ndarray, electrode: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        seen, filters = self._outside @ coefs, self._filters[electrode]
        inside = filters[:, None] @ seen
        return inside, seen - filters[..., None] * inside

    def _repair(
        self,
        index: int,
        which: np.ndarray,
        data: np.ndarray,
        coefs: np.ndarray,
        artifact: np.ndarray,
    ) -> np.ndarray:
        space, frames = self._space, self._space.frames
        inside, outside = self._split(coefs[which], np.full(len(which), index))
        own = shrink(inside - leak(inside, outside) @ outside, space.bands, NOISE)
        coefs[which] -= self._whitened[index, :, None] * own
        spatial = self._filters[index] @ self._outside @ space.white
        whole = (spatial @ frames.forward(data, which))[:, None]
        high = energy(whole[..., len(space.scale) :]) ** 2
        whole *= (high / (high + (HIGH_NOISE * space.variance) ** 2))[..., None]
        whole[..., : len(space.scale)] = own * space.scale
        course = np.zeros((1, data.shape[1]))
        frames.add_back(course, which, whole)
        field = space.colour @ self._whitened[index, :, None]
        return gated(course, field, VISIBLE * space.variance, frames.cell, artifact).any(axis=0)
