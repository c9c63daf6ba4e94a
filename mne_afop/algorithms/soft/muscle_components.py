"""Split each tile into components that range from pure muscle to pure brain.

They come from the covariance of the high band against the brain's, as in DAFOP (Boudet et al. 2012,
section 3.5). The calm frames nearby say how much brain each has.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import ridge, ridged, triangular_inverse
from . import judgement
from .background import AROUND, RIDGE, summed_nearby
from .grid import TINY, like, pooled, quantile, smoothed
from .muscle import FRAMES, Activity, Bands

MIX = np.array([0.25, 1.0, 2.0, 0.0])  # of the bands from 6 Hz up: where the two are told apart
CLOSE = np.array([0, 0.3, 1, 0.3, 0])  # weights of the tiles around one, for its muscle
PRIOR_TILES = 3.0  # what the fitted background is worth beside the local one
# The most that the brain has in each band against 6-14 Hz, where muscle never rests to show it.
FALL = np.array([1.0, 0.18, 0.08, 0.022])
ROOM = 1.5  # times the fall in the calmest quarter of the components, that the others may have
DEEPEST = 3.0  # times muscle's usual spectrum: the most that such a muscle has at 14-30 Hz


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


class Components(NamedTuple):
    """The components of some tiles, in one group of n channels."""

    filters: np.ndarray  # (n_tiles, n, n)
    patterns: np.ndarray  # (n_tiles, n, n)
    usual: np.ndarray  # (4, n_tiles, n): their calm density in the bands from 6 Hz up
    lasting: np.ndarray  # (4, n_tiles, n): the muscle within that

    def of(self, tiles: slice) -> "Components":
        """Return the components of some of these tiles."""
        return Components(
            self.filters[tiles], self.patterns[tiles], self.usual[:, tiles], self.lasting[:, tiles]
        )


class Splitter:
    """Finds the components of any tiles of one block.

    ``coefs`` and ``high`` are its frames and their high band's density, as ``bands`` has them.
    ``by_band`` (4,) is muscle's usual density in each band.
    """

    def __init__(
        self,
        rest: Rest,
        bands: Bands,
        by_band: np.ndarray,
        coefs: np.ndarray,
        high: np.ndarray,
        activity: Activity,
    ) -> None:
        self._rest, self._excess, self._by_band = rest, bands.excess, by_band[:, None, None]
        self._high, self._activity = high, activity
        self._bins = coefs.view(np.complex64).reshape(len(coefs), -1, FRAMES * coefs.shape[2] // 2)
        # The order that puts all of a tile's band in one row, and the frame of each place in it.
        places = np.arange(self._bins.shape[2]).reshape(FRAMES, -1)
        parts = [places[:, part.start // 2 : part.stop // 2].ravel() for part in bands.columns[1:]]
        self._order = np.concatenate(parts)
        self._frames = (self._order // places.shape[1]).repeat(2)
        self._ends = 2 * np.cumsum([0, *map(len, parts)])
        self._prior = PRIOR_TILES * FRAMES * rest.calm
        by_frame = np.array([activity.calm, activity.gate, np.ones(len(activity.gate))])
        calm, duty, room = summed_nearby(pooled(by_frame, FRAMES).T).T
        self._total, self._duty = like(FRAMES * calm + self._prior, coefs), duty / room

    def __call__(self, rows: np.ndarray, tiles: np.ndarray) -> Components:
        """Return the components of some channels in some tiles."""
        calm, tense = self._covariances(rows, tiles)
        floor = 1e-6 * self._rest.level
        mixed = np.tensordot(like(MIX, calm), calm, 1)
        root = np.linalg.cholesky(ridged(mixed, RIDGE) + floor * np.eye(len(rows)))
        white = triangular_inverse(root)
        axes = np.linalg.eigh(white @ tense @ white.mT)[1]
        filters, patterns = like(axes.mT @ white, calm), like(root @ axes, calm)
        usual = np.einsum("btij,tij->bti", filters @ calm, filters)
        usual += np.matvec(filters**2, ridge(calm, RIDGE) + floor)
        lasting = like(self._tension(usual, self._duty[tiles, None]), usual)
        return Components(filters, patterns, usual, lasting)

    def _covariances(self, rows: np.ndarray, tiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each tile's calm covariance by band (4, n_tiles, n, n), and that of its muscle."""
        activity, ends, n = self._activity, self._ends, len(rows)
        reach = np.arange(len(AROUND)) - len(AROUND) // 2
        needed = np.unique((tiles[:, None] + reach).clip(0, len(self._total) - 1))
        values = self._bins[rows, needed[:, None]].take(self._order, axis=2).view(self._high.dtype)

        def nearby(some: np.ndarray, parts: list[np.ndarray], window: np.ndarray) -> np.ndarray:
            """Return the sums around each tile of the mean squares of parts of some tiles."""
            grams = np.empty((len(parts), len(some), n, n), values.dtype)
            for part, gram in zip(parts, grams):
                np.matmul(part, part.mT, out=gram)
            widths = np.array([part.shape[2] / FRAMES for part in parts])[:, None, None]
            shares = np.interp(some - tiles[:, None], reach, window, 0, 0) / widths
            sums = like(shares, values) @ grams.reshape(len(parts), len(some), -1)
            return sums.reshape(len(parts), len(tiles), n, n)

        def roots(weights: np.ndarray, frames: np.ndarray) -> np.ndarray:
            return like(np.sqrt(weights), values).take(frames, axis=1)[:, None]

        loudness = smoothed(self._high[rows].sum(axis=0) * float(ends[-1] - ends[-2]) / FRAMES, 2)
        weights = (activity.gate / np.sqrt(loudness + TINY)).reshape(-1, FRAMES)[needed]
        opened = np.flatnonzero(weights.max(axis=1))
        loud = values[opened, :, ends[-2] :]
        loud *= roots(weights[opened], self._frames[ends[-2] :])
        values *= roots(activity.calm.reshape(-1, FRAMES)[needed], self._frames)
        calm = nearby(needed, np.split(values, ends[1:-1], axis=2), AROUND)
        calm += like(self._prior * self._rest.covs[:, None, rows[:, None], rows], calm)
        calm /= self._total[tiles, None, None]
        return calm, nearby(needed[opened], [loud], CLOSE)[0]

    def _tension(self, usual: np.ndarray, duty: np.ndarray) -> np.ndarray:
        """Return the muscle within the components' calm densities (4, n_tiles, n).

        A muscle that never rests is part of the calm frames. The brain's spectrum falls about alike
        in all components, so what stands above that fall is muscle.
        """
        weight = judgement.weigh(
            judgement.TENSION, duty=duty, flatness=usual[-1] / usual[1] / self._excess
        )
        if not weight.any():
            return np.zeros_like(usual)
        alpha = np.maximum(usual[0] - self._by_band[0] * usual[-1], usual[0] / 5)
        fall = np.minimum(ROOM * quantile(usual / alpha, 0.25), FALL[:, None])
        excess = np.maximum(usual - fall[..., None] * alpha, 0)
        deepest = np.array([1, DEEPEST, DEEPEST, 1])[:, None, None]
        return np.minimum(excess, weight * excess[-1] * self._by_band * deepest)
