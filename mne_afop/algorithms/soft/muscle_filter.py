"""Take muscle out by DAFOP with soft weights.

DAFOP drops some components and keeps the others. Here each loses the share of each frequency that
is muscle, by a Wiener gain. Its high band says how much muscle it has in a frame.
"""

import numpy as np

from .grid import SINGLE, TILE, TINY, energy, like, ramp, windows
from .muscle import FRAMES, HOP, Activity, Bands
from .muscle_components import Components, Rest, Splitter
from .repair import Repair, Stretches

WHOLE, GROUP = 32, 22  # channels that are filtered as one, or else in each group: the cost is cubic
# Scalp muscle's density by frequency in hertz. It is generous below 30 Hz, where muscles differ.
SPECTRUM = {4: 0, 8: 0.1, 12: 0.36, 16: 0.75, 20: 1.1, 24: 1.4, 28: 1.55, 32: 1.15, 36: 1.2,
            50: 1.05, 70: 0.75, 100: 0.35, 200: 0.1}  # fmt: skip
SPLIT = 64  # tiles that are split into components at once
BATCH = 200_000  # samples that are filtered at once, so that they stay in the cache
NOISE = 0.7  # share of a component's calm high band that is taken off its muscle
GUARDED = 34.0  # Hz: up to here the brain has spikes and rhythms
EVENT = (1.5, 2.4)  # energy in one field against chance's largest, from which it is a brain event
MAYBE = 0.7  # of chance's energy: a frame with less has no such event
LATITUDE = 12.0  # times the power that the calm components suggest, that it may have in others


