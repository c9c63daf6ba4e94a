"""What a recording shows of its bands at rest, and of its muscle's spectrum."""

from typing import NamedTuple

import numpy as np

from ..linalg import signal_subspace
from . import bursts
from .background import capped, quiet_covariance, roots
from .frames import TINY, Frames, leading_course

EDGES = (5.0, 9.0, 13.0, 19.0, 25.0, 33.0, 45.0, 71.0, np.inf)  # Hz
# Muscle's density in each band against 25-33 Hz: what to assume, and the most to believe.
USUAL = np.array([0.06, 0.2, 0.5, 0.85, 1.0, 1.0, 0.6, 0.15])
MOST = np.array([0.15, 0.4, 0.9, 1.5, 2.0, 2.0, 2.0, 2.0])
ANCHOR = 4  # the band of 25-33 Hz
GENEROUS = 1.6  # the spectrum is measured on the strongest muscle; the others reach lower
HIGH_BAND = (32.0, 70.0)  # Hz, lowered if the recording was filtered
HIGH_WIDTH = 16.0  # Hz, at the least
COLLAPSE = 0.03  # a spectrum this far under a 1/f^2 fall from 18 Hz has met a low-pass filter
LOUD = 8.0  # times a channel's own high-band power at rest
VISIBLE = 0.25  # times the variance of a typical channel: weaker muscle hides nothing
FLAT = 0.5  # a tense channel's high band has this share of its density at 9-19 Hz
FOCAL = 4.0  # and this many times the high band of the calmest channels
TENSE_ROOM = 0.7  # times the calm directions' density, that the brain may have under tension
GROUP = 40  # channels treated together, at the most: the cost grows with their cube
MAX_FRAMES = 400


class MuscleModel(NamedTuple):
    """What the muscle stage knows of a group of channels. Covariances are in ``basis``."""

    rows: np.ndarray  # (n_channels,): its group of the recording's channels
    basis: np.ndarray  # (n_channels, rank): the directions that hold signal there
    high_band: np.ndarray  # (2,), Hz
    rest: np.ndarray  # (n_bands + 1, rank, rank): each band, then the high band
    rest_bins: np.ndarray  # (n_channels, n_bins): density in the high band
    shape: np.ndarray  # (n_bands,): muscle's density against the high band
    threshold: np.ndarray  # (n_channels,): power of a loud cell


def bands_of(frames: Frames) -> list[slice]:
    """Return the coefficients of each band that the sampling rate allows."""
    bands = [frames.band(low, high) for low, high in zip(EDGES, EDGES[1:])]
    return [band for band in bands if band.stop > band.start]


