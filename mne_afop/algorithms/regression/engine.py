"""The engine that both EOG regressions share: prepare a block, adapt, and say what was removed."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine import OCULAR, Detection, Recursive, Result, runs
from .eog import (
    EVENT_ACTIVITY,
    Conditioner,
    Levels,
    Signals,
    emphasis,
    lag_stride,
    prominence,
    smoothing,
)

EVENT_SIZE = 2.0  # SDs of a channel's background, for a correction to be worth a mark
CHANGE = 0.8  # SDs of a channel's background: adaptation that changes this much counts half
LEAD_SECONDS = 0.1  # an event starts this long before it stands out
TAIL_SECONDS = 0.2  # and ends this long after
TRACE_SECONDS = 0.25  # between two records of the weights
PRIOR_SECONDS = 2.0  # of recording that the fitted weights count for at the start of a span
RIDGE_SECONDS = (
    1.0  # of background that holds weights back: much to a stray peak, little to a blink
)
FLOOR_SECONDS = 1.0  # of recording that the present weights always count for


def forgetting_factor(memory: float | None, sfreq: float) -> float:
    """Return the factor per sample that halves a sample's weight in ``memory`` seconds."""
    return 1.0 if memory is None else 0.5 ** (1 / (memory * sfreq))


@dataclass
class Setup:
    """What a regression runs on.

    Attributes
    ----------
    sfreq : float
        Sampling rate in hertz.
    derivation : ndarray, shape (n_references, n_reference_rows)
        Turns the last rows of a block into references: a pair is +1 and -1.
    levels : Levels
        Background sizes.
    threshold : float
        Activity from which samples are learned from; 0 for all.
    memory : float | None
        Half-life in seconds.
    epoched : bool
        Whether spans are epochs. Those often start within a blink, and are too short to find the
        references' resting level in, so that is taken to be zero if it was in the fit.
    """

    sfreq: float
    derivation: np.ndarray
    levels: Levels
    threshold: float
    memory: float | None
    epoched: bool = False

    @property
    def stride(self) -> int:
        """Samples between two lags, and between two updates."""
        return lag_stride(self.sfreq)

    @property
    def ridge(self) -> float:
        """The number of samples that ``RIDGE_SECONDS`` stands for."""
        return RIDGE_SECONDS * self.sfreq / self.stride

    def conditioner(self) -> Conditioner:
        """Return the filters for a new span."""
        return Conditioner(
            self.sfreq, self.levels, self.threshold, self.levels.reach * self.epoched
        )

    def weigh(self, signals: Signals, clock: int = 0) -> np.ndarray:
        """Return the weight (n_times,) of each sample, from sample ``clock`` of a span on."""
        due = (clock + np.arange(len(signals.sound))) % self.stride == 0
        return emphasis(signals.activity, self.threshold) * (due & signals.sound)

    def prepare(self, piece: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the EEG, EOG and sample weights to learn from in a continuous piece."""
        signals = self.conditioner()(*split(piece, self.derivation))
        return signals.eeg, signals.eog, self.weigh(signals)


def split(block: np.ndarray, derivation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the channels to clean and the references of a block."""
    n = derivation.shape[1]
    return block[:-n], derivation @ block[-n:]


@dataclass
class State:
    """Where a regression is in its span."""

    conditioner: Conditioner
    model: Any
    power: np.ndarray  # of the change that adapting has made to each channel's artifact
    last_event: float = -np.inf  # sample number
    last_rows: tuple[int, ...] = ()  # its channels, for the tail that lies in the next block


class Regression(Recursive):
    """Subtracts adaptively filtered references. A subclass supplies the adaptive filter."""

    def __init__(self, setup: Setup, usable: np.ndarray) -> None:
        self.setup = setup
        self._sizeable = np.where(usable, EVENT_SIZE * setup.levels.eeg, np.inf)[:, None]

    @abstractmethod
    def _fresh(self) -> Any:
        """Return the adaptive filter as fitted."""

    @abstractmethod
    def _adapt(
        self, model: Any, signals: Signals, weights: np.ndarray, records: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the artifact by the fitted weights, and by the adapted ones, and their gains.

        The gains, shape (n_records, n_channels, n_references), are those at zero frequency.
        """

    def start(self) -> State:
        """Return the state at the start of a span: the fitted weights, and no past."""
        return State(self.setup.conditioner(), self._fresh(), np.zeros(len(self._sizeable)))

    def process(self, block: np.ndarray, state: State) -> Result:
        """Estimate the ocular artifact in the next samples, and adapt to them."""
        setup, clock = self.setup, state.conditioner.clock
        signals = state.conditioner(*split(block, setup.derivation))
        every = round(TRACE_SECONDS * setup.sfreq)
        records = np.arange(-clock % every, block.shape[1], every)
        weights = setup.weigh(signals, clock)
        fitted, artifact, gains = self._adapt(state.model, signals, weights, records)
        if setup.threshold:
            # A short memory also fits some of the brain signal under each blink. That shows as a
            # change smaller than the background, which is therefore not followed.
            artifact -= fitted
            scale = CHANGE * setup.levels.eeg
            artifact *= prominence(artifact, scale, state.power, smoothing(setup.sfreq))
            artifact += fitted
        found = self._events(artifact, signals.activity, clock, state)
        return Result(artifact, found, (records, gains))

    def _events(
        self, artifact: np.ndarray, activity: np.ndarray, clock: int, state: State
    ) -> list[Detection]:
        changed = np.abs(artifact) > self._sizeable
        changed &= activity > EVENT_ACTIVITY
        times = clock + np.arange(len(activity))
        latest = np.maximum.accumulate(np.where(changed.any(axis=0), times, state.last_event))
        state.last_event = latest[-1]
        lead = round(LEAD_SECONDS * self.setup.sfreq)
        found = []
        for start, stop in runs(times - latest <= TAIL_SECONDS * self.setup.sfreq):
            rows = tuple(np.flatnonzero(changed[:, start:stop].any(axis=1)).tolist())
            state.last_rows = rows or state.last_rows
            found.append(Detection(OCULAR, start - lead, stop, state.last_rows))
        return found
