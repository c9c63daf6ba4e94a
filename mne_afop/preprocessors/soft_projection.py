"""The recommended cleaner."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..algorithms.soft import blinks, engine, muscle, slow
from ..recording.messages import Verbose
from ..recording.sample import Sampler
from ..recording.source import Instance
from .method import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SoftProjection(Method):
    """Remove eye, muscle and electrode artifacts with no calibration: the model of :func:`clean`.

    Parameters
    ----------
    picks : list of str | None
        Names of the channels to clean. By default, all good scalp EEG.
    """

    _learned = ("patterns_", "suggested_bads_", "_state")
    _min_channels = 2

    def __init__(self, *, picks: Sequence[str] | None = None) -> None:
        self.picks = picks

    def _check_params(self) -> None:
        pass

    def _learn(self, sampler: Sampler) -> None:
        learned = engine.learn(sampler.draw(), self._layout, sampler.sfreq)
        self.patterns_, self.suggested_bads_ = learned.patterns, []
        self._state = learned._asdict() | {
            "muscle": learned.muscle._asdict(),
            "template": learned.template and learned.template._asdict(),
            "background": learned.background._asdict(),
        }

    def _engine(self, usable: np.ndarray) -> engine.SoftEngine:
        state = self._state | {
            "muscle": muscle.Learned(**self._state["muscle"]),
            "template": self._state["template"] and blinks.Template(**self._state["template"]),
            "background": slow.Background(**self._state["background"]),
        }
        return engine.SoftEngine(engine.Learned(**state), self._layout, self.info_["sfreq"])

    def plot(self, *, show: bool = True) -> "Figure":
        """Plot the learned fields of the eyes.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            One topography for each field.
        """
        from ..viz.soft_projection import plot_eyes

        self._check_fitted()
        return plot_eyes(self.patterns_, self._layout, self.ch_names_, show)


def clean(inst: Instance, *, n_jobs: int | None = None, verbose: Verbose = None) -> Instance:
    """Remove eye, muscle and electrode artifacts from EEG, and annotate what was changed.

    It needs no EOG channel, montage, calibration or preloading. Where no artifact is found, the
    output equals the input. This is ``SoftProjection().fit_apply(inst)``.

    Parameters
    ----------
    inst : Raw | Epochs
        The recording. It is not changed.
    n_jobs : int | None
        Threads to use; -1 for all cores. The result does not depend on it.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    cleaned : Raw | Epochs
        A copy, with ``artifact/ocular``, ``artifact/muscle`` and ``artifact/electrode`` on what
        was repaired and ``BAD_unrepaired`` on what is still unusable. A Raw that is not preloaded
        gives one that cleans blocks as they are read.
    """
    return SoftProjection().fit_apply(inst, n_jobs=n_jobs, verbose=verbose)
