"""Artifacts and brain events: each is some fields times some waveforms."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .background import coloured
from .head import LID, Head

# The sites between which each muscle lies: temporal in front and behind, then frontal.
MUSCLES = (("F7", "T7"), ("T7", "TP7"), ("F8", "T8"), ("T8", "TP8"), ("Fp1", "AF3"), ("Fp2", "AF4"))
JAW, FOREHEAD, LEFT, RIGHT = [0, 1, 2, 3], [4, 5], [0, 1], [2, 3]
MUSCLE_BAND = (24.0, 140.0)  # Hz: second-order corners, so it rises above the EEG near 15 Hz
MUSCLE_DENSITY = (4e-6, 8e-6)  # V/sqrt(Hz) right above the muscle
SACCADE_SECONDS = 0.05
GAZE_UP = np.array(
    [0.0, 1.0, 0.25]
)  # the eyeball's moment: its field reaches further than a blink's


def ramps(times: np.ndarray, rise: float, fall: float) -> np.ndarray:
    """Return an envelope that rises from 0, holds at 1 and falls back; edges in seconds."""
    edge = np.minimum(times / rise, (times[-1] - times) / fall)
    return np.sin(np.pi / 2 * np.clip(edge, 0, 1)) ** 2


def bump(times: np.ndarray, centre: float, width: float) -> np.ndarray:
    """Return a Gaussian of height 1."""
    return np.exp(-(((times - centre) / width) ** 2) / 2)


def spike_and_wave(times: np.ndarray, wave: float) -> np.ndarray:
    """Return a surface-negative spike at 60 ms, its rebound, and a slow wave of relative size."""
    spike = -bump(times, 0.06, 0.011) + 0.3 * bump(times, 0.095, 0.018)
    return spike - wave * bump(times, 0.21, 0.05)


def muscle_density(freqs: np.ndarray) -> np.ndarray:
    """Return the amplitude density of scalp muscle, which is about 1 at its top."""
    low, high = MUSCLE_BAND
    return freqs**2 / np.hypot(freqs**2, low**2) / np.hypot(1, (freqs / high) ** 2)


class Event(NamedTuple):
    """One event's signal, shape (n_eeg + 2, n_times) in volts, and its electrode if it has one."""

    signal: np.ndarray
    ch_names: tuple[str, ...] = ()


