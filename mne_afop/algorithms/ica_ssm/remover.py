"""The engine: smooth overlapping windows where there is muscle, and return its components."""

from dataclasses import replace

import numpy as np

from ..engine import MUSCLE, UNREPAIRED, Detection, Result, Windowed, runs
from .band import Band, densities, find_lines, keep_between, resample
from .detector import Detector
from .floor import limited, safe_gain
from .kalman import smooth
from .model import StateSpace
from .transients import with_transients

STEP_HOPS = 24  # 1.5 s between windows: the overlap costs a third, and memory stays small
PAD_HOPS = 4  # 0.25 s on each side: the first half lets the filter settle, the second fades
FADE_SECONDS = 0.1  # at the ends of a detection
LOWEST = 10.0  # Hz: the corner of a high-pass on the artifact, so that slow waves always stay
NEW_LINE_RATIO = 50.0  # over its neighbours: one window's periodogram is far from smooth
LEFT_SHARE, LEFT_LEVEL = 0.5, 4.0  # of the power, and times the threshold: not repaired


def _rise(distance: np.ndarray) -> np.ndarray:
    """Return a smooth step from 0, at a distance of 0 or less, to 1 at a distance of 1."""
    return np.sin(np.pi / 2 * np.clip(distance, 0, 1)) ** 2


class Remover(Windowed):
    """Estimates muscle with a fitted model.

    Parameters
    ----------
    model : StateSpace
        The augmented model.
    removed : ndarray of bool, shape (n_components,)
        The components that make up the artifact.
    band : Band
        What the model sees.
    threshold : float
        The detector's.
    filters : ndarray, shape (n_observed, n_channels)
        From channels to the model's observations.
    patterns : ndarray, shape (n_channels, n_observed)
        And back.
    baseline : ndarray, shape (n_channels, n_freqs)
        The detector's clean power.
    whitener : ndarray, shape (n_observed, n_observed)
        Of the background, to find transients.
    levels : ndarray, shape (n_bands, n_observed, n_observed)
        The clean stretch's level in each band.
    """

    def __init__(
        self,
        model: StateSpace,
        removed: np.ndarray,
        band: Band,
        threshold: float,
        *,
        filters: np.ndarray,
        patterns: np.ndarray,
        baseline: np.ndarray,
        whitener: np.ndarray,
        levels: np.ndarray,
    ) -> None:
        self._model, self._removed, self._band = model, np.flatnonzero(removed), band
        self._filters, self._patterns = filters, patterns
        self._whitener, self._levels = whitener, levels
        self._detector, self._baseline, self._threshold = Detector(band), baseline, threshold
        self.step, self._pad = STEP_HOPS * self._detector.hop, PAD_HOPS * self._detector.hop
        self._fade = round(FADE_SECONDS * band.sfreq)
        # Detection, then a window, then detection again on what is left.
        self.margin = 2 * self._detector.margin + self.step + 2 * self._pad

    def process(self, block: np.ndarray) -> Result:
        """Return the muscle of a block (n_channels, n_times), zero outside its detections."""
        detector, n_times = self._detector, block.shape[1]
        if n_times < detector.frame:
            return Result(None)
        before = detector.score(block, self._baseline)
        raised = before > self._threshold
        if not raised.any():
            return Result(None)
        if not len(self._removed):
            return Result(None, self._detections(UNREPAIRED, raised, n_times))
        artifact = self._artifact(block, detector.spread(raised.max(axis=0), n_times))
        after = detector.score(block - artifact, self._baseline)
        left = after > np.maximum(LEFT_SHARE * before.max(axis=0), LEFT_LEVEL * self._threshold)
        found = self._detections(MUSCLE, raised, n_times)
        return Result(artifact, found + self._detections(UNREPAIRED, left, n_times))

    def _detections(self, description: str, raised: np.ndarray, n_times: int) -> list[Detection]:
        return [
            Detection(description, start, stop, (row,))
            for row in np.flatnonzero(raised.any(axis=1)).tolist()
            for start, stop in runs(self._detector.spread(raised[row], n_times))
        ]

    def _artifact(self, block: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """Cross-fade the windows of the grid over each run of the mask."""
        n_times, step, pad = block.shape[1], self.step, self._pad
        artifact = np.zeros_like(block)
        for start, stop in runs(mask):
            for edge in range((start - pad // 2) // step * step, stop + pad // 2, step):
                first, last = max(edge - pad // 2, start), min(edge + step + pad // 2, stop)
                if last <= first:
                    continue
                times = np.arange(first, last) + 0.5
                weight = _rise(np.minimum(times - edge, edge + step - times) / pad + 0.5)
                if start > 0:
                    weight *= _rise((times - start) / self._fade)
                if stop < n_times:
                    weight *= _rise((stop - times) / self._fade)
                # At an end of the block, the window reaches further the other way.
                low = max(min(first - pad // 2, n_times - 2 * pad), 0)
                high = max(last + pad // 2, 2 * pad)
                muscle = self._window(block[:, low:high])[:, first - low : last - low]
                artifact[:, first:last] += self._patterns @ muscle * weight
        return artifact

    def _window(self, window: np.ndarray) -> np.ndarray:
        """Return the muscle in a window, in the model's coordinates at the recording's rate."""
        band, observed = self._band, self._filters @ (window - window[:, :1])
        lines = find_lines(*densities(observed, band.sfreq), band.sfreq, NEW_LINE_RATIO)
        data = replace(band, lines=tuple(sorted({*band.lines, *lines}))).reduce(observed)
        muscle = self._muscle(self._model, None, data)
        if found := with_transients(self._model, data, data - muscle, self._whitener, band.rate):
            muscle = self._muscle(*found, data)
        muscle = limited(keep_between(muscle, band.rate, LOWEST), data, self._levels, band.rate)
        fast = keep_between(data, band.rate, LOWEST)
        gain = safe_gain(self._patterns @ muscle, self._patterns @ fast)
        return resample(gain * muscle, window.shape[1])

    def _muscle(
        self, model: StateSpace, envelopes: np.ndarray | None, data: np.ndarray
    ) -> np.ndarray:
        states = smooth(model, data, envelopes)
        return model.mixing[:, self._removed] @ states[model.heads[self._removed]]
