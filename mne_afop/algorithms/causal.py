"""Causal building blocks whose output does not depend on where their input is cut."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfilt


@lru_cache(maxsize=64)  # every epoch starts its own filters
def butter_sections(order: int, low: float | None, high: float | None, sfreq: float) -> np.ndarray:
    """Return a Butterworth filter (n_sections, 6) that passes ``low`` to ``high`` hertz."""
    kind = "lowpass" if low is None else "highpass" if high is None else "bandpass"
    edges = np.squeeze([edge for edge in (low, high) if edge is not None])
    return butter(order, edges, kind, fs=sfreq, output="sos")


class Filter:
    """A recursive filter that starts as if its first sample had always been there.

    Parameters
    ----------
    sos : ndarray, shape (n_sections, 6)
        Second-order sections. The first sample is subtracted, so the output starts at zero and
        an offset costs no precision.
    """

    def __init__(self, sos: np.ndarray) -> None:
        self._sos = sos
        self._first: np.ndarray | None = None

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """Filter the next samples, shape (n_rows, n_times)."""
        if self._first is None:
            self._first = block[:, :1].copy()
            self._memory = np.zeros((len(self._sos), len(block), 2))
        out, self._memory = sosfilt(self._sos, block - self._first, zi=self._memory)
        return out


class Past:
    """Puts the last ``length`` samples, at first zeros, in front of each block."""

    def __init__(self, n_rows: int, length: int) -> None:
        self._held = np.zeros((n_rows, length))

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """Return the samples, shape (n_rows, length + n_times)."""
        joined = np.hstack([self._held, block])
        self._held = joined[:, block.shape[1] :].copy()
        return joined
