"""The fields that eyes make on the scalp, and how far a measured field departs from them.

The eyes lie outside the skull, so their fields fall off more steeply than those of the frontal
lobes. A blink is largest at Fp1 and Fp2, has 0.4 of that at F3 and F7 and 0.1 at C3, and is flat
behind. A glance aside has opposite poles at F7 and F8.
"""

from functools import cached_property

import numpy as np

from .layout import Layout
from .linalg import spectrum

# Unit vectors to the right eye's poles; the left eye mirrors them.
BROW = np.array([0.38, 0.91, -0.16])
TEMPLE = np.array([0.39, 0.87, -0.30])
BLINK_FALL, GAZE_FALL = 8.0, 4.0  # a field is 1 / (1 + fall * (1 - cosine to its pole))
FACE = -0.25  # height under which the fields turn over, in a way that differs between faces
NEAR = 0.85  # cosine to a brow of an electrode near the eyes: Fp, AF7 and F7, but not F3 or Fz
TELLING = 8  # channels
PLACEMENT = 0.12  # share of its value by which a field differs at one electrode, as caps sit
FLOOR = 0.035  # of the peak: how much it differs far from the eyes
UNKNOWN = 3.0  # of the peak: what it may be on a channel that is not judged, such as an EOG


def _falling(positions: np.ndarray, pole: np.ndarray, fall: float) -> np.ndarray:
    """Return the fields (2, n_electrodes) of the right and the left eye."""
    poles = np.array([pole, pole * [-1, 1, 1]]) / np.linalg.norm(pole)
    return 1 / (1 + fall * (1 - poles @ positions.T))


class EyeFields:
    """The eyes' fields on some channels.

    Attributes
    ----------
    judged : ndarray of bool, shape (n_channels,)
        The channels on which fields are compared: those with a position above the face.
    near : bool
        Whether one of them is near the eyes.
    telling : bool
        Whether they are enough, beside that, for a field to tell the eyes from the frontal lobes.
    blink, gaze : ndarray, shape (n_channels,)
        A blink that is 1 at Fp1 and Fp2, and a glance to the right that is 1 at F8.
    wider : ndarray, shape (n_channels,)
        What the eyeball's field adds to the lid's, when the eyes turn up or down.
    spread : ndarray, shape (n_channels, n_channels)
        The covariance with which the fields differ between people, references and caps.
    unknown : ndarray, shape (n_channels, n_channels)
        The part of that which is the reference's, and that of the channels that are not judged.
    """

    def __init__(self, layout: Layout) -> None:
        at, involved = np.nan_to_num(layout.positions), np.abs(layout.derivation)
        low = at[:, 2] < FACE
        self.judged = layout.located & (involved @ (low & (at[:, 1] > 0)) == 0)
        close = np.abs(at[:, 0]) * BROW[0] + at[:, 1:] @ BROW[1:] > NEAR
        self.near = bool((self.judged & (involved @ close > 0)).any())
        self.telling = self.near and bool(self.judged.sum() >= TELLING)
        self._referential = not layout.bipolar

        def lids(pole: np.ndarray = BROW, fall: float = BLINK_FALL) -> np.ndarray:
            return _falling(at, pole, fall) / _falling(BROW[None], BROW, fall).sum() * 1.15

        def glance(fall: float) -> np.ndarray:
            return at[:, 0] * _falling(at, TEMPLE, fall).max(axis=0) * (1.32 + 0.2 * fall)

        blink, gaze = lids().sum(axis=0), glance(GAZE_FALL)
        wider = lids(fall=BLINK_FALL / 2).sum(axis=0) - blink
        apart = lids(BROW + [0.15, 0, 0]).sum(axis=0) - blink
        one_eye = np.subtract(*lids())

        def derived(*fields: np.ndarray) -> np.ndarray:
            return layout.derivation @ np.transpose(fields) * layout.located[:, None]

        self.blink, self.gaze, self.wider = derived(blink, gaze, wider).T
        self._spreads = [
            self._spread(self.blink, derived(0.5 * wider, apart, 0.1 * gaze, 0.1 * one_eye)),
            self._spread(
                self.gaze,
                derived(glance(GAZE_FALL / 2) - gaze, 0.3 * one_eye, 0.35 * blink, 0.5 * wider),
            ),
        ]
        self.unknown = np.diag(~self.judged * UNKNOWN**2) + (not layout.bipolar)
        self.spread = sum(self._spreads) + self.unknown

    def _spread(self, usual: np.ndarray, ways: np.ndarray) -> np.ndarray:
        own = (PLACEMENT * usual) ** 2 + (FLOOR * np.abs(usual).max(initial=0)) ** 2
        return ways @ ways.T + np.diag(own)

    def seen(self, fields: np.ndarray) -> np.ndarray:
        """Return fields (n_channels, ...) on the judged channels, without the reference."""
        judged = fields[self.judged]
        return judged - judged.mean(axis=0) if self._referential and len(judged) else judged

    def misfit(self, fields: np.ndarray, gaze: bool = False) -> np.ndarray:
        """Return how far fields (..., n_channels) lie from a blink's, or from a glance's.

        It counts standard deviations of the spread between people, in any reference and for any
        size and sign. Mean blinks have 0.5 to 1.
        """
        usual = self.seen(self.gaze if gaze else self.blink)
        usual, seen = self._roots[gaze] @ usual, self.seen(fields.T).T @ self._roots[gaze]
        sizes = seen @ usual / (usual @ usual + 1e-100)
        left = seen - sizes[..., None] * usual
        # An electrode or two that is misplaced, or at the wrong gain, is forgiven.
        squares = np.sort(left**2)[..., : len(usual) - len(usual) // (9 if gaze else 16)]
        squares = squares.sum(axis=-1) / max(squares.shape[-1] - 2, 1)
        return np.sqrt(squares) / np.maximum(np.abs(sizes), 1e-100)

    @cached_property
    def _roots(self) -> list[np.ndarray]:
        """The symmetric whiteners of the two spreads."""
        spectra = [spectrum(self.seen(self.seen(spread).T)) for spread in self._spreads]
        return [directions / np.sqrt(variances) @ directions.T for variances, directions in spectra]
