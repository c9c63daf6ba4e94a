"""Half-overlapping sine-windowed frames, as real Fourier coefficients, and the way back."""

from functools import lru_cache

import numpy as np
from numba import njit
from scipy import fft

TINY = np.finfo(float).tiny  # keeps a division by nothing finite, at any scale
CELLS_PER_SECOND = 16  # every grid of the method is a multiple of this cell
PAD_CELLS = 16  # mirrored on either side of a block, so that its first sample is in two frames


def cell_length(sfreq: float) -> int:
    """Return the number of samples in a cell."""
    return round(sfreq / CELLS_PER_SECOND)


@njit(cache=True, nogil=True)
def _cut(data: np.ndarray, starts: np.ndarray, window: np.ndarray) -> np.ndarray:
    out = np.empty((len(starts), len(data), len(window)))
    for i, start in enumerate(starts):
        for row in range(len(data)):
            source, target = data[row, start : start + len(window)], out[i, row]
            for t in range(len(window)):
                target[t] = source[t] * window[t]
    return out


@njit(cache=True, nogil=True)
def _add(out: np.ndarray, starts: np.ndarray, frames: np.ndarray, window: np.ndarray) -> None:
    for i, start in enumerate(starts):
        for row in range(len(out)):
            source, target = frames[i, row], out[row, start : start + len(window)]
            for t in range(len(window)):
                target[t] += source[t] * window[t]


class Frames:
    """Frame ``i`` covers samples ``i * hop`` to ``(i + 2) * hop`` of a padded block.

    Parameters
    ----------
    sfreq : float
        Sampling rate in hertz.
    cells : int
        The hop, in cells.

    Attributes
    ----------
    freqs : ndarray, shape (n_coefs,)
        The frequency of each coefficient in hertz: a cosine, then a sine, for each bin.
    """

    def __init__(self, sfreq: float, cells: int) -> None:
        self.cells, self.cell = cells, cell_length(sfreq)
        self.hop = cells * self.cell
        self.window = np.sin(np.pi * (np.arange(2 * self.hop) + 0.5) / (2 * self.hop))
        self.freqs = np.repeat(fft.rfftfreq(2 * self.hop, 1 / sfreq), 2)
        # A stationary signal's variance is then the sum of its squared coefficients.
        self._scale = 1 / self.hop

    def count(self, data: np.ndarray) -> int:
        """Return how many frames a padded block has."""
        return data.shape[1] // self.hop - 1

    def inner(self, data: np.ndarray) -> np.ndarray:
        """Return the frames of a padded block that hold little of the padding."""
        skip = PAD_CELLS // self.cells
        return np.arange(skip, max(self.count(data) - skip, skip + 1))

    def band(self, low: float, high: float) -> slice:
        """Return the coefficients from ``low`` up to ``high`` hertz."""
        return slice(*np.searchsorted(self.freqs, [low, high]).tolist())

    def forward(self, data: np.ndarray, which: np.ndarray) -> np.ndarray:
        """Return the coefficients, shape (n_frames, n_channels, n_coefs), of some frames."""
        return fft.rfft(_cut(data, which * self.hop, self.window * self._scale)).view(float)

    def add_back(
        self,
        out: np.ndarray,
        which: np.ndarray,
        coefs: np.ndarray,
        taken_from: np.ndarray | None = None,
    ) -> None:
        """Add the signal of frames to ``out``. Coefficients missing at the top count as zero."""
        assert len(which) == len(coefs)  # the compiled loop does not check its bounds
        frames = fft.irfft(np.ascontiguousarray(coefs).view(complex), 2 * self.hop)
        _add(out, which * self.hop, frames, self.window / self._scale)
        if taken_from is not None:
            _add(taken_from, which * self.hop, frames, -self.window / self._scale)

    def lowest(self, data: np.ndarray, n_coefs: int) -> np.ndarray:
        """Return the first coefficients of all frames, for less than an FFT costs."""
        into, first, second = _factors(self.hop, n_coefs)
        hops = (data.reshape(-1, self.hop) @ into).reshape(len(data), -1, into.shape[1])
        hops = np.ascontiguousarray(hops.swapaxes(0, 1)).reshape(-1, into.shape[1])
        coefs = hops[: -len(data)] @ first
        coefs += hops[len(data) :] @ second
        return coefs.reshape(-1, len(data), n_coefs)


@lru_cache(maxsize=16)
def _factors(hop: int, n_coefs: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a basis of a hop's slow signals, and their coefficients in either half of a frame."""
    times = np.arange(2 * hop)
    waves = np.exp(-1j * np.pi * np.outer(times, np.arange(n_coefs // 2)) / hop).view(float)
    waves *= np.sin(np.pi * (times[:, None] + 0.5) / (2 * hop)) / hop
    into, sizes, _ = np.linalg.svd(np.hstack([waves[:hop], waves[hop:]]), full_matrices=False)
    into = np.ascontiguousarray(into[:, sizes > 1e-5 * sizes[0]])
    return into, into.T @ waves[:hop], into.T @ waves[hop:]


def gram(coefs: np.ndarray) -> np.ndarray:
    """Return ``x @ x.T`` for each matrix of a stack."""
    return coefs @ np.ascontiguousarray(coefs.swapaxes(-1, -2))


def energy(coefs: np.ndarray) -> np.ndarray:
    """Return the sum of squares along the last axis."""
    return np.einsum("...k,...k->...", coefs, coefs)


def widen(mask: np.ndarray, by: int) -> np.ndarray:
    """Return a mask that is also True within ``by`` places, along its last axis."""
    wide = mask.copy()
    for shift in range(1, by + 1):
        wide[..., shift:] |= mask[..., :-shift]
        wide[..., :-shift] |= mask[..., shift:]
    return wide


def leading_course(coefs: np.ndarray) -> np.ndarray:
    """Return the strongest course, shape (n_frames, n_coefs), of frames, with unit norm."""
    course = coefs[np.arange(len(coefs)), energy(coefs).argmax(axis=1)]
    for _ in range(3 if coefs.shape[1] > 1 else 0):
        course = np.einsum("fc,fck->fk", np.einsum("fck,fk->fc", coefs, course), coefs)
        course /= np.sqrt(energy(course))[:, None] + TINY
    return course / (np.sqrt(energy(course))[:, None] + TINY)
