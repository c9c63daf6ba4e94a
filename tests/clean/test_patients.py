"""What `clean` must leave alone: patients' patterns, and the EEG beside a quiet stretch."""

import mne
import numpy as np
import pytest
from numpy.linalg import norm

import mne_afop
from tests.clean.truth import (
    ARTIFACTS,
    EVENTS,
    PATTERNS,
    SFREQ,
    as_raw,
    band,
    cleaned,
    field,
    kept,
    marked,
    noise,
    part,
    scene,
    spans,
    told,
)

BANANA = "Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"


def bipolar(data):
    pairs = [pair for chain in map(str.split, BANANA) for pair in zip(chain, chain[1:])]
    rows = np.array([field(**{first: 1, second: -1}) for first, second in pairs])
    info = mne.create_info(["-".join(pair) for pair in pairs], SFREQ, "eeg")
    return mne.io.RawArray(rows @ data, info, verbose=False)


MONTAGES = {"ears": as_raw, "average": lambda data: as_raw(data - data.mean(0)), "bipolar": bipolar}


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_brain_alone_is_returned_unchanged(seed):
    brain = part("background", *EVENTS, seed=seed)
    out = cleaned(brain)
    assert np.array_equal(out.get_data(), brain)
    assert len(out.annotations) == 0


@pytest.mark.parametrize("montage", MONTAGES)
@pytest.mark.parametrize("name", PATTERNS)
def test_a_pattern_without_artifacts_is_returned_unchanged(name, montage):
    raw = MONTAGES[montage](part("background", name))
    out, _ = told(mne_afop.clean, raw, verbose=False)
    assert np.array_equal(out.get_data(), raw.get_data())
    assert all(text.startswith("uncertain/") for text in out.annotations.description)


@pytest.mark.parametrize("seed", [11, 12])
@pytest.mark.parametrize("name", PATTERNS)
def test_a_pattern_is_kept_in_a_person_who_also_blinks(name, seed):
    pattern, blinks = part(name, seed=seed), part("blink", seed=seed)
    brain = part("background", seed=seed) + pattern
    error = told(cleaned, brain + blinks)[0].get_data() - brain
    between = np.convolve(blinks.any(axis=0), np.ones(SFREQ), "same") == 0
    between &= pattern.any(axis=0)
    assert norm(error[:, between]) < 0.1 * norm(brain[:, between])
    assert norm(error) < 0.7 * norm(blinks)


def test_waves_of_a_large_seizure_that_look_like_blinks_are_not_learned():
    during, seizure = slice(60 * SFREQ, 72 * SFREQ), np.zeros((19, 120 * SFREQ))
    seizure[:, during] = 9 * band(part("background", seed=12), 0.7, 6)[:, during]
    wave = 6 * part("blink")[:, spans("blink")[0]]
    for start in 61.0, 63.1, 64.4, 67.2, 68.3, 70.5:
        seizure[:, round(start * SFREQ) :][:, : wave.shape[1]] += wave
    blinks, brain = part("blink"), part("background") + seizure
    blinks[:, 57 * SFREQ : 75 * SFREQ] = 0
    error = told(cleaned, brain + blinks)[0].get_data() - brain
    assert norm(error[:, during]) < 0.05 * norm(seizure)
    assert norm(error) < 0.4 * norm(blinks)


@pytest.mark.parametrize("name", EVENTS)
def test_brain_events_among_artifacts_are_kept(name):
    assert kept(part(name), part("background", *ARTIFACTS)) > 0.93


@pytest.mark.parametrize(("host", "every", "least"), [("muscle", 1, 0.85), ("blink", 3, 0.8)])
def test_a_spike_under_an_artifact_is_kept(host, every, least):
    spike, buried = part("spike")[:, spans("spike")[0]], np.zeros_like(part("spike"))
    for span in spans(host)[::every]:
        start = (span.start + span.stop) // 2 - np.abs(spike).max(axis=0).argmax()
        buried[:, start : start + spike.shape[1]] = spike
    assert kept(buried, part("background", host)) > least


def test_the_spikes_of_an_absence_after_calm_eeg_are_no_muscle():
    brain = 0.3 * part("background") + 3 * part("absence")
    error = cleaned(brain + part("muscle")).get_data() - brain
    alone = ~marked(cleaned(0.3 * part("background") + part("muscle")), "artifact/muscle")
    assert norm(band(error, 10, 30)[:, alone]) < 0.02 * norm(band(brain, 10, 30)[:, alone])


@pytest.mark.parametrize("name", ["spike", "delta"])
def test_anterior_temporal_waves_are_not_glances(name):
    at_f8 = field(F8=1, T8=0.7, Fp2=0.3, F4=0.2, P8=0.2) - 0.15
    wave = part(name)[np.abs(part(name)).max(axis=1).argmax()]
    assert kept(np.outer(at_f8, wave), part("background", "blink", "saccade")) > 0.92


def test_focal_discharges_are_no_electrode_fault():
    wave = part("periodic_discharges")[0]
    focus = np.outer(field(P7=-2, T7=-0.35, O1=-0.35, P3=-0.3), wave)
    assert kept(focus, part("background", "electrode")) > 0.97


