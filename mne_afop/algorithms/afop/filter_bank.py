"""The zero-phase filter bank whose bands sum to its input (AFOP, section 3.3).

The paper cascades Butterworth low-passes. These are centred FIR filters, which it allows too:
their reach is finite, so a block with a margin gives the same result as a whole recording.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

EDGES = (4.0, 8.0, 13.0, 20.0, 45.0)  # Hz, between the bands; the last band is all the rest
REACH = 0.625  # s on each side: about the look-ahead that a live stream has
KAISER = 7.0  # 72 dB down at 1.8 Hz from an edge, for hum that dwarfs the EEG
MAINS = (50.0, 60.0, 100.0, 120.0)  # Hz
HUM_SECONDS = 0.3  # enough to tell 50 from 60 Hz, and too short for the mains to wander
FRAME_KERNELS = 6  # filter lengths in a transform, at least: the overlap then costs little
WIDEST = 75.0  # Hz: muscle fades above 120 Hz, so the open band counts as no wider than this


class Band(NamedTuple):
    """Frequencies from ``low`` to ``high``, in hertz."""

    low: float
    high: float

    @property
    def width(self) -> float:
        """The width in hertz that holds signal."""
        return min(self.high - self.low, WIDEST)


def width(bands: Iterable[Band]) -> float:
    """Return the hertz that some bands hold in all."""
    return sum(band.width for band in bands)


@lru_cache(maxsize=64)
def _gain(bands: tuple[Band, ...], sfreq: float, n_fft: int) -> np.ndarray:
    """Return the real response (n_fft // 2 + 1,) of bands, each a difference of two low-passes."""
    reach = round(REACH * sfreq)
    lags = np.arange(-reach, reach + 1)

    def low_pass(edge: float) -> np.ndarray:
        if not 0 < edge < sfreq / 2:
            return (lags == 0) * float(edge > 0)
        kernel = np.sinc(2 * edge / sfreq * lags) * np.kaiser(len(lags), KAISER)
        return kernel / kernel.sum()

    kernel = np.zeros(n_fft)
    kernel[lags] = sum(low_pass(band.high) - low_pass(band.low) for band in bands)
    return fft.rfft(kernel).real


def _mirrored(data: np.ndarray, count: int) -> np.ndarray:
    return np.pad(data, ((0, 0), (0, count)), "reflect")[:, -count:]


@lru_cache(maxsize=16)
def _hum_model(sfreq: float, n_known: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the fit (length, k) of mains waves to the last samples, and their mirror's error."""
    length, reach = round(HUM_SECONDS * sfreq), round(REACH * sfreq)
    times = np.arange(1 - n_known, reach + 1) / sfreq
    phase = 2 * np.pi * np.outer([line for line in MAINS if line < 0.49 * sfreq], times)
    waves = np.vstack([np.cos(phase), np.sin(phase)])
    waves = np.vstack([waves, waves * times])  # the mains is never quite on its frequency
    known, future = np.split(waves, [n_known], axis=1)
    design = np.vstack([known, np.vander(times[:n_known], 4).T])[:, -length:]
    return np.linalg.pinv(design)[:, : len(waves)], future - _mirrored(known, reach)


class FilterBank:
    """The bands that a sampling rate holds.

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

    def continuation(self, data: np.ndarray) -> np.ndarray:
        """Return ``reach`` samples to follow ``data`` (n, n_times).

        They mirror the data, except that mains hum carries on in phase: a mirrored sine has a
        kink, which would look like a burst of muscle.
        """
        tail = data[:, -self.reach - 1 :]
        if tail.shape[1] < round(HUM_SECONDS * self.sfreq):
            return _mirrored(tail, self.reach)
        fit, errors = _hum_model(self.sfreq, tail.shape[1])
        return _mirrored(tail, self.reach) + tail[:, -len(fit) :] @ fit @ errors


class Spectrum:
    """A block (n, n_times), transformed once so that each band costs one inverse transform.

    The transforms are short and overlap by the filters' length, which keeps them in the cache.
    """

    def __init__(self, bank: FilterBank, block: np.ndarray) -> None:
        self._bank, self._n_times = bank, block.shape[1]
        overlap = 2 * bank.reach
        longest = 2 ** int(np.ceil(np.log2(FRAME_KERNELS * overlap)))
        self._n_fft = min(longest, fft.next_fast_len(self._n_times + overlap, real=True))
        self._hop = self._n_fft - overlap
        before, after = bank.continuation(block[:, ::-1])[:, ::-1], bank.continuation(block)
        padded = np.hstack(
            [before, block, after, np.zeros((len(block), -self._n_times % self._hop))]
        )
        self._values = fft.rfft(sliding_window_view(padded, self._n_fft, axis=1)[:, :: self._hop])

    def within(
        self, *bands: Band, mix: np.ndarray | None = None, spans: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the part (n, n_times) of the block, or of ``mix @ block``, in these bands.

        With ``spans`` (n_spans, 2), only the samples from each start to its stop are sure to be
        computed. Others may be zero.
        """
        values = self._values
        if mix is not None:
            values = np.tensordot(mix, values.view(float), 1).view(complex)
        starts = self._hop * np.arange(values.shape[1])
        frames = np.arange(len(starts))
        if spans is not None:
            frames = frames[((spans[:, :1] < starts + self._hop) & (spans[:, 1:] > starts)).any(0)]
        gain = _gain(bands, self._bank.sfreq, self._n_fft)
        valid = slice(self._bank.reach, self._bank.reach + self._hop)
        out = np.zeros((*values.shape[:2], self._hop))
        for frame in frames.tolist():
            out[:, frame] = fft.irfft(values[:, frame] * gain, self._n_fft)[:, valid]
        return out.reshape(len(out), -1)[:, : self._n_times]
