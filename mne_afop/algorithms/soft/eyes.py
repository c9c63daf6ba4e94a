"""Estimate the eyes' signal around the events that the judgement accepts.

One person's blinks are so alike that their average takes out most of each, and no brain signal.
What is left in the eyes' fields is split into octaves. Each gives up what stands above the brain's
share, but no more than the accepted events can account for: a discharge beside a blink stays.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import ridged, whitener
from . import eye_events, eye_trains, judgement
from .background import RIDGE, Separated, Separator, levelled
from .eye_events import Events, Viewer
from .grid import (
    CELLS,
    SINGLE,
    SLOW,
    SLOW_RATE,
    like,
    octaves,
    placed,
    pooled,
    power,
    ramp,
    smoothed,
    widened,
)
from .repair import Stretches, fade

BEFORE, AFTER = 12 * SLOW, 24 * SLOW  # slow samples around a blink: a high-pass adds troughs
GATE = (10, 20)  # cells before and after an event in which the eyes' signal is estimated
COMPANY = 24  # cells within which one event speaks for the next
AWAKE = 96  # cells from an event within which restless eyes are taken to go on
SPANS = (1, 1, 2, 3, 5, 9, 12)  # cells on either side, over which each octave's power is taken
VARIES = np.array([0.6, 0.35, 0.35])  # share of the average blink by which one differs, by field
LATE, QUICK = 5, 3  # cells by which the lid may be early or late, and the octaves that show it
TURNS = 0.07  # of a blink: how far the eyes may turn aside with it
LEAK = 0.003  # share of a blink's power that shows in the other directions
CLEAR = 3.0  # power against the brain's, at which half of an octave goes
VISIBLE = (0.5, 1.5)  # power of the estimate against the brain's, over which it fades in

# Where each product of two courses is among the distinct ones, by the number of courses.
_PAIRS = {
    1: np.array([[0]]),
    2: np.array([[0, 1], [1, 2]]),
    3: np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]]),
}
_TIMES = np.arange(-BEFORE, AFTER) / SLOW_RATE
# Each form as it roughly looks after a high-pass, drawn a third larger so as to allow for it.
_ROUGH = 1.3 * np.array(
    [
        np.exp(-((_TIMES / 0.08) ** 2) / 2),
        np.tanh(_TIMES / 0.015)
        * np.where(_TIMES < 0, 0.3 * np.exp(_TIMES / 0.2), 0.7 * np.exp(-_TIMES / 0.6)),
        np.exp(-((_TIMES / 0.25) ** 2) / 2),
    ]
)


class EyeModel(NamedTuple):
    """A person's eyes. With ``trust`` at zero it holds anybody's, and can only raise a doubt."""

    fields: np.ndarray  # (n_channels, n_fields), as eye_events.axes_of has them
    trust: np.ndarray  # (3,): the weight of the blinks, and of other events up-down and sideways
    blink_size: float  # of the usual blink; zero if none is known
    ceiling: float  # as Viewer.events has it, for the blinks
    outline: np.ndarray  # (2 * REACH + 1,): its shape
    waves: np.ndarray  # (2, n_fields, BEFORE + AFTER): its courses for each unit of its two sizes
    by_eog: bool  # whether an EOG shows when they move, since the scalp does not
    restless: float  # how far the sideways axis is the eyes' between their clear events too
    lively: float  # as eye_events.liveliness has it
    delta: float  # the usual delta power of the other directions
    noise: np.ndarray  # (10, n_fields, n_fields): the brain in the courses, by form, then by octave


class Found(NamedTuple):
    """The eye events of a block."""

    blinks: np.ndarray  # (n_fields, n_times): the average blink wherever one was accepted
    rest: Separated  # without those
    expected: np.ndarray  # (n_fields, n_times): roughly how large the events can be in the rest
    gate: np.ndarray  # (n_cells,): how far the rest may be taken
    doubts: np.ndarray  # (n_cells,) of bool


def weigh_blinks(events: Events, model: EyeModel) -> np.ndarray:
    """Return the weight of each proposed blink by itself."""
    return judgement.weigh(
        judgement.BLINK,
        *[judgement.CROWDED_BLINK] * (model.ceiling <= eye_events.CEILINGS[1]),
        judgement.LONE_BLINK,
        judgement.ODD_BLINK,
        size=np.abs(events.sizes) / model.blink_size if model.blink_size else 1.0,
        outline=eye_events.outlines(events.shapes) @ model.outline,
        **events.evidence,
    )


def _signs(axis: int, form: int) -> list[judgement.Signs]:
    """Return the tables for events of one form, up and down or else sideways."""
    if eye_events.FORMS[form] is not eye_events.STEP:
        return [judgement.SLOW_EYE]
    besides = {} if axis else judgement.UP_OR_DOWN
    return [judgement.SACCADE | besides, judgement.NEXT_SACCADE | besides]


def blink_sizes(events: Events, weights: np.ndarray) -> np.ndarray:
    """Return the two sizes (2, n) by which the average blink is scaled and stretched."""
    sizes = np.abs(events.sizes) * judgement.share(weights)
    return np.array([sizes, sizes * events.evidence["breadth"]])


def delta_power(others: np.ndarray) -> np.ndarray:
    """Return the power (n_cells,) of slow signals at about 1-4 Hz, over 2 s."""
    cells = pooled(others, SLOW)
    return smoothed(power(smoothed(cells, 1) - smoothed(cells, CELLS // 2)), CELLS)


class Eyes:
    """Finds and estimates eye activity, given the brain's covariance within a basis."""

    def __init__(self, model: EyeModel, cov: np.ndarray, basis: np.ndarray) -> None:
        self.model, self.separator = model, Separator(ridged(cov, RIDGE), model.fields, basis)
        self._axes = eye_events.axes_of(model.noise[0])
        self._octave_noise = model.noise[len(eye_events.FORMS) :]
        self._octave_white = whitener(self._octave_noise)
        self._octave_root = np.linalg.cholesky(self._octave_noise)
        self._white = whitener(self._octave_noise.sum(axis=0))

    def find(self, parts: Separated, drift: np.ndarray) -> Found:
        """Judge the events of levelled and separated signals, given their drift."""
        model, n_times = self.model, drift.shape[1]
        unrest = eye_events.unrest_aside(parts, model.lively)
        viewers = [Viewer(parts, *form, unrest) for form in zip(eye_events.FORMS, model.noise)]
        weights, unmistakable = np.zeros((2, n_times // SLOW))

        trains: dict[tuple[int, bytes], np.ndarray] = {}  # the second round mostly asks the same

        def accept(events: Events, own: np.ndarray, trust: float) -> np.ndarray:
            if not own.any():
                return own
            if trust and (asked := own >= judgement.DOUBT).any():
                if (key := (id(events), asked.tobytes())) not in trains:
                    trains[key] = eye_trains.weigh(parts, events, asked)
                trust = trust * trains[key]
            np.maximum.at(weights, events.times // SLOW, own * trust)
            clear = judgement.weigh(judgement.UNMISTAKABLE, **events.evidence)
            np.maximum.at(unmistakable, events.times // SLOW, own * clear)
            return own * trust

        known = bool(model.blink_size)
        events = viewers[0].events(self._axes[0], parts.courses, int(known), model.ceiling)
        sizes = blink_sizes(
            events, accept(events, weigh_blinks(events, model), model.trust[0] * known)
        )
        blinks = placed(events.times + events.late, sizes, model.waves, BEFORE, n_times)
        # Blinks in close succession raise the level, so it is fitted again without them.
        rest = levelled(parts.courses + like(self.separator.filters, drift) @ drift - blinks)
        expected = blinks * VARIES[: len(blinks), None]
        expected[1:2] += TURNS * blinks[0]

        proposed = [
            (
                axis,
                form,
                viewer.events(
                    mix, rest, ceiling=eye_events.CEILINGS[0] if axis and model.restless else np.inf
                ),
            )
            for axis, mix in enumerate(self._axes[1:])
            for form, viewer in enumerate(viewers)
        ]
        for final in False, True:  # the first round shows which events have company
            company = widened(weights, COMPANY) * final
            for axis, form, events in proposed:
                if not len(events.times):
                    continue
                own = judgement.weigh(
                    *_signs(axis, form), company=company[events.times // SLOW], **events.evidence
                )
                sizes = events.sizes * judgement.share(accept(events, own, model.trust[axis + 1]))
                if final and sizes.any():
                    expected[axis::2] += placed(
                        events.times, sizes[None], _ROUGH[None, None, form], BEFORE, n_times
                    )
        shifted = np.pad(judgement.share(weights), ((GATE[1] - GATE[0]) // 2, 0))
        gate = widened(shifted, sum(GATE) // 2)[: len(weights)]
        doubts = (judgement.doubtful(weights) | (unmistakable > judgement.SURE)) & (gate == 0)
        return Found(
            blinks, parts._replace(courses=rest), expected, gate, widened(doubts, CELLS // 4)
        )

    def estimate(self, found: Found) -> np.ndarray:
        """Return the courses (n_fields, n_times) of the eyes' signal."""
        model, courses = self.model, found.blinks.copy()
        if not found.gate.any():
            return courses
        where = Stretches(found.gate > 0, 2 * CELLS, CELLS)
        trusted = judgement.share(model.trust[[0, 2, 0]])[: len(courses), None]
        where.add(
            courses,
            self._beyond_average(found, where) * trusted * fade(where.taken(found.gate), SLOW),
        )
        if model.restless:
            unrest = widened(delta_power(found.rest.others), CELLS // 2) / model.delta
            awake = smoothed(widened(found.gate, AWAKE), CELLS) * judgement.weigh(
                judgement.CALM_BRAIN, delta=unrest
            )
            whole = smoothed(found.rest.courses[1], 1) + found.blinks[1]
            courses[1] += (whole - courses[1]) * model.restless * fade(awake, SLOW)
        sizes = pooled(power(self._white @ courses), SLOW)
        return courses * fade(widened(ramp(smoothed(sizes, 2), VISIBLE), 3), SLOW)

    def _beyond_average(self, found: Found, where: Stretches) -> np.ndarray:
        """Return the eyes' share of the rest, over some stretches."""
        blinking = smoothed(pooled(found.blinks[0] ** 2, SLOW), 3) / self.model.noise[0, 0, 0]
        unrest = smoothed(found.rest.unrest / (1 + LEAK * blinking), 2).clip(eye_events.QUIETEST)
        both = np.concatenate([found.rest.courses, found.expected], dtype=SINGLE)
        both, count = octaves(where.taken(both)), len(found.expected)
        white, pairs = like(self._octave_white, both) @ both[:, :count], _PAIRS[count]
        opened = np.flatnonzero(where.taken(found.gate))
        sizes = np.empty((pairs.max() + count + 2, len(SPANS), len(opened)), SINGLE)
        products = np.empty((len(sizes), both.shape[2]), SINGLE)
        products[-1] = where.taken(unrest).repeat(SLOW)
        for octave, (own, span) in enumerate(zip(white, SPANS)):
            for row, place in enumerate(pairs.diagonal()):
                np.multiply(own[row], own[row:], out=products[place : place + count - row])
            np.square(both[octave, count:], out=products[-1 - count : -1])
            local = smoothed(pooled(products, SLOW), span)
            if octave < QUICK:
                local[-1 - count : -1 : 2] = widened(local[-1 - count : -1 : 2], LATE)
            sizes[:, octave] = local.take(opened, axis=1)
        gains = self._gains(sizes[pairs], sizes[-1 - count : -1], sizes[-1])
        samples, share = opened * SLOW + np.arange(SLOW)[:, None], np.zeros(white.shape[1:])
        share[:, samples] = np.einsum("ijot,ojst->ist", gains, white.take(samples, axis=2))
        return share

    def _gains(self, seen: np.ndarray, eyes: np.ndarray, brain: np.ndarray) -> np.ndarray:
        """Return the matrices (k, k, n_octaves, n) from the whitened rest to the eyes' share.

        They come from its local covariance, the events' power (k, ...) and the brain's unrest.
        """
        # C^2 / (C^2 + CLEAR^2) of the local covariance C passes a strong direction, and keeps the
        # noise beside it out.
        seen = np.divide(seen, CLEAR * brain, dtype=float)
        above = np.einsum("ij...,jk...->ik...", seen, seen)
        _diagonal(above)[:] += 1
        _diagonal(_sweep(above))[:] += 1
        above = np.einsum("oij,jkot->ikot", like(self._octave_root, brain), like(above, brain))
        total = like(self._octave_noise.transpose(1, 2, 0)[..., None], brain) * brain
        _diagonal(total)[:] += eyes
        allowed = _sweep(total)
        allowed *= -eyes[:, None]
        return np.einsum("ij...,jk...->ik...", allowed, above)


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("ii...->i...", matrices)


def _sweep(matrices: np.ndarray) -> np.ndarray:
    """Turn small positive definite matrices (k, k, ...) into minus their inverses, in place."""
    for pivot in range(len(matrices)):
        head = 1 / matrices[pivot, pivot]
        row = matrices[pivot] * head
        matrices -= matrices[:, pivot, None] * row
        matrices[pivot] = matrices[:, pivot] = row
        matrices[pivot, pivot] = -head
    return matrices
