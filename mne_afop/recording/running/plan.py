"""An engine bound to channels: the block code that memory, disk and live streams share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...algorithms.engine import INTERPOLATED, Detection, Engine, Result, Windowed, runs
from ...algorithms.gaps import Mender, away_from, precision_of
from ..marks.annotations import FLAT, NOT_FINITE

# No artifact makes most channels this many times larger or smaller than in the fit; a unit does.
OTHER_UNIT = 200.0


def unit_gain(fitted: np.ndarray, now: np.ndarray) -> float:
    """Return the power of 1000 that brings channel variances ``now`` to the fitted unit."""
    if not np.median(now) > 0 or not np.median(fitted) > 0:
        return 1.0
    decades = (np.log10(np.median(fitted)) - np.log10(np.median(now))) / 2
    return 1000.0 ** round(decades / 3) if abs(decades) > np.log10(OTHER_UNIT) else 1.0


class Rebuilt(NamedTuple):
    """Rows that are replaced by a matrix (n_rows, n_sources) times other, cleaned rows."""

    rows: np.ndarray
    sources: np.ndarray
    matrix: np.ndarray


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
    gain : float
        The factor that brings the data to the unit of the fit.
    rebuilt : Rebuilt | None
        Bad channels to interpolate.
    remark : callable | None
        Is shown all that a sweep found, and may warn.
    """

    engine: Engine
    names: list[str]
    usable: np.ndarray
    cov: np.ndarray
    empty: np.ndarray
    gain: float = 1.0
    rebuilt: Rebuilt | None = None
    remark: Callable[[list[Detection]], None] | None = None

    @cached_property
    def _precision(self) -> np.ndarray:
        return precision_of(self.cov)

    def mender(self, brief: int) -> Mender:
        """Return a mender for the start of a continuous span, as ``Mender`` has it."""
        return Mender(self._precision, brief)

    def prepare(self, mender: Mender, data: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """Return the engine's input: no gap, no bad channel, and in the unit of the fit."""
        if not self.usable.all():
            missing = missing.copy()
            missing[np.flatnonzero(~self.usable)] = True
        mended = np.ascontiguousarray(mender(data, missing))
        return mended if self.gain == 1 else mended * self.gain

    def run(
        self,
        mended: np.ndarray,
        wanted: slice,
        stuck: np.ndarray,
        reach: int,
        itemised: bool = False,
    ) -> Result:
        """Return a windowed engine's result for some samples, faded out near ``stuck`` ones.

        Those stay as recorded. A repair right up to them would leave a block with sharp edges, so
        it fades over ``reach`` samples.
        """
        assert isinstance(self.engine, Windowed)
        result = self.engine.within(mended, wanted, itemised)
        if result.artifact is not None:
            mask = None
            for row in np.flatnonzero(stuck[: len(self.usable)].any(axis=1)):
                if mask is None or not np.array_equal(mask, stuck[row]):  # a dropout is on all
                    mask, weights = stuck[row], away_from(stuck[row], reach)[wanted]
                for signal in result.artifact, *result.parts.values():
                    signal[row] *= weights
        return result

    def settle(self, result: Result, data: np.ndarray, missing: np.ndarray) -> Result:
        """Keep the artifact off what must not change, and add the gaps to the detections."""
        n_cleaned = len(self.usable)
        if result.artifact is not None:
            if not np.isfinite(result.artifact).all():
                raise FloatingPointError(
                    "The artifact estimate is not finite. Check the scale of the data and fit "
                    "again; if the data are sound, please report this."
                )
            for signal in result.artifact, *result.parts.values():
                self._confine(signal, missing[:n_cleaned])
        if not self.usable.all():
            result.detections = [
                item._replace(channels=kept)
                for item in result.detections
                if (kept := tuple(c for c in item.channels if c >= n_cleaned or self.usable[c]))
                or not item.channels
            ]
        if missing.any():
            result.detections = [*result.detections, *self._gaps(data, missing)]
        if self.rebuilt:
            self._rebuild(self.rebuilt, result, data)
        return result

    def _rebuild(self, rebuilt: Rebuilt, result: Result, data: np.ndarray) -> None:
        rows, sources, matrix = rebuilt
        change = np.zeros((len(self.usable), data.shape[1]))
        itemised = bool(result.parts) or result.artifact is None
        artifact = np.zeros_like(change) if result.artifact is None else result.artifact
        with np.errstate(invalid="ignore"):
            change[rows] = (
                data[rows] - artifact[rows] - matrix @ (data[sources] - artifact[sources])
            )
        change[~np.isfinite(change)] = 0  # a gap stays a gap, and spreads to no other channel
        result.artifact = artifact + change
        if itemised:
            result.parts[INTERPOLATED] = change
        result.detections += [
            Detection(INTERPOLATED, 0, data.shape[1], (row,)) for row in rows.tolist()
        ]

    def _confine(self, artifact: np.ndarray, missing: np.ndarray) -> None:
        if self.empty.size:
            artifact -= np.dot(self.empty, self.empty.T @ artifact)
        if self.gain != 1:
            artifact /= self.gain
        artifact[~self.usable] = 0
        if missing.any():
            artifact[missing] = 0

    def _gaps(self, data: np.ndarray, missing: np.ndarray) -> list[Detection]:
        broken = ~np.isfinite(data)
        broken[np.flatnonzero(~self.usable)] = False
        found = [
            Detection(NOT_FINITE, a, b, tuple(np.flatnonzero(broken[:, a:b].any(axis=1)).tolist()))
            for a, b in runs(broken.any(axis=0))
        ]
        # A BAD_ annotation rejects every channel, so one flat channel gets a warning instead.
        stuck = (missing & ~broken)[np.flatnonzero(self.usable)]
        flat = 2 * stuck.sum(axis=0, dtype=np.int32) > len(stuck)
        return found + [Detection(FLAT, a, b) for a, b in runs(flat)]
