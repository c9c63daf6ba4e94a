"""A recording beside its cleaned copy, for whatever compares the two."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import mne
import numpy as np

from ...algorithms.engine import REPAIRED
from ..montage.channels import left_alone, listed


def sample_spans(marks: mne.Annotations, inst: mne.io.BaseRaw) -> np.ndarray:
    """Return the start and stop, shape (n, 2), of annotations that count as ``inst``'s own do."""
    seconds = np.c_[marks.onset, marks.onset + marks.duration] - inst.first_time
    return np.clip(np.rint(seconds * inst.info["sfreq"]), 0, inst.n_times).astype(int)


def union(spans: np.ndarray) -> np.ndarray:
    """Return sorted, separate spans (m, 2) that cover what some spans (n, 2) cover."""
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not len(spans):
        return spans
    starts, stops = spans[np.argsort(spans[:, 0])].T
    stops = np.maximum.accumulate(stops)
    gap = starts[1:] > stops[:-1]
    return np.c_[starts[np.r_[True, gap]], stops[np.r_[gap, True]]]


def meeting(spans: np.ndarray, start: int, stop: int) -> list[tuple[int, int]]:
    """Return those of some sorted, separate spans that overlap ``start:stop``."""
    first, last = np.searchsorted(spans[:, 1], start, "right"), np.searchsorted(spans[:, 0], stop)
    return [(begin, end) for begin, end in spans[first:last].tolist()]


def blur(samples: np.ndarray, inst: mne.io.BaseRaw) -> np.ndarray:
    """Return by how many samples a FIF file, with its single-precision times, can move a time."""
    sfreq = inst.info["sfreq"]
    seconds = np.abs(samples + inst.first_samp) / sfreq
    return np.floor(np.spacing(seconds.astype(np.float32)) * sfreq / 2 + 0.5).astype(int)


class Repair(NamedTuple):
    """An ``artifact/`` annotation: its samples, its description, and its place among the others."""

    start: int
    stop: int
    kind: str
    channels: tuple[str, ...]
    position: int


def repairs_in(marks: mne.Annotations, inst: mne.io.BaseRaw) -> list[Repair]:
    """Return the repairs among annotations that count as ``inst``'s own do, sorted by start."""
    rows = zip(sample_spans(marks, inst).tolist(), marks.description.tolist(), marks.ch_names)
    return sorted(
        Repair(start, stop, kind, tuple(names), position)
        for position, ((start, stop), kind, names) in enumerate(rows)
        if kind.startswith(REPAIRED)
    )


def spans_of(repairs: Sequence[Repair]) -> np.ndarray:
    """Return the start and stop of each repair, shape (n, 2)."""
    return np.array([(item.start, item.stop) for item in repairs], int).reshape(-1, 2)


class Pair:
    """Reads the same samples from an original and a cleaned Raw.

    Attributes
    ----------
    raw, cleaned : Raw
        The two recordings. Rows count the channels of ``cleaned``.
    """

    def __init__(self, raw: mne.io.BaseRaw, cleaned: mne.io.BaseRaw) -> None:
        for label, inst in (("raw", raw), ("cleaned", cleaned)):
            if not isinstance(inst, mne.io.BaseRaw):
                raise TypeError(
                    f"{label} must be an MNE Raw object, got {type(inst).__name__}. "
                    "Compare the continuous recordings, before cutting them into epochs."
                )
        self.raw, self.cleaned = raw, cleaned
        self.sfreq, self.n_times = float(cleaned.info["sfreq"]), int(cleaned.n_times)
        if not np.isclose(raw.info["sfreq"], self.sfreq, rtol=1e-6, atol=0):
            raise ValueError(
                f"raw is sampled at {raw.info['sfreq']:g} Hz and cleaned at {self.sfreq:g} Hz. "
                "Give the recording as it was just before cleaning, and its direct result."
            )
        # An EDF file does not keep the number of its first sample, so 0 can stand for any.
        if raw.n_times != self.n_times or cleaned.first_samp not in (0, raw.first_samp):
            raise ValueError(
                f"raw holds samples {raw.first_samp} to {raw.last_samp} and cleaned "
                f"{cleaned.first_samp} to {cleaned.last_samp}. Crop both to the same times."
            )
        if absent := [name for name in cleaned.ch_names if name not in raw.ch_names]:
            raise ValueError(
                f"raw lacks channels of cleaned: {listed(absent)}. "
                "Give the recording that was cleaned, or drop those channels from cleaned."
            )
        self._raw_rows = np.array([raw.ch_names.index(name) for name in cleaned.ch_names])

    def frozen(self) -> "Pair":
        """Return a pair of copies, for a lazy reader: the caller may crop or filter theirs."""
        return Pair(self.raw.copy(), self.cleaned.copy())

    def before(self, start: int, stop: int) -> np.ndarray:
        """Return original samples, shape (n_channels, stop - start)."""
        return self.raw.get_data(self._raw_rows, int(start), int(stop), verbose="error")

    def after(self, start: int, stop: int) -> np.ndarray:
        """Return cleaned samples, shape (n_channels, stop - start)."""
        rows = np.arange(len(self._raw_rows))
        return self.cleaned.get_data(rows, int(start), int(stop), verbose="error")

    def eeg_rows(self, picked: Sequence[str] = ()) -> np.ndarray:
        """Return the rows of scalp EEG, good or bad, and of any picked or repaired channel."""
        info = self.raw.info.copy()  # of the original, since an EDF file keeps no channel types
        info["bads"] = []
        named = set(picked).union(*(repair.channels for repair in self.repairs))
        others = left_alone(info, None).keys() - named
        wanted = [name not in others for name in self.cleaned.ch_names]
        return np.flatnonzero(wanted) if any(wanted) else np.arange(len(wanted))

    @cached_property
    def repairs(self) -> list[Repair]:
        """The repairs that ``cleaned`` is annotated with."""
        return repairs_in(self.cleaned.annotations, self.cleaned)
