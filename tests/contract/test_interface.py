"""The members that every preprocessor has."""

import logging
from copy import deepcopy

import mne
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import mne_afop
from tests.contract.scenes import assert_treated, listing, simulated

DESCRIPTIONS = {"artifact/ocular", "artifact/muscle", "artifact/electrode"}


def test_treats_its_artifact(case, scene, cleaned):
    assert cleaned is not scene.raw
    assert isinstance(cleaned, mne.io.BaseRaw)
    assert_treated(case, scene, cleaned, left=0.6)


def test_annotations_name_kind_and_channels(case, cleaned):
    assert len(cleaned.annotations)
    for text, names in zip(cleaned.annotations.description, cleaned.annotations.ch_names):
        if text in DESCRIPTIONS:
            assert names
            assert set(names) <= set(cleaned.ch_names)
        else:
            assert text == ("BAD_unrepaired" if case.repairs else "BAD_potato")


def test_model_carries_over_to_unseen_data(case):
    scene = simulated(case.treats, seconds=60.0)
    model = case.make().fit(scene.raw.copy().crop(0, 30))
    later = scene.changed(lambda raw: raw.crop(30))
    assert_treated(case, later, model.apply(later.raw))


def test_same_input_gives_same_bits_and_is_not_changed(case, scene, cleaned):
    raw = scene.raw.copy()
    fresh = case.make()
    assert fresh.fit(raw) is fresh
    for again in (fresh.apply(raw), fresh.apply(raw), fresh.fit_apply(raw)):
        assert_array_equal(again.get_data(), cleaned.get_data())
        assert listing(again) == listing(cleaned)
    again[:, :] = 0
    assert_array_equal(raw.get_data(), scene.raw.get_data())
    assert not len(raw.annotations)
    assert not mne.utils.object_diff(raw.info, scene.raw.info)


def test_annotate_gives_what_apply_adds(model, scene, cleaned):
    raw = scene.raw.copy()
    raw.set_annotations(raw.annotations + model.annotate(raw))
    assert listing(raw) == listing(cleaned)


def test_constructor_only_stores(case, model):
    fresh = case.make()
    assert set(vars(fresh)) == set(fresh.get_params(deep=False))
    assert repr(clone(model)) == repr(fresh)
    learned = set(vars(model)) - set(vars(fresh))
    assert all(name.endswith("_") or name.startswith("_") for name in learned)


def test_repr_and_info(case, model, scene):
    assert case.name in repr(model)
    assert "200 Hz" in repr(model)
    assert "not fitted" in repr(case.make())
    assert model.info_["ch_names"] == scene.raw.ch_names


def test_unfitted_model_says_so(case, scene, tmp_path):
    fresh = case.make()
    for call in (
        lambda: fresh.apply(scene.raw),
        lambda: fresh.annotate(scene.raw),
        lambda: fresh.save(tmp_path / "model.h5"),
        lambda: fresh.plot(show=False),
        fresh.stream,
    ):
        with pytest.raises(NotFittedError, match="Call fit"):
            call()


def test_other_input_is_refused(case, model, scene):
    for wrong in (scene.raw.get_data(), "patient.edf", None):
        for call in (case.make().fit, model.apply, model.annotate):
            with pytest.raises(TypeError, match="Raw or Epochs"):
                call(wrong)


def test_absurd_parameters_are_refused_at_once(case, scene):
    single = case.make().steps[-1] if case.steps else case.make()
    for name, value in single.get_params().items():
        if type(value) in (int, float) and any(w in name for w in ("window", "order", "length")):
            for absurd in (type(value)(1e9), type(value)(-1), np.nan, "long"):
                with pytest.raises((ValueError, TypeError), match=name):
                    clone(single).set_params(**{name: absurd}).fit(scene.raw)
    with pytest.raises(ValueError, match="picks"):
        clone(single).set_params(picks=["no such channel"]).fit(scene.raw)


def test_failed_fit_keeps_the_last_one(model, scene, cleaned):
    twin = deepcopy(model)
    with pytest.raises(ValueError, match="flat"):
        twin.fit(scene.filled(slice(None), 0, 30, 0.0).raw)
    assert_array_equal(twin.apply(scene.raw).get_data(), cleaned.get_data())


def test_model_file_round_trip(model, scene, cleaned, tmp_path):
    path = tmp_path / "model.h5"
    model.save(path)
    with pytest.raises(FileExistsError):
        model.save(path)
    model.save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    back = mne_afop.read(path)
    assert type(back) is type(model)
    assert repr(back) == repr(model)
    again = back.apply(scene.raw)
    assert_array_equal(again.get_data(), cleaned.get_data())
    assert listing(again) == listing(cleaned)
    figures = back.plot(show=False)
    for figure in figures if isinstance(figures, list) else [figures]:
        assert isinstance(figure, Figure)
        assert any(axes.has_data() for axes in figure.axes)


def test_verbose_sets_the_log_level_for_one_call(case, scene):
    records = []
    handler = logging.Handler()
    handler.emit = records.append
    logger = logging.getLogger("mne")
    level = logger.level
    logger.addHandler(handler)
    try:
        case.make().fit_apply(scene.raw, verbose="error")
        assert not records
        case.make().fit(scene.raw, verbose=True)
        assert any("fitted on" in record.getMessage() for record in records)
    finally:
        logger.removeHandler(handler)
    assert logger.level == level


def test_clean_is_fit_apply_of_SoftProjection():
    raw = simulated(("blink", "muscle")).raw.copy().pick("eeg").set_montage(None)
    for inst in (raw, mne.make_fixed_length_epochs(raw, 2.0)):
        expected = mne_afop.SoftProjection().fit_apply(inst)
        actual = mne_afop.clean(inst)
        assert_array_equal(actual.get_data(), expected.get_data())
        assert {"artifact/ocular", "artifact/muscle"} <= set(actual.annotations.description)
