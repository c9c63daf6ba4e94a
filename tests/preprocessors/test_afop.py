from functools import cache

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import subspace_angles

import mne_afop
from mne_afop import AFOP
from mne_afop.algorithms.afop.time_frequency import Windows
from mne_afop.metrics import error_ratio
from mne_afop.simulation import simulate
from tests.contract.scenes import blocks_of

PROTOCOL = {period: f"calibration/{period}" for period in ("rest", "ocular", "muscle")}


@cache
def session():
    return simulate(120, 200, calibration=True, eog=False)


@pytest.fixture(scope="module")
def calibrated():
    return AFOP(**PROTOCOL, dafop=True).fit(session().raw)


def left(cleaned, sim):
    """Return the error's amplitude as a share of the artifacts'."""
    truth = sim.brain.get_data()
    return np.sqrt(error_ratio(truth, cleaned.get_data()) / error_ratio(truth, sim.raw.get_data()))


def with_data(data):
    return mne.io.RawArray(data, session().raw.info)


@pytest.mark.parametrize("periods", [PROTOCOL, {}, {"ocular": ["calibration/ocular"]}], ids=str)
def test_learns_the_true_topographies_and_cleans(periods):
    sim = session()
    model = AFOP(**periods, dafop=True).fit(sim.raw)
    for kind, learned in [
        ("blink", model.ocular_patterns_),
        ("saccade", model.ocular_patterns_),
        ("muscle", model.muscle_patterns_),
    ]:
        true = np.linalg.svd(sim.parts[kind], full_matrices=False)[0][:, :1]
        assert np.degrees(subspace_angles(true, learned)[0]) < 10
    assert left(model.apply(sim.raw), sim) < 0.3


def test_a_calibration_serves_another_recording_in_any_channel_order():
    raw, brain = session().raw, session().brain
    model = AFOP(**PROTOCOL, dafop=True).fit(raw.copy().crop(0, 60))
    later = raw.copy().crop(60).reorder_channels(raw.ch_names[::-1])
    truth = brain.copy().crop(60).get_data()[::-1]
    assert error_ratio(truth, model.apply(later).get_data()) < 0.15 * error_ratio(
        truth, later.get_data()
    )


def test_annotations_name_kind_time_and_channels(calibrated):
    found, events = calibrated.annotate(session().raw), session().events
    kinds = {"blink": "ocular", "muscle": "muscle", "electrode": "electrode"}
    for true, kind in kinds.items():
        marks = found[found.description == f"artifact/{kind}"]
        hits = [
            (
                (marks.onset < e["onset"] + e["duration"])
                & (marks.onset + marks.duration > e["onset"])
            )
            for e in events[events.description == true]
        ]
        assert np.any(hits, axis=1).mean() > 0.9
        if true == "blink":
            assert all("Fp1" in names for names in marks.ch_names[np.any(hits, axis=0)])
        if true == "electrode":
            assert {len(names) for names in marks.ch_names} == {1}


def test_brain_signal_is_kept_unless_always_on(calibrated):
    brain = session().brain
    assert_array_equal(calibrated.apply(brain).get_data(), brain.get_data())
    always = AFOP(**PROTOCOL, always_on=True).fit(session().raw)
    filtered = always.apply(brain)
    assert (filtered.get_data() != brain.get_data()).mean() > 0.99
    assert error_ratio(brain.get_data(), filtered.get_data()) < 0.2
    marks = filtered.annotations
    assert marks.duration[marks.description == "artifact/muscle"].sum() == pytest.approx(120)
    assert left(always.apply(session().raw), session()) < 0.5


def test_a_spike_with_the_field_of_a_glance_is_kept(calibrated):
    brain, times = session().brain.get_data(), session().brain.times
    field = np.linalg.svd(session().parts["saccade"], full_matrices=False)[0][:, :1] * 3e-4
    spike = np.exp(-0.5 * ((times - 10) / 0.012) ** 2)
    glance = np.exp(-0.5 * ((times - 15) / 0.15) ** 2)
    raw = with_data(brain + field * (spike + glance))
    assert_allclose(calibrated.annotate(raw).onset, [14.5], atol=0.4)


def test_a_steep_blink_leaves_no_spike():
    sim = simulate(60, 200, artifacts=("blink",), brain_events=(), eog=False)
    field = np.linalg.svd(sim.parts["blink"], full_matrices=False)[0][:, :1]
    since = np.maximum(sim.raw.times % 3 - 1.5, 0)
    blinks = (1 - np.exp(-((since / 0.04) ** 2))) * np.exp(-since / 0.15)
    brain = sim.brain.get_data()
    raw = with_data(brain + 3e-4 * field / field[0] * blinks)
    error = AFOP(dafop=True).fit_apply(raw).get_data() - brain
    error, usual = mne.filter.filter_data(np.array([error[0], brain[0]]), 200, 3, 25)
    assert np.median(np.abs(error).reshape(20, -1).max(axis=1)) < 2.5 * usual.std()


@pytest.mark.parametrize("seed", range(2))
def test_frontal_delta_in_the_span_of_the_learned_patterns_stays(seed):
    """The weaker patterns of real blinks hold whatever brain signal went with them."""
    sim = simulate(60, 200, artifacts={"blink": 15}, brain_events=(), eog=False, seed=seed)
    sites = np.array([channel["loc"][:3] for channel in sim.raw.info["chs"]])
    distances = np.linalg.norm(sites - sites[sim.raw.ch_names.index("Fz")], axis=1)
    field = np.exp(-((distances / 0.08) ** 2))
    model = AFOP().fit(sim.raw)
    model.ocular_patterns_ = np.c_[model.ocular_patterns_[:, 0], field * 1e-6]
    delta = 1.5e-4 * np.sin(2 * np.pi * 2 * sim.raw.times) * (abs(sim.raw.times - 30) < 5)
    raw = with_data(sim.brain.get_data() + np.outer(field, delta))
    assert_array_equal(model.apply(raw).get_data(), raw.get_data())
    assert left(model.apply(sim.raw), sim) < 0.3


