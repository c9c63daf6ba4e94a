"""The two shapes of algorithm that run in memory, from disk and live.

An engine gets finite, C-ordered float64 blocks that it must not change. Their rows are the
channels to clean, then any reference channels. Its result must scale with the input and must not
depend on a constant offset of any channel.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

REPAIRED = "artifact/"  # how the description of every repair starts
UNCERTAIN = "uncertain/"  # and that of what may be an artifact, and was kept
OCULAR = REPAIRED + "ocular"
MUSCLE = REPAIRED + "muscle"
ELECTRODE = REPAIRED + "electrode"
HEARTBEAT = REPAIRED + "heartbeat"
HUM = REPAIRED + "hum"
INTERPOLATED = REPAIRED + "interpolated"
UNREPAIRED = "BAD_unrepaired"


class Detection(NamedTuple):
    """A finding over samples ``start:stop``, on some rows (none means the whole head)."""

    description: str
    start: int
    stop: int
    channels: tuple[int, ...] = ()


@dataclass
class Result:
    """What an engine found in a block. Sample numbers count from the start of the block.

    Attributes
    ----------
    artifact : ndarray, shape (n_cleaned, n_times) | None
        The signal to subtract, or None if there is none.
    detections : list of Detection
        Findings. Those of one description that touch are merged later. A recursive engine may
        reach back before its block.
    trace : tuple of ndarray | None
        Sample numbers ``(n,)`` and values ``(n, ...)`` for plots, such as scores or weights.
    parts : dict of ndarray
        The artifact by the description of its detections, if the engine can tell them apart.
        The parts add up to ``artifact``.
    """

    artifact: np.ndarray | None
    detections: list[Detection] = field(default_factory=list)
    trace: tuple[np.ndarray, np.ndarray] | None = None
    parts: dict[str, np.ndarray] = field(default_factory=dict)

    def moved(self, shift: int, start: int, stop: int) -> "Result":
        """Return this with the times of its findings shifted, and cut to ``start:stop``."""
        found = [
            Detection(description, first, last, tuple(rows))
            for description, begin, end, rows in self.detections
            if (first := max(begin + shift, start)) < (last := min(end + shift, stop))
        ]
        trace = None
        if self.trace is not None:
            samples = self.trace[0] + shift
            inside = (samples >= start) & (samples < stop)
            trace = samples[inside], self.trace[1][inside]
        return Result(self.artifact, found, trace, self.parts)


class Windowed(ABC):
    """An algorithm whose result at a sample depends only on the input near it.

    Attributes
    ----------
    step : int
        Spacing of the window grid, in samples. Offline, every block starts a whole number of
        steps after the start of its continuous span.
    margin : int
        How far, in samples, an edge of the block can influence the result.
    """

    step: int
    margin: int

    @abstractmethod
    def process(self, block: np.ndarray) -> Result:
        """Treat a block of any length as a whole recording. Must be safe to call from threads."""

    def within(self, block: np.ndarray, wanted: slice, itemised: bool) -> Result:
        """Return what :meth:`process` has for the ``wanted`` samples, counted from their first.

        An engine may spare itself the others. It need give its ``parts`` only if ``itemised``.
        """
        result = self.process(block).moved(-wanted.start, 0, wanted.stop - wanted.start)
        result.parts = {kind: part[:, wanted] for kind, part in result.parts.items() if itemised}
        if result.artifact is not None:
            result.artifact = result.artifact[:, wanted]
        return result


class Recursive(ABC):
    """A causal algorithm that carries a small state from one block to the next."""

    @abstractmethod
    def start(self) -> Any:
        """Return the state at the start of a continuous span. It must survive ``deepcopy``."""

    @abstractmethod
    def process(self, block: np.ndarray, state: Any) -> Result:
        """Process the next samples, one or more, and update ``state`` in place."""


Engine = Windowed | Recursive


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """Return ``(start, stop)`` of each run of True in a mask of shape (n,)."""
    wide = np.zeros(len(mask) + 2, bool)
    wide[1:-1] = mask
    edges = (wide[1:] != wide[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2]))


def joint_channels(first: tuple, second: tuple) -> tuple:
    """Return the channels of two findings together. None means the whole head."""
    if first == second:
        return first
    return tuple(sorted({*first, *second})) if first and second else ()


def merge(detections: list[Detection]) -> list[Detection]:
    """Join detections of one description that touch, and sort all by time."""
    merged: list[Detection] = []
    for found in sorted(detections):
        last = merged[-1] if merged else None
        if last and last.description == found.description and found.start <= last.stop:
            channels = joint_channels(last.channels, found.channels)
            merged[-1] = Detection(*last[:2], max(last.stop, found.stop), channels)
        else:
            merged.append(found)
    return sorted(merged, key=lambda found: (found.start, found.description))
