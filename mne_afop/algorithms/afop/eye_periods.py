"""Find blinks and eye movements by their field, for AFOP to learn from without a protocol."""

import numpy as np

from ..engine import runs
from ..layout import Layout
from .background import Background
from .projection import orthonormal
from .time_frequency import SLOW

# The eyes, on the unit sphere of the layout. They lie deeper here than in a head, because the
# skull spreads their field.
EYES = np.array([[-0.33, 0.6, -0.4], [0.33, 0.6, -0.4]])
MOMENTS = np.array([[0.0, 0.7, 0.7], [1.0, 0.0, 0.0]])  # a blink or a look up; a look aside
FACE = -0.3  # z: around the eyes, their field depends too much on the shape of the head
NEAR_EYES = 0.45  # y from which a channel sees the eyes well: F7, F3, Fz and further forward
STANDS_OUT = 25.0  # times the power at rest, along the field that the eyes would make
FIELD_AT_REST = 4.0  # times a typical channel's variance: more means that rest holds blinks
EVENT_COSINE = 0.88  # with that field: K-complexes and frontal spikes stay below
SINGLE = 0.95  # whitened cosine with one electrode that shows a fault of it
LARGEST = 2.0  # times the median event: larger ones are scaled down
MIN_EVENTS = 2  # a lone event could be anything


def _on_scalp(layout: Layout) -> np.ndarray:
    """Return a mask (n,) of the channels that have a position, and not on the face."""
    face = (layout.positions[:, 2] < FACE) & (layout.positions[:, 1] > NEAR_EYES)
    return layout.located & (np.abs(layout.derivation) @ face == 0)


def sees_eyes(layout: Layout) -> bool:
    """Return whether enough channels have a known position, and one is near the eyes."""
    used = np.abs(layout.derivation[_on_scalp(layout)])
    return bool(len(used) >= 3 and (used @ (layout.positions[:, 1] > NEAR_EYES)).any())


def eye_fields(layout: Layout) -> np.ndarray:
    """Return the vertical and horizontal fields (n, 2) of a dipole in each eye."""
    offsets = np.nan_to_num(layout.positions)[:, None] - EYES
    fields = (offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3).sum(axis=1)
    return layout.derivation @ fields @ MOMENTS.T


def _reference_free(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix (m, n) to the centred scalp channels, and the eyes' basis (m, 2)."""
    scalp = np.eye(len(layout.derivation))[_on_scalp(layout)]
    if not layout.bipolar:
        scalp -= scalp.mean(axis=0)
    return scalp, orthonormal(scalp @ eye_fields(layout))


def likeness(topographies: np.ndarray, layout: Layout) -> np.ndarray:
    """Return the cosines (k,) between topographies (n, k) and the fields that eyes can make."""
    scalp, fields = _reference_free(layout)
    seen = scalp @ topographies
    # A channel off the scalp that outweighs all of the scalp is not showing the eyes.
    sizes = np.maximum(np.linalg.norm(seen, axis=0), np.abs(topographies).max(axis=0))
    return np.linalg.norm(fields.T @ seen, axis=0) / sizes


def one_electrode(shapes: np.ndarray, background: Background, electrodes: np.ndarray) -> np.ndarray:
    """Return which topographies (n, k) are a fault of one of the electrodes (n, n_electrodes)."""
    return background.alike(electrodes, shapes, SINGLE).max(axis=0)


def find_eye_periods(
    slow: np.ndarray, background: Background, layout: Layout, electrodes: np.ndarray
) -> np.ndarray:
    """Return the large events with an ocular field in ``slow`` (n, n_ticks), as (n, n_found).

    ``electrodes`` (n, n_electrodes) is how a fault of each electrode shows in the channels.
    """
    scalp, fields = _reference_free(layout)
    filters, rest = fields.T @ scalp, SLOW.width * background.slow
    usual, mixes = np.linalg.eigh(filters @ rest @ filters.T)
    usual = np.minimum(usual, FIELD_AT_REST * np.median(np.diag(rest)))
    events = runs((1 / usual) @ (mixes.T @ filters @ slow) ** 2 > STANDS_OUT)
    if not events:
        return slow[:, :0]
    shapes = np.array([_main_field(slow[:, start:stop]) for start, stop in events]).T
    ocular = likeness(shapes, layout) > EVENT_COSINE
    ocular &= ~one_electrode(shapes, background, electrodes)
    if ocular.sum() < MIN_EVENTS:
        return slow[:, :0]
    found = [slow[:, start:stop] for start, stop in np.array(events)[ocular]]
    # A few huge events, as in a seizure, would otherwise decide the patterns alone.
    sizes = np.array([np.linalg.norm(background.whitener @ event) for event in found])
    return np.hstack(
        [e * w for e, w in zip(found, np.minimum(LARGEST * np.median(sizes) / sizes, 1))]
    )


def _main_field(event: np.ndarray) -> np.ndarray:
    """Return the topography (n,) that holds most of an event (n, n_ticks)."""
    return np.linalg.svd(event, full_matrices=False)[0][:, 0]
