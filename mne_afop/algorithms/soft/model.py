"""All that ``clean`` learns from a recording."""

from typing import Any, NamedTuple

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
    muscle_filter,
)
from .background import SLOPES, levelled, robust_covariance, slopes
from .electrodes import Electrodes
from .eye_populations import Sample
from .eyes import EyeModel
from .grid import CELLS, PAD, SLOW, SLOW_RATE, TILE, cell_length, padded, resampled
from .heartbeat import Heart
from .muscle_filter import Rest

LEVEL_BAND = (1.0, 20.0)  # Hz
FAST_SECONDS = 120.0  # of the sample are enough for what needs the full rate: muscle and heart
EXCERPT_SECONDS = 20.0


class Model(NamedTuple):
    """What the stages need. Rows are the scalp channels, then the EOG, in units of ``level``."""

    level: float  # amplitude of a typical channel at 1-20 Hz, in the unit of the recording
    loud: float  # that of the loud moments
    sound: np.ndarray  # (n_scalp,) of bool: False for an electrode that is bad throughout
    lines: np.ndarray  # (n_lines,): where hum is looked for, in hertz
    basis: np.ndarray  # (n_scalp, rank): the directions that hold signal
    cov: np.ndarray  # (n_rows, n_rows): of the brain's slopes
    eyes: EyeModel | None  # None if no channel has a place
    heart: Heart | None  # None if it does not stand out
    rest: Rest | None  # None if the data end too low to show muscle

    def fields(self) -> dict:
        """Return the model as plain nested dictionaries."""
        parts = {name: getattr(self, name) for name in _PARTS}
        return self._asdict() | {name: part and part._asdict() for name, part in parts.items()}

    @classmethod
    def of(cls, fields: dict) -> "Model":
        """Return the model that :meth:`fields` described."""
        parts = {name: fields[name] and kind(**fields[name]) for name, kind in _PARTS.items()}
        return cls(**fields | parts)

    def without_leads(self, kept: np.ndarray) -> "Model":
        """Return the model for a recording that has only the EOG rows of a mask."""
        rows = np.flatnonzero(np.r_[np.ones(len(self.sound), bool), kept])
        eyes = self.eyes and self.eyes._replace(fields=self.eyes.fields[rows])
        if eyes and eyes.restless[0]:  # it was the EOG that told these eyes from the brain
            eyes = eyes._replace(trust=np.zeros(3), restless=np.zeros(2))
        return self._replace(cov=self.cov[np.ix_(rows, rows)], eyes=eyes)

    def without_directions(self, empty: np.ndarray) -> "Model":
        """Return the model for data that lack directions (n_scalp, k), as in a new reference."""
        scalp = np.eye(len(empty)) - empty @ empty.T
        rows = np.eye(len(self.cov))
        rows[: len(scalp), : len(scalp)] = scalp
        basis = signal_subspace(scalp @ self.basis @ self.basis.T @ scalp)
        eyes = self.eyes
        if eyes and basis.shape[1] + len(rows) - len(scalp) <= eyes.fields.shape[1]:
            eyes = None  # no direction is left that could show the brain
        return self._replace(
            basis=basis,
            cov=rows @ self.cov @ rows,
            eyes=eyes and eyes._replace(fields=rows @ eyes.fields),
            rest=self.rest and self.rest._replace(covs=scalp @ self.rest.covs @ scalp),
        )


_PARTS: dict[str, Any] = {"eyes": EyeModel, "heart": Heart, "rest": Rest}


class Remarks(NamedTuple):
    """What the fit noticed that the user should hear of."""

    faults: dict[int, tuple[str, float]]  # as bad_channels.find has them
    edge: float  # Hz: where the spectrum ends
    misplaced_blinks: int | None  # the row of large blink-like waves that fit no eye's field


