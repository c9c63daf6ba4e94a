"""Measure what a cleaner did, from a bounded number of samples however long the recording is."""

from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import welch

from ...algorithms.engine import MUSCLE, REPAIRED, UNCERTAIN, UNREPAIRED
from ...recording.marks.annotations import FLAT, NOT_FINITE
from ...recording.marks.pair import Pair, meeting, sample_spans, spans_of, union
from ..display import Display, choose_display
from ..words import cleaned_names

PIECE_VALUES = 500_000  # channels times samples in a piece: 4 MB
MAX_PIECES = 16  # a longer recording is sampled, since reading a lazy one cleans it again
SPECTRUM_SECONDS = 2.0
CHANGED = 0.01  # of a channel's SD: less is the rounding of a 16-bit file
EXCERPT_SECONDS = 5.0
EXCERPTS = 6
MAX_KINDS = 16  # that are drawn
MAX_RANKED = 1000  # stretches of each kind whose size is measured
RANKED_VALUES = 200_000_000  # and the most values that they may hold, for dense, fast recordings
SHORTLIST = 4  # of each kind, chosen on the original, are measured on a long lazy recording
_UNUSABLE = {UNREPAIRED, FLAT, NOT_FINITE, "BAD_potato"}


class Finding(NamedTuple):
    """The annotations of one kind: spans (n, 2), and a mask (n, n_rows) of their channels."""

    spans: np.ndarray
    on_rows: np.ndarray


class Candidate(NamedTuple):
    """An annotation, or as much of a long one as an excerpt shows, and the rows that it names."""

    start: int
    stop: int
    kind: str
    rows: np.ndarray


class Excerpt(NamedTuple):
    """A correction: its kind (empty if not annotated), span, and largest removed value."""

    kind: str
    start: int
    stop: int
    size: float


def covered(spans: np.ndarray) -> int:
    """Return how many samples lie in at least one of some spans (n, 2)."""
    return int(np.diff(union(spans)).sum())


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)


