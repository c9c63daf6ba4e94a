"""The zero-phase filter bank whose bands sum to its input (AFOP, section 3.3).

The paper cascades Butterworth low-passes. These are centred FIR filters, which it allows too:
their reach is finite, so a block with a margin gives the same result as a whole recording.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

EDGES = (4.0, 8.0, 13.0, 20.0, 45.0)  # Hz, between the bands; the last band is all the rest
REACH = 0.625  # s on each side: about the look-ahead that a live stream has
KAISER = 7.0  # 72 dB down at 1.8 Hz from an edge, for hum that dwarfs the EEG
MAINS = (50.0, 60.0, 100.0, 120.0)  # Hz
HUM_SECONDS = 0.3  # enough to tell 50 from 60 Hz, and too short for the mains to wander
WIDEST = 75.0  # Hz: muscle fades above 120 Hz, so the open band counts as no wider than this


class Band(NamedTuple):
    """Frequencies from ``low`` to ``high``, in hertz."""

    low: float
    high: float

    @property
    def width(self) -> float:
        """The width in hertz that holds signal."""
        return min(self.high - self.low, WIDEST)


class FilterBank:
    """The bands that a sampling rate holds, and their filters.

    Attributes
    ----------
    bands : list of Band
        Adjacent bands from 0 Hz to half the sampling rate.
    reach : int
        Samples on each side that a filter reads.
    """

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        edges = [0.0, *(edge for edge in EDGES if edge < 0.47 * sfreq), sfreq / 2]
        self.bands = [Band(low, high) for low, high in zip(edges, edges[1:])]
        self.reach = round(REACH * sfreq)
        self._lags = np.arange(-self.reach, self.reach + 1)
        self._taper = np.kaiser(len(self._lags), KAISER)

    def _low_pass(self, edge: float) -> np.ndarray:
        if edge <= 0 or edge >= self.sfreq / 2:
            return (self._lags == 0) * float(edge > 0)
        kernel = np.sinc(2 * edge / self.sfreq * self._lags) * self._taper
        return kernel / kernel.sum()

    def gain(self, band: Band, n_fft: int) -> np.ndarray:
        """Return a band's real response (n_fft // 2 + 1,): a difference of two low-passes."""
        kernel = np.zeros(n_fft)
        kernel[self._lags] = self._low_pass(band.high) - self._low_pass(band.low)
        return fft.rfft(kernel).real

    def continuation(self, data: np.ndarray) -> np.ndarray:
        """Return ``reach`` samples to follow ``data`` (n, n_times).

        They mirror the data, except that mains hum carries on in phase: a mirrored sine has a
        kink, which would look like a burst of muscle.
        """
        length = round(HUM_SECONDS * self.sfreq)
        lines = np.array([line for line in MAINS if line < 0.49 * self.sfreq])
        tail = data[:, -self.reach - 1 :]
        mirrored = np.pad(tail, ((0, 0), (0, self.reach)), "reflect")[:, -self.reach :]
        if data.shape[1] < length or not len(lines):
            return mirrored
        times = np.arange(1 - tail.shape[1], self.reach + 1) / self.sfreq
        phase = 2 * np.pi * np.outer(lines, times)
        waves = np.vstack([np.cos(phase), np.sin(phase)])
        waves = np.vstack([waves, waves * times])  # the mains is never quite on its frequency
        known, future = np.split(waves, [tail.shape[1]], axis=1)
        trend = np.vander(times[: tail.shape[1]][-length:], 4).T
        design = np.vstack([known[:, -length:], trend])
        hum = tail[:, -length:] @ np.linalg.pinv(design)[:, : len(waves)]
        return mirrored + hum @ (
            future - np.pad(known, ((0, 0), (0, self.reach)), "reflect")[:, -self.reach :]
        )


class Spectrum:
    """A block (n, n_times), transformed once so that each band costs one inverse transform."""

    def __init__(self, bank: FilterBank, block: np.ndarray) -> None:
        self._bank = bank
        self._core = slice(bank.reach, bank.reach + block.shape[1])
        self._n_fft = fft.next_fast_len(block.shape[1] + 2 * bank.reach, real=True)
        before = bank.continuation(block[:, ::-1])[:, ::-1]
        self._values = fft.rfft(np.hstack([before, block, bank.continuation(block)]), self._n_fft)

    def within(self, *bands: Band) -> np.ndarray:
        """Return the part (n, n_times) of the block that lies in these bands."""
        gain = sum(self._bank.gain(band, self._n_fft) for band in bands)
        return fft.irfft(self._values * gain, self._n_fft, overwrite_x=True)[:, self._core]
