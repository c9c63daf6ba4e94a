"""Find where a low-pass filter has ended the spectrum. A file's header often does not say."""

import numpy as np
from scipy import fft, ndimage

LOWEST = 12.0  # Hz: below it, the flank of the alpha peak is as steep as a filter
STEEP = 12.0  # dB in a third of an octave: the EEG of a coma falls by up to 8
MAX_SEGMENTS = 100


def segment_spectra(pieces: list[np.ndarray], sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies (n_freqs,) and the power (n_segments, n, n_freqs) of spread seconds.

    The power of a segment adds up to its variance.
    """
    length = min(round(sfreq), max(piece.shape[1] for piece in pieces))
    segments = [
        piece[:, start : start + length]
        for piece in pieces
        for start in range(0, piece.shape[1] - length + 1, length)
    ]
    chosen = np.array(segments[:: -(-len(segments) // MAX_SEGMENTS)])
    chosen -= chosen.mean(axis=2, keepdims=True)
    taper = np.blackman(length + 2)[1:-1]
    coefs = fft.rfft(chosen * (taper * np.sqrt(2 / length / (taper @ taper))))
    return fft.rfftfreq(length, 1 / sfreq), coefs.real**2 + coefs.imag**2


def low_pass_edge(freqs: np.ndarray, spectra: np.ndarray) -> float:
    """Return the frequency at which :func:`segment_spectra` end, or else the highest one."""
    # Loud seconds show the band best, since muscle fills all of it. Hum and notches are no edge.
    loud = np.quantile(spectra.mean(axis=1), 0.9, axis=0)
    level = 10 * np.log10(ndimage.median_filter(loud, 11, mode="nearest") + 1e-300)
    level = np.maximum.accumulate(level[::-1])[::-1]
    falls = level - np.interp(freqs * 2 ** (1 / 3), freqs, level)
    steep = np.flatnonzero((falls > STEEP) & (freqs > LOWEST))
    if not len(steep):
        return float(freqs[-1])
    return float(freqs[np.argmax(level < level[steep[0]] - STEEP / 2)])
