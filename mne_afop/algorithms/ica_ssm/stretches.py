"""Choose the clean and the contaminated stretch, as equal segments."""

from typing import NamedTuple

import numpy as np

from .band import Band, densities, find_band
from .detector import QUIET_SHARE, Detector

SEGMENT_SECONDS = 1.0  # resolves the alpha peak, and fits within most bursts
MIN_SEGMENT_SECONDS = 0.3  # holds a frame of the detector
MIN_SECONDS = 2.0  # of a clean stretch: less does not determine a component's spectrum
MAX_SECONDS = 40.0  # of each stretch: more no longer improves the model
FLAT_SPECTRUM = 1.0  # brain signal has far less density at 30-60 Hz than this times 10-20 Hz


class Stretches(NamedTuple):
    """What the model is learned from. Segments have shape (n_segments, n_channels, n_times)."""

    band: Band
    baseline: np.ndarray  # the detector's clean power
    clean: np.ndarray
    contaminated: np.ndarray
    tense: np.ndarray  # mask of the channels that have muscle in the clean stretch too


def _cut(pieces: list[np.ndarray], length: int) -> np.ndarray:
    starts = [(p, at) for p in pieces for at in range(0, p.shape[-1] - length + 1, length)]
    return np.array([piece[..., at : at + length] for piece, at in starts])


def _spaced(segments: np.ndarray, count: int) -> np.ndarray:
    count = min(count, len(segments))
    return segments[np.arange(count) * len(segments) // max(count, 1)]


def _segment_length(pieces: list[np.ndarray], sfreq: float, what: str) -> int:
    """Return the longest length, up to a second, that gives enough segments."""
    lengths = np.array([piece.shape[1] for piece in pieces])
    for length in np.unique(np.minimum(lengths, round(SEGMENT_SECONDS * sfreq)))[::-1]:
        usable = np.sum(lengths // length) * length
        if length >= MIN_SEGMENT_SECONDS * sfreq and usable >= round(MIN_SECONDS * sfreq):
            return int(length)
    raise ValueError(
        f"ICASSM needs {MIN_SECONDS:g} s of {what}, in pieces of at least "
        f"{MIN_SEGMENT_SECONDS:g} s, and has {lengths.sum() / sfreq:.2g} s in {len(pieces)} "
        "piece(s). Give it a longer stretch, or longer epochs."
    )


def _flat_spectrum(clean: np.ndarray, band: Band) -> np.ndarray:
    """Return the mask of channels whose spectrum does not fall with frequency, as muscle's."""
    freqs, density = densities(clean, band.sfreq)
    density = np.median(density, axis=0)
    high = (freqs >= min(30.0, 0.7 * band.top)) & (freqs <= min(60.0, band.top))
    low = (freqs >= 10) & (freqs <= 20)
    return np.median(density[:, high], 1) > FLAT_SPECTRUM * np.median(density[:, low], 1)


def choose(
    pieces: list[np.ndarray], marked: list[np.ndarray] | None, sfreq: float, threshold: float
) -> Stretches:
    """Split a sample of a recording by where the detector finds muscle.

    Parameters
    ----------
    pieces : list of ndarray, shape (n_channels, n_times)
        The sample.
    marked : list of ndarray | None
        Pieces that the user says are clean. Without them, the quietest part is sought.
    sfreq : float
        Sampling rate in hertz.
    threshold : float
        The detector's.
    """
    length = _segment_length(pieces, sfreq, "usable signal")
    if marked is not None:
        length = min(length, _segment_length(marked, sfreq, "annotated clean signal"))
    pieces = [piece for piece in pieces if piece.shape[1] >= length]
    segments, most = _cut(pieces, length), round(MAX_SECONDS * sfreq / length)
    band = find_band(_spaced(segments, 2 * most), sfreq)
    detector = Detector(band)

    def muscle(baseline: np.ndarray) -> np.ndarray:
        """Return the mask (n_segments, n_channels, n_times) of muscle."""
        raised = [detector.score(piece, baseline) > threshold for piece in pieces]
        return _cut([detector.spread(r, p.shape[1]) for r, p in zip(raised, pieces)], length)

    tense = np.zeros(segments.shape[1], bool)
    if marked is None:
        found = muscle(detector.baseline(segments, QUIET_SHARE))
        load = found.mean(axis=(1, 2))
        count = max(np.sum(load == 0), round(MIN_SECONDS * sfreq / length))
        chosen = np.sort(np.argsort(load, kind="stable")[:count])
        clean = segments[chosen]
        tense |= found[chosen].any(axis=(0, 2))
    else:
        clean = _cut(marked, length)
    baseline = detector.baseline(clean)
    share = muscle(baseline).any(axis=1).mean(axis=1)
    contaminated = segments[share > 0.5 * share.max()]
    clean = _spaced(clean, most)
    tense |= _flat_spectrum(clean, band)
    return Stretches(band, baseline, clean, _spaced(contaminated, most), tense)
