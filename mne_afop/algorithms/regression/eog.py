"""What a regression needs from EOG references: when to learn, from what, and what to subtract.

Weights are learned on high-passed signals, so offsets and drift cannot bias them, and only while
the eyes move, because in between the references hold mostly brain signal. They are then applied
to the references minus a running median, which, unlike a high-pass, leaves a blink its shape,
and which is faded out while it is no larger than the references' background.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.signal import iirnotch, lfilter, welch

from ..causal import Filter, butter_sections
from .baseline import Baseline, high_passed

HIGH_PASS = 0.2  # Hz: stops drift, and still lets a glance teach while it lasts
EYE_BAND = 10.0  # Hz: eye movements lie below, muscle and mains above
SMOOTH_SECONDS = 0.05  # bridges the zero crossings of a high-passed blink
QUIET_QUANTILE = 0.25  # of the amplitude: still quiet under constant blinking
QUIET_AMPLITUDE = 0.319  # that quantile, for Gaussian noise of unit SD
QUIET_ENVELOPE = 0.65  # and for such noise in the eye band, after smoothing
EVENT_ACTIVITY = 5.0  # SDs of a reference's background: brain signal alone seldom gets there
NOISE_RANGE = (0.1, 2.0)  # of typical EEG: a reference that is always larger holds eye movements
AT_ZERO = 4.0  # SDs of its background: a reference that stays this near has no offset or drift
POP_EDGE = 2.0  # Hz: a pop is found by its edge, so that the finding ends soon after it
POP_FACTOR = 30.0  # reference power, over its usual ratio to the EEG's, that no eye can cause
POP_RATIO = 0.3  # that usual ratio in a whole cap, for a fit that saw no eye movement
POP_SECONDS = 10.0  # without learning after a pop: the high-pass echoes 50 mV for this long
MAINS = (50.0, 60.0, 100.0, 120.0, 150.0, 180.0)  # Hz
MAINS_PEAK = 5.0  # density at a mains frequency, over that nearby, that calls for a notch
NOTCH_WIDTH = 12.0  # Hz: delays a blink by under a millisecond
SETTLE_SECONDS = 0.125  # until a notch has the hum down to a hundredth
LAG_RATE = 256.0  # Hz: closer lags than the papers' only add unknowns


def lag_stride(sfreq: float) -> int:
    """Return the number of samples from one lag of a model to the next."""
    return max(round(sfreq / LAG_RATE), 1)


class Signals(NamedTuple):
    """A block, prepared for a regression.

    Attributes
    ----------
    eeg, eog : ndarray, shape (n_channels | n_references, n_times)
        High-passed signals to learn from.
    drive : ndarray, shape (n_references, n_times)
        The references minus their baseline, to compute the artifact from.
    activity : ndarray, shape (n_times,)
        Size of the most active reference, in SDs of its background.
    sound : ndarray of bool, shape (n_times,)
        False where a reference's electrode has lately popped.
    """

    eeg: np.ndarray
    eog: np.ndarray
    drive: np.ndarray
    activity: np.ndarray
    sound: np.ndarray


@dataclass
class Levels:
    """The sizes that make a regression independent of the unit.

    Attributes
    ----------
    eeg, eog : ndarray, shape (n_channels | n_references,)
        SD of the background.
    pop : ndarray, shape (n_references,)
        Power of a reference, over that of all EEG, beyond which its electrode is at fault.
    reach : ndarray, shape (n_references,)
        How far from zero a reference goes, if it rests there; else 0.
    centred : ndarray of bool, shape (n_references,)
        Whether a reference has been high-passed.
    mains : ndarray
        Frequencies, in hertz, at which there is hum.
    """

    eeg: np.ndarray
    eog: np.ndarray
    pop: np.ndarray
    reach: np.ndarray
    centred: np.ndarray
    mains: np.ndarray


def emphasis(activity: np.ndarray, threshold: float) -> np.ndarray:
    """Return each sample's weight: 0 up to 1.5 times ``threshold``, and 1 from 2.5 times it.

    Learning starts later than subtracting, or the peaks of the background would teach.
    """
    return np.clip(activity / threshold - 1.5, 0, 1) if threshold else np.ones_like(activity)


@njit(cache=True, nogil=True)
def prominence(
    signals: np.ndarray, scale: np.ndarray, power: np.ndarray, keep: float
) -> np.ndarray:
    """Return a share (n_rows, n_times) that rises from 0 to 1 as each row passes its ``scale``.

    ``power`` (n_rows,) is the state: it rises at once, and falls by ``keep`` per sample.
    """
    shares = np.empty_like(signals)
    for row in range(len(signals)):
        held, inverse = power[row], 1 / scale[row]
        for t in range(signals.shape[1]):
            now = (signals[row, t] * inverse) ** 2
            held = keep * held + (1 - keep) * now + 1e-30  # subnormal numbers are slow
            shares[row, t] = 1 - 1 / (1 + max(held, now) ** 2)
        power[row] = held
    return shares


def smoothing(sfreq: float) -> float:
    """Return the factor per sample of a running mean over ``SMOOTH_SECONDS``."""
    return float(np.exp(-1 / (SMOOTH_SECONDS * sfreq)))


class Bands:
    """The filters of one continuous span."""

    def __init__(self, sfreq: float, n_references: int, mains: np.ndarray) -> None:
        notches = [np.hstack(iirnotch(freq, freq / NOTCH_WIDTH, sfreq)) for freq in mains]
        self.notch = Filter(np.array(notches or [np.array([1.0, 0, 0, 1, 0, 0])]))
        self._high = Filter(np.vstack([butter_sections(2, HIGH_PASS, None, sfreq), *notches]))
        self._low = Filter(butter_sections(2, None, EYE_BAND, sfreq))
        self._edge = Filter(butter_sections(1, POP_EDGE, None, sfreq))
        self._keep, self._memory = smoothing(sfreq), np.zeros((2 * n_references + 1, 1))

    def __call__(self, eeg: np.ndarray, eog: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return high-passed EEG and EOG, the EOG's amplitude, and its power over the EEG's."""
        n = len(eog)
        high = self._high(np.vstack([eeg, eog]))
        eeg, eog = high[:-n], high[-n:]
        total = np.einsum("ct,ct->t", eeg, eeg)
        powers = np.vstack([self._low(eog) ** 2, self._edge(eog) ** 2, total])
        powers, self._memory = lfilter([1 - self._keep], [1, -self._keep], powers, zi=self._memory)
        ratio = powers[n:-1] / np.maximum(powers[-1] + 1e-12 * powers[n:-1], 1e-300)
        return eeg, eog, np.sqrt(powers[:n]), ratio


