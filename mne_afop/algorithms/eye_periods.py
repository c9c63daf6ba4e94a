"""Find blinks and eye movements by their field, for AFOP to learn from without a protocol."""

import numpy as np

from .background import Background
from .engine import runs
from .layout import Layout
from .projection import orthonormal

# The eyes, on the unit sphere of the layout. They lie deeper here than in a head, because the
# skull spreads their field.
EYES = np.array([[-0.33, 0.72, -0.35], [0.33, 0.72, -0.35]])
MOMENTS = np.array([[0.0, 0.7, 0.7], [1.0, 0.0, 0.0]])  # a blink or a look up; a look aside
NEAR_EYES = 0.45  # y from which a channel sees the eyes well: F7, F3, Fz and further forward
STANDS_OUT = 25.0  # times the power at rest, along the field that the eyes would make
COSINE = 0.88  # with that field: K-complexes and frontal spikes peak further back, and stay below
SINGLE = 0.9  # share of the whitened power that shows a fault of one electrode
MIN_EVENTS = 2  # a lone event could be anything


def sees_eyes(layout: Layout) -> bool:
    """Return whether enough channels have a known position, and one is near the eyes."""
    front = np.abs(layout.derivation[layout.located]) @ (layout.positions[:, 1] > NEAR_EYES)
    return bool(layout.located.sum() >= 3 and front.any())


def eye_fields(layout: Layout) -> np.ndarray:
    """Return the vertical and horizontal fields (n_located, 2) of a dipole in each eye."""
    offsets = np.nan_to_num(layout.positions)[:, None] - EYES
    fields = (offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3).sum(axis=1)
    return layout.derivation[layout.located] @ fields @ MOMENTS.T


def find_eye_periods(
    slow: np.ndarray, background: Background, layout: Layout, electrodes: np.ndarray
) -> np.ndarray:
    """Return a mask (n_ticks,) of the large events in ``slow`` (n, n_ticks) with an ocular field.

    ``electrodes`` (n, n_electrodes) is how a fault of each electrode shows in the channels.
    """
    mask = np.zeros(slow.shape[1], bool)
    located = layout.located
    free = np.eye(located.sum()) - (0 if layout.bipolar else 1 / located.sum())  # of the reference
    fields = orthonormal(free @ eye_fields(layout))
    sources = fields.T @ slow[located]
    rest = fields.T @ background.slow[np.ix_(located, located)] @ fields * 8
    power = (sources * np.linalg.solve(rest, sources)).sum(axis=0)
    axes = background.whitener @ electrodes
    axes = axes / np.maximum(np.linalg.norm(axes, axis=0), 1e-300)
    count = 0
    for start, stop in runs(power > STANDS_OUT):
        event = slow[:, start:stop]
        white = background.whitener @ event
        cosine = np.linalg.norm(sources[:, start:stop]) / np.linalg.norm(free @ event[located])
        single = ((axes.T @ white) ** 2).sum(axis=1).max() / (white**2).sum()
        if cosine > COSINE and single < SINGLE:
            mask[start:stop] = True
            count += 1
    return mask & (count >= MIN_EVENTS)
