"""Measure what a cleaner did, from a bounded number of samples however long the recording is."""

from typing import NamedTuple

import numpy as np
from scipy.signal import welch

from ...algorithms.engine import UNREPAIRED
from ...recording.annotations import FLAT, NOT_FINITE
from ...recording.pair import REPAIRED, Pair, sample_spans, union

PIECE_VALUES = 500_000  # channels times samples in a piece: 4 MB
MAX_PIECES = 16  # a longer recording is sampled, since reading a lazy one cleans it again
SPECTRUM_SECONDS = 2.0
CHANGED = 0.01  # of a channel's SD: less is the rounding of a 16-bit file
EXCERPT_SECONDS = 5.0
EXCERPTS = 6
MAX_RANKED = 1000  # annotations of each kind whose size is measured
SHORTLIST = 4  # of each kind, chosen on the original, are measured on a long lazy recording
_UNUSABLE = {UNREPAIRED, FLAT, NOT_FINITE, "BAD_potato"}


class Finding(NamedTuple):
    """The annotations of one kind: spans (n, 2), and a mask (n, n_rows) of their channels."""

    spans: np.ndarray
    on_rows: np.ndarray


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
        By description: repairs, then what the cleaner marked as unusable.
    sampled : float
        The share of the recording from which ``changed``, ``touched`` and the spectra come.
    changed : float
        The share of those samples that differ on any channel.
    touched : ndarray, shape (n_rows,)
        Whether each channel differs anywhere in them.
    freqs, spectra : ndarray, shapes (n_freqs,) and (3, n_rows, n_freqs)
        The density before, after and of the difference, in V²/Hz.
    excerpts : list of Excerpt
        The largest corrections of each kind.
    """

    def __init__(self, pair: Pair) -> None:
        self.pair, self.rows = pair, pair.eeg_rows()
        self.names = [pair.cleaned.ch_names[row] for row in self.rows]
        self.findings = self._findings()
        peaks = self._scan()
        self.excerpts = self._largest() or sorted(peaks, key=lambda peak: -peak.size)[:3]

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
            if kind.startswith(REPAIRED) or unusable:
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
        spectra, peaks, changed = [], [], 0
        for start, stop in pieces.tolist():
            before, after = self.read(start, stop)
            valid = np.isfinite(before) & np.isfinite(after)
            # A gap takes the channel's mean, as zero would make a step of its offset.
            level = np.where(valid, before, 0).sum(axis=1) / np.maximum(valid.sum(axis=1), 1)
            before, after = (np.where(valid, x - level[:, None], 0) for x in (before, after))
            removed = before - after
            differs = np.abs(removed) > CHANGED * after.std(axis=1, keepdims=True)
            changed += differs.any(axis=0).sum()
            self.touched |= differs.any(axis=1)
            if differs.any():
                size = np.abs(removed).max(axis=0)
                peak = start + int(size.argmax())
                peaks.append(Excerpt("", peak, peak + 1, float(size.max())))
            self.freqs, density = welch(np.stack([before, after, removed]), sfreq, nperseg=window)
            spectra.append(density)
        self.spectra = np.mean(spectra, axis=0)
        self.sampled, self.changed = covered(pieces) / n_times, changed / covered(pieces)
        return peaks

    def _middle(self, start: int, stop: int) -> tuple[int, int]:
        """Return a span, or its middle if it is too long to read for every annotation."""
        spare = max(stop - start - round(4 * EXCERPT_SECONDS * self.pair.sfreq), 0) // 2
        return start + spare, stop - spare

    def _swing(self, kind: str, span: tuple[int, int]) -> float:
        """Guess the size of a correction from the original alone, which is quick to read."""
        values = self.pair.before(*span)[self.rows]
        if kind.endswith("muscle"):
            values = np.diff(values, prepend=values[:, :1])
        return float(_finite(np.ptp(values, axis=1)).max())

    def _largest(self) -> list[Excerpt]:
        candidates = []
        for kind, (spans, _) in self.findings.items():
            if kind.startswith(REPAIRED):
                spans = spans[spans[:, 1] > spans[:, 0]]
                chosen = [self._middle(*s) for s in spans[_spread(len(spans), MAX_RANKED)].tolist()]
                if self.sampled < 1 and not self.pair.cleaned.preload:
                    chosen = sorted(chosen, key=lambda span: -self._swing(kind, span))[:SHORTLIST]
                candidates += [(span, kind) for span in chosen]
        measured: dict[str, list[Excerpt]] = {}
        for (start, stop), kind in sorted(candidates):  # in time order, for a lazy Raw's cache
            size = np.abs(_finite(np.subtract(*self.read(start, stop)))).max(axis=0)
            if size.any():
                if stop - start > EXCERPT_SECONDS * self.pair.sfreq:
                    start += int(size.argmax())
                    stop = start + 1
                measured.setdefault(kind, []).append(Excerpt(kind, start, stop, float(size.max())))
        ranked = [
            (rank, -item.size, item)
            for items in measured.values()
            for rank, item in enumerate(sorted(items, key=lambda item: -item.size)[:SHORTLIST])
        ]
        return [item for *_, item in sorted(ranked)[:EXCERPTS]]
