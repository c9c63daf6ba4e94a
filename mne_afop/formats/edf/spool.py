"""Hold the samples on disk while their range is found, so that they are cleaned only once."""

from collections.abc import Sequence
from typing import IO

import numpy as np


class Spool:
    """Takes blocks of channels, and gives them back in the same order.

    Attributes
    ----------
    low, high : ndarray, shape (n_channels,)
        The extremes of each channel's finite values.
    whole, finite : ndarray of bool, shape (n_channels,)
        Whether all its values are whole numbers, and whether all are finite.
    """

    def __init__(self, file: IO[bytes], n_channels: int, sample_bytes: int) -> None:
        self._file = file
        # Without its offset, a block loses nothing in float32 that 16 bits could keep.
        self._type = np.dtype(np.float32 if sample_bytes == 2 else np.float64)
        self.low, self.high = np.full(n_channels, np.inf), np.full(n_channels, -np.inf)
        self.whole, self.finite = np.ones(n_channels, bool), np.ones(n_channels, bool)

    def put(self, channels: Sequence[np.ndarray]) -> None:
        """Take in a block."""
        for row, values in enumerate(channels):
            if not (finite := np.isfinite(values)).all():
                self.finite[row] = False
                values = np.where(finite, values, np.nan)
            low = np.fmin.reduce(values)
            self.low[row] = np.fmin(self.low[row], low)
            self.high[row] = np.fmax(self.high[row], np.fmax.reduce(values))
            self.whole[row] = self.whole[row] and not (values % 1 > 0).any()
            self._file.write(low.tobytes() + (values - low).astype(self._type).tobytes())

    def rewind(self) -> None:
        """Go back to the first block."""
        self._file.seek(0)

    def take(self, lengths: Sequence[int]) -> list[np.ndarray]:
        """Return the next block, with zero for what is not finite."""
        channels = []
        for length, finite in zip(lengths, self.finite):
            low = np.frombuffer(self._file.read(8))
            values = np.frombuffer(self._file.read(self._type.itemsize * length), self._type) + low
            channels.append(values if finite else np.nan_to_num(values))
        return channels
