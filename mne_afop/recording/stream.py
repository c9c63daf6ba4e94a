"""The object that cleans a live stream."""

from collections.abc import Callable

import mne
import numpy as np

from ..algorithms.engine import Detection, merge
from .marks.annotations import timed, to_annotations
from .running.live import Delay, Live
from .running.plan import unit_gain

EEG_VOLTS = 20e-6  # by which a model that was fitted on volts is told from one fitted on microvolts
MOST_VOLTS = 0.3  # no amplifier gives more, even as an offset, while microvolts reach it at once


class Stream:
    """Cleans chunks of any size as they arrive. Made by a fitted model's ``stream`` method.

    Pass chunks to :meth:`process`, or the object itself to mne-lsl's ``add_callback``.

    Attributes
    ----------
    delay : float
        How much later than it came in a sample comes out, in seconds; a whole number of
        samples. All channels are delayed alike. Until then the first sample is repeated.
    """

    def __init__(self, bind: Callable[[mne.Info], list[Live]], info: mne.Info) -> None:
        self._bind = bind
        self._n_done = 0
        self._found: list[Detection] = []
        self._attach(info)

    def _attach(self, info: mne.Info) -> None:
        self._stages = self._bind(info)
        self._counts = [0] * len(self._stages)  # samples that each stage has taken in
        self._names, self._sfreq = list(info["ch_names"]), info["sfreq"]
        self.delay = sum(stage.delay for stage in self._stages) / self._sfreq
        self._late = Delay(sum(stage.delay for stage in self._stages))
        self._gains = self._declared_gains(info)
        self._seen_signal = False

    def _declared_gains(self, info: mne.Info) -> np.ndarray:
        """Return what brings each channel to volts, shape (n_channels, 1), as mne-lsl has it."""
        gains = np.ones((len(self._names), 1))
        for plan in (stage.plan for stage in self._stages):
            if unit_gain(np.array([EEG_VOLTS**2]), np.diag(plan.cov)) == 1:  # else fitted as it is
                for row in map(self._names.index, plan.names):
                    gains[row] = 10.0 ** int(info["chs"][row]["unit_mul"])
        return gains

    def _check_declared(self, chunk: np.ndarray) -> None:
        """Do not convert microvolts that the caller has already brought to volts."""
        micro = self._gains[:, 0] <= 1e-6
        size = np.abs(chunk[micro][np.isfinite(chunk[micro])]).max(initial=0)
        self._seen_signal = size > 0 or not micro.any()
        if 0 < size < MOST_VOLTS:
            self._gains[:] = 1

    @property
    def annotations(self) -> mne.Annotations:
        """What the last chunk brought to light, in seconds since the first sample came in."""
        found = merge(self._found)
        onsets = np.array([item.start for item in found]) / self._sfreq
        return to_annotations(timed(found, self._names, onsets, self._sfreq))

    def process(self, chunk: np.ndarray) -> np.ndarray:
        """Clean the next samples.

        Parameters
        ----------
        chunk : ndarray, shape (n_channels, n_times)
            All channels of the stream's ``info``, in the unit that it declares as ``unit_mul``,
            or else in that of the fitted data.

        Returns
        -------
        cleaned : ndarray, shape (n_channels, n_times)
            As many samples, in the same unit, ``delay`` seconds late.
        """
        chunk = np.asarray(chunk, float)
        if chunk.ndim != 2 or len(chunk) != len(self._names):
            raise ValueError(
                f"Expected a chunk of shape ({len(self._names)}, n_times), got {chunk.shape}. "
                "Pass channels as rows; for other channels, give their info to stream()."
            )
        if not self._seen_signal:
            self._check_declared(chunk)
        if self._seen_signal and (self._gains == 1).all():
            return self._run(chunk)
        cleaned = self._run(chunk * self._gains)
        if not chunk.shape[1]:
            return cleaned
        late = self._late(
            chunk
        )  # what is not cleaned must not be rounded on the way there and back
        return np.where(cleaned == late * self._gains, late, cleaned / self._gains)

    def _run(self, chunk: np.ndarray) -> np.ndarray:
        self._found = []
        n_times = chunk.shape[1]
        if n_times and not self._n_done:
            self._first = np.where(np.isfinite(chunk[:, :1]), chunk[:, :1], 0.0)
        self._n_done += n_times
        for index, stage in enumerate(self._stages):
            if not chunk.shape[1]:
                break
            shift = self._counts[index] - stage.delay
            self._counts[index] += chunk.shape[1]
            chunk, found = stage.process(chunk)
            chunk = chunk[:, max(-shift, 0) :]  # the next stage would take the filler for flat data
            self._found += [
                Detection(
                    item.description,
                    max(item.start + shift, 0),
                    item.stop + shift,
                    tuple(self._names.index(stage.plan.names[row]) for row in item.channels),
                )
                for item in found
                if item.stop + shift > 0
            ]
        if chunk.shape[1] < n_times:
            chunk = np.hstack([np.repeat(self._first, n_times - chunk.shape[1], axis=1), chunk])
        return chunk

    def __call__(
        self, data: np.ndarray, timestamps: np.ndarray, info: mne.Info
    ) -> tuple[np.ndarray, np.ndarray]:
        """Clean the next samples, as a callback of mne-lsl.

        Parameters
        ----------
        data : ndarray, shape (n_times, n_channels)
            The new samples.
        timestamps : ndarray, shape (n_times,)
            Their times in seconds.
        info : mne.Info
            The stream's channels, which are matched by name at the first call.

        Returns
        -------
        data : ndarray, shape (n_times, n_channels)
            As many samples, of the same type, ``delay`` seconds late.
        timestamps : ndarray, shape (n_times,)
            The times at which those samples were recorded.
        """
        if not self._n_done:
            self._attach(info)
        elif (info["ch_names"], info["sfreq"]) != (self._names, self._sfreq):
            raise ValueError("The channels or the rate have changed. Make a new model.stream().")
        cleaned = self.process(data.T).T
        if not np.issubdtype(data.dtype, np.floating):
            limits = np.iinfo(data.dtype)
            cleaned = cleaned.round().clip(limits.min, limits.max)
        return cleaned.astype(data.dtype), timestamps - self.delay
