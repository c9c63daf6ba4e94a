"""Run a plan over a recording, block by block, in bounded memory."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.engine import Result, Windowed
from ..algorithms.gaps import Mender, find_missing, stuck_length
from .plan import Plan
from .source import Source, Span

BLOCK_VALUES = 1_000_000  # 8 MB: margins cost little, and a block's work stays near the cache
MIN_MARGINS = 6  # a block is at least this many margins long, however many channels it has


class Block(NamedTuple):
    """Samples ``start:stop`` of the timeline, within a continuous span."""

    start: int
    stop: int
    span: Span


class Outcome(NamedTuple):
    """A block's input, its missing samples, and its result with times on the timeline."""

    block: Block
    data: np.ndarray
    missing: np.ndarray
    result: Result


class Runner:
    """Computes any block of a recording, to the same result wherever the blocks are cut."""

    def __init__(self, source: Source, plan: Plan) -> None:
        self.source, self.plan = source, plan
        self.rows = source.rows(plan.names)
        engine = plan.engine
        step, margin = (engine.step, engine.margin) if isinstance(engine, Windowed) else (1, 0)
        self._run = stuck_length(source.sfreq)
        self._margin = -(-(margin + self._run) // step) * step
        length = max(BLOCK_VALUES // source.info["nchan"], MIN_MARGINS * self._margin)
        length = -(-length // step) * step
        self.blocks = [
            Block(start, min(start + length, span[1]), span)
            for span in source.spans
            for start in range(*span, length)
        ]
        # A recursive engine's state at the start of each block, kept by the first sweep.
        self._states: dict[int, tuple[Mender, Any]] = {}

    def sweep(self, n_jobs: int = 1) -> Iterator[Outcome]:
        """Yield every block's outcome in order, computing up to ``n_jobs`` at once."""
        if n_jobs == 1 or not isinstance(self.plan.engine, Windowed):
            yield from map(self.compute, self.blocks)
            return
        with ThreadPoolExecutor(n_jobs) as pool:
            pending: deque[Future[Outcome]] = deque()
            for block in self.blocks:  # reading stays in this thread: MNE's readers expect one
                pending.append(pool.submit(self._process, block, *self._read(block)))
                if len(pending) > n_jobs:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def compute(self, block: Block) -> Outcome:
        """Return one block's outcome. A recursive engine must have been swept up to it."""
        return self._process(block, *self._read(block))

    def _read(self, block: Block) -> tuple[np.ndarray, int]:
        first = max(block.start - self._margin, block.span[0])
        last = min(block.stop + self._margin, block.span[1])
        return self.source.read(self.rows, first, last), first

    def _process(self, block: Block, data: np.ndarray, first: int) -> Outcome:
        plan, engine = self.plan, self.plan.engine
        missing = find_missing(data, len(plan.usable), self._run, False)
        core = slice(block.start - first, block.stop - first)
        if isinstance(engine, Windowed):
            result = engine.process(Mender(plan.cov)(data, plan.hidden(missing)))
            if result.artifact is not None:
                result.artifact = result.artifact[:, core]
            result = _moved(result, first - block.start, 0, block.stop - block.start)
        else:
            fresh = block.start == block.span[0]
            carried = (Mender(plan.cov), engine.start()) if fresh else self._states[block.start]
            mender, state = deepcopy(carried)
            mended = mender(np.ascontiguousarray(data[:, core]), plan.hidden(missing[:, core]))
            result = engine.process(mended, state)
            if block.stop < block.span[1]:
                self._states[block.stop] = mender, state
        result = plan.settle(result, data[:, core], missing[:, core])
        result = _moved(result, block.start, *block.span)
        return Outcome(block, data[:, core], missing[:, core], result)


def _moved(result: Result, shift: int, start: int, stop: int) -> Result:
    """Return a result with its times shifted, and cut to ``start:stop``."""
    found = [
        item._replace(start=max(item.start + shift, start), stop=min(item.stop + shift, stop))
        for item in result.detections
    ]
    trace = None
    if result.trace is not None:
        samples = result.trace[0] + shift
        inside = (samples >= start) & (samples < stop)
        trace = samples[inside], result.trace[1][inside]
    return Result(result.artifact, [item for item in found if item.stop > item.start], trace)
