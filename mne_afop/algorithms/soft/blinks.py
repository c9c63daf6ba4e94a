"""Blinks: one person's are so alike that their average takes out most of each, at no cost in brain.

Blinks are found by shape and field, not against a baseline, so it does not matter how many there
are. Each is described by two sizes, at two time scales, and the recording is regressed on those.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from .background import quiet_covariance, ridged, roots
from .fields import EyeShape
from .frames import Frames, cell_length, energy

BEFORE, AFTER = 6, 22  # cells around a blink's peak: the amplifier's undershoot lasts a second
WIDTHS = (0.05, 0.1)  # s: scales of the two wavelets that measure a blink
SPIKE_WIDTH = 0.018  # s: the scale at which a spike is larger than at the first of those
REACH = 5  # cells on either side of a peak that the wavelets cover
APART = 3  # cells between two blinks, at the least
MIN_BLINKS = 4
EYE_LIKE = 0.8  # share of a peak's field that the eyes' model must explain, to learn from it
TALL = 4.0  # standard deviations of the background
SMALLEST = 0.25  # of the median blink
SAME_FIELD = 0.8  # cosine with the person's blink, once the background is white
SAME_SHAPE = 0.8  # correlation with it over time: a step or a rhythm has less
ROUNDS = 5
NOISE = 3.0  # power against its own standard error at which half of the average is taken
SURE = 60.0  # power against that error, over all channels, at which all of it is
VISIBLE = 0.02  # share of the background's power, below which the template ends


class Template(NamedTuple):
    """A person's blink. ``waves`` is empty if too few were seen."""

    weights: np.ndarray  # (n_channels,): the spatial filter that shows blinks
    white: np.ndarray  # (n_channels, n_channels): whitens the background at a blink's scale
    field: np.ndarray  # (n_channels,): at the peak, whitened, unit norm
    outline: np.ndarray  # (n_times,): the filtered blink around its peak, centred, unit norm
    least: float  # size of the smallest blink
    sizes: np.ndarray  # (2,): of the median blink
    waves: np.ndarray  # (2, n_channels, n_times): the blink for each unit of the two sizes


def _wavelets(sfreq: float) -> np.ndarray:
    """Return Ricker wavelets (3, n_times), blind to offset and slope: ``WIDTHS``, then a spike."""
    reach, widths = REACH * cell_length(sfreq), np.array([*WIDTHS, SPIKE_WIDTH])[:, None]
    squared = (np.arange(-reach, reach + 1) / sfreq / widths) ** 2
    bell = np.exp(-squared / 2)
    wavelets = bell * (1 - squared * bell.sum(1, keepdims=True) / (squared * bell).sum(1)[:, None])
    return wavelets / (wavelets * bell).sum(axis=1, keepdims=True)


