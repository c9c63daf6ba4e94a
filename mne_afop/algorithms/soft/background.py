"""What the brain does around an artifact.

The fit keeps one covariance of the brain's slow signal, as a starting point. Every tile corrects it
from the ten seconds around, so the background follows the patient from waking to sleep or into a
seizure. Each instant counts alike whatever its size: a suppression does not become the norm, and
neither does a swing.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..drift import between, local_lines
from ..linalg import ridged, whitener
from .grid import (
    SLOW,
    SLOW_RATE,
    TILE,
    TINY,
    around,
    energy,
    like,
    pooled,
    power,
    smoothed,
    windows,
)

SLOPES = 2  # samples of the slope signal per cell
MEMORY = 0.75  # share of the brain's slow signal that lasts from one cell to the next
AROUND = np.array([0.5, 1, 1, 1, 0.5])  # weights of the tiles around one
QUIETEST = 0.1  # of the fitted power: anything quieter is judged as if it had this much
PRIOR_TILES = 2.0  # what the fitted background is worth beside the local one
RIDGE = 0.02  # of a typical variance: a small error in a field must not be taken for a source
MAX_SOURCES = 24  # directions of the brain that predict its share of an artifact's field
USUAL_TILES = 2  # on either side, that show what is usual
_RAMP = (np.arange(TILE * SLOW) + 0.5) / (TILE * SLOW) - 0.5
_FADES = np.array([np.maximum(-_RAMP, 0), 1 - np.abs(_RAMP), np.maximum(_RAMP, 0)])


def levelled(slow: np.ndarray) -> np.ndarray:
    """Return slow signals (n, n_times) less their drift, which is fitted over 4 s either way."""
    means = pooled(slow, SLOW_RATE // 4).T.astype(float, order="C")
    levels = like(local_lines(means, 4, 16, 0.5, True), slow)
    return slow - between(levels, SLOW_RATE, slow.shape[1])


def slopes(slow: np.ndarray) -> np.ndarray:
    """Return what is new in slow signals after a cell, so that their frequencies count alike."""
    means = pooled(slow, SLOW // SLOPES)
    means[..., SLOPES:] -= MEMORY * means[..., :-SLOPES]
    means[..., :SLOPES] *= 1 - MEMORY
    return means


def slopes_around(slow: np.ndarray, times: np.ndarray, after: int) -> np.ndarray:
    """Return the slopes (n_events, n, m) from four cells before some times to some cells after."""
    seen = around(slow, times, 5 * SLOW, after * SLOW).swapaxes(0, 1)  # as it lies in memory
    waves = seen.reshape(-1, seen.shape[2]) @ _slope_taps(seen.shape[2], seen.dtype)
    return waves.reshape(*seen.shape[:2], -1)


@lru_cache
def _slope_taps(length: int, dtype: np.dtype) -> np.ndarray:
    return slopes(np.eye(length, dtype=dtype))[:, SLOPES:].copy()


def robust_covariance(samples: np.ndarray, calm: np.ndarray | None = None) -> np.ndarray:
    """Return the covariance (n, n) of samples (n, n_times), with large events scaled down.

    This is a step of Tyler's estimator, on quarter seconds. ``calm`` weighs each sample.
    """
    calm = np.ones(samples.shape[1]) if calm is None else calm

    def weighted(signals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        sizes = smoothed(sizes, 2 * SLOPES)
        scaled = signals * like(
            np.sqrt(calm / np.maximum(sizes / (np.median(sizes) + TINY), 1)), signals
        )
        return (scaled @ scaled.T).astype(float) / calm.sum()

    # On a dense cap, channels of all sizes are enough to tell which moments are large.
    few = samples[np.argsort(energy(samples))[:: -(-len(samples) // MAX_SOURCES)]]
    white = like(whitener(ridged(weighted(few, power(few)), RIDGE)), few) @ few
    return weighted(samples, power(white))


def usual(sizes: np.ndarray, shares: tuple[float, ...] = (0.5,)) -> np.ndarray:
    """Return quantiles (n_shares, ..., n_cells) of cell values over about 4 s either way."""
    ordered = sizes.take(_usual_cells(sizes.shape[-1]), axis=-1)
    ordered.sort()
    levels = ordered.reshape(-1, *ordered.shape[-2:]).T[
        [int(s * ordered.shape[-1]) for s in shares]
    ]
    knots = levels.swapaxes(0, 1).reshape(levels.shape[1], -1)
    return between(knots, TILE, sizes.shape[-1]).reshape(len(shares), *sizes.shape)


@lru_cache(maxsize=32)
def _usual_cells(n_cells: int) -> np.ndarray:
    """Return every other cell around each edge of a tile, mirrored at the ends."""
    count, reach = n_cells // 2, USUAL_TILES * TILE // 2
    places = np.arange(-reach, count + reach) % (2 * count)
    places = 2 * np.minimum(places, 2 * count - 1 - places) + 1
    return windows(places, 2 * reach)[:: TILE // 2].copy()


class Separated(NamedTuple):
    """Slow signals, split by a ``Separator``."""

    slow: np.ndarray  # (n_channels, n_times)
    fields: np.ndarray  # (n_channels, n_fields)
    courses: np.ndarray  # (n_fields, n_times)
    others: np.ndarray  # (n_sources, n_times)
    white: np.ndarray  # (n_tiles, n_sources, n_sources): whitens the others as they are nearby
    unrest: np.ndarray  # (n_cells,): their power against the fitted background


class Separator:
    """Splits slow signals into the courses of some fields, and the brain beside them.

    This is AFOP's optimal projection (Boudet et al. 2012, eq. 4): whatever the other directions
    predict of a course is brain signal, and is taken out of it.

    Attributes
    ----------
    filters : ndarray, shape (n_fields, n_channels)
        Give the courses under the fitted background.
    others : ndarray, shape (n_sources, n_channels)
        Give the brain's largest sources beside the fields, with unit variance.
    """

    def __init__(self, cov: np.ndarray, fields: np.ndarray, basis: np.ndarray) -> None:
        self._fields = fields
        solved = np.linalg.solve(cov, fields)
        self.noise = np.linalg.inv(fields.T @ solved)
        self.filters = self.noise @ solved.T
        beside = basis @ np.linalg.qr(basis.T @ fields, mode="complete")[0][:, fields.shape[1] :]
        variances, directions = np.linalg.eigh(beside.T @ cov @ beside)
        self.others = (beside @ directions / np.sqrt(variances)).T[-MAX_SOURCES:]
        self._white = whitener(self.noise)

    def __call__(self, slow: np.ndarray) -> Separated:
        """Split slow signals (n_channels, n_times) of whole tiles."""
        courses, others = (
            (like(self.filters, slow) @ slow).astype(float),
            like(self.others, slow) @ slow,
        )
        inside, outside = slopes(courses), slopes(others)
        brain = smoothed(power(outside).astype(float) / len(outside), SLOPES) + QUIETEST
        artifact = smoothed(power(self._white @ inside) / len(inside), 2 * SLOPES)
        # While an artifact is on, the other directions would learn to predict it too.
        weighted = outside * like(1 / (brain + (artifact / 4) ** 2 / brain), outside)
        count, n_tiles = len(others), slow.shape[1] // (TILE * SLOW)

        def tiles(signals: np.ndarray) -> np.ndarray:
            return signals.reshape(len(signals), n_tiles, -1).swapaxes(0, 1)

        products = tiles(weighted) @ tiles(np.concatenate([outside, like(inside, outside)])).mT
        products = summed_nearby(products)
        prior = PRIOR_TILES * TILE * SLOPES * np.eye(count, dtype=products.dtype)
        white = whitener(products[..., :count] + prior)
        gains = (white @ products[..., count:]).mT @ white
        # Each tile's gains fade into those of the tile before and of the tile after.
        beside = (np.arange(n_tiles)[:, None] + [-1, 0, 1]).clip(0, n_tiles - 1)
        predicted = gains[beside].reshape(n_tiles, -1, count) @ tiles(others)
        predicted = predicted.reshape(n_tiles, 3, len(courses), -1)
        tiles(courses)[:] -= np.einsum("tsck,sk->tck", predicted, like(_FADES, predicted))
        return Separated(slow, self._fields, courses, others, white, pooled(brain, SLOPES))


def summed_nearby(values: np.ndarray) -> np.ndarray:
    """Return the weighted sums of the tiles around each, for values (n_tiles, ...)."""
    reach, size = len(AROUND) // 2, values[0].size
    wide = np.zeros((len(values) + 2 * reach) * size, values.dtype)
    wide[reach * size : -reach * size] = values.ravel()
    seen = windows(wide, len(AROUND) * size)[::size].reshape(len(values), len(AROUND), size)
    return (like(AROUND, values) @ seen).reshape(values.shape)
