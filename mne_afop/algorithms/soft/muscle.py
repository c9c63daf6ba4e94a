"""Muscle, removed by a Wiener filter in each band and frame.

The high band of a frame shows the muscle's covariance, as in DAFOP. Scaled by the muscle's
spectrum it predicts the lower bands, and what it does not predict there is the brain's.
"""

import numpy as np

from . import bursts
from .background import roots
from .frames import Frames, energy, gram, leading_course
from .muscle_model import HIGH_BAND, MuscleModel, bands_of
from .small import inverses

NEIGHBOURS = 4  # frames on either side that steady the muscle's covariance
OWN = 0.25  # the weight of a frame's own covariance among them
NOISE = 1.5  # eigenvalues against the rest that chance alone gives
# Share of the muscle's power that reaches each band from all directions, as distant muscles do.
DIFFUSE = (0.018, 0.045, 0.05, 0.03, 0.02, 0.005, 0.002, 0.001)
GUARDED = 5  # the first bands, where the brain has spikes and rhythms
INSTANTS = 48  # per frame, at which a spike is looked for
SPIKE = 3.0  # energy at an instant, per direction, that neither background nor muscle explains
RHYTHM = 1.6  # energy of a bin against those 4 Hz away
EVENT = 1.5  # times the largest eigenvalue that chance gives
PRIOR = 8.0  # precision of an event's field around the background's fields
SPARE = 0.8  # an event's power in a band, against the noise, at which half of it is spared


