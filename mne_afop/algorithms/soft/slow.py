"""The whitened frames in which eyes and electrodes are found."""

from typing import NamedTuple

import numpy as np

from ..engine import runs
from .background import quiet_covariance, roots
from .frames import Frames, energy, gram, widen

HOP_CELLS = 8  # frames of one second
TOP = 24.0  # Hz: eyes have nothing above it, and spikes show below it
SCREEN = 5.0  # Hz: both artifacts have most of their power below it
EDGES = (0.0, 3.0, 6.0, 10.0, 15.0, TOP)  # Hz
RIM_CELLS = 3  # around a visible artifact; the correction fades out over the last
INVOLVED = 0.3  # of the largest amplitude: a channel that the annotation names


class Background(NamedTuple):
    """The brain at rest, as one covariance times one spectrum."""

    cov: np.ndarray  # (rank, rank)
    scale: np.ndarray  # (n_coefs,): amplitude of each coefficient


def learn_background(coefs: np.ndarray) -> Background:
    """Return the background of frames (n_frames, rank, n_coefs)."""
    scale = _amplitudes(coefs)
    # The lower half alone: that is where artifact and brain have to be told apart.
    cov, quiet = quiet_covariance((coefs / scale)[..., : coefs.shape[2] // 2])
    scale = _amplitudes(roots(cov)[0] @ coefs[quiet])
    return Background(cov, scale)


def _amplitudes(coefs: np.ndarray) -> np.ndarray:
    power = (coefs[..., ::2] ** 2 + coefs[..., 1::2] ** 2) / 2
    power = np.median(power.reshape(-1, power.shape[2]), axis=0) / np.log(2)
    power[0] *= 3  # the constant has no sine, and a lower median for its variance
    return np.repeat(np.sqrt(np.maximum(power, 1e-8 * power.max())), 2)


class Space:
    """Moves frames between the channels and a space in which the background is white."""

    def __init__(self, background: Background, basis: np.ndarray, sfreq: float) -> None:
        self.frames = Frames(sfreq, HOP_CELLS)
        white, colour = roots(background.cov)
        self.white, self.colour = white @ basis.T, basis @ colour
        self.scale = background.scale
        self.variance = float(energy(self.scale))  # of the background, in any direction
        self.screen = self.frames.band(0, SCREEN).stop
        self.bands = [self.frames.band(low, high) for low, high in zip(EDGES, EDGES[1:])]

    def whitened(self, data: np.ndarray) -> np.ndarray:
        """Return the frames (n_frames, rank, n_coefs) of a padded block, whitened."""
        coefs = self.white @ self.frames.lowest(data, len(self.scale))
        coefs *= 1 / self.scale
        return coefs


def split(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return orthonormal bases, as rows, of the span of some columns and of the rest."""
    rotation = np.linalg.qr(directions, mode="complete")[0].T
    return rotation[: directions.shape[1]], rotation[directions.shape[1] :]


def gated(
    courses: np.ndarray,
    cells: np.ndarray,
    fields: np.ndarray,
    floor: float,
    artifact: np.ndarray,
) -> np.ndarray:
    """Add ``fields @ courses`` to ``artifact`` where the courses' power passes ``floor``.

    Parameters
    ----------
    courses : ndarray, shape (n_courses, n_cells * cell)
        Stretches of a block, end to end, each with a rim of zeros.
    cells : ndarray, shape (n_cells,)
        Which cells of the block those are.
    fields : ndarray, shape (n_channels, n_courses)
    floor : float
    artifact : ndarray, shape (n_channels, n_times)

    Returns
    -------
    marks : ndarray of bool, shape (n_channels, n_cells)
        The cells changed, on their main channels.
    """
    cell = courses.shape[1] // len(cells)
    covs = gram(courses.reshape(len(courses), -1, cell).swapaxes(0, 1))
    visible = np.trace(covs, axis1=1, axis2=2) > floor * cell
    sizes = np.einsum("ci,tij,cj->ct", fields, covs, fields, optimize=len(courses) > 1)
    marks = widen(visible & (sizes > INVOLVED**2 * sizes.max(axis=0)), RIM_CELLS)
    fade = np.sin(np.pi / 2 * (np.arange(cell) + 0.5) / cell) ** 2
    for start, stop in runs(marks.max(axis=0)):
        part = courses[:, start * cell : stop * cell].copy()
        part[:, :cell] *= fade
        part[:, -cell:] *= fade[::-1]
        artifact[:, cells[start] * cell :][:, : part.shape[1]] += fields @ part
    return marks


def stretches(on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put the frames of a mask, with a hop on either side, end to end, to skip the time between.

    Returns the number of each frame there, and the cells of the block that lie there.
    """
    hops = widen(np.r_[on, False] | np.r_[False, on], 1)
    return (np.cumsum(hops) - 1)[:-1][on], np.flatnonzero(np.repeat(hops, HOP_CELLS))
