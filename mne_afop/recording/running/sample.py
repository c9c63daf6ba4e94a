"""A bounded sample of a recording, to learn from."""

from collections.abc import Collection, Sequence

import numpy as np

from ...algorithms.engine import runs
from ...algorithms.gaps import Mender, find_missing, stuck_length
from ...algorithms.quiet import quiet_masks
from ..marks.annotations import FLAT, NOT_FINITE
from ..source import Source, Span, is_bad, without

SECONDS = 300.0  # holds dozens of blinks, and reads in a moment
PROBE_SECONDS = 60.0  # enough to show the rank of a recording
PIECE_SECONDS = 20.0  # long against any filter, short enough to spread over the recording
MAX_VALUES = 20_000_000  # 160 MB, whatever the rate and the number of channels
MIN_COMPLETE = 0.3  # share of the time when all channels must work; else the worst is left out


def spread(spans: list[Span], budget: int, longest: int) -> list[Span]:
    """Return all spans if they fit in ``budget`` samples, or else evenly spaced pieces."""
    total = sum(stop - start for start, stop in spans)
    if total <= budget:
        return spans
    longest = max(min(longest, budget // 3), 1)
    pieces = [
        (first, min(first + longest, stop))
        for start, stop in spans
        for first in range(start, stop, longest)
    ]
    count = max(len(pieces) * budget // total, 1)
    while True:  # pieces differ in length, so the first choice can be too much
        chosen = [pieces[(2 * i + 1) * len(pieces) // (2 * count)] for i in range(count)]
        taken = sum(stop - start for start, stop in chosen)
        if taken <= budget or count == 1:
            return chosen
        count = max(count * budget // taken, 1)


def _long(missing: np.ndarray, length: int) -> np.ndarray:
    """Return the mask (n_rows, n_times) of the gaps that are too long to learn across."""
    long = np.zeros_like(missing)
    for row in np.flatnonzero(missing.any(axis=1)):
        for start, stop in runs(missing[row]):
            long[row, start:stop] = stop - start >= length
    return long


class Sampler:
    """Draws pieces that are fit to learn from: not marked ``BAD_``, with no join, gap or dead time.

    Parameters
    ----------
    source : Source
        The recording.
    names : sequence of str
        The channels to clean.
    references : sequence of str
        Channels whose rows follow them.
    """

    def __init__(
        self, source: Source, names: Sequence[str], references: Sequence[str] = ()
    ) -> None:
        self.source, self.sfreq = source, source.sfreq
        self._names = list(names)
        self._rows = source.rows([*names, *references])
        # Gaps are found again sample by sample, so their annotations need not cut anything.
        bad = source.marked(lambda text: is_bad(text) and text not in (FLAT, NOT_FINITE))
        self.good = without(source.spans, [span for span in bad if span[1] > span[0]])

    def _chosen(self, spans: list[Span], seconds: float) -> list[Span]:
        budget = min(round(seconds * self.sfreq), MAX_VALUES // len(self._rows))
        return spread(spans, budget, round(PIECE_SECONDS * self.sfreq))

    def _read(self, span: Span) -> tuple[np.ndarray, np.ndarray]:
        """Return a piece, and the mask of its missing samples."""
        piece = self.source.read(self._rows, *span)
        return piece, find_missing(piece, len(self._names), stuck_length(self.sfreq), False)

    def dead(self) -> list[str]:
        """Return the channels that hold no signal for so long that they must be left out."""
        chosen, read = self._chosen(self.good, SECONDS), []
        needed = MIN_COMPLETE * sum(stop - start for start, stop in chosen)
        for data, missing in map(self._read, chosen):
            read.append((data, missing))
            if not missing.any() and (data != data[:, :1]).any(axis=1).all():
                needed -= data.shape[1]
            if needed < 0:  # the other pieces cannot change the answer
                return []
        if not read:
            return []
        names, run = self._names, stuck_length(self.sfreq)
        missing = np.hstack([mask[: len(names)] for _, mask in read])
        still = np.all([(data == data[:, :1]).all(axis=1) for data, _ in read], axis=0)
        missing[still[: len(names)]] = True  # pieces can be too short to count as stuck
        if not missing.any():
            return []
        running = ~missing.all(axis=0)
        if not running.any():
            return names
        dead = missing[:, running].mean(axis=1) > 1 - MIN_COMPLETE
        long = _long(missing, run)[:, running]
        lengths = long.sum(axis=1)
        for worst in sorted(range(len(names)), key=lambda row: (-lengths[row], names[row])):
            if np.mean(~long[~dead].any(axis=0)) >= MIN_COMPLETE:
                break
            dead[worst] = True
        return [name for name, gone in zip(names, dead) if gone]

    def draw(
        self, seconds: float = SECONDS, within: Collection[str] | None = None
    ) -> list[np.ndarray]:
        """Return finite, continuous pieces, each of shape (n_rows, n_times), in time order.

        Parameters
        ----------
        seconds : float
            The most to return in all. The pieces are spread over the recording, and can be as
            short as one epoch.
        within : collection of str | None
            Draw only from annotations with these descriptions. The list may then be empty.
        """
        return self.draw_placed(seconds, within)[1]

    def probe(self) -> list[np.ndarray]:
        """Return pieces that are just enough to show the rank and the unit of the recording."""
        return self.draw_placed(PROBE_SECONDS, suppression=True)[1] or self.draw()

    def draw_placed(
        self,
        seconds: float = SECONDS,
        within: Collection[str] | None = None,
        suppression: bool = False,
    ) -> tuple[list[int], list[np.ndarray]]:
        """Return the first sample of each piece that :meth:`draw` returns, and the pieces.

        Dead time is always left out. EEG that is suppressed is too, unless ``suppression``.
        """
        spans, run, count = self.good, stuck_length(self.sfreq), len(self._names)
        if within is not None:
            marked = self.source.marked(lambda text: text in within)
            spans = without(spans, without([(0, self.source.spans[-1][1])], marked))
        placed = []
        for start, stop in self._chosen(spans, seconds):
            data, missing = self._read((start, stop))
            mended = Mender(brief=run - 1)(data, missing)
            placed += _outside(start, mended, np.asarray(_long(missing, run).any(axis=0)))
        # A flat epoch can be too short to count as a long gap.
        placed = [
            (start, piece) for start, piece in placed if (piece[:count] != piece[:count, :1]).any()
        ]
        if placed:
            masks = quiet_masks([piece[:count] for _, piece in placed], self.sfreq, not suppression)
            placed = [
                part for pair, mask in zip(placed, masks) for part in _outside(*pair, mask)
            ] or placed
        return [start for start, _ in placed], [np.ascontiguousarray(piece) for _, piece in placed]


def _outside(start: int, data: np.ndarray, mask: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Return the parts of a piece that a mask leaves, each with its first sample."""
    return [(start + first, data[:, first:last]) for first, last in runs(~mask)]
