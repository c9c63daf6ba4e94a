"""A Raw that computes its samples as they are read."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .marks import annotations
from .source import Reader

BITE = 2**15  # samples: a reader returns all channels, however few are wanted of a whole day
# What stands in ``filenames`` for samples that no file holds. On None, mne-bids fails obscurely;
# on this, it says to load the data first.
NO_FILE = Path("computed.lazy")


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
    file : Path | None
        The file that holds these very samples, if one does. Other programs copy the file that a
        Raw names, so a cleaned Raw must not name its input.
    """

    def __init__(self, like: mne.io.BaseRaw, read: Reader, file: Path | None = None) -> None:
        scales = np.array([channel["range"] * channel["cal"] for channel in like.info["chs"]])
        extras = {"reader": _Shared(read), "first": like.first_samp, "cals": scales}
        extras["inputs"] = like.inputs if isinstance(like, LazyRaw) else set(like.filenames)
        # MNE resamples file by file.
        firsts = like.first_samp + np.array(_file_starts(like))
        super().__init__(
            like.info.copy(),
            first_samps=firsts,
            last_samps=[*(firsts[1:] - 1), like.last_samp],
            filenames=[file] * len(firsts),
            raw_extras=[dict(extras) for _ in firsts],
            orig_format=like.orig_format,
            buffer_size_sec=like.buffer_size_sec,
            verbose="error",
        )
        annotations.adopt(self, like.annotations)

    @property
    def filenames(self) -> tuple[Path | None, ...]:
        """The files that hold the samples."""
        names = super().filenames
        return names if self.preload else tuple(name or NO_FILE for name in names)

    @filenames.setter
    def filenames(self, names: Sequence[Path | None]) -> None:
        mne.io.BaseRaw.filenames.fset(self, [None if name == NO_FILE else name for name in names])

    @property
    def inputs(self) -> set[Path]:
        """The files from which the samples are computed."""
        behind = (extras.get("inputs", ()) for extras in self._raw_extras)
        return set(filter(None, set(self.filenames).union(*behind))) - {NO_FILE}

    def save(self, fname: str | os.PathLike, *args: Any, **kwargs: Any) -> list[Path]:
        """Save as :meth:`mne.io.Raw.save` does, but not over a file that is still to be read."""
        path = Path(fname).expanduser()
        inputs = filter(Path.exists, self.inputs) if path.exists() and not self.preload else ()
        if any(map(path.samefile, inputs)):
            raise ValueError(
                f"The samples are still read from {path}. To save to the same file, call "
                "load_data() first."
            )
        return super().save(fname, *args, **kwargs)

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
