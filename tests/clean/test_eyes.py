"""Blinks and glances: on any montage, with what comes with them kept, or else aloud."""

import mne
import numpy as np
import pytest
from numpy.linalg import norm
from scipy import signal

import mne_afop
from mne_afop.simulation import simulate
from tests.clean.truth import (
    SFREQ,
    as_raw,
    band,
    cleaned,
    field,
    marked,
    noise,
    part,
    removed,
    row,
    scene,
    spans,
    told,
)


def share_removed(made, out):
    brain, raw = (each.get_data(out.ch_names) for each in (made.brain, made.raw))
    scalp = mne.pick_types(out.info, eeg=True)
    return 1 - norm((out.get_data() - brain)[scalp]) / norm((raw - brain)[scalp])


def test_blinks_in_close_succession():
    blinking = simulate(120.0, artifacts={"blink": 45}, brain_events=(), eog=False, seed=3)
    assert removed(blinking.parts["background"], blinking.parts["blink"]) > 0.8


def test_blinks_go_after_a_long_suppression():
    brain, blinks = part("background"), part("blink")
    brain[:, : 70 * SFREQ] *= 0.12
    blinks[:, : spans("blink")[12].start] = 0
    assert removed(brain, blinks) > 0.7


def test_a_blink_leaves_nothing_like_a_spike():
    brain = part("background")
    left = band(cleaned(brain + 3 * part("blink")).get_data(), 5, 30)[row("Fp1")]
    assert max(np.abs(left[span]).max() for span in spans("blink")) < 4.5 * left.std()


@pytest.mark.parametrize(
    "channels",
    [
        ["TP9", "AF7", "AF8", "TP10"],
        ["F7", "F3", "Fz", "F4", "F8", "C3", "Cz", "C4", "P3", "P4", "O1", "O2"],
    ],
)
def test_blinks_go_without_frontopolar_channels(channels):
    made = simulate(channels=channels, artifacts=["blink"], brain_events=(), eog=False, seed=4)
    assert share_removed(made, mne_afop.clean(made.raw)) > 0.5


def test_an_eog_serves_where_no_channel_is_near_the_eyes():
    channels = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2"]
    made = simulate(channels=channels, artifacts=["blink"], brain_events=["k_complex"], seed=4)
    out = mne_afop.clean(made.raw)
    assert share_removed(made, out) > 0.5
    assert np.array_equal(out.get_data("eog"), made.raw.get_data("eog"))
    wave = made.parts["k_complex"][:-2]
    assert (
        abs(np.vdot((out.get_data() - made.brain.get_data())[:-2], wave)) < 0.05 * norm(wave) ** 2
    )


@pytest.mark.parametrize("absent", [[], ["HEOG"]])
def test_frontal_delta_that_an_eog_also_carries_stays(absent):
    channels = ["F3", "F4", "C3", "C4", "O1", "O2"]
    made = simulate(channels=channels, artifacts=["blink"], brain_events=["rhythmic_delta"], seed=4)
    out, delta = mne_afop.clean(made.raw.drop_channels(absent)), made.parts["rhythmic_delta"][:6]
    assert share_removed(made, out) > 0.5
    error = out.get_data(channels) - made.brain.get_data(channels)
    assert abs(np.vdot(error, delta)) < 0.03 * norm(delta) ** 2


