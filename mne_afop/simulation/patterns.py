"""What goes on for seconds or throughout: patients' patterns, and artifacts that never stop.

The frontal patterns are made to resemble eye artifacts, as they do in patients.
"""

import numpy as np
from scipy import ndimage

from .background import coloured
from .events import LEFT, Event, Sources, bump, muscle_density, ramps, spike_and_wave
from .head import sites

MAINS = 50.0  # Hz
HEART_AXIS = np.array([-0.8, -0.3, -0.5])  # the heart is far away, so its field is a slope
SUPPRESSED = 0.08  # of the background's amplitude


def _since_beat(
    sources: Sources, times: np.ndarray, period: float, jitter: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the time since the last of a train of beats, and that beat's number."""
    gaps = period * sources.rng.uniform(1 - jitter, 1 + jitter, int(2 * times[-1] / period) + 2)
    beats = np.cumsum(gaps) - gaps[0]
    last = np.searchsorted(beats, times, "right") - 1
    return times - beats[last], last


def _narrow(sources: Sources, times: np.ndarray, centre: float, width: float) -> np.ndarray:
    """Return noise of unit variance in a band."""
    noise = coloured(
        sources.rng, len(times), sources.sfreq, lambda freqs: bump(freqs, centre, width)
    )[0]
    return noise / noise.std()


def periodic_discharges(sources: Sources, times: np.ndarray, index: int) -> Event:
    """Return triphasic waves at 1.2 Hz: tallest and positive at Fp1 and Fp2, and later behind."""
    since, beat = _since_beat(sources, times, 0.83, 0.12)
    sizes = sources.rng.uniform(0.7, 1.0, beat[-1] + 1)[beat] * ramps(times, 0.1, 0.1)
    front = bump(since, 0.25, 0.06) - 0.2 * bump(since, 0.12, 0.03) - 0.25 * bump(since, 0.45, 0.08)
    behind = 0.4 * bump(since, 0.36, 0.06) - 0.3 * bump(since, 0.2, 0.05)
    fields = np.c_[sources.head.poles(), sources.head.cortex("Cz", "C3", "C4", "Pz")]
    return Event(fields @ (np.array([front, behind]) * sizes) * sources.rng.uniform(150e-6, 200e-6))


def rhythmic_delta(sources: Sources, times: np.ndarray, index: int) -> Event:
    """Return frontal waves near 2 Hz, which travel backwards."""
    phase = 2 * np.pi * sources.rng.uniform(1.6, 2.2) * times + 0.8 * np.sin(1.3 * times)
    waves = np.array([np.sin(phase) - 0.25 * np.cos(2 * phase), 0.4 * np.sin(phase - 1)])
    waves *= (1 + 0.3 * np.sin(0.9 * times)) * ramps(times, 0.4, 0.4)
    fields = np.c_[sources.head.poles(), sources.head.cortex("Fz", "F3", "F4", "Cz")]
    return Event(fields @ waves * sources.rng.uniform(90e-6, 130e-6))


def absence(sources: Sources, times: np.ndarray, index: int) -> Event:
    """Return a seizure of generalised polyspikes and waves at 3 Hz, thirty times the background."""
    since, _ = _since_beat(sources, times, 1 / 3, 0.03)
    wave = spike_and_wave(since, 0.8) - 0.5 * bump(since, 0.025, 0.006)
    left, right = (
        sources.cortical(side, wave - wave.mean(), 0.04, 180, 240)
        for side in ("F3 Fp1 Fz C3", "F4 Fp2 Fz C4")
    )
    return Event(left.signal + np.roll(right.signal, 1, axis=1))


def burst_suppression(sources: Sources, times: np.ndarray, index: int) -> Event:
    """Return what turns the background into bursts of 2 s, with near silence between."""
    since, _ = _since_beat(sources, times, 6.0, 0.3)
    bursting = ndimage.gaussian_filter1d(1.0 * (since < 2), 0.05 * sources.sfreq)
    slow = np.outer(
        sources.head.cortex("Fz", "F3", "F4", "Fp1", "Fp2"), _narrow(sources, times, 2.5, 1.5)
    )
    return Event(sources.background * (SUPPRESSED - 1 + 3 * bursting) + 50e-6 * slow * bursting)


def sleep(sources: Sources, times: np.ndarray, index: int) -> Event:
    """Return frontal slow waves, and spindles at the vertex."""
    since, _ = _since_beat(sources, times, 9.0, 0.4)
    spindles = 0.5 * bump(since, 1.5, 0.3) * np.sin(2 * np.pi * 13 * times)
    waves = np.array(
        [_narrow(sources, times, 0.9, 0.4), _narrow(sources, times, 1.3, 0.5), spindles]
    )
    patches = ("Fp1", "F3", "Fz", "F7"), ("Fp2", "F4", "Fz", "F8"), ("Cz", "C3", "C4")
    return Event(np.transpose([sources.head.cortex(*under) for under in patches]) @ waves * 40e-6)


def heartbeat(sources: Sources, times: np.ndarray, index: int) -> Event:
    """Return a QRS complex and a T wave about 70 times a minute."""
    since, _ = _since_beat(sources, times, 60 / 70, 0.03)
    wave = (
        bump(since, 0.1, 0.011) - 0.25 * bump(since, 0.13, 0.012) + 0.2 * bump(since, 0.35, 0.045)
    )
    field = np.array([sites()[name] for name in sources.head.names]) @ HEART_AXIS - 0.2
    return sources.sized(np.r_[field, 0.1, 0.3], wave, 70, 90)


def hum(sources: Sources, times: np.ndarray, index: int) -> Event:
    """Return mains hum of drifting size with a harmonic: large on one electrode, small on all."""
    rng, count = sources.rng, len(sources.head.names)
    phase = 2 * np.pi * MAINS * times + np.sin(0.1 * times)
    sizes = rng.uniform(2e-6, 8e-6, count + 2)
    sizes[rng.integers(count)] = 150e-6
    phases = phase + rng.uniform(0, 1, (count + 2, 1))
    waves = np.sin(phases) + 0.25 * np.sin(2 * phases) * (sources.sfreq > 4 * MAINS)
    return Event(sizes[:, None] * waves * (1 + 0.4 * np.sin(0.35 * times)))


def tension(sources: Sources, times: np.ndarray, index: int) -> Event:
    """Return a left temporal muscle that never rests."""
    noise = coloured(sources.rng, len(times), sources.sfreq, muscle_density, len(LEFT))
    return Event(sources.muscles[:, LEFT] @ noise * 4e-6)