def _high_band(density: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Return the band that shows muscle best, given the typical spectrum."""
    level = density * freqs**2
    lost = (freqs > 22) & (level < COLLAPSE * level[(freqs > 13) & (freqs < 23)].mean())
    lost[:-2] &= lost[2:]  # a notch filter is no low-pass
    lost[:-4] &= lost[4:]
    top = min(freqs[lost.argmax()] if lost.any() else freqs[-1], HIGH_BAND[1])
    return np.array([min(HIGH_BAND[0], top - HIGH_WIDTH), top])


def learn(pieces: list[np.ndarray], cov: np.ndarray, sfreq: float) -> list[MuscleModel]:
    """Learn from levelled, padded pieces (n_channels, n_times), whose covariance is ``cov``."""
    # Dealt out by size, so that each group covers the head, whatever the order of the channels.
    ranked, count = np.argsort(np.diag(cov)), -(-len(cov) // GROUP)
    groups = [np.sort(ranked[first::count]) for first in range(count)]
    return [
        _learn(
            [piece[rows] for piece in pieces], rows, signal_subspace(cov[np.ix_(rows, rows)]), sfreq
        )
        for rows in groups
    ]


def _learn(
    pieces: list[np.ndarray], rows: np.ndarray, basis: np.ndarray, sfreq: float
) -> MuscleModel:
    frames = Frames(sfreq, bursts.HOP_CELLS)
    every = -(-sum(len(frames.inner(piece)) for piece in pieces) // MAX_FRAMES)
    chosen = [frames.inner(piece)[::every] for piece in pieces]
    coefs = np.concatenate([frames.forward(*pair) for pair in zip(pieces, chosen)])
    bins, freqs = bursts.bin_power(coefs), frames.freqs[::2]
    high_band = _high_band(np.median(bins[:: len(bins) // 50 + 1], axis=(0, 1)), freqs)
    high = frames.band(*high_band)
    high_bins = slice(high.start // 2, high.stop // 2)

    power = bins[..., high_bins].mean(axis=2)
    tiny = 1e-12 * power.max() + TINY
    loudness = (power / (np.quantile(power, 0.2, axis=0) + tiny)).max(axis=1)
    calm = loudness <= 2.5 * np.quantile(loudness, 0.1)
    inside, bands = basis.T @ coefs, [*bands_of(frames), high]
    rest = np.array([quiet_covariance(inside[calm, :, band])[0] for band in bands])
    density = np.median(bins[calm, :, : high_bins.stop], axis=0) / np.log(2) + tiny
    freqs = freqs[: high_bins.stop]
    visible = VISIBLE * 2 * np.median(density[:, freqs < 25].sum(axis=1))
    own = density[:, high_bins].mean(axis=1)

    taps = bursts.high_pass(high_band, sfreq, frames.cell)
    cells = np.hstack([bursts.cell_power(piece, taps, frames.cell)[:, 1:-1] for piece in pieces])
    cell_rest = 2.6 * np.quantile(cells[:, cells.any(axis=0)], 0.1, axis=1)  # lowest tenth to mean
    tense = (
        (own > FLAT * density[:, (freqs > 9) & (freqs < 19)].mean(axis=1))
        & (own > FOCAL * np.quantile(own, 0.2))
        & (cell_rest > visible)
    )
    relief = np.ones(len(own))
    if tense.any():
        rest = _without_tension(rest)
        relief = np.minimum(((basis @ rest[-1]) * basis).sum(axis=1) / own, 1)
    threshold = np.maximum(LOUD * cell_rest * relief, visible) + tiny
    shape = _spectrum(inside[(power > LOUD * own * relief).any(axis=1)], rest, bands)
    return MuscleModel(
        rows, basis, high_band, rest, density[:, high_bins] * relief[:, None], shape, threshold
    )


def _without_tension(rest: np.ndarray) -> np.ndarray:
    """Take muscle that never stops out of the rest: brain spectra fall alike in all directions."""
    low = (rest[0] + rest[1]) / 2
    white = roots(low)[0]
    relaxed = rest.copy()
    for index in range(2, len(rest)):
        calm = np.quantile(np.linalg.eigvalsh(white @ rest[index] @ white), 0.3)
        relaxed[index] = capped(rest[index], TENSE_ROOM * calm * low)
    return relaxed


def _spectrum(strong: np.ndarray, rest: np.ndarray, bands: list[slice]) -> np.ndarray:
    """Return muscle's density in each band against the high band, from frames that have some."""
    n_bands = len(bands) - 1
    if len(strong) < 4:
        return USUAL[:n_bands].copy()
    # Along the filter that sees each frame's muscle best against the brain's low bands.
    white = roots(rest[1] + rest[2])[0]
    high = white @ strong[..., bands[-1]]
    filters = np.einsum("fck,fk->fc", high, leading_course(high)) @ white
    courses = np.einsum("fc,fck->fk", filters, strong)
    excess = np.array([np.mean(courses[:, band] ** 2, axis=1) for band in bands])
    excess -= ((filters @ rest) * filters).sum(axis=2)
    shape = GENEROUS * np.median(excess[:-1] / np.abs(excess[-1]), axis=1)
    anchor = max(shape[min(ANCHOR, n_bands - 1)], 0.1)
    least = np.where(np.arange(n_bands) < 2, USUAL[:n_bands], 1e-4)
    return np.clip(shape, least * anchor, MOST[:n_bands] * anchor)
