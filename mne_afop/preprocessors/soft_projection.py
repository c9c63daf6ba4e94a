"""The recommended cleaner."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..algorithms.soft.engine import SoftEngine
from ..algorithms.soft.fields import sees_eyes
from ..algorithms.soft.model import Model, learn
from ..recording.messages import Verbose, warn
from ..recording.montage.channels import listed
from ..recording.running.sample import Sampler
from ..recording.source import Instance
from .method import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_SECONDS = 3.0  # less does not show the background beside an artifact


class SoftProjection(Method):
    """Remove eye, muscle and electrode artifacts with no calibration: the model of :func:`clean`.

    Parameters
    ----------
    picks : list of str | None
        Names of the channels to clean. By default, all good scalp EEG.

    Attributes
    ----------
    patterns_ : ndarray, shape (n_channels, n_patterns)
        The fields of the eyes, over ``ch_names_``. There are none if no eye activity was seen.
    suggested_bads_ : list of str
        Electrodes that are noisy throughout. That noise stays; add them to ``info["bads"]``.
    ch_names_ : list of str
        The channels that the model works on.
    skipped_ : dict
        Why each other channel is left alone, by name.
    info_ : mne.Info
        The channels and sampling rate of the fitted recording.
    """

    _learned = ("patterns_", "suggested_bads_", "_state")
    _min_channels = 2

    def __init__(self, *, picks: Sequence[str] | None = None) -> None:
        self.picks = picks

    def _check_params(self) -> None:
        pass

    def _learn(self, sampler: Sampler) -> None:
        layout = self._layout
        pieces = sampler.draw()
        seconds = sum(piece.shape[1] for piece in pieces) / sampler.sfreq
        if seconds < MIN_SECONDS:
            raise ValueError(
                f"{seconds:.2g} s of usable signal is too short to learn from; {MIN_SECONDS:g} s "
                "is the least. Fit SoftProjection on a longer recording, then apply it to this one."
            )
        model = learn(pieces, layout, sampler.sfreq)
        self._state = model.fields()
        self.patterns_ = model.patterns / model.gains[:, None]
        self.suggested_bads_ = [name for name, gain in zip(self.ch_names_, model.gains) if gain < 1]
        if self.suggested_bads_:
            warn(
                f"Noisy throughout, and not repaired: {listed(self.suggested_bads_)}. "
                "Consider adding to info['bads']."
            )
        if not layout.located.any():
            warn(
                "Eye artifacts are skipped, since no channel has a known position. "
                "Set a montage, or give the channels their 10-20 names."
            )
        elif not sees_eyes(layout):
            warn(
                "Eye artifacts are skipped: telling them from frontal brain waves takes four "
                "channels, one near the eyes (Fp1, Fp2, AF7 or AF8). With EOG channels, use "
                "RLSRegression."
            )

    def _engine(self, usable: np.ndarray) -> SoftEngine:
        return SoftEngine(Model.of(self._state), self._layout, self.info_["sfreq"])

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
