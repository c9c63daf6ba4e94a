"""Where the channels are on the head."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layout:
    """Electrode positions, and how the channels are derived from the electrodes.

    Attributes
    ----------
    positions : ndarray, shape (n_electrodes, 3)
        Unit vectors from the centre of the head: x to the right ear, y to the nose, z up. Fpz,
        T7 and Oz lie within 0.25 of z = 0. NaN where the position is unknown.
    derivation : ndarray, shape (n_channels, n_electrodes)
        +1 for each channel's electrode and, in a bipolar channel, -1 for the second one. A field
        ``f`` over the electrodes shows as ``derivation @ f``. The identity if referential.
    """

    positions: np.ndarray
    derivation: np.ndarray

    @property
    def bipolar(self) -> bool:
        """Whether any channel is the difference of two scalp electrodes."""
        return bool((self.derivation < 0).any())

    @property
    def located(self) -> np.ndarray:
        """Mask, shape (n_channels,), of the channels whose electrodes all have a position."""
        return np.abs(self.derivation) @ np.isnan(self.positions[:, 0]) == 0

    @property
    def centres(self) -> np.ndarray:
        """Unit vectors, shape (n_channels, 3), to each channel; NaN where unknown."""
        summed = np.abs(self.derivation) @ np.nan_to_num(self.positions)
        centres = summed / np.maximum(np.linalg.norm(summed, axis=1, keepdims=True), 1e-12)
        return np.where(self.located[:, None], centres, np.nan)
