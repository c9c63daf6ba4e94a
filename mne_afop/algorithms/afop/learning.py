"""AFOP: artifact patterns learned once, from artifact periods against rest (section 3.4.1 a)."""

from dataclasses import replace

import numpy as np

from ..engine import OCULAR
from . import gates
from .background import Background, Excerpt
from .band_projection import Stage
from .dual import Muscles
from .filter_bank import Band
from .projection import artifact_filters, common_spatial_patterns, orthonormal
from .time_frequency import SLOW, Signals, Windows

OCULAR_RATIO = 4.0  # a component that the eyes do not raise this much is brain signal
EYES_AT_REST = 2.0  # times a typical channel's variance: the most that brain puts in that subspace
MAX_SHARE = 0.75  # of the directions: the rest must be left to rebuild the brain signal from


def _leading(
    artifact: np.ndarray, rest: np.ndarray, threshold: float, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return up to ``most`` ratios above a threshold, and their patterns, peaking upwards."""
    ratios, patterns = common_spatial_patterns(artifact, rest)
    count = min(int((ratios > threshold).sum()), most)
    patterns = patterns[:, :count]
    peaks = patterns[np.abs(patterns).argmax(axis=0), np.arange(count)]
    return ratios[:count].copy(), patterns * np.sign(peaks)


def learn_ocular(
    moving: np.ndarray, background: Background, count: int, rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return up to ``count`` ratios (k,) and patterns (n, k) of ocular periods (n, n_ticks)."""
    density = moving @ moving.T / (max(moving.shape[1], 1) * SLOW.width)
    return _leading(density, background.slow, OCULAR_RATIO, min(count, max(rank // 2, 1)))


def with_eyes_still(background: Background, patterns: np.ndarray) -> Background:
    """Return the background without the blinks that it holds if a person never stops blinking."""
    eyes = orthonormal(patterns)

    def still(cov: np.ndarray) -> np.ndarray:
        filters = artifact_filters(eyes, cov)
        powers, mixes = np.linalg.eigh(filters @ cov @ filters.T)
        excess = np.maximum(powers - EYES_AT_REST * np.median(np.diag(cov)), 0)
        return cov - eyes @ (mixes * excess) @ (eyes @ mixes).T

    bands = np.array([*map(still, background.bands[:2]), *background.bands[2:]])
    return replace(background, bands=bands, slow=still(background.slow))


def learn_muscle(
    excerpt: Excerpt, mask: np.ndarray, background: Background, threshold: float, rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ratios (k,) and patterns (n, k) of the components above ``threshold``."""
    if not (mask.any() and excerpt.fast_bands):
        return np.zeros(0), np.zeros((len(background.fast), 0))
    tense = excerpt.density(mask, *excerpt.fast_bands)
    return _leading(tense, background.fast, threshold, int(MAX_SHARE * rank))


def learn_muscle_by_band(
    excerpt: Excerpt, mask: np.ndarray, background: Background, threshold: float, most: int
) -> np.ndarray:
    """Return up to ``most`` patterns (n_bands, n, most) above ``threshold`` within each band."""
    tense = np.array([excerpt.density(mask, band) for band in excerpt.bands])
    ratios, patterns = common_spatial_patterns(tense, background.bands)
    return (patterns * (ratios > threshold)[:, None])[..., :most]


class Eyes(Stage):
    """Learned ocular patterns (n, k)."""

    description = OCULAR
    span = gated_span = Band(0.0, 13.0)

    def __init__(self, background: Background, patterns: np.ndarray) -> None:
        super().__init__(background)
        self._patterns = patterns

    def detect(self, signals: Signals) -> np.ndarray:
        """Return the channels (n, n_ticks) that a blink or an eye movement reaches."""
        return gates.ocular_gate(signals, self.background, self._patterns)

    def patterns(
        self, signals: Signals, windows: Windows, which: np.ndarray, found: np.ndarray | None
    ) -> np.ndarray:
        """Return the same patterns for every window."""
        return np.tile(self._patterns, (len(which), 1, 1))


class KnownMuscles(Muscles):
    """Learned muscle patterns.

    Parameters
    ----------
    background : Background
        The recording at rest.
    patterns : ndarray, shape (n, k)
        Learned in the fast bands, at their size in the background there.
    by_band : dict
        Patterns (n, k) learned within each band of the bank, for use without a gate.
    """

    def __init__(
        self, background: Background, patterns: np.ndarray, by_band: dict[Band, np.ndarray]
    ) -> None:
        super().__init__(background)
        self._patterns, self._by_band = patterns, by_band
        self._filters = artifact_filters(patterns, background.fast)

    def patterns(
        self, signals: Signals, windows: Windows, which: np.ndarray, found: np.ndarray | None
    ) -> np.ndarray:
        """Return all patterns or, if gated, those of their mixes that are active."""
        if found is None:
            return np.tile(self._patterns, (len(which), 1, 1))
        fast = windows.densities(signals.fast, which, *signals.fast_bands)
        ratios, mixes = np.linalg.eigh(self._filters @ fast @ self._filters.T)
        return self._sized(ratios, self._patterns @ mixes, windows)

    def ungated(self, patterns: np.ndarray, band: Band) -> np.ndarray:
        """Return the band's own patterns: muscle outweighs the brain in few of them at 10 Hz."""
        return np.tile(self._by_band[band], (len(patterns), 1, 1))
