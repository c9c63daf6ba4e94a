"""RLSRegression and ARMAX against known truth."""

from functools import cache

import mne
import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_afop import ARMAX, RLSRegression
from mne_afop.simulation import simulate

FEW = ("Fp1", "F8", "Cz", "O1")
both = pytest.mark.parametrize("method", [RLSRegression, ARMAX])


@cache
def made(seconds=120, sfreq=256, channels=19, artifacts=("blink", "saccade"), events=()):
    return simulate(seconds, sfreq, channels=channels, artifacts=artifacts, brain_events=events)


def coupled(scene, gain=1.0, delay=0):
    """Return the recording with its eye signal scaled and delayed on the way to the EEG."""
    eyes = scene.raw.get_data() - scene.brain.get_data()
    eyes[:-2] = gain * np.roll(eyes[:-2], delay, axis=1)
    return like(scene.raw, scene.brain.get_data() + eyes)


def like(raw, data):
    return mne.io.RawArray(data, raw.info)


def error(raw, truth, part=slice(None)):
    return norm((raw.get_data("eeg") - truth.get_data("eeg"))[:, part])


def left(cleaned, raw, truth, part=slice(None)):
    return error(cleaned, truth, part) / error(raw, truth, part)


def static(raw):
    raw = raw.copy().set_eeg_reference([])
    return mne.preprocessing.EOGRegression().fit(raw).apply(raw)


def power(raw, low, high):
    return raw.compute_psd(fmin=low, fmax=high, picks=["O1", "O2"]).get_data().sum()


@both
@pytest.mark.parametrize(("drift", "delay", "limit"), [(0, 0, 1.1), (0.5, 2, 0.5), (0.6, 5, 0.5)])
def test_against_static_regression(method, drift, delay, limit):
    scene = made(240)
    raw = coupled(scene, 1 + drift * np.linspace(-1, 1, scene.raw.n_times), delay)
    cleaned = method().fit_apply(raw)
    assert error(cleaned, scene.brain) <= limit * error(static(raw), scene.brain)
    assert power(cleaned, 8, 13) == pytest.approx(power(scene.brain, 8, 13), rel=0.02, abs=0)


@both
def test_high_passed_data(method):
    raw, truth = (one.copy().filter(0.5, None, "all") for one in (made().raw, made().brain))
    assert error(method().fit_apply(raw), truth) <= 1.1 * error(static(raw), truth)


@both
def test_the_first_blink_is_cleaned_too(method):
    scene = made(artifacts=("blink",))
    start = scene.events.onset[0] - 0.2
    raw, truth = (one.copy().crop(start) for one in (scene.raw, scene.brain))
    assert left(method().fit_apply(raw), raw, truth, slice(350)) < 0.2


@both
def test_no_negative_spike_at_blinks(method):
    scene = made(artifacts=("blink",))
    locked = np.round(scene.events.onset * 256).astype(int)[:, None] + np.arange(-25, 230)
    before, after = (
        (one.get_data("Fp1") - scene.brain.get_data("Fp1"))[0, locked].mean(axis=0)
        for one in (scene.raw, method().fit_apply(scene.raw))
    )
    assert np.abs(after).max() < 0.05 * before.max()


@both
def test_annotates_the_events_that_it_removed(method):
    scene = made()
    marks, times = method().fit(scene.raw).annotate(scene.raw), scene.raw.times
    ours, true = (
        (times >= a.onset[:, None]) & (times < (a.onset + a.duration)[:, None])
        for a in (marks, scene.events)
    )
    assert set(marks.description) == {"artifact/ocular"}
    assert ours.any(axis=0)[true.any(axis=0)].mean() > 0.95
    assert ours.any(axis=0)[~true.any(axis=0)].mean() < 0.2
    assert sum("Fp1" in names for names in marks.ch_names) >= 20
    assert not any("O1" in names for names in marks.ch_names)


@both
def test_brain_signal_in_the_references_is_spared(method):
    """References that hold much brain signal, as EOG against the EEG's reference does."""
    scene = made()
    data = scene.raw.get_data()
    data[-2:] += 1.5 * scene.brain.get_data(["Fp1", "F8"])
    raw = like(scene.raw, data)
    ours, plain = (method(threshold=z).fit_apply(raw) for z in (3, 0))
    assert error(ours, scene.brain) < 0.75 * error(plain, scene.brain)
    assert error(ours, scene.brain) < 0.75 * error(static(raw), scene.brain)


