"""The Riemannian potato: an outlier detector for Raw, Epochs and streams."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from ..algorithms.potato.field import Field
from ..algorithms.potato.members import EYES, TOP, Member, fit_members, restricted
from ..algorithms.potato.potato import Pace
from ..recording.messages import logger, warn
from ..recording.running.plan import Plan
from ..recording.running.sample import Sampler
from ..recording.source import Instance, Source
from .checks import MAX_WINDOW_SECONDS, check_number
from .method import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_STEPS = 100  # in a window
MIN_WINDOWS = 3  # laid end to end: fewer have no spread
ENOUGH_WINDOWS = 8  # the paper starts from ten; with fewer, new data look unusual


class Potato(Method):
    """Flag stretches whose covariance is far from that of the recording's usual state.

    The Riemannian potato of Barachant, Andreev and Congedo (2013). It detects and does not
    repair: ``apply`` adds ``BAD_potato`` annotations to a copy of a Raw, and drops epochs from a
    copy of Epochs. Anything unusual is flagged, epileptic spikes and seizures included.

    Parameters
    ----------
    threshold : float
        The z-score of the log distance from which a window is an outlier. The paper has 2.5.
    online : bool
        Whether the potato follows the clean windows, and recovers after a lasting change of
        state. If False it stays as fitted, and every window is held to the same standard.
    field : bool
        Whether to add potatoes for the eyes (frontal channels, 2 to 7 Hz) and for muscle (20 to
        45 Hz). Annotations are then ``BAD_potato/ocular``, ``BAD_potato/muscle`` and
        ``BAD_potato/electrode``, or ``BAD_potato`` where no kind fits.
    band : tuple of float
        The band in hertz that the general potato sees; the data are not changed. The paper's
        1 to 20 Hz misses much muscle activity.
    window : float
        Length of a window in seconds, from 0.25 to 60, rounded to whole steps.
    step : float
        Seconds from one verdict to the next; at least a hundredth of ``window``.
    memory : float
        Online, each clean window moves the potato by ``step / memory`` of the way to it.
    recovery : float | None
        Online, outliers that last this many seconds become the usual state. None for never.
    picks : list of str | None
        The channels to watch. None for all good scalp EEG.

    Attributes
    ----------
    kinds_ : list of str
        What the potatoes look for: ``"general"``, and in a field ``"muscle"`` and, if channels
        are known to be frontal, ``"ocular"``.
    scores_ : ndarray, shape (n_windows, n_kinds)
        The z-scores of the windows that ``fit`` saw.
    ch_names_ : list of str
        The channels that are watched.
    """

    _learned = ("kinds_", "scores_", "_members")
    _repairs = False

    def __init__(
        self,
        *,
        threshold: float = 3.5,
        online: bool = True,
        field: bool = False,
        band: Sequence[float] = (2.0, 35.0),
        window: float = 1.0,
        step: float = 0.1,
        memory: float = 10.0,
        recovery: float | None = 20.0,
        picks: Sequence[str] | None = None,
    ) -> None:
        self.threshold = threshold
        self.online = online
        self.field = field
        self.band = band
        self.window = window
        self.step = step
        self.memory = memory
        self.recovery = recovery
        self.picks = picks

    def _check_params(self) -> None:
        check_number("threshold", self.threshold, 1, 100)
        check_number("window", self.window, 0.25, MAX_WINDOW_SECONDS, "s")
        check_number("step", self.step, self.window / MAX_STEPS, self.window, "s")
        for name in ("online", "field"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, got {getattr(self, name)!r}.")
        if self.online:
            check_number("memory", self.memory, 2 * self.window, 1e6, "s")
            if self.recovery is not None:
                check_number("recovery", self.recovery, 2 * self.window, 1e6, "s")
        if not isinstance(self.band, list | tuple | np.ndarray) or len(self.band) != 2:
            raise ValueError(f"band must be (low, high) in hertz, got {self.band!r}.")
        check_number("The low edge of band", self.band[0], 0.1, 1000, "Hz")
        check_number("The high edge of band", self.band[1], self.band[0] + 1, 25_000, "Hz")

    @property
    def _grid(self) -> tuple[int, int]:
        """Samples in a step, and steps in a window."""
        step = max(round(self.step * self.info_["sfreq"]), 1)
        return step, max(round(self.window * self.info_["sfreq"] / step), 1)

    def _learn(self, sampler: Sampler) -> None:
        sfreq, (step, span), (low, high) = sampler.sfreq, self._grid, map(float, self.band)
        if low + 1 > TOP * sfreq:
            raise ValueError(
                f"A sampling rate of {sfreq:g} Hz cannot hold a band from {low:g} Hz. Lower band."
            )
        pieces = sampler.draw(max(300.0, 2 * ENOUGH_WINDOWS * self.window))
        seconds = sum(piece.shape[1] for piece in pieces) / sfreq
        if seconds * sfreq < MIN_WINDOWS * step * span:
            raise ValueError(
                f"The recording is too short: Potato needs {MIN_WINDOWS} windows of "
                f"{self.window:g} s to learn from, and has {seconds:.1f} s. Fit on a longer "
                "recording, or shorten window."
            )
        if seconds < ENOUGH_WINDOWS * self.window:
            warn(f"Potato learned from only {seconds:.1f} s, and may flag much. Fit on more.")
        fitted = fit_members(pieces, sfreq, step * span, (low, high), self.field, self._layout)
        self._members = [vars(member) for member, _ in fitted]
        self.kinds_ = list(dict.fromkeys(member.kind for member, _ in fitted))
        self.scores_ = np.transpose(
            [np.max([z for one, z in fitted if one.kind == kind], axis=0) for kind in self.kinds_]
        )
        if self.field and EYES not in self.kinds_:
            logger.info("    no channel is known to be frontal: the ocular potato is skipped")

    def _engine(self, usable: np.ndarray) -> Field:
        sfreq, (step, span) = self.info_["sfreq"], self._grid
        members = [restricted(Member(**fields), usable) for fields in self._members]
        rate = step / sfreq / self.memory if self.online else 0.0
        patience = self.recovery * sfreq / step if self.online and self.recovery else np.inf
        pace = Pace(float(self.threshold), float(rate), float(patience))
        present = [member for member in members if member is not None]
        return Field(present, self.kinds_, self._layout, sfreq, step, span, pace)

    def _plan_for(self, source: Source) -> Plan:
        plan = super()._plan_for(source)
        if not source.is_raw:
            cast(Field, plan.engine).epoch_length = source.epoch_length
        elif max(stop - start for start, stop in source.spans) < self._grid[0]:
            warn(
                f"The recording is shorter than one step of {self.step:g} s, so there is no "
                "verdict. Use longer data, or fit with a shorter step."
            )
        return plan

    def get_scores(self, inst: Instance) -> tuple[np.ndarray, np.ndarray]:
        """Return the z-scores over a recording.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.

        Returns
        -------
        times : ndarray, shape (n_windows,)
            The end of each window, in seconds from the first sample. Epochs lie end to end.
        scores : ndarray, shape (n_windows, n_kinds)
            The z-score for each of ``kinds_``; NaN if all its channels are marked bad.
        """
        return self._trace(inst)

    def plot(self, *, show: bool = True) -> "Figure":
        """Plot how the z-scores of the fitted windows lie against the threshold.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            One histogram for each of ``kinds_``.
        """
        from ..viz.potato import plot_histograms

        self._check_fitted()
        return plot_histograms(self.scores_, self.kinds_, self.threshold, show)

    def plot_scores(self, inst: Instance, *, show: bool = True) -> "Figure":
        """Plot the z-scores over a recording against the threshold.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            One panel for each of ``kinds_``.
        """
        from ..viz.potato import plot_course

        times, scores = self.get_scores(inst)
        if not len(times):
            raise ValueError("There is no score to plot. Use data that last at least one step.")
        return plot_course(times, scores, self.kinds_, self.threshold, show)
