"""Learn a person's blink from a recording."""

import numpy as np
from scipy import ndimage, signal

from .background import quiet_covariance, ridged, roots
from .blinks import (
    AFTER,
    BEFORE,
    REACH,
    Blink,
    add,
    around,
    centred,
    fields_at,
    find,
    ricker,
    tall_peaks,
    unit,
)
from .eye_model import without_eyes
from .fields import EyeShape
from .frames import PAD_CELLS, TINY, Frames, cell_length, energy
from .level import levelled
from .slow import split

MIN_BLINKS = 4
ENOUGH = 50  # blinks: more no longer improve the average
EYE_LIKE = 0.8  # share of a peak's field that the eyes' model must explain, to learn from it
GRID = 600  # instants that show the background
TALL = 4.0  # standard deviations of the background
SMALLEST = 0.25  # of the median blink
BALANCED = 0.085  # s: net area over height, under which a blink has none
ROUNDS = 8  # of refitting, at the most
SETTLED = 0.01  # relative change of the average that ends it
TRUST = 3.0  # times the usual power, from which a part of one blink counts for less
NOISE = 5.0  # power against its own standard error at which half of the average is taken
SURE = 60.0  # power against that error, over all channels, at which all of it is
REMOTE = 0.16  # of a blink's height: the most that it departs from a smooth field, far away
FAINT = 0.05  # of the background's power: where the average is weaker, the blink has ended


