"""Cut a block into the time-frequency windows of AFOP (section 3.3), and put it together again."""

from functools import cached_property

import numpy as np
from numba import njit

from ..drift import between, local_lines
from .filter_bank import Band, FilterBank, Spectrum, width

SLOW = Band(0.0, 8.0)  # where eyes and electrodes are looked for
THETA = Band(4.0, 8.0)  # DAFOP's reference: little of either artifact, and much brain signal
SHARP = Band(13.0, 32.0)  # a spike has a tenth of its energy here, and a blink hardly any
TICK_RATE = 16.0  # Hz at which artifacts are looked for: two samples a cycle of the slow band
KNOT_TICKS = 8  # between the knots of the drift
DRIFT_TICKS = 80  # on each side of a knot: 5 s, long against a blink, a glance or a pop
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
        self._drift = local_lines(slow, KNOT_TICKS, DRIFT_TICKS, 0.0, True)
        self.slow = slow.T - between(self._drift, KNOT_TICKS, len(slow))

    def within(self, band: Band, spans: np.ndarray | None = None) -> np.ndarray:
        """Return one band (n, n_times), to be read only within ``spans`` (n_spans, 2) if given."""
        signal = self._spectrum.within(band, spans=spans)
        if band.low == 0:
            signal -= between(self._drift, KNOT_TICKS * self.tick, self.n_times)
        return signal

    @cached_property
    def fast(self) -> np.ndarray:
        """The bands (n, n_times) where muscle is looked for."""
        return self._spectrum.within(*self.fast_bands)

    def fast_density(self) -> np.ndarray:
        """Return each channel's fast power per hertz (n, n_ticks), from each tick to the next."""
        return self._power(self.fast) / width(self.fast_bands)

    def sharp_power(self, mix: np.ndarray) -> np.ndarray:
        """Return the total power (n_ticks,) of some mixes (k, n) in the band of a spike's peak."""
        return self._power(self._spectrum.within(SHARP, mix=mix)).sum(axis=0)

    def _power(self, signal: np.ndarray) -> np.ndarray:
        starts = np.arange(0, self.n_times, self.tick)
        return np.add.reduceat(signal**2, starts, axis=1) / np.diff(starts, append=self.n_times)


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

    def spans(self, which: np.ndarray) -> np.ndarray:
        """Return the start and stop (len(which), 2) of some windows."""
        return (which[:, None] + np.array([-1, 1])) * self.hop

    def freedom(self, hertz: float) -> float:
        """Return the independent samples that a window holds of a band ``hertz`` wide."""
        return 2 * hertz * self._taper.sum() ** 2 / (self._taper**2).sum() / self._sfreq

    def densities(self, signal: np.ndarray, which: np.ndarray, *bands: Band) -> np.ndarray:
        """Return the covariance per hertz (len(which), n, n) of some windows of a signal."""
        every = stride(bands[-1], self._sfreq)
        covs = _covariances(signal, (which - 1) * self.hop, self._taper, every)
        return covs / width(bands)

    def overlap_add(
        self,
        out: np.ndarray,
        signal: np.ndarray,
        weight: np.ndarray,
        which: np.ndarray,
        matrices: np.ndarray,
    ) -> None:
        """Add each window of a signal, tapered and times its matrix, to ``out`` (n, n_times).

        Samples count by ``weight`` (n_times,); those at zero cost nothing.
        """
        _overlap_add(out, signal, weight, (which - 1) * self.hop, self._taper, matrices)


@njit(cache=True, nogil=True)
def _covariances(
    signal: np.ndarray, starts: np.ndarray, taper: np.ndarray, every: int
) -> np.ndarray:
    n, n_times = signal.shape
    covs = np.zeros((len(starts), n, n))
    for window, start in enumerate(starts):
        first, last = max(start + 1, 0), min(start + len(taper), n_times)
        roots = np.sqrt(taper[first - start : last - start : every])
        if len(roots):
            roots /= np.sqrt(np.dot(roots, roots))
            frame = np.empty((n, len(roots)))
            for row in range(n):
                for i in range(len(roots)):
                    frame[row, i] = roots[i] * signal[row, first + i * every]
            np.dot(frame, frame.T, covs[window])
    return covs


@njit(cache=True, nogil=True)
def _overlap_add(
    out: np.ndarray,
    signal: np.ndarray,
    weight: np.ndarray,
    starts: np.ndarray,
    taper: np.ndarray,
    matrices: np.ndarray,
) -> None:
    n, n_times = signal.shape
    for window, start in enumerate(starts):
        first, last = max(start, 0), min(start + len(taper), n_times)
        while first < last and weight[first] == 0:
            first += 1
        while first < last and weight[last - 1] == 0:
            last -= 1
        if first == last:
            continue
        frame = np.empty((n, last - first))
        for row in range(n):
            for t in range(first, last):
                frame[row, t - first] = signal[row, t] * weight[t] * taper[t - start]
        piece = np.dot(matrices[window], frame)
        for row in range(n):
            for t in range(first, last):
                out[row, t] += piece[row, t - first]
