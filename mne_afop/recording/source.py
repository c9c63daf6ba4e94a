"""Raw and Epochs as one thing: continuous spans of samples on a single timeline."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import TypeAlias

import mne
import numpy as np

Span = tuple[int, int]
Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs
Reader = Callable[[int, int], np.ndarray]  # all channels, from start to stop

EPOCH = "epoch"  # the key, in an annotation's extras, of its epoch where onsets cannot tell


def without(spans: list[Span], holes: list[Span]) -> list[Span]:
    """Return what is left of sorted spans after cutting out holes. An empty hole splits a span."""
    holes = sorted(holes)
    left, first = [], 0
    for start, stop in spans:
        while first < len(holes) and holes[first][1] < start:
            first += 1
        for index in range(first, len(holes)):
            begin, end = holes[index]
            if begin >= stop:
                break
            if begin > start:
                left.append((start, begin))
            start = max(start, end)
        if start < stop:
            left.append((start, stop))
    return left


def is_bad(description: str) -> bool:
    """Return whether MNE rejects what lies under such an annotation."""
    return description.lower().startswith("bad")


def _is_skip(description: str) -> bool:
    """Whether MNE's own filters stop at such an annotation, for as long as it lasts."""
    return description.lower().startswith(("edge", "bad_acq_skip", "bad boundary"))


def _is_cut(description: str) -> bool:
    """Whether it is EEGLAB's or BrainVision's mark of a break. Its duration is not in the data."""
    return description.lower() == "boundary" or description.startswith("New Segment")


class Source:
    """Read-only access to a recording. Epochs lie end to end on the timeline.

    Attributes
    ----------
    inst : Raw | Epochs
        The Raw itself, or a loaded copy of the Epochs.
    spans : list of tuple
        ``(start, stop)`` of each stretch that was recorded without a break.
    """

    def __init__(self, inst: Instance) -> None:
        if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
            raise TypeError(
                f"Expected an MNE Raw or Epochs object, got {type(inst).__name__}. "
                "Read a file with mne.io.read_raw, or wrap an array in mne.io.RawArray."
            )
        self.is_raw = isinstance(inst, mne.io.BaseRaw)
        self.sfreq = float(inst.info["sfreq"])
        self._reader: Reader | None = None
        self.inst = inst
        if self.is_raw:
            self._whole = [(0, int(inst.n_times))]
        else:
            self.inst = inst.copy()  # loading drops bad epochs, which must not touch the input
            self.epoch_length = n = len(inst.times)
            if len(inst.events):
                self._epochs = self.inst.load_data().get_data(copy=False, verbose="error")
            self._whole = [(i * n, (i + 1) * n) for i in range(len(self.inst.events))]
        self.spans = without(self._whole, self.marked(_is_cut, points=True) + self.marked(_is_skip))
        if not self.spans:
            raise ValueError(
                "The recording holds no samples: all epochs were dropped, or all of it is "
                "marked as skipped. Check its drop_log or annotations."
            )

    @property
    def info(self) -> mne.Info:
        """The recording's channels."""
        return self.inst.info

    def through(self, reader: Reader) -> "Source":
        """Return the same recording with its samples taken from ``reader``."""
        twin = copy(self)
        twin._reader = reader
        return twin

    def rows(self, names: Sequence[str]) -> np.ndarray:
        """Return the index of each named channel."""
        return np.array([self.info["ch_names"].index(name) for name in names], int)

    def read(self, rows: np.ndarray | None, start: int, stop: int) -> np.ndarray:
        """Return a copy, shape (n_rows, stop - start), of samples within one Raw or epoch."""
        if self._reader is not None:
            data = self._reader(start, stop)
            data = data if rows is None else data[rows]
        elif not self.is_raw:
            epoch, first = divmod(start, self.epoch_length)
            data = self._epochs[epoch, :, first : first + stop - start]
            data = data.copy() if rows is None else data[rows]
        elif rows is None:
            data = self.inst.get_data(None, start, stop)
        else:
            unique, back = np.unique(rows, return_inverse=True)
            data = self.inst.get_data(unique, start, stop)
            if not np.array_equal(unique, rows):
                data = data[back]
        if np.iscomplexobj(data):
            raise ValueError("The data are complex. Clean the recording before apply_hilbert.")
        return np.ascontiguousarray(data, float)

    def marked(self, wanted: Callable[[str], bool], points: bool = False) -> list[Span]:
        """Return the spans, or only the onsets, of the annotations whose description is wanted."""
        marks = self.inst.annotations
        texts = [] if marks is None else marks.description.tolist()
        kinds = set(filter(wanted, set(texts)))
        if not kinds or not self._whole:
            return []
        chosen = np.flatnonzero([text in kinds for text in texts])
        # EEGLAB puts a break halfway between two samples, where plain rounding goes either way.
        onsets = marks.onset[chosen] + points * 0.25 / self.sfreq
        ends = onsets if points else onsets + np.nan_to_num(marks.duration[chosen])
        if self.stacked:
            owners = np.array([marks.extras[i].get(EPOCH, -1) for i in chosen])
        found: list[Span] = []
        for index, (origin, (start, stop)) in enumerate(zip(self._origins, self._whole)):
            first, last = (np.round((t - origin) * self.sfreq) + start for t in (onsets, ends))
            inside = (last >= start) & (first < stop)
            if self.stacked:
                inside &= (owners == self.inst.selection[index]) | (owners == -1)
            first, last = (t[inside].clip(start, stop).astype(int).tolist() for t in (first, last))
            found += zip(first, last)
        return found

    @cached_property
    def stacked(self) -> bool:
        """Whether epochs have no times of their own, as with the default events of EpochsArray."""
        if self.is_raw:
            return False
        return len(self._whole) > 1 and np.array_equal(self.inst.events[:, 0], self.inst.selection)

    @cached_property
    def _origins(self) -> np.ndarray:
        """The time of the first sample of the Raw, or of each epoch, as annotations count it."""
        if self.is_raw:
            return np.array([self.inst.first_time])
        # Events may count at a rate that resampling has since changed and that MNE keeps
        # private, so ask where one all-covering annotation falls in each epoch.
        early, kept = -1e5, self.inst.annotations
        self.inst.set_annotations(mne.Annotations([early], [1e12], ["probe"]))
        zeros = np.array([early - found[0][0] for found in self.inst.get_annotations_per_epoch()])
        self.inst.set_annotations(kept, on_missing="ignore")
        return zeros + self.inst.tmin

    def onsets(self, samples: np.ndarray) -> np.ndarray:
        """Return the times, in seconds, of samples as ``inst.annotations`` counts them."""
        parts, within = np.divmod(samples, self._whole[0][1])
        return self._origins[parts] + within / self.sfreq
