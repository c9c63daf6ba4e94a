from functools import cache

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.artifact_detection import Potato as Peer
from pyriemann.geometry.distance import distance_riemann

from mne_afop import Potato
from mne_afop.algorithms.potato.members import band_filter, loaded
from mne_afop.simulation import simulate

ALL = ("blink", "saccade", "muscle", "electrode")


@cache
def made(seconds=120, channels=19, artifacts=ALL, events=(), seed=0):
    return simulate(seconds, channels=channels, artifacts=artifacts, brain_events=events, seed=seed)


def masks(marks, raw):
    return (raw.times >= marks.onset[:, None]) & (
        raw.times < (marks.onset + marks.duration)[:, None]
    )


def flagged(model, raw):
    return masks(model.annotate(raw), raw).any(axis=0)


def assert_finds(model, raw, events, clean=0.05):
    ours, true = flagged(model, raw), masks(events, raw)
    assert (true & ours).any(axis=1).mean() >= 0.9
    assert ours[~true.any(axis=0)].mean() <= clean


def changed(raw, start, stop, gain):
    """Return a recording with a strong 10 Hz rhythm at the back, as when the eyes close."""
    noise = np.random.default_rng(0).normal(size=(5, raw.n_times))
    rhythm = mne.filter.filter_data(noise, 256, 8, 12) * ((raw.times > start) & (raw.times < stop))
    back = ["P3", "Pz", "P4", "O1", "O2"]
    return raw.copy().apply_function(lambda x: x + gain * rhythm, back, channel_wise=False)


@pytest.mark.parametrize("options", [{}, {"online": False}, {"field": True}], ids=str)
@pytest.mark.parametrize("seed", [0, 7])
def test_finds_the_artifacts_and_leaves_clean_time(options, seed):
    scene = made(seed=seed)
    assert_finds(Potato(**options).fit(scene.raw), scene.raw, scene.events)


def test_scores_are_pyriemanns_on_the_same_windows():
    raw = made(30).raw
    model = Potato(online=False, band=(1, 20), threshold=2.5).fit(raw)
    (member,), (times, scores) = model._members, model.get_scores(raw)
    signals = band_filter((1, 20), 256)(raw.get_data("eeg"))
    windows = [signals[:, end - 259 : end + 1] for end in np.round(times[9:] * 256).astype(int)]
    covs = loaded(np.array([x @ x.T / 260 for x in windows]), member["basis"])
    distances = np.exp(member["mean"] + member["spread"] * scores[9:, 0])
    assert_allclose(distances, distance_riemann(covs, member["centre"]), rtol=1e-9)
    peer = Peer(threshold=2.5).fit(covs, y=(scores[9:, 0] < 2.5).astype(int))
    assert np.mean(peer.predict(covs) == (scores[9:, 0] < 2.5)) > 0.95


def test_the_field_names_the_kind():
    scene = made(240)
    marks = Potato(field=True).fit(scene.raw).annotate(scene.raw)
    ours, true = masks(marks, scene.raw), masks(scene.events, scene.raw)
    alone = true & (true.sum(axis=0) == 1)
    for event, kind in zip(ALL, ("ocular", "ocular", "muscle", "electrode")):
        during = alone[scene.events.description == event].any(axis=0)
        right = ours[marks.description == f"BAD_potato/{kind}"].any(axis=0)
        assert right[during & ours.any(axis=0)].mean() > 0.8, event
    named = {name for names in marks.ch_names for name in names}
    assert named and named <= {name for names in scene.events.ch_names for name in names}


def test_a_field_without_positions_skips_the_eyes():
    raw = made(30).raw.copy().pick("eeg").set_montage(None)
    raw.rename_channels({name: f"EEG {i:03}" for i, name in enumerate(raw.ch_names)})
    model = Potato(field=True).fit(raw)
    assert model.kinds_ == ["general", "muscle"]
    assert_finds(model, raw, made(30).events, clean=0.1)


def test_a_file_that_begins_with_artifacts():
    scene = made(60)
    storm = simulate(15, artifacts={"blink": 90, "muscle": 30, "electrode": 60}, seed=1)
    data = scene.raw.get_data()
    data[:, : 15 * 256] += storm.raw.get_data() - storm.brain.get_data()
    raw = mne.io.RawArray(data, scene.raw.info)
    model = Potato().fit(raw)
    ours, true = flagged(model, raw), masks(scene.events[scene.events.onset > 16], raw)
    assert model.get_scores(raw)[1][20:140].min() > model.threshold
    assert (true & ours).any(axis=1).mean() >= 0.9
    assert ours[(raw.times > 16) & ~masks(scene.events, raw).any(axis=0)].mean() < 0.05


