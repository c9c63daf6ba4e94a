"""Ongoing brain activity and sensor noise."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .head import Head

DENSITY = 10e-6  # V/sqrt(Hz) at Cz below the knee: about 13 uV RMS in all
KNEE = 1.5  # Hz
EXPONENT = 1.8  # power falls as 1/f to this, as in waking EEG
HIGH_PASS = 0.3  # Hz: the amplifier's
PRIVATE = 0.12  # of the amplitude at Cz is each electrode's own, which keeps dense caps full rank
SENSOR_DENSITY = 0.08e-6  # V/sqrt(Hz), white
# Sites of a patch, its centre frequency and spectral width (Hz), and its RMS (V).
RHYTHMS = (
    (("O1", "PO3"), 10.0, 0.6, 8e-6),
    (("O2", "PO4"), 10.2, 0.6, 8e-6),
    (("POz", "O1", "O2", "P3", "P4"), 9.9, 0.5, 11e-6),
    (("C3",), 20.0, 3.0, 2e-6),
    (("C4",), 20.0, 3.0, 2e-6),
    (("Fz",), 6.0, 1.0, 3e-6),
)


def coloured(
    rng: np.random.Generator,
    n_times: int,
    sfreq: float,
    density: Callable[[np.ndarray], np.ndarray],
    count: int = 1,
) -> np.ndarray:
    """Return ``count`` rows of Gaussian noise with an amplitude density, per sqrt(Hz)."""
    padded = fft.next_fast_len(n_times, real=True)
    gain = density(fft.rfftfreq(padded, 1 / sfreq)) * np.sqrt(padded * sfreq) / 2
    rows = np.empty((count, n_times))
    for row in rows:
        row[:] = fft.irfft(gain * rng.standard_normal(2 * len(gain)).view(complex), padded)[
            :n_times
        ]
    return rows


def _aperiodic(freqs: np.ndarray) -> np.ndarray:
    return DENSITY * freqs / np.hypot(freqs, HIGH_PASS) / np.sqrt(1 + (freqs / KNEE) ** EXPONENT)


def _peak(centre: float, width: float) -> Callable[[np.ndarray], np.ndarray]:
    """Return the amplitude density of a rhythm of unit power."""
    return lambda freqs: (
        np.exp(-(((freqs - centre) / width) ** 2) / 4) / (2 * np.pi * width**2) ** 0.25
    )


def background(head: Head, n_times: int, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Return 1/f activity, rhythms and sensor noise, shape (n_eeg + 2, n_times), in volts."""
    fields = head.whole_cortex()
    count = len(fields)
    # One noise per channel, mixed to the covariance of the many dipoles, is the same process.
    mixing = np.linalg.cholesky(fields @ fields.T + PRIVATE**2 * np.eye(count))
    patches = np.array([rms * head.cortex(*under) for under, _, _, rms in RHYTHMS]).T
    rhythms = [
        coloured(rng, n_times, sfreq, _peak(centre, width)) for _, centre, width, _ in RHYTHMS
    ]
    data = mixing @ coloured(rng, n_times, sfreq, _aperiodic, count)
    data += patches @ np.concatenate(rhythms)
    for row in data:
        row += rng.normal(0, SENSOR_DENSITY * np.sqrt(sfreq / 2), n_times)
    return data
