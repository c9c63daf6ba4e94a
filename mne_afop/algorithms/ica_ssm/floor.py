"""Never remove so much that the spectrum falls under that of the clean stretch.

Where muscle buries the background, the smoother cannot recover it and returns nothing in its
place. That hole would read as a loss of fast activity during every burst. The paper has no such
step.
"""

import numpy as np
from scipy import fft

from ..linalg import ridged

CENTRES = np.array([8.0, 16, 28, 44, 66, 100, 150, 220, 300, 380, 460])  # Hz, of the bands
LEEWAY = 1.5  # times the least-squares gain: a sound estimate needs about 1, and 2 adds power


def _bands(n_times: int, rate: float) -> np.ndarray:
    """Return overlapping weights (n_bands, n_times) of a window's cosines, which sum to one."""
    freqs, centres = np.arange(n_times) * rate / (2 * n_times), CENTRES[rate / 2 > CENTRES]
    return np.array([np.interp(freqs, centres, peak) for peak in np.eye(len(centres))])


def clean_levels(clean: np.ndarray, rate: float) -> np.ndarray:
    """Return Cholesky factors (n_bands, n, n) of each band's covariance in clean segments."""
    n_times = clean.shape[2]
    waves = fft.dct(clean, norm="ortho")
    covs = np.array(
        [np.mean(waves * band @ waves.mT, axis=0) / band.sum() for band in _bands(n_times, rate)]
    )
    return np.linalg.cholesky(ridged(covs, 1e-9))


def limited(muscle: np.ndarray, data: np.ndarray, levels: np.ndarray, rate: float) -> np.ndarray:
    """Return the muscle (n, n_times) of a window, scaled down where it would dig a hole."""
    taken, left = fft.dct(np.array([muscle, data - muscle]), norm="ortho")
    spared = np.zeros_like(taken)
    for band, level in zip(_bands(data.shape[1], rate), levels):
        inside = band > 0
        weights, whitener = band[inside] / band.sum(), np.linalg.inv(level)
        white = whitener @ taken[:, inside]
        directions = np.linalg.eigh(white * weights @ white.T)[1]
        white, rest = directions.T @ white, directions.T @ whitener @ left[:, inside]
        # In each direction, the share of the muscle to put back: |rest + share white|^2 = 1.
        size, overlap = white**2 @ weights + 1e-9, white * rest @ weights
        lack = np.maximum(1 - rest**2 @ weights, 0)
        share = np.minimum(lack / (np.sqrt(overlap**2 + size * lack) + np.abs(overlap) + 1e-9), 1)
        spared[:, inside] += level @ (directions * share) @ white * band[inside]
    return muscle - fft.idct(spared, norm="ortho")


def safe_gain(muscle: np.ndarray, data: np.ndarray) -> float:
    """Return a gain of up to 1 with which an estimate (n, n_times) adds no power to the data.

    Components of a poor model can be huge and cancel, and only some of them are removed.
    """
    present = np.vdot(muscle, data) / (np.vdot(muscle, muscle) + 1e-300)
    return float(np.clip(LEEWAY * present, 0, 1))
