"""Turn detections into MNE annotations that land on the right samples."""

from collections.abc import Sequence

import mne
import numpy as np

from ..algorithms.engine import Detection
from .source import Instance, Source

NOT_FINITE = "BAD_NAN"  # as mne.preprocessing.annotate_nan has it
FLAT = "BAD_flat"  # as mne.preprocessing.annotate_amplitude has it


def to_annotations(
    found: Sequence[Detection], names: Sequence[str], onsets: np.ndarray, sfreq: float
) -> mne.Annotations:
    """Return undated annotations for detections on the rows ``names``, given their onsets."""
    return mne.Annotations(
        onsets,
        [(item.stop - item.start) / sfreq for item in found],
        [item.description for item in found],
        ch_names=[tuple(dict.fromkeys(names[row] for row in item.channels)) for item in found],
    )


def located(source: Source, found: Sequence[Detection], names: Sequence[str]) -> mne.Annotations:
    """Return annotations whose onsets count as those in ``source.inst.annotations`` do."""
    onsets = source.onsets(np.array([item.start for item in found], int))
    return to_annotations(found, names, onsets, source.sfreq)


def _keys(marks: mne.Annotations) -> list[tuple]:
    return list(zip(marks.onset.round(6), marks.duration.round(6), marks.description))


def unseen(marks: mne.Annotations, old: mne.Annotations | None) -> mne.Annotations:
    """Return the annotations that ``old`` does not hold already."""
    if old is None or not len(old):
        return marks
    seen = set(_keys(old))
    fresh = np.array([key not in seen for key in _keys(marks)], bool)
    return marks if fresh.all() else marks[fresh]


def add(inst: Instance, marks: mne.Annotations | None) -> None:
    """Add annotations in place, with their onsets as they are."""
    if marks is None or not len(marks):
        return
    if inst.annotations is None:
        inst.set_annotations(mne.Annotations([], [], [], inst.info["meas_date"]))
    marks = unseen(marks, inst.annotations)
    if len(marks):  # set_annotations would shift the old ones on undated, cropped data
        inst.annotations.append(
            marks.onset, marks.duration, marks.description, marks.ch_names, extras=marks.extras
        )


def detached(marks: mne.Annotations, inst: Instance) -> mne.Annotations:
    """Return annotations as MNE's ``annotate_*`` do, ready for ``inst.annotations + them``."""
    date = inst.info["meas_date"]
    if isinstance(inst, mne.BaseEpochs):
        date = date if inst.annotations is None else inst.annotations.orig_time
    shift = inst.first_time if date is None and isinstance(inst, mne.io.BaseRaw) else 0.0
    return mne.Annotations(
        marks.onset - shift, marks.duration, marks.description, date, marks.ch_names
    )
