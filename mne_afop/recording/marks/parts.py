"""Ask the model that cleaned a recording how much of the artifact was of each kind."""

from bisect import bisect_right
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...algorithms.engine import REPAIRED, Result, Windowed
from ..running.blocks import Block, Runner, one_blas_thread
from ..running.readers import CleanedReader
from ..source import Source
from .pair import Pair

UNNAMED = ""  # the key of what was removed by an engine that names no kind for it
BLOCK_SECONDS = 60.0  # shorter than the cleaner's own blocks, since every part takes memory
MIN_MARGINS = 4


def _short_blocks(runner: Runner) -> list[Block]:
    engine = runner.plan.engine
    if not isinstance(engine, Windowed):  # its state is known at the runner's own blocks only
        return runner.blocks
    wanted = max(round(BLOCK_SECONDS * runner.source.sfreq), MIN_MARGINS * engine.margin)
    length = min(-(-wanted // engine.step) * engine.step, max(b - a for a, b, _ in runner.blocks))
    return [
        Block(start, min(start + length, span[1]), span)
        for span in runner.source.spans
        for start in range(*span, length)
    ]


def check_model(model: Any) -> None:
    """Raise an error unless ``model`` is None or a fitted preprocessor."""
    if model is not None:
        if isinstance(model, type) or not hasattr(model, "_check_fitted"):
            raise TypeError(
                f"model must be the fitted model that cleaned raw, or None, got {model!r}."
            )
        model._check_fitted()


class _Step:
    """One method of a model. It keeps its last blocks, as pages are read in order."""

    def __init__(self, runner: Runner, names: list[str]) -> None:
        self._runner, self._blocks = runner, _short_blocks(runner)
        self._stops = [block.stop for block in self._blocks]
        own = runner.plan.names[: len(runner.plan.usable)]
        self._present = [row for row, name in enumerate(own) if name in names]
        self.rows = [names.index(own[row]) for row in self._present]
        self._result = lru_cache(maxsize=2)(self._compute)

    def _compute(self, block: Block) -> Result:
        with one_blas_thread():
            result = self._runner.compute(block).result
        parts = result.parts or ({} if result.artifact is None else {UNNAMED: result.artifact})
        compact = {kind: part[self._present].astype(np.float32) for kind, part in parts.items()}
        return Result(None, result.detections, parts=compact)

    def read(self, start: int, stop: int) -> list[tuple[str, int, np.ndarray]] | None:
        """Return the kind, start and values of each part, or None if kinds are mixed in one."""
        found = []
        for block in self._blocks[bisect_right(self._stops, start) :]:
            if block.start >= stop:
                break
            result, first = self._result(block), max(start, block.start)
            for kind, part in result.parts.items():
                if kind == UNNAMED:
                    kinds = {
                        item.description
                        for item in result.detections
                        if item.start < stop and item.stop > start
                        if item.description.startswith(REPAIRED)
                    }
                    if len(kinds) > 1:
                        return None
                    kind = min(kinds, default=UNNAMED)
                found.append((kind, first, part[:, first - block.start : stop - block.start]))
        return found


class Parts:
    """Computes the artifact of each kind again, from the original and the fitted model."""

    def __init__(self, pair: Pair, model: Any) -> None:
        self._pair, self._model = pair, model

    @cached_property
    def _steps(self) -> list[_Step]:
        source, model, steps = Source(self._pair.raw), self._model, []
        for plan in model._plans(source) if hasattr(model, "steps") else [model._plan_for(source)]:
            steps.append(_Step(Runner(source, plan, itemised=True), self._pair.cleaned.ch_names))
            source = source.through(CleanedReader(Runner(source, plan)))
        return steps

    def read(self, start: int, stop: int) -> dict[str, np.ndarray] | None:
        """Return each kind's part, shape (n_channels, stop - start), or None if unknown."""
        parts: dict[str, np.ndarray] = {}
        for step in self._steps:
            if (found := step.read(start, stop)) is None:
                return None
            for kind, first, values in found:
                if kind not in parts:
                    parts[kind] = np.zeros((len(self._pair.cleaned.ch_names), stop - start))
                parts[kind][step.rows, first - start : first - start + values.shape[1]] += values
        return parts
