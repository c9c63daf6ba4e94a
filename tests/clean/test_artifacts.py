"""What `clean` removes, against the simulator's truth."""

import mne
import numpy as np
import pytest
from numpy.linalg import norm

import mne_afop
from mne_afop.simulation import simulate
from tests.clean.truth import (
    ARTIFACTS,
    SFREQ,
    as_raw,
    band,
    cleaned,
    field,
    kept,
    marked,
    noise,
    part,
    removed,
    row,
    scene,
    spans,
    told,
)

KINDS = {"blink": "ocular", "saccade": "ocular", "muscle": "muscle", "electrode": "electrode"}


@pytest.mark.parametrize(
    ("names", "kind", "least"),
    [
        (("blink", "saccade"), "ocular", 0.78),
        (("muscle",), "muscle", 0.8),
        (("tension",), "muscle", 0.65),
        (("electrode",), "electrode", 0.88),
        (("reference_pop",), "electrode", 0.85),
        (("heartbeat",), "heartbeat", 0.6),
        (("hum",), "hum", 0.94),
    ],
)
def test_each_kind_is_removed_under_its_own_name(names, kind, least):
    out = cleaned(part("background", *names))
    assert 1 - norm(out.get_data() - part("background")) / norm(part(*names)) > least
    repairs = {text for text in out.annotations.description if not text.startswith("uncertain/")}
    assert repairs == {f"artifact/{kind}"}


@pytest.mark.parametrize("others", [(), ("reference_pop", "heartbeat", "hum")])
def test_all_kinds_together(others):
    assert removed(part("background"), part(*ARTIFACTS, *others)) > 0.8


def test_annotations_name_the_kind_and_cover_every_change():
    data = part("background", *ARTIFACTS)
    out = cleaned(data)
    masks = {kind: marked(out, f"artifact/{kind}") for kind in KINDS.values()}
    found = [masks[kind][span].any() for name, kind in KINDS.items() for span in spans(name)]
    assert np.mean(found) >= 0.95
    changed = (out.get_data() != data).any(axis=0)
    assert not (changed & ~np.any(list(masks.values()), axis=0)).any()
    faults = scene().events[scene().events.description == "electrode"]
    named = out.annotations[out.annotations.description == "artifact/electrode"]
    assert set(named.ch_names) == set(faults.ch_names)


def test_a_temporal_muscle_that_never_rests():
    fields = np.c_[field(T7=1, F7=0.3, P7=0.2, C3=0.1), field(F7=0.6, T7=0.2, Fp1=0.1)]
    tension = fields @ noise(18, 90, (2, 120 * SFREQ)) * 25e-6
    assert removed(part("background"), tension) > 0.62
    assert mne_afop.SoftProjection().fit(as_raw(part("background") + tension)).suggested_bads_ == []


def test_muscle_that_never_rests_on_any_electrode():
    sizes = np.random.default_rng(0).uniform(6e-6, 25e-6, (19, 1))
    assert removed(part("background"), sizes * noise(20, 100, (19, 120 * SFREQ))) > 0.7


@pytest.mark.parametrize(("name", "least"), [("spike", 0.9), ("delta", 0.97)])
def test_brain_events_are_kept_behind_a_muscle_that_never_rests(name, least):
    assert kept(part(name), part("background") + 2 * part("tension")) > least


@pytest.mark.parametrize("mains", [50.03, 59.98])
def test_hum_goes_and_leaves_no_hole(mains):
    rng, times = np.random.default_rng(0), scene().raw.times
    sizes = 300e-6 * rng.uniform(0.2, 1, (19, 1))
    hum, brain = sizes * np.sin(2 * np.pi * mains * times + rng.random((19, 1))), part("background")
    out = cleaned(brain + hum)
    assert set(out.annotations.description) == {"artifact/hum"}
    assert norm(out.get_data() - brain) < 0.01 * norm(hum)
    near = np.abs(np.fft.rfftfreq(len(times), 1 / SFREQ) - mains - 1.5) < 0.5
    window = np.hanning(len(times))
    before, after = (norm(np.fft.rfft(data * window)[:, near]) for data in (brain, out.get_data()))
    assert after / before == pytest.approx(1, abs=0.1)


def test_hum_of_a_few_seconds_on_one_electrode_goes():
    raw = simulate(600.0, artifacts=(), eog=False, seed=11).raw
    brain, hum = raw.get_data(), np.zeros((19, raw.n_times))
    burst = slice(130 * SFREQ, 138 * SFREQ)
    hum[5, burst] = 60e-6 * np.sin(2 * np.pi * 50 * raw.times[burst]) * np.hanning(8 * SFREQ)
    out = cleaned(brain + hum, remove="hum").get_data()
    assert norm(out - brain) < 0.05 * norm(hum)
    assert np.array_equal(np.delete(out, 5, axis=0), np.delete(brain, 5, axis=0))


def test_hum_that_is_too_small_to_see_stays():
    brain = part("background") + 5e-7 * np.sin(2 * np.pi * 50 * scene().raw.times)
    assert np.array_equal(cleaned(brain).get_data(), brain)


