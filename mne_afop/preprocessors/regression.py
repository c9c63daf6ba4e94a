"""What the two EOG regressions share."""

from abc import abstractmethod
from typing import TYPE_CHECKING, cast

import mne
import numpy as np

from ..algorithms.regression.engine import Regression, Setup, split
from ..algorithms.regression.eog import Levels, measure
from ..recording.messages import warn
from ..recording.montage import references
from ..recording.montage.channels import listed
from ..recording.running.plan import Plan
from ..recording.running.sample import Sampler
from ..recording.source import Instance, Source
from .checks import check_number
from .method import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEMORY_RANGE = (1.0, 1e6)  # s: with less than a blink or two, the weights follow the brain signal
MAX_UNKNOWNS = 64  # per channel; an update costs the cube of this
SHARED = ("references_", "_levels")


class EOGMethod(Method):
    """A regression on reference channels that starts as fitted and keeps adapting."""

    picks_artifact: references.Picks
    memory: float | None
    threshold: float

    @abstractmethod
    def _solve(self, pieces: list[np.ndarray]) -> None:
        """Learn the starting model."""

    @property
    @abstractmethod
    def _gains(self) -> np.ndarray:
        """Share (n_channels, n_references) of a slow eye movement that is subtracted."""

    def _check_params(self) -> None:
        references.entries(self.picks_artifact)
        check_number("threshold", self.threshold, 0, 100)
        if self.memory is not None:
            check_number("memory", self.memory, *MEMORY_RANGE, "s")

    def _check_size(self, n_unknowns: int, remedy: str) -> None:
        if n_unknowns > MAX_UNKNOWNS:
            raise ValueError(
                f"{n_unknowns} coefficients per channel are past the limit of {MAX_UNKNOWNS}. "
                f"Use fewer references or {remedy}."
            )

    def _references(self, info: mne.Info) -> list[str]:
        self.references_ = [list(item) for item in references.choose(info, self.picks_artifact)]
        return references.rows(self.references_)

    @property
    def _setup(self) -> Setup:
        derivation = references.derivation(self.references_)
        return Setup(
            self.info_["sfreq"], derivation, Levels(**self._levels), self.threshold, self.memory
        )

    @property
    def _labels(self) -> list[str]:
        return [" - ".join(item) for item in self.references_]

    def _learn(self, sampler: Sampler) -> None:
        pieces = sampler.draw()
        derivation = references.derivation(self.references_)
        parts = [split(piece, derivation) for piece in pieces]
        self._levels = vars(measure(parts, sampler.sfreq))
        moved = np.any([np.ptp(eog, axis=1) > 0 for _, eog in parts], axis=0)
        if flat := [label for label, live in zip(self._labels, moved) if not live]:
            warn(
                f"The reference {listed(flat)} is flat, so it removes nothing. Check the "
                "channel, or name other references in picks_artifact."
            )
        self._solve(pieces)

    def _plan_for(self, source: Source) -> Plan:
        plan = super()._plan_for(source)
        cast(Regression, plan.engine).setup.epoched = not source.is_raw
        return plan

    def get_weights(self, inst: Instance) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights as they adapt over a recording.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.

        Returns
        -------
        times : ndarray, shape (n,)
            Seconds from the first sample, four a second. Epochs lie end to end.
        weights : ndarray, shape (n, n_channels, n_references)
            The share of a slow movement of each reference that is subtracted from each channel
            of ``ch_names_``.
        """
        return self._trace(inst)

    def plot(self, *, show: bool = True) -> "Figure":
        """Plot the fitted weights of each reference over the scalp.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            One topography a reference.
        """
        from ..viz.regression import plot_topographies

        self._check_fitted()
        return plot_topographies(self._gains, self._layout, self.ch_names_, self._labels, show)

    def plot_weights(self, inst: Instance, *, show: bool = True) -> "Figure":
        """Plot the weights as they adapt over a recording.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            One panel a reference, with the channels of largest weight named.
        """
        from ..viz.regression import plot_course

        return plot_course(*self.get_weights(inst), self.ch_names_, self._labels, show)