class MuscleFilter:
    """Estimates the muscle in the frames that the judgement has opened."""

    def __init__(self, rest: Rest, bands: Bands) -> None:
        self._rest, self._bands = rest, bands
        # Dealt out by size, so that each group covers the head, whatever the order of the channels.
        ranked = np.argsort(np.diag(rest.covs[0]))
        count = 1 if len(ranked) <= WHOLE else -(-len(ranked) // GROUP)
        self._groups = [np.sort(ranked[first::count]) for first in range(count)]
        freqs, bins = bands.freqs[bands.first :], [part - bands.first for part in bands.bins[1:]]
        spectrum = np.interp(freqs, list(SPECTRUM), list(SPECTRUM.values()))
        self._spectrum = (spectrum / spectrum[bins[-1]].mean()).astype(SINGLE)[:, None]
        self._by_band = np.array([self._spectrum[part].mean() for part in bins])
        # Each bin's density over that spectrum, from the four bands: the brain's, lasting muscle's.
        self._tilts, self._shapes = np.zeros((2, len(freqs), 4), SINGLE)
        tilts = np.split(rest.tilt, [columns.start // 2 for columns in bands.columns[1:]])[1:]
        for band, (part, tilt) in enumerate(zip(bins, tilts)):
            self._tilts[part[0] :] = self._shapes[part[0] :] = 0
            self._tilts[part[0] :, band] = np.interp(np.arange(part[0], len(freqs)), part, tilt)
            self._shapes[part[0] :, band] = 1 / self._by_band[band]
        self._tilts /= self._spectrum
        self._high = slice(bins[-1][0], bins[-1][-1] + 1)
        self._guarded = slice(np.searchsorted(freqs, GUARDED))

    def __call__(
        self,
        data: np.ndarray,
        coefs: np.ndarray,
        high: np.ndarray,
        activity: Activity,
        wanted: slice,
    ) -> Repair | None:
        """Return the muscle in some cells of a padded block, given its frames and their density."""
        hop, gates = self._bands.hop, like(activity.gate, data).reshape(-1, FRAMES)
        opened = gates.max(axis=1) > 0
        opened[: max(wanted.start - HOP, 0) // TILE] = False
        opened[(wanted.stop + HOP) // TILE + 1 :] = False
        if not len(tiles := np.flatnonzero(opened)):
            return None
        splitter = Splitter(self._rest, self._bands, self._by_band, coefs, high, activity)
        where = Stretches(opened.repeat(TILE), HOP // 2)
        signal = np.zeros((len(data), (len(where.cells) // HOP + 1) * hop), data.dtype)
        places = np.searchsorted(where.cells, tiles * TILE) // HOP
        hops = signal.reshape(len(data), -1, hop)
        for rows in self._groups:
            for some in _batches(len(tiles), SPLIT):
                split = splitter(rows, tiles[some])
                size = BATCH // (len(rows) * FRAMES * hop) + 1
                for part in _batches(len(split.filters), size):
                    batch, at = tiles[some][part], places[some][part, None]
                    own = split.of(part)
                    waves = self._estimate(_tiles(data, rows, batch, hop), own, gates[batch])
                    windows(signal, (FRAMES - 1) * hop)[rows, (at + 1) * hop] = waves[..., hop:-hop]
                    hops[rows, at] += waves[..., :hop]
                    hops[rows, at + FRAMES] += waves[..., -hop:]
        return Repair(where, signal[:, hop // 2 : -hop // 2])

    def _estimate(self, tiles: np.ndarray, split: Components, gates: np.ndarray) -> np.ndarray:
        """Return the muscle (n_tiles, n, (FRAMES + 1) * hop) of what :func:`_tiles` gives."""
        count, n = tiles.shape[:2]
        spectra = self._bands.spectra((split.filters @ tiles).reshape(count * n, -1))
        usual, lasting = split.usual.reshape(4, -1), split.lasting.reshape(4, -1)
        high = spectra[:, :, self._high]
        now = np.einsum("fpbm,fpbm->fm", high, high) / (2 * high.shape[2])
        now = (now[:-2] + 2 * now[1:-1] + now[2:])[:, None] / 4
        muscle = np.maximum(now - NOISE * usual[-1], 0)
        if lasting.any():
            muscle = muscle + np.minimum(now / usual[-1], 1) * (self._shapes @ lasting)
        brain = self._tilts @ (usual - lasting) + TINY
        total, sources, guarded = muscle + brain, spectra[1:-1], self._guarded
        _spare(
            sources.reshape(FRAMES, 2, -1, count, n)[:, :, guarded],
            (total[:, guarded] * self._spectrum[guarded]).reshape(FRAMES, -1, count, n),
            (brain[guarded] * self._spectrum[guarded]).reshape(-1, count, n),
        )
        sources *= np.divide(muscle * gates.T.repeat(n, axis=1)[:, None], total, total)[:, None]
        spectra[0] = spectra[-1] = 0  # they belong to the tiles on either side
        return split.patterns @ self._bands.waves(spectra).reshape(count, n, -1)


def _batches(count: int, most: int) -> list[slice]:
    """Return the fewest slices of at most some size, and about one size, that cover a count."""
    size = -(-count // -(-count // most))
    return [slice(at, at + size) for at in range(0, count, size)]


def _tiles(data: np.ndarray, rows: np.ndarray, tiles: np.ndarray, hop: int) -> np.ndarray:
    """Return the samples (n_tiles, n_rows, n) of some tiles' frames, and of one on either side."""
    seen, starts = windows(data, (FRAMES + 3) * hop + 1), tiles * FRAMES * hop - 3 * hop // 2 - 1
    inside = starts.clip(0, seen.shape[1] - 1)
    taken = seen[rows, inside[:, None]]
    for index in np.flatnonzero(starts != inside):  # what wraps around falls in the padding
        taken[index] = np.roll(taken[index], inside[index] - starts[index], axis=1)
    return taken


def _spare(sources: np.ndarray, noise: np.ndarray, brain: np.ndarray) -> None:
    """Take each frame's brain event, if it has one, out of sources.

    A spike shows in the calm components. Its course there finds it under the muscle in the others.
    The shape is (n_frames, 2, n_bins, n_tiles, n), less axis 1 for the density of muscle and brain
    together, and less axis 0 too for the brain's.
    """
    count, n = 2 * sources.shape[2], sources.shape[4]
    chance = (np.sqrt(n) + np.sqrt(count)) ** 2
    sizes = (np.einsum("fpbti,fpbti->fbti", sources, sources) / noise).sum(axis=1).sum(axis=2)
    frame, tile = np.nonzero(sizes > n * count * MAYBE + chance)
    if not len(frame):
        return
    given, noise = sources[frame, :, :, tile], noise[frame, :, tile][:, None]
    seen = (given / np.sqrt(noise)).reshape(-1, count, n)
    course = seen[np.arange(len(seen)), :, np.einsum("fki,fki->fi", seen, seen).argmax(axis=1)]
    for _ in range(2):
        course = np.matvec(seen, np.vecmat(course, seen))
        course /= np.sqrt(energy(course))[:, None] + TINY
    size = energy(np.vecmat(course, seen))
    real = size > EVENT[0] * chance
    if not real.any():
        return
    frame, tile, course, size, given, noise = (
        part[real] for part in (frame, tile, course, size, given, noise)
    )
    weight = like(ramp(size / chance, EVENT), size)
    calm = brain[:, tile].swapaxes(0, 1)
    course = course.reshape(len(tile), 2, -1) * np.sqrt(calm.mean(axis=2))[:, None]
    precision, best = (np.vecmat((course**2).sum(axis=1), 1 / part) for part in (noise[:, 0], calm))
    expected = (
        LATITUDE * size[:, None] / ((precision / best).sum(axis=1, keepdims=True) + 0.1) / best
    )
    field = np.einsum("fpbi,fpb->fi", given / noise, course) / (precision + 1 / (expected + TINY))
    sources[frame, :, :, tile] = (
        given - course[..., None] * (weight[:, None] * field)[:, None, None]
    )
