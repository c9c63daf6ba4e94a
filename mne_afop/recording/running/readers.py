"""Serve cleaned samples on demand."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from ...algorithms.engine import Windowed
from .blocks import Block, Outcome, Runner, one_blas_thread

RUN_IN_SECONDS = 10.0  # lets a recursive engine's filters settle before an excerpt


def _cleaned(runner: Runner, outcome: Outcome) -> np.ndarray:
    values, artifact = outcome.whole, outcome.result.artifact
    assert values is not None
    if artifact is not None:
        values[runner.rows[: len(artifact)]] -= artifact
    return values


class CleanedReader:
    """Reads a recording minus its artifact, and keeps the last blocks: MNE reads in small bites.

    Attributes
    ----------
    feed : iterator of Outcome
        A sweep in progress. Blocks are taken from it while it lasts, so that the next step of a
        chain drives this one, and each block is computed once.
    """

    CACHED = 3  # a block with both its margins

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._stops = [block.stop for block in runner.blocks]
        self._cache: dict[Block, np.ndarray] = {}
        self.feed: Iterator[Outcome] = iter(())
        self._fed = 0

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """Return all channels, shape (n_channels, stop - start)."""
        source, blocks = self._runner.source, self._runner.blocks
        out = np.empty((source.info["nchan"], stop - start))
        at = start
        while at < stop:
            index = bisect_right(self._stops, at)
            if index < len(blocks) and blocks[index].start <= at:
                block = blocks[index]
                end = min(block.stop, stop)
                values = self._block(block)[:, at - block.start : end - block.start]
            else:  # skipped during acquisition
                end = min(blocks[index].start, stop) if index < len(blocks) else stop
                values = source.read(None, at, end)
            out[:, at - start : end - start] = values
            at = end
        return out

    def _block(self, block: Block) -> np.ndarray:
        runner = self._runner
        while self._fed < block.stop and (outcome := next(self.feed, None)):
            self._fed = outcome.block.stop
            self._keep(outcome.block, _cleaned(runner, outcome))
        values = self._cache.get(block)
        if values is None:
            if block in runner.untouched:
                values = runner.source.read(None, block.start, block.stop)
            else:
                with one_blas_thread():
                    values = _cleaned(runner, runner.compute(block, whole=True))
            self._keep(block, values)
        return values

    def _keep(self, block: Block, values: np.ndarray) -> None:
        # Replaced whole, as the Qt browser reads from a second thread.
        self._cache = dict([*self._cache.items(), (block, values)][-self.CACHED :])


class ExcerptReader:
    """Cleans only what is read, with no sweep, for the next step of a chain to learn from.

    A recursive engine starts afresh shortly before each excerpt. What a sweep would mark
    ``BAD_`` is NaN, which keeps it out of the sample as well.
    """

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """Return all channels, shape (n_channels, stop - start)."""
        runner = self._runner
        engine, source = runner.plan.engine, runner.source
        out = np.full((source.info["nchan"], stop - start), np.nan)
        for span in source.spans:
            first, last = max(start, span[0]), min(stop, span[1])
            if first >= last:
                continue
            if isinstance(engine, Windowed):
                block = Block(first - (first - span[0]) % engine.step, last, span)
            else:
                early = max(first - round(RUN_IN_SECONDS * source.sfreq), span[0])
                block = Block(early, last, (early, last))
            outcome = runner.compute(block, whole=True)
            values = _cleaned(runner, outcome)
            for item in outcome.result.detections:
                if item.description.startswith("BAD_"):
                    values[:, item.start - block.start : item.stop - block.start] = np.nan
            out[:, first - start : last - start] = values[:, first - block.start :]
        return out
