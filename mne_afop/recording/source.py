"""Raw and Epochs as one thing: continuous spans of samples on a single timeline."""

from collections.abc import Callable, Sequence

import mne
import numpy as np

Span = tuple[int, int]
Instance = mne.io.BaseRaw | mne.BaseEpochs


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


def _is_join(description: str) -> bool:
    text = description.lower()
    return text.startswith(("edge", "bad_acq_skip")) or text in ("bad boundary", "boundary")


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
        if not isinstance(inst, Instance):
            raise TypeError(
                f"Expected an MNE Raw or Epochs object, got {type(inst).__name__}. "
                "Read a file with mne.io.read_raw, or wrap an array in mne.io.RawArray."
            )
        self.is_raw = isinstance(inst, mne.io.BaseRaw)
        self.sfreq = float(inst.info["sfreq"])
        if self.is_raw:
            self.inst = inst
            # EEGLAB's "boundary" lasts as long as the data that was cut out, so it is a point.
            cuts = [(start, start) for start, _ in self.marked(lambda text: text == "boundary")]
            joins = self.marked(lambda text: _is_join(text) and text != "boundary")
            self.spans = without([(0, int(inst.n_times))], cuts + joins)
        else:
            self.inst = inst.copy()  # loading drops bad epochs, which must not touch the input
            self.inst.load_data()
            self._epochs = self.inst.get_data(copy=False, verbose="error")
            self.epoch_length = n = len(inst.times)
            self.spans = [(i * n, (i + 1) * n) for i in range(len(self._epochs))]
        if not self.spans:
            raise ValueError(
                "The recording holds no samples: all epochs were dropped, or all of it is "
                "marked as skipped. Check its drop_log or annotations."
            )
        self.info = self.inst.info

    def rows(self, names: Sequence[str]) -> np.ndarray:
        """Return the index of each named channel."""
        return np.array([self.info["ch_names"].index(name) for name in names], int)

    def read(self, rows: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return a copy, shape (n_rows, stop - start), of samples within one span."""
        if self.is_raw:
            unique, back = np.unique(rows, return_inverse=True)
            data = self.inst.get_data(unique, start, stop)
            if not np.array_equal(unique, rows):
                data = data[back]
        else:
            epoch, first = divmod(start, self.epoch_length)
            data = self._epochs[epoch][rows, first : first + stop - start]
        if np.iscomplexobj(data):
            raise ValueError("The data are complex. Clean the recording before apply_hilbert.")
        return np.ascontiguousarray(data, float)

    def marked(self, wanted: Callable[[str], bool]) -> list[Span]:
        """Return the spans of the annotations whose description is wanted."""
        marks = self.inst.annotations
        if marks is None or not any(wanted(text) for text in set(marks.description)):
            return []
        if self.is_raw:
            onsets = marks.onset - self.inst.first_time
            return [
                self._clipped(onset, duration, 0, int(self.inst.n_times))
                for onset, duration, text in zip(onsets, marks.duration, marks.description)
                if wanted(text)
            ]
        return [
            self._clipped(onset - self.inst.tmin, duration, *span)
            for span, within in zip(self.spans, self.inst.get_annotations_per_epoch())
            for onset, duration, text in within
            if wanted(text)
        ]

    def _clipped(self, onset: float, duration: float, start: int, stop: int) -> Span:
        first, last = (start + round(time * self.sfreq) for time in (onset, onset + duration))
        return min(max(first, start), stop), min(max(last, start), stop)

    def onsets(self, samples: np.ndarray) -> np.ndarray:
        """Return the times, in seconds, of samples as ``inst.annotations`` counts them."""
        if self.is_raw:
            return samples / self.sfreq + self.inst.first_time
        # Events may count at a rate that resampling has since changed and that MNE keeps
        # private, so ask where one all-covering annotation falls in each epoch.
        early, kept = -1e5, self.inst.annotations
        self.inst.set_annotations(mne.Annotations([early], [1e12], ["probe"]))
        zeros = np.array([early - found[0][0] for found in self.inst.get_annotations_per_epoch()])
        self.inst.set_annotations(kept, on_missing="ignore")
        epochs, within = np.divmod(samples, self.epoch_length)
        return zeros[epochs] + self.inst.tmin + within / self.sfreq
