"""Lay a cleaned file, of any format, over its original again.

A format can pad the end, shorten names, and drop the channels of annotations. The result has the
original's channels, clock and marks, with the cleaned samples and the cleaner's annotations.
"""

from collections import defaultdict
from typing import Any

import mne
import numpy as np

from ..algorithms.engine import INTERPOLATED, REPAIRED, UNCERTAIN
from ..formats.clock import is_join
from ..formats.recording import Identification, Recording
from ..recording.lazy import LazyRaw
from ..recording.marks.annotations import Mark, add, marks_of, to_annotations
from ..recording.marks.pair import Pair, blur, repairs_in, sample_spans
from ..viz.display import brain_band
from ..viz.words import cleaned_names, is_dated

PROBES, PROBE_SECONDS = 5, 10.0
ALIKE = 0.8  # some channel of some page correlates this well with its cleaned copy
SAME_PAIR = "Give the original, then the file that was cleaned from it."
# How the marks begin in which EDF holds what its header has no room for.
_SPILLED = tuple(f"{name.capitalize()}: " for name in Identification._fields)


def _check_shape(raw: mne.io.BaseRaw, stored: mne.io.BaseRaw) -> None:
    def shape(inst: mne.io.BaseRaw) -> str:
        return f"{len(inst.ch_names)} channels of {inst.duration:g} s at {inst.info['sfreq']:g} Hz"

    marks = stored.annotations
    skips = sample_spans(marks[marks.description == "BAD_ACQ_SKIP"], stored)[:, 0]
    padded = (np.abs(skips - raw.n_times) <= 1).any() and stored.n_times > raw.n_times
    if (
        len(stored.ch_names) != len(raw.ch_names)
        or not np.isclose(stored.info["sfreq"], raw.info["sfreq"], rtol=1e-3)
        or not (stored.n_times == raw.n_times or padded)
    ):
        raise ValueError(
            f"The original has {shape(raw)}, and the cleaned file {shape(stored)}. {SAME_PAIR}"
        )
    if len(repairs_in(raw.annotations, raw)) > len(repairs_in(marks, stored)):
        raise ValueError(f"The first file has more repairs than the second. {SAME_PAIR}")


def _check_alike(pair: Pair) -> None:
    length, rows = min(round(PROBE_SECONDS * pair.sfreq), pair.n_times), pair.eeg_rows()
    likeness = []
    for start in np.linspace(0, pair.n_times - length, PROBES).astype(int).tolist():
        before, after = (
            brain_band(read(start, start + length)[rows], pair.sfreq)
            for read in (pair.before, pair.after)
        )
        sizes = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
        likeness += ((before * after).sum(axis=1)[sizes > 0] / sizes[sizes > 0]).tolist()
    if max(likeness, default=1.0) < ALIKE:
        raise ValueError(f"The two files hold different signals. {SAME_PAIR}")


def _added_marks(raw: mne.io.BaseRaw, stored: mne.io.BaseRaw, name: dict[str, str]) -> list[Mark]:
    """Return the annotations that the cleaned file adds, on the original's samples."""
    own = defaultdict(set)
    spans = sample_spans(raw.annotations, raw)
    for start, slack, text in zip(spans[:, 0], blur(spans[:, 0], raw), raw.annotations.description):
        for sample in range(start - slack - 1, start + slack + 2):
            own[sample].add(text.removeprefix("Comment/"))
    sfreq, marks = raw.info["sfreq"], []
    spans = sample_spans(stored.annotations, stored).clip(max=raw.n_times)
    for mark, (start, stop) in zip(marks_of(stored.annotations), spans.tolist()):
        text = mark.description.removeprefix("Comment/")  # as BrainVision has all our marks
        # A format may respell the file's own marks, so these are known by their time alone.
        ours = text.startswith((REPAIRED, UNCERTAIN, "BAD_"))
        known = text in own[start] if ours else own[start]
        writers_own = text == "BAD_ACQ_SKIP" or (start == 0 and text.startswith(_SPILLED))
        if not (known or is_join(text) or writers_own):
            times = raw.first_time + start / sfreq, (stop - start) / sfreq
            channels = tuple(name[channel] for channel in mark.ch_names)
            # EDF joins the marks of two channels that were rebuilt at the same time.
            groups = zip(channels) if text == INTERPOLATED and channels else [channels]
            marks += [Mark(*times, text, group, mark.extras) for group in groups]
    return marks


def _with_channels(marks: list[Mark], raw: mne.io.BaseRaw, model: Any) -> list[Mark]:
    """Have the model name the channels again, if only they can tell two repairs apart."""
    repairs = [mark for mark in marks if mark.description.startswith(REPAIRED)]
    repairs.sort(key=lambda mark: (mark.description, mark.onset))
    if model is None or not any(
        one.description == two.description
        and one.onset + one.duration > two.onset + 0.5 / raw.info["sfreq"]
        and not (one.ch_names and two.ch_names)
        for one, two in zip(repairs, repairs[1:])
    ):
        return marks

    def key(mark: Mark) -> tuple:
        return mark.description, *np.rint(np.multiply(mark[:2], raw.info["sfreq"]))

    named = defaultdict(list)
    for mark in model._find(raw, 1):
        named[key(mark)].append(mark.ch_names)
    return [
        mark._replace(ch_names=named[key(mark)].pop(0))
        if named[key(mark)] and not mark.ch_names
        else mark
        for mark in marks
    ]


def names_in(raw: mne.io.BaseRaw, stored: mne.io.BaseRaw) -> dict[str, str]:
    """Return the original's name of each channel of its cleaned file, or raise if it is not."""
    _check_shape(raw, stored)
    same = set(stored.ch_names) == set(raw.ch_names)
    return dict(zip(stored.ch_names, stored.ch_names if same else raw.ch_names))


def overlaid(raw: mne.io.BaseRaw, stored: mne.io.BaseRaw, model: Any) -> mne.io.BaseRaw:
    """Return the cleaned recording as it was before it was written to the file ``stored``."""
    name = names_in(raw, stored)
    marks = _with_channels(_added_marks(raw, stored, name), raw, model)
    changed = set(cleaned_names(model)).union(*(mark.ch_names for mark in marks))
    changed |= {on for on, kind in zip(raw.ch_names, raw.get_channel_types()) if kind == "eeg"}
    theirs = [row for row, own in enumerate(name.values()) if own in changed]
    ours = [raw.ch_names.index(own) for own in name.values() if own in changed]

    def read(start: int, stop: int) -> np.ndarray:
        values = raw.get_data(start=start, stop=stop)
        if ours:  # a gap stays a gap, though EDF has to fill it
            samples = stored.get_data(theirs, start, stop)
            values[ours] = np.where(np.isfinite(values[ours]), samples, values[ours])
        return values

    cleaned = LazyRaw(raw, read)
    add(cleaned, to_annotations(marks))
    _check_alike(Pair(raw, cleaned))
    return cleaned


def identifies(recording: Recording) -> bool:
    """Whether a recording says who was recorded, or when."""
    info, fields = recording.raw.info, recording.identification or ()
    subject = (info["subject_info"] or {}).values()
    words = " ".join([*fields, *(str(value) for value in subject if value)]).split()
    told = [
        word for word in words if word != "X" and not word.startswith(("Startdate", "mne-afop"))
    ]
    return bool(told) or is_dated(info)
