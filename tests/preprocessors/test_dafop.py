from functools import cache

import mne
import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_array_equal

from mne_afop import DAFOP
from mne_afop.simulation import simulate

FIELD = np.random.default_rng(0).uniform(0.2, 1, (19, 1))


@cache
def scene(*artifacts, brain_events=()):
    rates = dict.fromkeys(artifacts, 5)
    return simulate(60, artifacts=rates, brain_events=brain_events, eog=False)


def plus(sim, signal):
    return mne.io.RawArray(sim.raw.get_data() + signal, sim.raw.info)


@pytest.mark.parametrize(
    ("kind", "always_on", "most"),
    [
        ("muscle", False, 0.3),
        ("electrode", False, 0.3),
        ("muscle", True, 0.4),
        ("electrode", True, 0.7),
    ],
)
def test_removes_each_kind(kind, always_on, most):
    sim = scene(kind)
    cleaned = DAFOP(artifacts=kind, always_on=always_on).fit_apply(sim.raw)
    assert norm(cleaned.get_data() - sim.brain.get_data()) < most * norm(sim.parts[kind])
    assert set(cleaned.annotations.description) == {f"artifact/{kind}"}


def test_blinks_and_brain_events_are_left_alone():
    events = "spike", "spike_wave", "delta", "k_complex", "fast"
    raw = scene("blink", "saccade", brain_events=events).raw
    assert_array_equal(DAFOP().fit_apply(raw).get_data(), raw.get_data())


def test_a_spike_under_muscle_is_kept():
    sim = scene("muscle")
    peak = norm(sim.parts["muscle"], axis=0).argmax()
    spike = FIELD * 1.5e-4 * np.exp(-0.5 * ((sim.raw.times - peak / 256) / 0.012) ** 2)
    passed = DAFOP().fit_apply(plus(sim, spike)).get_data() - DAFOP().fit_apply(sim.raw).get_data()
    assert np.vdot(passed, spike) / np.vdot(spike, spike) == pytest.approx(1, abs=0.15)


def test_muscle_that_never_stops_is_removed():
    sim = scene()
    noise = np.random.default_rng(1).standard_normal((1, sim.raw.n_times))
    muscle = np.eye(19)[:, [7]] * mne.filter.filter_data(noise, 256, 20, None) * 3e-5
    cleaned = DAFOP().fit_apply(plus(sim, muscle))
    assert norm(cleaned.get_data() - sim.raw.get_data()) < 0.3 * norm(muscle)


@pytest.mark.parametrize(
    ("hertz", "volts", "start"), [(50.05, 1e-3, 0), (60, 1e-4, 30), (40, 2e-5, 30)]
)
def test_hum_and_gamma_are_not_muscle(hertz, volts, start):
    times = scene().raw.times
    onset = times >= start
    raw = plus(scene(), volts * FIELD * np.sin(2 * np.pi * hertz * times) * onset)
    assert not len(DAFOP().fit(scene().raw).annotate(raw))
    assert not len(DAFOP().fit(raw).annotate(raw))


def test_muscle_is_removed_from_under_hum_that_stays():
    sim = scene("muscle")
    hum = 1e-3 * FIELD * np.sin(2 * np.pi * 50 * sim.raw.times + FIELD)
    cleaned = DAFOP().fit_apply(plus(sim, hum)).get_data()
    assert norm(cleaned - hum - sim.brain.get_data()) < 0.3 * norm(sim.parts["muscle"])


def test_an_electrode_is_found_in_both_of_its_bipolar_channels():
    chains = "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz", "F3 Fz F4", "P3 Pz P4"
    pairs = [pair for chain in chains for pair in zip(chain.split(), chain.split()[1:])]
    raw = scene().raw
    rows = dict(zip(raw.ch_names, raw.get_data()))
    rows["C3"] = rows["C3"] + 3e-4 * np.exp(-(((raw.times - 20) / 0.3) ** 2))
    info = mne.create_info([f"{a}-{b}" for a, b in pairs], 256, "eeg")
    bipolar = mne.io.RawArray([rows[a] - rows[b] for a, b in pairs], info)
    assert list(DAFOP().fit(bipolar).annotate(bipolar).ch_names) == [("F3-C3", "C3-P3")]


def test_low_passed_data():
    raw = scene("muscle").raw
    assert "artifact/muscle" in DAFOP().fit_apply(raw.copy().filter(1, 30)).annotations.description
    with pytest.warns(RuntimeWarning, match="muscle is left alone.*before you low-pass"):
        DAFOP().fit(raw.copy().filter(1, 15))


@pytest.mark.parametrize("artifacts", ["ocular", [], ["muscle", "eyes"], None])
def test_unknown_artifacts_are_refused(artifacts):
    with pytest.raises(ValueError, match="artifacts must be.*AFOP"):
        DAFOP(artifacts=artifacts).fit(scene().raw)


def test_plot_has_a_map_for_each_band():
    titles = [
        ax.get_title().split("\n")[0] for ax in DAFOP().fit(scene().raw).plot(show=False).axes
    ]
    assert titles == ["0–4 Hz", "4–8 Hz", "8–13 Hz", "13–20 Hz", "20–45 Hz", "45–128 Hz"]
