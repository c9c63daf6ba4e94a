"""The fields that eyes make on the scalp, and how much a given field resembles them."""

import numpy as np

from ..layout import Layout
from .frames import TINY

# Unit vectors to the poles of the right eye's field; the left eye mirrors them.
BROW = np.array([0.36, 0.90, -0.25])
TEMPLE = np.array([0.74, 0.60, -0.30])
# Radians over which a field falls by e. Cortex lies deeper than the eyes, so its fields are wider.
VERTICAL_WIDTHS = (0.45, 0.65, 0.9)
SIDEWAYS_WIDTH = 0.7
ROUGH = 0.25  # of a smooth field's variance: what the model of the eyes may be off by
FAR_EYE = 0.3  # weight of the farther eye's field
LOWEST = -0.22  # height under which the field turns over, in a way that differs between faces
FAR = 0.9  # radians from the brows, past which a blink's field is nearly flat
UNSEEN = 1.5  # times the largest judged channel: a lower one with more has a fault of its own
NEAR = 0.55  # radians: without an electrode this close to a brow, a blink is just a frontal wave


def _angles(layout: Layout, pole: np.ndarray) -> np.ndarray:
    """Return each electrode's angle to the right pole and the left one, shape (2, n)."""
    poles = np.array([pole, pole * [-1, 1, 1]]) / np.linalg.norm(pole)
    return np.arccos(np.clip(poles @ np.nan_to_num(layout.positions).T, -1, 1))


def _judged(layout: Layout) -> np.ndarray:
    """Return the mask of the channels that have a position above the eyes."""
    return layout.located & (np.abs(layout.derivation) @ (layout.positions[:, 2] < LOWEST) == 0)


def sees_eyes(layout: Layout) -> bool:
    """Return whether the channels can tell the eyes from the frontal lobes."""
    near = np.abs(layout.derivation) @ (_angles(layout, BROW).min(axis=0) < NEAR) > 0
    return bool((near & _judged(layout)).any() and _judged(layout).sum() >= 4)


def _sharpener(positions: np.ndarray) -> np.ndarray:
    """Return a matrix that removes the reference, and plays down the broad fields of the brain."""
    angles = np.arccos(np.clip(positions @ positions.T, -1, 1))
    smooth = np.exp(-(angles**2))
    free = np.linalg.svd(np.ones((1, len(positions))))[2][1:]
    variances, directions = np.linalg.eigh(free @ smooth @ free.T)
    return (directions / np.sqrt(np.abs(variances) + ROUGH * smooth.sum(axis=1).mean())).T @ free


class EyeShape:
    """Judges fields, whatever the reference, on the channels that lie above the eyes.

    Attributes
    ----------
    verticals, sideways : ndarray, shape (n_channels,)
        The modelled fields: one of each width for lids and upward gaze, and one for a glance aside.
    view : ndarray, shape (n, n_channels)
        Takes fields to the space in which they are compared.
    remote : ndarray, shape (n_channels, n_channels)
        Takes a field to what it has far from the eyes that no blink has.
    """

    def __init__(self, layout: Layout) -> None:
        located = _judged(layout)
        self.view = np.eye(len(located))[located]
        if not layout.bipolar:
            self.view = _sharpener(layout.centres[located]) @ self.view
        right, left = np.exp(-_angles(layout, TEMPLE) / SIDEWAYS_WIDTH)
        self.sideways = layout.derivation @ (right - left) * located
        self.verticals = [
            layout.derivation @ self._vertical(layout, width) * located for width in VERTICAL_WIDTHS
        ]
        self._planes = [
            self._span(self.view @ np.c_[vertical, self.sideways]) for vertical in self.verticals
        ]

        far = located & (np.abs(layout.derivation) @ (_angles(layout, BROW).min(axis=0) < FAR) == 0)
        smooth = np.c_[layout.derivation.sum(axis=1), self.verticals[-1]][far]
        self.remote = np.zeros((len(far), len(far)))
        self.remote[np.ix_(far, far)] = np.eye(far.sum()) - smooth @ np.linalg.pinv(smooth)

    @staticmethod
    def _vertical(layout: Layout, width: float) -> np.ndarray:
        fields = np.exp(-_angles(layout, BROW) / width)
        return fields.max(axis=0) + FAR_EYE * fields.min(axis=0)

    @staticmethod
    def _span(fields: np.ndarray) -> np.ndarray:
        directions, sizes, _ = np.linalg.svd(fields, full_matrices=False)
        return directions[:, sizes > 0.05 * sizes[0]]

    def split(self, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the energy (...,) of fields (..., n_channels) that eyes explain, and all of it."""
        seen = fields @ self.view.T
        explained = np.max([((seen @ plane) ** 2).sum(axis=-1) for plane in self._planes], axis=0)
        return explained, (seen**2).sum(axis=-1)

    def in_sight(self, fields: np.ndarray) -> np.ndarray:
        """Return which fields (..., n_channels) are not mainly on channels that go unjudged."""
        sizes, judged = np.abs(fields), self.view.any(axis=0)
        return sizes.max(axis=-1) <= UNSEEN * sizes[..., judged].max(axis=-1)

    def likeness(self, fields: np.ndarray) -> np.ndarray:
        """Return the share (...,) of the energy of fields (..., n_channels) that eyes explain."""
        explained, total = self.split(fields)
        return explained / np.maximum(total, TINY)