def test_with_nothing_near_the_eyes_they_are_skipped_aloud():
    raw = as_raw(part("background", "blink", "muscle"))
    raw.pick(["T7", "T8", "C3", "Cz", "C4", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"])
    with pytest.warns(RuntimeWarning, match="Eye artifacts are skipped.*Include Fp1"):
        out = mne_afop.clean(raw)
    assert "artifact/muscle" in out.annotations.description
    assert "artifact/ocular" not in out.annotations.description


@pytest.mark.parametrize("swapped", [("Fp1", "O1"), ("Fp1", "P4", "Fp2", "C3")])
def test_blinks_on_swapped_leads_are_removed_or_told(swapped):
    order, rows = np.arange(19), np.reshape([row(name) for name in swapped], (-1, 2))
    order[rows] = rows[:, ::-1]
    brain, blinks = part("background")[order], part("blink")[order]
    out, said = told(cleaned, brain + blinks)
    assert norm(out.get_data() - brain) < 0.3 * norm(blinks) or "swapped leads" in said


def test_blinks_that_the_model_has_not_seen_are_kept_marked_and_told():
    model, data = mne_afop.SoftProjection().fit(as_raw(part("background"))), part("blink")
    with pytest.warns(RuntimeWarning, match="fit on a recording that has some"):
        out = model.apply(as_raw(part("background") + data))
    assert np.array_equal(out.get_data(), part("background") + data)
    doubts = marked(out, "uncertain/ocular")
    assert np.mean([doubts[span].any() for span in spans("blink")]) > 0.8


def test_a_model_follows_a_new_reference():
    model = mne_afop.SoftProjection().fit(as_raw(part("background", "blink")))
    brain, blinks = (data - data.mean(axis=0) for data in (part("background"), part("blink")))
    assert norm(model.apply(as_raw(brain + blinks)).get_data() - brain) < 0.25 * norm(blinks)


def test_a_model_of_an_average_reference_says_what_it_cannot_see():
    data = part("background", "blink")
    model = mne_afop.SoftProjection().fit(as_raw(data - data.mean(axis=0)))
    with pytest.warns(RuntimeWarning, match="another reference"):
        model.apply(as_raw(data))


def test_the_learned_fields_span_the_eyes():
    model, said = told(
        mne_afop.SoftProjection().fit, as_raw(part("background", "blink", "saccade"))
    )
    eyes, patterns = part("blink", "saccade"), model.patterns_
    assert norm(eyes - patterns @ np.linalg.lstsq(patterns, eyes)[0]) < 0.12 * norm(eyes)
    assert not said


def responses(starts):
    wave, out = 12e-6 * signal.windows.hann(80), np.zeros((19, 120 * SFREQ))
    for start in starts:
        out[:, start:][:, :80] = np.outer(field(Cz=1, Pz=0.6, C3=0.6, C4=0.6), wave)
    return out


def with_stimuli(data, starts):
    return as_raw(data).set_annotations(mne.Annotations(np.divide(starts, SFREQ), 0, "stimulus"))


def test_fitting_on_rest_keeps_a_response_that_comes_with_every_blink():
    response, rest = responses(span.start for span in spans("blink")), part("background", "blink")
    model = mne_afop.SoftProjection().fit(as_raw(rest))
    passed = model.apply(as_raw(rest + response)).get_data() - model.apply(as_raw(rest)).get_data()
    assert np.vdot(passed, response) / np.vdot(response, response) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("every", [1, 2])
def test_a_response_to_stimuli_that_also_set_off_blinks_is_kept(every):
    starts = [span.start for span in spans("blink")][::every]
    response, rest = responses(starts), part("background", "blink")
    after, before = (
        mne_afop.clean(with_stimuli(data, starts), annotate=False).get_data()
        for data in (rest + response, rest)
    )
    assert np.vdot(after - before, response) / norm(response) ** 2 == pytest.approx(1, abs=0.15)
    assert norm(before - part("background")) < 0.3 * norm(part("blink"))


def test_gaze_at_left_and_right_targets_leaves_their_difference():
    rng, glances = np.random.default_rng(0), part("saccade")
    sideways = glances[:, np.abs(glances[row("F8")] - glances[row("F7")]).argmax()]
    starts, sides = np.arange(2, 117, 3) * SFREQ, rng.choice([-1, 1], 39)
    course = np.zeros(120 * SFREQ)
    for start, side in zip(starts + rng.integers(45, 70, 39), sides):
        course[start : start + rng.integers(250, 400)] = side * rng.uniform(0.2, 1.0)
    gaze = np.outer(sideways, np.convolve(course, np.hanning(11) / 5, "same"))
    raw = with_stimuli(part("background", "blink") + gaze, starts)
    left = mne_afop.clean(raw, annotate=False).get_data() - part("background")

    def difference(data):
        trials = np.array([data[:, start - 50 : start + 200] for start in starts])
        return norm(np.tensordot(sides, trials - trials[..., :50].mean(2, keepdims=True), 1))

    assert difference(left) < 0.15 * difference(gaze)


def test_faults_of_an_electrode_below_the_eyes_are_not_learned_as_eyes():
    names = [*scene().raw.ch_names, "T9"]
    made = simulate(120.0, channels=names, artifacts=("saccade",), brain_events=(), eog=False)
    data = made.raw.get_data()
    for span in spans("saccade", made)[:4]:
        data[-1, span.start :][:SFREQ] += 600e-6 * np.exp(-np.arange(SFREQ) / 50)
    model = mne_afop.SoftProjection().fit(mne.io.RawArray(data, made.raw.info))
    assert model.patterns_.size
    assert len(names) - 1 not in np.abs(model.patterns_).argmax(axis=0)


def test_lateralised_delta_stays_while_the_eyes_move():
    delta = np.outer(field(F7=1, T7=0.7, Fp1=0.4, F3=0.3, P7=0.3), noise(1, 3, 120 * SFREQ))
    brain, eyes = part("background") + 30e-6 * delta, part("blink", "saccade")
    error = cleaned(brain + eyes).get_data() - brain
    assert abs(np.vdot(error, delta)) < 0.05 * 30e-6 * norm(delta) ** 2
    assert norm(error) < 0.5 * norm(eyes)
