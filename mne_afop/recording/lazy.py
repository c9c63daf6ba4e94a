"""A Raw that computes its samples as they are read."""

import mne
import numpy as np

from .marks import annotations
from .source import Reader

BITE = 2**15  # samples: a reader returns all channels, however few are wanted of a whole day


class _Shared:
    """Holds a reader, so that copies of a Raw share it and its cache."""

    def __init__(self, read: Reader) -> None:
        self.read = read

    def __deepcopy__(self, memo: dict) -> "_Shared":
        return self


def _file_starts(raw: mne.io.BaseRaw) -> list[int]:
    """Return where each file of a concatenation starts, or only 0 if the joins do not tell."""
    joins = raw.annotations.onset[raw.annotations.description == "EDGE boundary"]
    samples = np.round((joins - raw.first_time) * raw.info["sfreq"]).astype(int)
    starts = sorted({0, *samples[(samples > 0) & (samples < raw.n_times)].tolist()})
    return starts if len(starts) == len(raw.filenames) else [0]


class LazyRaw(mne.io.BaseRaw):
    """A Raw with the info, times and annotations of another, and samples from a function.

    Parameters
    ----------
    like : Raw
        The model for everything but the samples.
    read : callable
        ``read(start, stop)`` returns all channels, shape (n_channels, stop - start).
    """

    def __init__(self, like: mne.io.BaseRaw, read: Reader) -> None:
        scales = np.array([channel["range"] * channel["cal"] for channel in like.info["chs"]])
        extras = {"reader": _Shared(read), "first": like.first_samp, "cals": scales}
        # MNE resamples file by file, and refuses to save over the files that a Raw names.
        firsts = like.first_samp + np.array(_file_starts(like))
        super().__init__(
            like.info.copy(),
            first_samps=firsts,
            last_samps=[*(firsts[1:] - 1), like.last_samp],
            filenames=like.filenames[: len(firsts)],
            raw_extras=[dict(extras) for _ in firsts],
            orig_format=like.orig_format,
            buffer_size_sec=like.buffer_size_sec,
            verbose="error",
        )
        annotations.adopt(self, like.annotations)

    def _read_segment_file(
        self,
        data: np.ndarray,
        idx: slice | np.ndarray,
        fi: int,
        start: int,
        stop: int,
        cals: np.ndarray | None,
        mult: np.ndarray | None,
    ) -> None:
        extras = self._raw_extras[fi]
        for at in range(start, stop, BITE):
            end = min(at + BITE, stop)
            values = extras["reader"].read(at - extras["first"], end - extras["first"])[idx]
            if mult is not None:  # it includes the calibration, which our values have had already
                values = mult @ (values / extras["cals"][idx, None])
            data[:, at - start : end - start] = values
