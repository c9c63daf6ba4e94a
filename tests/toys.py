"""The simplest method of each shape, to test the boundary apart from any real one."""

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import convolve1d
from scipy.signal import lfilter

from mne_afop.algorithms.engine import MUSCLE, Detection, Recursive, Result, Windowed, runs
from mne_afop.preprocessors.method import Method
from mne_afop.recording.marks.decisions import COLUMNS, fingerprint
from mne_afop.recording.marks.pair import Pair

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


class Sorter(Windowed):
    """Reads each artifact off a channel that carries it alone, so that every share is known."""

    step, margin = 1, 0

    def process(self, block):
        n_cleaned, parts, found = len(block) - len(SOURCES), {}, []
        for wave, (kind, named, field) in zip(block[n_cleaned:], SOURCES.values()):
            parts[kind] = parts.get(kind, 0) + np.outer(field[:n_cleaned], wave)
            found += [Detection(kind, a, b, named) for a, b in runs(wave != 0)]
        return Result(sum(parts.values()), found, parts=parts)


# Each source's kind, the rows that its annotation names, and its field over NAMES.
SOURCES = {
    "blink": ("artifact/ocular", (0, 1), np.array([1, 1, 0.3, 0.3, 0.1, 0.1])),
    "pop C3": ("artifact/electrode", (2,), np.eye(6)[2]),
    "pop C4": ("artifact/electrode", (3,), np.eye(6)[3]),
    "whine": ("artifact/whine", (), np.array([1, 0.5, 1, 0.5, 1, 0.5])),
}
TIMES = {"blink": (900, 1150), "pop C3": (950, 1050), "pop C4": (980, 1100), "whine": (0, 3000)}


class Oracle(Toy):
    def __init__(self, picks=tuple(NAMES)):
        self.picks = picks

    def _references(self, info):
        return list(SOURCES)

    def _plan(self, info, usable, cov):
        plan = super()._plan(info, usable, cov)
        plan.prepare = lambda mender, data, missing: data  # a silent source is no gap to bridge
        return plan

    def _engine(self, usable):
        return Sorter()

    def plot(self, show):
        return Figure((1, 1))


def overlapping(first_samp=0, seed=0):
    """Return 30 s with a blink, two pops and a whine that overlap, and each one's signal."""
    times = np.arange(3000)
    waves = np.zeros((len(SOURCES), len(times)))
    for wave, (start, stop), size, period in zip(
        waves, TIMES.values(), (2e-4, 3e-4, 1.5e-4, 2e-5), (250, 70, 45, 2.7)
    ):
        wave[start:stop] = size * (1.1 + np.sin(2 * np.pi * times[start:stop] / period))
    truth = {name: np.outer(SOURCES[name][2], wave) for name, wave in zip(SOURCES, waves)}
    brain = 1e-5 * np.random.default_rng(seed).standard_normal((len(NAMES), len(times)))
    info = mne.create_info([*NAMES, *SOURCES], 100.0, ["eeg"] * len(NAMES) + ["bio"] * len(SOURCES))
    data = np.vstack([brain + sum(truth.values()), waves])
    return mne.io.RawArray(data, info, first_samp, verbose="error"), truth


def decisions(raw, cleaned, rejects):
    """Return the table that the review page saves if the reader ``rejects`` some repairs."""
    pair = Pair(raw, cleaned)
    rows = [
        [f"{x / pair.sfreq:.4f}" for x in (item.start, item.stop - item.start)]
        + [item.kind, " ".join(item.channels), "reject" if rejects(item) else "keep"]
        + [fingerprint(pair)]
        for item in pair.repairs
    ]
    return "\n".join(map("\t".join, [COLUMNS, *rows]))
