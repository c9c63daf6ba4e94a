"""Dual adaptive filtering by optimal projection."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..algorithms.afop.background import Background, Excerpt, learn_background
from ..algorithms.afop.band_projection import Stage
from ..algorithms.afop.dual import Electrodes, Muscles
from ..recording.running.sample import Sampler
from .projection import Projection

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("electrode", "muscle")


class DAFOP(Projection):
    """Remove electrode and muscle artifacts by contrasting two bands of each window.

    It needs no calibration and no montage: ``fit`` only measures the background. It leaves the
    eyes alone; ``AFOP(dafop=True)`` is the paper's combination for all three kinds.

    Parameters
    ----------
    artifacts : str | sequence of str
        What to remove: ``"electrode"``, ``"muscle"`` or both.
    window : float
        Seconds over which a projector is fitted, from 1 to 60, rounded to about a whole second.
    min_angle : float
        Smallest angle in degrees between the artifact and brain subspaces. No signal is amplified
        by more than ``1 / sin(min_angle)``.
    always_on : bool
        Filter every window, as the paper does. That also takes slow brain waves. By default only
        detected artifacts are filtered.
    picks : sequence of str | None
        Names of the channels to clean. By default, the scalp EEG channels that are not bad.

    Attributes
    ----------
    background_ : dict of ndarray
        Covariances per hertz at rest, in V²/Hz: ``"bands"`` (n_bands, n_channels, n_channels) in
        the bank's bands, ``"slow"`` below 8 Hz, and ``"fast"`` in the bands ``"fast_edges"``
        (n_fast_bands, 2; hertz) where muscle is looked for.
    info_ : mne.Info
        The channels and rate of the fitted recording.
    ch_names_ : list of str
        The channels that are cleaned.
    skipped_ : dict
        Why each other channel is left alone, by name.

    References
    ----------
    Boudet, Peyrodie, Forzy, Pinti, Toumi and Gallois, Computer Methods and Programs in
    Biomedicine 108, 234-249 (2012).
    """

    _learned = ("background_",)

    def __init__(
        self,
        *,
        artifacts: str | Sequence[str] = KINDS,
        window: float = 2.0,
        min_angle: float = 20.0,
        always_on: bool = False,
        picks: Sequence[str] | None = None,
    ) -> None:
        self.artifacts = artifacts
        self.window = window
        self.min_angle = min_angle
        self.always_on = always_on
        self.picks = picks

    @property
    def _wanted(self) -> Sequence[str]:
        return [self.artifacts] if isinstance(self.artifacts, str) else self.artifacts

    def _check_params(self) -> None:
        super()._check_params()
        wanted = self._wanted
        if not (isinstance(wanted, Sequence) and wanted and all(kind in KINDS for kind in wanted)):
            raise ValueError(
                f"artifacts must be 'electrode', 'muscle' or both, got {self.artifacts!r}. "
                "For the eyes, use AFOP."
            )

    def _learn(self, sampler: Sampler) -> None:
        excerpt = Excerpt(sampler.draw(), sampler.sfreq)
        self._keep(learn_background(excerpt, *excerpt.quiet()), "muscle" in self._wanted)

    def _kinds(self, background: Background) -> list[Stage]:
        stages: list[Stage] = []
        if "electrode" in self._wanted:
            no_eyes = np.zeros((len(self.ch_names_), 0))
            stages.append(Electrodes(background, self._electrodes(), no_eyes))
        if "muscle" in self._wanted and background.fast_bands:
            stages.append(Muscles(background))
        return stages

    def plot(self, *, show: bool = True) -> "Figure":
        """Plot the background that windows are compared with: its level in each band and channel.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            One map for each band.
        """
        from ..viz.projection import plot_background

        self._check_fitted()
        sfreq = self.info_["sfreq"]
        return plot_background(self.background_["bands"], sfreq, self._layout, self.ch_names_, show)
