"""A person's average blink, by regression, so that it does not matter how the blinks overlap."""

import numpy as np
from scipy import fft, linalg

from .background import levelled
from .eyes import AFTER, BEFORE, CLEAR, SPANS
from .grid import SLOW, SLOW_RATE, TINY, around, energy, octaves, placed, smoothed

SLOWEST = (0.12, 0.25, 1.0)  # Hz: tops of the bands that count by how little else they hold
KNEE = 3.5  # Hz: above it the brain's power falls, and the data count for more
ENDS, BEND, SECOND = 1e-5, 3e-3, 0.02  # weights of the priors: on the ends, ripple and the stretch
SHARP = 2  # the span of the slowest octave that a spike fills
FICKLE = 0.6  # variance between blinks against their mean's power, at which half of it is believed


def _weights(spectra: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Return each frequency's weight, given the spectra of the blinks' sizes and of their course.

    Under a high-pass the lowest are empty, and so take the blink's net area to zero. Under drift
    they hardly count.
    """
    bands = np.searchsorted(SLOWEST, freqs)
    train, shared, course = (
        np.bincount(bands, (a.conj() * b).real) for a, b in spectra[[[0, 0], [0, 1], [1, 1]]]
    )
    counts = np.bincount(bands)
    left = np.where(counts > 2, (course - shared**2 / (train + TINY)) / counts + TINY, np.inf)
    lowest = np.minimum(left[2] / left, 30)[bands]
    return np.where(freqs <= SLOWEST[1], lowest, 1 + (freqs / KNEE) ** 2)


def average_blink(
    courses: np.ndarray, times: np.ndarray, sizes: np.ndarray, live: np.ndarray
) -> np.ndarray:
    """Return the waves (2, n_fields, length) that explain courses (n_fields, n_times) best.

    The blinks lie at ``times``, in slow samples, and have ``sizes`` (2, n). ``live`` cells count.
    """
    length, n_times, live = BEFORE + AFTER, courses.shape[1], live.repeat(SLOW)
    # The second size counts by how far it departs from the first.
    unmix = np.array([[1, 0], [-sizes[0] @ sizes[1] / (sizes[0] @ sizes[0]), 1]])
    sizes = unmix @ sizes
    both = np.r_[placed(times, sizes, np.eye(2)[..., None], 0, n_times), courses]
    both -= (both @ live)[:, None] / live.sum()
    size = fft.next_fast_len(n_times + length, real=True)
    spectra = fft.rfft(both * live, size)
    weights = _weights(spectra[[0, 2]], fft.rfftfreq(size, 1 / SLOW_RATE))
    products, lags = (
        fft.irfft(spectra[:2, None].conj() * (spectra * weights), size),
        np.arange(length),
    )
    normal = products[:, :2, lags[:, None] - lags].transpose(0, 2, 1, 3).reshape(2 * length, -1)
    right = products[:, 2:, lags - BEFORE].transpose(0, 2, 1).reshape(2 * length, -1)
    taper = (
        np.sin(np.pi / 2 * np.minimum(np.minimum(lags + 1, length - lags) / (0.15 * length), 1))
        ** 2
    )
    bend = np.diff(np.eye(length), 2, axis=0)
    prior = normal[0, 0] * (np.diag(ENDS / taper**4) + BEND * bend.T @ bend)
    prior = linalg.block_diag(prior, prior + SECOND / len(times) * normal[:length, :length])
    waves = np.linalg.solve(normal + prior, right).reshape(2, length, -1).swapaxes(1, 2)

    # Away from its peak the average holds little but the brain signal that happened to be there.
    left = octaves(levelled(courses - placed(times, sizes, waves, BEFORE, n_times)))
    counts, clean = energy(sizes)[:, None, None], np.zeros_like(waves)
    peaks = times[sizes[0] > 0].astype(int)
    for octave, rest, span in zip(octaves(waves), left, SPANS):
        error = CLEAR * energy(rest * live)[:, None] / live.sum() + TINY
        ratio = (smoothed(octave**2, SLOW * span) * counts / error) ** 2
        # What only some blinks have beside their own field, such as a spike, is no part of them.
        beyond = smoothed(around(rest[1:] ** 2, peaks, BEFORE, AFTER).mean(axis=1), SLOW * span)
        mean = smoothed(octave[0, 1:] ** 2, SLOW * span) * counts[0] / len(peaks) + TINY
        octave[:, 1:] /= (
            1 + (span <= SHARP) * (np.maximum(beyond - error[1:], 0) / (FICKLE * mean)) ** 2
        )
        clean += octave * ratio / (1 + ratio)
    return np.tensordot(unmix.T, clean * taper, 1)
