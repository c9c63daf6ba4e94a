"""Faults of one electrode: a slow or abrupt signal that has no field at its neighbours.

The other channels predict each electrode, and what they leave is its own signal. The reference
counts as one more electrode, whose own signal is alike on all channels.
"""

import numpy as np

from ..layout import Layout
from ..linalg import ridged
from . import judgement
from .background import RIDGE, SLOPES, slopes
from .check import RIM, Source
from .grid import SINGLE, SLOW, TINY, around, energy, median, pooled, resampled, smoothed, widened
from .repair import Stretches, fade

MIN_RANK = 6  # with fewer directions, every focal wave looks like one electrode's
EYES = 3.0  # times a typical variance: what the prediction allows for along the eyes' fields
HOP = 8  # cells between two looks, each at the 1.5 s around
LOOK = 3 * HOP * SLOPES  # samples of the slope signal
NEIGHBOURS = 3
COMPANY = 8  # looks on either side that show the same electrode's field too
FREEDOM = 8.0  # independent samples in a look, for the size of chance
EDGE_SECONDS = 0.008
TAIL = 16  # cells for which a fault is followed from where it was seen
RINGING = (20.0, 50.0)  # power against the background, with which it is followed three times as far
FAST = (2.0, 5.0)  # power against the background, over which its fast part fades in
VISIBLE = (6.0, 15.0)  # power against the background, over which all of it does
QUIETEST = 0.2  # of the fitted power: anything quieter is judged as if it had this much
SLOW_REACH = 2  # cells of the smoother that parts a sway from faster activity