def _around(data: np.ndarray, centres: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return the samples around some centres, shape (n_centres, ..., before + after)."""
    times = np.clip(centres[:, None] + np.arange(-before, after), 0, data.shape[-1] - 1)
    return np.moveaxis(data[..., times], -2, 0)


def _peaks(course: np.ndarray, least: float, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the peaks of a course at a blink's scale, and the samples around each."""
    cell, wavelet = cell_length(sfreq), _wavelets(sfreq)[0]
    reach = len(wavelet) // 2
    response = signal.convolve(np.pad(course - course[0], reach, "edge"), wavelet, "valid")
    tallest = ndimage.maximum_filter1d(response, 2 * APART * cell + 1)
    peaks = np.flatnonzero((response > least) & (response == tallest))
    peaks = peaks[(peaks >= 2 * cell) & (peaks < len(course) - 2 * cell)]
    return peaks, _around(course, peaks, reach, reach + 1)


def _fields(data: np.ndarray, centres: np.ndarray, sfreq: float) -> np.ndarray:
    wavelet = _wavelets(sfreq)[0]
    return _around(data, centres, len(wavelet) // 2, len(wavelet) // 2 + 1) @ wavelet


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / (np.sqrt(energy(rows))[..., None] + np.finfo(float).tiny)


def _centred(outlines: np.ndarray) -> np.ndarray:
    return _unit(outlines - outlines.mean(axis=-1, keepdims=True))


def find(data: np.ndarray, template: Template, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the sample of each blink's peak, and its sizes, shape (n_blinks, 2)."""
    peaks, outlines = _peaks(template.weights @ data, template.least, sfreq)
    sizes = outlines @ _wavelets(sfreq).T
    alike = (
        (_unit(_fields(data, peaks, sfreq) @ template.white) @ template.field > SAME_FIELD)
        & (_centred(outlines) @ template.outline > SAME_SHAPE)
        & (sizes[:, 2] < 1.5 * sizes[:, 0])
    )
    return peaks[alike], sizes[alike, :2]


def add(
    out: np.ndarray, peaks: np.ndarray, sizes: np.ndarray, waves: np.ndarray, cell: int
) -> None:
    """Add blinks of given sizes to ``out``."""
    flat = waves.reshape(len(waves), -1)
    for start, size in zip(peaks - BEFORE * cell, sizes):
        first, last = max(start, 0), min(start + waves.shape[2], out.shape[1])
        out[:, first:last] += (size @ flat).reshape(waves.shape[1:])[
            :, first - start : last - start
        ]


def _detector(pieces: list[np.ndarray], shape: EyeShape, sfreq: float) -> Template | None:
    """Return a template that can find blinks but has no waves yet, or None if there are none."""
    cell = cell_length(sfreq)
    grid = np.vstack([_fields(p, np.arange(0, p.shape[1], 4 * cell), sfreq) for p in pieces])
    explained, total = shape.split(grid)
    vertical = _unit(shape.view @ shape.verticals[1]) @ shape.view
    least = np.sqrt(np.quantile(total - explained, 0.5))
    best = np.zeros((0, len(vertical))), np.zeros((0, 2 * REACH * cell + 1))
    for sign in (1, -1):  # some files store negative up
        found = [(piece, *_peaks(sign * vertical @ piece, least, sfreq)) for piece in pieces]
        fields = np.vstack([_fields(piece, peaks, sfreq) for piece, peaks, _ in found])
        outlines = np.vstack([outlines for *_, outlines in found])
        sizes = outlines @ _wavelets(sfreq).T
        like = (shape.likeness(fields) > EYE_LIKE) & (sizes[:, 2] < sizes[:, 0])
        like &= sizes[:, 0] ** 2 > 0.7 * shape.split(fields)[0]
        if like.any():
            like &= sizes[:, 0] > 0.4 * np.quantile(sizes[like, 0], 0.9)
        if (fields[like] ** 2).sum() > (best[0] ** 2).sum():
            best = fields[like], outlines[like]
    fields, outlines = best
    if len(fields) < MIN_BLINKS:
        return None
    field = np.median(fields, axis=0)
    cov = quiet_covariance(grid[..., None])[0]
    white = roots(cov + 0.1 * np.median(np.diag(cov)) * np.eye(len(cov)))[0]
    weights = white @ white @ field / energy(white @ field)
    spread = np.quantile(np.abs(grid @ weights), 0.3) / 0.385  # as for a normal distribution
    least = float(np.clip(TALL * spread, SMALLEST, 2 * SMALLEST))
    outline = _centred(np.median(_centred(outlines), axis=0))
    return Template(
        weights, white, _unit(white @ field), outline, least, np.empty(0), np.empty((0, 0, 0))
    )


def learn(
    pieces: list[np.ndarray],
    shape: EyeShape,
    level: Callable[[np.ndarray], np.ndarray],
    sfreq: float,
) -> Template | None:
    """Return the blink of pieces (n_channels, n_times); ``level`` removes a piece's drift."""
    template = _detector(pieces, shape, sfreq)
    if template is None:
        return None
    cell = cell_length(sfreq)
    found = [(piece, *find(piece, template, sfreq)) for piece in pieces]
    found = [item for item in found if len(item[1])]
    if sum(len(peaks) for _, peaks, _ in found) < MIN_BLINKS:
        return None
    # Regress on uncorrelated sizes, so that each wave's error can be judged by itself.
    sizes = np.vstack([sizes for *_, sizes in found])
    regressors, mixing = np.linalg.qr(sizes)
    unmixing = np.linalg.pinv(mixing, 1e-3)
    length = (BEFORE + AFTER) * cell
    taper = signal.windows.tukey(length, 4 * cell / length)
    waves = np.zeros((2, len(pieces[0]), length))
    for _ in range(ROUNDS):  # blinks overlap, and bias the level, so refit on what is left
        left = []
        for piece, peaks, own in found:
            rest = piece.copy()
            add(rest, peaks, -own @ unmixing, waves, cell)
            rest = np.pad(level(rest), ((0, 0), (1, 1)))
            left.append(_around(rest, peaks + 1, BEFORE * cell, AFTER * cell))
        epochs = np.concatenate(left)
        # Something else during a blink must not enter the average.
        power = energy(epochs).sum(axis=1)
        trust = np.minimum(1.5 * np.median(power) / np.maximum(power, np.finfo(float).tiny), 1)
        step = np.linalg.pinv(regressors * trust[:, None] ** 0.5) * trust**0.5
        change = np.tensordot(step, epochs, 1)
        waves = (waves + change) * taper
    errors = (epochs - np.tensordot(regressors, change, 1)) * trust[:, None, None] ** 0.5
    waves = _denoised(waves, errors, sfreq) * taper
    return template._replace(sizes=np.median(sizes, axis=0), waves=np.tensordot(unmixing, waves, 1))


def _denoised(waves: np.ndarray, errors: np.ndarray, sfreq: float) -> np.ndarray:
    """Fade out the parts of each wave that are no larger than the brain signal left in it."""
    frames, n_channels = Frames(sfreq, 2), waves.shape[1]
    errors = errors[:: -(-len(errors) // 40)]
    flat = errors.transpose(1, 0, 2).reshape(n_channels, -1)
    white, colour = roots(ridged(flat @ flat.T / flat.shape[1], 20 * len(errors)))
    rotation = np.linalg.svd(white @ waves[0])[0]
    white, colour = rotation.T @ white, colour @ rotation

    def transformed(stack: np.ndarray) -> np.ndarray:
        rows = np.pad((white @ stack).reshape(-1, stack.shape[2]), ((0, 0), (frames.hop,) * 2))
        coefs = frames.forward(rows, np.arange(frames.count(rows)))
        return coefs.view(complex).reshape(len(coefs), len(stack), n_channels, -1)

    coefs = transformed(waves)
    noise = (np.abs(transformed(errors)) ** 2).mean(axis=1, keepdims=True)
    noise = (noise + noise.mean(axis=0)) / 2 * len(errors) / max(len(errors) - 2, 1)
    ratio = np.abs(coefs) ** 2 / (NOISE * noise + np.finfo(float).tiny)
    ratio[:, :, 3:] /= 3
    coefs = (coefs * (1 - 1 / (1 + np.minimum(ratio, 1e6) ** 2))).reshape(
        len(coefs), 2 * n_channels, -1
    )
    out = np.zeros((2 * n_channels, waves.shape[2] + 2 * frames.hop))
    frames.add_back(out, np.arange(len(coefs)), coefs.view(float))
    denoised = colour @ out[:, frames.hop : -frames.hop].reshape(waves.shape)
    # Where the blink dwarfs its error, any fading would leave the same blip after every blink.
    ratio = (
        ndimage.uniform_filter1d((waves[0] ** 2).sum(axis=0), 4 * frames.cell)
        / flat.var(axis=1).sum()
    )
    whole = 1 - 1 / (1 + (ratio / SURE) ** 2)
    denoised[0] += whole * (waves[0] - denoised[0])
    return denoised
