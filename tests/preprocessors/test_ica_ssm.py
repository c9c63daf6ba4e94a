"""ICASSM on recordings with known truth."""

import copy
import tracemalloc
import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import muscle_experiment
from mne_afop import ICASSM
from mne_afop.metrics import error_ratio
from mne_afop.simulation import simulate

CHANNELS = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "C3", "C4"]
SFREQ = 256.0
# FastICA has no one answer on a Gaussian background, so what is promised must hold from any start.
STARTS = range(4)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def simulated(seconds=30.0, sfreq=SFREQ, **kwargs):
    kwargs = {"artifacts": {"muscle": 10}, "brain_events": (), "seed": 0} | kwargs
    return simulate(seconds, sfreq, channels=CHANNELS, eog=False, **kwargs)


def plus(raw, extra):
    return mne.io.RawArray(raw.get_data() + extra, raw.info, verbose=False)


def spans(annotations, n_times, description):
    mask = np.zeros(n_times, bool)
    for mark in annotations[annotations.description == description]:
        mask[round(mark["onset"] * SFREQ) : round((mark["onset"] + mark["duration"]) * SFREQ)] = 1
    return mask


def left(scene, cleaned):
    """Return the share of the muscle's amplitude that is left, lost brain signal included."""
    removed = scene.raw.get_data() - cleaned.get_data()
    return np.sqrt(error_ratio(scene.parts["muscle"], removed))


@pytest.fixture(scope="module")
def scene():
    return simulated()


@pytest.fixture(scope="module")
def model(scene):
    return ICASSM().fit(scene.raw)


def test_the_papers_experiment():
    scene = muscle_experiment.make_scene()
    cleaners = muscle_experiment.cleaners(scene, ica_channels=[6])
    figures = {name: muscle_experiment.measure(scene, run) for name, run in cleaners.items()}
    ours = figures.pop("ICA-SSM")
    assert len(figures) == 3
    for name, baseline in figures.items():
        assert ours["burst error"] < baseline["burst error"], name
        assert ours["clean error"] < baseline["clean error"], name
    assert 0.9 <= ours["spike"] <= 1.1
    assert 0.95 <= ours["gamma"] <= 1.05


def test_changes_and_annotates_only_the_bursts(scene, model):
    cleaned, n_times = model.apply(scene.raw), scene.raw.n_times
    assert left(scene, cleaned) < 0.2
    assert cleaned.annotations.count() == {"artifact/muscle": len(scene.events)}
    marked = spans(cleaned.annotations, n_times, "artifact/muscle")
    assert_array_equal(cleaned.get_data()[:, ~marked], scene.raw.get_data()[:, ~marked])
    assert_allclose(cleaned.annotations.onset, scene.events.onset, atol=0.3)
    assert_allclose(cleaned.annotations.duration, scene.events.duration, atol=0.5)
    assert {"Fp1", "Fp2"} <= set(cleaned.annotations.ch_names[1])  # the forehead's burst


def test_learned_attributes_describe_the_recording(scene, model):
    assert model.converged_
    for stages in model.log_likelihood_.values():
        assert (np.diff(list(stages.values())) > 0).all()
    assert not model.removed_[:8].any()
    assert_allclose(np.trapezoid(model.spectra_, model.freqs_), 1)
    bursts = scene.parts["muscle"][:, spans(scene.events, scene.raw.n_times, "muscle")]
    modelled = np.linalg.norm(model.patterns_[:, model.removed_], axis=1)
    assert_allclose(modelled[:6], bursts.std(axis=1)[:6], rtol=0.35)


@pytest.mark.parametrize("start", STARTS)
def test_spikes_under_muscle_stay(scene, start):
    source = simulated(artifacts=(), brain_events={"spike": 2})
    onset = round(source.events.onset[0] * SFREQ)
    spike = source.parts["spike"][:, onset : onset + 92]
    spikes = np.zeros_like(scene.parts["muscle"])
    middles = np.round((scene.events.onset + scene.events.duration / 2) * SFREQ).astype(int)
    for at in middles:
        spikes[:, at : at + 92] = spike
    model = ICASSM(random_state=start).fit(scene.raw)
    # The muscle that stays under a spike adds to one sign what it takes from the other.
    up, down = (model.apply(plus(scene.raw, sign * spikes)).get_data() for sign in (1, -1))
    peak = np.abs(spike[5]).argmax()
    kept = (up - down)[5, middles + peak] / (2 * spike[5, peak])  # at T8, right on a muscle
    assert kept.mean() == pytest.approx(1, abs=0.07)
    assert kept.min() > 0.8


