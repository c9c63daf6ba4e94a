"""Muscle: found by its sustained, broad high band, and removed by a Wiener filter per band.

The high band of a frame shows the muscle's covariance, as in DAFOP. Scaled by the muscle's
spectrum it predicts the lower bands, and what it does not predict there is the brain's.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import signal

from .background import capped, pooled, quiet_covariance, ridged, roots
from .frames import Frames, energy, gram, widen
from .projection import leading_course

HOP_CELLS = 4  # frames of half a second: a spike stands out in them
EDGES = (5.0, 9.0, 13.0, 19.0, 25.0, 33.0, 45.0, 71.0, np.inf)  # Hz
# Muscle's density in each band, against 25-45 Hz: what to assume, and the most to believe.
USUAL = np.array([0.03, 0.15, 0.5, 0.85, 1.0, 1.0, 0.6, 0.15])
MOST = np.array([0.15, 0.4, 0.9, 1.5, 2.0, 2.0, 2.0, 2.0])
GUARDED = 5  # the first bands, where the brain has spikes and rhythms
HIGH_BAND = (32.0, 70.0)  # Hz, lowered if the recording was filtered
HIGH_WIDTH = 12.0  # Hz, at the least
COLLAPSE = 0.03  # a spectrum this far under a 1/f^2 fall from 18 Hz has met a low-pass filter
SUSTAIN = 7  # cells, of which most must be loud: a spike or a pop fills two or three
LOUD = 8.0  # times a channel's own high-band power at rest
VISIBLE = 0.25  # times the variance of a typical channel: weaker muscle hides nothing
EDGE_SHARE = 0.3  # of those two thresholds, at the rim of a burst
BROAD = 3.0  # times the rest, in most bins of the high band: a rhythm fills only a few
NEIGHBOURS = 3  # frames on either side that steady the muscle's covariance
OWN = 0.35  # the weight of a frame's own covariance among them
NOISE = 1.5  # eigenvalues against the rest that chance alone gives
EVENTS, REFINE, BANDN, FPRIOR = 2, 1, 2.0, 5.0
SURPRISE = 1.0  # times the largest eigenvalue that chance gives: above it lies a brain event
FLAT = 0.5  # a tense channel's high band has this share of its density at 9-19 Hz
FOCAL = 4.0  # and this many times the high band of the calmest channels
TENSE_ROOM = 2.0  # times the calm directions' density, that the brain may have under tension


class Learned(NamedTuple):
    """What the muscle stage knows of a recording. Covariances are in the signal subspace."""

    high_band: np.ndarray  # (2,), Hz
    rest: np.ndarray  # (n_bands + 1, rank, rank): each band, then the high band
    rest_bins: np.ndarray  # (n_channels, n_bins): density in the high band
    shape: np.ndarray  # (n_bands,): muscle's density against the high band
    threshold: np.ndarray  # (n_channels,): power of a loud cell


@njit(cache=True, nogil=True, fastmath=True)
def _cell_power(data: np.ndarray, taps: np.ndarray, cell: int, stride: int) -> np.ndarray:
    n_cells, half = data.shape[1] // cell, len(taps) // 2
    power = np.zeros((len(data), n_cells))
    skip = half // cell + 1
    for row in range(len(data)):
        for index in range(skip, n_cells - skip):
            total, count = 0.0, 0
            for start in range(index * cell - half, (index + 1) * cell - half, stride):
                part, value = data[row, start : start + len(taps)], 0.0
                for t in range(len(taps)):
                    value += part[t] * taps[t]
                total += value * value
                count += 1
            power[row, index] = total / count
    return power


def _high_power(data: np.ndarray, high_band: np.ndarray, sfreq: float, cell: int) -> np.ndarray:
    """Return the high band's power, shape (n_channels, n_cells), sharp in time."""
    low, high = high_band
    cutoff = [low, high] if high < 0.45 * sfreq else low
    taps = signal.firwin(2 * cell - 1, cutoff, pass_zero=False, window="hann", fs=sfreq)
    return _cell_power(data, taps - taps.mean(), cell, max(cell // 8, 1))


def _sustained(loud: np.ndarray) -> np.ndarray:
    """Return where most of the ``SUSTAIN`` cells around are loud."""
    count = np.cumsum(np.pad(loud, ((0, 0), (SUSTAIN // 2 + 1, SUSTAIN // 2))), axis=1)
    return count[:, SUSTAIN:] - count[:, :-SUSTAIN] > SUSTAIN // 2 + 1


def _bands(frames: Frames) -> list[slice]:
    bands = [frames.band(low, high) for low, high in zip(EDGES, EDGES[1:])]
    return [band for band in bands if band.stop > band.start]


def _bin_power(coefs: np.ndarray) -> np.ndarray:
    return (coefs[..., ::2] ** 2 + coefs[..., 1::2] ** 2) / 2


def _high_band(density: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Return the band that shows muscle best, given the typical spectrum."""
    level = density * freqs**2
    lost = (freqs > 22) & (level < COLLAPSE * level[(freqs > 13) & (freqs < 23)].mean())
    lost[:-2] &= lost[2:]  # a notch filter is no low-pass
    lost[:-4] &= lost[4:]
    top = min(freqs[lost.argmax()] if lost.any() else freqs[-1], HIGH_BAND[1])
    return np.array([min(HIGH_BAND[0], top - HIGH_WIDTH), top])


def learn(pieces: list[np.ndarray], basis: np.ndarray, sfreq: float) -> Learned:
    """Learn the bands at rest and the muscle's spectrum, from levelled, padded pieces."""
    frames = Frames(sfreq, HOP_CELLS)
    coefs = np.concatenate([frames.forward(piece, frames.inner(piece)[::2]) for piece in pieces])
    bins, freqs = _bin_power(coefs), frames.freqs[::2]
    typical = np.median(bins[:: len(bins) // 100 + 1], axis=(0, 1))
    high_band = _high_band(typical, freqs)
    high = frames.band(*high_band)
    high_bins = slice(high.start // 2, high.stop // 2)

    power = bins[..., high_bins].mean(axis=2)
    loudness = (power / np.maximum(np.quantile(power, 0.2, axis=0), 1e-12 * power.max())).max(1)
    calm = loudness <= 2.5 * np.quantile(loudness, 0.1)
    inside = basis.T @ coefs
    bands = [*_bands(frames), high]
    rest = np.array([quiet_covariance(inside[calm][..., band])[0] for band in bands])
    density = np.median(bins[calm], axis=0) / np.log(2)
    variance = 2 * np.median(density[:, freqs < 25].sum(axis=1))
    own = density[:, high_bins].mean(axis=1)

    cells = np.hstack([_high_power(piece, high_band, sfreq, frames.cell) for piece in pieces])
    cell_rest = 1.7 * np.quantile(cells[:, cells.any(axis=0)], 0.25, axis=1)
    tense = (
        (own > FLAT * density[:, (freqs > 9) & (freqs < 19)].mean(axis=1))
        & (own > FOCAL * np.quantile(own, 0.2))
        & (cell_rest > VISIBLE * variance)
    )
    relief = np.ones(len(own))
    if tense.any():
        rest = _without_tension(rest)
        relieved = np.einsum("ck,kl,cl->c", basis, rest[-1], basis)
        relief = np.minimum(relieved / np.maximum(own, 1e-12 * own.max()), 1)
    threshold = np.maximum(LOUD * cell_rest * relief, VISIBLE * variance)

    strong = (power > LOUD * own * relief).any(axis=1)
    shape = _spectrum(inside[strong], rest, bands, typical, frames)
    rest_bins = np.maximum(density[:, high_bins] * relief[:, None], 1e-12 * density.max())
    return Learned(high_band, rest, rest_bins, shape, threshold)


def _without_tension(rest: np.ndarray) -> np.ndarray:
    """Take muscle that never stops out of the rest: brain spectra fall alike in all directions."""
    low = (rest[0] + rest[1]) / 2
    white = roots(low)[0]
    relaxed = rest.copy()
    for index in range(2, len(rest)):
        calm = np.quantile(np.linalg.eigvalsh(white @ rest[index] @ white), 0.3)
        relaxed[index] = capped(rest[index], TENSE_ROOM * calm * low)
    return relaxed


def _spectrum(
    strong: np.ndarray, rest: np.ndarray, bands: list[slice], typical: np.ndarray, frames: Frames
) -> np.ndarray:
    """Return muscle's density in each band against the high band, from the frames that have it."""
    n_bands = len(bands) - 1
    usual = np.repeat(USUAL[:n_bands], [band.stop - band.start for band in bands[:-1]])
    assumed = (
        USUAL[:n_bands]
        / usual[bands[-1].start - bands[0].start :][: bands[-1].stop - bands[-1].start].mean()
    )
    if len(strong) < 4:
        return assumed
    # Along the filter that sees each frame's muscle best, against the brain's low bands.
    white = roots(rest[1] + rest[2])[0]
    covs = gram(white @ strong[..., bands[-1]])
    filters = covs.sum(axis=2, keepdims=True) + np.diagonal(covs, axis1=1, axis2=2)[..., None]
    filters = (white @ np.linalg.eigh(covs)[1][..., -1:])[..., 0]
    courses = np.einsum("fc,fck->fk", filters, strong)
    excess = np.array(
        [
            np.mean(courses[:, band] ** 2, axis=1) - np.einsum("fc,cd,fd->f", filters, cov, filters)
            for band, cov in zip(bands, rest)
        ]
    )
    shape = np.maximum(np.median(excess[:-1] / np.abs(excess[-1]), axis=1), 1e-4) * 1.25
    middle = min(4, n_bands - 1)
    return np.minimum(shape, MOST[:n_bands] * shape[middle])


class Stage:
    """Finds and estimates muscle in levelled, padded blocks."""

    def __init__(self, learned: Learned, basis: np.ndarray, sfreq: float) -> None:
        self._learned, self._basis, self._sfreq = learned, basis, sfreq
        self._frames = Frames(sfreq, HOP_CELLS)
        self._bands, self._high = _bands(self._frames), self._frames.band(*learned.high_band)
        self._white, self._colour = roots(learned.rest[-1])
        self._roots = [roots(cov)[1] for cov in learned.rest[:GUARDED]]
        self._prior = np.linalg.inv(learned.rest[2])

    def __call__(self, data: np.ndarray, artifact: np.ndarray) -> np.ndarray:
        """Add the muscle to ``artifact``; return the mask (n_channels, n_cells) of where it is."""
        frames, learned = self._frames, self._learned
        power = _high_power(data, learned.high_band, self._sfreq, frames.cell)
        power /= learned.threshold[:, None]
        core = _sustained(power > 1)
        marks = np.zeros(power.shape, bool)
        if not core.any():
            return marks
        loud = _sustained(power > EDGE_SHARE) & widen(core.any(axis=0), 2 * HOP_CELLS)
        # A frame is on if its middle half is loud.
        middles = loud[:, HOP_CELLS // 2 : -HOP_CELLS // 2]
        channels = middles.reshape(len(data), -1, HOP_CELLS).any(axis=2).T
        which = np.flatnonzero(channels.any(axis=1))
        coefs = frames.forward(data, which)
        ratios = _bin_power(coefs[..., self._high]) / learned.rest_bins
        channels = channels[which] & ((ratios > BROAD).mean(axis=2) > 0.5)
        on = channels.any(axis=1)
        if not on.any():
            return marks
        which, channels = which[on], channels[on]
        estimate = self._estimate(which, self._basis.T @ coefs[on])
        frames.add_back(artifact, which, self._basis @ estimate)
        hops = np.zeros((len(data), frames.count(data) + 1), bool)
        hops[:, which] = channels.T
        hops[:, which + 1] |= channels.T
        return np.repeat(hops, HOP_CELLS, axis=1)

    def _muscle_covariance(self, which: np.ndarray, coefs: np.ndarray) -> np.ndarray:
        """Return each frame's covariance in the high band, less the rest."""
        high = self._white @ coefs[..., self._high]
        covs = gram(high) / high.shape[2]
        sizes = np.trace(covs, axis1=1, axis2=2)[:, None, None]
        around = covs / np.sqrt(sizes)
        summed = around.copy()
        for shift in range(1, NEIGHBOURS + 1):
            near = (which[shift:] - which[:-shift] <= NEIGHBOURS)[:, None, None]
            summed[shift:] += near * around[:-shift]
            summed[:-shift] += near * around[shift:]
        summed *= sizes / np.trace(summed, axis1=1, axis2=2)[:, None, None]
        ratios, directions = np.linalg.eigh(OWN * covs + (1 - OWN) * summed)
        return gram(self._colour @ directions * np.sqrt(np.maximum(ratios - NOISE, 0))[:, None])

    def _estimate(self, which: np.ndarray, coefs: np.ndarray) -> np.ndarray:
        """Return the Wiener estimate of the muscle, blind to what surprises the model."""
        muscle = self._muscle_covariance(which, coefs)
        shape, rest = self._learned.shape, self._learned.rest
        inverses = [np.linalg.inv(share * muscle + cov) for share, cov in zip(shape, rest)]
        solved = np.zeros_like(coefs)
        for band, inverse in zip(self._bands, inverses):
            solved[..., band] = inverse @ coefs[..., band]
        for _ in range(EVENTS):
            self._spare_event(coefs, solved, inverses)
        for band, share in zip(self._bands, shape):
            solved[..., band] *= share
        return muscle @ solved

    def _spare_event(self, coefs, solved, inverses):
        bands = self._bands[:GUARDED]
        brain = np.concatenate(
            [root @ solved[..., band] for root, band in zip(self._roots, bands)], axis=2
        )
        course = leading_course(brain)
        direction = np.einsum("fck,fk->fc", brain, course)
        size = energy(direction)
        chance = (np.sqrt(brain.shape[1]) + np.sqrt(brain.shape[2])) ** 2
        on = np.flatnonzero(size > SURPRISE * chance)
        if not len(on):
            return
        field = (direction[on] @ self._roots[2])[..., None]
        for _ in range(REFINE):
            total, right = 0, 0
            for band, inverse in zip(bands, inverses):
                filt = inverse[on] @ field
                precision = (filt * field).sum(axis=1, keepdims=True)
                own = field.swapaxes(1, 2) @ solved[on, :, band] / precision
                power = (own**2).mean(axis=2, keepdims=True) * precision
                gain = power**2 / (power**2 + BANDN**2)
                own = own * gain
                total = total + inverse[on] * (own**2).sum(axis=2, keepdims=True)
                right = right + solved[on, :, band] @ own.swapaxes(1, 2)
            size_ = (field * (self._prior @ field)).sum(axis=1, keepdims=True)
            field = np.linalg.solve(total + self._prior * FPRIOR / size_, right)
        for band, inverse in zip(self._bands[: GUARDED + 1], inverses):
            filt = inverse[on] @ field
            precision = (filt * field).sum(axis=1, keepdims=True)
            own = field.swapaxes(1, 2) @ solved[on, :, band] / precision
            power = (own**2).mean(axis=2, keepdims=True) * precision
            solved[on, :, band] -= filt * own * power**2 / (power**2 + BANDN**2)
