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
from .grid import (
    SINGLE,
    SLOW,
    TINY,
    around,
    energy,
    largest,
    like,
    median,
    pooled,
    quantile,
    ramp,
    resampled,
    smoothed,
    widened,
)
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
AT_ONCE = 8  # electrodes whose faults, at different times, are worked on together
SLOW_REACH = 2  # cells of the smoother that parts a sway from faster activity
_TAPER = np.sin(np.pi * (np.arange(LOOK) + 0.5) / LOOK).astype(SINGLE)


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
        """Return the faulty electrodes' signals, and the doubts (n_channels, n_cells)."""
        n_cells = slow.shape[1] // SLOW
        doubts = np.zeros((len(data), n_cells), bool)
        if not self._shown.any():
            return [], doubts
        new = smoothed(slopes(slow), 1)
        own = self._filters @ new
        cells = smoothed(pooled(own**2, SLOPES), 4)
        looks = largest(cells, HOP)
        unrest = median(smoothed(pooled(cells, HOP), 2)[self._shown]).clip(QUIETEST)
        electrode, look = self._candidates(own, looks, unrest)
        if not len(look):
            return [], doubts
        prominence = np.sqrt(looks[electrode, look] / unrest[look])
        hopeful, evidence = self._fields_of(new, own, electrode, look, prominence)
        if not len(hopeful):
            return [], doubts
        electrode, look = electrode[hopeful], look[hopeful]
        evidence |= self._courses_of(data, slow, electrode, look)
        named, row = np.unique(electrode, return_inverse=True)
        weights = np.zeros((len(named), looks.shape[1]), SINGLE)
        weights[row, look] = np.where(
            electrode < self._count,
            judgement.weigh(judgement.POP, judgement.SWAY, **evidence),
            judgement.weigh(judgement.REFERENCE_POP, judgement.REFERENCE_SWAY, **evidence),
        )
        gates = widened(judgement.share(weights), TAIL // HOP)
        faulty = gates.any(axis=1)
        further = widened(gates[faulty], 2 * TAIL // HOP).repeat(HOP, axis=1)
        gates, sources = gates.repeat(HOP, axis=1), []
        if faulty.any():  # a filter rings on after a large fault
            level = self._filters[named[faulty]] @ slow
            large = widened(smoothed(pooled(level**2, SLOW), HOP), HOP)
            gates[faulty] = np.maximum(gates[faulty], further * ramp(large, RINGING))
            sources = [
                self._source(data, level[some], named[faulty][some], gates[faulty][some])
                for some in _turns(gates[faulty] > 0)
            ]
        for index, unsure in zip(named, judgement.doubtful(weights).repeat(HOP, 1) & (gates == 0)):
            if unsure.any():
                doubts[self.channels[:, index]] |= unsure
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
        electrode: np.ndarray,
        look: np.ndarray,
        prominence: np.ndarray,
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return the candidates that may be one electrode's alone, and their measurements."""
        courses = _looked(own, look)[electrode, np.arange(len(look))]
        rest = _looked(new, look)
        rest -= self._fields[:, electrode, None] * courses
        shared, size = np.matvec(rest.swapaxes(0, 1), courses), energy(courses).astype(float)
        flat = rest.reshape(len(rest), -1)
        noise = np.einsum("ct,ct->t", self._precision @ flat, flat).reshape(courses.shape)
        shared = shared.astype(float)
        stray = np.vecdot(shared @ self._precision, shared) / size - noise.sum(axis=1) / FREEDOM
        evidence = {"stray": stray / size, "prominence": prominence}

        # The other signs are dear, and matter only where these two leave a chance.
        signs = {name: judgement.ONE_ELECTRODE[name] for name in evidence}
        places = electrode * 10**9 + look
        left = places[judgement.weigh(signs, **evidence) >= judgement.DOUBT]
        firsts, lasts = np.searchsorted(left, [places - COMPANY, places + COMPANY + 1])
        if not len(kept := np.flatnonzero(lasts > firsts)):
            return kept, {}
        evidence = {name: values[kept] for name, values in evidence.items()}
        evidence |= self._sizes_of(rest[:, kept], courses[kept], electrode[kept], places[kept])
        hopeful = judgement.weigh(judgement.ONE_ELECTRODE, **evidence) >= judgement.DOUBT
        return kept[hopeful], {name: values[hopeful] for name, values in evidence.items()}

    def _sizes_of(
        self, rest: np.ndarray, courses: np.ndarray, electrode: np.ndarray, places: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return the size of some candidates against the rest, and what their neighbours show."""
        if self._to_electrodes is not None:
            rest = np.tensordot(self._to_electrodes, rest, 1)
        rest = rest - median(rest)
        heights, size = self._heights[electrode], energy(courses).astype(float)
        others = quantile(energy(rest).T, 0.8) + TINY
        each = np.arange(len(places))[:, None]
        near = rest[self._near[electrode.clip(max=self._count - 1)], each].mean(1, dtype=float)
        # A discharge comes again, and its faint field adds up where chance does not.
        sums = np.array([np.vecdot(near, courses), size, size * energy(near) / FREEDOM])
        totals = sums.copy()
        for shift in range(1, COMPANY + 1):
            close = places[shift:] - places[:-shift] <= COMPANY
            totals[:, shift:] += close * sums[:, :-shift]
            totals[:, :-shift] += close * sums[:, shift:]
        beyond = (totals[0] - 1.5 * np.sqrt(totals[2])) / totals[1] / heights
        return {
            "size": heights * np.sqrt(size / others),
            "neighbours": beyond * self._placed[electrode],
        }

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
        edge = steps.max(axis=1) - 2 * quantile(steps, 0.9)
        return {
            "slowness": energy(smoothed(level, 6)) / (energy(level) + TINY),
            "edge": edge / (np.ptp(fine, axis=1) + TINY),
        }

    def _source(
        self, data: np.ndarray, levels: np.ndarray, electrodes: np.ndarray, gates: np.ndarray
    ) -> Source:
        """Return some electrodes' own signals within gates, where they stand above the background.

        ``levels`` has those signals at the slow rate.
        """
        where, cell = Stretches(gates.max(axis=0) > 0, RIM), data.shape[1] // gates.shape[1]
        gates = like(where.taken(gates), data)
        nearest = like(widened(gates > 0, RIM), data)  # so that all make one course

        def joined(signals: np.ndarray) -> np.ndarray:
            by_cell = signals.reshape(*nearest.shape, -1)
            return np.einsum("ect,ec->ct", by_cell, nearest).reshape(1, -1)

        fine = joined(self._filters[electrodes] @ where.taken(data))
        both = np.concatenate([joined(where.taken(levels)), resampled(fine, cell, SLOW)])
        low, drifting = resampled(smoothed(both, SLOW_REACH * SLOW), SLOW, cell)
        course = _where_above(low + _where_above(fine - drifting, FAST, 1, cell), VISIBLE, 2, cell)
        courses = course * fade(gates, cell)
        return Source(where, self._fields[:, electrodes], courses, self.channels[:, electrodes])


def _turns(opened: np.ndarray) -> list[list[int]]:
    """Deal the rows of a mask (n, n_cells) out to turns. Rows near in time keep their order."""
    wide = widened(largest(opened, HOP), RIM // HOP).astype(SINGLE)
    meet, turns = wide @ wide.T > 0, list[list[int]]()
    for row in range(len(opened)):
        after = max((at + 1 for at, turn in enumerate(turns) if meet[row, turn].any()), default=0)
        if free := [turn for turn in turns[after:] if len(turn) < AT_ONCE]:
            free[0].append(row)
        else:
            turns.append([row])
    return turns


def _where_above(
    course: np.ndarray, powers: tuple[float, float], rim: int, cell: int
) -> np.ndarray:
    """Return a course that fades in as its power passes between two values."""
    sizes = smoothed(pooled(course**2, cell), 1)
    return course * fade(widened(ramp(sizes, powers), rim), cell)


def _looked(signals: np.ndarray, look: np.ndarray) -> np.ndarray:
    """Return slope signals (n, n_times) around some looks, tapered, as (n, n_looks, LOOK)."""
    seen = around(signals, look * HOP * SLOPES, LOOK // 3, 2 * LOOK // 3)
    seen *= _TAPER
    return seen
