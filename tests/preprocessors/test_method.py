import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_afop.algorithms.engine import Result
from tests.contract.scenes import assert_same, listing
from tests.toys import NAMES, Smoother, Toy, recording


@pytest.mark.parametrize("factor", [1e-6, 1e3, 1e6])
def test_a_fitted_model_follows_another_unit(factor):
    raw = recording()
    model = Toy().fit(raw)
    with pytest.warns(RuntimeWarning, match="another unit"):
        out = model.apply(raw.copy().apply_function(lambda data: factor * data))
    assert_same(out.get_data() / factor, model.apply(raw))
    assert listing(out) == listing(model.apply(raw))


@pytest.mark.filterwarnings("error")
def test_a_loud_recording_is_not_another_unit():
    model = Toy().fit(recording())
    out = model.apply(recording().apply_function(lambda data: 50 * data))
    assert listing(out) == [(start, 1000, "artifact/muscle", sorted(NAMES)) for start in (0, 1000)]


def test_a_channel_that_is_no_longer_eeg_passes_through():
    raw = recording()
    model = Toy(recursive=True).fit(raw)
    changed = model.apply(raw.set_channel_types({"C3": "ecg"})).get_data() != raw.get_data()
    assert changed.any(axis=1).tolist() == [name != "C3" for name in NAMES]
    with pytest.raises(ValueError, match="channel types"):
        model.apply(raw.set_channel_types(dict.fromkeys(NAMES, "ecg")))


def test_average_reference_is_kept_where_all_is_marked_bad():
    raw = recording().set_eeg_reference()
    model = Toy().fit(raw)
    raw.annotations.append(0, 20, "BAD_all")
    out = model.apply(raw).get_data()
    assert np.abs(out.mean(axis=0)).max() < 1e-15 < np.abs(out - raw.get_data()).max()


def test_skipped_says_why():
    raw = recording(names=[*NAMES, "EKG", "X9"]).set_channel_types({"Fp2": "eog"})
    raw.info["bads"] = ["O1"]
    raw[["O2"], :] = 0
    model = Toy().fit(raw)
    assert model.ch_names_ == ["Fp1", "C3", "C4"]
    assert model.skipped_ == {
        "Fp2": "its type is eog",
        "O1": "marked bad",
        "O2": "flat or not finite",
        "EKG": "named like an ECG channel",
        "X9": "not a known scalp electrode",
    }
    assert_array_equal(
        model.apply(raw).get_data([*model.skipped_]), raw.get_data([*model.skipped_])
    )


def test_an_engine_that_returns_nan_is_not_passed_on(monkeypatch):
    monkeypatch.setattr(Smoother, "process", lambda self, block: Result(block * np.nan))
    with pytest.raises(FloatingPointError, match="not finite"):
        Toy().fit_apply(recording())


@pytest.mark.parametrize("n_jobs", [0, 1.5, "all"])
def test_wrong_n_jobs(n_jobs):
    with pytest.raises(ValueError, match="n_jobs"):
        Toy().fit_apply(recording(), n_jobs=n_jobs)
