"""Blinks: one person's are so alike that their average takes out most of each, and little brain.

Blinks are found by shape and field, not against a baseline, so it does not matter how many there
are. Each is described by two sizes, at two time scales, and the recording is regressed on those.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import ndimage

from .frames import PAD_CELLS, TINY, cell_length, energy
from .level import levelled, padded_length
from .slow import INVOLVED

BEFORE, AFTER = 6, 22  # cells around a blink's peak: the amplifier's undershoot lasts a second
WIDTHS = (0.06, 0.115)  # s: scales of the two wavelets that measure a blink
SPIKE_WIDTH = 0.018  # s: the scale at which a spike is much larger than at the first of those
REACH = 5  # cells on either side of a peak that the wavelets cover
APART = 3  # cells between two blinks, at the least
SAME_FIELD = 0.72  # cosine with the person's blink, once the background is white
SAME_SHAPE = 0.8  # correlation with it over time: a step or a rhythm has less


class Blink(NamedTuple):
    """A person's blink."""

    weights: np.ndarray  # (n_channels,): the spatial filter that shows blinks
    white: np.ndarray  # (n_channels, n_channels): whitens the background at a blink's scale
    field: np.ndarray  # (n_channels,): at the peak, whitened, unit norm
    outline: np.ndarray  # (n_times,): the filtered blink around its peak, centred, unit norm
    least: float  # size of the smallest blink
    sizes: np.ndarray  # (2,): of the median blink
    waves: np.ndarray  # (2, n_channels, n_times): the blink for each unit of the two sizes

    @property
    def usual(self) -> np.ndarray:
        """The median blink, shape (n_channels, n_times)."""
        return np.tensordot(self.sizes, self.waves, 1)


@cache
def ricker(sfreq: float) -> np.ndarray:
    """Return Ricker wavelets (3, n_times), blind to offset and slope: ``WIDTHS``, then a spike."""
    reach, widths = REACH * cell_length(sfreq), np.array([*WIDTHS, SPIKE_WIDTH])[:, None]
    squared = (np.arange(-reach, reach + 1) / sfreq / widths) ** 2
    bell = np.exp(-squared / 2)
    wavelets = bell * (1 - squared * bell.sum(1, keepdims=True) / (squared * bell).sum(1)[:, None])
    return wavelets / (wavelets * bell).sum(axis=1, keepdims=True)


def around(data: np.ndarray, centres: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return the samples around some centres, shape (n_centres, ..., before + after)."""
    times = np.clip(centres[:, None] + np.arange(-before, after), 0, data.shape[-1] - 1)
    return np.moveaxis(data[..., times], -2, 0)


def tall_peaks(course: np.ndarray, least: float, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the peaks of a course at a blink's scale, and the samples around each."""
    cell, wavelet = cell_length(sfreq), ricker(sfreq)[0]
    reach = len(wavelet) // 2
    response = ndimage.correlate1d(course - course[0], wavelet, mode="nearest")
    tallest = ndimage.maximum_filter1d(response, 2 * APART * cell + 1)
    peaks = np.flatnonzero((response > least) & (response == tallest))
    peaks = peaks[(peaks >= 2 * cell) & (peaks < len(course) - 2 * cell)]
    return peaks, around(course, peaks, reach, reach + 1)


def fields_at(data: np.ndarray, centres: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the fields (n_centres, n_channels) at a blink's scale."""
    wavelet = ricker(sfreq)[0]
    return around(data, centres, len(wavelet) // 2, len(wavelet) // 2 + 1) @ wavelet


def unit(rows: np.ndarray) -> np.ndarray:
    """Return rows scaled to unit norm."""
    return rows / (np.sqrt(energy(rows))[..., None] + TINY)


def centred(outlines: np.ndarray) -> np.ndarray:
    """Return rows with zero mean and unit norm."""
    return unit(outlines - outlines.mean(axis=-1, keepdims=True))


def find(data: np.ndarray, blink: Blink, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the sample of each blink's peak, and its sizes, shape (n_blinks, 2)."""
    peaks, outlines = tall_peaks(blink.weights @ data, blink.least, sfreq)
    sizes = outlines @ ricker(sfreq).T
    alike = (
        (unit(fields_at(data, peaks, sfreq) @ blink.white) @ blink.field > SAME_FIELD)
        & (centred(outlines) @ blink.outline > SAME_SHAPE)
        & (sizes[:, 2] < 1.5 * sizes[:, 0])
    )
    return peaks[alike], np.ascontiguousarray(sizes[alike, :2])


@njit(cache=True, nogil=True)
def add(
    out: np.ndarray, peaks: np.ndarray, sizes: np.ndarray, waves: np.ndarray, cell: int
) -> None:
    """Add blinks of given sizes to ``out``."""
    for index, peak in enumerate(peaks):
        start, one, two = peak - BEFORE * cell, sizes[index, 0], sizes[index, 1]
        first, last = max(start, 0), min(start + waves.shape[2], out.shape[1])
        for row in range(len(out)):
            target = out[row, first:last]
            usual, change = waves[0, row, first - start :], waves[1, row, first - start :]
            for t in range(len(target)):
                target[t] += one * usual[t] + two * change[t]


def separate(
    data: np.ndarray, blink: Blink | None, sfreq: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split a block into its blinks and the levelled rest, both padded.

    Returns
    -------
    rest, artifact : ndarray, shape (n_channels, n_padded)
    marks : ndarray of bool, shape (n_channels, n_cells)
        Where the blinks are, on their main channels.
    """
    cell = cell_length(sfreq)
    artifact = np.zeros((len(data), padded_length(data.shape[1], cell)))
    marks = np.zeros((len(data), artifact.shape[1] // cell), bool)
    if blink:
        peaks, sizes = find(data, blink, sfreq)
        peaks += PAD_CELLS * cell
        add(artifact, peaks, sizes, blink.waves, cell)
        power = energy(blink.usual)
        changed = np.flatnonzero(blink.waves.any(axis=(0, 1))) - BEFORE * cell
        during = np.zeros(marks.shape[1], bool)
        for peak in peaks:
            during[(peak + changed[0]) // cell : (peak + changed[-1]) // cell + 1] = True
        marks[power > INVOLVED**2 * power.max()] = during
    return levelled(data, cell, artifact), artifact, marks
