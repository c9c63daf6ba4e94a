"""The overall process of AFOP and DAFOP (section 3.6): one projector per band and window."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..drift import between
from ..engine import Detection, Result, Windowed, runs
from . import gates
from .background import Background
from .filter_bank import Band, FilterBank
from .projection import chosen, orthonormal, progressive_orthogonalisation
from .time_frequency import DRIFT_TICKS, KNOT_TICKS, Signals, Windows, tick_length

FADE_TICKS = 3  # a correction fades in and out over a fifth of a second
DOMINANT = 3.0  # times its power at rest: below, a projection takes more brain than artifact


def shrunk(
    own: np.ndarray, prior: np.ndarray, freedom: float, weight: float | np.ndarray
) -> np.ndarray:
    """Pool covariances of ``freedom`` samples with a prior worth ``weight`` samples a channel."""
    share = freedom / (freedom + weight * own.shape[-1])
    return share * own + (1 - share) * prior


class Stage(ABC):
    """One kind of artifact: when it is present, and in which directions.

    Attributes
    ----------
    description : str
        Its annotation.
    span : Band
        The frequencies at which the paper filters it.
    gated_span : Band
        Those at which it is filtered once detected, wherever it dominates.
    prior : float
        Samples per channel of the background that join a window's own covariance. A slow window
        has fewer independent samples than channels, and its regression would rebuild the artifact.
    """

    description: str
    span: Band
    gated_span: Band
    prior = 30.0

    def __init__(self, background: Background) -> None:
        self.background = background

    @abstractmethod
    def detect(self, signals: Signals) -> np.ndarray:
        """Return a mask (n, n_ticks) of where the artifact is."""

    @abstractmethod
    def patterns(
        self, signals: Signals, windows: Windows, which: np.ndarray, found: np.ndarray | None
    ) -> np.ndarray:
        """Return its topographies (len(which), n, k) in some windows.

        ``found`` (len(which), n) has the channels detected in each; None asks for the paper's
        ungated choice.
        """

    def expected(self, patterns: np.ndarray, band: Band) -> np.ndarray | float:
        """Return the covariance per hertz that the artifact is known to add to a band."""
        return 0.0

    def ungated(self, patterns: np.ndarray, band: Band) -> np.ndarray:
        """Return what the paper removes from a band, whatever the window holds."""
        return patterns

    def dominant(
        self, patterns: np.ndarray, band: Band, own: np.ndarray, rest: np.ndarray, cov: np.ndarray
    ) -> np.ndarray:
        """Return the part of the patterns' span in which the artifact outweighs the brain.

        The band's covariance is ``own`` in each window, ``rest`` at rest, and ``cov`` pooled.
        """
        root = np.linalg.cholesky(rest)
        whitener = np.linalg.inv(root)
        axes = orthonormal(whitener @ patterns)
        filters = axes.mT @ whitener
        powers, mixes = np.linalg.eigh(filters @ own @ filters.mT)
        return chosen(root @ axes @ mixes, powers > DOMINANT)


class Finding(NamedTuple):
    """A stage's mask (n, n_ticks) in a block, its windows, and its patterns in those."""

    stage: Stage
    mask: np.ndarray
    which: np.ndarray
    patterns: np.ndarray


