"""Replace bad channels by what the cleaned good ones interpolate to."""

from dataclasses import replace

import mne
import numpy as np
from scipy.linalg import block_diag

from ...algorithms.engine import Result, Windowed
from ..messages import warn
from ..montage import channels
from ..montage.interpolation import spline_matrix
from .plan import Plan, Rebuilt

MIN_GOOD = 4  # channels to interpolate from


class _Beside(Windowed):
    """An engine that is given some more rows after its first ``n_cleaned``, and ignores them."""

    def __init__(self, engine: Windowed, n_cleaned: int, n_more: int) -> None:
        self._engine, self._more = engine, slice(n_cleaned, n_cleaned + n_more)
        self.step, self.margin = engine.step, engine.margin

    def process(self, block: np.ndarray) -> Result:
        """Return the engine's result, with no artifact on the added rows."""
        return self.within(block, slice(0, block.shape[1]), False)

    def within(self, block: np.ndarray, wanted: slice, itemised: bool) -> Result:
        """Return the same for some samples."""
        result = self._engine.within(np.delete(block, self._more, axis=0), wanted, itemised)
        rows = (0, self._more.stop - self._more.start), (0, 0)
        artifact = None if result.artifact is None else np.pad(result.artifact, rows)
        parts = {kind: np.pad(part, rows) for kind, part in result.parts.items()}
        return replace(result, artifact=artifact, parts=parts)


def rebuilding(plan: Plan, info: mne.Info, bads: list[str]) -> Plan:
    """Return a plan that also rebuilds some channels, which need not be among its own."""
    assert isinstance(plan.engine, Windowed)
    count = len(plan.usable)
    more = [name for name in bads if name not in plan.names]
    names = plan.names[:count] + more
    layout, bad = channels.layout(info, names), np.isin(names, bads)
    placed = layout.located & (not layout.bipolar)
    good = np.flatnonzero(np.r_[plan.usable, np.zeros(len(more), bool)] & placed & ~bad)
    rows = np.flatnonzero(bad & placed & (len(good) >= MIN_GOOD))
    if left := [name for row, name in enumerate(names) if bad[row] and row not in rows]:
        warn(
            f"Not interpolated: {channels.listed(left)}. That takes a referential montage, and a "
            f"position for the channel and for {MIN_GOOD} good ones. Set a montage, or drop them."
        )
    if not len(rows):
        return plan
    matrix = spline_matrix(
        layout.centres[np.r_[good, rows]], np.arange(len(good) + len(rows)) >= len(good)
    )
    return replace(
        plan,
        engine=_Beside(plan.engine, count, len(more)),
        names=names + plan.names[count:],
        usable=np.r_[plan.usable, np.zeros(len(more), bool)],
        cov=block_diag(plan.cov, np.median(np.diag(plan.cov)) * np.eye(len(more))),
        empty=np.pad(plan.empty, ((0, len(more)), (0, 0))),
        rebuilt=Rebuilt(rows, good, matrix),
    )
