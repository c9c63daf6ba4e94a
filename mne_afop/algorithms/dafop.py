"""DAFOP: artifact patterns learned in each window, from two of its bands (section 3.4.1 b)."""

import numpy as np

from . import gates
from .background import Background
from .band_projection import Stage, shrunk
from .engine import ELECTRODE, MUSCLE
from .filter_bank import Band
from .projection import artifact_filters, chosen, common_spatial_patterns, projector
from .time_frequency import THETA, Signals, Windows

SLOWEST = Band(0.0, 2.0)  # the paper's 0.5-2 Hz: the drift is taken out already
THETA_PRIOR = 5.0  # samples per channel: a window's own theta covariance is singular
ELECTRODE_RATIO = 20.0  # of the densities; background EEG stays below in every direction
ELECTRODE_COSINE = 0.8  # between a pattern and the electrode that was detected
MAX_ELECTRODES = 4
BRAIN_FALL = 0.03  # of its theta density is the most that brain signal keeps above 30 Hz
MUSCLE_RATIO = 2.0  # muscle must double a direction's fast power to be worth removing
MUSCLE_SHARE = 0.5  # of a component's power in a band: above, removing it does more good than harm
MUSCLE_KNEE = 20.0  # Hz: the muscle spectrum is flat above, and falls in proportion below


def theta_reference(
    signals: Signals, windows: Windows, which: np.ndarray, background: Background
) -> np.ndarray:
    """Return ``C_imp`` (len(which), n, n): the covariance per hertz at 4-8 Hz."""
    own = windows.densities(signals.theta, which, THETA)
    return shrunk(own, background.theta, windows.freedom(THETA.width), THETA_PRIOR)


class Electrodes(Stage):
    """Components that are far stronger below 2 Hz than at 4-8 Hz.

    Parameters
    ----------
    background : Background
        The recording at rest.
    electrodes : ndarray, shape (n, n_electrodes)
        How a fault of each electrode shows in the channels.
    ocular : ndarray, shape (n, k)
        AFOP's ocular patterns, if any. DAFOP learns from the sources that they leave (3.6).
    """

    description = ELECTRODE
    span = Band(0.0, 8.0)
    gated_span = Band(0.0, np.inf)  # the edge of a pop, left behind, would look like a spike

    def __init__(self, background: Background, electrodes: np.ndarray, ocular: np.ndarray) -> None:
        super().__init__(background)
        self._electrodes, self._ocular = electrodes, ocular
        self._without_eyes = projector(ocular, artifact_filters(ocular, background.slow))
        sizes = np.abs(electrodes)
        self._shows_in = sizes > 0.7 * sizes.max(axis=0)

    def detect(self, signals: Signals) -> np.ndarray:
        """Return the channels (n, n_ticks) of electrodes that move alone."""
        found = gates.electrode_gate(signals.slow, self.background, self._electrodes, self._ocular)
        return self._shows_in.astype(np.float32) @ found > 0

    def patterns(
        self, signals: Signals, windows: Windows, which: np.ndarray, found: np.ndarray | None
    ) -> np.ndarray:
        """Return the components whose ratio is high and, if gated, that sit on those channels."""
        keep = self._without_eyes
        slowest = keep @ windows.densities(signals.within(SLOWEST), which, SLOWEST) @ keep.T
        reference = theta_reference(signals, windows, which, self.background)
        ratios, patterns = common_spatial_patterns(slowest, reference)
        ratios, patterns = ratios[:, :MAX_ELECTRODES], patterns[..., :MAX_ELECTRODES]
        artifact = ratios > ELECTRODE_RATIO
        if found is None:
            return chosen(patterns, artifact)
        axes = keep @ self._electrodes
        suspects = ~((~found).astype(float) @ self._shows_in > 0)
        if SNAP == 2:
            return chosen(np.broadcast_to(self._electrodes, (len(which), *axes.shape)), suspects)
        w = self.background.whitener
        axes, white = w @ axes, w @ patterns
        cosines = (
            np.abs(axes.T @ white)
            / np.linalg.norm(white, axis=1)[:, None]
            / (np.linalg.norm(axes, axis=0)[:, None] + 1e-30)
        )
        match = (cosines > ELECTRODE_COSINE) & suspects[..., None] & artifact[:, None]
        if SNAP == 1:
            return chosen(
                np.broadcast_to(self._electrodes, (len(which), *axes.shape)), match.any(axis=2)
            )
        return chosen(patterns, match.any(axis=1))


SNAP = 0


class Muscles(Stage):
    """Components that are about as strong above 30 Hz as at 4-8 Hz."""

    description = MUSCLE
    span = gated_span = Band(8.0, np.inf)

    def detect(self, signals: Signals) -> np.ndarray:
        """Return the channels (n, n_ticks) with sustained fast activity."""
        return gates.muscle_gate(signals.fast_density(), self.background)

    def patterns(
        self, signals: Signals, windows: Windows, which: np.ndarray, found: np.ndarray | None
    ) -> np.ndarray:
        """Return the components whose ratio is high, each at the size of its amplitude density."""
        fast = windows.densities(signals.fast, which, *signals.fast_bands)
        theta = theta_reference(signals, windows, which, self.background)
        ratios, patterns = common_spatial_patterns(fast, BRAIN_FALL * theta + self.background.fast)
        return self._sized(ratios, patterns, windows)

    def _sized(self, ratios: np.ndarray, patterns: np.ndarray, windows: Windows) -> np.ndarray:
        """Return the patterns whose ratio is beyond chance, scaled to their excess."""
        freedom = windows.freedom(sum(band.width for band in self.background.fast_bands))
        chance = (1 + np.sqrt(ratios.shape[1] / freedom)) ** 2  # noise's largest eigenvalue
        sized = patterns * np.sqrt(np.maximum(ratios - 1, 0))[:, None]
        return chosen(sized, ratios > max(MUSCLE_RATIO, chance))

    def _level(self, band: Band) -> float:
        return min((band.low + band.high) / 2 / MUSCLE_KNEE, 1.0) ** 2

    def expected(self, patterns: np.ndarray, band: Band) -> np.ndarray:
        """Return the muscle's covariance per hertz in a band, from its nearly flat spectrum."""
        return self._level(band) * patterns @ patterns.mT

    def dominant(
        self, patterns: np.ndarray, band: Band, own: np.ndarray, rest: np.ndarray, cov: np.ndarray
    ) -> np.ndarray:
        """Return the components of a band that are mostly muscle; a spike's is not."""
        shares, mixes = np.linalg.eigh(patterns.mT @ np.linalg.solve(cov, patterns))
        return chosen(patterns @ mixes, self._level(band) * shares > MUSCLE_SHARE)
