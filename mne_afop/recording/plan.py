"""An engine bound to channels: the block code that memory, disk and live streams share."""

from dataclasses import dataclass

import numpy as np

from ..algorithms.engine import Detection, Engine, Result, runs
from .annotations import FLAT, NOT_FINITE


@dataclass
class Plan:
    """How to run an engine on one recording or stream.

    Attributes
    ----------
    engine : Windowed | Recursive
        The algorithm.
    names : list of str
        The engine's rows: the channels to clean, then the references.
    usable : ndarray of bool, shape (n_cleaned,)
        False for a channel that is marked bad now. It is predicted from the others for the
        engine, and left unchanged.
    cov : ndarray, shape (n_cleaned, n_cleaned)
        Covariance for such predictions.
    empty : ndarray, shape (n_cleaned, n_empty)
        Orthonormal directions in which the data hold nothing, such as the mean under an average
        reference. The artifact is kept out of them.
    """

    engine: Engine
    names: list[str]
    usable: np.ndarray
    cov: np.ndarray
    empty: np.ndarray

    def hidden(self, missing: np.ndarray) -> np.ndarray:
        """Return the mask (n_rows, n_times) of samples that the engine must not see."""
        if not self.usable.all():
            missing = missing.copy()
            missing[np.flatnonzero(~self.usable)] = True
        return missing

    def settle(self, result: Result, data: np.ndarray, missing: np.ndarray) -> Result:
        """Keep the artifact off what must not change, and add the gaps to the detections."""
        n_cleaned = len(self.usable)
        if result.artifact is not None:
            if not np.isfinite(result.artifact).all():
                raise FloatingPointError(
                    "The artifact estimate is not finite. Check the scale of the data and fit "
                    "again; if the data are sound, please report this."
                )
            if self.empty.size:
                result.artifact = result.artifact - self.empty @ (self.empty.T @ result.artifact)
            result.artifact[~self.usable] = 0
        if not self.usable.all():
            result.detections = [
                item._replace(channels=kept)
                for item in result.detections
                if (kept := tuple(c for c in item.channels if c >= n_cleaned or self.usable[c]))
                or not item.channels
            ]
        if missing.any():
            if result.artifact is not None:
                result.artifact[missing[:n_cleaned]] = 0
            result.detections = [*result.detections, *self._gaps(data, missing)]
        return result

    def _gaps(self, data: np.ndarray, missing: np.ndarray) -> list[Detection]:
        broken = ~np.isfinite(data)
        broken[np.flatnonzero(~self.usable)] = False
        found = [
            Detection(NOT_FINITE, a, b, tuple(np.flatnonzero(broken[:, a:b].any(axis=1)).tolist()))
            for a, b in runs(broken.any(axis=0))
        ]
        # A BAD_ annotation rejects every channel, so one flat channel gets a warning instead.
        flat = (missing & ~broken)[np.flatnonzero(self.usable)].mean(axis=0) > 0.5
        return found + [Detection(FLAT, a, b) for a, b in runs(flat)]
