"""The time grid that all stages share, and the filters that move signals onto it.

A block is cut into cells of a sixteenth of a second. Slow artifacts are studied at four samples a
cell, whatever the sampling rate, and the background is renewed once a tile of two seconds.
"""

from functools import lru_cache

import numpy as np
from scipy import linalg, ndimage

SINGLE = np.float32  # of all that has a row for each channel: it only ever gives the artifact
LARGEST = 1e7  # times the EEG's level: single precision has room for the square of this
TINY = 1e-20  # keeps a division by nothing finite; signals are near 1, in units of the EEG's level
CELLS = 16  # per second
SLOW = 4  # samples of the slow signal per cell
SLOW_RATE = SLOW * CELLS  # Hz, nominal
TILE = 32  # cells
PAD = 16  # cells that are mirrored on either side of a block
_FEW = 1500  # values, up to which SciPy's running maximum is the quicker
_CACHED = 50_000  # values that are copied at little cost, since they stay in the cache
_DIRECT = 8000  # products, up to which SciPy's filter is the quicker
_ROWS = 256  # windows in one matrix product, so that they stay in the cache
_BAND = 16  # outputs of a filter that one matrix product gives
_HOP, _REACH = 4, 2  # cells that the resampler handles at once, and sees on either side


def cell_length(sfreq: float) -> int:
    """Return the number of samples in a cell."""
    return round(sfreq / CELLS)