def _joined(
    blocks: list[np.ndarray], lengths: list[int], per: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cores of padded blocks end to end, in whole tiles, and the weight of each cell.

    ``lengths`` are in cells, each of ``per`` samples. Cells beside a joint do not count.
    """
    cores = [block[:, PAD * per : (PAD + length) * per] for block, length in zip(blocks, lengths)]
    live = [np.pad(np.ones(length - 2 * (rim := min(length // 8, 3))), rim) for length in lengths]
    missing = -sum(lengths) % TILE
    data = np.pad(np.hstack(cores), ((0, 0), (0, missing * per)), "symmetric")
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


def _excerpts(pieces: list[np.ndarray], sfreq: float) -> list[np.ndarray]:
    length = round(EXCERPT_SECONDS * sfreq)
    parts = [
        part
        for piece in pieces
        for part in np.array_split(piece, max(piece.shape[1] // length, 1), axis=1)
    ]
    count = min(
        len(parts) * FAST_SECONDS * sfreq / sum(piece.shape[1] for piece in pieces), len(parts)
    )
    return [
        parts[int(index)]
        for index in np.linspace(0, len(parts), max(round(count), 1), endpoint=False)
    ]


def learn(
    pieces: list[np.ndarray],
    cues: list[np.ndarray],
    layout: Layout,
    sfreq: float,
    channel_cov: np.ndarray,
    n_eog: int,
) -> tuple[Model, Remarks]:
    """Learn from pieces (n_rows, n_times): scalp channels, ``n_eog`` EOG leads, and perhaps an ECG.

    ``cues`` has the samples of the stimuli in each piece.
    """
    cell, n_scalp = cell_length(sfreq), len(channel_cov)
    if min(piece.shape[1] for piece in pieces) < cell:
        kept = [index for index, piece in enumerate(pieces) if piece.shape[1] >= cell]
        pieces, cues = (
            [pieces[i] for i in kept] or [np.hstack(pieces)],
            [cues[i] for i in kept or [0]],
        )
    freqs, spectra = segment_spectra([piece[:n_scalp] for piece in pieces], sfreq)
    level, edge = _level(freqs, spectra), low_pass_edge(freqs, spectra)
    lines = hum.find_lines(freqs, spectra, sfreq)

    sample = _slow_sample([piece[: n_scalp + n_eog] for piece in pieces], cues, cell, level)
    scalp, basis = sample.slow[:n_scalp], signal_subspace(channel_cov)
    faults = bad_channels.find(scalp, sample.live, layout)
    sound = ~np.isin(
        np.arange(n_scalp), [row for row, (fault, _) in faults.items() if fault != "bridged"]
    )
    fields = EyeFields(bad_channels.without(layout, np.flatnonzero(~sound).tolist(), n_eog))
    cov = robust_covariance(slopes(sample.slow), sample.live.repeat(SLOPES))
    usual = np.transpose([fields.blink, fields.gaze, fields.wider])[:n_scalp]
    electrodes = Electrodes(cov[:n_scalp, :n_scalp], usual, basis, layout, SLOW_RATE)
    for source in electrodes(scalp, scalp)[0]:  # or a pop at F7 is learned as a glance
        source.where.add(scalp, source.fields @ source.courses, -1)
    eyes, cov = eye_model.learn(sample, block_diag(basis, np.eye(n_eog)), fields, cov, n_scalp)
    rows = np.flatnonzero(sound)
    known = (
        eyes.fields[rows] if eyes and judgement.share(eyes.trust[0]) else np.zeros((len(rows), 0))
    )
    stray_blinks = misplaced.find(sample, rows, known)

    excerpts, remover, blocks = _excerpts(pieces, sfreq), hum.Hum(lines, sfreq), []
    for excerpt in excerpts:
        blocks.append(padded(excerpt, cell, level))
        if repair := remover(blocks[-1][:n_scalp], excerpt.shape[1]):
            repair.add(blocks[-1], -1)
    lengths = [excerpt.shape[1] // cell for excerpt in excerpts]
    rest = None
    if edge > muscle.LOWEST_EDGE:
        bands = muscle.Bands(sfreq, edge)
        coefs = np.hstack(
            [
                bands(block[:n_scalp])[:, PAD // 2 : (PAD + length + 1) // 2]
                for block, length in zip(blocks, lengths)
            ]
        )
        coefs = coefs.take(
            np.arange(coefs.shape[1] + -coefs.shape[1] % muscle.FRAMES), axis=1, mode="wrap"
        )
        rest = muscle_filter.learn(coefs, muscle.find(coefs[sound], bands, None), bands, edge)
    heart = None
    if np.median(lengths) >= 2 * CELLS:
        data, beating = _joined(blocks, lengths, cell)
        lead = data[-1] if len(data) > n_scalp + n_eog else None
        heart = heart_model.learn(data[:n_scalp], lead, beating, layout, cell)
    model = Model(
        level, damage.loud_level(scalp, sample.live), sound, lines, basis, cov, eyes, heart, rest
    )
    return model, Remarks(faults, edge, stray_blinks)
