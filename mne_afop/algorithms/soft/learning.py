"""Learn the model of ``clean`` from pieces of a recording."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg import block_diag

from ..bandwidth import low_pass_edge, segment_spectra
from ..eye_fields import EyeFields
from ..layout import Layout
from ..linalg import signal_subspace
from . import (
    bad_channels,
    damage,
    eye_model,
    heart_model,
    hum,
    judgement,
    misplaced,
    muscle,
    muscle_components,
)
from .background import SLOPES, levelled, robust_covariance, slopes
from .electrodes import Electrodes
from .eye_populations import Sample
from .eyes import EyeModel
from .grid import CELLS, PAD, SLOW, SLOW_RATE, TILE, cell_length, mirror, padded, resampled
from .heartbeat import Heart
from .model import Model
from .muscle_components import Rest

LEVEL_BAND = (1.0, 20.0)  # Hz
FAST_SECONDS = 120.0  # of the sample are enough for what needs the full rate: muscle and heart
EXCERPT_SECONDS = 20.0

T = TypeVar("T")


class Remarks(NamedTuple):
    """What the fit noticed that the user should hear of."""

    faults: dict[int, tuple[str, float]]  # as bad_channels.find has them
    edge: float  # Hz: where the spectrum ends
    misplaced_blinks: int | None  # the row of large blink-like waves that fit no eye's field


class _Excerpts(NamedTuple):
    """Parts of the sample at the full rate, with no hum."""

    blocks: list[np.ndarray]  # padded
    lengths: list[int]  # of their cores, in cells


def _joined(
    blocks: list[np.ndarray], lengths: list[int], per: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cores of padded blocks end to end, in whole tiles, and the weight of each cell.

    ``lengths`` are in cells, each of ``per`` samples. Cells beside a joint do not count.
    """
    cores = [block[:, PAD * per : (PAD + length) * per] for block, length in zip(blocks, lengths)]
    live = [np.pad(np.ones(length - 2 * (rim := min(length // 8, 3))), rim) for length in lengths]
    missing = -sum(lengths) % TILE
    data = np.hstack([*cores, np.empty((len(cores[0]), missing * per), cores[0].dtype)])
    mirror(data, 0, sum(lengths) * per)
    return data, np.pad(np.hstack(live), (0, missing))


def _slow_sample(
    pieces: list[np.ndarray], cues: list[np.ndarray], cell: int, level: float
) -> Sample:
    lengths = [piece.shape[1] // cell for piece in pieces]
    whole = [resampled(padded(piece, cell, level), cell, SLOW) for piece in pieces]
    whole = [part - part.mean(axis=1, keepdims=True) for part in whole]
    slow, live = _joined([levelled(part) for part in whole], lengths, SLOW)
    marked = np.zeros(len(live), bool)
    for start, length, samples in zip(np.cumsum([0, *lengths]), lengths, cues):
        marked[start + np.minimum(samples // cell, length - 1)] = True
    return Sample(slow, _joined(whole, lengths, SLOW)[0] - slow, live, marked)


def _level(freqs: np.ndarray, spectra: np.ndarray) -> float:
    within = (freqs >= LEVEL_BAND[0]) & (freqs <= max(LEVEL_BAND[1], freqs[1]))
    variances = spectra[..., within].sum(axis=2)
    return float(np.sqrt(np.median(variances[variances > 0])))


def _excerpts(
    pieces: list[np.ndarray], lines: np.ndarray, n_scalp: int, sfreq: float, level: float
) -> _Excerpts:
    length = round(EXCERPT_SECONDS * sfreq)
    parts = [
        part
        for piece in pieces
        for part in np.array_split(piece, max(piece.shape[1] // length, 1), axis=1)
    ]
    count = min(
        len(parts) * FAST_SECONDS * sfreq / sum(piece.shape[1] for piece in pieces), len(parts)
    )
    blocks, lengths, cell, remover = [], [], cell_length(sfreq), hum.Hum(lines, sfreq)
    for index in np.linspace(0, len(parts), max(round(count), 1), endpoint=False, dtype=int):
        block, n_times = padded(parts[index], cell, level), parts[index].shape[1]
        if repair := remover(block[:n_scalp], n_times):
            repair.add(block, -1)
        blocks.append(block)
        lengths.append(n_times // cell)
    return _Excerpts(blocks, lengths)


def _learn_eyes(
    sample: Sample, layout: Layout, basis: np.ndarray, sound: np.ndarray
) -> tuple[EyeModel | None, np.ndarray, int | None]:
    """Return the eyes, the brain's covariance, and the row of any misplaced blinks."""
    n_scalp, n_eog = len(sound), len(sample.slow) - len(sound)
    fields = EyeFields(bad_channels.without(layout, np.flatnonzero(~sound).tolist(), n_eog))
    cov = robust_covariance(slopes(sample.slow), sample.live.repeat(SLOPES))
    usual = np.transpose([fields.blink, fields.gaze, fields.wider])[:n_scalp]
    electrodes = Electrodes(cov[:n_scalp, :n_scalp], usual, basis, layout, SLOW_RATE)
    scalp = sample.slow[:n_scalp]
    for source in electrodes(scalp, scalp)[0]:  # or a pop at F7 is learned as a glance
        source.where.add(scalp, source.fields @ source.courses, -1)
    eyes, cov = eye_model.learn(sample, block_diag(basis, np.eye(n_eog)), fields, cov, n_scalp)
    rows, known = np.flatnonzero(sound), np.zeros((sound.sum(), 0))
    if eyes and judgement.share(eyes.trust[0]):
        known = eyes.fields[rows]
    return eyes, cov, misplaced.find(sample, rows, known)


def _learn_heart(excerpts: _Excerpts, layout: Layout, n_eog: int, cell: int) -> Heart | None:
    if np.median(excerpts.lengths) < 2 * CELLS:
        return None
    (data, live), n_scalp = _joined(*excerpts, cell), len(layout.derivation)
    lead = data[-1] if len(data) > n_scalp + n_eog else None
    return heart_model.learn(data[:n_scalp], lead, live, layout, cell)


def _learn_rest(excerpts: _Excerpts, sound: np.ndarray, sfreq: float, edge: float) -> Rest | None:
    """Return the background of muscle."""
    blocks, lengths = excerpts
    if edge <= muscle.LOWEST_EDGE:
        return None
    bands, first = muscle.Bands(sfreq, edge), PAD // muscle.HOP
    frames = [bands(block[: len(sound)])[:, first:] for block in blocks]
    coefs = np.hstack([own[:, : -(-length // muscle.HOP)] for own, length in zip(frames, lengths)])
    whole_tiles = np.arange(coefs.shape[1] + -coefs.shape[1] % muscle.FRAMES)
    coefs = coefs.take(whole_tiles, axis=1, mode="wrap")
    activity = muscle.find(bands.densities(coefs)[:, sound], bands, None)
    return muscle_components.learn(coefs, activity, bands, edge)


def learn(
    pieces: list[np.ndarray],
    cues: list[np.ndarray],
    layout: Layout,
    sfreq: float,
    channel_cov: np.ndarray,
    n_eog: int,
    threaded: bool = False,
) -> tuple[Model, Remarks]:
    """Learn from pieces (n_rows, n_times): scalp channels, ``n_eog`` EOG leads, and perhaps an ECG.

    ``cues`` has the samples of the stimuli in each piece.
    """
    cell, n_scalp = cell_length(sfreq), len(channel_cov)
    kept = [index for index, piece in enumerate(pieces) if piece.shape[1] >= cell]
    pieces = [pieces[index] for index in kept] or [np.hstack(pieces)]
    cues = [cues[index] for index in kept or [0]]
    freqs, spectra = segment_spectra([piece[:n_scalp] for piece in pieces], sfreq)
    level = _level(freqs, spectra)
    with ThreadPoolExecutor(1) as pool:

        def later(work: Callable[[], T]) -> Callable[[], T]:
            """Start some work in the second thread, if any. Return what waits for its result."""
            return pool.submit(work).result if threaded else cache(work)

        lines = later(lambda: hum.find_lines(freqs, spectra, sfreq))
        excerpts = later(lambda: _excerpts(pieces, lines(), n_scalp, sfreq, level))
        heart = later(lambda: _learn_heart(excerpts(), layout, n_eog, cell))

        sample = _slow_sample([piece[: n_scalp + n_eog] for piece in pieces], cues, cell, level)
        faults = bad_channels.find(sample.slow[:n_scalp], sample.live, layout)
        sound = np.ones(n_scalp, bool)
        sound[[row for row, (fault, _) in faults.items() if fault != "bridged"]] = False
        edge, basis = low_pass_edge(freqs, spectra), signal_subspace(channel_cov)
        rest = later(lambda: _learn_rest(excerpts(), sound, sfreq, edge))
        eyes, cov, stray_blinks = _learn_eyes(sample, layout, basis, sound)
    loud = damage.loud_level(sample.slow[:n_scalp], sample.live)
    model = Model(level, loud, sound, lines(), basis, cov, eyes, heart(), rest())
    return model, Remarks(faults, edge, stray_blinks)
