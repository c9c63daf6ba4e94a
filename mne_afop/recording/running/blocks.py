"""Run a plan over a recording, block by block, in bounded memory."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from copy import deepcopy
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ...algorithms.engine import Result, Windowed
from ...algorithms.gaps import Mender, find_missing, stuck_length
from ..source import Source, Span
from .plan import Plan

BLOCK_VALUES = 1_000_000  # 8 MB: margins cost little, and a block's work stays near the cache
MARGINS = (2, 24)  # the least that a block is long, and what makes its two margins cheap
MOST_VALUES = 12 * BLOCK_VALUES  # up to which a block with its margins grows for that
# A recursive engine's state is kept at this many blocks, or at KEPT_ROWS over the number of
# channels if that is more. A read elsewhere replays the blocks since the last one.
KEPT_STATES = 128
KEPT_ROWS = 8192
RECENT_STATES = 4  # so that reading on from a block replays nothing


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager:
    """Return a context without BLAS's threads, which only slow small matrices down."""
    return _thread_pools().limit(limits=1, user_api="blas")


class Block(NamedTuple):
    """Samples ``start:stop`` of the timeline, within a continuous span."""

    start: int
    stop: int
    span: Span


def _length(n_channels: int, margin: int) -> int:
    """Return the most samples of a block."""
    affordable = min(MOST_VALUES // n_channels - 2 * margin, MARGINS[1] * margin)
    return max(BLOCK_VALUES // n_channels, affordable, MARGINS[0] * margin, 1)


def _blocks(span: Span, longest: int, step: int) -> list[Block]:
    """Cut a span on its grid into blocks of one length. A long one gives pairs, for two threads."""
    n_times = span[1] - span[0]
    count = 2 * -(-n_times // (2 * longest)) if n_times > longest / 2 else 1
    length = max(-(-n_times // (count * step)), 1) * step
    return [Block(start, min(start + length, span[1]), span) for start in range(*span, length)]


class Outcome(NamedTuple):
    """A block's input, its missing samples, and its result with times on the timeline."""

    block: Block
    data: np.ndarray
    missing: np.ndarray
    result: Result
    whole: np.ndarray | None = None  # all channels of the recording, if they were asked for


class Runner:
    """Computes any block of a recording, to the same result wherever the blocks are cut.

    If ``itemised``, each result also has the artifact of each kind, where the engine can tell.
    """

    def __init__(self, source: Source, plan: Plan, itemised: bool = False) -> None:
        self.source, self.plan, self._itemised = source, plan, itemised
        self.rows = source.rows(plan.names)
        engine = plan.engine
        step, margin = (engine.step, engine.margin) if isinstance(engine, Windowed) else (1, 0)
        self._run = stuck_length(source.sfreq)
        self._margin = -(-(margin + self._run) // step) * step
        length = _length(source.info["nchan"], self._margin)
        self.blocks = [block for span in source.spans for block in _blocks(span, length, step)]
        self.n_times = sum(stop - start for start, stop in source.spans)
        self.untouched: set[Block] = set()  # blocks in which a sweep found nothing to subtract
        stride = -(-len(self.blocks) // max(KEPT_STATES, KEPT_ROWS // len(self.rows)))
        self._kept = {block.start for block in self.blocks[::stride]}
        self._states: dict[int, tuple[Mender, Any]] = {}  # by the sample that comes next
        self._recent: dict[int, tuple[Mender, Any]] = {}

    def sweep(self, n_jobs: int = 1, whole: bool = False) -> Iterator[Outcome]:
        """Yield every block's outcome in order, computing up to ``n_jobs`` at once."""
        for outcome in self._outcomes(n_jobs, whole):
            if outcome.result.artifact is None:
                self.untouched.add(outcome.block)
            yield outcome

    def _outcomes(self, n_jobs: int, whole: bool) -> Iterator[Outcome]:
        if n_jobs == 1 or not isinstance(self.plan.engine, Windowed):
            yield from (self.compute(block, whole) for block in self.blocks)
            return
        with ThreadPoolExecutor(n_jobs) as pool:
            pending: deque[Future[Outcome]] = deque()
            for block in self.blocks:  # reading stays in this thread: MNE's readers expect one
                pending.append(pool.submit(self._process, block, *self._read(block, whole)))
                if len(pending) > n_jobs:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def compute(self, block: Block, whole: bool = False) -> Outcome:
        """Return one block's outcome, with all channels of the recording if ``whole``."""
        return self._process(block, *self._read(block, whole))

    def _read(self, block: Block, whole: bool) -> tuple[np.ndarray, int, np.ndarray | None]:
        first = max(block.start - self._margin, block.span[0])
        last = min(block.stop + self._margin, block.span[1])
        if not whole:
            return self.source.read(self.rows, first, last), first, None
        data = self.source.read(None, first, last)
        return data[self.rows], first, data[:, block.start - first : block.stop - first]

    def _process(
        self, block: Block, data: np.ndarray, first: int, whole: np.ndarray | None
    ) -> Outcome:
        plan, engine = self.plan, self.plan.engine
        missing = find_missing(data, len(plan.usable), self._run, False)
        core = slice(block.start - first, block.stop - first)
        if isinstance(engine, Windowed):
            mended = plan.prepare(plan.mender(self._run - 1), data, missing)
            stuck = missing & np.isfinite(data) if missing.any() else missing
            result = plan.run(mended, core, stuck, 2 * self._run, self._itemised)
        else:
            fresh = block.start == block.span[0]
            mender, state = (
                (plan.mender(self._run - 1), engine.start()) if fresh else self._carried(block)
            )
            result = engine.process(plan.prepare(mender, data[:, core], missing[:, core]), state)
            if block.stop < block.span[1]:
                recent = [*self._recent.items(), (block.stop, (mender, state))]
                self._recent = dict(recent[-RECENT_STATES:])
                if block.stop in self._kept:
                    self._states[block.stop] = mender, state
        result = plan.settle(result, data[:, core], missing[:, core])
        result = result.moved(block.start, *block.span)
        return Outcome(block, data[:, core], missing[:, core], result, whole)

    def _carried(self, block: Block) -> tuple[Mender, Any]:
        """Return a copy of the state at the start of a block, replaying earlier ones if need be."""
        while (state := self._recent.get(block.start) or self._states.get(block.start)) is None:
            known = [at for at in (*self._recent, *self._states) if at < block.start]
            since = max([block.span[0], *known])
            for earlier in self.blocks:
                if since <= earlier.start < block.start:
                    self.compute(earlier)
        return deepcopy(state)
