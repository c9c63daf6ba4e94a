"""Find muscle: power far above the clean level that is both broad in band and sustained."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, rank_filter

from .band import MAINS, Band, without_nuisances

HOP_SECONDS = 1 / 16
FRAME_HOPS = 4  # a frame of 0.25 s fits between the spikes of a 3 Hz discharge
LOW, HIGH = 30.0, 130.0  # Hz: above the brain's rhythms, and where muscle is strongest
BREADTH = 0.65  # share of the band that must be raised: a rhythm or a line raises far less
SUSTAIN, SUSTAINED = 9, 7  # of this many frames in a row, so many must be raised: no spike is
REACH = 4  # frames added on each side, for those that the rule above gives up and for the fade
QUIET_SHARE = 0.25  # of each channel's segments give the first guess of its clean level


class Detector:
    """Scores frames of a recording against the spectrum of its clean part."""

    def __init__(self, band: Band) -> None:
        self.hop = round(HOP_SECONDS * band.sfreq)
        self.frame = FRAME_HOPS * self.hop
        self.margin = (SUSTAIN // 2 + REACH + FRAME_HOPS) * self.hop
        freqs = np.fft.rfftfreq(self.frame, 1 / band.sfreq)[:-1]
        self.freqs = freqs[(freqs >= min(LOW, 0.6 * band.top)) & (freqs <= min(HIGH, band.top))]
        phases = 2 * np.pi * np.outer(self.freqs, np.arange(self.frame)) / band.sfreq
        waves = np.vstack([np.cos(phases), np.sin(phases)]) * np.hanning(self.frame + 2)[1:-1]
        lines = tuple(line for line in sorted({*MAINS, *band.lines}) if line < HIGH + 20)
        self._waves = without_nuisances(waves, band.sfreq, lines).T

    def power(self, data: np.ndarray) -> np.ndarray:
        """Return the power (..., n_frames, n_freqs) of data (..., n_times), in any unit."""
        frames = sliding_window_view(data - data[..., :1], self.frame, axis=-1)[..., :: self.hop, :]
        parts = np.array([np.ascontiguousarray(row) @ self._waves for row in frames]) ** 2
        return parts[..., : len(self.freqs)] + parts[..., len(self.freqs) :]

    def score(self, data: np.ndarray, baseline: np.ndarray) -> np.ndarray:
        """Return how many times its clean power each channel has, shape (n_channels, n_frames)."""
        rank = int((1 - BREADTH) * len(self.freqs))
        ratios = np.partition(self.power(data) / baseline[:, None], rank)[..., rank]
        # A periodogram is exponential, and this is the mean of that rank in clean data.
        ratios /= np.sum(1 / (len(self.freqs) - np.arange(rank + 1)))
        return rank_filter(ratios, SUSTAIN - SUSTAINED, (1, SUSTAIN), mode="mirror")

    def spread(self, raised: np.ndarray, n_times: int) -> np.ndarray:
        """Return the mask of samples (..., n_times) near raised frames (..., n_frames)."""
        near = maximum_filter1d(raised, 2 * REACH + 1)
        nearest = (np.arange(n_times) - (self.frame - self.hop) // 2) // self.hop
        return near[..., np.clip(nearest, 0, near.shape[-1] - 1)]

    def baseline(self, segments: np.ndarray, share: float = 1.0) -> np.ndarray:
        """Return the power (n_channels, n_freqs) of each channel's quietest share of segments."""
        power = self.power(segments).mean(axis=2)
        power = np.maximum(power, 1e-12 * power.mean())
        count = max(round(share * len(segments)), 1)
        quiet = np.argsort(np.log(power).mean(axis=2), axis=0, kind="stable")[:count]
        return np.take_along_axis(power, quiet[..., None], axis=0).mean(axis=0)
