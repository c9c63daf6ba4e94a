"""Ocular artifact removal with an ARMAX model of each channel."""

from collections.abc import Sequence

import numpy as np

from ..algorithms.regression import armax, armax_fit
from ..recording.montage.references import Picks
from .checks import check_integer
from .regression import SHARED, EOGMethod

MAX_ORDER = 20  # twice the highest that the paper tries


class ARMAX(EOGMethod):
    """Model each channel as ``A y = B u + C w``, and subtract what the EOG ``u`` drives.

    Recursive extended least squares after Shooshtari, Mohamadi, Molaee Ardekani and Shamsollahi.
    The result is ``y - (B / A) u``: the EEG with its own spectrum, not the white ``w``. ``apply``
    starts from the fitted model, holds ``A``, and keeps adapting ``B`` and ``C``. It is causal:
    a stream has no delay. While the eyes move, brain signal in the references is subtracted too.

    Parameters
    ----------
    picks_artifact : str | list of (str | tuple of str)
        The references, as for :class:`RLSRegression`.
    order : tuple of int | "auto"
        ``(p, q, r)``: the highest lags of ``A``, ``B`` and ``C``, each from 0 to 20. Keep ``q`` at
        least ``p``, or ``B / A`` cannot be a plain gain. ``"auto"`` takes the orders up to 4 that
        minimise the paper's information criterion, which takes a few seconds.
    memory : float | None
        Seconds after which a sample counts half. None never forgets.
    threshold : float
        How many SDs a reference must exceed its background by to count as eye movement, as for
        :class:`RLSRegression`. 0 learns from all samples and subtracts at all times.
    picks : list of str | None
        The channels to clean. None for all good scalp EEG.

    Attributes
    ----------
    order_ : tuple of int
        The orders in use. Lags are ``max(round(sfreq / 256), 1)`` samples apart.
    a_ : ndarray, shape (n_channels, p)
        The weights of ``y(n - 1)`` to ``y(n - p)`` in the prediction of ``y(n)``.
    b_ : ndarray, shape (n_channels, n_references, q + 1)
        Those of ``u(n)`` to ``u(n - q)``.
    c_ : ndarray, shape (n_channels, r)
        Those of ``w(n - 1)`` to ``w(n - r)``.
    references_ : list of list of str
        The one or two channels of each reference.
    ch_names_ : list of str
        The channels that are cleaned.
    """

    _learned = (*SHARED, "order_", "a_", "b_", "c_", "_corr")

    def __init__(
        self,
        *,
        picks_artifact: Picks = "eog",
        order: Sequence[int] | str = (2, 2, 2),
        memory: float | None = 8.0,
        threshold: float = 3.0,
        picks: Sequence[str] | None = None,
    ) -> None:
        self.picks_artifact = picks_artifact
        self.order = order
        self.memory = memory
        self.threshold = threshold
        self.picks = picks

    def _check_params(self) -> None:
        super()._check_params()
        if isinstance(self.order, str) and self.order == "auto":
            return
        if not isinstance(self.order, list | tuple | np.ndarray) or len(self.order) != 3:
            raise ValueError(f"order must be (p, q, r) or 'auto', got {self.order!r}.")
        for name, value in zip("pqr", self.order):
            check_integer(f"{name} of order", value, 0, MAX_ORDER)

    def _solve(self, pieces: list[np.ndarray]) -> None:
        auto = isinstance(self.order, str)
        p, q, r = [armax_fit.MAX_AUTO_ORDER] * 3 if auto else map(int, self.order)
        self._check_size(p + (q + 1) * len(self.references_) + r, "a lower order")
        setup = self._setup
        sample = armax_fit.collect(pieces, setup)
        self.order_ = armax_fit.choose_order(sample, setup) if auto else (p, q, r)
        theta, self._corr = armax_fit.identify(sample, setup, self.order_)
        self.a_, self.b_, self.c_ = armax.unpack(theta, self.order_)

    @property
    def _theta(self) -> np.ndarray:
        return np.hstack([self.a_, self.b_.reshape(len(self.b_), -1), self.c_])

    @property
    def _gains(self) -> np.ndarray:
        return armax.slow_gain(self._theta, self.order_)

    def _engine(self, usable: np.ndarray) -> armax.ExtendedLeastSquares:
        return armax.ExtendedLeastSquares(self._setup, usable, self.order_, self._theta, self._corr)
