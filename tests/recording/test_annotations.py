import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_afop import Chain
from mne_afop.recording.marks import annotations
from mne_afop.recording.marks.annotations import Mark
from tests.contract.scenes import listing
from tests.toys import Toy, recording


def test_overlapping_epochs_mark_an_artifact_once():
    raw = recording(first_samp=500)
    model = Toy().fit(raw)
    epochs = mne.make_fixed_length_epochs(raw, 2.0, overlap=1.5)
    found, expected = model.apply(epochs).annotations, model.apply(raw).annotations
    assert len(found) == len(expected) == 2
    assert_allclose([found.onset, found.duration], [expected.onset, expected.duration], atol=0.11)
    assert list(found.ch_names) == [("C3",)] * 2


def test_an_annotation_stays_in_its_epoch():
    raw = recording(first_samp=12345)
    raw[[0], 200:400] = raw[[0], 600:800] = raw[[0], 1400:1600] = np.nan
    out = Toy().fit_apply(mne.make_fixed_length_epochs(raw, 2.0))
    marked = [any(m[2] == "BAD_NAN" for m in marks) for marks in out.get_annotations_per_epoch()]
    assert np.flatnonzero(marked).tolist() == [1, 3, 7]


def test_default_events_do_not_spread_a_bad_span_to_other_epochs():
    raw = recording()
    raw[[0], 200:400] = np.nan
    epochs = mne.EpochsArray(raw.get_data().reshape(6, 10, 200).swapaxes(0, 1), raw.info)
    once = Toy().fit_apply(epochs)
    owners = sorted(
        zip(once.annotations.description, (e["epoch"] for e in once.annotations.extras))
    )
    assert [epoch for text, epoch in owners if text == "BAD_NAN"] == [1]
    assert {epoch for text, epoch in owners if text == "artifact/muscle"} >= {1, 6}
    once.annotations.rename({"BAD_NAN": "BAD_unrepaired"})
    others = once[[0, *range(2, 10)]].set_annotations(None)
    assert Toy().fit(once).threshold_ == Toy().fit(others).threshold_


def test_every_step_finds_a_gap_and_it_is_marked_once():
    raw = recording()
    raw[[0], 800:810] = np.nan
    chain = Chain([Toy(), Toy()]).fit(raw)
    for marks in (chain.annotate(raw), chain.apply(chain.apply(raw)).annotations):
        assert marks.count()["BAD_NAN"] == 1


def test_the_same_span_on_other_channels_is_another_annotation():
    raw = recording()
    for name in ("C3", "C4", "C3"):
        annotations.add(raw, [Mark(1.0, 1.0, "artifact/muscle", (name,))])
    assert list(raw.annotations.ch_names) == [("C3",), ("C4",)]


@pytest.mark.parametrize(("length", "marked"), [(1, False), (5, True)])
def test_chance_zeros_are_no_dropout(length, marked):
    raw = recording()
    raw[:, 800 : 800 + length] = 0
    assert ((800, length, "BAD_flat", []) in listing(Toy().fit_apply(raw))) == marked


def test_a_baseline_that_was_cropped_away_is_not_applied_again():
    raw = recording()
    events = np.array([[280, 0, 1], [1230, 0, 1]])
    model = Toy().fit(raw)
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=3, preload=True).crop(0.3)
    out = model.apply(epochs).get_data()
    assert_array_equal(out[..., -50:], epochs.get_data()[..., -50:])
    assert (out[:, 2, 0] != epochs.get_data()[:, 2, 0]).all()


def test_epochs_with_bads_and_delayed_projectors():
    raw = recording().set_eeg_reference(projection=True)
    raw.info["bads"] = ["Fp1"]
    events = mne.make_fixed_length_events(raw, duration=2.0)
    delayed, off = (
        Toy().fit_apply(mne.Epochs(raw, events, None, 0, 1.99, None, proj=proj))
        for proj in ("delayed", False)
    )
    assert_array_equal(delayed.get_data(), off.get_data())
    assert_array_equal(off.get_data()[1, 0], raw.get_data()[0, 200:400])
    assert off.get_data()[1, 2].std() < 0.8 * raw.get_data()[2, 200:400].std()