@pytest.mark.parametrize("always_on", [False, True])
def test_eyes_and_an_electrode_go_in_one_projector(always_on, monkeypatch):
    model = AFOP(**PROTOCOL, dafop=True, min_angle=0, always_on=always_on).fit(session().raw)
    brain, times = session().brain.get_data()[:, :4000], session().brain.times[:4000]
    eye = model.ocular_patterns_[:, 0] / np.abs(model.ocular_patterns_[:, 0]).max()
    electrode = np.eye(19)[model.ch_names_.index("P3")]
    blink = np.outer(eye, 2e-4 * np.exp(-(((times - 9.9) / 0.15) ** 2)))
    sway = np.outer(electrode, 3e-4 * np.exp(-(((times - 10.2) / 0.3) ** 2)))
    seen, add = [], Windows.overlap_add
    monkeypatch.setattr(Windows, "overlap_add", lambda *args: (seen.append(args[-2:]), add(*args)))
    cleaned = model.apply(with_data(brain + blink + sway)).get_data()

    which, removers = seen[0]  # the delta band
    matrix = np.eye(19) - removers[which.tolist().index(10)]
    assert_allclose(matrix @ matrix, matrix, atol=1e-9)
    assert np.linalg.norm(matrix @ eye) < 0.05
    assert np.linalg.norm(matrix @ electrode) < 0.15
    assert np.linalg.norm((cleaned - brain)[:, 1900:2150]) < 0.3 * np.linalg.norm(blink + sway)


@pytest.mark.parametrize(
    "params", [{}, {"always_on": True}, {"window": 5, "min_angle": 60}], ids=str
)
def test_the_combination_does_not_depend_on_block_cuts(params):
    raw = session().raw
    model = AFOP(**PROTOCOL, dafop=True, **params).fit(raw)
    whole = model.apply(raw)
    with blocks_of(1):
        cut = model.apply(raw)
    assert_allclose(cut.get_data(), whole.get_data(), rtol=0, atol=1e-9 * raw.get_data().std())
    assert list(cut.annotations) == list(whole.annotations)


def test_options_choose_the_kinds():
    def kinds(**params):
        model = AFOP(**params).fit(session().raw)
        return {text.split("/")[1] for text in model.annotate(session().raw).description}

    assert kinds() == {"ocular", "muscle"}
    assert kinds(muscle=[], dafop=True) == {"ocular", "electrode"}
    assert kinds(ocular=[], muscle_threshold=1e6) == set()
    assert AFOP(n_ocular=1).fit(session().raw).ocular_patterns_.shape == (19, 1)


def test_without_positions_the_eyes_need_annotations():
    raw = session().raw.copy().set_montage(None)
    raw.rename_channels({name: f"EEG {i:03}" for i, name in enumerate(raw.ch_names)})
    with pytest.warns(RuntimeWarning, match="near the eyes.*ocular="):
        assert not AFOP().fit(raw).ocular_ratios_.size
    model = AFOP(ocular="calibration/ocular", dafop=True).fit(raw)
    assert left(model.apply(raw), session()) < 0.3


def test_periods_are_found_in_epochs():
    epochs = mne.make_fixed_length_epochs(session().raw, 4, preload=True)
    assert AFOP(**PROTOCOL).fit(epochs).ocular_ratios_[0] > 20


def test_unusable_periods_are_explained():
    raw = session().raw.copy()
    with pytest.raises(ValueError, match="no annotation.*jaw.*calibration/muscle.*muscle=None"):
        AFOP(muscle=["calibration/muscle", "jaw"]).fit(raw)
    raw.annotations.append([5, 70, 2], [0, 5, 10], ["marker", "BAD_blink", "idle"])
    for name in "marker", "BAD_blink":
        with pytest.raises(ValueError, match="cover 0.0 s.*duration"):
            AFOP(ocular=name).fit(raw)
    with pytest.warns(RuntimeWarning, match="muscle periods are no stronger than rest"):
        AFOP(muscle="idle").fit(raw)


@pytest.mark.parametrize(
    "params",
    [
        {"rest": []},
        {"rest": "a", "ocular": ["a"]},
        {"muscle": 3},
        {"n_ocular": 0},
        {"muscle_threshold": 0.5},
        {"dafop": "yes"},
        {"window": 61},
        {"min_angle": 91},
        {"always_on": None},
    ],
    ids=str,
)
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        AFOP(**params).fit(session().raw)


def test_always_on_survives_a_model_file(tmp_path):
    model = AFOP(**PROTOCOL, always_on=True).fit(session().raw)
    model.save(tmp_path / "afop.h5")
    raw = session().raw.copy().crop(60, 70)
    assert_array_equal(
        mne_afop.read(tmp_path / "afop.h5").apply(raw).get_data(), model.apply(raw).get_data()
    )


def test_plot_shows_each_component(calibrated):
    titles = [ax.get_title() for ax in calibrated.plot(show=False).axes]
    ratios = [*calibrated.ocular_ratios_, *calibrated.muscle_ratios_[:6]]
    assert titles == [f"{ratio:.0f} × rest" for ratio in ratios]