class Sources:
    """Makes the events of one head. ``index`` counts an event's kind and cycles its variants."""

    def __init__(
        self, head: Head, sfreq: float, rng: np.random.Generator, background: np.ndarray
    ) -> None:
        self.head, self.sfreq, self.rng, self.background = head, sfreq, rng, background

    @cached_property
    def _eyes(self) -> dict[str, np.ndarray]:
        return {
            "lid": self.head.eyes(LID, "Fp1"),
            "up": self.head.eyes(GAZE_UP, "Fp1"),
            "right": self.head.eyes(np.array([1.0, 0.0, 0.0]), "F8", mirrored=False),
        }

    @cached_property
    def muscles(self) -> np.ndarray:
        """The fields (n_eeg + 2, n_muscles) of ``MUSCLES``."""
        return np.array([self.head.muscle(*between) for between in MUSCLES]).T

    def sized(self, field: np.ndarray, wave: np.ndarray, low: float, high: float) -> Event:
        """Return an event whose peak, where the field is 1, is from ``low`` to ``high`` uV."""
        return Event(np.outer(field, wave * self.rng.uniform(low, high) * 1e-6))

    def blink(self, times: np.ndarray, index: int) -> Event:
        """Return a blink: the lid closes about twice as fast as it opens."""
        wave = np.sin(np.pi * (times / times[-1]) ** 0.65) ** 3
        return self.sized(self._eyes["lid"], wave, 130, 240)

    def saccade(self, times: np.ndarray, index: int) -> Event:
        """Return a glance away and back. Every third, from the second on, is vertical."""
        wave = ramps(times, SACCADE_SECONDS, SACCADE_SECONDS) * self.rng.choice([-1, 1])
        return self.sized(self._eyes["up" if index % 3 == 1 else "right"], wave, 60, 110)

    def muscle(self, times: np.ndarray, index: int) -> Event:
        """Return a burst of the jaw, the forehead or one side, each muscle with its own noise."""
        active = (JAW, FOREHEAD, LEFT, JAW + FOREHEAD, RIGHT)[index % 5]
        noise = coloured(self.rng, len(times), self.sfreq, muscle_density, len(active))
        effort = 1 + 0.25 * np.sin(
            2 * np.pi * (times * self.rng.uniform(0.5, 2) + self.rng.random())
        )
        fields = self.muscles[:, active] * self.rng.uniform(*MUSCLE_DENSITY, len(active))
        return Event(fields @ (noise * effort * ramps(times, 0.1, 0.15)))

    def electrode(self, times: np.ndarray, index: int) -> Event:
        """Return a pop (a step that decays) or, every other time, a slow sway of one electrode."""
        if index % 2:
            swing = np.sin(2 * np.pi * self.rng.uniform(0.8, 1.6) * times)
            wave = swing * ramps(times, times[-1] / 4, times[-1] / 4)
        else:
            wave = np.exp(-4 * times / times[-1]) * ramps(times, 0.008, times[-1] / 4)
        row = self.rng.integers(len(self.head.names))
        field = self.rng.choice([-1, 1]) * (np.arange(len(self.head.names) + 2) == row)
        return self.sized(field, wave, 150, 300)._replace(ch_names=(self.head.names[row],))

    def reference_pop(self, times: np.ndarray, index: int) -> Event:
        """Return a pop of the reference, which is the same on all EEG channels."""
        wave = np.exp(-4 * times / times[-1]) * ramps(times, 0.008, times[-1] / 4)
        return self.sized(
            np.r_[np.full(len(self.head.names), self.rng.choice([-1, 1])), 0, 0], wave, 200, 400
        )

    def cortical(self, under: str, wave: np.ndarray, edge: float, low: float, high: float) -> Event:
        """Return a wave of the cortex under some sites, faded in and out over ``edge`` seconds."""
        envelope = ramps(np.arange(len(wave)) / self.sfreq, edge, edge)
        return self.sized(self.head.cortex(*under.split()), wave * envelope, low, high)

    def spike(self, times: np.ndarray, index: int) -> Event:
        """Return a right temporal spike, which peaks at T8 60 ms after its onset."""
        return self.cortical("T8 FT8 C6 F8 TP8 CP6", spike_and_wave(times, 0.35), 0.02, 100, 150)

    def spike_wave(self, times: np.ndarray, index: int) -> Event:
        """Return a run of generalised 3 Hz spikes and waves, largest at Fz."""
        wave = spike_and_wave(times % (1 / 3), 0.8)
        return self.cortical("Fz F3 F4 Cz C3 C4", wave - wave.mean(), 0.04, 140, 200)

    def delta(self, times: np.ndarray, index: int) -> Event:
        """Return a run of left temporal slow waves near 2 Hz, largest at T7."""
        phase = 2 * np.pi * self.rng.uniform(1.6, 2.4) * times + 0.7 * np.sin(3 * times)
        return self.cortical("T7 C5 F7 P7 CP5", np.sin(phase), 0.4, 60, 100)

    def k_complex(self, times: np.ndarray, index: int) -> Event:
        """Return a K-complex: a sharp negative wave, then a slow positive one, near Fz and Cz."""
        wave = 0.65 * bump(times, 0.68, 0.15) - bump(times, 0.3, 0.085)
        return self.cortical("FCz Fz Cz FC3 FC4", wave, 0.08, 130, 190)

    def fast(self, times: np.ndarray, index: int) -> Event:
        """Return a burst of 20 to 28 Hz cortical activity, largest at C3."""
        wave = np.sin(2 * np.pi * self.rng.uniform(20, 28) * times)
        return self.cortical("C3 FC3 CP3 C1", wave, 0.25, 25, 40)
