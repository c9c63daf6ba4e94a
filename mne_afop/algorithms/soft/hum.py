"""Find mains hum and set it aside, so that it is neither taken for muscle nor removed."""

import numpy as np
from scipy import fft

MAINS = (50.0, 60.0)  # Hz
HARMONICS = 6
TOLERANCE = 0.6  # Hz: off the nominal frequency, since amplifier clocks are wrong too
PROMINENCE = 6.0  # power over the spectrum's median within 6 Hz
LOWEST = 14.0  # Hz: an alias below this could be a brain rhythm
SEGMENT_SECONDS, MAX_SEGMENTS = 2.0, 24


def find_lines(pieces: list[np.ndarray], sfreq: float) -> np.ndarray:
    """Return the frequencies, shape (n_lines,), in hertz of mains hum, harmonics and aliases."""
    length = min(round(SEGMENT_SECONDS * sfreq), max(piece.shape[1] for piece in pieces))
    if length < sfreq / 4:
        return np.empty(0)
    segments = [
        piece[:, start : start + length]
        for piece in pieces
        for start in range(0, piece.shape[1] - length + 1, length)
    ]
    padded, power = 4 * length, 0.0
    for segment in segments[:: -(-len(segments) // MAX_SEGMENTS)]:
        power += np.abs(fft.rfft(np.diff(segment) * np.hanning(length - 1), padded)) ** 2
    freqs, lines = fft.rfftfreq(padded, 1 / sfreq), []
    for nominal in np.outer(np.arange(1, HARMONICS + 1), MAINS).ravel():
        line = abs(nominal - sfreq * round(nominal / sfreq))
        if line < LOWEST or any(abs(line - known) < 2 for known in lines):
            continue
        distance = np.abs(freqs - line)
        floor = np.median(power[:, distance < max(6, 6 * sfreq / length)], axis=1, keepdims=True)
        ratios = power / np.maximum(floor, 1e-12 * power.max())
        ratio, near = ratios.mean(axis=0), np.flatnonzero(distance <= TOLERANCE)
        peak = near[ratio[near].argmax()]
        if ratios[:, peak].max() > PROMINENCE * (1 + 2 / min(len(segments), MAX_SEGMENTS)):
            shift = 0.0
            if peak + 1 < len(freqs):  # a parabola through the peak
                before, top, after = np.log(ratio[peak - 1 : peak + 2])
                if top > max(before, after):
                    shift = (before - after) / (2 * (before + after) - 4 * top)
            lines.append(freqs[peak] + shift * freqs[1])
    return np.array(lines)


def without_hum(data: np.ndarray, lines: np.ndarray, sfreq: float, hop: int) -> np.ndarray:
    """Return a block minus sinusoids fitted in half-overlapping windows of ``2 * hop`` samples."""
    n_times = data.shape[1]
    if not len(lines) or n_times < max(sfreq / 4, 4 * len(lines)):
        return data
    time = (np.arange(2 * hop) + 0.5) / hop - 1
    window = np.cos(np.pi * time / 2) ** 2
    phase = 2 * np.pi * np.outer(lines, time * hop / sfreq)
    waves = np.vstack([np.cos(phase), np.sin(phase)])
    design = np.vstack([waves, np.ones_like(time), time])

    def solver(part: slice) -> np.ndarray:
        root = np.sqrt(window[part])
        return root[:, None] * np.linalg.pinv(design[:, part] * root, 1e-3)[:, : len(waves)]

    whole, faded, out = solver(slice(None)), waves * window, data.copy()
    for start in range(-hop, n_times, hop):
        first, last = max(start, 0), min(start + 2 * hop, n_times)
        if last - first == 2 * hop:
            out[:, first:last] -= (data[:, first:last] - data[:, first, None]) @ whole @ faded
            continue
        # At an edge, fit on at least a hop of samples, even where the window holds fewer.
        begin = max(min(first, last - hop), 0)
        fitted = data[:, begin : max(last, min(begin + hop, n_times))]
        steps = (np.arange(fitted.shape[1]) + begin - start + 0.5 - hop) / sfreq
        phase = 2 * np.pi * np.outer(lines, steps)
        local = np.vstack([np.cos(phase), np.sin(phase), np.ones_like(steps), steps - steps.mean()])
        sizes = (fitted - fitted[:, :1]) @ np.linalg.pinv(local, 1e-3)[:, : len(waves)]
        out[:, first:last] -= sizes @ faded[:, first - start : last - start]
    return out
