"""What the model sees of a window: no offset, drift or mains hum, and no empty band."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import orth
from scipy.signal import periodogram

from ..bandwidth import low_pass_edge, segment_spectra

MAINS = (50.0, 60.0)  # Hz
HARMONICS = 10  # reach MAX_FREQUENCY
LINE_RATIO = 5.0  # a mains line has this many times the density around it
MAX_FREQUENCY = 500.0  # Hz: the paper's bandwidth; scalp muscle has next to nothing above it
TRANSITION = 1.08  # times a low-pass filter's edge: its flank still lets muscle through
TREND_DEGREE = 2  # a second of window: takes out what is slower than about 1 Hz


@lru_cache(maxsize=16)
def nuisances(n_times: int, sfreq: float, lines: tuple[float, ...]) -> np.ndarray:
    """Return an orthonormal basis (n_times, k) of trends and of slowly changing sine waves."""
    seconds = n_times / sfreq
    degree = int(np.ceil(TREND_DEGREE * seconds)) + 1
    trends = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_times), degree)
    envelopes = trends[:, : 1 + round(seconds)]  # mains wanders by some hundredths of a hertz
    phases = 2 * np.pi * np.arange(n_times)[:, None] / sfreq
    waves = [envelopes * wave(line * phases) for line in lines for wave in (np.cos, np.sin)]
    return orth(np.hstack([trends, *waves]), rcond=1e-8)


def without_nuisances(data: np.ndarray, sfreq: float, lines: tuple[float, ...]) -> np.ndarray:
    """Return data (..., n_times) less its trends and its hum at ``lines`` hertz."""
    basis = nuisances(data.shape[-1], sfreq, lines)
    centred = data - data[..., :1]
    return centred - centred @ basis @ basis.T


@dataclass(frozen=True)
class Band:
    """The frequencies that are modelled: up to ``top``, less the mains ``lines``, in hertz."""

    sfreq: float
    top: float
    lines: tuple[float, ...]

    @property
    def rate(self) -> float:
        """The sampling rate of the model."""
        return 2 * self.top

    def reduce(self, data: np.ndarray) -> np.ndarray:
        """Return windows (..., n_times) as the model sees them, at its rate."""
        data = without_nuisances(data, self.sfreq, self.lines)
        return resample(data, round(data.shape[-1] * self.rate / self.sfreq))


def resample(data: np.ndarray, n_times: int) -> np.ndarray:
    """Return windows (..., n_given) at another length, by cutting or padding their cosines."""
    if n_times == data.shape[-1]:
        return data
    return fft.idct(fft.dct(data, norm="forward"), n=n_times, norm="forward")


def keep_between(data: np.ndarray, sfreq: float, low: float, high: float = np.inf) -> np.ndarray:
    """Return windows (..., n_times) through a gentle zero-phase filter with corners in hertz."""
    freqs = np.arange(data.shape[-1]) * sfreq / (2 * data.shape[-1])
    gain = freqs**2 / np.hypot(freqs**2, low**2) / np.hypot(1, (freqs / high) ** 4)
    return fft.idct(fft.dct(data) * gain)


def densities(segments: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies and the periodograms (..., n_freqs) of segments (..., n_times)."""
    return periodogram(without_nuisances(segments, sfreq, ()), sfreq, "blackman")


def find_lines(
    freqs: np.ndarray, density: np.ndarray, sfreq: float, ratio: float
) -> tuple[float, ...]:
    """Return the mains lines with ``ratio`` times the density (n, n_freqs) around them."""
    lines = set()
    for line in np.outer(MAINS, np.arange(1, HARMONICS + 1)).ravel().tolist():
        if line in MAINS or line <= sfreq / 2:
            seen = abs(line - sfreq * round(line / sfreq))  # hum above Nyquist folds back
            at = int(np.abs(freqs - seen).argmin())
            around = np.median(density[:, max(at - 7, 0) : at + 8], axis=1)
            if seen > 0 and np.any(density[:, at] > ratio * around):
                lines.add(line)
    return tuple(sorted(lines))


def find_band(segments: np.ndarray, sfreq: float) -> Band:
    """Return the band that holds signal in segments (n_segments, n_channels, n_times)."""
    freqs, density = densities(segments, sfreq)
    # Hum never stops and muscle does, so the median over time shows the one without the other.
    lines = find_lines(freqs, np.median(density, axis=0), sfreq, LINE_RATIO)
    edge = low_pass_edge(*segment_spectra(list(segments), sfreq))
    top = sfreq / 2 if TRANSITION * edge >= 0.45 * sfreq else max(TRANSITION * edge, 20.0)
    return Band(sfreq, float(min(top, MAX_FREQUENCY)), lines)
