"""Find mains hum and set it aside, so that it is neither taken for muscle nor removed."""

import numpy as np
from scipy import fft

from .frames import TINY

MAINS = (50.0, 60.0)  # Hz
HARMONICS = 6
TOLERANCE = 0.6  # Hz: off the nominal frequency, since amplifier clocks are wrong too
PROMINENCE = 6.0  # power over the spectrum's median within 6 Hz
LOWEST = 14.0  # Hz: an alias below this could be a brain rhythm
SEGMENT_SECONDS, MAX_SEGMENTS = 2.0, 24
# Muscle near a line passes for hum, less so in a long window. Strong hum must be followed closely.
WEAK_HOP_CELLS, STRONG_HOP_CELLS = 32, 8
STRONG = 1000.0  # as PROMINENCE


def find_lines(pieces: list[np.ndarray], sfreq: float) -> tuple[np.ndarray, int]:
    """Return the frequencies (n_lines,) in hertz of hum and its aliases, and the hop in cells."""
    length = min(round(SEGMENT_SECONDS * sfreq), max(piece.shape[1] for piece in pieces))
    if length < sfreq / 4:
        return np.empty(0), STRONG_HOP_CELLS
    segments = [
        piece[:, start : start + length]
        for piece in pieces
        for start in range(0, piece.shape[1] - length + 1, length)
    ]
    segments = segments[:: -(-len(segments) // MAX_SEGMENTS)]
    padded, window = fft.next_fast_len(4 * length), np.hanning(length - 1)
    freqs, strongest = fft.rfftfreq(padded, 1 / sfreq), 0.0
    lines: list[float] = []
    power = np.zeros((len(pieces[0]), len(freqs)))
    for segment in segments:  # weighted alike, or a burst of muscle would decide by chance
        own = np.abs(fft.rfft(np.diff(segment) * window, padded)) ** 2
        power += own / (np.median(own[:, ::8], axis=1, keepdims=True) + 1e-12 * own.max() + TINY)
    for nominal in np.outer(np.arange(1, HARMONICS + 1), MAINS).ravel():
        line = abs(nominal - sfreq * round(nominal / sfreq))
        if line < LOWEST or any(abs(line - known) < 2 for known in lines):
            continue
        around = np.abs(freqs - line) < max(6, 6 * sfreq / length)
        floor = np.median(power[:, around], axis=1, keepdims=True)
        ratios = power[:, around] / (floor + 1e-12 * power.max() + TINY)
        ratio = ratios.mean(axis=0)
        peak = np.where(np.abs(freqs[around] - line) <= TOLERANCE, ratio, 0).argmax()
        if ratios[:, peak].max() > PROMINENCE * (1 + np.log(len(power)) / len(segments)):
            lines.append(freqs[around][peak] + _vertex(ratio[peak - 1 : peak + 2]) * freqs[1])
            strongest = max(strongest, ratios[:, peak].max())
    return np.array(lines), WEAK_HOP_CELLS if 0 < strongest < STRONG else STRONG_HOP_CELLS


def _vertex(three: np.ndarray) -> float:
    """Return how far from the middle of three powers their peak lies."""
    if len(three) < 3 or three.argmax() != 1:
        return 0.0
    before, top, after = np.log(three)
    return (before - after) / (2 * (before + after) - 4 * top)


def without_hum(data: np.ndarray, lines: np.ndarray, sfreq: float, hop: int) -> np.ndarray:
    """Return a block minus sinusoids fitted in half-overlapping windows of ``2 * hop`` samples."""
    n_times = data.shape[1]
    if not len(lines) or n_times < max(sfreq / 4, 4 * len(lines)):
        return data
    time = (np.arange(-hop, 3 * hop) + 0.5) / hop - 1  # a hop beyond the window on either side
    window = np.cos(np.pi / 2 * np.clip(time, -1, 1)) ** 2
    phase = 2 * np.pi * np.outer(lines, time * hop / sfreq)
    waves = np.vstack([np.cos(phase), np.sin(phase)])
    design, faded = np.vstack([waves, np.ones_like(time), time]), waves * window

    def solver(part: slice, weights: np.ndarray) -> np.ndarray:
        return weights[:, None] * np.linalg.pinv(design[:, part] * weights, 1e-3)[:, : len(waves)]

    whole, out = solver(slice(hop, 3 * hop), np.sqrt(window[hop : 3 * hop])), data.copy()
    for origin in range(-2 * hop, n_times - hop, hop):
        first, last = max(origin + hop, 0), min(origin + 3 * hop, n_times)
        begin, end, weights = first, last, whole
        if last - first < 2 * hop:  # at an edge, fit on a hop of samples at the least
            begin = max(min(first, last - hop), 0)
            end = max(last, min(begin + hop, n_times))
            taper = np.sqrt(np.hanning(end - begin + 2)[1:-1])
            weights = solver(slice(begin - origin, end - origin), taper)
        sizes = (data[:, begin:end] - data[:, begin, None]) @ weights
        out[:, first:last] -= sizes @ faded[:, first - origin : last - origin]
    return out
