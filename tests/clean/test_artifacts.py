"""What `clean` removes and keeps, against the simulator's truth."""

import warnings
from functools import cache

import mne
import numpy as np
import pytest
from numpy.linalg import norm
from scipy import signal

import mne_afop
from mne_afop.recording.running import blocks
from mne_afop.simulation import simulate

SFREQ = 256
EVENTS = {"spike": 5, "spike_wave": 1.5, "delta": 2, "k_complex": 2, "fast": 2}
ARTIFACTS = ("blink", "saccade", "muscle", "electrode")
KINDS = {"blink": "ocular", "saccade": "ocular", "muscle": "muscle", "electrode": "electrode"}


@cache
def scene(seed=11):
    return simulate(120.0, brain_events=EVENTS, eog=False, seed=seed)


def part(*names):
    return sum(scene().parts[name] for name in names)


def spans(name, simulation=None):
    marks = (simulation or scene()).events
    marks = marks[marks.description == name]
    return [
        slice(round(onset * SFREQ), round((onset + duration) * SFREQ))
        for onset, duration in zip(marks.onset, marks.duration)
    ]


def as_raw(data):
    return mne.io.RawArray(data.copy(), scene().raw.info, verbose=False)


def cleaned(data):
    return mne_afop.clean(as_raw(data), verbose=False)


def removed(brain, artifact):
    return 1 - norm(cleaned(brain + artifact).get_data() - brain) / norm(artifact)


def kept(sent, over):
    """Return how much of `sent` comes through on top of `over`, in size or slope."""
    passed = cleaned(over + sent).get_data() - cleaned(over).get_data()
    pairs = (passed, sent), (np.diff(passed), np.diff(sent))
    return min(np.vdot(got, given) / np.vdot(given, given) for got, given in pairs)


def marked(raw, description):
    mask = np.zeros(raw.n_times, bool)
    for item in raw.annotations[raw.annotations.description == description]:
        mask[round(item["onset"] * SFREQ) :][: round(item["duration"] * SFREQ)] = True
    return mask


def row(name):
    return scene().raw.ch_names.index(name)


def field(**values):
    return np.array([values.get(name, 0.0) for name in scene().raw.ch_names])


@pytest.mark.parametrize(
    ("names", "least"),
    [(("blink", "saccade"), 0.78), (("muscle",), 0.8), (("electrode",), 0.88), (ARTIFACTS, 0.8)],
)
def test_artifacts_are_removed(names, least):
    assert removed(part("background"), part(*names)) > least


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_brain_alone_is_returned_unchanged(seed):
    brain = scene(seed).brain
    out = mne_afop.clean(brain)
    assert np.array_equal(out.get_data(), brain.get_data())
    assert len(out.annotations) == 0


@pytest.mark.parametrize("name", EVENTS)
def test_brain_events_among_artifacts_are_kept(name):
    assert kept(part(name), part("background", *ARTIFACTS)) > 0.95


@pytest.mark.parametrize(("host", "every", "least"), [("muscle", 1, 0.85), ("blink", 3, 0.85)])
def test_a_spike_under_an_artifact_is_kept(host, every, least):
    spike, buried = part("spike")[:, spans("spike")[0]], np.zeros_like(part("spike"))
    for span in spans(host)[::every]:
        start = (span.start + span.stop) // 2 - np.abs(spike).max(axis=0).argmax()
        buried[:, start : start + spike.shape[1]] = spike
    assert kept(buried, part("background", host)) > least


@pytest.mark.parametrize("name", ["spike", "delta"])
def test_anterior_temporal_waves_are_not_glances(name):
    at_f8 = field(F8=1, T8=0.7, Fp2=0.3, F4=0.2, P8=0.2) - 0.15
    wave = part(name)[np.abs(part(name)).max(axis=1).argmax()]
    assert kept(np.outer(at_f8, wave), part("background", "blink", "saccade")) > 0.92


def test_slow_wave_sleep_is_left_alone():
    sos = signal.butter(2, (0.5, 2), "bandpass", fs=SFREQ, output="sos")
    wave = signal.sosfilt(sos, np.random.default_rng(0).normal(size=scene().raw.n_times))
    frontal = field(
        Fp1=0.8, Fp2=0.8, F3=0.95, F4=0.95, Fz=1, F7=0.5, F8=0.5, Cz=0.8, C3=0.6, C4=0.6
    )
    asleep = part("background") + np.outer(frontal, wave * 60e-6 / wave.std())
    assert np.array_equal(cleaned(asleep).get_data(), asleep)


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


def test_a_blink_every_second():
    blinking = simulate(120.0, artifacts={"blink": 60}, brain_events=(), eog=False, seed=3)
    assert removed(blinking.parts["background"], blinking.parts["blink"]) > 0.85


def test_a_temporal_muscle_that_never_rests():
    sos = signal.butter(2, (18, 90), "bandpass", fs=SFREQ, output="sos")
    noise = signal.sosfilt(sos, np.random.default_rng(0).normal(size=(2, scene().raw.n_times)))
    fields = np.c_[field(T7=1, F7=0.3, P7=0.2, C3=0.1), field(F7=0.6, T7=0.2, Fp1=0.1)]
    tension = fields @ noise * 25e-6 / noise.std()
    assert removed(part("background"), tension) > 0.68
    assert mne_afop.SoftProjection().fit(as_raw(part("background") + tension)).suggested_bads_ == []


