"""Several preprocessors as one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import mne

from ..recording import annotations
from ..recording.live import Live
from ..recording.messages import Verbose
from ..recording.source import Instance
from .base import Preprocessor

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Chain(Preprocessor):
    """Run preprocessors in order, each on the output of the one before.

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
    def info_(self) -> mne.Info:  # type: ignore[override]
        """The channels that the first step was fitted on."""
        self._check_fitted()
        return self.steps[0].info_

    def _valid(self) -> bool:
        return (
            isinstance(self.steps, list | tuple)
            and len({id(step) for step in self.steps}) == len(self.steps) > 0
            and all(isinstance(step, Preprocessor) for step in self.steps)
        )

    def __sklearn_is_fitted__(self) -> bool:
        return self._valid() and all(step.__sklearn_is_fitted__() for step in self.steps)

    def fit(self, inst: Instance, *, verbose: Verbose = None) -> Self:
        """Fit each step on the output of those before it.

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
        last_input = self._fit_leading(inst, None, verbose)
        self.steps[-1].fit(last_input, verbose=verbose)
        return self

    def fit_apply(  # noqa: D102 (inherited)
        self, inst: Instance, *, n_jobs: int | None = None, verbose: Verbose = None
    ) -> Instance:
        last_input = self._fit_leading(inst, n_jobs, verbose)
        return self.steps[-1].fit_apply(last_input, n_jobs=n_jobs, verbose=verbose)

    def _fit_leading(self, inst: Instance, n_jobs: int | None, verbose: Verbose) -> Instance:
        if not self._valid():
            raise ValueError(
                "steps must be a list of separate preprocessors, such as [AFOP(), DAFOP()], "
                f"got {self.steps!r}."
            )
        for step in self.steps[:-1]:
            inst = step.fit_apply(inst, n_jobs=n_jobs, verbose=verbose)
        return inst

    def apply(
        self, inst: Instance, *, n_jobs: int | None = None, verbose: Verbose = None
    ) -> Instance:
        """Apply each step in turn.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.
        n_jobs : int | None
            Threads to use; -1 for all cores.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        cleaned : Raw | Epochs
            A copy with the annotations of all steps.
        """
        self._check_fitted()
        for step in self.steps:
            inst = step.apply(inst, n_jobs=n_jobs, verbose=verbose)
        return inst

    def annotate(
        self, inst: Instance, *, n_jobs: int | None = None, verbose: Verbose = None
    ) -> mne.Annotations:
        """Return what all steps find, each in the output of those before it.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.
        n_jobs : int | None
            Threads to use; -1 for all cores.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        annotations : mne.Annotations
            The findings alone, ready to add to ``inst.annotations``.
        """
        self._check_fitted()
        found = annotations.detached(mne.Annotations([], [], []), inst)
        for step in self.steps:
            found += annotations.unseen(step.annotate(inst, n_jobs=n_jobs, verbose=verbose), found)
            if step is not self.steps[-1]:
                inst = step.apply(inst, n_jobs=n_jobs, verbose=verbose)
        return found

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
        drawn = [step.plot(show=show) for step in self.steps]  # type: ignore[attr-defined]
        return [fig for item in drawn for fig in (item if isinstance(item, list) else [item])]

    def _stages(self, info: mne.Info) -> list[Live]:
        return [stage for step in self.steps for stage in step._stages(info)]
