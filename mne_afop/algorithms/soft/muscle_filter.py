"""Take muscle out by DAFOP with soft weights.

In each tile, the covariance of the high band against the brain's gives components that range from
pure muscle to pure brain (Boudet et al. 2012, section 3.5). DAFOP drops some and keeps the others.
Here each loses the share of each frequency that is muscle, by a Wiener gain. Its high band says how
much muscle it has in a frame, and the calm frames nearby say how much brain.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..linalg import ridged
from . import judgement
from .background import AROUND, RIDGE
from .grid import SINGLE, TILE, TINY, energy, like, pooled, smoothed
from .muscle import FRAMES, HOP, Activity, Bands
from .repair import Repair, Stretches

WHOLE, GROUP = 32, 22  # channels that are filtered as one, or else in each group: the cost is cubic
# Scalp muscle's density by frequency in hertz. It is generous below 30 Hz, where muscles differ.
SPECTRUM = {4: 0, 8: 0.1, 12: 0.36, 16: 0.75, 20: 1.1, 24: 1.4, 28: 1.55, 32: 1.15, 36: 1.2,
            50: 1.05, 70: 0.75, 100: 0.35, 200: 0.1}  # fmt: skip
BATCH = 400_000  # values of frames that are filtered at once, so that they stay in the cache
MIX = np.array([0.25, 1.0, 2.0, 0.0])  # of the bands from 6 Hz up: where the two are told apart
CLOSE = np.array([0, 0.3, 1, 0.3, 0])  # weights of the tiles around one, for its muscle
PRIOR_TILES = 3.0  # what the fitted background is worth beside the local one
NOISE = 0.7  # share of a component's calm high band that is taken off its muscle
# The most that the brain has in each band against 6-14 Hz, where muscle never rests to show it.
FALL = np.array([1.0, 0.18, 0.08, 0.022])
ROOM = 1.5  # times the fall in the calmest quarter of the components, that the others may have
DEEPEST = 3.0  # times SPECTRUM: the most that such a muscle has at 14-30 Hz
GUARDED = (6.0, 34.0)  # Hz: where the brain has spikes and rhythms
EVENT = (1.5, 2.4)  # energy in one field against chance's largest, from which it is a brain event
MAYBE = 0.7  # of chance's energy: a frame with less has no such event
LATITUDE = 12.0  # times the power that the calm components suggest, that it may have in others


class Rest(NamedTuple):
    """The calm frames of the fitted recording."""

    edge: float  # Hz: where its spectrum ends
    level: float  # power of a typical channel at 4-20 Hz
    calm: float  # mean weight of its frames
    covs: np.ndarray  # (4, n_channels, n_channels): the bands from 6 Hz up
    tilt: np.ndarray  # (n_columns / 2,): each bin against its band


def learn(coefs: np.ndarray, activity: Activity, bands: Bands, edge: float) -> Rest:
    """Return the background of frames (n_channels, n_frames, n_columns)."""
    weights = activity.calm / np.maximum(activity.eeg / (3 * np.median(activity.eeg) + TINY), 1)
    weighted = coefs * like(np.sqrt(weights / weights.sum()), coefs)[:, None]
    parts = [weighted[..., columns].reshape(len(coefs), -1) for columns in bands.columns[1:]]
    covs = np.array(
        [part @ part.T / (2 * len(bins)) for part, bins in zip(parts, bands.bins[1:])], float
    )
    bins = pooled(np.einsum("cfk,cfk->ck", weighted, weighted), 2) + TINY
    split = np.split(bins, [columns.start // 2 for columns in bands.columns[1:]], axis=1)
    tilt = np.hstack([np.median(part / part.mean(axis=1, keepdims=True), axis=0) for part in split])
    return Rest(edge, float(np.median(activity.eeg)) + TINY, float(weights.mean()), covs, tilt)


class MuscleFilter:
    """Estimates the muscle in the frames that the judgement has opened."""

    def __init__(self, rest: Rest, bands: Bands) -> None:
        self._rest, self._bands = rest, bands
        # Dealt out by size, so that each group covers the head, whatever the order of the channels.
        ranked = np.argsort(np.diag(rest.covs[0]))
        count = 1 if len(ranked) <= WHOLE else -(-len(ranked) // GROUP)
        self._groups = [np.sort(ranked[first::count]) for first in range(count)]
        freqs, high = bands.freqs, bands.bins[-1]
        spectrum = np.interp(freqs, list(SPECTRUM), list(SPECTRUM.values())) * (freqs >= GUARDED[0])
        self._spectrum = (spectrum / spectrum[high].mean()).astype(SINGLE)
        self._by_band = np.array([self._spectrum[bins].mean() for bins in bands.bins[1:]])
        # Each bin's density in terms of the four bands: the brain's, and that of lasting muscle.
        self._tilts, self._shapes = np.zeros((2, 4, len(freqs)), SINGLE)
        tilts = np.split(rest.tilt, [columns.start // 2 for columns in bands.columns[1:]])[1:]
        for band, (bins, tilt) in enumerate(zip(bands.bins[1:], tilts)):
            self._tilts[:, bins[0] :] = self._shapes[:, bins[0] :] = 0
            self._tilts[band, bins[0] :] = np.interp(np.arange(bins[0], len(freqs)), bins, tilt)
            self._shapes[band, bins[0] :] = self._spectrum[bins[0] :] / self._by_band[band]
        self._guarded = slice(*np.searchsorted(freqs, GUARDED))

    def __call__(self, data: np.ndarray, coefs: np.ndarray, activity: Activity) -> Repair | None:
        """Return the muscle of a padded block, given its frames."""
        bands, hop = self._bands, self._bands.hop
        tiles = np.flatnonzero(activity.gate.reshape(-1, FRAMES).any(axis=1))
        if not len(tiles):
            return None
        where = Stretches(np.repeat(activity.gate > 0, HOP), HOP // 2)
        signal = np.zeros((len(data), len(where.cells) // HOP + 1, hop), data.dtype)
        for rows in self._groups:
            own, windows = coefs[rows], sliding_window_view(data[rows], 2 * hop + 1, axis=1)
            loudness = smoothed(energy(own[..., bands.columns[-1]]).sum(axis=0), 2) + TINY
            count = min(-(-len(tiles) * len(rows) * TILE * hop // BATCH), len(tiles))
            for batch in np.array_split(tiles, count):
                frames = batch[:, None] * FRAMES + np.arange(FRAMES)
                # The frames at the very ends lie in the padding, and may be moved.
                starts = (frames * hop - hop // 2 - 1).clip(0, windows.shape[1] - 1)
                spectra = bands.spectra(windows[np.arange(len(rows))[:, None], starts[:, None]])
                covs = self._covariances(own, rows, batch, activity, loudness)
                waves = bands.waves(self._estimate(spectra, own, covs, batch, activity))
                waves, frames = waves.swapaxes(0, 1).reshape(len(rows), -1, 2 * hop), frames.ravel()
                places = np.searchsorted(where.cells, frames * HOP) // HOP
                _overlap_add(signal, rows, waves, places, activity.gate[frames] > 0)
        return Repair(where, signal.reshape(len(data), -1)[:, hop // 2 : -hop // 2])

    def _covariances(
        self,
        coefs: np.ndarray,
        rows: np.ndarray,
        tiles: np.ndarray,
        activity: Activity,
        loudness: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each tile's calm covariance by band (4, n_tiles, n, n), and that of its muscle."""
        columns, n_tiles = self._bands.columns[1:], len(activity.gate) // FRAMES
        reach = np.arange(len(AROUND)) - len(AROUND) // 2
        needed = np.unique((tiles[:, None] + reach).clip(0, n_tiles - 1))
        # Frames last, so that a band's columns and a tile's frames lie in one row.
        by_tile = (
            coefs.reshape(len(coefs), n_tiles, FRAMES, -1).transpose(1, 0, 3, 2)[needed].copy()
        )

        def nearby(part: slice, weights: np.ndarray, window: np.ndarray) -> np.ndarray:
            taken = (
                by_tile[:, :, part]
                * like(np.sqrt(weights), coefs).reshape(n_tiles, 1, 1, FRAMES)[needed]
            )
            taken = taken.reshape(*taken.shape[:2], -1)
            grams = (taken @ taken.mT).reshape(len(needed), -1)
            shares = np.interp(
                needed - tiles[:, None], reach, window / (part.stop - part.start), 0, 0
            )
            return (like(shares, coefs) @ grams).reshape(len(tiles), len(rows), -1)

        prior = PRIOR_TILES * FRAMES * self._rest.calm
        total = FRAMES * _nearby(pooled(activity.calm, FRAMES))[tiles, None, None] + prior
        fitted = like(prior * self._rest.covs[:, rows[:, None], rows], coefs)
        calm = np.array(
            [nearby(part, activity.calm, AROUND) + cov for part, cov in zip(columns, fitted)]
        )
        return calm / like(total, coefs), nearby(
            columns[-1], activity.gate / np.sqrt(loudness), CLOSE
        )

    def _estimate(
        self,
        spectra: np.ndarray,
        coefs: np.ndarray,
        covs: tuple[np.ndarray, np.ndarray],
        tiles: np.ndarray,
        activity: Activity,
    ) -> np.ndarray:
        """Return the muscle in spectra (n_tiles, n, FRAMES, n_bins) of one group of channels."""
        calm, tense = covs
        floor = 1e-6 * self._rest.level * np.eye(len(coefs), dtype=calm.dtype)
        root = np.linalg.cholesky(ridged(np.tensordot(like(MIX, calm), calm, 1), RIDGE) + floor)
        white = np.linalg.inv(root)
        axes = np.linalg.eigh(white @ tense @ white.mT)[1]
        filters, patterns = like(axes.mT @ white, calm), like(root @ axes, calm)
        usual = np.einsum(
            "btij,tij->tib", filters @ (like(ridged(calm, RIDGE), calm) + floor), filters
        )
        duty = _nearby(pooled(activity.gate, FRAMES)) / _nearby(
            np.ones(len(activity.gate) // FRAMES)
        )
        lasting = like(self._tension(usual, duty[tiles, None]), usual)

        frames = tiles[:, None] * FRAMES + np.arange(-1, FRAMES + 1)
        high = coefs[
            np.arange(len(coefs))[:, None],
            frames.clip(0, coefs.shape[1] - 1)[:, None],
            self._bands.columns[-1],
        ]
        high = _mixed(filters, high)
        now = energy(high) / high.shape[-1]
        now = (now[..., :-2] + 2 * now[..., 1:-1] + now[..., 2:]) / 4
        resting = usual[..., -1:]
        amounts = np.stack(
            [np.maximum(now - NOISE * resting, 0), np.minimum(now / resting, 1)], axis=-1
        )
        shapes = lasting @ self._shapes
        muscle = amounts @ np.stack([np.broadcast_to(self._spectrum, shapes.shape), shapes], axis=2)
        brain = ((usual - lasting) @ self._tilts)[:, :, None] + TINY

        sources = _mixed(filters, spectra.view(SINGLE)).view(spectra.dtype)
        _spare(*(part[..., self._guarded] for part in (sources, muscle, brain)))
        muscle /= muscle + brain
        muscle *= like(activity.gate, muscle)[frames[:, 1:-1]][:, None, :, None]
        sources *= muscle
        return _mixed(patterns, sources.view(SINGLE)).view(spectra.dtype)

    def _tension(self, usual: np.ndarray, duty: np.ndarray) -> np.ndarray:
        """Return the muscle within the components' calm densities (n_tiles, n, 4).

        A muscle that never rests is part of the calm frames. The brain's spectrum falls about alike
        in all components, so what stands above that fall is muscle.
        """
        high = usual[..., -1:]
        alpha = np.maximum(usual[..., :1] - self._by_band[0] * high, usual[..., :1] / 5)
        fall = np.minimum(ROOM * np.quantile(usual / alpha, 0.25, axis=1, keepdims=True), FALL)
        excess = np.maximum(usual - fall * alpha, 0)
        weight = judgement.weigh(
            judgement.TENSION,
            duty=duty,
            flatness=usual[..., -1] / usual[..., 1] / self._bands.excess,
        )
        expected = weight[..., None] * excess[..., -1:] * self._by_band
        return np.minimum(excess, expected * [1, DEEPEST, DEEPEST, 1])


def _overlap_add(
    out: np.ndarray, rows: np.ndarray, waves: np.ndarray, places: np.ndarray, wanted: np.ndarray
) -> None:
    """Add the wanted frames (n_rows, n, 2 * hop) to some rows of hops (n_channels, m, hop)."""
    hop, first = out.shape[2], places[wanted][0]
    total = np.zeros((len(rows), places[wanted][-1] - first + 2, hop), out.dtype)
    taken = np.flatnonzero(wanted)
    for run in np.split(taken, np.flatnonzero(np.diff(taken) + np.diff(places[taken]) > 2) + 1):
        at, part = places[run[0]] - first, waves[:, run[0] : run[-1] + 1]
        total[:, at : at + len(run)] += part[..., :hop]
        total[:, at + 1 : at + 1 + len(run)] += part[..., hop:]
    out[rows, first : first + total.shape[1]] += total


def _nearby(values: np.ndarray) -> np.ndarray:
    return ndimage.correlate1d(values, AROUND, mode="constant")


def _mixed(matrices: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return each tile's matrix times its values (n_tiles, n, n_frames, k)."""
    return (matrices @ values.reshape(*values.shape[:2], -1)).reshape(values.shape)


def _spare(sources: np.ndarray, muscle: np.ndarray, brain: np.ndarray) -> None:
    """Take each frame's brain event, if it has one, out of sources (n_tiles, n, n_frames, n_bins).

    A spike shows in the calm components. Its course there finds it under the muscle in the others.
    """
    seen = (sources / np.sqrt(muscle + brain)).swapaxes(1, 2)
    seen = np.ascontiguousarray(seen).view(SINGLE)
    chance = (np.sqrt(seen.shape[2]) + np.sqrt(seen.shape[3])) ** 2
    tile, frame = np.nonzero(
        energy(seen).sum(axis=-1) > seen.shape[2] * seen.shape[3] * MAYBE + chance
    )
    seen = seen[tile, frame]
    course = seen[np.arange(len(seen)), energy(seen).argmax(axis=1)]
    for _ in range(2):
        course = np.einsum("fik,fi->fk", seen, np.einsum("fik,fk->fi", seen, course))
        course /= np.sqrt(energy(course))[:, None] + TINY
    size = energy(np.einsum("fik,fk->fi", seen, course))
    real = size > EVENT[0] * chance
    tile, frame, course, size = tile[real], frame[real], course[real], size[real]
    weight = like(np.interp(size / chance, EVENT, (0, 1)), size)
    calm = brain[tile, :, 0].repeat(2, axis=-1)
    noise = muscle[tile, :, frame].repeat(2, axis=-1) + calm
    course = course * np.sqrt(calm.mean(axis=1))
    given = np.ascontiguousarray(sources[tile, :, frame]).view(SINGLE)
    precision, best = (np.einsum("fik,fk->fi", 1 / part, course**2) for part in (noise, calm))
    expected = (
        LATITUDE * size[:, None] / ((precision / best).sum(axis=1, keepdims=True) + 0.1) / best
    )
    field = np.einsum("fik,fk->fi", given / noise, course) / (precision + 1 / (expected + TINY))
    sources[tile, :, frame] -= ((weight[:, None] * field)[..., None] * course[:, None]).view(
        sources.dtype
    )