class BandProjection(Windowed):
    """Removes the artifacts of all stages at once, by one projector per band and window.

    Parameters
    ----------
    stages : list of Stage
        The kinds of artifact.
    background : Background
        The recording at rest.
    sfreq : float
        Sampling rate in hertz.
    window : float
        Seconds in a window.
    min_angle : float
        Degrees for progressive orthogonalisation.
    always_on : bool
        Filter every window as the paper does, and not only where a gate opens.
    """

    def __init__(
        self,
        stages: list[Stage],
        background: Background,
        sfreq: float,
        window: float,
        min_angle: float,
        always_on: bool,
    ) -> None:
        self._stages, self._background = stages, background
        self._min_angle, self._always_on = min_angle, always_on
        self._bank, self._windows = FilterBank(sfreq), Windows(window, sfreq)
        self._tick = tick_length(sfreq)
        ticks = DRIFT_TICKS + KNOT_TICKS + gates.REACH_TICKS + 2 * FADE_TICKS + 2
        self.step = self._windows.hop
        self.margin = 2 * self.step + ticks * self._tick + self._bank.reach

    def process(self, block: np.ndarray) -> Result:
        """Return the artifact of a block (n, n_times), and where it is."""
        if not self._stages:
            return Result(None)
        signals = Signals(self._bank, block, self._background.fast_bands)
        findings = [item for stage in self._stages if (item := self._find(stage, signals))]
        if not findings:
            return Result(None)
        artifact = np.zeros(block.shape)
        for band, rest in zip(self._bank.bands, self._background.bands):
            if acting := [item for item in findings if self._acts(item.stage, band)]:
                which = np.unique(np.concatenate([item.which for item in acting]))
                signal = signals.within(band, self._windows.spans(which))
                which, matrices = self._removers(signal, band, rest, which, acting)
                weight = self._envelope(acting, block.shape[1])
                self._windows.overlap_add(artifact, signal, weight, which, matrices)
        found = [mark for item in findings for mark in self._marks(item, block.shape[1])]
        return Result(artifact, found)

    def _acts(self, stage: Stage, band: Band) -> bool:
        span = stage.span if self._always_on else stage.gated_span
        return span.low <= band.low < span.high

    def _find(self, stage: Stage, signals: Signals) -> Finding | None:
        """Detect first, and learn patterns only in the windows that need them."""
        if self._always_on:
            mask = np.ones(signals.slow.shape, bool)
        else:
            mask = ndimage.maximum_filter1d(stage.detect(signals), 2 * FADE_TICKS + 1)
        touched = self._windows.touching(mask).T
        which = np.flatnonzero(touched.any(axis=1))
        if not len(which):
            return None
        found = None if self._always_on else touched[which]
        patterns = stage.patterns(signals, self._windows, which, found)
        held = patterns.any(axis=(1, 2))
        if not held.any():
            return None
        # A tick lies in two windows, and is left alone if neither has anything to remove.
        named = np.zeros(touched.shape, bool)
        named[which] = gates.visible(np.linalg.norm(patterns, axis=2).T).T
        halves = np.repeat(named[:-1] | named[1:], self.step // self._tick, axis=0)
        halves = halves[: mask.shape[1]].T
        mask = halves if self._always_on else mask & halves.any(axis=0)
        return Finding(stage, mask, which[held], patterns[held])

    def _removers(
        self,
        signal: np.ndarray,
        band: Band,
        rest: np.ndarray,
        which: np.ndarray,
        findings: list[Finding],
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the windows of a band that change, and ``I - F`` (n_changed, n, n) for each."""
        rows = [np.searchsorted(which, item.which) for item in findings]
        own = self._windows.densities(signal, which, band)
        prior = np.tile(rest, (len(which), 1, 1))
        weight = np.full((len(which), 1, 1), np.inf)
        for item, at in zip(findings, rows):
            prior[at] += item.stage.expected(item.patterns, band)
            weight[at] = np.minimum(weight[at], item.stage.prior)
        cov = shrunk(own, prior, self._windows.freedom(band.width), weight)
        parts = []
        for item, at in zip(findings, rows):
            if self._always_on:
                part = item.stage.ungated(item.patterns, band)
            else:
                part = item.stage.dominant(item.patterns, band, own[at], rest, cov[at])
            parts.append(np.zeros((len(which), *part.shape[1:])))
            parts[-1][at] = part
        joined = np.concatenate(parts, axis=2)
        held = joined.any(axis=(1, 2))
        patterns, filters = progressive_orthogonalisation(joined[held], cov[held], self._min_angle)
        matrices = patterns @ filters
        # The paper's regression never adds power. Ours could, being partly fitted elsewhere.
        gained = ((matrices - 2 * np.eye(len(rest))) * (matrices @ own[held])).sum(axis=(1, 2))
        return which[held][gained < 0], matrices[gained < 0]

    def _envelope(self, findings: list[Finding], n_times: int) -> np.ndarray:
        """Return a weight (n_times,) that rises from zero, inside the detections, to one."""
        if self._always_on:
            return np.ones(n_times)
        inside = np.any([item.mask.any(axis=0) for item in findings], axis=0)
        # A level stands at the start of its tick, so the ticks on both sides must be inside.
        inside = np.r_[inside[0], inside[:-1] & inside[1:], inside[-1]]
        core = ndimage.minimum_filter1d(inside, FADE_TICKS, mode="nearest").astype(float)
        levels = ndimage.correlate1d(core, np.array([0.25, 0.5, 0.25]), mode="nearest")
        return between(levels[:, None], self._tick, n_times)[0]

    def _marks(self, finding: Finding, n_times: int) -> list[Detection]:
        """Return detections that end on the window grid at the latest, as blocks do."""
        marks, per_hop = [], self.step // self._tick
        for start, stop in runs(finding.mask.max(axis=0)):
            cuts = [start, *range((start // per_hop + 1) * per_hop, stop, per_hop), stop]
            for a, b in zip(cuts, cuts[1:]):
                rows = tuple(np.flatnonzero(finding.mask[:, a:b].any(axis=1)).tolist())
                span = a * self._tick, min(b * self._tick, n_times)
                marks.append(Detection(finding.stage.description, *span, rows))
        return marks