class Conditioner:
    """Prepares the blocks of one continuous span.

    A reference whose first sample is within ``reach`` (n_references,) of zero is taken to rest at
    zero, and any other at its first sample.
    """

    def __init__(self, sfreq: float, levels: Levels, threshold: float, reach: np.ndarray) -> None:
        n = len(levels.eog)
        self._levels, self._threshold = levels, threshold
        self._bands = Bands(sfreq, n, levels.mains)
        self._power, self._keep = np.zeros(n), smoothing(sfreq)
        self._baseline, self._reach = Baseline(sfreq, levels.centred), reach
        self._settled = SETTLE_SECONDS * sfreq if len(levels.mains) else 0
        self._pause, self._last_pop = POP_SECONDS * sfreq, -np.inf
        self.clock = 0

    def __call__(self, eeg: np.ndarray, eog: np.ndarray) -> Signals:
        """Prepare the next samples, shape (n_channels | n_references, n_times)."""
        high_eeg, high_eog, amplitude, ratio = self._bands(eeg, eog)
        times = self.clock + np.arange(eog.shape[1])
        ringing = times < self._settled
        popped = (ratio > self._levels.pop[:, None]) & ~ringing
        last_pop = np.maximum.accumulate(np.where(popped.any(axis=0), times, self._last_pop))
        activity = (amplitude / self._levels.eog[:, None]).max(axis=0) * ~ringing
        if not self.clock:  # the notch counts from the first sample
            self._at_zero = np.abs(eog[:, 0]) < self._reach
            self._baseline.assume(self._at_zero, -eog[:, 0])
        restart, moving = popped | np.outer(~self._at_zero, ringing), activity > EVENT_ACTIVITY
        drive = self._baseline.remove(self._bands.notch(eog), restart, moving, self.clock)
        drive[:, ringing] = 0
        if self._threshold:
            # One share for all references, whose weights may cancel noise that they have in common.
            scale = self._threshold * self._levels.eog
            drive *= prominence(drive, scale, self._power, self._keep).max(axis=0)
        self.clock, self._last_pop = self.clock + len(times), last_pop[-1]
        return Signals(high_eeg, high_eog, drive, activity, times - last_pop > self._pause)


