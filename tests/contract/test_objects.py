"""What an MNE Raw can hold beside its samples."""

from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.contract.scenes import (
    SFREQ,
    assert_copes,
    assert_same,
    assert_treated,
    listing,
    simulated,
)

DATE = datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC)
OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
SPELLINGS = {
    "EEG FP1-REF": lambda name: f"EEG {OLD_NAMES.get(name, name).upper()}-REF",
    "EEG Fp1-LE": lambda name: f"EEG {name}-LE",
    "Fp1.": lambda name: name.ljust(4, "."),
    "fp1": str.lower,
}


def noise(shape, size=1e-3, seed=0):
    return size * np.random.default_rng(seed).standard_normal(shape)


def with_channels(raw, names, types):
    extra = mne.io.RawArray(noise((len(names), raw.n_times)), mne.create_info(names, SFREQ, types))
    return raw.copy().add_channels([extra], force_update_info=True)


@pytest.mark.parametrize("date", [None, DATE], ids=["undated", "dated"])
def test_annotations_land_on_the_right_samples(model, scene, cleaned, date, tmp_path):
    raw = mne.io.RawArray(scene.raw.get_data(), scene.raw.info.copy(), first_samp=1234)
    raw.set_meas_date(date)
    raw.annotations.append(raw.first_time + 2, 0.5, "note", [["Cz"]], extras=[{"by": "nurse"}])
    expected = sorted([*listing(cleaned), (400, 100, "note", ["Cz"])])
    out = model.apply(raw)
    assert (out.first_samp, out.info["meas_date"]) == (1234, date)
    assert listing(out) == expected
    assert {"by": "nurse"} in out.annotations.extras
    assert_array_equal(out.get_data(), cleaned.get_data())
    out.save(tmp_path / "out_raw.fif")
    assert listing(mne.io.read_raw(tmp_path / "out_raw.fif")) == expected
    raw.set_annotations(None)
    raw.set_annotations(raw.annotations + model.annotate(raw))
    assert listing(raw) == listing(cleaned)


def test_nothing_leaks_across_a_join(model, scene):
    parts = [scene.raw.copy().crop(0, 13.3), scene.mapped(lambda data: data + 0.01).raw.crop(14)]
    expected = np.hstack([model.apply(part).get_data() for part in parts])
    assert_same(model.apply(mne.concatenate_raws(parts)), expected)


def test_nothing_leaks_out_of_a_skip(model, scene):
    raw = scene.filled(slice(None), 12, 14, noise((21, 400))).raw
    raw.annotations.append(12, 2, "BAD_ACQ_SKIP")
    before, after = raw.copy().crop(0, 12, include_tmax=False), raw.copy().crop(14)
    out = model.apply(raw).get_data()
    assert_same(out[:, :2400], model.apply(before))
    assert_array_equal(out[:, 2400:2800], raw.get_data()[:, 2400:2800])
    assert_same(out[:, 2800:], model.apply(after))


def test_bad_spans_are_not_learned_from(case, scene):
    outputs = []
    for seed in (0, 1):
        raw = scene.filled(slice(None), 26, 30, noise((21, 800), seed=seed)).raw
        raw.annotations.append(26, 4, "BAD_movement")
        outputs.append(case.make().fit(raw).apply(scene.raw))
    assert_same(*outputs)
    assert_treated(case, scene, outputs[0])
    raw.annotations.append(0, 30, "bad_everything")
    with pytest.raises(ValueError, match="nothing to learn from.*BAD_"):
        case.make().fit(raw)


def test_channel_that_is_bad_only_at_apply(case, model, scene):
    outputs = []
    for seed in (0, 1):
        broken = scene.filled(["Pz"], 0, 30, noise(6000, seed=seed))
        broken.raw.info["bads"] = ["Pz"]
        out = model.apply(broken.raw)
        assert out.info["bads"] == ["Pz"]
        assert_array_equal(out.get_data("Pz"), broken.raw.get_data("Pz"))
        assert not any("Pz" in names for names in out.annotations.ch_names)
        outputs.append(out.drop_channels("Pz"))
    assert_same(*outputs)
    assert_treated(case, scene.changed(lambda raw: raw.drop_channels("Pz")), outputs[0])