class Survey:
    """The findings, spectra and largest corrections of a cleaned recording.

    Attributes
    ----------
    rows, names : ndarray, list of str
        The channels that a cleaner may have changed.
    findings : dict of Finding
        By description: repairs, then the cleaner's doubts and what it marked as unusable.
    sampled : float
        The share of the recording from which ``changed``, ``touched`` and the spectra come.
    changed : float
        The share of those samples that differ on any channel.
    unannotated : float
        The share of them that differ outside all repairs.
    touched : ndarray, shape (n_rows,)
        Whether each channel differs anywhere in them.
    freqs, spectra : ndarray, shapes (n_freqs,) and (3, n_rows, n_freqs)
        The density before, after and of the difference, in V²/Hz.
    ranked_all : bool
        Whether ``excerpts`` were chosen among all annotations, and not an even spread of them.
    """

    def __init__(self, pair: Pair, model: Any = None) -> None:
        self.pair, self.rows = pair, pair.eeg_rows(cleaned_names(model))
        self.names = [pair.cleaned.ch_names[row] for row in self.rows]
        self.findings = self._findings()
        self._peaks, self.ranked_all = self._scan(), True

    @cached_property
    def excerpts(self) -> list[Excerpt]:
        """The largest corrections of each kind."""
        return self._largest() or sorted(self._peaks, key=lambda peak: -peak.size)[:3]

    @cached_property
    def display(self) -> Display:
        """The gain and the notch for traces."""
        return choose_display(self.pair, self.rows)

    def read(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the original and the cleaned samples, each of shape (n_rows, stop - start)."""
        return self.pair.before(start, stop)[self.rows], self.pair.after(start, stop)[self.rows]

    def around(self, start: int, stop: int) -> tuple[int, int]:
        """Return the span of an excerpt about the middle of a span."""
        length = min(round(EXCERPT_SECONDS * self.pair.sfreq), self.pair.n_times)
        first = min(max((start + stop - length) // 2, 0), self.pair.n_times - length)
        return first, first + length

    def _findings(self) -> dict[str, Finding]:
        marks = self.pair.cleaned.annotations
        spans, theirs = (
            sample_spans(marks, self.pair.cleaned),
            set(self.pair.raw.annotations.description),
        )
        kinds = sorted(
            set(marks.description), key=lambda kind: (not kind.startswith(REPAIRED), kind)
        )
        column = {name: index for index, name in enumerate(self.names)}
        findings = {}
        for kind in kinds:
            unusable = kind in _UNUSABLE or (kind.startswith("BAD_") and kind not in theirs)
            if kind.startswith((REPAIRED, UNCERTAIN)) or unusable:
                chosen = np.flatnonzero(marks.description == kind)
                on_rows = np.zeros((len(chosen), len(self.names)), bool)
                for mask, names in zip(on_rows, marks.ch_names[chosen]):
                    mask[[column[n] for n in names if n in column] if names else slice(None)] = True
                findings[str(kind)] = Finding(spans[chosen], on_rows)
        return findings

    def _scan(self) -> list[Excerpt]:
        """Measure pieces spread over the recording, and return the largest change in each."""
        n_times, sfreq = self.pair.n_times, self.pair.sfreq
        window = min(round(SPECTRUM_SECONDS * sfreq), n_times)
        count = max(n_times // max(PIECE_VALUES // len(self.pair.cleaned.ch_names), window), 1)
        edges = np.linspace(0, n_times, count + 1).astype(int)
        pieces = np.c_[edges[:-1], edges[1:]][_spread(count, MAX_PIECES)]
        self.touched = np.zeros(len(self.rows), bool)
        spectra, peaks, changed, annotated = [], [], 0, 0
        repaired = union(spans_of(self.pair.repairs))
        for start, stop in pieces.tolist():
            before, after = self.read(start, stop)
            valid = np.isfinite(before) & np.isfinite(after)
            # A gap takes the channel's mean, as zero would make a step of its offset.
            level = np.where(valid, before, 0).sum(axis=1) / np.maximum(valid.sum(axis=1), 1)
            before, after = (np.where(valid, x - level[:, None], 0) for x in (before, after))
            removed = before - after
            differs = np.abs(removed) > CHANGED * after.std(axis=1, keepdims=True)
            changed += differs.any(axis=0).sum()
            for begin, end in meeting(repaired, start, stop):
                annotated += differs[:, max(begin - start, 0) : end - start].any(axis=0).sum()
            self.touched |= differs.any(axis=1)
            if differs.any():
                size = np.abs(removed).max(axis=0)
                peak = start + int(size.argmax())
                peaks.append(Excerpt("", peak, peak + 1, float(size.max())))
            self.freqs, density = welch(np.stack([before, after, removed]), sfreq, nperseg=window)
            spectra.append(density)
        self.spectra = np.mean(spectra, axis=0)
        self.sampled, self.changed = covered(pieces) / n_times, changed / covered(pieces)
        self.unannotated = (changed - annotated) / covered(pieces)
        return peaks

    def _candidates(self, kind: str) -> list[Candidate]:
        """Return the stretches of a kind's annotations whose removed signal is worth reading."""
        spans, on_rows = self.findings[kind]
        _, length = self.around(0, 0)
        stretches = [
            (first, min(first + length, stop), index)
            for index, (start, stop) in enumerate(spans.tolist())
            if on_rows[index].any()
            for first in range(start, stop, length)
        ]
        affordable = RANKED_VALUES // (length * len(self.pair.cleaned.ch_names))
        most = min(max(affordable, SHORTLIST), MAX_RANKED)
        self.ranked_all &= len(stretches) <= most
        chosen = [
            Candidate(start, stop, kind, self.rows[on_rows[index]])
            for start, stop, index in (stretches[at] for at in _spread(len(stretches), most))
        ]
        if self.sampled == 1 or self.pair.cleaned.preload:
            return chosen
        return sorted(chosen, key=self._swing, reverse=True)[:SHORTLIST]

    def _swing(self, item: Candidate) -> float:
        """Guess the size of a correction from the original alone, which is quick to read."""
        values = self.pair.before(item.start, item.stop)[item.rows]
        if item.kind == MUSCLE:
            values = np.diff(values, prepend=values[:, :1])
        return float(_finite(np.ptp(values, axis=1)).max())

    def _measure(self, item: Candidate) -> Excerpt:
        start, stop, kind, rows = item
        removed = (self.pair.before(start, stop) - self.pair.after(start, stop))[rows]
        return Excerpt(kind, start, stop, float(np.abs(_finite(removed)).max()))

    def _largest(self) -> list[Excerpt]:
        """Return the largest correction of each kind, then the next largest, none shown twice."""
        kinds = [kind for kind in list(self.findings)[:MAX_KINDS] if kind.startswith(REPAIRED)]
        candidates = [item for kind in kinds for item in self._candidates(kind)]
        candidates.sort(key=lambda item: item.start)  # so that a lazy Raw cleans each block once
        measured = sorted(map(self._measure, candidates), key=lambda item: -item.size)
        queues = [[item for item in measured if item.kind == kind and item.size] for kind in kinds]
        chosen: list[Excerpt] = []
        for item in (item for turn in zip_longest(*queues) for item in turn if item):
            shown = (self.around(other.start, other.stop) for other in chosen)
            if not any(first <= item.start and item.stop <= last for first, last in shown):
                chosen.append(item)
            if len(chosen) == EXCERPTS:
                break
        return sorted(chosen, key=lambda item: -item.size)