def find_mains(pieces: list[np.ndarray], sfreq: float) -> np.ndarray:
    """Return the mains frequencies that stand out on any row of pieces (n_rows, n_times)."""
    slopes = np.hstack([np.diff(piece) for piece in pieces])
    if slopes.shape[1] < sfreq:
        return np.empty(0)
    freqs, density = welch(slopes, sfreq, nperseg=round(sfreq), noverlap=0)
    found = []
    for freq in MAINS:
        if freq + 2 < sfreq / 2:
            apart = np.abs(freqs - freq)
            nearby = np.median(density[:, (apart > 2) & (apart < 7)], axis=1)
            floor = np.maximum(nearby, 1e-4 * density.max(axis=1))
            if (density[:, apart.argmin()] > MAINS_PEAK * floor).any():
                found.append(freq)
    return np.array(found)


def background(signals: np.ndarray) -> np.ndarray:
    """Return the SD (n_rows,) of zero-mean signals between their artifacts."""
    return np.quantile(np.abs(signals), QUIET_QUANTILE, axis=1) / QUIET_AMPLITUDE


def measure(pieces: list[tuple[np.ndarray, np.ndarray]], sfreq: float) -> Levels:
    """Return the levels of pieces of EEG and EOG."""
    mains = find_mains([eog for _, eog in pieces], sfreq)
    parts = [Bands(sfreq, len(eog), mains)(eeg, eog) for eeg, eog in pieces]
    every = max(round(sfreq / 32), 1)  # closer samples add little to a quantile
    eeg, _, amplitude, ratio = (np.hstack(part)[:, ::every] for part in zip(*parts))
    sizes = np.maximum(background(eeg), 1e-3 * eeg.std(axis=1))
    typical = np.median(sizes)
    if not typical > 0:
        raise ValueError("The recording is too short to learn from. Fit on a longer one.")
    noise = np.quantile(amplitude, QUIET_QUANTILE, axis=1) / QUIET_ENVELOPE
    noise = np.clip(noise, *(typical * np.array(NOISE_RANGE)))
    active = amplitude > EVENT_ACTIVITY * noise[:, None]
    usual = [np.median(row[on]) if on.any() else 0.0 for row, on in zip(ratio, active)]
    pop = POP_FACTOR * np.maximum(usual, POP_RATIO)
    values = np.hstack([eog for _, eog in pieces])[:, ::every]
    at_zero = np.maximum(background(values), np.abs(np.median(values, axis=1))) < AT_ZERO * noise
    reach = np.where(at_zero, 2 * np.abs(values).max(axis=1), 0)
    centred = high_passed([eog for _, eog in pieces], sfreq)
    return Levels(np.maximum(sizes, 1e-3 * typical), noise, pop, reach, centred, mains)
