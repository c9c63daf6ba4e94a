"""AFOP: artifact patterns learned once, from artifact periods against rest (section 3.4.1 a)."""

import numpy as np

from . import gates
from .background import Background, Excerpt
from .band_projection import Stage
from .dafop import Muscles
from .engine import OCULAR
from .filter_bank import Band
from .projection import artifact_filters, common_spatial_patterns
from .time_frequency import SLOW, Signals, Windows

OCULAR_RATIO = 4.0  # a component that the eyes do not raise this much is brain signal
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
    excerpt: Excerpt, mask: np.ndarray, background: Background, count: int, rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ratios (k,) and patterns (n, k) of up to ``count`` ocular components."""
    most = min(count, max(rank // 2, 1)) if mask.any() else 0
    return _leading(excerpt.density(mask, SLOW), background.slow, OCULAR_RATIO, most)


def learn_muscle(
    excerpt: Excerpt, mask: np.ndarray, background: Background, threshold: float, rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ratios (k,) and patterns (n, k) of the components above ``threshold``."""
    if not (mask.any() and excerpt.fast_bands):
        return np.zeros(0), np.zeros((len(background.fast), 0))
    tense = excerpt.density(mask, *excerpt.fast_bands)
    return _leading(tense, background.fast, threshold, int(MAX_SHARE * rank))


class Eyes(Stage):
    """Learned ocular patterns (n, k)."""

    description = OCULAR
    span = gated_span = Band(0.0, 13.0)

    def __init__(self, background: Background, patterns: np.ndarray) -> None:
        super().__init__(background)
        self._patterns = patterns

    def detect(self, signals: Signals) -> np.ndarray:
        """Return the channels (n, n_ticks) that a blink or an eye movement reaches."""
        return gates.ocular_gate(signals.slow, self.background, self._patterns)

    def patterns(
        self, signals: Signals, windows: Windows, which: np.ndarray, found: np.ndarray | None
    ) -> np.ndarray:
        """Return the same patterns for every window."""
        return np.tile(self._patterns, (len(which), 1, 1))


class KnownMuscles(Muscles):
    """Learned muscle patterns (n, k), at their size in the background's fast covariance."""

    def __init__(self, background: Background, patterns: np.ndarray) -> None:
        super().__init__(background)
        self._patterns = patterns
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