def padded(block: np.ndarray, cell: int, level: float) -> np.ndarray:
    """Return a block (n, n_times) less its offset, over ``level``, mirrored to whole tiles."""
    n_times, pad = block.shape[1], PAD * cell
    out = np.empty((len(block), -(-(n_times + 2 * pad) // (TILE * cell)) * TILE * cell), SINGLE)
    count = _CACHED // n_times + 1
    for at in range(0, len(block), count):
        scaled = block[at : at + count] - block[at : at + count, :1]
        scaled *= 1 / level
        if max(scaled.max(), -scaled.min()) > LARGEST:
            scaled = scaled.clip(-LARGEST, LARGEST)
        out[at : at + count, pad : pad + n_times] = scaled
    mirror(out, pad, n_times)
    return out


def mirror(data: np.ndarray, pad: int, n_times: int) -> None:
    """Fill what lies around ``n_times`` samples, which start at ``pad``, with their reflection."""
    stop, after = pad + n_times, data.shape[1] - pad - n_times
    if n_times >= max(pad, after):
        data[:, :pad] = data[:, pad : 2 * pad][:, ::-1]
        data[:, stop:] = data[:, stop - after : stop][:, ::-1]
    else:
        data[:] = np.pad(data[:, pad:stop], ((0, 0), (pad, after)), "symmetric")


def like(matrix: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Return a matrix in the precision of some data, so that their product keeps it."""
    return matrix.astype(data.dtype, copy=False)


def windows(values: np.ndarray, length: int) -> np.ndarray:
    """Return a view (..., n_starts, length) of all stretches of C-ordered values."""
    shape = (*values.shape[:-1], values.shape[-1] - length + 1, length)
    return np.ndarray(shape, values.dtype, values, 0, (*values.strides, values.itemsize))


def extended(values: np.ndarray, reach: int) -> np.ndarray:
    """Return values with the first and the last repeated ``reach`` times, along the last axis."""
    wide = np.empty((*values.shape[:-1], values.shape[-1] + 2 * reach), values.dtype)
    wide[..., :reach], wide[..., wide.shape[-1] - reach :] = values[..., :1], values[..., -1:]
    wide[..., reach : wide.shape[-1] - reach] = values
    return wide


def hop_products(data: np.ndarray, hop: int, matrix: np.ndarray) -> np.ndarray:
    """Return the samples centred on each hop times a matrix (length, m), as (n, n_hops, m).

    This is any bank of short filters with its decimation, at the speed of a matrix product. The
    data hold whole hops, and their first and last sample stand in for those beyond the ends.
    """
    matrix, (length, width) = like(matrix, data), matrix.shape
    if data.size * length < _CACHED * hop:
        seen = windows(extended(data, (length - hop) // 2), length)[:, ::hop]
        return (seen.copy().reshape(-1, length) @ matrix).reshape(*seen.shape[:2], width)
    data, (first, last, ends, taken) = np.ascontiguousarray(data), _ends(data.shape[1], hop, length)
    out = np.empty((len(data), data.shape[1] // hop, width), data.dtype)
    # The rows are filtered end to end, and their ends are put right afterwards.
    phases = -(-length // hop)  # BLAS wants windows that do not overlap
    flat, stop = out.reshape(-1, width), (len(data) - 1) * out.shape[1] + last
    while first < last and (rows := -(-(stop - first) // phases)) > 0:
        batches, rows = max(rows // _ROWS, 1), min(rows, _ROWS)
        count = batches * rows * phases
        seen = np.ndarray(
            (batches, phases, rows, length),
            data.dtype,
            data,
            (first * hop - (length - hop) // 2) * data.itemsize,
            [step * data.itemsize for step in (rows * phases * hop, hop, phases * hop, 1)],
        )
        into = flat[first : first + count].reshape(batches, rows, phases, width)
        np.matmul(seen, matrix, out=into.swapaxes(1, 2))
        first, last = first + count, stop
    edges = data.take(taken, axis=1).reshape(-1, length) @ matrix
    out[:, ends] = edges.reshape(len(data), len(ends), width)
    return out


@lru_cache(maxsize=1024)
def _ends(n_times: int, hop: int, length: int) -> tuple[int, int, np.ndarray, np.ndarray]:
    """Return the range of hops whose windows fit with room, the other hops, and their samples."""
    count, before = n_times // hop, (length - hop) // 2
    first = min(-(-before // hop), count)
    last = max((n_times - length + before) // hop + 2 - -(-length // hop), first)
    ends = np.concatenate([np.arange(first), np.arange(last, count)])
    taken = ends[:, None] * hop - before + np.arange(length)
    return first, last, ends, np.minimum(np.maximum(taken, 0), n_times - 1)


def low_pass_taps(lags: np.ndarray, cutoff: float, reach: float) -> np.ndarray:
    """Return a windowed sinc at lags (n_in, n_out) in seconds; each column sums to one."""
    window = np.i0(7 * np.sqrt(np.maximum(1 - (lags / reach) ** 2, 0))) - 1
    taps = np.sinc(2 * cutoff * lags) * window
    return taps / taps.sum(axis=0)


@lru_cache(maxsize=16)
def _resampler(given: int, wanted: int) -> np.ndarray:
    """Return the matrix from ``given`` samples a cell to ``wanted``."""
    before = (np.arange((_HOP + 2 * _REACH) * given) + 0.5) / given - _REACH
    after = (np.arange(_HOP * wanted) + 0.5) / wanted
    cutoff = 0.42 * CELLS * min(given, wanted)
    return low_pass_taps((before[:, None] - after) / CELLS, cutoff, _REACH / CELLS)


def resampled(data: np.ndarray, given: int, wanted: int) -> np.ndarray:
    """Return signals of ``given`` samples a cell at ``wanted`` samples a cell."""
    if given == wanted:
        return data.copy()
    return hop_products(data, _HOP * given, _resampler(given, wanted)).reshape(len(data), -1)


def pooled(values: np.ndarray, count: int) -> np.ndarray:
    """Return the mean of each ``count`` values along the last axis."""
    means = values.reshape(-1, count) @ _mean_taps(count, values.dtype)
    return means.reshape(*values.shape[:-1], values.shape[-1] // count)


@lru_cache(maxsize=64)
def _mean_taps(count: int, dtype: np.dtype) -> np.ndarray:
    return np.full(count, 1 / count, dtype)


def largest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the largest of each ``count`` values along the last axis, for a power of two."""
    while count > 1:
        values, count = np.maximum(values[..., ::2], values[..., 1::2]), count // 2
    return values


def filtered(values: np.ndarray, taps: np.ndarray, every: int = 1) -> np.ndarray:
    """Return values correlated with an odd number of taps along the last axis, at every nth."""
    n_times, hop = values.shape[-1], _BAND * every
    if values.size * len(taps) < _DIRECT:
        return ndimage.correlate1d(values, taps, mode="nearest")[..., ::every]
    rows, band = values.reshape(-1, n_times), _banded(taps.tobytes(), every, values.dtype)
    if missing := -n_times % hop:
        rows = np.concatenate([rows, rows[:, -1:].repeat(missing, axis=1)], axis=1)
    out = hop_products(rows, hop, band).reshape(*values.shape[:-1], -1)
    return out[..., : -(-n_times // every)]


@lru_cache(maxsize=64)
def _banded(taps: bytes, every: int, dtype: np.dtype) -> np.ndarray:
    band = linalg.convolution_matrix(np.frombuffer(taps), _BAND * every)
    return band[:, ::every].astype(dtype, order="C")


def smoothed(values: np.ndarray, reach: int) -> np.ndarray:
    """Return a running mean under a Hann window of ``2 * reach + 1`` places."""
    return filtered(values, _hann(reach))


@lru_cache(maxsize=64)
def _hann(reach: int) -> np.ndarray:
    return np.hanning(2 * reach + 3)[1:-1] / (reach + 1)


def widened(values: np.ndarray, reach: int) -> np.ndarray:
    """Return the largest value within ``reach`` places, along the last axis."""
    if values.size < _FEW:
        return ndimage.maximum_filter1d(values, 2 * reach + 1, mode="nearest")
    wide, covered = extended(values, reach), 1
    while step := min(covered, 2 * reach + 1 - covered):
        wide, covered = np.maximum(wide[..., :-step], wide[..., step:]), covered + step
    return wide


def ramp(values: np.ndarray | float, ends: tuple[float, float]) -> np.ndarray:
    """Return how far values have come from one end to the other, between 0 and 1."""
    return np.minimum(np.maximum((values - ends[0]) / (ends[1] - ends[0]), 0), 1)


def energy(values: np.ndarray) -> np.ndarray:
    """Return the sum of squares along the last axis."""
    return np.einsum("...k,...k->...", values, values)


def median(values: np.ndarray) -> np.ndarray:
    """Return the median along the first axis. For a few long rows, sorting beats selecting."""
    ordered = values.transpose(*range(1, values.ndim), 0).copy()
    ordered.sort()
    return (ordered[..., (len(values) - 1) // 2] + ordered[..., len(values) // 2]) / 2


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Return a quantile along the last axis as NumPy does, by sorting, which is quicker."""
    ordered, (below, part) = np.sort(values), divmod(share * (values.shape[-1] - 1), 1)
    low, high = ordered[..., int(below)], ordered[..., int(below) + (part > 0)]
    return low + (high - low) * part


def power(signals: np.ndarray) -> np.ndarray:
    """Return the sum of squares along the first axis."""
    return np.einsum("c...,c...->...", signals, signals)


def around(values: np.ndarray, centres: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return stretches (..., n_centres, before + after) of values, moved inside at the ends."""
    last = values.shape[-1] - before - after
    starts = np.minimum(np.maximum(centres - before, 0), last)
    return windows(np.ascontiguousarray(values), before + after)[..., starts, :]


def peaks_of(values: np.ndarray, least: np.ndarray | float, apart: int) -> np.ndarray:
    """Return where values pass ``least``, and are the largest within ``apart`` places."""
    top = (values >= widened(values, apart)) & (values > least)
    return np.flatnonzero(top[1:-1] & (values[1:-1] > values[:-2])) + 1


def offsets(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Return by what fraction of a sample each peak lies after its sample."""
    before, top, after = around(values, peaks, 1, 2).T
    return np.clip((after - before) / (4 * top - 2 * (before + after) + TINY), -0.5, 0.5)


def placed(
    times: np.ndarray, sizes: np.ndarray, waves: np.ndarray, before: int, n_times: int
) -> np.ndarray:
    """Return the sum (k, n_times) of waves (n, k, length) with sizes (n, n_events), at times."""
    whole, late = np.divmod(times, 1)
    shifted = np.zeros((waves.shape[1], 2, len(waves), waves.shape[2] + 1))
    shifted[:, 0, :, :-1] = shifted[:, 1, :, 1:] = waves.swapaxes(0, 1)
    shares = np.concatenate([sizes * (1 - late), sizes * late]).T
    shapes = shares @ shifted.reshape(len(shifted), 2 * len(waves), -1)
    at = (whole.astype(int)[:, None] + np.arange(shapes.shape[2])).ravel()
    sums = [np.bincount(at, rows.ravel(), n_times + before) for rows in shapes]
    return np.array(sums, float)[:, before : before + n_times]


def octaves(
    values: np.ndarray, reaches: tuple[int, ...] = (1, 3, 7, 15, 31, 63), every: int = 1
) -> np.ndarray:
    """Return parts (n_parts, ...) that add up to signals, fastest first, at every nth sample."""
    fine = values[..., ::every]
    parts = np.empty((len(reaches) + 1, *fine.shape), values.dtype)
    for part, reach in zip(parts, reaches):
        coarse = filtered(values, _hann(reach), every)
        np.subtract(fine, coarse, out=part)
        fine = coarse
    parts[-1] = fine
    return parts
