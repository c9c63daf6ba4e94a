"""Short recordings with known truth, and what a right result on them is."""

from contextlib import contextmanager
from functools import cache
from typing import NamedTuple
from unittest import mock

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_afop.recording.running import blocks

SECONDS = 30.0
SFREQ = 200.0
PER_MINUTE = {"blink": 12, "muscle": 6, "electrode": 4}
LEFT = 0.75  # share of the artifact's amplitude that may remain, lost brain signal included


class Scene(NamedTuple):
    raw: mne.io.BaseRaw
    truth: mne.io.BaseRaw

    def changed(self, change):
        """Return the scene after ``change``, which returns a Raw or works in place."""
        copies = [raw.copy() for raw in self]
        results = [change(raw) for raw in copies]
        return Scene(*(copy if new is None else new for copy, new in zip(copies, results)))

    def mapped(self, function, picks="eeg"):
        """Return the scene with a function applied to the (n_channels, n_times) data."""
        return self.changed(lambda raw: raw.apply_function(function, picks, channel_wise=False))

    def filled(self, rows, start, stop, value):
        """Return the scene with samples overwritten, from ``start`` to ``stop`` in seconds."""

        def fill(raw):
            raw[rows, slice(*raw.time_as_index([start, stop], use_rounding=True))] = value

        return self.changed(fill)


@cache
def simulated(kinds, seconds=SECONDS, sfreq=SFREQ, channels=19, seed=0):
    from mne_afop.simulation import simulate

    rates = {kind: PER_MINUTE[kind] for kind in kinds}
    made = simulate(seconds, sfreq, channels=channels, artifacts=rates, brain_events=(), seed=seed)
    info = made.raw.info.copy().set_meas_date(None)
    return Scene(*(mne.io.RawArray(raw.get_data(), info.copy()) for raw in (made.raw, made.brain)))


@contextmanager
def blocks_of(n_values):
    """Cut recordings into blocks of about this many values, or of one margin if that is more."""
    with mock.patch.multiple(blocks, BLOCK_VALUES=n_values, MARGINS=(1, 1)):
        yield


def covered(raw, prefix):
    """Return the mask of samples under annotations whose description starts with ``prefix``."""
    mask = np.zeros(raw.n_times, bool)
    for mark in raw.annotations:
        if mark["description"].startswith(prefix):
            times = mark["onset"] - raw.first_time + np.array([0, mark["duration"]])
            mask[slice(*np.round(times * raw.info["sfreq"]).astype(int))] = True
    return mask


def listing(raw):
    """Return the annotations as sorted (first sample, length, description, channels)."""
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    starts = np.round((marks.onset - raw.first_time) * sfreq).astype(int).tolist()
    lengths = np.round(marks.duration * sfreq).astype(int).tolist()
    return sorted(zip(starts, lengths, marks.description, map(sorted, marks.ch_names)))


def assert_same(actual, expected, tolerance=1e-9):
    """Assert equality to a share of the signal's size."""
    actual, expected = (
        x if isinstance(x, np.ndarray) else x.get_data() for x in (actual, expected)
    )
    assert actual.shape == expected.shape
    assert_allclose(actual, expected, rtol=0, atol=tolerance * np.nanstd(expected, axis=-1).mean())


def assert_harmless(case, scene, cleaned):
    """Assert that nothing grew or spread, and that what was not annotated is bit-equal."""
    assert cleaned.ch_names == scene.raw.ch_names
    others = [i for i, kind in enumerate(cleaned.get_channel_types()) if kind != "eeg"]
    assert_array_equal(cleaned.get_data()[others], scene.raw.get_data()[others])
    given, out = scene.raw.get_data("eeg"), cleaned.get_data("eeg")
    finite = np.isfinite(given)
    assert_array_equal(np.isfinite(out), finite)
    assert_array_equal(out[~finite], given[~finite])
    if case.gated:
        untouched = ~covered(cleaned, "artifact/") | (not case.repairs)
        assert_array_equal(out[:, untouched], given[:, untouched], "changed but not annotated")
    given, out = (np.ma.masked_invalid(x) for x in (given, out))
    given, out = ((x - given.mean(axis=1, keepdims=True)).filled(0) for x in (given, out))
    assert np.linalg.norm(out) <= 1.01 * np.linalg.norm(given), "the output grew"
    assert (np.linalg.norm(out, axis=1) <= 1.15 * np.linalg.norm(given, axis=1)).all()
    assert np.abs(out).max() <= 1.1 * np.abs(given).max(), "a peak grew"


def assert_treated(case, scene, cleaned, left=LEFT, within=slice(None)):
    """Assert no harm, and that the artifact fell to ``left`` of its size, or was flagged."""
    assert_harmless(case, scene, cleaned)
    truth = np.ma.masked_invalid(scene.truth.get_data("eeg"))
    before, after = ((raw.get_data("eeg") - truth).filled(0) for raw in (scene.raw, cleaned))
    if not case.repairs:
        flagged = covered(cleaned, "BAD_potato")
        assert flagged.mean() < 0.75, "nearly everything was flagged"
        after = before * ~flagged
    ratio = np.linalg.norm(after[:, within]) / np.linalg.norm(before[:, within])
    assert ratio <= left, f"{ratio:.2f} of the artifact is left"


def assert_copes(case, scene, situation="", left=LEFT):
    """Fit and apply, and assert the right result, or the refusal that the registry expects."""
    if situation in case.refuses:
        with pytest.raises(ValueError) as caught:
            case.make().fit_apply(scene.raw)
        assert_explained(caught.value)
        return None
    cleaned = case.make().fit_apply(scene.raw)
    assert_treated(case, scene, cleaned, 1.05 if situation in case.spares else left)
    return cleaned


def assert_explained(error):
    """Assert that an error is our own, with one sentence for the cause and one for the remedy."""
    assert type(error) is ValueError, repr(error)  # LinAlgError is a ValueError too
    assert ". " in str(error) or "; " in str(error) or ": " in str(error), str(error)