class MuscleStage:
    """Finds and estimates muscle on one group of channels, in levelled, padded blocks."""

    def __init__(self, model: MuscleModel, sfreq: float) -> None:
        self._model, self._basis = model, model.basis
        self._frames = frames = Frames(sfreq, bursts.HOP_CELLS)
        self._taps = bursts.high_pass(model.high_band, sfreq, frames.cell)
        self._bands, self._high = bands_of(frames), frames.band(*model.high_band)
        self._white, self._colour = roots(model.rest[-1])
        # A filtered recording has a narrower high band, and needs more frames for as many samples.
        self._scarcity = np.ptp(HIGH_BAND) / np.ptp(model.high_band)
        self._shares, self._diffuse = np.zeros((2, len(frames.freqs)))
        for band, share, diffuse in zip(self._bands, model.shape, DIFFUSE):
            self._shares[band], self._diffuse[band] = share, diffuse
        self._guarded = self._bands[:GUARDED]
        self._roots = [roots(cov)[1] for cov in model.rest[: len(self._guarded)]]
        self._prior = np.linalg.inv(model.rest[2])  # spikes are seen best at 13-19 Hz
        bins = np.arange(self._guarded[0].start // 2, self._guarded[-1].stop // 2)
        waves = np.exp(-2j * np.pi * np.outer(np.arange(INSTANTS) / INSTANTS, bins))
        self._instants = np.ascontiguousarray(waves.view(float).T) / np.sqrt(len(bins))

    def __call__(self, data: np.ndarray, artifact: np.ndarray) -> np.ndarray:
        """Move muscle from ``data`` to ``artifact``; return where, as (n_channels, n_cells)."""
        rows = self._model.rows
        if len(rows) == len(data):
            return self._move(data, artifact)
        marks = np.zeros((len(data), data.shape[1] // self._frames.cell), bool)
        own_data, own_artifact = data[rows], artifact[rows]
        marks[rows] = self._move(own_data, own_artifact)
        data[rows], artifact[rows] = own_data, own_artifact
        return marks

    def _move(self, data: np.ndarray, artifact: np.ndarray) -> np.ndarray:
        frames, model = self._frames, self._model
        power = bursts.cell_power(data, self._taps, frames.cell) / model.threshold[:, None]
        channels = bursts.loud_frames(power)
        which = np.flatnonzero(channels.any(axis=1))
        coefs = frames.forward(data, which)
        channels = channels[which] & bursts.broad(coefs[..., self._high], model.rest_bins)
        on = channels.any(axis=1)
        which, channels = which[on], channels[on]
        hops = np.zeros((len(data), frames.count(data) + 1), bool)
        if len(which):
            estimate = self._basis @ self._estimate(which, self._basis.T @ coefs[on])
            frames.add_back(artifact, which, estimate, taken_from=data)
            hops[:, which] = channels.T
            hops[:, which + 1] |= channels.T
        return np.repeat(hops, frames.cells, axis=1)

    def _covariance(self, which: np.ndarray, coefs: np.ndarray) -> np.ndarray:
        """Return each frame's covariance in the high band, less the rest."""
        high = self._white @ coefs[..., self._high]
        covs = gram(high) / high.shape[2]
        sizes = np.trace(covs, axis1=1, axis2=2)[:, None, None]
        own = OWN / self._scarcity
        summed = _with_neighbours(which, covs / np.sqrt(sizes), round(NEIGHBOURS * self._scarcity))
        summed *= (1 - own) * sizes / np.trace(summed, axis1=1, axis2=2)[:, None, None]
        covs = own * covs + summed
        # C - n C (C + n)^-1 takes n off large eigenvalues and leaves none negative.
        unit = np.eye(covs.shape[1])
        excess = covs - NOISE * unit + NOISE**2 * inverses(covs + NOISE * unit)
        return self._colour @ excess @ self._colour

    def _estimate(self, which: np.ndarray, coefs: np.ndarray) -> np.ndarray:
        """Return the Wiener estimate ``Ca (Ca + Cb)^-1 x``, with brain events counted in ``Cb``."""
        muscle = self._covariance(which, coefs)
        rank = muscle.shape[1]
        spread = np.trace(muscle, axis1=1, axis2=2)[:, None, None] / rank
        solved, precisions = np.zeros_like(coefs), []
        for band, rest in zip(self._bands, self._model.rest):
            total = self._shares[band.start] * muscle + rest
            np.einsum("fii->fi", total)[...] += self._diffuse[band.start] * spread[:, 0]
            precisions.append(inverses(total))
            solved[..., band] = precisions[-1] @ coefs[..., band]
        self._spare(solved, precisions, *self._spikes(self._brain(solved)))
        self._spare(solved, precisions, *self._rhythms(which, self._brain(solved)))
        estimate = muscle @ (solved * self._shares)
        estimate += spread * (solved * self._diffuse)
        return estimate

    def _brain(self, solved: np.ndarray) -> np.ndarray:
        """Return the brain's estimate in the guarded bands, whitened by the rest."""
        parts = [root @ solved[..., band] for root, band in zip(self._roots, self._guarded)]
        return np.concatenate(parts, axis=2)

    def _spikes(self, brain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames with an instant too large for the background, and its direction."""
        instants = brain @ self._instants
        sizes = np.einsum("fct,fct->ft", instants, instants)
        on = np.flatnonzero(sizes.max(axis=1) > SPIKE * brain.shape[1])
        return on, instants[on, :, sizes[on].argmax(axis=1)]

    def _rhythms(self, which: np.ndarray, brain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames with a direction or a bin too large for the background, and which."""
        _, rank, n_coefs = brain.shape
        directions = np.einsum("fck,fk->fc", brain, leading_course(brain))
        on = energy(directions) > EVENT * (np.sqrt(rank) + np.sqrt(n_coefs)) ** 2
        bins = brain.reshape(len(brain), rank, -1, 2).transpose(0, 2, 1, 3)
        sizes = _with_neighbours(which, energy(bins).sum(axis=2), NEIGHBOURS)
        # Under strong muscle little of the brain shows, so judge a bin by those beside it.
        sides = np.pad(sizes, ((0, 0), (2, 2)), "reflect")
        peaks = sizes / np.maximum(sides[:, :-4], sides[:, 4:])
        narrow = np.flatnonzero(~on & (peaks.max(axis=1) > RHYTHM))
        pairs = bins[narrow, peaks[narrow].argmax(axis=1)]
        directions[narrow] = np.einsum("fck,fk->fc", pairs, leading_course(pairs))
        on[narrow] = True
        return np.flatnonzero(on), directions[on]

    def _spare(
        self,
        solved: np.ndarray,
        precisions: list[np.ndarray],
        on: np.ndarray,
        directions: np.ndarray,
    ) -> None:
        """Take one brain event out of some frames of ``solved``, which is ``C^-1 x``.

        Its field is refitted over all bands, so that it includes the channels that muscle hides.
        """
        if not len(on):
            return
        parts = [(band, p[on]) for band, p in zip(self._bands[: GUARDED + 1], precisions)]
        chosen = solved[on]
        field = (directions @ self._roots[2])[..., None]
        normal = self._prior * PRIOR / (field * (self._prior @ field)).sum(axis=1, keepdims=True)
        right = np.zeros_like(field)
        for band, precision in parts[:GUARDED]:
            course = _course(field, precision @ field, chosen[..., band])
            normal = normal + precision * energy(course)[..., None]
            right += chosen[..., band] @ course.swapaxes(1, 2)
        field = inverses(normal) @ right
        for band, precision in parts:
            weights = precision @ field
            chosen[..., band] -= weights * _course(field, weights, chosen[..., band])
        solved[on] = chosen


def _with_neighbours(which: np.ndarray, values: np.ndarray, reach: int) -> np.ndarray:
    """Return the values of the frames ``which``, each summed with those of its neighbours."""
    summed = values.copy()
    for shift in range(1, reach + 1):
        near = (which[shift:] - which[:-shift] <= reach).reshape(-1, *[1] * (values.ndim - 1))
        summed[shift:] += near * values[:-shift]
        summed[:-shift] += near * values[shift:]
    return summed


def _course(field: np.ndarray, weights: np.ndarray, solved: np.ndarray) -> np.ndarray:
    """Return an event's course (n_frames, 1, n_coefs) in a band, faded where it is only noise."""
    precision = (weights * field).sum(axis=1, keepdims=True)
    course = field.swapaxes(1, 2) @ solved / precision
    power = energy(course)[..., None] * precision / course.shape[2]
    return course * power**2 / (power**2 + SPARE**2)
