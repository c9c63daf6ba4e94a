"""The base class of the single methods: it joins an engine to the boundary."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import mne
import numpy as np
from scipy.linalg import null_space

from ..algorithms.engine import Engine
from ..algorithms.layout import Layout
from ..algorithms.linalg import local_covariance, signal_subspace
from ..recording.marks import annotations
from ..recording.messages import Verbose, log_level, logger, warn
from ..recording.montage import channels
from ..recording.montage.channels import listed
from ..recording.running import subtract
from ..recording.running.blocks import Outcome, Runner, one_blas_thread
from ..recording.running.live import Live
from ..recording.running.plan import Plan, unit_gain
from ..recording.running.sample import Sampler
from ..recording.source import Instance, Source
from .base import Preprocessor, undone_on_error
from .checks import check_rate
from .registry import method_name

FLAT = "flat or not finite"  # the reason for leaving such a channel alone


def as_stored(value: Any) -> Any:
    """Put arrays in C order, as a model file does: rounding depends on the order in memory."""
    if isinstance(value, np.ndarray):
        return np.asarray(value, order="C")
    if type(value) is dict:
        return {key: as_stored(item) for key, item in value.items()}
    return type(value)(map(as_stored, value)) if type(value) in (list, tuple) else value


class Method(Preprocessor):
    """One method. A subclass stores its parameters, and says how to learn and what to run.

    Attributes
    ----------
    info_ : mne.Info
        Names, types and positions of all channels of the fitted recording, and its rate.
    ch_names_ : list of str
        The channels that are cleaned, in the order of the learned arrays.
    skipped_ : dict
        Why each other channel is left alone, by name.
    """

    picks: Sequence[str] | None
    _learned: ClassVar[tuple[str, ...]]  # the attributes that _learn sets and model files hold
    _min_channels: ClassVar[int] = 1
    _repairs: ClassVar[bool] = True  # False for a detector, which drops epochs instead

    @abstractmethod
    def _check_params(self) -> None:
        """Raise ValueError for a parameter that is out of range."""

    def _references(self, info: mne.Info) -> list[str]:
        """Return the channels whose rows follow those to clean."""
        return []

    @abstractmethod
    def _learn(self, sampler: Sampler) -> None:
        """Set the learned attributes. ``info_`` and ``ch_names_`` are set already."""

    @abstractmethod
    def _engine(self, usable: np.ndarray) -> Engine:
        """Return the engine. Rows where ``usable`` is False are predicted from the others."""

    @property
    def _layout(self) -> Layout:
        return channels.layout(self.info_, self.ch_names_)

    def fit(self, inst: Instance, *, verbose: Verbose = None) -> Self:
        """Learn from a bounded sample spread over a recording, outside its ``BAD_`` spans.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording. It need not be loaded, and is not changed.
        verbose : bool | str | int | None
            MNE's log level for this call.

        Returns
        -------
        self : object
            The fitted model.
        """
        self._check_params()
        with log_level(verbose), one_blas_thread(), undone_on_error([self]):
            self._fit(Source(inst))
        return self

    def _fit(self, source: Source) -> None:
        check_rate(source.sfreq)
        names, skipped = channels.choose(source.info, self.picks)
        self._reference_names = self._references(source.info)
        skipped |= dict.fromkeys(Sampler(source, names).dead(), FLAT)
        names = [name for name in names if name not in skipped]
        if len(names) < self._min_channels:
            raise ValueError(
                f"{method_name(self)} needs at least {self._min_channels} EEG channels that "
                f"are not flat, NaN or marked bad, and the recording has {len(names)}. "
                "Check the data, the channel types and info['bads']."
            )
        sampler = Sampler(source, names, self._reference_names)
        pieces = [piece[: len(names)] for piece in sampler.probe()]
        if not pieces and self._reference_names and Sampler(source, names).draw():
            raise ValueError(
                f"The reference {listed(self._reference_names)} is NaN wherever the EEG is "
                "usable. Fit with other references."
            )
        if not pieces:
            raise ValueError(
                "There is nothing to learn from: all of the recording is marked BAD_, flat or "
                "NaN. Remove some BAD_ annotations, or fit on another recording."
            )
        self.info_ = channels.rebuild(channels.describe(source.info))
        self.ch_names_, self.skipped_ = names, skipped
        self._channel_cov = local_covariance(pieces, round(source.sfreq))
        self._learn(sampler)
        for name in self._learned:
            setattr(self, name, as_stored(getattr(self, name)))
        logger.info(f"{method_name(self)}: fitted on {len(names)} channels")
        for name, kind in zip(source.info["ch_names"], source.info.get_channel_types()):
            if kind == "eeg" and name in skipped:
                logger.info(f"    leaving {name} alone: {skipped[name]}")

    def _apply(self, inst: Instance, n_jobs: int, annotate: bool) -> Instance:
        runner, label = self._runner(inst), method_name(self)
        if self._repairs:
            return subtract.cleaned_copy(runner, label, n_jobs, annotate)
        return subtract.marked_copy(runner, label, n_jobs)

    def _find(self, inst: Instance, n_jobs: int) -> list[annotations.Mark]:
        runner = self._runner(inst)
        found = subtract.sweep(runner, method_name(self), n_jobs)
        return annotations.located(runner.source, found, runner.plan.names)

    def _trace(self, inst: Instance) -> tuple[np.ndarray, np.ndarray]:
        """Return the engine's trace: seconds from the start (epochs end to end), and values."""
        traces = []

        def keep(outcome: Outcome) -> None:
            if outcome.result.trace is not None:
                traces.append(outcome.result.trace)

        runner = self._runner(inst)
        subtract.sweep(runner, method_name(self), use=keep)
        if not traces:
            return np.empty(0), np.empty(0)
        samples, values = (np.concatenate(parts) for parts in zip(*traces))
        return samples / runner.source.sfreq, values

    def _usable(self, info: mne.Info) -> np.ndarray:
        """Check that the model fits these channels, and return which of its own are good."""
        self._check_fitted()
        self._check_params()  # they may have been set since the fit
        if not np.isclose(info["sfreq"], self.info_["sfreq"], rtol=1e-6, atol=0):
            raise ValueError(
                f"The model was fitted at a sampling rate of {self.info_['sfreq']:g} Hz and the "
                f"recording is at {info['sfreq']:g} Hz. Resample the recording, or fit on it."
            )
        needed = [*self.ch_names_, *self._reference_names]
        if absent := [name for name in needed if name not in info["ch_names"]]:
            raise ValueError(
                f"The recording is missing channels that the model was fitted on: "
                f"{listed(absent)}. Fit again on the channels that both recordings have."
            )
        if bad := [name for name in self._reference_names if name in info["bads"]]:
            raise ValueError(
                f"The reference {listed(bad)} is marked bad. Fit again with other references."
            )
        then, now = (dict(zip(i["ch_names"], i.get_channel_types())) for i in (self.info_, info))
        usable = np.array(
            [name not in info["bads"] and now[name] == then[name] for name in self.ch_names_]
        )
        if usable.sum() < self._min_channels:
            raise ValueError(
                f"Only {usable.sum()} of the fitted channels are not marked bad or of another "
                f"type now, and {method_name(self)} needs {self._min_channels}. Check "
                "info['bads'] and the channel types."
            )
        if self.picks is None and self._repairs:
            known = {*self.ch_names_, *self.skipped_} - set(self.info_["bads"])
            known |= set(channels.left_alone(info, None))
            if extra := [name for name in info["ch_names"] if name not in known]:
                warn(f"Not in the fit, so left alone: {listed(extra)}. Fit again to clean them.")
        return usable

    def _plan(self, info: mne.Info, usable: np.ndarray, cov: np.ndarray | None) -> Plan:
        """Return the plan for data whose usable channels have the covariance ``cov``."""
        empty, gain = np.zeros((usable.sum(), 0)), 1.0
        if cov is not None and cov.any():
            empty = null_space(signal_subspace(cov).T)
            gain = unit_gain(np.diag(self._channel_cov)[usable], np.diag(cov))
        if gain != 1:
            warn(
                f"The recording is about {1 / gain:g} times the size of the fitted one, and is "
                "taken to be in another unit. Check the unit of both."
            )
        plan = self._bound(info, usable, np.eye(len(usable))[:, usable] @ empty)
        plan.gain = gain
        return plan

    def _bound(self, info: mne.Info, usable: np.ndarray, empty: np.ndarray) -> Plan:
        """Return the engine bound to channels, whose data lack the directions ``empty``."""
        names = [*self.ch_names_, *self._reference_names]
        return Plan(self._engine(usable), names, usable, self._channel_cov, empty)

    def _plan_for(self, source: Source) -> Plan:
        """Return the plan for a recording, after a look at its rank and its unit."""
        usable = self._usable(source.info)
        names = [name for name, good in zip(self.ch_names_, usable) if good]
        sampler = Sampler(source, names)
        if not sampler.good:  # all of it is marked BAD_, but it has a rank all the same
            sampler.good = source.spans
        with one_blas_thread():
            pieces = sampler.probe()
            cov = local_covariance(pieces, round(source.sfreq)) if pieces else None
            return self._plan(source.info, usable, cov)

    def _runner(self, inst: Instance) -> Runner:
        source = Source(inst)
        return Runner(source, self._plan_for(source))

    def _stages(self, info: mne.Info) -> list[Live]:
        usable = self._usable(info)
        plan = self._plan(info, usable, self._channel_cov[np.ix_(usable, usable)])
        rows = np.array([info["ch_names"].index(name) for name in plan.names])
        return [Live(plan, rows, info["sfreq"])]

    def _summary(self) -> str:
        return f"fitted on {len(self.ch_names_)} channels at {self.info_['sfreq']:g} Hz"

    def _fields(self) -> dict:
        """Return what a model file holds, beside the parameters."""
        return {
            "info": channels.describe(self.info_),
            "ch_names": self.ch_names_,
            "reference_names": self._reference_names,
            "skipped": [list(item) for item in self.skipped_.items()],
            "channel_cov": self._channel_cov,
            "learned": {name: getattr(self, name) for name in self._learned},
        }

    def _restore(self, fields: dict) -> None:
        """Take on the fields of a model file."""
        self._check_params()
        self.info_ = channels.rebuild(fields["info"])
        self.ch_names_, self.skipped_ = fields["ch_names"], dict(fields["skipped"])
        self._reference_names = fields["reference_names"]
        self._channel_cov = fields["channel_cov"]
        if self._channel_cov.shape != (len(self.ch_names_),) * 2:
            raise ValueError("its channels do not match its arrays")
        for name in self._learned:
            setattr(self, name, fields["learned"][name])
