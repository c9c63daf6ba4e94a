"""DAFOP: artifact patterns learned in each window, from two of its bands (section 3.4.1 b)."""

import numpy as np

from ..engine import ELECTRODE, MUSCLE
from . import gates
from .background import Background
from .band_projection import Stage, shrunk
from .filter_bank import Band, width
from .projection import artifact_filters, chosen, common_spatial_patterns, projector
from .time_frequency import THETA, Signals, Windows

SLOWEST = Band(0.0, 2.0)  # the paper's 0.5-2 Hz: the drift is taken out already
THETA_PRIOR = 5.0  # samples per channel: a window's own theta covariance is singular
# Ratios of the densities, in units of what white noise reaches by chance. Brain signal is stronger
# below 2 Hz too, so a ratio that has to decide alone must be far higher.
CONFIRMING_RATIO = 2.0
DECIDING_RATIO = 40.0
ELECTRODE_COSINE = 0.8  # between a pattern and the electrode that was detected
MAX_ELECTRODES = 4
BRAIN_FALL = 0.01  # of its theta density is what brain signal keeps above 30 Hz
MUSCLE_RATIO = 2.0  # muscle must double a direction's fast power to be worth removing
MUSCLE_SHARE = 0.25  # of a component's power: not half, as the fast bands understate muscle
MUSCLE_KNEE = 20.0  # Hz: the muscle spectrum is flat above, and falls in proportion below


def chance_ratio(n: int, freedom: float) -> float:
    """Return the largest variance ratio that ``freedom`` samples of ``n`` white sources reach."""
    return (1 + np.sqrt(n / freedom)) ** 2


def theta_reference(
    signals: Signals, windows: Windows, which: np.ndarray, background: Background
) -> np.ndarray:
    """Return ``C_imp`` (len(which), n, n): the covariance per hertz at 4-8 Hz."""
    own = windows.densities(signals.within(THETA, windows.spans(which)), which, THETA)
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
        """Return the components of high ratio or, if gated, the electrodes that they confirm."""
        keep = self._without_eyes
        signal = signals.within(SLOWEST, windows.spans(which))
        slowest = keep @ windows.densities(signal, which, SLOWEST) @ keep.T
        reference = theta_reference(signals, windows, which, self.background)
        ratios, patterns = common_spatial_patterns(slowest, reference)
        ratios, patterns = ratios[:, :MAX_ELECTRODES], patterns[..., :MAX_ELECTRODES]
        ratios = ratios / chance_ratio(len(keep), windows.freedom(SLOWEST.width))
        if found is None:
            return chosen(patterns, ratios > DECIDING_RATIO)
        matches = self.background.alike(keep @ self._electrodes, patterns, ELECTRODE_COSINE)
        matches &= ratios[:, None] > CONFIRMING_RATIO
        detected = (~found).astype(float) @ self._shows_in == 0
        # A component also holds the brain waves that one window happens to correlate with it.
        return chosen(self._electrodes[None], detected & matches.any(axis=2))


class Muscles(Stage):
    """Components that are about as strong above 30 Hz as at 4-8 Hz."""

    description = MUSCLE
    span = gated_span = Band(8.0, np.inf)
    prior = 10.0  # with little to rebuild muscle from, a spike under it can be given more weight

    def detect(self, signals: Signals) -> np.ndarray:
        """Return the channels (n, n_ticks) with sustained fast activity."""
        return gates.muscle_gate(signals, self.background)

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
        freedom = windows.freedom(width(self.background.fast_bands))
        chance = chance_ratio(ratios.shape[1], freedom)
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
