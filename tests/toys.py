"""The simplest method of each shape, to test the boundary apart from any real one."""

import mne
import numpy as np
from scipy.ndimage import convolve1d
from scipy.signal import lfilter

from mne_afop.algorithms.engine import MUSCLE, Detection, Recursive, Result, Windowed, runs
from mne_afop.preprocessors.method import Method

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]
BURSTS = [(300, 400), (1250, 1400)]  # samples of recording(), on C3


class Smoother(Windowed):
    """Removes the fast part of a channel wherever its local power passes a threshold."""

    step, margin = 10, 12

    def __init__(self, threshold):
        self.threshold = threshold

    @staticmethod
    def fast(block):
        return convolve1d(block, [-0.25, 0.5, -0.25], mode="nearest")

    def process(self, block):
        fast = self.fast(block)
        loud = convolve1d(fast**2, np.ones(21) / 21) > self.threshold
        found = [
            Detection(MUSCLE, a, b, (row,)) for row in range(len(loud)) for a, b in runs(loud[row])
        ]
        return Result(fast * loud if found else None, found)


class Follower(Recursive):
    """Removes a share of each channel's recent change: the result hangs on the state."""

    def start(self):
        return {}

    def process(self, block, state):
        memory = state.get("memory", -0.1 * block[:, :1])
        artifact, state["memory"] = lfilter([0.1, -0.1], [1, -0.99], block, zi=memory)
        return Result(artifact)


class Toy(Method):
    _learned = ("threshold_",)

    def __init__(self, picks=None, recursive=False):
        self.picks, self.recursive = picks, recursive

    def _check_params(self):
        pass

    def _learn(self, sampler):
        fast = np.hstack([Smoother.fast(piece) for piece in sampler.draw()])
        self.threshold_ = 30 * float(np.median(fast**2))

    def _engine(self, usable):
        return Follower() if self.recursive else Smoother(self.threshold_)


def recording(n_times=2000, names=NAMES, first_samp=0, seed=0):
    """Return white noise at 100 Hz with two loud bursts on its third channel."""
    data = 1e-5 * np.random.default_rng(seed).standard_normal((len(names), n_times))
    for start, stop in BURSTS:
        data[2, start:stop] *= 20
    return mne.io.RawArray(data, mne.create_info(list(names), 100.0, "eeg"), first_samp)
