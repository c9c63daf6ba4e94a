"""Turn detections into MNE annotations that land on the right samples."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import mne
import numpy as np

from ...algorithms.engine import Detection, joint_channels
from ..source import EPOCH, Instance, Source

NOT_FINITE = "BAD_NAN"  # as mne.preprocessing.annotate_nan has it
FLAT = "BAD_flat"  # as mne.preprocessing.annotate_amplitude has it
HAIR = 1e-7  # s: keeps rounding from carrying an annotation into the next epoch


class Mark(NamedTuple):
    """One annotation. MNE checks each entry whenever it builds a list, so it builds ours once."""

    onset: float
    duration: float
    description: str
    ch_names: tuple[str, ...]
    extras: dict | None = None


def timed(
    found: Sequence[Detection], names: Sequence[str], onsets: np.ndarray, sfreq: float
) -> list[Mark]:
    """Return the marks for detections on the rows ``names``, given their onsets."""
    named = {
        rows: tuple(dict.fromkeys(names[row] for row in rows))
        for rows in {item.channels for item in found}
    }
    return [
        Mark(onset, (item.stop - item.start) / sfreq, item.description, named[item.channels])
        for item, onset in zip(found, onsets.tolist())
    ]


def located(source: Source, found: Sequence[Detection], names: Sequence[str]) -> list[Mark]:
    """Return marks whose onsets count as those in ``source.inst.annotations`` do."""
    starts = np.array([item.start for item in found], int)
    marks = timed(found, names, source.onsets(starts), source.sfreq)
    if source.is_raw:
        return marks
    marks = [mark._replace(duration=mark.duration - HAIR) for mark in marks]
    if source.stacked:
        epochs = source.inst.selection[starts // source.epoch_length].tolist()
        return [mark._replace(extras={EPOCH: epoch}) for mark, epoch in zip(marks, epochs)]
    return _joined(marks)


def _joined(marks: list[Mark]) -> list[Mark]:
    """Join marks of one kind that overlap: epochs that overlap find the same artifact twice."""
    joined: list[Mark] = []
    for mark in sorted(marks, key=lambda mark: (mark.description, mark.onset)):
        last = joined[-1] if joined and joined[-1].description == mark.description else None
        if last is None or mark.onset >= last.onset + last.duration:
            joined.append(mark)
        else:
            joined[-1] = last._replace(
                duration=max(last.duration, mark.onset + mark.duration - last.onset),
                ch_names=joint_channels(last.ch_names, mark.ch_names),
            )
    return joined


def marks_of(held: mne.Annotations) -> list[Mark]:
    """Return MNE's annotations as marks."""
    columns = held.onset.tolist(), held.duration.tolist(), held.description.tolist(), held.ch_names
    return [Mark(*row) for row in zip(*columns, (dict(extras) or None for extras in held.extras))]


def _key(mark: Mark) -> tuple:
    epoch = mark.extras.get(EPOCH) if mark.extras else None
    return round(mark.onset, 6), round(mark.duration, 6), *mark[2:4], epoch


def _distinct(marks: Iterable[Mark]) -> list[Mark]:
    """Return each mark once: every step of a chain finds the same gaps."""
    return list({_key(mark): mark for mark in marks}.values())


def unseen(marks: mne.Annotations, old: mne.Annotations | None) -> mne.Annotations:
    """Return the annotations that ``old`` does not hold already."""
    if old is None or not len(old):
        return marks
    seen = set(map(_key, marks_of(old)))
    fresh = np.array([_key(mark) not in seen for mark in marks_of(marks)], bool)
    return marks if fresh.all() else marks[fresh]


def _append(held: mne.Annotations, marks: Sequence[Mark]) -> mne.Annotations:
    if marks:
        onsets, durations, descriptions, names, extras = map(list, zip(*marks))
        held.append(onsets, durations, descriptions, names, extras=extras)
    return held


def to_annotations(marks: Sequence[Mark], date: object = None) -> mne.Annotations:
    """Return marks as MNE's annotations."""
    return _append(mne.Annotations([], [], [], date), marks)


def adopt(inst: Instance, held: mne.Annotations | None) -> None:
    """Replace the annotations in place by a plain copy of ``held``, with the onsets as they are."""
    # set_annotations alone would shift the onsets on undated, cropped data.
    date = inst.info["meas_date"] if held is None else held.orig_time
    inst.set_annotations(mne.Annotations([], [], [], date))
    if held is not None and len(held):
        annotations = inst.annotations
        annotations += held  # this also moves HED tags into the extras


def add(inst: Instance, marks: Sequence[Mark] | mne.Annotations) -> None:
    """Add what is new in place, with the onsets as they are."""
    marks = marks_of(marks) if isinstance(marks, mne.Annotations) else _distinct(marks)
    if marks:
        if type(inst.annotations) is not mne.Annotations:  # none, or HED ones, which need tags
            adopt(inst, inst.annotations)
        if seen := set(map(_key, marks_of(inst.annotations))):
            marks = [mark for mark in marks if _key(mark) not in seen]
        _append(inst.annotations, marks)


def detached(marks: Sequence[Mark], inst: Instance) -> mne.Annotations:
    """Return annotations as MNE's ``annotate_*`` do, ready for ``inst.annotations + them``."""
    date = inst.info["meas_date"] if inst.annotations is None else inst.annotations.orig_time
    shift = inst.first_time if date is None and isinstance(inst, mne.io.BaseRaw) else 0.0
    return to_annotations(
        [mark._replace(onset=mark.onset - shift) for mark in _distinct(marks)], date
    )
