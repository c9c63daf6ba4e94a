"""Find muscle: activity whose spectrum stays flat far above the brain's, and that goes on.

Nothing here compares a channel with its resting level alone. A seizure, a burst after suppression
and any EEG after a dead stretch are louder than rest too, but their spectra fall.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from . import judgement
from .grid import (
    SINGLE,
    TILE,
    TINY,
    cell_length,
    energy,
    hop_products,
    median,
    pooled,
    smoothed,
    widened,
)

HOP = 2  # cells: frames of a quarter of a second, with bins 4 Hz apart
SHORT = 64  # samples of a hop, up to which a matrix product beats an FFT
FRAMES = TILE // HOP  # per tile
LOW_BANDS = ((2.0, 6.0), (6.0, 14.0), (14.0, 22.0), (22.0, 30.0))  # Hz
HIGH_BAND = (30.0, 70.0)  # Hz, lowered if the recording was filtered
HIGH_WIDTH = 12.0  # Hz, at the least
LOWEST_EDGE = 32.0  # Hz: data that end lower hold nothing to tell muscle from beta rhythms by
CENTRE, FALL = 45.0, 3.0  # Hz: more is asked of a high band centred lower, by this power
MUSCLE_BINS = 10  # over which muscle spreads its power: turns a density into a size
UNEVEN = 3.0  # times the density at the weaker end of that band, that muscle may have in all of it
SUSTAIN = 5  # frames, of which most must show muscle
RIM = 4  # frames for which a burst is followed as it fades
RAISED = (1.5, 3.0)  # power against the calmest second nearby, while it is followed
SUPPRESSED = 0.2  # of the usual power: quieter frames count for less in it
CALM = 0.12  # size of muscle at which a frame counts a quarter in the brain's background


class Bands:
    """Cuts a padded block into frames, and those into the bands that show muscle and brain.

    Frame ``i`` is centred on cells ``HOP * i`` to ``HOP * (i + 1)``. It is taken of the signal's
    first difference, so that slow waves do not leak into the high band.

    Attributes
    ----------
    bins : list of ndarray
        The bins of each of ``LOW_BANDS``, then of the high band.
    columns : list of slice
        Where :meth:`__call__` has them, each as a cosine and a sine.
    """

    def __init__(self, sfreq: float, edge: float) -> None:
        self.hop = hop = HOP * cell_length(sfreq)
        self._window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(SINGLE)
        self.freqs = freqs = fft.rfftfreq(2 * hop, 1 / sfreq)
        # Undoes the difference, and makes the squared coefficients add up to the variance.
        self._gains = np.r_[0, 1 / (1 - np.exp(-2j * np.pi * freqs[1:] / sfreq))] / hop
        top = min(edge, HIGH_BAND[1], freqs[-1])
        limits = [*LOW_BANDS, (min(HIGH_BAND[0], top - HIGH_WIDTH), top)]
        self.bins = [np.flatnonzero((freqs >= low) & (freqs < high)) for low, high in limits]
        # In a band that has moved down the brain has more, and a few bins vary more by chance.
        self.excess = max(2 * CENTRE / sum(limits[-1]), 1.0) ** FALL
        self._banded = np.pad(self._analysis(np.concatenate(self.bins)), ((0, 1), (0, 0)))
        ends = 2 * np.cumsum([0, *map(len, self.bins)])
        self.columns = [slice(start, stop) for start, stop in zip(ends, ends[1:])]
        self._matrices = None
        if hop <= SHORT:
            units = np.eye(2 * len(freqs), dtype=SINGLE).view(np.complex64)
            self._matrices = self._analysis(np.arange(len(freqs))), self.waves(units)

    def _analysis(self, bins: np.ndarray) -> np.ndarray:
        """Return the matrix from a frame and the sample before it to some bins."""
        waves = (
            np.exp(-1j * np.pi * np.outer(np.arange(2 * self.hop), bins) / self.hop)
            * self._gains[bins]
        )
        waves = (waves * self._window[:, None]).view(float)
        return -np.diff(np.pad(waves, ((1, 1), (0, 0))), axis=0).astype(SINGLE)

    def __call__(self, data: np.ndarray) -> np.ndarray:
        """Return the coefficients, shape (n_channels, n_frames, n_columns)."""
        return hop_products(data, self.hop, self._banded)

    def spectra(self, frames: np.ndarray) -> np.ndarray:
        """Return all bins (..., n_freqs) of frames (..., 2 * hop + 1), led by one more sample."""
        if self._matrices:
            return _times(frames, self._matrices[0]).view(np.complex64)
        return fft.rfft(np.diff(frames) * self._window) * self._gains.astype(np.complex64)

    def waves(self, spectra: np.ndarray) -> np.ndarray:
        """Return the frames (..., 2 * hop) of spectra, tapered so that they overlap and add."""
        if self._matrices:
            return _times(spectra.view(SINGLE), self._matrices[1])
        return fft.irfft(spectra, 2 * self.hop) * (self._window * self.hop)


def _times(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


class Activity(NamedTuple):
    """What each frame holds. All have shape (n_frames,)."""

    gate: np.ndarray  # the share of its muscle to remove
    calm: np.ndarray  # its weight in the brain's background
    eeg: np.ndarray  # power of a typical channel at 4-20 Hz
    doubts: np.ndarray  # (n_channels, n_frames): muscle that is kept


def _density(coefs: np.ndarray, columns: slice) -> np.ndarray:
    return energy(coefs[..., columns]) / (columns.stop - columns.start)


def _sustained(values: np.ndarray) -> np.ndarray:
    """Return the running median of five values, along the last axis."""
    wide = np.pad(values, ((0, 0), (2, 2)), "reflect")
    a, b, c, d, e = (wide[:, shift : shift + values.shape[1]] for shift in range(SUSTAIN))
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e))


def _calmest(values: np.ndarray) -> np.ndarray:
    """Return the mean over the calmest second within five."""
    seconds = ndimage.minimum_filter1d(pooled(values, FRAMES // 2), 11, mode="nearest")
    return seconds.repeat(FRAMES // 2, axis=-1) + TINY


def find(coefs: np.ndarray, bands: Bands, level: float | None) -> Activity:
    """Judge the frames (n_channels, n_frames, n_columns) of the sound channels.

    ``level`` is the fitted recording's ``eeg``. Without it, that of these frames serves.
    """
    theta, alpha, beta = (_density(coefs, columns) for columns in bands.columns[:3])
    first, last = bands.columns[-1].start, bands.columns[-1].stop
    third = max(round((last - first) / 6), 1) * 2
    lower, upper = (
        _sustained(_density(coefs, slice(at, at + third))) for at in (first, last - third)
    )
    whole = _sustained(_density(coefs, bands.columns[-1]))
    high = np.minimum(whole, UNEVEN * np.minimum(lower, upper))  # a rhythm is not at both ends
    eeg = smoothed(median(theta + 2 * alpha + 2 * beta), 4)
    slow = _sustained(median(theta + 2 * alpha)[None])[0] + TINY
    level = float(np.median(eeg)) + TINY if level is None else level
    size = np.sqrt(MUSCLE_BINS / bands.excess * high / np.maximum(eeg, level / 2))
    weights = judgement.weigh(
        judgement.MUSCLE,
        judgement.MUSCLE_BURST,
        flatness=high / (bands.excess * smoothed(beta, 2) + TINY),
        breadth=np.minimum(lower, upper) / (whole + TINY),
        size=size,
        rise=high / (bands.excess * _calmest(high)),
        burst=slow / _calmest(slow),
    )
    loudness = widened((weights * high).mean(axis=0), 2) * MUSCLE_BINS / level
    weights = smoothed(weights, 1)
    sure, mean = judgement.share(weights.max(axis=0)), high.mean(axis=0)
    raised = np.interp(mean / _calmest(mean), RAISED, (0, 1))
    gate = np.minimum(widened(sure, RIM), widened(np.maximum(sure, raised), 1))
    # What is merely too small to remove is no doubt, and would bury the real ones.
    unsure = smoothed(judgement.weigh(judgement.MUSCLE_OR_BRAIN, size=size), 2) > judgement.SURE
    lasting = ndimage.grey_opening(unsure, (1, FRAMES // 2))
    calm = (1 + loudness / CALM**2) ** -2 * np.minimum(eeg / (SUPPRESSED * level) + 1e-3, 1)
    return Activity(gate, calm, eeg, lasting & (gate == 0))