def test_slow_waves_under_muscle_stay(scene, model):
    wave = 1e-4 * np.outer(np.eye(8)[4], np.sin(2 * np.pi * 2.5 * scene.raw.times))
    passed = model.apply(plus(scene.raw, wave)).get_data() - model.apply(scene.raw).get_data()
    assert np.vdot(passed, wave) / np.vdot(wave, wave) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("sfreq", [100.0, 256.0, 1000.0])
def test_other_artifacts_and_brain_events_are_not_muscle(sfreq):
    events = {"spike": 10, "spike_wave": 3, "delta": 2, "k_complex": 2, "fast": 5}
    raw = simulated(40.0, sfreq, artifacts=("blink", "electrode"), brain_events=events).raw
    model = ICASSM()
    cleaned = model.fit_apply(raw)
    assert_array_equal(cleaned.get_data(), raw.get_data())
    assert not len(cleaned.annotations)
    assert not model.removed_.any()
    assert model.log_likelihood_["contaminated"] == {}


@pytest.mark.parametrize("frequency", [50.03, 59.98])
@pytest.mark.parametrize("refit", [True, False])
def test_mains_hum_is_neither_detected_nor_removed(scene, model, frequency, refit):
    phases = 2 * np.pi * frequency * scene.raw.times + np.arange(8)[:, None]
    hum = 1e-4 * np.sin(phases)
    raw = plus(scene.raw, hum)
    cleaned = (ICASSM().fit(raw) if refit else model).apply(raw)
    assert left(scene, plus(cleaned, -hum)) < 0.3
    marked = spans(cleaned.annotations, raw.n_times, "artifact/muscle")
    assert marked.mean() < 0.4
    passed = (cleaned.get_data() - scene.brain.get_data())[:, marked]
    assert np.sum(passed * hum[:, marked]) / np.sum(hum[:, marked] ** 2) == pytest.approx(1, 0.01)


def test_muscle_that_the_model_does_not_know_is_marked_unrepaired(scene, model):
    cleaned = ICASSM().fit(scene.brain).apply(scene.raw)
    assert_array_equal(cleaned.get_data(), scene.raw.get_data())
    assert cleaned.annotations.count() == {"BAD_unrepaired": len(scene.events)}

    noise = 3e-5 * np.random.default_rng(0).standard_normal(scene.raw.n_times)
    on_t8, on_c3 = (np.outer(np.eye(8)[row], noise * (scene.raw.times > 27)) for row in (5, 6))
    narrow = ICASSM().fit(plus(scene.brain, on_t8))
    assert "BAD_unrepaired" not in narrow.annotate(plus(scene.brain, on_t8)).description
    found = narrow.annotate(plus(scene.brain, on_c3))
    assert found.ch_names[found.description == "BAD_unrepaired"].tolist() == [("C3",)]


def test_annotated_clean_stretch_is_the_one_learned_from():
    scene = simulated(36.0, calibration=True)
    rhythm = 2e-5 * np.sin(2 * np.pi * 37 * scene.raw.times) * (scene.raw.times < 6)
    scene.raw[6] = scene.raw.get_data()[6] + rhythm
    model = ICASSM(clean_annotation="calibration/rest").fit(scene.raw)
    density = model.patterns_[6, :8] ** 2 @ model.spectra_[:8]
    fast = model.freqs_ > 15
    assert model.freqs_[fast][density[fast].argmax()] == pytest.approx(37, abs=1)
    assert left(scene, model.apply(scene.raw, annotate=False)) < 0.25
    with pytest.warns(RuntimeWarning, match="no clean stretch.*annotated part"):
        ICASSM(clean_annotation="calibration/muscle").fit(scene.raw)


