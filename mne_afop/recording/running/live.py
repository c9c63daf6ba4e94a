"""Run a plan on chunks as they arrive, with a fixed delay."""

import numpy as np

from ...algorithms.engine import Detection, Recursive, Result
from ...algorithms.gaps import find_missing, stuck_length
from ..messages import warn
from .plan import Plan, unit_gain

DELAY_SECONDS = 1.0  # all the look-ahead that a windowed engine gets
HOPS = 5  # runs per delay: more leave each run more look-ahead, and cost more
PAST_SECONDS = 4.0  # more context than this no longer changes the result much
DENSE = 32  # channels, above which a run is dear: there is one hop and one second less


class Delay:
    """A delay line that starts out filled with the first sample."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._held: np.ndarray | None = None

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        """Return as many samples as ``chunk`` has, from ``length`` samples earlier."""
        if self._held is None:
            self._held = np.repeat(chunk[:, :1], self._length, axis=1)
        joined = np.hstack([self._held, chunk])
        self._held = joined[:, chunk.shape[1] :].copy()
        return joined[:, : chunk.shape[1]]


class Sliding:
    """Makes a windowed engine causal, at the price of a delay.

    Every hop, the engine runs on the latest seconds, and two hops of its artifact are
    cross-faded into the output. The hops lie on a fixed grid, so chunk sizes do not matter.
    """

    def __init__(self, plan: Plan, margin: int, sfreq: float) -> None:
        self._plan, self._reach = plan, 2 * stuck_length(sfreq)
        self.delay = int(DELAY_SECONDS * sfreq)
        dense = len(plan.usable) > DENSE
        self._hop = self.delay // (HOPS - dense)
        self._length = self.delay + min(margin, int((PAST_SECONDS - dense) * sfreq))
        self._fade = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop)) ** 2
        self._recent = np.empty((len(plan.names), 0))
        self._stuck = np.empty(self._recent.shape, bool)
        self._due = np.zeros((len(plan.usable), 2 * self._hop))  # of this hop and the next
        self._phase = 0

    def process(self, chunk: np.ndarray, stuck: np.ndarray) -> Result:
        """Return the artifact and the detections of the samples that leave the delay now."""
        artifact = np.empty((len(self._due), chunk.shape[1]))
        found: list[Detection] = []
        at = 0
        while at < chunk.shape[1]:
            if self._phase == self._hop:
                found += self._advance(at)
            count = min(self._hop - self._phase, chunk.shape[1] - at)
            artifact[:, at : at + count] = self._due[:, self._phase : self._phase + count]
            self._recent = np.hstack([self._recent, chunk[:, at : at + count]])[:, -self._length :]
            self._stuck = np.hstack([self._stuck, stuck[:, at : at + count]])[:, -self._length :]
            self._phase += count
            at += count
        return Result(artifact, found)

    def _advance(self, at: int) -> list[Detection]:
        hop, self._phase = self._hop, 0
        self._due = np.hstack([self._due[:, hop:], np.zeros_like(self._due[:, hop:])])
        first = self._recent.shape[1] - self.delay
        if first < 0:
            return []
        wanted = slice(first, first + 2 * hop)
        result = self._plan.run(
            np.ascontiguousarray(self._recent), wanted, self._stuck, self._reach
        )
        if result.artifact is not None:
            self._due += result.artifact * self._fade
        return result.moved(at, at, at + 2 * hop).detections


class Live:
    """One plan on a stream.

    Parameters
    ----------
    plan : Plan
        What to run.
    rows : ndarray, shape (n_rows,)
        Where the plan's channels are in each chunk.
    sfreq : float
        Sampling rate in hertz.
    """

    def __init__(self, plan: Plan, rows: np.ndarray, sfreq: float) -> None:
        self.plan, self._rows = plan, rows
        self._run = stuck_length(sfreq)
        self._tail = np.empty((len(rows), 0))
        self._mender = plan.mender(self._run - 1)
        self._opening: np.ndarray | None = self._tail  # the first second, to check its unit
        self._second = round(sfreq)
        self.delay = 0
        if isinstance(plan.engine, Recursive):
            self._state = plan.engine.start()
        else:
            self._sliding = Sliding(plan, plan.engine.margin, sfreq)
            self.delay = self._sliding.delay
        self._late_chunk, self._late_missing = Delay(self.delay), Delay(self.delay)

    def process(self, chunk: np.ndarray) -> tuple[np.ndarray, list[Detection]]:
        """Return the delayed, cleaned chunk, and detections that count from its first sample."""
        plan, data = self.plan, chunk[self._rows]
        context = np.ascontiguousarray(np.hstack([self._tail, data]))
        self._tail = context[:, -self._run :].copy()
        missing = find_missing(context, len(plan.usable), self._run, True)[:, -data.shape[1] :]
        mended = plan.prepare(self._mender, data, missing)
        self._check_unit(mended)
        if isinstance(plan.engine, Recursive):
            result = plan.engine.process(mended, self._state)
        else:
            result = self._sliding.process(mended, missing & np.isfinite(data))
        out = self._late_chunk(chunk)
        result = plan.settle(result, out[self._rows], self._late_missing(missing))
        if result.artifact is not None:
            out[self._rows[: len(plan.usable)]] -= result.artifact
        return out, result.detections

    def _check_unit(self, mended: np.ndarray) -> None:
        if self._opening is None:
            return
        self._opening = np.hstack([self._opening, mended[:, : self._second]])
        if self._opening.shape[1] >= self._second:
            variances = self._opening[: len(self.plan.cov), : self._second].var(axis=1)
            self._opening = None
            if (gain := unit_gain(np.diag(self.plan.cov), variances)) != 1:
                warn(
                    f"The stream is about {1 / gain:g} times the size of the fitted data, so it "
                    "will not be cleaned properly. Convert it to the unit of the fit."
                )