class Electrodes:
    """Finds and estimates faults of single electrodes.

    Parameters
    ----------
    cov : ndarray, shape (n_channels, n_channels)
        The covariance of the brain's slopes.
    eyes : ndarray, shape (n_channels, n_fields)
        The eyes' fields, to which the prediction is made blind.
    basis : ndarray, shape (n_channels, rank)
        The directions that hold signal.
    layout : Layout
    sfreq : float
    """

    def __init__(
        self, cov: np.ndarray, eyes: np.ndarray, basis: np.ndarray, layout: Layout, sfreq: float
    ) -> None:
        cov = ridged(cov, RIDGE) + EYES * np.median(np.diag(cov)) * eyes @ eyes.T
        precision = basis @ np.linalg.inv(basis.T @ cov @ basis) @ basis.T
        fields = layout.derivation
        count = fields.shape[1]
        if not layout.bipolar:
            fields = np.c_[fields, np.ones(len(fields))]
        self.channels = fields != 0
        inside = basis @ (basis.T @ fields)
        # One that the data do not show by itself, such as an average reference, is left.
        self._shown = (energy(inside.T) > 0.3 * energy(fields.T)) & (basis.shape[1] >= MIN_RANK)
        gains = np.sqrt(np.einsum("ce,ce->e", inside, precision @ inside))
        self._fields = inside / np.where(self._shown, gains, np.inf)
        self._filters, self._precision = (
            (self._fields.T @ precision).astype(SINGLE),
            precision.astype(SINGLE),
        )
        self._fields = self._fields.astype(SINGLE)
        self._count = count
        self._heights = np.where(self._shown, 1 / np.maximum(gains, TINY), 0)
        self._to_electrodes = np.linalg.pinv(layout.derivation) if layout.bipolar else None
        closeness = np.nan_to_num(layout.positions @ layout.positions.T, nan=-2) - 4 * np.eye(count)
        self._near = np.argsort(-closeness.round(9), axis=1, kind="stable")[:, :NEIGHBOURS]
        self._placed = np.r_[~np.isnan(layout.positions[:, 0]), False]
        self._lag = max(round(EDGE_SECONDS * sfreq), 1)

    def __call__(self, data: np.ndarray, slow: np.ndarray) -> tuple[list[Source], np.ndarray]:
        """Return each faulty electrode's signal, and the doubts (n_channels, n_cells)."""
        n_cells = slow.shape[1] // SLOW
        doubts = np.zeros((len(data), n_cells), bool)
        if not self._shown.any():
            return [], doubts
        new = smoothed(slopes(slow), 1)
        own = self._filters @ new
        cells = smoothed(pooled(own**2, SLOPES), 4)
        looks = cells.reshape(len(cells), -1, HOP).max(axis=2)
        unrest = median(smoothed(pooled(cells, HOP), 2)[self._shown]).clip(QUIETEST)
        electrode, look = self._candidates(own, looks, unrest)
        if not len(look):
            return [], doubts
        evidence = self._fields_of(new, own, slow, electrode, look)
        evidence["prominence"] = np.sqrt(looks[electrode, look] / unrest[look])
        hopeful = judgement.weigh(judgement.ONE_ELECTRODE, **evidence) >= judgement.DOUBT
        electrode, look = electrode[hopeful], look[hopeful]
        evidence = {name: values[hopeful] for name, values in evidence.items()}
        evidence |= self._courses_of(data, slow, electrode, look)
        weights = np.zeros(looks.shape)
        weights[electrode, look] = np.where(
            electrode < self._count,
            judgement.weigh(judgement.POP, judgement.SWAY, **evidence),
            judgement.weigh(judgement.REFERENCE_POP, judgement.REFERENCE_SWAY, **evidence),
        )
        sources = []
        for index in np.unique(electrode):
            gate = widened(judgement.share(weights[index]).repeat(HOP), TAIL)
            if gate.any():  # a filter rings on after a large fault
                large = np.interp(
                    smoothed(pooled((self._filters[index] @ slow) ** 2, SLOW), HOP), RINGING, (0, 1)
                )
                gate = np.maximum(gate, widened(gate, 2 * TAIL) * widened(large, HOP))
            unsure = judgement.doubtful(weights[index]).repeat(HOP) & (gate == 0)
            doubts[self.channels[:, index]] |= unsure
            if gate.any():
                sources.append(self._source(data, slow, index, gate))
        return sources, doubts

    def _candidates(
        self, own: np.ndarray, looks: np.ndarray, unrest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the electrode that explains each loud look best, and the best one after it."""
        least = judgement.ONE_ELECTRODE["prominence"].no ** 2 * unrest
        look = np.flatnonzero(looks.max(axis=0) > least)
        first = looks[:, look].argmax(axis=0)
        seen = _looked(own, look)
        leaks, course = self._filters @ self._fields[:, first], seen[first, np.arange(len(look))]
        shared = np.einsum("ent,nt->en", seen, course)
        sizes = (energy(seen) - 2 * leaks * shared + leaks**2 * energy(course)) / (LOOK / 4)
        second = sizes.argmax(axis=0)
        both = np.minimum(sizes.max(axis=0), looks[second, look]) > least[look]
        electrode, look = np.r_[first, second[both]], np.r_[look, look[both]]
        order = np.lexsort((look, electrode))
        return electrode[order], look[order]

    def _fields_of(
        self,
        new: np.ndarray,
        own: np.ndarray,
        slow: np.ndarray,
        electrode: np.ndarray,
        look: np.ndarray,
    ) -> dict[str, np.ndarray]:
        """Return how far each candidate's signal shows on the other electrodes."""
        each = np.arange(len(look))
        courses = _looked(own, look)[electrode, each]
        rest = _looked(new, look) - self._fields[:, electrode, None] * courses
        shared, size = np.einsum("cnt,nt->nc", rest, courses), energy(courses)
        flat = rest.reshape(len(rest), -1)
        noise = (
            np.einsum("ct,ct->t", self._precision @ flat, flat).reshape(courses.shape).sum(axis=1)
        )
        stray = np.einsum("nc,nc->n", shared @ self._precision, shared) / size - noise / FREEDOM
        evidence = {"stray": stray / size}

        if self._to_electrodes is not None:
            rest = np.tensordot(self._to_electrodes, rest, 1)
        rest = rest - median(rest)
        heights = self._heights[electrode]
        evidence["size"] = heights * np.sqrt(size / (np.quantile(energy(rest), 0.8, axis=0) + TINY))
        near = rest[self._near[electrode.clip(max=self._count - 1)], each[:, None]].mean(axis=1)
        # A discharge comes again, and its faint field adds up where chance does not.
        sums = np.array([np.einsum("nt,nt->n", near, courses), size, size * energy(near) / FREEDOM])
        totals, places = sums.copy(), electrode * 10**9 + look
        for shift in range(1, COMPANY + 1):
            close = places[shift:] - places[:-shift] <= COMPANY
            totals[:, shift:] += close * sums[:, :-shift]
            totals[:, :-shift] += close * sums[:, shift:]
        beyond = (totals[0] - 1.5 * np.sqrt(totals[2])) / totals[1] / heights
        return evidence | {"neighbours": beyond * self._placed[electrode]}

    def _courses_of(
        self, data: np.ndarray, slow: np.ndarray, electrode: np.ndarray, look: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return how slow and how abrupt each candidate is."""

        def courses(signals: np.ndarray) -> np.ndarray:
            hop = signals.shape[1] // (slow.shape[1] // SLOW) * HOP
            return np.einsum(
                "nc,cnt->nt", self._filters[electrode], around(signals, look * hop, hop, 2 * hop)
            )

        level, fine = courses(slow), courses(data)
        steps = np.abs(fine[:, self._lag :] - fine[:, : -self._lag])
        # Muscle and hum make such steps all the time, and a pop makes one.
        edge = steps.max(axis=1) - 2 * np.quantile(steps, 0.9, axis=1)
        return {
            "slowness": energy(smoothed(level, 6)) / (energy(level) + TINY),
            "edge": edge / (np.ptp(fine, axis=1) + TINY),
        }

    def _source(self, data: np.ndarray, slow: np.ndarray, index: int, gate: np.ndarray) -> Source:
        """Return an electrode's own signal within a gate, where it stands above its background."""
        where, cell = Stretches(gate > 0, RIM), data.shape[1] // len(gate)
        fine, level = (self._filters[index] @ where.taken(part) for part in (data, slow))
        reach = SLOW_REACH * SLOW
        low, drifting = resampled(
            smoothed(np.array([level, *resampled(fine[None], cell, SLOW)]), reach), SLOW, cell
        )
        course = low + _where_above(fine - drifting, FAST, 1, cell)
        course = _where_above(course, VISIBLE, 2, cell) * fade(where.taken(gate), cell)
        return Source(where, self._fields[:, index, None], course[None], self.channels[:, index])


def _where_above(
    course: np.ndarray, powers: tuple[float, float], rim: int, cell: int
) -> np.ndarray:
    """Return a course that fades in as its power passes between two values."""
    sizes = smoothed(pooled(course**2, cell), 1)
    return course * fade(widened(np.interp(sizes, powers, (0, 1)), rim), cell)


def _looked(signals: np.ndarray, look: np.ndarray) -> np.ndarray:
    """Return slope signals (n, n_times) around some looks, tapered, as (n, n_looks, LOOK)."""
    taper = np.sin(np.pi * (np.arange(LOOK) + 0.5) / LOOK)
    return around(signals, look * HOP * SLOPES, LOOK // 3, 2 * LOOK // 3) * taper
