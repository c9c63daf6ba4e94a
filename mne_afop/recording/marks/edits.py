"""Find what a reviewer took away from the repairs, by comparing two sets of annotations."""

from collections import defaultdict

import mne
import numpy as np

from ...algorithms.engine import REPAIRED
from ..source import Span, without
from .pair import Pair, Repair, blur, meeting, repairs_in, sample_spans, spans_of, union

Rejected = dict[int, list[Span]]  # by the index of a repair, the spans over which it is undone


def _count_twins(onsets: np.ndarray, cleaned: mne.io.BaseRaw) -> int:
    """Return how many of some onsets fall on the same sample as one of ``cleaned``."""
    new, old = (np.rint(x * cleaned.info["sfreq"]) for x in (onsets, cleaned.annotations.onset))
    return int(np.isin(new, old).sum())


def on_timeline(marks: mne.Annotations, cleaned: mne.io.BaseRaw) -> mne.Annotations:
    """Return a copy of the edited annotations whose onsets count as those of ``cleaned`` do."""
    if not isinstance(marks, mne.Annotations):
        raise TypeError(
            f"annotations must be mne.Annotations, got {type(marks).__name__}. "
            "Give an edited copy of cleaned.annotations, or the path of a file of decisions."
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
    if any(text.startswith(REPAIRED) for text in marks.description[outside]):
        raise ValueError(
            "Some artifact annotations lie outside the recording, so they belong to another one, "
            "or to this one before it was cropped. Edit a copy of cleaned.annotations."
        )
    return marks


def _pair_off(pair: Pair, new: list[Repair]) -> tuple[list[int], list[Repair]]:
    """Return the indices of the old repairs, and the new repairs, that have no twin."""
    old, spans, starts = pair.repairs, spans_of(pair.repairs), spans_of(new)[:, 0]
    slack = blur(spans, pair.cleaned)
    first = np.searchsorted(starts, spans[:, 0] - slack[:, 0])
    last = np.searchsorted(starts, spans[:, 0] + slack[:, 0], "right")
    lone_old, lone_new = np.ones(len(old), bool), np.ones(len(new), bool)
    # The closest twins go first. A changed kind of artifact is no deletion.
    for likeness in (
        lambda item: (item.kind, set(item.channels)),
        lambda item: item.kind,
        lambda item: None,
    ):
        for index in np.flatnonzero(lone_old):
            for twin in range(first[index], last[index]):
                same_end = abs(new[twin].stop - old[index].stop) <= slack[index, 1]
                if lone_new[twin] and same_end and likeness(old[index]) == likeness(new[twin]):
                    lone_old[index] = lone_new[twin] = False
                    break
    return np.flatnonzero(lone_old).tolist(), [new[twin] for twin in np.flatnonzero(lone_new)]


def rejected_by(edited: mne.Annotations, pair: Pair) -> Rejected:
    """Return the spans of each repair that the edited annotations no longer cover."""
    gone, moved = _pair_off(pair, repairs_in(edited, pair.cleaned))
    by_kind = defaultdict(list)
    for item in moved:
        by_kind[item.kind].append(item)
    rejected = {}
    for index in gone:
        start, stop, kind, channels, _ = pair.repairs[index]
        kept = spans_of(
            [
                item
                for item in by_kind[kind]
                if not (channels and item.channels) or set(channels) & set(item.channels)
            ]
        )
        kept = union(kept + blur(kept, pair.cleaned) * [-1, 1])
        rejected[index] = without([(start, stop)], meeting(kept, start, stop))
    return rejected


def cut(edited: mne.Annotations, undone: np.ndarray, cleaned: mne.io.BaseRaw) -> mne.Annotations:
    """Return the edited annotations, with the undone spans cut out of the remaining repairs."""
    sfreq, rows = cleaned.info["sfreq"], []
    for index, (start, stop) in enumerate(sample_spans(edited, cleaned).tolist()):
        if edited.description[index].startswith(REPAIRED) and (
            holes := meeting(undone, start, stop)
        ):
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
