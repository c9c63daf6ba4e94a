"""Run one or several potatoes on a signal, and say where in a window the artifact is, and what."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from ..engine import Detection, Recursive, Result
from ..layout import Layout
from . import members
from .members import MUSCLES, Member, band_filter, frontal, step_covariances
from .potato import Pace, fresh_state, judge

BAD = "BAD_potato"
LOUD = 4.0  # times the reference's power: a step above this holds some of the artifact
PEAK_SHARE = 0.1  # of an artifact's peak power: less is the filter's echo of it
PEAK_SECONDS = 2.0  # time constant with which that peak is forgotten
LONE = 0.8  # share of an artifact's power on one electrode that makes it that electrode's
FRONTAL = 0.7  # share on the frontal channels that makes a slow artifact ocular
MAX_VALUES = 500_000  # in the covariances that are held at once


@njit(cache=True, nogil=True)
def slide(steps: np.ndarray, span: int, loading: np.ndarray) -> np.ndarray:
    """Return the mean (n, k, k) of every ``span`` steps in a row, plus ``loading`` (n,) times I."""
    k = steps.shape[1]
    flat = steps.reshape(len(steps), k * k)
    covs = np.zeros((len(loading), k * k))
    for t in range(len(covs)):
        for back in range(span):
            for i in range(k * k):
                covs[t, i] += flat[t + back, i] * (1 / span)
        for i in range(k):
            covs[t, i * (k + 1)] += loading[t]
    return covs.reshape(len(covs), k, k)


class Verdicts(NamedTuple):
    """What :func:`judge` says of n windows, with the covariances (n + span - 1, k, k) of steps."""

    scores: np.ndarray
    extremes: np.ndarray
    loudest: np.ndarray
    steps: np.ndarray


class Watch:
    """One member on one continuous span."""

    def __init__(self, member: Member, sfreq: float, step: int, span: int) -> None:
        self._rows, self._basis, self._step, self._span = member.rows, member.basis, step, span
        self._filter = band_filter(member.band, sfreq)
        self._recent = np.zeros((len(member.basis), (span - 1) * step))
        self._potato = fresh_state(member.reference)

    def __call__(self, block: np.ndarray, lacking: np.ndarray, pace: Pace) -> Verdicts:
        """Judge the windows that end with each step of a block of whole steps."""
        signals = np.hstack([self._recent, self._basis @ self._filter(block[self._rows])])
        self._recent = signals[:, block.shape[1] :].copy()
        steps = step_covariances(signals, self._step)
        covs = slide(steps, self._span, members.LOADING * (1 - lacking))
        return Verdicts(*judge(covs, lacking, *self._potato, pace), steps)


@dataclass
class State:
    """Where a field is in its span."""

    watches: list[Watch]
    peaks: np.ndarray  # per member, the log of its last artifact's power, as of step 0
    waiting: np.ndarray | None = None  # samples of an unfinished step
    n_steps: int = 0


class Field(Recursive):
    """Gives a verdict after every step, on the window that ends there.

    Parameters
    ----------
    fitted : list of Member
        The potatoes. A window is an outlier if it is one to any of them.
    kinds : list of str
        The kinds of member, in the order of the trace's columns. With one, no kind is named.
    layout : Layout
        Where the channels are.
    sfreq : float
        Sampling rate in hertz.
    step, span : int
        Samples in a step, and steps in a window.
    pace : Pace
        The potatoes' settings.

    Attributes
    ----------
    epoch_length : int
        Samples in every span, if known. The first step is then cut short instead of the last, so
        that the last samples get a verdict too.
    """

    epoch_length = 0

    def __init__(
        self,
        fitted: list[Member],
        kinds: list[str],
        layout: Layout,
        sfreq: float,
        step: int,
        span: int,
        pace: Pace,
    ) -> None:
        self._members, self._kinds, self._pace = fitted, kinds, pace
        self._sfreq, self._step, self._span = sfreq, step, span
        self._derivation, self._frontal = layout.derivation, frontal(layout)
        self._fields = [np.linalg.pinv(member.basis) for member in fitted]

    def start(self) -> State:
        """Return the state at the start of a span: the fitted potatoes, and no past."""
        watches = [Watch(member, self._sfreq, self._step, self._span) for member in self._members]
        return State(watches, np.full(len(watches), -np.inf))

    def process(self, block: np.ndarray, state: State) -> Result:
        """Judge every window that the next samples complete."""
        if state.waiting is None:
            state.waiting = np.repeat(block[:, :1], -self.epoch_length % self._step, axis=1)
        data = np.hstack([state.waiting, block])
        origin = block.shape[1] - data.shape[1] - state.n_steps * self._step  # of step 0
        count, first = data.shape[1] // self._step, state.n_steps
        state.waiting = data[:, count * self._step :].copy()
        batch = max(MAX_VALUES // sum(len(member.basis) ** 2 for member in self._members), 1)
        scores, found = np.full((count, len(self._kinds)), np.nan), []
        for start in range(0, count, batch):
            part = data[:, start * self._step : min(start + batch, count) * self._step]
            found += self._judge(part, state, scores[start : start + batch])
        found = [
            item._replace(
                start=origin + item.start * self._step, stop=origin + item.stop * self._step
            )
            for item in found
        ]
        ends = origin + (first + 1 + np.arange(count)) * self._step - 1
        return Result(None, found, (ends, scores))

    def _judge(self, part: np.ndarray, state: State, scores: np.ndarray) -> list[Detection]:
        """Fill in the scores of whole steps, and return detections that count in steps."""
        first = state.n_steps
        state.n_steps += len(scores)
        lacking = np.maximum(1 - (first + 1 + np.arange(len(scores))) / self._span, 0)
        verdicts = [watch(part, lacking, self._pace) for watch in state.watches]
        for member, verdict in zip(self._members, verdicts):
            column = scores[:, self._kinds.index(member.kind)]
            np.fmax(column, verdict.scores, out=column)
        # Of the members that object to a window, the one with the largest excess speaks.
        excess = np.array(
            [
                np.where(v.scores >= self._pace.threshold, v.extremes[:, 1], -np.inf)
                for v in verdicts
            ]
        )
        found = []
        for t in np.flatnonzero(np.isfinite(excess).any(axis=0)).tolist():
            which = int(excess[:, t].argmax())
            found += self._locate(which, verdicts[which], t, first + t + 1, state)
        return found

    def _locate(
        self, which: int, verdict: Verdicts, t: int, stop: int, state: State
    ) -> list[Detection]:
        """Return the steps that make window ``t``, which ends at step ``stop``, an outlier."""
        start = stop - self._span
        mixed = verdict.steps[t : t + self._span] @ verdict.loudest[t]
        power = mixed @ verdict.loudest[t]
        lowest, highest = verdict.extremes[t]
        if -lowest > highest or power.max() <= LOUD:  # a loss of signal, or a diffuse change
            return [Detection(BAD, max(start, 0), stop)]
        age = stop * self._step / (self._sfreq * PEAK_SECONDS)
        state.peaks[which] = max(state.peaks[which], np.log(power.max()) + age)
        limit = max(LOUD, PEAK_SHARE * np.exp(state.peaks[which] - age))
        if not len(loud := np.flatnonzero(power > limit)):
            return []
        name, rows = (
            self._name(which, mixed[loud].sum(axis=0)) if len(self._kinds) > 1 else (BAD, ())
        )
        return [Detection(name, start + int(loud[0]), start + int(loud[-1]) + 1, rows)]

    def _name(self, which: int, pattern: np.ndarray) -> tuple[str, tuple[int, ...]]:
        """Return the description and rows of an artifact, from its pattern in a member's basis."""
        member = self._members[which]
        if member.kind == MUSCLES:
            return f"{BAD}/muscle", ()
        field = self._fields[which] @ pattern
        field /= np.linalg.norm(field)
        electrodes = self._derivation[member.rows]
        shares = (field @ electrodes) ** 2 / np.maximum((electrodes**2).sum(axis=0), 1)
        if len(field) > 2 and shares.max() > LONE:
            return f"{BAD}/electrode", tuple(
                member.rows[electrodes[:, shares.argmax()] != 0].tolist()
            )
        if (field[self._frontal[member.rows]] ** 2).sum() > FRONTAL:
            return f"{BAD}/ocular", ()
        return BAD, ()
