"""What AFOP and DAFOP share."""

from abc import abstractmethod
from dataclasses import fields

import numpy as np

from ..algorithms.afop.background import LOWEST_TOP, Background
from ..algorithms.afop.band_projection import BandProjection, Stage
from ..algorithms.linalg import signal_subspace
from ..recording.messages import warn
from .checks import MAX_WINDOW_SECONDS, check_number
from .method import Method


class Projection(Method):
    """A method that projects artifacts out of time-frequency windows."""

    window: float
    min_angle: float
    always_on: bool
    background_: dict[str, np.ndarray]
    _min_channels = 3

    @abstractmethod
    def _kinds(self, background: Background) -> list[Stage]:
        """Return the kinds of artifact to remove."""

    def _check_params(self) -> None:
        check_number("window", self.window, 1, MAX_WINDOW_SECONDS, "s")
        check_number("min_angle", self.min_angle, 0, 90, "degrees")
        self._check_switch("always_on")

    def _check_switch(self, name: str) -> None:
        if not isinstance(value := getattr(self, name), bool | np.bool_):
            raise ValueError(f"{name} must be True or False, got {value!r}.")

    def _keep(self, background: Background, wants_muscle: bool) -> None:
        """Store the background as a model file can hold it."""
        self.background_ = {
            item.name: getattr(background, item.name) for item in fields(background)
        }
        if wants_muscle and not background.fast_bands:
            warn(
                f"The data hold nothing above {LOWEST_TOP:g} Hz to recognise muscle by, so muscle "
                "is left alone. Clean before you low-pass."
            )

    def _electrodes(self) -> np.ndarray:
        """Return how a fault of each electrode shows in the channels, (n, n_electrodes)."""
        basis = signal_subspace(self._channel_cov)
        return basis @ (basis.T @ self._layout.derivation)

    def _engine(self, usable: np.ndarray) -> BandProjection:
        self._check_params()
        background = Background(**self.background_)
        settings = self.info_["sfreq"], self.window, self.min_angle, self.always_on
        return BandProjection(self._kinds(background), background, *settings)