def test_an_electrode_that_is_bad_throughout_is_named_and_harms_nothing():
    noise = np.cumsum(np.random.default_rng(0).normal(size=scene().raw.n_times)) * 20e-6
    blinks, brain = part("blink"), part("background") + np.outer(field(C4=1), noise)
    model = mne_afop.SoftProjection()
    with pytest.warns(RuntimeWarning, match=r"C4.*info\['bads'\]"):
        out = model.fit_apply(as_raw(brain + blinks))
    assert model.suggested_bads_ == ["C4"]
    assert out.info["bads"] == []
    assert norm(np.delete(out.get_data() - brain, row("C4"), 0)) < 0.2 * norm(blinks)


@pytest.mark.parametrize(("mains", "size"), [(50.03, 300e-6), (59.98, 8e-6)])
def test_hum_is_neither_muscle_nor_removed(mains, size):
    rng, times = np.random.default_rng(0), scene().raw.times
    hum = (
        size
        * rng.uniform(0.2, 1, (19, 1))
        * np.sin(2 * np.pi * mains * times + rng.random((19, 1)))
    )
    assert len(cleaned(part("background") + hum).annotations) == 0
    assert removed(part("background") + hum, part("muscle")) > 0.75
    assert kept(hum, part("background", "muscle")) > 0.99


def test_movement_is_marked_unrepaired_and_a_huge_discharge_is_not():
    data = part("background") + 4 * part("spike", "spike_wave")
    assert "BAD_unrepaired" not in cleaned(data).annotations.description
    sos = signal.butter(2, (1, 8), "bandpass", fs=SFREQ, output="sos")
    shaking = signal.sosfilt(sos, np.random.default_rng(0).normal(size=(19, 3 * SFREQ)))
    data[:, 60 * SFREQ : 63 * SFREQ] += 300e-6 * shaking / shaking.std()
    lost = marked(cleaned(data), "BAD_unrepaired")
    assert lost[round(60.5 * SFREQ) : round(62.5 * SFREQ)].all()
    assert lost.sum() < 5 * SFREQ


def test_a_file_with_negative_up_is_cleaned_alike():
    data = scene().raw.get_data()
    np.testing.assert_allclose(cleaned(-data).get_data(), -cleaned(data).get_data(), atol=1e-12)


def test_block_cuts_do_not_matter_when_the_eyes_never_rest(monkeypatch):
    busy = simulate(240.0, 128.0, artifacts={"blink": 50, "saccade": 40, "muscle": 8}, seed=2).raw
    model = mne_afop.SoftProjection().fit(busy)
    whole = model.apply(busy).get_data()
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1)
    np.testing.assert_allclose(model.apply(busy).get_data(), whole, rtol=0, atol=1e-9 * whole.std())


def test_without_frontopolar_channels_eyes_are_skipped_aloud():
    raw = scene().raw.copy().drop_channels(["Fp1", "Fp2", "F7", "F8"])
    with pytest.warns(RuntimeWarning, match="Eye artifacts are skipped"):
        out = mne_afop.clean(raw)
    assert "artifact/muscle" in out.annotations.description
    assert "artifact/ocular" not in out.annotations.description


def test_the_learned_fields_span_the_eyes():
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        patterns = mne_afop.SoftProjection().fit(scene().raw).patterns_
    eyes = part("blink", "saccade")
    assert norm(eyes - patterns @ np.linalg.lstsq(patterns, eyes)[0]) < 0.12 * norm(eyes)


def test_short_flat_epochs_are_not_learned_from():
    data = scene().raw.get_data(tmax=20)
    data[:, 5 * SFREQ : 12 * SFREQ] = 0
    epochs = mne.make_fixed_length_epochs(as_raw(data), 0.2, preload=True, verbose=False)
    assert norm(mne_afop.clean(epochs).get_data()) <= norm(epochs.get_data())


def test_too_little_signal_is_refused():
    with pytest.raises(ValueError, match="too short to learn from"):
        mne_afop.clean(scene().raw.copy().crop(0, 2))


def test_fitting_on_rest_keeps_a_response_that_comes_with_every_blink():
    wave = 12e-6 * signal.windows.hann(80)
    response = np.zeros_like(part("blink"))
    for span in spans("blink"):
        response[:, span.start :][:, :80] = np.outer(field(Cz=1, Pz=0.6, C3=0.6, C4=0.6), wave)
    rest = part("background", "blink")
    model = mne_afop.SoftProjection().fit(as_raw(rest))
    passed = model.apply(as_raw(rest + response)).get_data() - model.apply(as_raw(rest)).get_data()
    assert np.vdot(passed, response) / np.vdot(response, response) == pytest.approx(1, abs=0.05)


def test_faults_of_an_electrode_below_the_eyes_are_not_learned_as_eyes():
    names = [*scene().raw.ch_names, "T9"]
    made = simulate(120.0, channels=names, artifacts=("saccade",), brain_events=(), eog=False)
    data = made.raw.get_data()
    for span in spans("saccade", made)[:4]:
        data[-1, span.start :][:SFREQ] += 600e-6 * np.exp(-np.arange(SFREQ) / 50)
    model = mne_afop.SoftProjection().fit(mne.io.RawArray(data, made.raw.info))
    assert model.patterns_.size
    assert len(names) - 1 not in np.abs(model.patterns_).argmax(axis=0)
