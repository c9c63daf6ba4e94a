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
    hop_products,
    median,
    pooled,
    ramp,
    smoothed,
    widened,
    windows,
)

HOP = 2  # cells: frames of a quarter of a second, with bins 4 Hz apart
SHORT = 64  # samples of a hop, up to which a matrix product beats an FFT
CACHED = 4096  # frames that are squared at once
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
    first : int
        The lowest bin that is ever repaired.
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
        first, last = ends[-2:]
        third = max(round((last - first) / 6), 1) * 2
        parts = [*self.columns[:3], slice(first, first + third), slice(last - third, last)]
        self._means = np.zeros((len(parts) + 1, last), SINGLE)
        for row, part in zip(self._means, [*parts, self.columns[-1]]):
            row[part] = 1 / (part.stop - part.start)
        self.first = self.bins[1][0]
        self._matrices = None
        if hop <= SHORT:
            kept = np.arange(self.first, len(freqs))
            forward = self._analysis(kept).reshape(2 * hop + 1, -1, 2).T.reshape(-1, 2 * hop + 1)
            units = np.eye(len(freqs))[kept]
            back = self._frames(np.r_[units, 1j * units]).astype(SINGLE)
            self._matrices = forward, np.r_[back[:, hop:], back[:, :hop]]

    def _analysis(self, bins: np.ndarray) -> np.ndarray:
        """Return the matrix from a frame and the sample before it to some bins."""
        waves = (
            np.exp(-1j * np.pi * np.outer(np.arange(2 * self.hop), bins) / self.hop)
            * self._gains[bins]
        )
        waves = (waves * self._window[:, None]).view(float)
        return -np.diff(np.pad(waves, ((1, 1), (0, 0))), axis=0).astype(SINGLE)

    def _frames(self, spectra: np.ndarray) -> np.ndarray:
        """Return the frames (..., 2 * hop) of spectra, tapered so that they overlap and add."""
        return fft.irfft(spectra, 2 * self.hop) * (self._window * self.hop)

    def __call__(self, data: np.ndarray) -> np.ndarray:
        """Return the coefficients, shape (n_channels, n_frames, n_columns)."""
        return hop_products(data, self.hop, self._banded)

    def densities(self, coefs: np.ndarray) -> np.ndarray:
        """Return the mean squares (6, n_channels, n_frames) of the coefficients.

        They are those of the three lowest bands, of the high band's two ends, and of all of it.
        """
        flat = coefs.reshape(-1, coefs.shape[2])
        means = np.empty((len(self._means), len(flat)), SINGLE)
        for at in range(0, len(flat), CACHED):
            part = slice(at, at + CACHED)
            np.matmul(self._means, np.square(flat[part]).T, out=means[:, part])
        return means.reshape(-1, *coefs.shape[:2])

    def spectra(self, signals: np.ndarray) -> np.ndarray:
        """Return the bins from ``first`` on, of signals (n, 1 + (n_frames + 1) * hop).

        The shape is (n_frames, 2, n_bins, n), with the real and the imaginary part on axis 1. The
        signals come last, since NumPy is slow on short rows.
        """
        frames = windows(signals, 2 * self.hop + 1)[:, :: self.hop]
        if self._matrices:
            spectra = self._matrices[0] @ frames.transpose(1, 2, 0)
            return spectra.reshape(len(spectra), 2, -1, len(signals))
        spectra = fft.rfft(np.diff(frames) * self._window) * self._gains.astype(np.complex64)
        parts = spectra.view(SINGLE).reshape(*spectra.shape, 2)[:, :, self.first :]
        return parts.transpose(1, 3, 2, 0).copy()

    def waves(self, spectra: np.ndarray) -> np.ndarray:
        """Return the signals (n, (n_frames - 1) * hop) where the frames of spectra overlap."""
        count, n = len(spectra) - 1, spectra.shape[-1]
        out = np.empty((n, count, self.hop), SINGLE)
        if self._matrices:
            pairs = windows(spectra.ravel(), 2 * spectra[0].size)[:: spectra[0].size]
            np.matmul(pairs.reshape(count, -1, n).mT, self._matrices[1], out=out.swapaxes(0, 1))
        else:
            whole = np.zeros((n, len(spectra), len(self.freqs), 2), SINGLE)
            whole[:, :, self.first :] = spectra.transpose(3, 0, 2, 1)
            frames = self._frames(whole.view(np.complex64)[..., 0])
            np.add(frames[:, :-1, self.hop :], frames[:, 1:, : self.hop], out=out)
        return out.reshape(n, -1)


class Activity(NamedTuple):
    """What each frame holds. All have shape (n_frames,)."""

    gate: np.ndarray  # the share of its muscle to remove
    calm: np.ndarray  # its weight in the brain's background
    eeg: np.ndarray  # power of a typical channel at 4-20 Hz
    doubts: np.ndarray  # (n_channels, n_frames): muscle that is kept


def _sustained(values: np.ndarray) -> np.ndarray:
    """Return the running median of five values, along the last axis."""
    wide = np.concatenate([values[:, 2:0:-1], values, values[:, -2:-4:-1]], axis=1)
    a, b, c, d, e = (wide[:, shift : shift + values.shape[1]] for shift in range(SUSTAIN))
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e))


def _calmest(values: np.ndarray) -> np.ndarray:
    """Return the mean over the calmest second within five."""
    return (TINY - widened(-pooled(values, FRAMES // 2), 5)).repeat(FRAMES // 2, axis=-1)


def find(densities: np.ndarray, bands: Bands, level: float | None) -> Activity:
    """Judge the frames of the sound channels, given what :meth:`Bands.densities` has of them.

    ``level`` is the fitted recording's ``eeg``. Without it, that of these frames serves.
    """
    theta, alpha, beta = densities[:3]
    lower, upper, whole = map(_sustained, densities[3:])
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
    raised = ramp(mean / _calmest(mean), RAISED)
    gate = np.minimum(widened(sure, RIM), widened(np.maximum(sure, raised), 1))
    # What is merely too small to remove is no doubt, and would bury the real ones.
    unsure = smoothed(judgement.weigh(judgement.MUSCLE_OR_BRAIN, size=size), 2) > judgement.SURE
    doubts = np.zeros_like(unsure)
    if len(rows := np.flatnonzero((unsure & (gate == 0)).any(axis=1))):
        doubts[rows] = ndimage.grey_opening(unsure[rows], (1, FRAMES // 2)) & (gate == 0)
    calm = (1 + loudness / CALM**2) ** -2 * np.minimum(eeg / (SUPPRESSED * level) + 1e-3, 1)
    return Activity(gate, calm, eeg, doubts)
