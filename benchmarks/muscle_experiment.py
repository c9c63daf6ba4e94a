"""The ICA-SSM paper's semi-simulated experiment (its section 4) and its three baselines.

The benchmark prints it and the tests assert it.
"""

import warnings
from typing import NamedTuple

import mne
import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.signal.windows import tukey
from sklearn.decomposition import FastICA

from mne_afop import ICASSM
from mne_afop.metrics import spectral_error
from mne_afop.simulation import simulate

SFREQ, SECONDS = 1000.0, 40.0
SIX = ["C4", "T8", "CP6", "FC6", "FC2", "CP2"]  # the paper's; they come first in every array
OTHERS = [
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "T7", "C3", "Cz",
    "CP5", "CP1", "P7", "P3", "Pz", "P4", "P8", "O1", "Oz", "O2", "TP9", "TP10",
]  # fmt: skip
CLEAN, BURST, SPIKE = slice(0, 20_000), slice(28_000, 33_000), slice(30_400, 30_760)
GAMMA = (65.0, 75.0)  # Hz: the brain activity above 40 Hz
T8 = SIX.index("T8")


class Scene(NamedTuple):
    """Arrays of shape (30, n_times), in volts."""

    brain: np.ndarray
    muscle: np.ndarray
    spike: np.ndarray  # a part of brain
    gamma: np.ndarray  # likewise


def band_pass(data, band):
    return sosfiltfilt(butter(4, band, "bandpass", fs=SFREQ, output="sos"), data)


def make_scene(seed=0, muscles=1):
    """Return 30 channels with a 40-300 Hz burst over a spike. The paper has one muscle."""
    rng, names = np.random.default_rng(seed), SIX + OTHERS
    made = simulate(SECONDS, SFREQ, channels=names, artifacts=(), eog=False, seed=seed)
    n_times, onset = made.raw.n_times, round(made.events.onset[0] * SFREQ)
    spike = np.zeros((len(names), n_times))
    spike[:, SPIKE] = made.parts["spike"][:, onset : onset + SPIKE.stop - SPIKE.start]
    places = np.array([channel["loc"][:3] for channel in made.raw.info["chs"]])

    def source(under, metres, band, volts):
        distances = np.linalg.norm(places - places[names.index(under)], axis=1)
        wave = band_pass(rng.standard_normal(n_times), band)
        return np.outer(1 / (1 + (distances / metres) ** 2), volts * wave / wave.std())

    gamma = source("CP6", 0.05, GAMMA, 4e-6)
    envelope = np.zeros(n_times)
    envelope[BURST] = tukey(BURST.stop - BURST.start, 0.1)
    sites = ["T8", "F8", "TP10", "FC6"][:muscles]
    muscle = envelope * sum(source(site, 0.04, (40, 300), 80e-6) for site in sites)
    return Scene(made.brain.get_data() + spike + gamma, muscle, spike, gamma)


def to_raw(data):
    return mne.io.RawArray(data[:6], mne.create_info(SIX, SFREQ, "eeg"), verbose=False)


def low_pass(data):
    """Section 2.1, forwards and backwards."""
    return sosfiltfilt(butter(10, 45, fs=SFREQ, output="sos"), data)


def ica_cleaners(scene, n_channels):
    """Return ICA (section 2.2) and ICA-LPF (section 2.3) on the first channels.

    The truth stands in for the paper's clinician: a component is an artifact if muscle is most
    of its power during the burst.
    """
    mixed = (scene.brain + scene.muscle)[:n_channels]
    ica = FastICA(algorithm="deflation", fun="cube", max_iter=50, random_state=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FastICA did not converge")
        ica.fit(1e6 * mixed.T)
    muscle, total = ica.components_ @ scene.muscle[:n_channels], ica.components_ @ mixed
    bad = muscle[:, BURST].var(axis=1) > 0.5 * total[:, BURST].var(axis=1)

    def artifact(data):
        return ica.mixing_[:6, bad] @ ica.components_[bad] @ data[:n_channels]

    return (
        lambda data: data[:6] - artifact(data),
        lambda data: data[:6] - artifact(data) + low_pass(artifact(data)),
    )


def cleaners(scene, ica_channels=(6, 30)):
    """Return each method, fitted, as a function from 30 channels to the six cleaned."""
    found = {"45 Hz low-pass": lambda data: low_pass(data[:6])}
    for count in ica_channels:
        pair = ica_cleaners(scene, count)
        found[f"ICA, {count} channels"], found[f"ICA and low-pass, {count} channels"] = pair
    model = ICASSM().fit(to_raw(scene.brain + scene.muscle), verbose=False)
    found["ICA-SSM"] = lambda data: model.apply(to_raw(data), verbose=False).get_data()
    return found


def measure(scene, cleaner):
    """Return the paper's errors, summed over the six channels, and the shares that are kept."""
    mixed, truth = scene.brain + scene.muscle, scene.brain[:6]
    cleaned = cleaner(mixed)
    spike, gamma = (cleaned - cleaner(mixed - part) for part in (scene.spike, scene.gamma))
    sent = scene.gamma[:6, BURST]
    return {
        "burst error": spectral_error(truth[:, BURST], cleaned[:, BURST], SFREQ).sum(),
        "clean error": spectral_error(truth[:, CLEAN], cleaned[:, CLEAN], SFREQ).sum(),
        "spike": np.ptp(spike[T8, SPIKE]) / np.ptp(scene.spike[T8]),
        "gamma": np.vdot(gamma[:, BURST], sent) / np.vdot(sent, sent),
    }
