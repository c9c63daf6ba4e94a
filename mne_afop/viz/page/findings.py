"""Measure every repair, doubt and bad span, and rank them by how much a second look is worth.

The rank rests on signs that the cleaner does not use, and is an order of reading, not a verdict.
First come repairs at a mark such as "seizure". Then those that took much from the band of spikes
and slow waves, the more so if it was rhythmic, if the EEG around it is unusually large, or if few
repairs of the kind have the same field.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...recording.marks.pair import Pair, sample_spans
from ...recording.marks.shares import Shares
from ...recording.messages import progress
from ..display import amplitude_of, brain_band, bridged
from ..words import group_of

CLINICAL = re.compile(r"(?i)seiz|\bsz\b|ictal|spike|sharp|discharge|epilep|\bIED|\b[GL](PD|RDA)")
WORD = re.compile(r"[^\W\d_]{3}")
RARE_MARK = 10  # marks of one text: more are a protocol's events, not a technician's remarks
NEAR_SECONDS = 1.0
# Worth grows by one when the size doubles. Each sign adds as much as these many doublings.
AT_CLINICAL_MARK, AT_RARE_MARK, RHYTHMIC, LARGE_EEG, ODD_FIELD = 10.0, 2.0, 3.0, 3.0, 1.0
UNCHANGED = {"doubt": 4.0, "bad": 2.0}  # the worth of spans from which nothing was taken
RHYTHM_CYCLES, RHYTHM_CORRELATION = 4, 0.45
RHYTHM_SECONDS = 0.15  # filtered muscle also repeats itself, but not for this long
LARGE = 2.0  # times the recording's usual amplitude
ALIKE, PEERS, MOST_COMPARED = 0.95, 3, 500  # a field is usual if it is this close to so many


class FileMark(NamedTuple):
    """An annotation that the recording came with, and what it adds to the worth of a look."""

    start: int
    stop: int
    text: str
    worth: float


@dataclass(slots=True)
class Finding:
    """A repair, a doubt or a bad span.

    ``size`` is the largest value that a repair removed, or the swing of the signal in the others.
    """

    start: int
    stop: int
    kind: str
    channels: tuple[str, ...]
    group: str
    size: float = 0.0
    worth: float = 0.0
    signs: dict[str, float] = field(default_factory=dict)
    topography: np.ndarray | None = None


def read_annotations(pair: Pair) -> tuple[list[Finding], list[FileMark]]:
    """Return the findings, with the repairs first and in the pair's order, and the other marks."""
    held = pair.cleaned.annotations
    findings = [Finding(*repair[:4], "repair") for repair in pair.repairs]
    marks, counts = [], Counter(held.description.tolist())
    spans = sample_spans(held, pair.cleaned).tolist()
    for (start, stop), text, names in zip(spans, held.description.tolist(), held.ch_names):
        if (group := group_of(text, stop - start)) == "mark":
            remark = counts[text] <= RARE_MARK and WORD.search(text) and start > 0
            worth = AT_CLINICAL_MARK if CLINICAL.search(text) else AT_RARE_MARK if remark else 0.0
            marks.append(FileMark(start, stop, text, worth))
        elif group != "repair":
            findings.append(Finding(start, stop, text, tuple(names), group, worth=UNCHANGED[group]))
    return findings, marks


def _rhythmic(wave: np.ndarray, sfreq: float) -> bool:
    """Whether a wave repeats for several cycles: its autocorrelation dips, then peaks again."""
    power = np.abs(np.fft.rfft(wave - wave.mean(), 2 * len(wave))) ** 2
    similar = np.fft.irfft(power)[: len(wave) // RHYTHM_CYCLES + 1]
    dipped = np.maximum.accumulate(similar < 0)
    dipped[: round(RHYTHM_SECONDS * sfreq)] = False
    return bool(similar[dipped].max(initial=0) > RHYTHM_CORRELATION * similar[0])


def _weigh(item: Finding, removed: np.ndarray, around: float, usual: float, sfreq: float) -> None:
    """Take in what a repair removed on one page, and the amplitude of the EEG that it left."""
    item.size = max(item.size, float(np.abs(removed).max()))
    slow = brain_band(removed, sfreq)
    swings = np.ptp(slow, axis=1)
    worth = float(np.log2(1 + swings.max() / usual))
    if worth > item.worth:
        item.worth, item.topography = worth, (swings / np.linalg.norm(swings)).astype(np.float32)
    if slow.std(axis=1).max() > usual / 2:  # less could not have held a wave that matters
        if _rhythmic(slow[swings.argmax()], sfreq):
            item.signs["rhythmic"] = RHYTHMIC
        if around > LARGE * usual:
            item.signs["amid large EEG"] = LARGE_EEG


def _flag_odd_fields(findings: list[Finding]) -> None:
    by_kind = defaultdict(list)
    for item in findings:
        if item.topography is not None and len(item.channels) != 1:
            by_kind[item.kind].append((item, item.topography))
    for its in by_kind.values():
        if len(its) > 3 * PEERS:
            others = np.array([shape for _, shape in its[:: -(-len(its) // MOST_COMPARED)]])
            for item, shape in its:
                if (others @ shape > ALIKE).sum() <= PEERS:
                    item.signs["unusual field"] = ODD_FIELD


def _flag_marks(findings: list[Finding], marks: list[FileMark], sfreq: float) -> None:
    marks = sorted((mark for mark in marks if mark.worth), key=lambda mark: -mark.worth)
    spans = np.array([mark[:2] for mark in marks]).reshape(-1, 2)
    starts, stops = (spans + np.array([-1, 1]) * NEAR_SECONDS * sfreq).T
    for item in findings:
        for at in np.flatnonzero((starts < item.stop) & (stops > item.start))[:1]:
            item.signs = {f"at “{marks[at].text}”": marks[at].worth} | item.signs


def measure(
    findings: list[Finding], marks: list[FileMark], shares: Shares, rows: np.ndarray, usual: float
) -> None:
    """Set each finding's size and worth, from one pass over the pages that hold any."""
    pair, on_page = shares.pair, defaultdict(list)
    row_of = {name: row for row, name in enumerate(pair.cleaned.ch_names)}
    for item in findings:
        for page in shares.pages(item.start, item.stop):
            on_page[page].append(item)
    with progress("Measuring", len(on_page)) as bar:
        for page in sorted(on_page):
            (first, _), (_, after, found) = shares.span(page), shares.read(page)
            around = amplitude_of(after[rows], pair.sfreq)
            for share in found:
                for owner in share.owners:
                    _weigh(findings[owner], share.values[rows], around, usual, pair.sfreq)
            for item in on_page[page]:
                if item.group != "repair" and item.stop > item.start:
                    its = after[[row_of[name] for name in item.channels] or rows]
                    values = bridged(its[:, max(item.start - first, 0) : item.stop - first])
                    item.size = max(item.size, float(np.ptp(values, axis=1).max()))
            bar.update()
    _flag_odd_fields(findings)
    _flag_marks(findings, marks, pair.sfreq)
    for item in findings:
        item.worth += sum(item.signs.values())
