"""What the user chooses and is told: kinds, bad electrodes and event codes."""

import mne
import numpy as np
import pytest
from numpy.linalg import norm

import mne_afop
from tests.clean.truth import SFREQ, as_raw, cleaned, noise, part, row, told

KINDS = {
    "ocular": "blink",
    "muscle": "muscle",
    "electrode": "electrode",
    "heartbeat": "heartbeat",
    "hum": "hum",
}


def left(out, name):
    return np.vdot(out.get_data() - part("background"), part(name)) / norm(part(name)) ** 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_that_is_left_out_is_not_touched(kind):
    others = [other for other in KINDS if other != kind]
    out = cleaned(part("background", *KINDS.values()), remove=others)
    assert left(out, KINDS[kind]) == pytest.approx(1, abs=0.03)
    assert max(left(out, KINDS[other]) for other in others) < 0.3
    assert not any(text.endswith(kind) for text in out.annotations.description)


def test_one_kind_can_be_given_by_name_and_none_changes_nothing():
    data = part("background", "blink", "hum")
    assert set(cleaned(data, remove="hum").annotations.description) == {"artifact/hum"}
    assert np.array_equal(cleaned(data, remove=[]).get_data(), data)


@pytest.mark.parametrize("wrong", ["eyes", ["hum", 3], None, True])
def test_an_unknown_kind_is_refused_with_the_choices(wrong):
    with pytest.raises(ValueError, match="some of ocular, muscle, electrode, heartbeat, hum"):
        cleaned(part("background"), remove=wrong)


def faulty(fault):
    """Return brain and blinks with a fault at F4."""
    brain, blinks, at = part("background"), part("blink"), row("F4")
    white = np.random.default_rng(0).normal(size=120 * SFREQ)
    for data, added in (brain, 1), (blinks, 0):
        data[at] = {
            "dead": added * 5e-7 * white,
            "noisy": data[at] + added * 20e-6 * np.cumsum(white),
            "bridged": data[row("Fz")] + added * 1e-7 * white,
            "wrong gain": 3 * data[at],
        }[fault]
    return brain, blinks


@pytest.mark.parametrize("fault", ["dead", "noisy", "bridged", "wrong gain"])
def test_a_bad_electrode_is_named_with_its_reason_and_the_others_are_cleaned(fault):
    (brain, blinks), model = faulty(fault), mne_afop.SoftProjection()
    with pytest.warns(RuntimeWarning, match=rf"F4 \([^)]*{fault}.*info\['bads'\]"):
        out = model.fit_apply(as_raw(brain + blinks))
    assert set(model.suggested_bads_) == ({"F4", "Fz"} if fault == "bridged" else {"F4"})
    assert fault in model.bad_reasons_["F4"]
    assert out.info["bads"] == []
    assert norm(np.delete(out.get_data() - brain, row("F4"), 0)) < 0.2 * norm(blinks)


@pytest.mark.parametrize("gain", [0.2, 3, 10])
@pytest.mark.parametrize("name", ["F3", "C3", "O1"])
def test_a_wrong_gain_is_named_anywhere_on_the_head(name, gain):
    data = part("background", "blink")
    data[row(name)] *= gain
    reasons = told(mne_afop.SoftProjection().fit, as_raw(data))[0].bad_reasons_
    assert list(reasons) == [name] and "wrong gain" in reasons[name]


def test_a_warning_points_at_the_users_line():
    with pytest.warns(RuntimeWarning, match="events_from_annotations") as caught:
        mne_afop.clean(with_conditions())
    assert caught[0].filename == __file__


def test_interpolation_is_that_of_mne_on_the_cleaned_signal():
    raw = as_raw(sum(faulty("dead")))
    raw.info["bads"] = ["P3"]
    out, _ = told(mne_afop.clean, raw, interpolate=True)
    wanted, _ = told(mne_afop.clean, raw)
    wanted.info["bads"] = ["F4", "P3"]
    wanted.interpolate_bads(origin="auto", verbose="error")
    assert norm(out.get_data() - wanted.get_data()) < 0.01 * norm(wanted.get_data())
    assert out.info["bads"] == [] and raw.info["bads"] == ["P3"]
    rebuilt = out.annotations[["interpolated" in text for text in out.annotations.description]]
    assert {name for names in rebuilt.ch_names for name in names} == {"F4", "P3"}


def with_conditions():
    marks = mne.Annotations([10, 20, 30], 0, ["left", "right", "left"])
    return as_raw(part("background", "blink")).set_annotations(marks)


def test_a_change_of_event_codes_is_told_once_with_the_remedy():
    _, said = told(mne_afop.clean, with_conditions())
    assert said.count("events_from_annotations") == 1
    assert "'left' was 1 and is now" in said and "annotate=False" in said


def test_without_annotations_the_signal_is_the_same_and_so_are_the_codes():
    raw = with_conditions()
    out, said = told(mne_afop.clean, raw, annotate=False)
    assert not said
    assert np.array_equal(out.get_data(), told(mne_afop.clean, raw)[0].get_data())
    before, after = (mne.events_from_annotations(each, verbose=False) for each in (raw, out))
    assert np.array_equal(before[0], after[0]) and before[1] == after[1]


def test_marking_most_of_a_recording_bad_is_told():
    model, data = mne_afop.SoftProjection().fit(as_raw(part("background"))), part("background")
    data[:, 30 * SFREQ :] += 2e-3 * noise(1, 8, (19, 90 * SFREQ))
    with pytest.warns(RuntimeWarning, match="BAD_"):
        model.apply(as_raw(data))