def _detector(pieces: list[np.ndarray], shape: EyeShape, sfreq: float) -> Blink | None:
    """Return a Blink that can be found but has no waves yet, or None if there are none."""
    cell = cell_length(sfreq)
    every = max(4 * cell, sum(piece.shape[1] for piece in pieces) // GRID)
    grid = np.vstack([fields_at(p, np.arange(0, p.shape[1], every), sfreq) for p in pieces])
    explained, total = shape.split(grid)
    vertical = unit(shape.view @ shape.verticals[1]) @ shape.view
    least = np.sqrt(np.quantile(total - explained, 0.5))
    best = np.zeros((0, len(vertical))), np.zeros((0, 2 * REACH * cell + 1))
    for sign in (1, -1):  # some files store negative up
        found = [(piece, *tall_peaks(sign * vertical @ piece, least, sfreq)) for piece in pieces]
        fields = np.vstack([fields_at(piece, peaks, sfreq) for piece, peaks, _ in found])
        outlines = np.vstack([outlines for *_, outlines in found])
        sizes = outlines @ ricker(sfreq).T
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
    cov = without_eyes(quiet_covariance(grid[..., None])[0], field[:, None])
    white = roots(cov + 0.1 * np.median(np.diag(cov)) * np.eye(len(cov)))[0]
    weights = white @ white @ field / energy(white @ field)
    spread = np.quantile(np.abs(grid @ weights), 0.3) / 0.385  # as for a normal distribution
    least = float(np.clip(TALL * spread, SMALLEST, 2 * SMALLEST))
    outline = centred(np.median(centred(outlines), axis=0))
    return Blink(
        weights, white, unit(white @ field), outline, least, np.empty(0), np.empty((0, 0, 0))
    )


def _level(piece: np.ndarray, cell: int, robust: bool = True) -> np.ndarray:
    return levelled(piece, cell, robust=robust)[:, PAD_CELLS * cell :][:, : piece.shape[1]]


def _trust(epochs: np.ndarray, cell: int) -> np.ndarray:
    """Return weights (n_blinks, n_times) that keep a spike or a pop in a blink out of the mean.

    Each is held against the calmer blinks at that moment, since a spike may come with half of them.
    """
    lag = max(cell // 3, 1)
    sizes = epochs[..., lag // 2 :: lag]
    slopes = np.diff(sizes, axis=2, prepend=sizes[..., :1])
    excess = np.ones(sizes.shape[::2])
    for part, width in (sizes, 2 * cell), (slopes, cell):
        power = ndimage.uniform_filter1d((part**2).sum(axis=1), width // lag)
        usual = np.maximum(np.quantile(power, 0.3, axis=0), np.quantile(power, 0.3))
        excess = np.maximum(excess, power / (TRUST * usual + 1e-9 * power.max() + TINY))
    trust = ndimage.minimum_filter1d(excess**-2.0, 2 * cell // lag).repeat(lag, axis=1)
    trust = np.pad(trust, ((0, 0), (0, lag)), "edge")[:, : epochs.shape[2]]
    return np.maximum(ndimage.uniform_filter1d(trust, cell), 1e-4)


def _is_balanced(found: list[tuple], weights: np.ndarray, sfreq: float) -> bool:
    """Return whether a high-pass filter has left the blinks without a net area.

    Then the slow mean does not follow their rate, and the level between blinks is their work too.
    """
    window = signal.windows.hann(round(6 * sfreq))
    slow = [np.zeros((2, 0))]
    for piece, peaks, sizes in found:
        if piece.shape[1] > 2 * len(window):
            pair = np.vstack([weights @ piece, np.bincount(peaks, sizes[:, 0], piece.shape[1])])
            means = signal.fftconvolve(pair, window[None], "valid")[:, :: len(window) // 4]
            slow.append(means - means.mean(axis=1, keepdims=True))
    course, rate = np.hstack(slow)
    return bool(np.linalg.norm(course) < BALANCED * sfreq * np.linalg.norm(rate))


def learn(
    pieces: list[np.ndarray],
    shape: EyeShape,
    sfreq: float,
) -> Blink | None:
    """Return the blink of pieces (n_channels, n_times), or None if there are too few."""
    blink = _detector(pieces, shape, sfreq)
    if blink is None:
        return None
    cell = cell_length(sfreq)
    found = [(piece, *find(piece, blink, sfreq)) for piece in pieces]
    found = [item for item in found if len(item[1])]
    found = found[:: max(sum(len(peaks) for _, peaks, _ in found) // ENOUGH, 1)]
    if sum(len(peaks) for _, peaks, _ in found) < MIN_BLINKS:
        return None
    # Regress on uncorrelated sizes, so that each wave's error can be judged by itself.
    sizes = np.vstack([sizes for *_, sizes in found])
    regressors, mixing = np.linalg.qr(sizes)
    unmixing = np.linalg.pinv(mixing, 1e-3)
    length = (BEFORE + AFTER) * cell
    taper = signal.windows.tukey(length, 4 * cell / length)
    waves = np.zeros((2, len(pieces[0]), length))
    balanced = _is_balanced(found, blink.weights, sfreq)
    if balanced:
        found = [(_level(piece, cell, robust=False), at, own) for piece, at, own in found]
    beside = split(np.linalg.solve(blink.white, blink.field)[:, None])[1]
    for turn in range(ROUNDS):  # blinks overlap, and bias the level, so refit on what is left
        left = []
        for piece, peaks, own in found:
            rest = piece.copy()
            add(rest, peaks, -own @ unmixing, waves, cell)
            rest = np.pad(rest if balanced else _level(rest, cell), ((0, 0), (1, 1)))
            left.append(around(rest, peaks + 1, BEFORE * cell, AFTER * cell))
        epochs = np.concatenate(left)
        if turn == 0:  # the blinks are still in, so look beside their field only
            initial = trust = _trust(beside @ epochs, cell)
        elif turn <= 2:
            trust = np.minimum(initial, _trust(epochs, cell))
        normal = np.einsum("bt,bi,bj->tij", trust, regressors, regressors)
        step = np.linalg.solve(normal, trust.T[:, None] * regressors.T)
        change = (step @ epochs.transpose(2, 0, 1)).transpose(1, 2, 0)
        before, waves = waves, (waves + change) * taper
        if turn >= 2 and np.linalg.norm(waves - before) < SETTLED * np.linalg.norm(waves):
            break
    errors = (epochs - np.tensordot(regressors, change, 1)) * trust[:, None] ** 0.5
    waves = _without_brain(_denoised(waves, errors, sfreq), shape, cell)
    shown = (waves[0] ** 2).sum(axis=0) / len(sizes) > FAINT * np.median((errors**2).sum(axis=1))
    shown[BEFORE * cell] = True
    first, last = np.flatnonzero(shown)[[0, -1]].tolist()
    first, last = max(first - 2 * cell, 0), min(last + 2 * cell, length)
    waves *= np.pad(
        signal.windows.tukey(last - first, 4 * cell / (last - first)), (first, length - last)
    )
    return blink._replace(sizes=np.median(sizes, axis=0), waves=np.tensordot(unmixing, waves, 1))


def _without_brain(waves: np.ndarray, shape: EyeShape, cell: int) -> np.ndarray:
    """Take out what is too large, too far from the eyes: closing them can set off a spike."""
    foreign = shape.remote @ waves
    height = np.ptp(waves[0, :, BEFORE * cell])
    size = ndimage.maximum_filter1d(np.abs(foreign[0]).max(axis=0), 4 * cell) / (REMOTE * height)
    return waves - foreign * ndimage.uniform_filter1d(size**8 / (1 + size**8), cell)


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
    ratio = np.abs(coefs) ** 2 / (NOISE * noise + TINY)
    ratio[:, 0, 3:] = ratio[:, 1, 2:] = 0  # the eyes have few fields, and a slower blink no new one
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
