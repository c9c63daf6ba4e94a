"""The members of a potato field: which channels and band each watches, and what it learns."""

from dataclasses import dataclass

import numpy as np

from ..causal import Filter, butter_sections
from ..layout import Layout
from ..linalg import spectrum
from .potato import Reference, describe, select_clean

GENERAL, EYES, MUSCLES = "general", "ocular", "muscle"
EYE_BAND = (2.0, 7.0)  # Hz: under the alpha rhythm; a lower edge would echo for long after a blink
MUSCLE_BAND = (20.0, 45.0)  # Hz: under the mains
TOP = 0.45  # of the sampling rate: the highest band edge
MAX_ROWS = 24  # a second of EEG has some 50 degrees of freedom, too few for more channels
EYE_ROWS = 8
FRONT = 0.45  # head radii ahead of the centre: the F row and beyond
LOADING = 0.2  # of the typical covariance, added to each window's: tames its smallest eigenvalues
MAX_FIT_WINDOWS = 300
KEPT_WINDOWS = 60  # clean ones, to learn from again when a channel is marked bad later

Band = tuple[float, float]


@dataclass
class Member:
    """One potato of a field.

    Attributes
    ----------
    kind : str
        What it looks for.
    band : tuple of float
        Its band in hertz.
    rows : ndarray of int, shape (n,)
        Its channels.
    basis : ndarray, shape (k, n)
        Whitens them, and leaves out the directions that hold nothing.
    centre, mean, spread
        Its :class:`Reference`, in that basis.
    examples : ndarray, shape (n_examples, n, n)
        Covariances of clean windows.
    """

    kind: str
    band: Band
    rows: np.ndarray
    basis: np.ndarray
    centre: np.ndarray
    mean: float
    spread: float
    examples: np.ndarray

    @property
    def reference(self) -> Reference:
        """The potato as fitted."""
        return Reference(self.centre, self.mean, self.spread)


def band_filter(band: Band, sfreq: float) -> Filter:
    """Return a causal band-pass, with a gentle low edge that does not ring on after a blink."""
    low, high = band
    order = 1 if low < 4 else 4
    edges = butter_sections(order, low, None, sfreq), butter_sections(4, None, high, sfreq)
    return Filter(np.vstack(edges))


def step_covariances(signals: np.ndarray, step: int) -> np.ndarray:
    """Return the covariance (n_steps, n, n) of each whole step of signals (n, n_times)."""
    count = signals.shape[1] // step
    steps = signals[:, : count * step].reshape(len(signals), count, step).swapaxes(0, 1)
    steps = np.ascontiguousarray(steps)
    return steps @ (steps.swapaxes(1, 2) / step).copy()


def loaded(covs: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return covariances (n_windows, n, n) in a basis, as the potato sees them."""
    return basis @ covs @ basis.T + LOADING * np.eye(len(basis))


def whitening(covs: np.ndarray) -> np.ndarray:
    """Return the basis (k, n) that whitens the quieter half of covariances (n_windows, n, n)."""
    quiet = np.ones(len(covs), bool)
    for _ in range(3):
        variances, directions = spectrum(covs[quiet].mean(axis=0))
        basis = (directions / np.sqrt(variances)).T
        power = np.einsum("wij,ij->w", covs, basis.T @ basis)
        quiet = power <= np.median(power)
    return basis


def learn(
    kind: str, band: Band, rows: np.ndarray, covs: np.ndarray, overlap: int
) -> tuple[Member, np.ndarray]:
    """Return a member fitted to what :func:`window_covariances` gave, and each window's z-score."""
    from pyriemann.geometry.distance import distance_riemann

    basis = whitening(covs)
    if not len(basis):
        raise ValueError(
            f"The channels hold no signal from {band[0]:g} to {band[1]:g} Hz for most of the "
            "recording. Check the data, or choose another band."
        )
    seen = loaded(covs, basis)
    clean, centre, optimism = select_clean(seen, overlap)
    reference = describe(seen[clean], centre)
    reference = reference._replace(mean=reference.mean + optimism)
    examples = covs[clean][:: -(-clean.sum() // KEPT_WINDOWS)]
    logs = np.log(np.maximum(distance_riemann(seen, reference.centre), 1e-12))
    member = Member(kind, band, rows, basis, *reference, examples)
    return member, (logs - reference.mean) / reference.spread


def restricted(member: Member, usable: np.ndarray) -> Member | None:
    """Return a member on its usable channels alone, or None if it has none."""
    kept = usable[member.rows]
    if kept.all() or not kept.any():
        return member if kept.all() else None
    examples = member.examples[:, kept][:, :, kept]
    basis = whitening(examples)
    reference = describe(loaded(examples, basis))
    # The same examples on all channels show how far their mean is from that of new windows.
    optimism = member.mean - describe(loaded(member.examples, member.basis)).mean
    reference = reference._replace(mean=reference.mean + optimism)
    return Member(member.kind, member.band, member.rows[kept], basis, *reference, examples)


def frontal(layout: Layout) -> np.ndarray:
    """Return the mask (n_channels,) of the channels near the eyes."""
    return np.nan_to_num(layout.centres[:, 1]) > FRONT


def watch_list(
    band: Band, field: bool, layout: Layout, sizes: np.ndarray, sfreq: float
) -> list[tuple[str, Band, np.ndarray]]:
    """Return the kind, band and rows of each member.

    Many channels are dealt out to several potatoes by their ``sizes`` (n_channels,), which needs
    no positions and does not depend on their order.
    """
    ranked = np.argsort(sizes, kind="stable")
    count = -(-len(ranked) // MAX_ROWS)
    groups = [np.sort(ranked[first::count]) for first in range(count)]
    members = [(GENERAL, (band[0], min(band[1], TOP * sfreq)), rows) for rows in groups]
    if field:
        high = min(MUSCLE_BAND[1], TOP * sfreq)
        members += [(MUSCLES, (min(MUSCLE_BAND[0], 0.7 * high), high), rows) for rows in groups]
        if len(near := ranked[frontal(layout)[ranked]]):
            near = near[
                np.argsort(layout.centres[near, 0].round(6), kind="stable")
            ]  # left to right
            chosen = np.unique(np.linspace(0, len(near) - 1, EYE_ROWS).round().astype(int))
            members.append((EYES, EYE_BAND, np.sort(near[chosen])))
    return members


def window_covariances(signals: np.ndarray, length: int) -> tuple[np.ndarray, int]:
    """Return covariances (n_windows, n, n) of windows spread over signals (n, n_times).

    The second value is how many windows on each side a window overlaps.
    """
    count = min(4 * (signals.shape[1] - length) // length + 1, MAX_FIT_WINDOWS)
    starts = np.linspace(0, signals.shape[1] - length, count).astype(int)
    covs = np.array([step_covariances(signals[:, a : a + length], length)[0] for a in starts])
    return covs, int((starts[1:] < length).sum())


def fit_members(
    pieces: list[np.ndarray], sfreq: float, length: int, band: Band, field: bool, layout: Layout
) -> list[tuple[Member, np.ndarray]]:
    """Return each member, with the z-scores of the windows of ``length`` samples it learned on.

    Pieces are filtered one by one and then joined, so that epochs shorter than a window will do.
    """
    sizes = np.sum([np.abs(np.diff(piece)).sum(axis=1) for piece in pieces], axis=0)
    fitted = []
    for kind, edges, rows in watch_list(band, field, layout, sizes, sfreq):
        signals = np.hstack([band_filter(edges, sfreq)(piece[rows]) for piece in pieces])
        fitted.append(learn(kind, edges, rows, *window_covariances(signals, length)))
    return fitted
