"""The contract on Epochs."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tests.contract.scenes import SFREQ, assert_same


def cut(raw, length=2.0, **kwargs):
    events = mne.make_fixed_length_events(raw, start=0.2, stop=30.2 - length, duration=length)
    events[::2, 2] = 2
    kwargs = {"baseline": None, "preload": True} | kwargs
    return mne.Epochs(raw, events, {"odd": 1, "even": 2}, -0.2, length - 0.205, **kwargs)


@pytest.mark.parametrize("length", [0.5, 2.0])
def test_treats_epochs(case, scene, length):
    epochs, truth = (cut(raw, length) for raw in scene)
    given = epochs.get_data()
    out = case.make().fit_apply(epochs)
    assert isinstance(out, mne.BaseEpochs)
    assert_array_equal(epochs.get_data(), given)
    assert not len(epochs.annotations)
    assert_array_equal(out.get_data("eog"), given[out.selection, 19:])
    left = out.get_data("eeg") - truth.get_data("eeg")[out.selection]
    ratio = np.linalg.norm(left) / np.linalg.norm(given[:, :19] - truth.get_data("eeg"))
    assert ratio < (0.75 if length > 1 else 0.95)
    if not case.repairs:
        assert_array_equal(out.get_data(), given[out.selection])
        assert len(out) >= 3
        assert set(out.drop_log) == {(), ("BAD_potato",)}
    elif case.gated:
        changed = (out.get_data() != given).any(axis=(1, 2))
        assert_array_equal(changed, [
            any(text.startswith("artifact/") for *_, text in marks)
            for marks in out.get_annotations_per_epoch()
        ] & changed)  # fmt: skip


@pytest.mark.parametrize("preload", [True, False])
def test_events_metadata_log_and_baseline_hold(case, model, scene, preload):
    raw = scene.raw.copy()
    raw.annotations.append(6.5, 0.1, "BAD_cough")
    metadata = pd.DataFrame({"trial": np.arange(len(cut(scene.raw)))})
    epochs = cut(raw, baseline=(None, 0), metadata=metadata, preload=preload)
    log = epochs.drop_log
    out = model.apply(epochs)
    assert (epochs.drop_log, epochs.preload) == (log, preload)
    expected = epochs.copy().drop_bad()
    assert out.drop_log[3] == ("BAD_cough",)
    if case.repairs:
        assert out.drop_log == expected.drop_log
    kept = np.isin(expected.selection, out.selection)
    assert_array_equal(out.events, expected.events[kept])
    assert_array_equal(out.metadata["trial"], out.selection)
    assert_array_equal(out.times, epochs.times)
    assert (out.event_id, out.baseline) == (epochs.event_id, epochs.baseline)
    assert not mne.utils.object_diff(out.info, epochs.info)
    assert np.abs(out.get_data("eeg")[..., out.times <= 0].mean(axis=-1)).max() < 1e-15


def test_nothing_leaks_between_epochs(model, scene):
    epochs = cut(scene.raw)
    whole = model.apply(epochs)
    alone = model.apply(epochs[::-2])
    assert set(alone.selection) == set(whole.selection) & set(epochs.selection[::-2])
    rows = [list(whole.selection).index(index) for index in alone.selection]
    assert_same(alone, whole.get_data()[rows])


def test_evoked_response_keeps_its_amplitude(case, scene):
    positions = np.array([channel["loc"][:3] for channel in scene.raw.info["chs"][:19]])
    distances = np.linalg.norm(positions - positions[scene.raw.ch_names.index("Pz")], axis=1)
    plain = cut(scene.raw, 1.0)
    wave = np.exp(-(((plain.times - 0.35) / 0.08) ** 2))
    wave -= 0.5 * np.exp(-(((plain.times - 0.1) / 0.02) ** 2))
    response = 1e-5 * np.outer(np.exp(-((distances / 0.08) ** 2)), wave)
    evoked = plain.copy().apply_function(lambda data: data + response, "eeg", channel_wise=False)
    model = case.make().fit(evoked)
    out = model.apply(evoked)
    without = model.apply(plain) if case.repairs else plain[out.selection]
    through = out.average("eeg").data - without.average("eeg").data
    assert np.sum(through * response) / np.sum(response**2) == pytest.approx(1, abs=0.05)


def test_epochs_from_an_array_and_their_file(model, scene, tmp_path):
    epochs = cut(scene.raw)
    expected = model.apply(epochs)
    events = np.c_[np.arange(len(epochs)) * round(3 * SFREQ), epochs.events[:, 1:]]
    for made in (None, events):
        out = model.apply(mne.EpochsArray(epochs.get_data(), epochs.info, made, epochs.tmin))
        assert_same(out, expected)
    out.save(tmp_path / "out-epo.fif", fmt="double")
    assert_same(mne.read_epochs(tmp_path / "out-epo.fif"), expected)