@both
def test_without_eye_movements_nothing_is_removed(method):
    raw = made(artifacts=()).raw
    cleaned = method().fit_apply(raw)
    assert error(cleaned, raw) < 0.01 * norm(raw.get_data("eeg"))
    assert not len(cleaned.annotations)


@both
def test_spikes_lose_little(method):
    """The simulated spike reaches HEOG, so any regression takes some of it."""
    scene = made(events=("spike",))
    model, spikes = method().fit(scene.raw), scene.parts["spike"]
    without = like(scene.raw, scene.raw.get_data() - spikes)
    through = model.apply(scene.raw).get_data("eeg") - model.apply(without).get_data("eeg")
    assert np.vdot(through, spikes[:-2]) / norm(spikes[:-2]) ** 2 > 0.9


@both
@pytest.mark.parametrize("trouble", ["flat", "offset", "microvolts"])
def test_an_hour(method, trouble):
    scene = made(60, 128, FEW)
    data, truth = (np.tile(one.get_data(), 60) for one in (scene.raw, scene.brain))
    minute, idle = scene.raw.n_times, slice(scene.raw.n_times, -scene.raw.n_times)
    if trouble == "flat":
        data[:, idle], data[-2:, idle] = truth[:, idle], 0
    elif trouble == "offset":
        offsets = np.c_[[1, -1, 1, -1, 1, -1]] * np.linspace(0.05, 0.055, data.shape[1])
        data, truth = data + offsets, truth + offsets
    else:
        data, truth = data * 1e6, truth * 1e6
    raw, truth = like(scene.raw, data), like(scene.raw, truth)
    cleaned = method().fit(raw.copy().crop(0, 60)).apply(raw)
    assert np.isfinite(cleaned.get_data()).all()
    assert left(cleaned, raw, truth, slice(-minute, None)) < 0.2
    unit = 1e6 if trouble == "microvolts" else 1
    assert error(cleaned, truth) < 0.2 * unit * norm(np.tile(scene.brain.get_data("eeg"), 60))


@both
def test_a_flat_reference_is_named_and_removes_nothing(method):
    raw = made(60, 128, FEW).raw.copy().apply_function(lambda x: 0 * x + 0.05, "eog")
    with pytest.warns(RuntimeWarning, match="VEOG, HEOG is flat"):
        assert_array_equal(method().fit_apply(raw).get_data(), raw.get_data())


@both
@pytest.mark.parametrize("size", [2e-3, 0.05])
def test_a_pop_of_the_eog_electrode_is_neither_copied_nor_learned(method, size):
    scene = made()
    data = scene.raw.get_data()
    data[-2, 256 * 50 :] += size
    cleaned = method().fit_apply(like(scene.raw, data))
    assert np.abs(cleaned.get_data("eeg")).max() < 3e-4
    later = slice(256 * 70, None)
    unharmed = error(method().fit_apply(scene.raw), scene.brain, later)
    assert error(cleaned, scene.brain, later) < 1.3 * unharmed


@both
def test_hum_in_the_references_is_not_copied(method):
    scene = made(60)
    data = scene.raw.get_data()
    data[-2:] += 2e-4 * np.sin(2 * np.pi * 60 * scene.raw.times)
    assert left(method().fit_apply(like(scene.raw, data)), scene.raw, scene.brain) < 0.2


@both
def test_references_that_never_rest(method):
    scene, rng = made(60, artifacts=()), np.random.default_rng(0)
    eyes = 3e-5 * lfilter([1], [1, -0.95], rng.normal(size=(2, scene.raw.n_times)))
    mixing = np.vstack([rng.uniform(-0.1, 0.1, (19, 2)), np.eye(2)])
    raw = like(scene.raw, scene.raw.get_data() + mixing @ eyes)
    assert left(method().fit_apply(raw), raw, scene.brain) < 0.5


@both
def test_frontal_pairs_stand_in_for_eog(method):
    scene = made()
    raw, truth = (one.copy().pick("eeg") for one in (scene.raw, scene.brain))
    with pytest.raises(ValueError, match="no EOG channel.*picks_artifact.*frontal"):
        method().fit(raw)
    model = method(picks_artifact=[("Fp1", "F3"), ("F7", "F8")])
    assert left(model.fit_apply(raw), raw, truth) < 0.45
    assert model.references_ == [["Fp1", "F3"], ["F7", "F8"]]


