"""The contract of every preprocessor."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import mne
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from ..formats.edf.caveats import warn_if_misread
from ..recording.marks.annotations import Mark, detached
from ..recording.marks.events import warn_if_renumbered
from ..recording.messages import Verbose, log_level
from ..recording.running.live import Live
from ..recording.source import Instance
from ..recording.stream import Stream
from . import model_file
from .checks import ASKED_JOBS, count_jobs
from .model_file import Stored
from .registry import PREPROCESSORS, class_named


@contextmanager
def undone_on_error(models: Sequence[object]) -> Iterator[None]:
    """Put the models' attributes back if a fit fails, so that half of it is never left."""
    before = [dict(vars(model)) for model in models]
    try:
        yield
    except BaseException:
        for model, attributes in zip(models, before):
            vars(model).clear()
            vars(model).update(attributes)
        raise


class Preprocessor(BaseEstimator, ABC):
    """What a single method and a chain of them have in common."""

    info_: mne.Info

    @abstractmethod
    def fit(self, inst: Instance, *, verbose: Verbose = None) -> Self:
        """Learn from a recording."""

    @abstractmethod
    def _apply(self, inst: Instance, n_jobs: int, annotate: bool) -> Instance:
        """Return a cleaned copy, with only the ``BAD_`` annotations unless ``annotate``."""

    @abstractmethod
    def _find(self, inst: Instance, n_jobs: int) -> list[Mark]:
        """Return the findings alone."""

    @abstractmethod
    def _stages(self, info: mne.Info) -> list[Live]:
        """Return what to run, in order, on a stream with these channels."""

    def apply(
        self,
        inst: Instance,
        *,
        annotate: bool = True,
        n_jobs: int | None = None,
        verbose: Verbose = None,
    ) -> Instance:
        """Clean a recording that has the fitted channels, in any order.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.
        annotate : bool
            With False, only ``BAD_`` annotations are added, so that
            :func:`mne.events_from_annotations` gives what it gave before.
        n_jobs : int | None
            Threads to use; -1 for all cores. By default up to four for a loaded Raw, and else
            one. The result does not depend on it.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        cleaned : Raw | Epochs
            A copy with the new annotations added. A Raw that is not preloaded gives one that
            cleans blocks as they are read.
        """
        self._check_fitted()
        warn_if_misread(inst)
        with log_level(verbose):
            cleaned = self._apply(inst, count_jobs(n_jobs, inst), annotate)
        if isinstance(inst, mne.io.BaseRaw):
            warn_if_renumbered(inst, cleaned)
        return cleaned

    def annotate(
        self, inst: Instance, *, n_jobs: int | None = None, verbose: Verbose = None
    ) -> mne.Annotations:
        """Find the artifacts of a recording without cleaning it.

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
        warn_if_misread(inst)
        with log_level(verbose):
            return detached(self._find(inst, count_jobs(n_jobs, inst)), inst)

    def fit_apply(
        self,
        inst: Instance,
        *,
        annotate: bool = True,
        n_jobs: int | None = None,
        verbose: Verbose = None,
    ) -> Instance:
        """Learn from a recording and clean it.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It is not changed.
        annotate : bool
            With False, only ``BAD_`` annotations are added, so that
            :func:`mne.events_from_annotations` gives what it gave before.
        n_jobs : int | None
            Threads to use; -1 for all cores. By default up to four for a loaded Raw, and else
            one. The result does not depend on it.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        cleaned : Raw | Epochs
            What :meth:`apply` returns.
        """
        token = ASKED_JOBS.set(n_jobs)
        try:
            self.fit(inst, verbose=verbose)
        finally:
            ASKED_JOBS.reset(token)
        return self.apply(inst, annotate=annotate, n_jobs=n_jobs, verbose=verbose)

    def stream(self, info: mne.Info | None = None) -> Stream:
        """Start cleaning a live stream.

        Parameters
        ----------
        info : mne.Info | None
            The channels of the chunks. By default, all those of the fitted recording.

        Returns
        -------
        stream : Stream
            Takes chunks of any size and returns as many samples, ``stream.delay`` seconds late.
        """
        self._check_fitted()
        return Stream(self._stages, self.info_ if info is None else info)

    def save(self, fname: str | os.PathLike, overwrite: bool = False) -> None:
        """Write the fitted model to an HDF5 file, for :func:`mne_afop.read`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.h5``. It is written whole or not at all.
        overwrite : bool
            Whether to replace an existing file.
        """
        self._check_fitted()
        model_file.write(_stored(self), fname, overwrite)

    def _fields(self) -> dict | None:
        """Return what a model file holds, beside the parameters."""
        return None

    def _restore(self, fields: Any) -> None:
        """Take on the fields of a model file."""

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "info_")

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call fit first.")

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        state = self._summary() if self.__sklearn_is_fitted__() else "not fitted"
        return f"<{super().__repr__(N_CHAR_MAX)} | {state}>"

    def _summary(self) -> str:
        return f"fitted at {self.info_['sfreq']:g} Hz"


def _stored(value: Any) -> Any:
    """Return a model, or a parameter that may hold models, as plain values."""
    if isinstance(value, list | tuple):
        items = list(map(_stored, value))
        return tuple(items) if isinstance(value, tuple) else items
    if not isinstance(value, BaseEstimator):
        return value
    name = type(value).__name__
    if name not in PREPROCESSORS or type(value) is not class_named(name):
        raise TypeError(f"Only mne-afop's own classes can be saved, not {name}.")
    params = {key: _stored(item) for key, item in value.get_params(deep=False).items()}
    return Stored(name, params, value._fields())


def _built(value: Any) -> Any:
    """Undo :func:`_stored`."""
    if isinstance(value, list | tuple):
        return type(value)(map(_built, value))
    if not isinstance(value, Stored):
        return value
    model = class_named(value.name)(**{key: _built(item) for key, item in value.params.items()})
    model._restore(value.fields)
    return model


def read(fname: str | os.PathLike) -> Preprocessor:
    """Read a model that ``save`` wrote, in this or an earlier release.

    Reading runs no code from the file.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    model : preprocessor
        The fitted model, ready to ``apply``.
    """
    return model_file.read(fname, _built)