@pytest.mark.parametrize("kind", ["ecg", "eeg"])
def test_an_ecg_lead_finds_a_heartbeat_that_is_too_weak_without(kind):
    beats, brain = 0.45 * part("heartbeat"), part("background", "spike")
    lead = 20 * beats[np.abs(beats).max(axis=1).argmax()] + 1e-5 * noise(1, 40, 120 * SFREQ)
    info = mne.create_info([*scene().raw.ch_names, "ECG"], SFREQ, ["eeg"] * 19 + [kind])
    out = mne_afop.clean(mne.io.RawArray(np.vstack([brain + beats, lead]), info)).get_data()
    assert np.array_equal(out[-1], lead)
    assert 1 - norm(out[:-1] - brain) / norm(beats) > max(0.5, removed(brain, beats))


@pytest.mark.parametrize("seed", [11, 12])
def test_no_lone_beat_is_left_to_pass_for_a_spike(seed):
    brain, beats = (part(name, seed=seed) for name in ("background", "heartbeat"))
    sizes, left = norm(beats, axis=0), norm(cleaned(brain + beats).get_data() - brain, axis=0)
    assert left[sizes > 0.9 * sizes.max()].max() < 0.7 * sizes.max()


def test_a_spike_on_a_heartbeat_stays():
    assert kept(part("spike"), part("background", "heartbeat")) > 0.94


def test_an_electrode_that_swings_by_millivolts_is_repaired():
    swing = np.zeros((19, 120 * SFREQ))
    swing[row("P3"), 30 * SFREQ : 50 * SFREQ] = noise(0.3, 2, 20 * SFREQ) * np.hanning(20 * SFREQ)
    out = cleaned(part("background") + 2e-3 * swing).get_data()
    assert norm(band(out - part("background"), 0.5, 40)) < 0.05 * norm(2e-3 * swing)


@pytest.mark.parametrize("volts", [0.01, 0.1])
@pytest.mark.parametrize("hertz", [10, 27])
@pytest.mark.parametrize("bipolar", [False, True])
def test_two_huge_electrodes_do_not_spoil_the_others(volts, hertz, bipolar):
    brain = part("background")
    loud = np.outer(field(T7=1, O2=-0.7), volts * np.sin(2 * np.pi * hertz * scene().raw.times))
    raws = [as_raw(data) for data in (brain, brain + part("muscle"), brain + part("muscle") + loud)]
    if bipolar:
        chain = ["Fp1", "F7", "T7", "P7", "O1", "O2", "P8", "T8", "F8", "Fp2", "F4", "C4", "P4"]
        raws = [mne.set_bipolar_reference(raw, chain[:-1], chain[1:]) for raw in raws]
        raws = [raw.pick([name for name in raw.ch_names if "-" in name]) for raw in raws]
    out, _ = told(mne_afop.clean, raws[2])
    others = [name for name in out.ch_names if "T7" not in name and "O2" not in name]
    truth, given = (raw.get_data(others) for raw in raws[:2])
    assert np.isfinite(out.get_data()).all()
    assert norm(out.get_data(others) - truth) < 0.2 * norm(given - truth)


def test_pops_at_many_electrodes_are_each_removed_and_named():
    times, names = scene().raw.times, scene().raw.ch_names
    onsets = 6.0 + 5.7 * np.arange(len(names))
    onsets[12] = onsets[3] + 2.5  # near enough to be checked one after the other
    since = times - onsets[:, None]
    pops = 300e-6 * (since > 0) * np.exp(-np.abs(since) / 0.25)
    out = cleaned(part("background") + pops)
    assert (norm(out.get_data() - part("background"), axis=1) < 0.15 * norm(pops, axis=1)).all()
    marks = out.annotations[out.annotations.description == "artifact/electrode"]
    for name, onset in zip(names, onsets):
        over = (marks.onset < onset + 0.1) & (marks.onset + marks.duration > onset + 0.1)
        assert {each for named in marks.ch_names[over] for each in named} == {name}


def test_movement_is_marked_unrepaired_and_a_huge_discharge_is_not():
    data = part("background") + 4 * part("spike", "spike_wave")
    assert "BAD_unrepaired" not in cleaned(data).annotations.description
    data[:, 60 * SFREQ : 63 * SFREQ] += 300e-6 * noise(1, 8, (19, 3 * SFREQ))
    lost = marked(cleaned(data), "BAD_unrepaired")
    assert lost[round(60.5 * SFREQ) : round(62.5 * SFREQ)].all()
    assert lost.sum() < 5 * SFREQ


def test_a_file_with_negative_up_is_cleaned_alike():
    data = part("background", "spike", *ARTIFACTS)
    np.testing.assert_allclose(cleaned(-data).get_data(), -cleaned(data).get_data(), atol=1e-9)


def test_short_flat_epochs_are_not_learned_from():
    data = simulate(20.0, eog=False, seed=11).raw.get_data()
    data[:, 5 * SFREQ : 12 * SFREQ] = 0
    epochs = mne.make_fixed_length_epochs(as_raw(data), 0.2, preload=True, verbose=False)
    assert norm(mne_afop.clean(epochs).get_data()) <= norm(epochs.get_data())


def test_too_little_signal_is_refused():
    with pytest.raises(ValueError, match="too short to learn from"):
        mne_afop.clean(scene().raw.copy().crop(0, 2))
