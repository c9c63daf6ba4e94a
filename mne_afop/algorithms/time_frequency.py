"""Cut a block into the time-frequency windows of AFOP (section 3.3), and put it together again."""

from functools import cached_property

import numpy as np

from .drift import between, local_lines
from .filter_bank import Band, FilterBank, Spectrum

SLOW = Band(0.0, 8.0)  # where eyes and electrodes are looked for
THETA = Band(4.0, 8.0)  # DAFOP's reference: little of either artifact, and much brain signal
TICK_RATE = 16.0  # Hz at which artifacts are looked for: two samples a cycle of the slow band
KNOT_TICKS = 8  # between the knots of the drift
DRIFT_TICKS = 48  # on each side of a knot: 3 s, long against a blink, a glance or a pop
OVERSAMPLING = 2.5  # samples per cycle of a band's upper edge that a covariance reads


def tick_length(sfreq: float) -> int:
    """Return the samples between two looks for an artifact."""
    return round(sfreq / TICK_RATE)


def stride(band: Band, sfreq: float) -> int:
    """Return the spacing of samples that loses nothing of a band's covariance."""
    return max(int(sfreq / (OVERSAMPLING * (band.low + band.width))), 1)


class Signals:
    """The bands of a block, less its drift, each computed when asked for.

    Parameters
    ----------
    bank : FilterBank
        The filters.
    block : ndarray, shape (n, n_times)
        The data.
    fast_bands : list of Band
        Where muscle is looked for.

    Attributes
    ----------
    slow : ndarray, shape (n, n_ticks)
        The slow band at every tick.
    """

    def __init__(self, bank: FilterBank, block: np.ndarray, fast_bands: list[Band]) -> None:
        self.sfreq, self.n_times = bank.sfreq, block.shape[1]
        self.tick, self.fast_bands = tick_length(bank.sfreq), fast_bands
        self._spectrum = Spectrum(bank, block - block[:, :1])
        slow = np.ascontiguousarray(self._spectrum.within(SLOW)[:, :: self.tick].T)
        self._drift = local_lines(slow, KNOT_TICKS, DRIFT_TICKS)
        self.slow = slow.T - between(self._drift, KNOT_TICKS, len(slow))

    def within(self, band: Band) -> np.ndarray:
        """Return one band (n, n_times)."""
        signal = self._spectrum.within(band)
        if band.low == 0:
            signal -= between(self._drift, KNOT_TICKS * self.tick, self.n_times)
        return signal

    @cached_property
    def theta(self) -> np.ndarray:
        """The reference band (n, n_times)."""
        return self.within(THETA)

    @cached_property
    def fast(self) -> np.ndarray:
        """The bands (n, n_times) where muscle is looked for."""
        return self._spectrum.within(*self.fast_bands)

    def fast_density(self) -> np.ndarray:
        """Return each channel's fast power per hertz (n, n_ticks), from each tick to the next."""
        starts = np.arange(0, self.n_times, self.tick)
        counts = np.diff(starts, append=self.n_times)
        width = sum(band.width for band in self.fast_bands)
        return np.add.reduceat(self.fast**2, starts, axis=1) / (counts * width)


class Windows:
    """Hann windows that overlap by half and sum to one. Window ``i`` peaks at ``i * hop``.

    Attributes
    ----------
    hop : int
        Samples between windows, a whole number of drift knots.
    """

    def __init__(self, seconds: float, sfreq: float) -> None:
        self._sfreq, self._tick = sfreq, tick_length(sfreq)
        knot = KNOT_TICKS * self._tick
        self.hop = max(round(seconds * sfreq / 2 / knot), 1) * knot
        self._taper = np.sin(np.pi * np.arange(2 * self.hop) / (2 * self.hop)) ** 2

    def touching(self, mask: np.ndarray) -> np.ndarray:
        """Return which windows (..., n_windows) hold a tick of a mask (..., n_ticks)."""
        starts = np.arange(0, mask.shape[-1], self.hop // self._tick)
        halves = np.logical_or.reduceat(mask, starts, axis=-1)
        none = np.zeros_like(halves[..., :1])
        return np.concatenate([none, halves], axis=-1) | np.concatenate([halves, none], axis=-1)

    def freedom(self, width: float) -> float:
        """Return the independent samples that a window holds of a band ``width`` hertz wide."""
        return 2 * width * self._taper.sum() ** 2 / (self._taper**2).sum() / self._sfreq

    def densities(self, signal: np.ndarray, which: np.ndarray, *bands: Band) -> np.ndarray:
        """Return the covariance per hertz (len(which), n, n) of some windows of a signal."""
        lags = np.arange(1, 2 * self.hop, stride(bands[-1], self._sfreq))
        times = (which[:, None] - 1) * self.hop + lags
        weights = self._taper[lags] * ((times >= 0) & (times < signal.shape[1]))
        total = weights.sum(axis=1, keepdims=True) * sum(band.width for band in bands)
        frames = signal.take(times, axis=1, mode="clip")
        frames *= np.sqrt(weights / np.where(total > 0, total, 1))
        frames = frames.transpose(1, 0, 2)
        return frames @ frames.mT

    def overlap_add(
        self, out: np.ndarray, signal: np.ndarray, which: np.ndarray, matrices: np.ndarray
    ) -> None:
        """Add each window of a signal (n, n_times), tapered and times its matrix, to ``out``."""
        for window, matrix in zip(which.tolist(), matrices):
            start = (window - 1) * self.hop
            first, last = max(start, 0), min(start + 2 * self.hop, signal.shape[1])
            piece = matrix @ signal[:, first:last]
            piece *= self._taper[first - start : last - start]
            out[:, first:last] += piece
