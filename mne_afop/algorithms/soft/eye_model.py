"""The eyes' subspace, learned from the recording's own blinks and glances."""

import numpy as np

from .background import capped, pooled, roots
from .fields import EyeShape
from .frames import energy, leading_course
from .slow import Background, split

EYE_LIKE = 0.85  # share of a field's energy that the eyes' model must explain, to learn from it
KIN = 0.85  # cosine between the fields of events of one sort
DOMINANT = 0.55  # share of a frame's slow energy, likewise
LARGE = 1.5  # times the energy that the eyes' model leaves in a quiet frame
MAX_PATTERNS = 5  # lids and two eyes that turn two ways
SUPPORT = 3  # stretches in which a direction must show
EVENT_FRAMES = 8  # frames in a stretch: one brain event cannot fill three
CLEAR = 4.0  # times the background, for it to show
SOURCES = 16  # directions that the brain's variance is spread over, however dense the cap
LONE_LIKE = 0.75  # as EYE_LIKE, for a direction that shows in fewer stretches
ROOM = 1.0  # times the mean variance elsewhere, that the brain may have along an eye's field


def learn(
    coefs: np.ndarray,
    known: np.ndarray,
    background: Background,
    basis: np.ndarray,
    shape: EyeShape,
    n_slow: int,
) -> tuple[np.ndarray, Background]:
    """Return the eyes' fields (n_channels, n_patterns), and the background without the eyes.

    ``coefs`` are frames of shape (n_frames, rank, n_coefs), of which the first ``n_slow`` are slow.
    ``known`` are more such frames, of the person's blink. A field's norm shows how active it is.
    """
    ocular = _ocular_frames(basis @ (coefs / background.scale)[..., :n_slow], shape)
    events = np.concatenate([coefs[ocular], *[known] * SUPPORT])
    if not len(events):
        return np.zeros((len(basis), 0)), background
    events = (events / background.scale)[..., :n_slow]
    rank, modelled = basis.shape[1], basis.T @ np.c_[shape.verticals[1], shape.sideways]
    # Eyes that never rest are part of the quiet frames too, so bound the brain's share of them.
    white, colour = roots(without_eyes(background.cov, modelled))
    events = white @ events
    sizes = energy(events).sum(axis=1)
    weighted = events / np.maximum(sizes, np.median(sizes))[:, None, None] ** 0.25
    directions = np.linalg.eigh(pooled(weighted))[1][:, ::-1][:, :MAX_PATTERNS]
    apart = np.diff(np.flatnonzero(ocular) // EVENT_FRAMES, prepend=-1) > 0
    firsts = np.flatnonzero(np.r_[apart, np.ones(len(events) - len(apart), bool)])
    shown = np.sort(np.maximum.reduceat(energy(directions.T @ events), firsts), axis=0) / n_slow
    clear = CLEAR * np.sqrt(max(rank / SOURCES, 1))  # the more channels, the more chance finds
    # One glance is enough to learn from, but not one brain event that happened during a glance.
    fields = (basis @ colour @ directions).T
    alone = (shape.likeness(fields) > LONE_LIKE) & (shown[-1] > 2 * clear)
    kept = alone | (shown[-min(SUPPORT, len(shown))] > clear)
    directions = directions[:, kept & shape.in_sight(fields)][:, : rank // 3 + (rank < 6)]
    patterns = colour @ directions * np.sqrt(energy(directions.T @ events).mean(axis=0))
    if not patterns.size:
        return np.zeros((len(basis), 0)), background
    return basis @ patterns, background._replace(cov=without_eyes(background.cov, patterns))


def _ocular_frames(slow: np.ndarray, shape: EyeShape) -> np.ndarray:
    """Return the mask of the frames (n_frames, n_channels, n_coefs) that the eyes dominate."""
    explained, total = (part.sum(axis=1) for part in shape.split(slow.swapaxes(1, 2)))
    ocular = np.zeros(len(slow), bool)
    large = np.flatnonzero(explained > LARGE * np.quantile(total - explained, 0.3))
    seen = shape.view @ slow[large]
    course = leading_course(seen)
    fields, seen = (np.einsum("fck,fk->fc", part, course) for part in (slow[large], seen))
    seen /= np.sqrt(energy(seen))[:, None]
    # One of a patient's many temporal spikes will resemble a glance by chance; their mean won't.
    cosines = seen @ seen.T
    kin = np.where(np.abs(cosines) > KIN, np.sign(cosines), 0) @ fields
    ocular[large] = (explained[large] > DOMINANT * total[large]) & (shape.likeness(kin) > EYE_LIKE)
    ocular[large] &= shape.in_sight(np.sqrt(energy(slow[large])))
    return ocular


def without_eyes(cov: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Cap the variance along ``patterns`` that the other directions do not predict."""
    along, rest = split(patterns)
    own = np.linalg.inv(along @ np.linalg.solve(cov, along.T))
    ceiling = ROOM * np.trace(rest @ cov @ rest.T) / min(len(rest), SOURCES) * np.eye(len(along))
    return cov - along.T @ (own - capped(own, ceiling)) @ along
