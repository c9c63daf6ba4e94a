"""Group an engine's detections into repairs that a reader can judge and undo one by one.

Detections of one kind that touch are one repair, with two exceptions. Each electrode's fault is a
repair of its own. And a repair that is longer than a page of EEG is cut into pieces, each of which
names its own channels. The cuts lie on a fixed grid, so they do not depend on the blocks.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce

from ...algorithms.engine import ELECTRODE, INTERPOLATED, REPAIRED, Detection, joint_channels, merge

CELL_SECONDS = 2.0  # the grid of the cuts
PIECE_CELLS = 5  # 10 s: a page

Lane = tuple[str, tuple[int, ...]]  # a kind, and the channel if each has a lane of its own


def _lanes(item: Detection) -> list[Lane]:
    if item.description in (ELECTRODE, INTERPOLATED) and item.channels:
        return [(item.description, (channel,)) for channel in item.channels]
    return [(item.description, ())]


def _joined(items: list[Detection]) -> Detection:
    channels = reduce(joint_channels, (item.channels for item in items))
    return items[0]._replace(stop=items[-1].stop, channels=channels)


class Pieces:
    """Collects the detections of one continuous span, block by block."""

    def __init__(self, sfreq: float) -> None:
        self._cell = max(round(CELL_SECONDS * sfreq), 1)
        self._repairs: dict[Lane, dict[int, list[Detection]]] = defaultdict(dict)
        self._others: list[Detection] = []

    def add(self, detections: Iterable[Detection]) -> None:
        """Take in the detections of a block."""
        fresh: dict[tuple[Lane, int], list[Detection]] = defaultdict(list)
        others = []
        for item in detections:
            if not item.description.startswith(REPAIRED):
                others.append(item)
                continue
            for lane in _lanes(item):
                for cell in range(item.start // self._cell, -(-item.stop // self._cell)):
                    start = max(item.start, cell * self._cell)
                    stop = min(item.stop, (cell + 1) * self._cell)
                    fresh[lane, cell] += [Detection(lane[0], start, stop, lane[1] or item.channels)]
        for (lane, cell), items in fresh.items():
            self._repairs[lane][cell] = merge(self._repairs[lane].get(cell, []) + items)
        self._others += merge(others)

    def finish(self) -> list[Detection]:
        """Return the repairs and all other findings, sorted by time, and start afresh."""
        found = merge(self._others)
        faults: dict[tuple[int, int], list[Detection]] = defaultdict(list)
        for (kind, channel), cells in self._repairs.items():
            for piece in self._cut([item for cell in sorted(cells) for item in cells[cell]]):
                if kind == ELECTRODE and channel:
                    faults[piece.start, piece.stop].append(piece)
                else:
                    found.append(piece)
        # One fault shows in two bipolar channels, or in all if it is the reference's.
        found += map(_joined, faults.values())
        self._repairs.clear()
        self._others = []
        return sorted(found, key=lambda item: (item.start, item.description, item.channels))

    def _cut(self, items: list[Detection]) -> Iterator[Detection]:
        """Yield the pieces of one lane, given its sorted detections, cell by cell."""
        breaks = [at for at in range(1, len(items)) if items[at].start > items[at - 1].stop]
        for first, last in zip([0, *breaks], [*breaks, len(items)]):
            fits = items[last - 1].stop - items[first].start <= PIECE_CELLS * self._cell
            count = 1 if fits else -(-(last - first) // PIECE_CELLS)
            size, longer = divmod(last - first, count)  # even pieces leave no sliver at the end
            edges = [first + index * size + min(index, longer) for index in range(count + 1)]
            yield from (_joined(items[begin:end]) for begin, end in zip(edges, edges[1:]))
