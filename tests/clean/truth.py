"""Simulated recordings for `clean`, and measures against their truth."""

import warnings
from functools import cache

import mne
import numpy as np
from numpy.linalg import norm
from scipy import signal

import mne_afop
from mne_afop.simulation import simulate

SFREQ = 256
EVENTS = {"spike": 5, "spike_wave": 1.5, "delta": 2, "k_complex": 2, "fast": 2}
ARTIFACTS = ("blink", "saccade", "muscle", "electrode")
LASTING = ("reference_pop", "tension", "heartbeat", "hum")
PATTERNS = ("periodic_discharges", "rhythmic_delta", "absence", "burst_suppression", "sleep")


@cache
def scene(seed=11):
    """Return two minutes with every kind. Tests add up the parts that they need."""
    events = EVENTS | dict.fromkeys(PATTERNS, 1)
    return simulate(120.0, artifacts=ARTIFACTS + LASTING, brain_events=events, eog=False, seed=seed)


def part(*names, seed=11):
    return sum(scene(seed).parts[name] for name in names)


def spans(name, simulation=None):
    marks = (simulation or scene()).events
    marks = marks[marks.description == name]
    return [
        slice(round(onset * SFREQ), round((onset + duration) * SFREQ))
        for onset, duration in zip(marks.onset, marks.duration)
    ]


def as_raw(data):
    return mne.io.RawArray(data.copy(), scene().raw.info, verbose=False)


def cleaned(data, **options):
    return mne_afop.clean(as_raw(data), verbose=False, **options)


def told(function, *args, **options):
    """Return what a call returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*args, **options), " ".join(str(item.message) for item in caught)


def removed(brain, artifact):
    return 1 - norm(cleaned(brain + artifact).get_data() - brain) / norm(artifact)


def kept(sent, over):
    """Return how much of `sent` comes through on top of `over`, in size or slope."""
    passed = cleaned(over + sent).get_data() - cleaned(over).get_data()
    pairs = (passed, sent), (np.diff(passed), np.diff(sent))
    return min(np.vdot(got, given) / np.vdot(given, given) for got, given in pairs)


def marked(raw, description):
    mask = np.zeros(raw.n_times, bool)
    for item in raw.annotations[raw.annotations.description == description]:
        mask[round(item["onset"] * SFREQ) :][: round(item["duration"] * SFREQ)] = True
    return mask


def row(name):
    return scene().raw.ch_names.index(name)


def field(**values):
    return np.array([values.get(name, 0.0) for name in scene().raw.ch_names])


def band(data, low, high):
    return signal.sosfiltfilt(signal.butter(2, (low, high), "band", fs=SFREQ, output="sos"), data)


def noise(low, high, shape, seed=0):
    """Return noise of unit variance in a band."""
    values = band(np.random.default_rng(seed).normal(size=shape), low, high)
    return values / values.std()
