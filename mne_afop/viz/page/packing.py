"""Pack a page of signals small enough that an hour fits in one file. ``signals.js`` unpacks it.

A page is a list of layers: the cleaned signal, then each repair's share. A layer is rounded to
whole steps, each sample is predicted from those before it, and the errors are deflated.
"""

import json
import zlib
from base64 import b64encode

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...algorithms.engine import runs
from ...recording.marks.shares import Share
from ..display import bridged

TOP_RATE = 300.0  # Hz: more than a screen shows of 10 s
ORDER = 4  # of the prediction: enough for hum on top of slow waves
ONE = 4096  # its weights are whole numbers over this, so that Python and JavaScript agree exactly
LIMIT = 2**24  # steps: keeps the errors within 32 bits


def samples_per_point(length: int, sfreq: float) -> int:
    """Return how many samples are averaged into one point; if possible, a divisor of a page."""
    least = int(np.ceil(sfreq / TOP_RATE))
    return next((n for n in range(least, least * 3 // 2 + 1) if length % n == 0), least)


def _averaged(values: np.ndarray, start: int, length: int, factor: int) -> tuple[int, np.ndarray]:
    """Return the first point and the points of values that begin ``start`` samples into a page."""
    if factor == 1:
        return start, values
    edges = np.arange(start - start % factor, start + values.shape[1], factor)
    sums = np.add.reduceat(values, np.maximum(edges - start, 0), axis=1)
    return start // factor, sums / np.minimum(factor, length - edges)


def _predicted(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's weights (n_rows, ORDER), oldest sample first, and the errors they leave."""
    past = sliding_window_view(np.pad(steps, [(0, 0), (ORDER, 0)]), ORDER + 1, axis=1)
    settled = past[:, ORDER:].astype(float)
    moments = settled.swapaxes(1, 2) @ settled
    ridge = np.eye(ORDER) * (1 + 1e-12 * moments[:, :1, :1])
    weights = np.linalg.solve(moments[:, :-1, :-1] + ridge, moments[:, :-1, -1:])[..., 0]
    weights = np.rint(weights.clip(-6, 6) * ONE).astype(np.int64)
    return weights, steps - (np.einsum("rtk,rk->rt", past[..., :-1], weights) + ONE // 2) // ONE


class Layers:
    """A page's layers, in the page's unit, ready to be packed with any step."""

    def __init__(
        self, after: np.ndarray, shares: list[Share], first: int, gains: np.ndarray, factor: int
    ) -> None:
        length = after.shape[1]
        self._gaps = [
            (row, start // factor, -(-stop // factor))
            for row in np.flatnonzero(~np.isfinite(after).all(axis=1)).tolist()
            for start, stop in runs(~np.isfinite(after[row]))
        ]
        self._layers = [
            (owners, *_averaged(values * gains[:, None], start - first, length, factor))
            for owners, start, values in [(None, first, bridged(after)), *shares]
        ]

    def packed(self, step: float) -> bytes:
        """Return the page as Base64."""
        heads, errors = [], []
        for owners, start, values in self._layers:
            steps = np.rint(values / step).clip(-LIMIT * 2.0**16, LIMIT * 2.0**16).astype(np.int64)
            rows = np.flatnonzero(steps.any(axis=1))
            levels = np.median(steps[rows], axis=1).astype(np.int64) if len(rows) else rows
            weights, left = _predicted((steps[rows] - levels[:, None]).clip(-LIMIT, LIMIT))
            head = {"owners": owners, "start": start, "length": values.shape[1]}
            heads.append(head | {"rows": np.c_[rows, levels, weights].tolist()})
            errors.append(left.ravel())
        signed = np.concatenate(errors)
        folded = np.where(signed < 0, -2 * signed - 1, 2 * signed).astype("<u4")
        n_bytes = max(-(-int(folded.max(initial=0)).bit_length() // 8), 1)
        planes = folded.view(np.uint8).reshape(-1, 4).T[:n_bytes]  # the high bytes are mostly zero
        page = {"step": step, "bytes": n_bytes, "gaps": self._gaps, "layers": heads}
        deflater = zlib.compressobj(strategy=zlib.Z_RLE)
        text = json.dumps(page, separators=(",", ":")).encode() + b"\n"
        return b64encode(deflater.compress(text + planes.tobytes()) + deflater.flush())