def test_says_when_there_is_no_clean_stretch(scene):
    with pytest.raises(ValueError, match="no clean stretch.*'rest'"):
        ICASSM(clean_annotation="rest").fit(scene.raw)
    brief = scene.raw.copy().set_annotations(mne.Annotations(0, 1, "rest"))
    with pytest.raises(ValueError, match="needs 2 s of annotated clean signal"):
        ICASSM(clean_annotation="rest").fit(brief)
    tense = np.outer(np.eye(8)[4], np.random.default_rng(0).normal(0, 4e-5, scene.raw.n_times + 1))
    with pytest.warns(RuntimeWarning, match="no clean stretch on T7:"):
        ICASSM().fit(plus(scene.brain, np.diff(tense)))


@pytest.mark.parametrize("start", STARTS)
def test_says_when_the_fit_does_not_converge(scene, start):
    with pytest.warns(RuntimeWarning, match="did not converge in 1 iterations.*Raise max_iter"):
        model = ICASSM(max_iter=1, random_state=start).fit(scene.raw)
    assert not model.converged_
    assert left(scene, model.apply(scene.raw)) < 0.25


def test_components_that_cancel_add_no_power(scene, model):
    """Two huge components have one field. Only one is removed, and the other takes up its error."""
    poor = copy.deepcopy(model)
    first, second = np.flatnonzero(poor.removed_)[:2]
    mixing = poor._state_space["mixing"]
    mixing[:, first] += 30 * mixing[:, second]
    mixing[:, second] *= 30
    poor.removed_[second] = False
    cleaned = poor.apply(scene.raw)
    assert left(scene, cleaned) < 1
    assert "BAD_unrepaired" in cleaned.annotations.description


def test_says_when_the_band_is_too_narrow():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ICASSM().fit(simulated(sfreq=64.0).raw)
    assert any("nothing above 32 Hz" in str(item.message) for item in caught)


def test_seed_decides_the_fit(scene, model):
    assert_array_equal(ICASSM().fit(scene.raw).patterns_, model.patterns_)
    other = ICASSM(random_state=1).fit(scene.raw)
    assert other.log_likelihood_["clean"]["ica"] != model.log_likelihood_["clean"]["ica"]
    assert left(scene, other.apply(scene.raw)) < 0.2


def test_model_size_is_bounded(scene):
    model = ICASSM(max_brain_components=6, n_artifact_components=7).fit(scene.raw)
    assert model.patterns_.shape == (8, 13)
    assert left(scene, model.apply(scene.raw)) < 0.3


def test_a_single_channel(scene):
    cleaned = ICASSM(picks=["T7"]).fit_apply(scene.raw)
    removed = scene.raw.get_data("T7") - cleaned.get_data("T7")
    assert error_ratio(scene.parts["muscle"][4:5], removed) < 0.1


def test_smoother_memory_does_not_grow_with_a_span(scene, model):
    """Whole, the gains of a span alone would take over 40 times the memory of its samples."""
    engine = model._engine(np.ones(8, bool))
    burst = scene.parts["muscle"][:, spans(scene.events, scene.raw.n_times, "muscle")][:, 50:250]
    block = scene.brain.get_data() + np.tile(burst, 39)[:, : scene.raw.n_times]
    engine.process(block[:, :500])
    tracemalloc.start()
    found = engine.process(block).detections
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert max(item.stop - item.start for item in found) == block.shape[1]
    assert peak < 20 * block.nbytes


@pytest.mark.parametrize(
    "params",
    [
        {"clean_annotation": (0, 10)},
        {"threshold": 1},
        {"max_brain_components": 33},
        {"n_artifact_components": 0},
        {"max_iter": 2.5},
        {"random_state": None},
    ],
    ids=lambda params: next(iter(params)),
)
def test_bad_parameters_are_named(scene, params):
    with pytest.raises(ValueError, match=f"{next(iter(params))} must be"):
        ICASSM(**params).fit(scene.raw)


def test_plot_shows_a_map_and_a_spectrum_of_each_component(model):
    axes = model.plot(show=False).axes
    assert len(axes) == 2 * len(model.removed_)
    assert all(ax.images for ax in axes[::2])
    assert ["muscle" in ax.get_title() for ax in axes[1::2]] == model.removed_.tolist()
    peaks = [ax.lines[0].get_xdata()[ax.lines[0].get_ydata().argmax()] for ax in axes[1::2]]
    shown = model.freqs_ >= 1
    assert_array_equal(peaks, model.freqs_[shown][model.spectra_[:, shown].argmax(axis=1)])