@pytest.mark.filterwarnings("ignore:Not in the fit")
def test_channel_that_is_bad_only_at_fit(case, scene):
    broken = scene.filled(["Pz"], 0, 30, noise(6000)).raw
    broken.info["bads"] = ["Pz"]
    out = case.make().fit(broken).apply(scene.raw)
    assert out.info["bads"] == []
    assert_array_equal(out.get_data("Pz"), scene.raw.get_data("Pz"))
    assert_treated(case, scene, out)


def test_missing_channel_or_other_rate(model, scene):
    with pytest.raises(ValueError, match="missing.*Cz.*Fit again"):
        model.apply(scene.raw.copy().drop_channels("Cz"))
    with pytest.raises(ValueError, match="200 Hz.*100 Hz.*Resample"):
        model.apply(scene.raw.copy().resample(100))


def test_extra_channel_is_left_alone_and_named(case, model, scene, cleaned):
    raw = with_channels(scene.raw, ["Oz"], "eeg")
    if case.repairs:
        with pytest.warns(RuntimeWarning, match="left alone: Oz"):
            out = model.apply(raw)
    else:
        out = model.apply(raw)
    assert_array_equal(out.get_data(), np.vstack([cleaned.get_data(), raw.get_data("Oz")]))


@pytest.mark.parametrize("active", [False, True], ids=["inactive", "active"])
def test_projectors(case, scene, active):
    scene = scene.changed(lambda raw: raw.set_eeg_reference(projection=True))
    if active:
        scene = scene.changed(lambda raw: raw.apply_proj())
    out = assert_copes(case, scene)
    assert not mne.utils.object_diff(out.info["projs"], scene.raw.info["projs"])
    assert (np.abs(out.get_data("eeg").mean(axis=0)).max() < 1e-13) == active


def test_other_channels_and_info_pass_through(case, scene, cleaned):
    names = ["MEG 0111", "MEG 0112", "STI 014", "heart", "belt", "EKG1", "Photic", "POL E"]
    raw = with_channels(scene.raw, names, ["mag", "grad", "stim", "ecg", "misc", *["eeg"] * 3])
    raw.set_meas_date(DATE)
    raw.info["bads"] = ["MEG 0112"]
    raw.info["description"], raw.info["line_freq"] = "ward 3", 50
    raw.info["subject_info"] = {"his_id": "0042"}
    out = case.make().fit_apply(raw)
    assert not mne.utils.object_diff(out.info, raw.info)
    assert_array_equal(out.get_data(names), raw.get_data(names))
    assert_same(out.get_data(cleaned.ch_names), cleaned)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_clinical_names_give_the_same_result(case, scene, cleaned, spelling):
    raw = scene.raw.copy().set_montage(None)
    raw.rename_channels({name: SPELLINGS[spelling](name) for name in raw.ch_names[:19]})
    out = case.make().fit_apply(raw)
    assert out.ch_names == raw.ch_names
    assert_same(out, cleaned, 1e-5)


def test_numbered_channels_with_a_montage(case):
    scene = simulated(case.treats, 20.0, 128.0, 128)
    numbers = {name: f"E{i + 1}" for i, name in enumerate(scene.raw.ch_names[:128])}
    scene = scene.changed(lambda raw: raw.rename_channels(numbers))
    assert_copes(case, scene, "128 channels", 0.85)


def test_numbered_channels_without_a_montage(case, scene):
    numbers = {name: f"EEG {i + 1:03}" for i, name in enumerate(scene.raw.ch_names[:19])}
    scene = scene.changed(lambda raw: raw.set_montage(None).rename_channels(numbers))
    assert_copes(case, scene, "no positions", 1.0)
