"""Adaptive EOG regression."""

from collections.abc import Sequence

import numpy as np

from ..algorithms.regression import rls
from ..recording.montage.references import Picks
from .checks import check_number
from .regression import SHARED, EOGMethod

MAX_FILTER_SECONDS = 0.25


class RLSRegression(EOGMethod):
    """Subtract filtered EOG channels, with weights that follow changes in the coupling.

    Recursive least squares after He, Wilson and Russell (2004). ``apply`` starts from the fitted
    weights, so the first blink is cleaned too, and keeps adapting. It is causal: a stream has no
    delay. While the eyes move, it also subtracts whatever brain signal the references pick up.

    Parameters
    ----------
    picks_artifact : str | list of (str | tuple of str)
        The references: a channel type, channel names, or pairs of names that stand for their
        difference. If no channel has the type ``"eog"``, channels named like EOG are used. An
        EEG channel that is a reference by itself is cleaned too, and keeps little signal.
    filter_length : float
        Length of each reference's filter in seconds, up to 0.25. The default is the paper's
        three taps at 256 Hz. Make it longer than any delay between EOG and EEG.
    memory : float | None
        Seconds after which a sample counts half. None never forgets.
    threshold : float
        How many SDs a reference must exceed its background by to count as eye movement. Below
        that it is not learned from and fades out of the subtraction, so the brain signal in it
        neither biases the weights nor is removed. 0 gives the paper's plain recursion, which
        learns from all samples and subtracts at all times.
    picks : list of str | None
        The channels to clean. None for all good scalp EEG.

    Attributes
    ----------
    coef_ : ndarray, shape (n_channels, n_references, n_taps)
        The fitted filters. Taps are ``max(round(sfreq / 256), 1)`` samples apart.
    references_ : list of list of str
        The one or two channels of each reference.
    ch_names_ : list of str
        The channels that are cleaned.
    """

    _learned = (*SHARED, "coef_", "_corr")

    def __init__(
        self,
        *,
        picks_artifact: Picks = "eog",
        filter_length: float = 0.012,
        memory: float | None = 8.0,
        threshold: float = 3.0,
        picks: Sequence[str] | None = None,
    ) -> None:
        self.picks_artifact = picks_artifact
        self.filter_length = filter_length
        self.memory = memory
        self.threshold = threshold
        self.picks = picks

    def _check_params(self) -> None:
        super()._check_params()
        check_number("filter_length", self.filter_length, 0, MAX_FILTER_SECONDS, "s")

    def _solve(self, pieces: list[np.ndarray]) -> None:
        setup = self._setup
        n_taps = max(round(self.filter_length * setup.sfreq / setup.stride), 1)
        self._check_size(n_taps * len(self.references_), "a shorter filter_length")
        self.coef_, self._corr = rls.solve(pieces, setup, n_taps)

    @property
    def _gains(self) -> np.ndarray:
        return self.coef_.sum(axis=-1)

    def _engine(self, usable: np.ndarray) -> rls.RLS:
        return rls.RLS(self._setup, usable, self.coef_, self._corr)
