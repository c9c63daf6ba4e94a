"""The whitened frames in which eyes and electrodes are found."""

from typing import NamedTuple

import numpy as np

from ..engine import runs
from .background import quiet_covariance, roots
from .frames import Frames, energy, widen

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
        return self.white @ self.frames.lowest(data, len(self.scale), self.scale)


def split(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return orthonormal bases, as rows, of the span of some columns and of the rest."""
    rotation = np.linalg.qr(directions, mode="complete")[0].T
    return rotation[: directions.shape[1]], rotation[directions.shape[1] :]


def gated(
    courses: np.ndarray, fields: np.ndarray, floor: float, cell: int, artifact: np.ndarray
) -> np.ndarray:
    """Add ``fields @ courses`` to ``artifact`` where the courses' power passes ``floor``.

    Returns the mask, shape (n_channels, n_cells), of the cells changed, on their main channels.
    """
    cells = courses.reshape(len(courses), -1, cell)
    visible = np.flatnonzero(energy(cells).sum(axis=0) > floor * cell)
    marks = np.zeros((len(fields), cells.shape[1]), bool)
    sizes = energy(
        (fields @ cells[:, visible].reshape(len(cells), -1)).reshape(len(fields), -1, cell)
    )
    marks[:, visible] = sizes > INVOLVED**2 * sizes.max(axis=0)
    marks = widen(marks, RIM_CELLS)
    fade = np.sin(np.pi / 2 * (np.arange(cell) + 0.5) / cell) ** 2
    for start, stop in runs(marks.max(axis=0)):
        part = courses[:, start * cell : stop * cell].copy()
        part[:, :cell] *= fade
        part[:, -cell:] *= fade[::-1]
        artifact[:, start * cell : stop * cell] += fields @ part
    return marks
