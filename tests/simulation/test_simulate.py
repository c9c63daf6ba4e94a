import numpy as np
import pytest
from scipy.signal import welch

from mne_afop.simulation import simulate

ARTIFACTS = ("blink", "saccade", "muscle", "electrode")
BRAIN = {"spike": "T8", "spike_wave": "Fz", "delta": "T7", "k_complex": "Fz", "fast": "C3"}


@pytest.fixture(scope="module")
def sim():
    return simulate(60, brain_events=list(BRAIN))


def field(sim, name, index=0):
    """Return an event's values, by channel, at its peak."""
    event = sim.events[sim.events.description == name][index]
    start, stop = sim.raw.time_as_index([event["onset"], event["onset"] + event["duration"]])
    part = sim.parts[name][:, start:stop]
    return dict(zip(sim.raw.ch_names, part[:, np.abs(part[:-2]).max(axis=0).argmax()]))


def test_parts_sum_to_the_recording_and_its_truth(sim):
    np.testing.assert_allclose(sum(sim.parts.values()), sim.raw.get_data(), atol=1e-18)
    truth = sum(part for name, part in sim.parts.items() if name not in ARTIFACTS)
    np.testing.assert_allclose(truth, sim.brain.get_data(), atol=1e-18)
    assert sim.raw.get_channel_types() == ["eeg"] * 19 + ["eog"] * 2
    assert sim.raw.get_montage().ch_names == sim.raw.ch_names[:19]


@pytest.mark.parametrize(("duration", "sfreq"), [(1, 64), (2.5, 5000), (30, 250.5)])
def test_every_kind_occurs_and_only_within_its_events(duration, sfreq):
    sim = simulate(duration, sfreq, channels=4, brain_events=list(BRAIN))
    for name in (*ARTIFACTS, *BRAIN):
        outside = np.ones(sim.raw.n_times, bool)
        for event in sim.events[sim.events.description == name]:
            start = round(event["onset"] * sfreq)
            outside[start : start + round(event["duration"] * sfreq)] = False
        assert sim.parts[name].any()
        assert not sim.parts[name][:, outside].any()


def test_counts_per_minute():
    sim = simulate(120, 64, artifacts={"blink": 45, "muscle": 0}, brain_events={"spike": 2.5})
    assert sim.events.count() == {"blink": 90, "spike": 5}


def test_seeded_and_kinds_are_independent():
    full, fewer = simulate(10), simulate(10, artifacts=["muscle"], eog=False)
    np.testing.assert_array_equal(full.parts["muscle"][:19], fewer.parts["muscle"])
    np.testing.assert_array_equal(full.brain.get_data("eeg"), fewer.brain.get_data())
    assert not np.allclose(full.raw.get_data(), simulate(10, seed=1).raw.get_data(), atol=1e-6)


def test_blinks_have_the_steep_frontopolar_field(sim):
    blink = field(sim, "blink")
    expected = {"Fp2": 1, "F7": 0.35, "F8": 0.35, "F3": 0.33, "Fz": 0.3, "C3": 0.1, "Pz": 0.04}
    assert {name: blink[name] / blink["Fp1"] for name in expected} == pytest.approx(
        expected, abs=0.03
    )
    assert blink["VEOG"] > blink["Fp1"] > 100e-6


def test_saccades_are_horizontal_and_vertical(sim):
    sideways, upward = field(sim, "saccade", 0), field(sim, "saccade", 1)
    assert sideways["F7"] / sideways["F8"] == pytest.approx(-1, abs=0.05)
    assert upward["F7"] / upward["F8"] == pytest.approx(1, abs=0.05)
    assert abs(sideways["HEOG"]) > 3 * abs(sideways["VEOG"])


def test_an_electrode_artifact_is_on_its_channel_alone(sim):
    for index, names in enumerate(sim.events.ch_names[sim.events.description == "electrode"]):
        assert tuple(name for name, v in field(sim, "electrode", index).items() if v) == names


def test_muscle_is_broadband_from_several_sources(sim):
    freqs, power = welch(sim.parts["muscle"][:19], 256)
    low, middle, high = (
        power[:, (freqs >= a) & (freqs < b)].mean() for a, b in ((2, 8), (20, 45), (70, 110))
    )
    assert low < middle / 20
    assert 0.5 < high / middle < 2
    assert np.linalg.matrix_rank(sim.parts["muscle"]) == 6


@pytest.mark.parametrize("name", BRAIN)
def test_brain_events_reach_neighbouring_electrodes(sim, name):
    values = field(sim, name)
    sizes = np.sort(np.abs(list(values.values())[:19]))
    assert abs(values[BRAIN[name]]) == sizes[-1]
    assert sizes[-3] > 0.35 * sizes[-1]


def test_background_falls_with_frequency_and_has_posterior_alpha(sim):
    freqs, power = welch(sim.parts["background"], 256)
    at = dict(zip(sim.raw.ch_names, power))
    assert at["Fz"][freqs == 2] > 20 * at["Fz"][freqs == 40]
    assert at["O1"][freqs == 10] > 8 * max(at["O1"][freqs == 7], at["Fz"][freqs == 10])
    share = at["VEOG"].sum() / at["Fz"].sum()
    assert 0.01 < share < 0.2


def test_amplitude_does_not_depend_on_the_rate():
    sizes = [
        simulate(20, sfreq, channels=["Cz"]).parts["background"][0].std() for sfreq in (64, 2000)
    ]
    assert sizes == pytest.approx([15e-6] * 2, rel=0.2)


@pytest.mark.parametrize("count", [4, 32, 256])
def test_any_cap_is_full_rank(count):
    sim = simulate(10, 128, channels=count, artifacts=(), brain_events=(), eog=False)
    sizes = np.linalg.svd(sim.raw.get_data(), compute_uv=False)
    assert len(sizes) == count
    assert sizes[-1] > 1e-3 * sizes[0]


def test_each_calibration_period_holds_its_own_artifact():
    sim = simulate(60, calibration=True, artifacts=["electrode"])
    held = {}
    for mark in sim.raw.annotations:
        start, stop = sim.raw.time_as_index([mark["onset"], mark["onset"] + mark["duration"]])
        held[mark["description"]] = {
            n for n, part in sim.parts.items() if part[:, start:stop].any()
        }
    assert held == {
        "calibration/rest": {"background"},
        "calibration/ocular": {"background", "blink", "saccade"},
        "calibration/muscle": {"background", "muscle"},
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": float("nan")}, "duration must be"),
        ({"sfreq": 10}, "sfreq must be"),
        ({"channels": 3}, "from 4 to 256"),
        ({"channels": ["Cz", "nose"]}, "nose"),
        ({"channels": ["Cz", "Cz"]}, "each once"),
        ({"artifacts": ["spike"]}, "Choose from blink"),
        ({"artifacts": {"blink": -1}}, "per minute"),
        ({"duration": 5, "calibration": True}, "at least 6"),
        ({"duration": 86_400, "channels": 256}, "memory"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(**arguments)
