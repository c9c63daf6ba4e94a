"""Electrodes: a slow or abrupt signal that has no field at all at the neighbours."""

import numpy as np

from .frames import energy, leading_course, widen
from .projection import escaping, unrest, without_brain
from .slow import Space, gated, stretches

MIN_RANK = 6  # with fewer directions, every focal wave looks like one electrode's
FOUND = 30.0  # one electrode's energy, against its slow background's, that starts an event
TAIL = 4.0  # slow power that carries it on
RIVALS = 2  # electrodes examined in each frame
OFF_FIELD = 0.015  # share of an event's energy that may show on other electrodes
SLOW_SHARE = 0.45  # of an event's energy, below 3 Hz: a step has more, a spike less
NOISE = 1.5  # power against the background at which half of a band is taken
VISIBLE = 1.5  # power of the estimate against the background, below which a cell is left alone
HIGH_NOISE = 0.1  # of the background's variance: the edge of a pop has more above the slow bands


def _faded(coefs: np.ndarray, noise: float) -> np.ndarray:
    """Return coefficients faded out as their energy sinks to ``noise``."""
    ratio = (energy(coefs)[..., None] / noise) ** 2
    return coefs * ratio / (1 + ratio)


class ElectrodeStage:
    """Finds and estimates faults of single electrodes, in the directions that the eyes leave."""

    def __init__(self, derivation: np.ndarray, space: Space, outside: np.ndarray) -> None:
        self._space, self._outside = space, outside
        whitened = space.white @ derivation
        sizes = np.sqrt(energy((outside @ whitened).T))
        # An electrode that the data do not show by itself, such as an unused one, is left.
        shown = sizes > 0.05 * np.median(sizes)
        self._whitened = (whitened[:, shown] / sizes[shown]).T
        self._filters = self._whitened @ outside.T
        self._channels = derivation.T[shown] != 0

    def __call__(self, data: np.ndarray, coefs: np.ndarray, artifact: np.ndarray) -> np.ndarray:
        """Move faults from ``coefs`` to ``artifact``; return where, as (n_channels, n_cells)."""
        space = self._space
        marks = np.zeros((len(artifact), artifact.shape[1] // space.frames.cell), bool)
        if coefs.shape[1] < MIN_RANK:
            return marks
        power = energy(self._filters @ self._outside @ coefs[..., : space.screen]) / space.screen
        rivals = np.partition(power, -RIVALS, axis=1)[:, -RIVALS, None]
        which, electrode = np.nonzero((power > FOUND / 2) & (power >= rivals))
        if not len(which):
            return marks
        inside, outside = self._split(coefs[which], electrode)
        course = leading_course(inside)
        size = energy(inside[:, 0]) - inside.shape[2]  # less the background's share
        spectrum = (course * space.scale) ** 2
        sure = np.zeros(power.T.shape, bool)
        sure[electrode, which] = (
            (escaping(course, outside) < OFF_FIELD * size)
            & (spectrum[:, space.bands[0]].sum(axis=1) > SLOW_SHARE * spectrum.sum(axis=1))
            & (size > FOUND * space.screen * unrest(outside[..., : space.screen]))
        )
        on = widen(sure, 1) | (widen(sure, 2) & (power.T > TAIL))
        # Two faults at once would each be taken, in part, twice: the larger goes first.
        larger = np.where(on, power.T, 0).argmax(axis=0) == np.arange(len(on))[:, None]
        electrode, which = np.nonzero(on)
        faults = np.empty((len(which), 1, len(space.frames.freqs)))
        for turn in larger[electrode, which], ~larger[electrode, which]:
            faults[turn] = self._take(which[turn], electrode[turn], data, coefs)
        for index in np.unique(electrode):
            places, cells = stretches(on[index])
            course = np.zeros((1, len(cells) * space.frames.cell))
            space.frames.add_back(course, places, faults[electrode == index])
            field = space.colour @ self._whitened[index, :, None]
            changed = gated(course, cells, field, VISIBLE * space.variance, artifact).any(axis=0)
            marks[np.ix_(self._channels[index], cells[changed])] = True
        return marks

    def _split(self, coefs: np.ndarray, electrode: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        seen, filters = self._outside @ coefs, self._filters[electrode]
        inside = filters[:, None] @ seen
        return inside, seen - filters[..., None] * inside

    def _take(
        self, which: np.ndarray, electrode: np.ndarray, data: np.ndarray, coefs: np.ndarray
    ) -> np.ndarray:
        """Take electrodes' faults out of frames of ``coefs``, and return them in all bands."""
        space = self._space
        own = without_brain(*self._split(coefs[which], electrode))
        for band in space.bands:
            own[..., band] = _faded(own[..., band], NOISE * (band.stop - band.start))
        np.subtract.at(coefs, which, self._whitened[electrode, :, None] * own)
        weights = self._filters[electrode] @ self._outside @ space.white
        high = weights[:, None] @ space.frames.forward(data, which)[..., len(space.scale) :]
        return np.concatenate([own * space.scale, _faded(high, HIGH_NOISE * space.variance)], 2)
