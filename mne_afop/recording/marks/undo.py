"""Read a cleaned recording with some of its repairs undone."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...algorithms.engine import runs
from ..source import Span
from .edits import Rejected
from .pair import Pair, blur, meeting, union
from .shares import Shares


def _as_spans(spans: list[Span]) -> np.ndarray:
    return np.array(spans, int).reshape(-1, 2)


def _mask(spans: list[Span], start: int, stop: int) -> np.ndarray:
    mask = np.zeros(stop - start, bool)
    for begin, end in spans:
        mask[max(begin - start, 0) : max(end - start, 0)] = True
    return mask


class Undo:
    """Reads the cleaned signal plus the shares of the rejected repairs.

    Attributes
    ----------
    changed : ndarray, shape (n, 2)
        The spans in which anything comes back.
    original : ndarray, shape (m, 2)
        Those in which no repair is left, and the samples are the original's.
    n_tangled : int
        How many of those samples also lost a repair that was not rejected.
    """

    def __init__(self, pair: Pair, rejected: Rejected, model: Any = None) -> None:
        self._pair, self._rejected = pair, rejected
        self._shares = shares = Shares(pair, model)
        self._read = lru_cache(maxsize=2)(lambda page: shares.read(page)[2])
        spans = _as_spans([span for its in rejected.values() for span in its])
        self.changed = union(np.clip(spans + blur(spans, pair.cleaned) * [-1, 1], 0, pair.n_times))
        self.n_tangled = 0
        self._mixed: set[int] = set()  # pages on which a rejected repair overlaps one that stays
        original = []
        for page in sorted({page for span in self.changed for page in shares.pages(*span)}):
            first, _ = shares.span(page)
            original += [(first + a, first + b) for a, b in runs(self._plan(page, model is None))]
        self.original = union(_as_spans(original))

    def _undone(self, owners: tuple[int, ...] | list[int], start: int, stop: int) -> np.ndarray:
        """Return a mask of the samples at which any of some repairs is rejected."""
        return _mask([span for at in owners for span in self._rejected.get(at, ())], start, stop)

    def _plan(self, page: int, blind: bool) -> np.ndarray:
        """Return a mask of a page's samples that become the original's."""
        start, stop = self._shares.span(page)
        near, kept = self._shares.active(start, stop), np.zeros(stop - start, bool)
        for at in near:
            span = self._pair.repairs[at][:2]
            kept |= _mask([span], start, stop) & ~self._undone([at], start, stop)
        tangled = kept & self._undone(near, start, stop)
        if tangled.any() and not blind:
            self._mixed.add(page)
            for share in self._read(page):
                if len(share.owners) == 1:
                    tangled[share.start - start : share.stop - start] = False
        self.n_tangled += int(tangled.sum())
        return tangled | (_mask(meeting(self.changed, start, stop), start, stop) & ~kept)

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """Return all channels, shape (n_channels, stop - start)."""
        values = self._pair.after(start, stop)
        for page in sorted(self._mixed.intersection(self._shares.pages(start, stop))):
            for share in self._read(page):
                begin, end = max(share.start, start), min(share.stop, stop)
                if begin < end:
                    taken = share.values[:, begin - share.start : end - share.start]
                    undone = self._undone(share.owners, begin, end)
                    values[:, begin - start : end - start] += taken * undone
        for begin, end in meeting(self.original, start, stop):
            begin, end = max(begin, start), min(end, stop)
            values[:, begin - start : end - start] = self._pair.before(begin, end)
        return values
