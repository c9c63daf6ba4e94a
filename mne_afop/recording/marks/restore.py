"""Undo the corrections whose annotations a reviewer deleted or shortened."""

from collections.abc import Iterator

import mne
import numpy as np

from ..lazy import LazyRaw
from ..source import Span, without
from .annotations import adopt
from .pair import REPAIRED, Pair, sample_spans, union

COPY_VALUES = 1_000_000  # channels times samples that are read from the original at once


def restore(
    raw: mne.io.BaseRaw, cleaned: mne.io.BaseRaw, annotations: mne.Annotations
) -> mne.io.BaseRaw:
    """Put the original signal back wherever an ``artifact/`` annotation was deleted or shortened.

    Parameters
    ----------
    raw : Raw
        The recording as it was just before cleaning.
    cleaned : Raw
        Its cleaned copy, with the cleaner's annotations unedited. It may come from a file.
    annotations : mne.Annotations
        An edited copy of ``cleaned.annotations``, such as :func:`mne_afop.browse` gives.

    Returns
    -------
    restored : Raw
        A copy of ``cleaned`` with the edited annotations, equal to ``raw`` over each span that
        lost its annotation. It is lazy if ``cleaned`` is not preloaded.

    Notes
    -----
    The original comes back on all channels, since a correction reaches beyond the channels that
    its annotation names. **Where annotations overlap, the deletion wins**: the other corrections
    are undone over that span too, and their annotations are cut so that they still tell the truth.

    Renaming an annotation to anything outside ``artifact/`` counts as deleting it. Adding or
    lengthening one cleans nothing more. The signal switches without a fade, so an annotation
    that is shortened in the middle of an artifact leaves a step.
    """
    pair = Pair(raw, cleaned)
    edited = _on_timeline(annotations, cleaned)
    undone = _undone(cleaned, edited)
    if cleaned.preload:
        restored = cleaned.copy()
        for start, stop in _bites(undone, max(COPY_VALUES // cleaned.info["nchan"], 1)):
            restored[:, start:stop] = pair.before(start, stop)
    else:
        restored = LazyRaw(cleaned, _Patched(pair.frozen(), undone))
    adopt(restored, _cut(edited, undone, cleaned))
    return restored


def _bites(spans: np.ndarray, most: int) -> Iterator[Span]:
    for start, stop in spans.tolist():
        yield from ((first, min(first + most, stop)) for first in range(start, stop, most))


def _meeting(spans: np.ndarray, start: int, stop: int) -> list[Span]:
    """Return those of some sorted, separate spans that overlap ``start:stop``."""
    first, last = np.searchsorted(spans[:, 1], start, "right"), np.searchsorted(spans[:, 0], stop)
    return [(begin, end) for begin, end in spans[first:last].tolist()]


class _Patched:
    """Reads the cleaned recording, and the original over some spans."""

    def __init__(self, pair: Pair, undone: np.ndarray) -> None:
        self._pair, self._undone = pair, undone

    def __call__(self, start: int, stop: int) -> np.ndarray:
        values = self._pair.after(start, stop)
        for begin, end in _meeting(self._undone, start, stop):
            begin, end = max(begin, start), min(end, stop)
            values[:, begin - start : end - start] = self._pair.before(begin, end)
        return values


def _is_repair(marks: mne.Annotations) -> np.ndarray:
    return np.array([text.startswith(REPAIRED) for text in marks.description], bool)


def _count_twins(onsets: np.ndarray, cleaned: mne.io.BaseRaw) -> int:
    """Return how many of some onsets fall on the same sample as one of ``cleaned``."""
    new, old = (np.rint(x * cleaned.info["sfreq"]) for x in (onsets, cleaned.annotations.onset))
    return int(np.isin(new, old).sum())


def _on_timeline(marks: mne.Annotations, cleaned: mne.io.BaseRaw) -> mne.Annotations:
    """Return a copy of the edited annotations whose onsets count as those of ``cleaned`` do."""
    if not isinstance(marks, mne.Annotations):
        raise TypeError(
            f"annotations must be mne.Annotations, got {type(marks).__name__}. "
            "Give an edited copy of cleaned.annotations, or browse(...).annotations."
        )
    if marks is cleaned.annotations:
        raise ValueError(
            "annotations is cleaned.annotations itself, so no edit can be seen. Edit a copy. If "
            "you edited these in place, clean raw again and give that result as cleaned."
        )
    date, marks = cleaned.info["meas_date"], marks.copy()
    if marks.orig_time is not None and date is not None:
        marks.onset += (marks.orig_time - date).total_seconds()
    elif marks.orig_time is not None:  # MNE's CSV files date an undated recording to 1970
        marks.onset += marks.orig_time.timestamp()
    elif cleaned.first_samp:
        # Without a date, MNE counts onsets from sample 0 in some places and from the first
        # sample in others. The annotations that were left alone tell which.
        shifts = (0.0, cleaned.first_time) if date is None else (cleaned.first_time, 0.0)
        marks.onset += max(shifts, key=lambda shift: _count_twins(marks.onset + shift, cleaned))
    seconds = marks.onset - cleaned.first_time
    outside = (seconds > cleaned.duration + 1) | (seconds + marks.duration < -1)
    if (outside & _is_repair(marks)).any():
        raise ValueError(
            "Some artifact annotations lie outside the recording, so they belong to another one, "
            "or to this one before it was cropped. Edit a copy of cleaned.annotations."
        )
    return marks


def _blur(spans: np.ndarray, cleaned: mne.io.BaseRaw) -> np.ndarray:
    """Return by how many samples a FIF file, with its single-precision times, can move a time."""
    sfreq = cleaned.info["sfreq"]
    seconds = np.abs(spans + cleaned.first_samp) / sfreq
    return np.floor(np.spacing(seconds.astype(np.float32)) * sfreq / 2 + 0.5).astype(int)


def _pair_off(
    old: np.ndarray, new: np.ndarray, blur: np.ndarray, labels: tuple[np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of the old spans and the (sorted) new ones that have no twin in the other."""
    lone_old, lone_new = np.ones(len(old), bool), np.ones(len(new), bool)
    first = np.searchsorted(new[:, 0], old[:, 0] - blur[:, 0])
    last = np.searchsorted(new[:, 0], old[:, 0] + blur[:, 0], "right")
    for renamed in (False, True):  # a changed kind of artifact is no deletion
        for index in np.flatnonzero(lone_old):
            for twin in range(first[index], last[index]):
                same_end = abs(new[twin, 1] - old[index, 1]) <= blur[index, 1]
                if lone_new[twin] and same_end and (renamed or labels[0][index] == labels[1][twin]):
                    lone_old[index] = lone_new[twin] = False
                    break
    return lone_old, lone_new


def _undone(cleaned: mne.io.BaseRaw, edited: mne.Annotations) -> np.ndarray:
    """Return the sorted, separate spans (n, 2) that lost their annotation."""
    (old, old_labels), (new, new_labels) = (
        _repairs(marks, cleaned) for marks in (cleaned.annotations, edited)
    )
    lone_old, lone_new = _pair_off(old, new, _blur(old, cleaned), (old_labels, new_labels))
    lost: list[Span] = []
    for label in set(old_labels[lone_old]):
        kept = new[lone_new & (new_labels == label)]
        kept = union(kept + _blur(kept, cleaned) * [-1, 1])
        for start, stop in old[lone_old & (old_labels == label)].tolist():
            lost += without([(start, stop)], _meeting(kept, start, stop))
    spans = np.array(lost, int).reshape(-1, 2)
    return union(np.clip(spans + _blur(spans, cleaned) * [-1, 1], 0, cleaned.n_times))


def _repairs(marks: mne.Annotations, cleaned: mne.io.BaseRaw) -> tuple[np.ndarray, np.ndarray]:
    """Return the spans and descriptions of the ``artifact/`` annotations, sorted by start."""
    spans = sample_spans(marks, cleaned)
    order = np.argsort(spans[:, 0], kind="stable")
    order = order[_is_repair(marks)[order]]
    return spans[order], np.array(marks.description.tolist(), object)[order]


def _cut(edited: mne.Annotations, undone: np.ndarray, cleaned: mne.io.BaseRaw) -> mne.Annotations:
    """Return the edited annotations, with the undone spans cut out of the remaining repairs."""
    sfreq, rows = cleaned.info["sfreq"], []
    spans, repairs = sample_spans(edited, cleaned).tolist(), _is_repair(edited)
    for index, (start, stop) in enumerate(spans):
        if repairs[index] and (holes := _meeting(undone, start, stop)):
            rows += [
                (begin / sfreq + cleaned.first_time, (end - begin) / sfreq, index)
                for begin, end in without([(start, stop)], holes)
            ]
        else:
            rows.append((edited.onset[index], edited.duration[index], index))
    known = set(cleaned.ch_names)
    return mne.Annotations(
        [onset for onset, _, _ in rows],
        [duration for _, duration, _ in rows],
        [edited.description[index] for *_, index in rows],
        cleaned.info["meas_date"],
        ch_names=[[on for on in edited.ch_names[index] if on in known] for *_, index in rows],
        extras=[edited.extras[index] for *_, index in rows],
    )
