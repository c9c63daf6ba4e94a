"""AFOP: artifact patterns learned once, from artifact periods against rest (section 3.4.1 a)."""

from dataclasses import replace

import numpy as np

from ..engine import OCULAR, runs
from ..eye_fields import EyeFields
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
STANDS_OUT = 25.0  # times the power at rest, along the fields that the eyes would make
FIELD_AT_REST = 4.0  # times a typical channel's variance: more means that rest holds blinks
# An event's cosine with the fields that eyes can make: frontal brain waves seldom reach the first,
# and a blink with some brain signal under it reaches the second.
SURE_COSINE, LIKELY_COSINE = 0.96, 0.92
MAX_MISFIT = 1.4  # standard deviations from people's blinks or glances, whose means have up to 1
ON_SCALP = 0.85  # of an event's largest channel: its field on all the scalp is at least as large
SINGLE = 0.95  # whitened cosine with one electrode that shows a fault of it
LARGEST = 2.0  # times the median event: larger ones are scaled down
PEAKS = 0.9  # quantile of the ocular periods that is the height of a blink
MIN_EVENTS = 2  # a lone event could be anything


def _leading(
    artifact: np.ndarray, rest: np.ndarray, threshold: float, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return up to ``most`` ratios above a threshold, and their patterns, peaking upwards."""
    ratios, patterns = common_spatial_patterns(artifact, rest)
    count = min(int((ratios > threshold).sum()), most)
    patterns = patterns[:, :count]
    peaks = patterns[np.abs(patterns).argmax(axis=0), np.arange(count)]
    return ratios[:count].copy(), patterns * np.sign(peaks)


def _main_field(signals: np.ndarray) -> np.ndarray:
    """Return the topography (n,) of unit length that holds most of some signals (n, n_ticks)."""
    return np.linalg.svd(signals, full_matrices=False)[0][:, 0]


def one_electrode(shapes: np.ndarray, background: Background, electrodes: np.ndarray) -> np.ndarray:
    """Return which topographies (n, k) are a fault of one of the electrodes (n, n_electrodes)."""
    return background.alike(electrodes, shapes, SINGLE).max(axis=0)


def find_eye_periods(
    slow: np.ndarray, background: Background, eyes: EyeFields, electrodes: np.ndarray
) -> np.ndarray:
    """Return the large events with an ocular field in ``slow`` (n, n_ticks), as (n, n_found).

    They stand in for the paper's protocol. ``electrodes`` (n, n_electrodes) is how a fault of each
    electrode shows in the channels.
    """
    fields = gates.eye_basis(eyes)
    filters, rest = fields.T @ eyes.seen(np.eye(len(slow))), SLOW.width * background.slow
    usual, mixes = np.linalg.eigh(filters @ rest @ filters.T)
    usual = np.minimum(usual, FIELD_AT_REST * np.median(np.diag(rest)))
    large = (1 / usual) @ (mixes.T @ filters @ slow) ** 2 > STANDS_OUT
    events = [slow[:, start:stop] for start, stop in runs(large)]
    if not events:
        return slow[:, :0]
    shapes = np.array([_main_field(event) for event in events]).T
    seen = eyes.seen(shapes)
    sizes = np.maximum(np.linalg.norm(seen, axis=0), ON_SCALP * np.abs(shapes).max(axis=0))
    cosines = np.linalg.norm(fields.T @ seen, axis=0) / sizes
    cosines[one_electrode(shapes, background, electrodes)] = 0
    sure = shapes[:, cosines > SURE_COSINE]
    if sure.shape[1] < MIN_EVENTS:
        return slow[:, :0]
    # A few brain waves always pass, so what they have in common must fit more closely.
    common = _main_field(sure)
    misfit = np.minimum(eyes.misfit(common), eyes.misfit(common, gaze=True))
    if eyes.telling and misfit > MAX_MISFIT:
        return slow[:, :0]
    found = [events[i] for i in np.flatnonzero(cosines > LIKELY_COSINE)]
    # A few huge events, as in a seizure, would otherwise decide the patterns alone.
    sizes = np.array([np.linalg.norm(background.whitener @ event) for event in found])
    weights = np.minimum(LARGEST * np.median(sizes) / sizes, 1)
    return np.hstack([event * weight for event, weight in zip(found, weights)])


def learn_ocular(
    moving: np.ndarray, background: Background, count: int, rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return up to ``count`` ratios (k,) and patterns (n, k) of ocular periods (n, n_ticks)."""
    density = moving @ moving.T / (max(moving.shape[1], 1) * SLOW.width)
    return _leading(density, background.slow, OCULAR_RATIO, min(count, max(rank // 2, 1)))


def tallest_wave(moving: np.ndarray) -> np.ndarray:
    """Return the main field (n,) of ocular periods (n, n_ticks), at the height of their peaks."""
    field = _main_field(moving)
    return field * np.quantile(np.abs(field @ moving), PEAKS)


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
    """Learned ocular patterns.

    Parameters
    ----------
    background : Background
        The recording at rest.
    patterns : ndarray, shape (n, k)
        Their topographies.
    blink : ndarray, shape (n,)
        This person's blink at its peak.
    anybody : EyeFields | None
        If given, an event must look like that blink, or fit these fields: three patterns span
        many frontal brain waves too.
    """

    description = OCULAR
    span = gated_span = Band(0.0, 13.0)

    def __init__(
        self,
        background: Background,
        patterns: np.ndarray,
        blink: np.ndarray,
        anybody: EyeFields | None,
    ) -> None:
        super().__init__(background)
        self._patterns, self._blink, self._anybody = patterns, blink, anybody

    def detect(self, signals: Signals) -> np.ndarray:
        """Return the channels (n, n_ticks) that a blink or an eye movement reaches."""
        plausible = self._anybody is None or (
            gates.like_eyes(signals.slow, self._anybody)
            | gates.blink_peaks(signals.slow, self._blink)
        )
        return gates.ocular_gate(signals, self.background, self._patterns, plausible)

    def patterns(
        self, signals: Signals, windows: Windows, which: np.ndarray, found: np.ndarray | None
    ) -> np.ndarray:
        """Return the same patterns for every window."""
        return np.tile(self._patterns, (len(which), 1, 1))


class BlinkEdges(Eyes):
    """The steep rise of a blink, which would pass for a spike if it stayed.

    It is too brief to dominate a window in any band, so the blink's slow part vouches for it.
    """

    gated_span = Band(8.0, 45.0)

    def detect(self, signals: Signals) -> np.ndarray:
        """Return the channels (n, n_ticks) that a blink reaches, around its peak."""
        return super().detect(signals) & gates.blink_peaks(signals.slow, self._blink)

    def dominant(
        self, patterns: np.ndarray, band: Band, own: np.ndarray, rest: np.ndarray, cov: np.ndarray
    ) -> np.ndarray:
        """Return all the patterns: the lid and the eyeball do not move as one."""
        return patterns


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