@pytest.mark.parametrize("gain", [6e-5, 2e-4])
def test_recovers_after_a_lasting_change(gain):
    scene = made(artifacts=("blink",))
    raw, true = changed(scene.raw, 30, 120, gain), masks(scene.events, scene.raw)
    late = (raw.times > 65) & ~true.any(axis=0)
    ours = flagged(Potato().fit(scene.raw), raw)
    assert ours[late].mean() < 0.1
    assert (true & ours).any(axis=1)[scene.events.onset > 65].all()
    for stubborn in (Potato(online=False), Potato(recovery=None)):
        assert flagged(stubborn.fit(scene.raw), raw)[late].mean() > 0.5


def test_the_fitted_state_is_accepted_at_once_when_it_returns():
    quiet = made(artifacts=()).raw
    ours = flagged(Potato().fit(quiet), changed(quiet, 20, 70, 2e-4))
    assert ours[(quiet.times > 22) & (quiet.times < 38)].mean() > 0.8
    assert ours[quiet.times > 72].mean() < 0.05


def test_follows_a_slow_change_only_online():
    quiet = made(artifacts=()).raw
    growing = quiet.copy().apply_function(lambda x: x * np.linspace(1, 2, len(x)))
    assert flagged(Potato(recovery=None).fit(quiet), growing).mean() < 0.05
    assert flagged(Potato(online=False).fit(quiet), growing).mean() > 0.3


def test_average_reference():
    scene = made()
    raw = scene.raw.copy().set_eeg_reference("average")
    assert_finds(Potato().fit(raw), raw, scene.events)


def test_spikes_are_flagged_as_documented():
    scene = made(60, artifacts=(), events=("spike",))
    assert_finds(Potato().fit(scene.raw), scene.raw, scene.events)


def test_a_channel_marked_bad_later_is_not_watched():
    scene = made(60)
    model, raw = Potato().fit(scene.raw), scene.raw.copy()
    raw.info["bads"] = ["C3", "Pz", "O1"]
    noisy = raw.copy().apply_function(lambda x: 100 * x[::-1], raw.info["bads"])
    assert_array_equal(model.get_scores(noisy)[1], model.get_scores(raw)[1])
    assert_finds(model, noisy, scene.events)


def test_one_electrode_among_many():
    scene = made(30, 128, ("electrode",))
    assert_finds(Potato().fit(scene.raw), scene.raw, scene.events)


@pytest.mark.parametrize("seconds", [0.3, 0.5, 2.0])
@pytest.mark.parametrize("on_epochs", [False, True])
def test_drops_the_epochs_with_blinks(seconds, on_epochs):
    scene = made(artifacts=("blink",))
    epochs, truth = (
        mne.make_fixed_length_epochs(one, seconds, preload=True) for one in (scene.raw, scene.brain)
    )
    size = np.ptp(epochs.get_data("Fp1") - truth.get_data("Fp1"), axis=2)[:, 0]
    kept = Potato().fit(epochs if on_epochs else scene.raw).apply(epochs)
    dropped = np.array([reasons == ("BAD_potato",) for reasons in kept.drop_log])
    assert dropped[size > 1e-4].mean() >= 0.9
    assert dropped[size == 0].mean() <= 0.05


def test_a_stream_gives_its_verdict_within_a_step():
    raw = made(30, artifacts=()).raw
    stream, data = Potato().fit(raw).stream(), raw.get_data()
    data[3, 2600:] += 1e-3
    stream.process(data[:, :2600])
    stream.process(data[:, 2600:2626])
    assert list(stream.annotations.description) == ["BAD_potato"]
    assert stream.annotations.onset[0] == pytest.approx(2600 / 256)


def test_a_short_fit_does_not_flag_new_clean_data():
    quiet = made(artifacts=()).raw
    model = Potato(online=False).fit(quiet.copy().crop(0, 10))
    assert flagged(model, quiet).mean() < 0.05


def test_too_little_data():
    raw = made(30).raw
    with pytest.raises(ValueError, match="too short.*longer"):
        Potato().fit(raw.copy().crop(0, 2))
    with pytest.warns(RuntimeWarning, match="only 5.0 s"):
        model = Potato().fit(raw.copy().crop(0, 5))
    with pytest.warns(RuntimeWarning, match="no verdict"):
        assert not len(model.annotate(raw.copy().crop(0, 0.05)))


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 0},
        {"window": 1e6},
        {"step": 2},
        {"step": 1e-6},
        {"memory": 0.01},
        {"recovery": 0},
        {"field": "yes"},
        {"band": 20},
        {"band": (20, 1)},
        {"band": (200, 300)},
    ],
    ids=str,
)
def test_refusals(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Potato(**options).fit(made(30).raw)
