"""A Raw that computes its samples as they are read."""

from bisect import bisect_right
from collections.abc import Callable

import mne
import numpy as np

from . import annotations
from .blocks import Block, Runner

Reader = Callable[[int, int], np.ndarray]


class _Shared:
    """Holds a reader, so that copies of a Raw share it and its cache."""

    def __init__(self, read: Reader) -> None:
        self.read = read

    def __deepcopy__(self, memo: dict) -> "_Shared":
        return self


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
        super().__init__(
            like.info.copy(),
            first_samps=[like.first_samp],
            last_samps=[like.last_samp],
            filenames=like.filenames[:1],  # so that MNE refuses to save over the file we read
            raw_extras=[{"reader": _Shared(read), "first": like.first_samp, "cals": scales}],
            orig_format=like.orig_format,
            buffer_size_sec=like.buffer_size_sec,
            verbose="error",
        )
        annotations.add(self, like.annotations)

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
        values = extras["reader"].read(start - extras["first"], stop - extras["first"])[idx]
        if mult is None:
            data[:] = values
        else:  # MNE's matrix includes the calibration, which our values have had already
            data[:] = mult @ (values / extras["cals"][idx, None])


class CleanedReader:
    """Reads a recording minus its artifact, and keeps the last blocks: MNE reads in small bites."""

    CACHED = 2  # a read that straddles a cut needs both sides

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._stops = [block.stop for block in runner.blocks]
        self._cache: dict[Block, np.ndarray] = {}

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """Return all channels, shape (n_channels, stop - start)."""
        raw, blocks = self._runner.source.inst, self._runner.blocks
        out = np.empty((raw.info["nchan"], stop - start))
        at = start
        while at < stop:
            index = bisect_right(self._stops, at)
            if index < len(blocks) and blocks[index].start <= at:
                block = blocks[index]
                end = min(block.stop, stop)
                values = self._cleaned(block)[:, at - block.start : end - block.start]
            else:  # skipped during acquisition
                end = min(blocks[index].start, stop) if index < len(blocks) else stop
                values = raw.get_data(start=at, stop=end)
            out[:, at - start : end - start] = values
            at = end
        return out

    def _cleaned(self, block: Block) -> np.ndarray:
        values = self._cache.get(block)
        if values is None:
            runner = self._runner
            _, data, _, result = runner.compute(block)
            everything = np.arange(runner.source.info["nchan"])
            values = np.empty((len(everything), data.shape[1]))
            values[runner.rows] = data
            if len(others := np.setdiff1d(everything, runner.rows)):
                values[others] = runner.source.read(others, block.start, block.stop)
            if result.artifact is not None:
                values[runner.rows[: len(result.artifact)]] -= result.artifact
            # Replaced whole, as the Qt browser reads from a second thread.
            self._cache = dict([*self._cache.items(), (block, values)][-self.CACHED :])
        return values
