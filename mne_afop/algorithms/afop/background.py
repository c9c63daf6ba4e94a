"""What a recording looks like at rest, learned from pieces of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..bandwidth import low_pass_edge, segment_spectra
from ..linalg import ridged, whitener
from .filter_bank import Band, FilterBank, width
from .time_frequency import SLOW, THETA, Signals, stride

FAST = (Band(32.0, 46.0), Band(64.0, 95.0))  # above beta rhythms, and clear of the mains
LOWEST_TOP = 24.0  # Hz: data that end lower hold nothing to tell muscle from beta rhythms by
QUIET_SHARE = 0.55  # of the time counts as rest, so artifacts may fill the other 45%
RANKING_TICKS = 9  # half a second: rest is a stretch, not a zero crossing
RIDGE = 0.002  # of a typical channel's variance: empty directions must not look precious
MIN_RIDGE = 1e-9  # of the power of all bands, for a band that a filter has emptied
TONIC = 0.05  # of the theta density: a steady fast level above it is muscle, not background


def muscle_bands(top: float) -> list[Band]:
    """Return where muscle can be told from brain signal, in data that end at ``top`` hertz."""
    if top < LOWEST_TOP:
        return []
    first = Band(min(FAST[0].low, 0.7 * top), min(FAST[0].high, top))
    second = Band(FAST[1].low, min(FAST[1].high, top))
    return [first, second] if second.width > 5 else [first]


class Excerpt:
    """Pieces of a recording, cut into bands, from which covariances over any ticks are taken.

    Muscle is looked for in the bands ``fast``, by default those that the pieces' low-pass leaves.

    Attributes
    ----------
    slow, fast_density : ndarray, shape (n, n_ticks)
        As in ``Signals``, with the pieces end to end.
    """

    def __init__(
        self, pieces: list[np.ndarray], sfreq: float, fast: list[Band] | None = None
    ) -> None:
        if fast is None:
            fast = muscle_bands(low_pass_edge(*segment_spectra(pieces, sfreq)))
        bank = FilterBank(sfreq)
        self.bands, self.fast_bands, self._sfreq = bank.bands, fast, sfreq
        groups = [(band,) for band in bank.bands] + ([tuple(fast)] if fast else [])
        parts: dict[tuple[Band, ...], list] = {group: [] for group in groups}
        slow, density, n_ticks = [], [], 0
        for piece in pieces:
            signals = Signals(bank, piece, fast)
            ticks = n_ticks + np.arange(piece.shape[1]) // signals.tick
            for i, group in enumerate(groups):
                signal = signals.within(group[0]) if i < len(bank.bands) else signals.fast
                every = stride(group[-1], sfreq)
                parts[group].append((signal[:, ::every].copy(), ticks[::every]))
            slow.append(signals.slow)
            density.append(signals.fast_density() if fast else np.zeros_like(signals.slow))
            n_ticks, self._tick = ticks[-1] + 1, signals.tick
        self.slow, self.fast_density = np.hstack(slow), np.hstack(density)
        self._samples = {key: [np.hstack(x) for x in zip(*parts.pop(key))] for key in groups}
        self._samples[SLOW,] = [self.slow, np.arange(n_ticks)]
        self._floor = MIN_RIDGE * sum(np.mean(x**2) for x, _ in self._samples.values())

    def density(self, mask: np.ndarray, *bands: Band) -> np.ndarray:
        """Return the covariance per hertz (n, n) in some bands, over a mask of ticks."""
        signal, ticks = self._samples[bands]
        kept = signal[:, mask[ticks]] if mask[ticks].any() else signal
        return kept @ kept.T / (kept.shape[1] * width(bands))

    def sound_density(self, mask: np.ndarray, *bands: Band) -> np.ndarray:
        """Return :meth:`density` with a ridge, which grows where there is little to learn from."""
        cov = self.density(mask, *bands)
        freedom = 2 * width(bands) * mask.sum() * self._tick / self._sfreq
        share = RIDGE + 0.25 * len(cov) / (len(cov) + freedom)
        return ridged(cov, share) + self._floor * np.eye(len(cov))

    def quiet(self) -> tuple[np.ndarray, np.ndarray]:
        """Return masks (n_ticks,) of the quietest stretches in the slow and in the fast bands."""

        def lowest(score: np.ndarray) -> np.ndarray:
            score = ndimage.uniform_filter1d(score, RANKING_TICKS)
            return score <= np.quantile(score, QUIET_SHARE, method="lower") * (1 + 1e-9)

        slow = lowest((self.slow**2).sum(axis=0))
        for _ in range(3):
            weighted = np.linalg.solve(self.sound_density(slow, SLOW), self.slow)
            slow = lowest((self.slow * weighted).sum(axis=0))
        usual = np.median(self.fast_density, axis=1, keepdims=True) + self._floor
        return slow, lowest((self.fast_density / usual).sum(axis=0))


@dataclass(frozen=True)
class Background:
    """Covariances per hertz at rest, all positive definite.

    Attributes
    ----------
    bands : ndarray, shape (n_bands, n, n)
        In each band of the bank.
    slow, fast : ndarray, shape (n, n)
        Where slow artifacts and muscle are looked for.
    fast_edges : ndarray, shape (n_fast_bands, 2)
        The fast bands in hertz. There are none if the data were low-passed too far.
    """

    bands: np.ndarray
    slow: np.ndarray
    fast: np.ndarray
    fast_edges: np.ndarray

    @property
    def fast_bands(self) -> list[Band]:
        """Where muscle is looked for."""
        return [Band(*edges) for edges in self.fast_edges.tolist()]

    @property
    def theta(self) -> np.ndarray:
        """The covariance per hertz (n, n) of DAFOP's reference band."""
        return self.bands[1]

    @cached_property
    def whitener(self) -> np.ndarray:
        """The matrix (n, n) that gives the slow band unit variance at rest."""
        return whitener(self.slow * SLOW.width)

    def alike(self, first: np.ndarray, second: np.ndarray, cosine: float) -> np.ndarray:
        """Return which pairs of topographies (n, j) and (..., n, k) are close, once whitened."""
        first, second = self.whitener @ first, self.whitener @ second
        lengths = np.linalg.norm(first, axis=0)[:, None] * np.linalg.norm(
            second, axis=-2, keepdims=True
        )
        return np.abs(first.T @ second) > cosine * lengths


def learn_background(excerpt: Excerpt, slow: np.ndarray, fast: np.ndarray) -> Background:
    """Return the background, given masks of the ticks that are free of slow and fast artifacts."""
    bands = [
        excerpt.sound_density(slow if band.high <= SLOW.high else fast, band)
        for band in excerpt.bands
    ]
    relaxed = bands[-1]
    if excerpt.fast_bands:
        # A muscle that never relaxes is in the quietest stretches too; its flat spectrum shows it.
        levels, directions = np.linalg.eigh(excerpt.sound_density(fast, *excerpt.fast_bands))
        theta = bands[excerpt.bands.index(THETA)]
        brain = np.einsum("ij,ik,kj->j", directions, theta, directions)
        ceiling = TONIC * np.maximum(brain, np.median(np.diag(theta)))
        ceiling = np.maximum(ceiling, np.quantile(levels, 0.25))  # sensor noise is flat too
        relaxed = directions * np.minimum(levels, ceiling) @ directions.T
    edges = np.reshape(excerpt.fast_bands, (-1, 2))
    return Background(np.array(bands), excerpt.sound_density(slow, SLOW), relaxed, edges)
