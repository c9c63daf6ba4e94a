"""Divide what was removed from a recording among its repairs.

Where a repair is alone, its share is all of the difference between the original and the cleaned
signal. Where kinds overlap, the model tells them apart. Where two electrodes' repairs overlap, each
has its own channels. The review page and ``restore`` both use these shares, so they agree.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .pair import Pair, spans_of
from .parts import Parts

PAGE_SECONDS = 10.0
MISFIT = 0.01  # of the largest removed value: a model that is further off did not do this cleaning
COLLINEAR = 1e-3  # channels that differ by less than this share are taken as one signal


class Share(NamedTuple):
    """Removed values, shape (n_channels, n_times), from the sample ``start`` on.

    ``owners`` indexes the repairs. There are several if they could not be told apart, and none
    where the signal was changed outside all annotations.
    """

    owners: tuple[int, ...]
    start: int
    values: np.ndarray

    @property
    def stop(self) -> int:
        """The sample after the last."""
        return self.start + self.values.shape[1]


def _explains(parts: Sequence[np.ndarray], removed: np.ndarray, after: np.ndarray) -> bool:
    """Whether some parts add up to what was removed, but for the rounding of a 16-bit file."""
    rises = np.diff(np.sort(after), prepend=np.nan)
    step = np.nan_to_num(np.where(rises > 0, rises, np.inf).min(axis=1), posinf=0)
    misfit = np.abs(removed - sum(parts)).max(axis=1)
    return bool((misfit <= step + MISFIT * np.abs(removed).max()).all())


def _by_channel(part: np.ndarray, owned: list[list[int]]) -> list[np.ndarray] | None:
    """Split one kind's part among repairs on separate rows, or return None if they share any."""
    if len(owned) == 1:
        return [part]
    named = [row for rows in owned for row in rows]
    if not all(owned) or len(set(named)) < len(named):
        return None
    # A repair spreads to other channels, as through an average reference. Each of those is
    # taken as a mixture of the named ones.
    weights = np.linalg.lstsq(part[named].T, part.T, rcond=COLLINEAR)[0].T
    weights[named] = np.eye(len(named))
    return [weights[:, np.isin(named, rows)] @ part[rows] for rows in owned]


class Shares:
    """Reads a pair page by page, with the share of each repair.

    If ``pair.cleaned`` is known to be the model's own result, ``from_model`` takes its samples
    from the parts, which spares cleaning a lazy recording twice.

    Attributes
    ----------
    length, n_pages : int
        The samples of a page, and the number of pages.
    """

    def __init__(self, pair: Pair, model: Any = None, from_model: bool = False) -> None:
        self.pair, self._spans, self._from_model = pair, spans_of(pair.repairs), from_model
        self._parts = None if model is None else Parts(pair, model)
        self._row = {name: row for row, name in enumerate(pair.cleaned.ch_names)}
        self.length = max(round(PAGE_SECONDS * pair.sfreq), 1)
        self.n_pages = -(-pair.n_times // self.length)

    def span(self, page: int) -> tuple[int, int]:
        """Return the start and stop of a page."""
        return page * self.length, min((page + 1) * self.length, self.pair.n_times)

    def pages(self, start: int, stop: int) -> range:
        """Return the pages that hold any of the samples ``start:stop``."""
        return range(start // self.length, -(-stop // self.length))

    def active(self, start: int, stop: int) -> list[int]:
        """Return the repairs that overlap ``start:stop``."""
        return np.flatnonzero((self._spans[:, 0] < stop) & (self._spans[:, 1] > start)).tolist()

    def read(self, page: int) -> tuple[np.ndarray, np.ndarray, list[Share]]:
        """Return a page's original and cleaned samples, and the shares of the difference."""
        start, stop = self.span(page)
        before = self.pair.before(start, stop)
        parts = self._parts.read(start, stop) if self._parts and self._from_model else None
        after = self.pair.after(start, stop) if parts is None else before - sum(parts.values())
        with np.errstate(invalid="ignore"):
            removed = np.nan_to_num(before - after, posinf=0, neginf=0)
        near = self.active(start, stop)
        edges = np.unique([start, stop, *self._spans[near].clip(start, stop).ravel()]).tolist()
        runs: list[list[Share]] = []
        latest: dict[tuple[int, ...], list[Share]] = {}
        for begin, end in pairwise(edges):
            owners = [at for at in near if self._spans[at, 0] <= begin < self._spans[at, 1]]
            inside = np.s_[:, begin - start : end - start]
            for share in self._divide(owners, begin, removed[inside], after[inside]):
                if share.owners not in latest or latest[share.owners][-1].stop != begin:
                    latest[share.owners] = []
                    runs.append(latest[share.owners])
                latest[share.owners].append(share)
        joined = [run[0]._replace(values=np.hstack([item.values for item in run])) for run in runs]
        return before, after, joined

    def _divide(
        self, owners: list[int], start: int, removed: np.ndarray, after: np.ndarray
    ) -> list[Share]:
        """Return the shares of a stretch over which the same repairs are in force."""
        joint, repairs = [Share(tuple(owners), start, removed)], self.pair.repairs
        if len(owners) < 2 or self._parts is None:
            return joint
        kinds = sorted({repairs[at].kind for at in owners})
        parts = {kinds[0]: removed}
        if len(kinds) > 1:
            if (known := self._parts.read(start, start + removed.shape[1])) is None:
                return joint
            parts = {kind: known.get(kind, np.zeros_like(removed)) for kind in kinds}
            # In a recording that was reviewed before, only the kinds still annotated are missing.
            if not any(_explains(list(its.values()), removed, after) for its in (known, parts)):
                return joint
        shares = []
        for kind, part in parts.items():
            its = [at for at in owners if repairs[at].kind == kind]
            rows = [[self._row[name] for name in repairs[at].channels] for at in its]
            if (split := _by_channel(part, rows)) is None:
                return joint
            shares += [Share((at,), start, values.copy()) for at, values in zip(its, split)]
        # What is left over, such as rounding, goes to the share that is largest in its channel.
        rest = removed - sum(share.values for share in shares)
        largest = np.argmax([np.abs(share.values).max(axis=1) for share in shares], axis=0)
        for index, share in enumerate(shares):
            share.values[largest == index] += rest[largest == index]
        return shares
