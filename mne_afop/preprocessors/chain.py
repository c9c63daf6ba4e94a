"""Several preprocessors as one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import mne

from ..recording.lazy import LazyRaw
from ..recording.marks.annotations import Mark
from ..recording.messages import Verbose, log_level
from ..recording.running import subtract
from ..recording.running.live import Live
from ..recording.running.plan import Plan
from ..recording.running.readers import ExcerptReader
from ..recording.source import Instance, Source
from .base import Preprocessor, undone_on_error
from .method import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXCERPTS_FROM = 1200.0  # s: past this, cleaning what a step samples beats cleaning everything


class Chain(Preprocessor):
    """Run preprocessors in order, each on the output of the one before.

    A Raw is cleaned in one pass through all steps, and gets the annotations of all of them.

    Parameters
    ----------
    steps : list of preprocessors
        :meth:`fit` fits them in place. Steps that were fitted separately can be applied at once.

    Attributes
    ----------
    info_ : mne.Info
        The channels that the first step was fitted on.
    """

    def __init__(self, steps: Sequence[Preprocessor]) -> None:
        self.steps = steps

    @property
    def info_(self) -> mne.Info:
        """The channels that the first step was fitted on."""
        self._check_fitted()
        return self.steps[0].info_

    def _methods(self) -> list[Method]:
        """Return the single methods in order, those of inner chains included."""
        methods: list = []
        if isinstance(self.steps, list | tuple):
            for step in self.steps:
                methods += step._methods() if isinstance(step, Chain) else [step]
        separate = len(set(map(id, methods))) == len(methods) > 0
        if not separate or not all(isinstance(method, Method) for method in methods):
            raise ValueError(
                "steps must be a list of separate preprocessors, such as [AFOP(), DAFOP()], "
                f"got {self.steps!r}."
            )
        return methods

    def __sklearn_is_fitted__(self) -> bool:
        try:
            return all(method.__sklearn_is_fitted__() for method in self._methods())
        except ValueError:
            return False

    def fit(self, inst: Instance, *, verbose: Verbose = None) -> Self:
        """Fit each step on the output of those before it.

        Of a Raw longer than 20 minutes, only the excerpts that a step learns from are cleaned.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        self : Chain
            The fitted chain.
        """
        methods = self._methods()
        for method in methods:
            method._check_params()
        long = isinstance(inst, mne.io.BaseRaw) and inst.duration > EXCERPTS_FROM
        with log_level(verbose), undone_on_error(methods):
            for method in methods[:-1]:
                method.fit(inst)
                if long:
                    inst = LazyRaw(inst, ExcerptReader(method._runner(inst)))
                else:
                    inst = method.apply(inst, annotate=False)
            methods[-1].fit(inst)
        return self

    def _plans(self, source: Source) -> list[Plan]:
        # No step changes the rank or the unit, so all of them can look at the input for those.
        return [method._plan_for(source) for method in self._methods()]

    def _apply(self, inst: Instance, n_jobs: int, annotate: bool) -> Instance:
        if isinstance(inst, mne.io.BaseRaw):
            source = Source(inst)
            return subtract.cleaned_raw(source, self._plans(source), "Chain", n_jobs, annotate)
        for method in self._methods():
            inst = method._apply(inst, n_jobs, annotate)
        return inst

    def _find(self, inst: Instance, n_jobs: int) -> list[Mark]:
        if isinstance(inst, mne.io.BaseRaw):
            source = Source(inst)
            return subtract.sweep_all(source, self._plans(source), "Chain", n_jobs)[0]
        *leading, last = self._methods()
        marks = []
        for method in leading:  # a detector drops epochs, so its output does not hold its marks
            marks += method._find(inst, n_jobs)
            inst = method._apply(inst, n_jobs, False)
        return marks + last._find(inst, n_jobs)

    def plot(self, *, show: bool = True) -> "list[Figure]":
        """Plot what each step learned.

        Parameters
        ----------
        show : bool
            Whether to show the figures.

        Returns
        -------
        figures : list of matplotlib.figure.Figure
            One for each single method.
        """
        self._check_fitted()
        return [method.plot(show=show) for method in self._methods()]

    def _stages(self, info: mne.Info) -> list[Live]:
        return [stage for step in self.steps for stage in step._stages(info)]