def focal(wave):
    signal = np.zeros((19, 120 * SFREQ))
    signal[:, 60 * SFREQ :][:, : len(wave)] = np.outer(field(C3=1, F3=0.4, P3=0.4), wave)
    return signal


@pytest.mark.parametrize("size", [14e-6, 30e-6])
@pytest.mark.parametrize("start", [28, 38, 54])
def test_the_fast_rhythm_of_a_seizure_onset_is_no_muscle(start, size):
    times = np.arange(4 * SFREQ) / SFREQ
    rhythm = focal(size * np.sin(2 * np.pi * (start - times) * times))
    assert kept(rhythm, part("background")) > 0.9


def test_large_fast_activity_whose_spectrum_falls_is_kept_and_marked():
    fast = focal(90e-6 * noise(14, 22, 4 * SFREQ) + 15e-6 * noise(25, 75, 4 * SFREQ, seed=1))
    out = cleaned(part("background") + fast)
    assert marked(out, "uncertain/muscle")[60 * SFREQ : 64 * SFREQ].mean() > 0.3
    assert kept(fast, part("background")) > 0.9


def test_slow_wave_sleep_is_left_alone():
    frontal = field(Fp1=0.8, Fp2=0.8, F3=1, F4=1, Fz=1, F7=0.5, F8=0.5, Cz=0.8, C3=0.6, C4=0.6)
    asleep = part("background") + np.outer(frontal, 60e-6 * noise(0.5, 2, 120 * SFREQ))
    assert np.array_equal(cleaned(asleep).get_data(), asleep)


def test_discharges_at_the_rate_of_a_heart_stay():
    times = scene().raw.times % 0.85
    wave = np.exp(-(((times - 0.1) / 0.015) ** 2) / 2) - 0.6 * np.exp(-(((times - 0.3) / 0.1) ** 2))
    brain = part("background") + np.outer(field(T8=1, F8=0.6, P8=0.6, C4=0.4), -90e-6 * wave)
    assert np.array_equal(cleaned(brain).get_data(), brain)


@pytest.mark.parametrize("kind", ["filtered dropout", "idle amplifier", "suppression"])
def test_a_quiet_stretch_does_not_become_the_resting_level(kind):
    data, quiet = part("background", "fast"), slice(50 * SFREQ, 100 * SFREQ)
    data[:, quiet] *= 0.08 * (kind == "suppression")
    if kind == "idle amplifier":
        data[:, quiet] = 3e-7 * np.random.default_rng(0).normal(size=(19, 50 * SFREQ))
    raw = as_raw(data).filter(1, None, verbose=False)
    out = mne_afop.clean(raw)
    assert np.array_equal(out.get_data(tmax=45), raw.get_data(tmax=45))
    assert marked(out, "BAD_unrepaired").sum() < 5 * SFREQ


def test_the_trials_before_a_cap_is_pulled_off_stay_good():
    data = part("background")
    data[:, 40 * SFREQ : 50 * SFREQ] += 3e-3 * noise(0.5, 8, (19, 10 * SFREQ))
    data[:, 50 * SFREQ :] = 2e-7 * np.random.default_rng(0).normal(size=(19, 70 * SFREQ))
    out, _ = told(cleaned, data)
    lost = marked(out, "BAD_unrepaired")
    assert not lost[: 38 * SFREQ].any()
    assert lost[41 * SFREQ : 49 * SFREQ].all()


def test_rhythms_are_no_muscle_after_a_low_pass():
    raw = as_raw(part("background", "fast", "absence")).filter(0.5, 20, verbose=False)
    with pytest.warns(RuntimeWarning, match="Muscle is skipped.*low-pass"):
        out = mne_afop.clean(raw)
    assert np.array_equal(out.get_data(), raw.get_data())


@pytest.mark.parametrize("edge", [30, 35, 40])
def test_a_clinical_low_pass_makes_no_muscle_and_hides_little(edge):
    brain, tense = (
        as_raw(part("background", *more)).filter(None, edge, verbose=False)
        for more in ([], ["muscle"])
    )
    truth = brain.get_data()
    assert np.array_equal(mne_afop.clean(brain).get_data(), truth)
    assert norm(mne_afop.clean(tense).get_data() - truth) < 0.5 * norm(tense.get_data() - truth)


@pytest.mark.parametrize("montage", MONTAGES)
def test_no_repair_makes_the_eeg_larger(montage):
    raw = MONTAGES[montage](part("background", "rhythmic_delta", "absence", *ARTIFACTS))
    before, after = (
        (band(each.get_data(), 1, 40) ** 2).reshape(-1, 60, 2 * SFREQ).mean(axis=(0, 2))
        for each in (raw, told(mne_afop.clean, raw)[0])
    )
    assert (after < 1.1 * before).all()
    assert after.sum() < 0.95 * before.sum()


def test_a_little_noise_changes_the_repairs_little():
    data, rng = part("background", "blink", "saccade"), np.random.default_rng(0)
    given = [data + 1e-6 * rng.normal(size=data.shape) for _ in range(3)]
    taken = np.array([each - cleaned(each).get_data() for each in given])
    assert norm(taken - taken.mean(axis=0), axis=(1, 2)).max() < 0.05 * norm(taken.mean(axis=0))