@both
def test_eog_typed_as_eeg_is_used_and_left_alone(method):
    raw = made(60).raw
    untyped = raw.copy().set_channel_types({"VEOG": "eeg", "HEOG": "eeg"})
    assert_array_equal(method().fit_apply(untyped).get_data(), method().fit_apply(raw).get_data())


@both
def test_epochs_that_start_within_a_blink(method):
    scene = made(artifacts=("blink",))
    events = np.c_[np.round((scene.events.onset + 0.12) * 256).astype(int), np.ones((20, 2), int)]
    epochs, truth = (
        mne.Epochs(one, events, None, 0, 1, None, preload=True) for one in (scene.raw, scene.brain)
    )
    assert left(method().fit(scene.raw).apply(epochs), epochs, truth) < 0.15


@both
@pytest.mark.parametrize("sfreq", [128, 1000])
def test_weights_follow_a_step_within_the_memory_at_any_rate(method, sfreq):
    scene = simulate(60, sfreq, channels=FEW, artifacts={"blink": 40}, brain_events=())
    raw = coupled(scene, np.where(scene.raw.times < 30, 1, 2))
    times, weights = method(memory=5).fit(scene.raw).get_weights(raw)
    course = np.interp([29, 35, 59], times, weights[:, 0, 0])
    true = scene.parts["blink"][0].max() / scene.parts["blink"][-2].max()
    assert_allclose(course / true, [1, 1.5, 2], atol=0.12)


def test_rls_finds_a_delay():
    scene = made(artifacts=("blink",))
    taps = RLSRegression(filter_length=0.04).fit(coupled(scene, delay=6)).coef_[0, 0]
    assert len(taps) == 10
    assert taps @ np.arange(10) / taps.sum() == pytest.approx(6, abs=0.5)


def system(a, b, c):
    u, noise = np.random.default_rng(0).normal(size=(2, 256 * 60))
    poles = [1, *-np.array(a)]
    brain = lfilter([1, *c], poles, noise)
    info = mne.create_info(["Cz", "EOG"], 256, ["eeg", "eog"])
    return mne.io.RawArray(1e-5 * np.array([brain + lfilter(b, poles, u), u]), info), 1e-5 * brain


@pytest.mark.parametrize(
    ("a", "b", "c"),
    [
        ([1.2, -0.6], [0.8, -0.5, 0.4], [0.5, 0.25]),
        ([0.7], [1.0, 0.6], [0.4]),
        ([0.9, -0.5, 0.3], [1.0, 0.5], []),
    ],
)
def test_armax_recovers_a_known_system(a, b, c):
    raw, brain = system(a, b, c)
    model = ARMAX(order="auto", threshold=0, memory=None).fit(raw)
    assert model.order_ == (len(a), len(b) - 1, len(c))
    assert_allclose(np.r_[model.a_[0], model.b_[0, 0], model.c_[0]], a + b + c, atol=0.05)
    # The brain signal comes back, colour and all; the white noise would be far from it.
    assert norm(model.apply(raw).get_data("eeg")[0] - brain) < 0.25 * norm(brain)


@pytest.mark.parametrize("order", [(0, 0, 0), (1, 1, 1), (10, 10, 10), "auto"])
def test_armax_keeps_the_spectrum_at_any_order(order):
    scene = made(60, 128, ("Fp1", "F8", "O1", "O2"))
    cleaned = ARMAX(order=order).fit_apply(scene.raw)
    assert left(cleaned, scene.raw, scene.brain) < 0.25
    for band in [(4, 8), (8, 13), (13, 45)]:
        assert power(cleaned, *band) == pytest.approx(power(scene.brain, *band), rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (RLSRegression(filter_length=1), "filter_length"),
        (RLSRegression(filter_length=0.25), "limit of 64.*shorter filter_length"),
        (RLSRegression(memory=0.9999), "memory"),
        (RLSRegression(threshold=-1), "threshold"),
        (ARMAX(order=2), "order must be"),
        (ARMAX(order="best"), "order must be"),
        (ARMAX(order=(2, 2.5, 2)), "q of order"),
        (ARMAX(order=(10**9, 2, 2)), "p of order"),
        (ARMAX(order=(20, 20, 20)), "limit of 64.*lower order"),
    ],
    ids=repr,
)
def test_refusals(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(made(60).raw)
