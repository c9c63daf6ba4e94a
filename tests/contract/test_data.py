"""The data that labs really have."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.contract.scenes import (
    SFREQ,
    Scene,
    assert_copes,
    assert_explained,
    assert_harmless,
    assert_same,
    assert_treated,
    covered,
    listing,
    simulated,
)

BANANA = [
    "Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz",
]  # fmt: skip
NEW_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def average(data):
    return data - data.mean(axis=0)


def single(data):
    return data.astype(np.float32).astype(float)


def duplicate(data):
    return np.vstack([data[:-1], data[-2]])


def bridge(data):
    noise = 1e-7 * np.random.default_rng(0).standard_normal(data.shape[1])
    return np.vstack([data[:-1], data[-2] + noise])


def interpolate(data):
    return np.vstack([data[:-1], np.array([0.5, 0.3, 0.2]) @ data[-4:-1]])


def drop_components(data):
    """Remove three sources by an oblique projection, as ICA does."""
    rng = np.random.default_rng(0)
    mixing = np.eye(len(data))[:, -3:] + 0.1 * rng.standard_normal((len(data), 3))
    return data - mixing @ np.linalg.solve(mixing[-3:], data[-3:])


@pytest.mark.parametrize("reduce", [average, duplicate, interpolate, drop_components])
def test_rank_deficient_data_keep_their_rank(case, scene, reduce):
    scene = scene.mapped(reduce)
    cleaned = assert_copes(case, scene)
    directions, sizes, _ = np.linalg.svd(scene.raw.get_data("eeg"), full_matrices=False)
    empty = directions[:, sizes < 1e-10 * sizes[0]]
    assert empty.size
    assert np.abs(empty.T @ cleaned.get_data("eeg")).max() < 1e-13  # volts


def test_bridged_channels(case, scene):
    assert_copes(case, scene.mapped(bridge))


def test_average_reference_in_float32(case, scene):
    cleaned = assert_copes(case, scene.mapped(average).mapped(single))
    assert np.abs(cleaned.get_data("eeg").mean(axis=0)).max() < 1e-10


def test_average_reference_after_the_fit_is_kept(case, model, scene):
    scene = scene.mapped(average)
    cleaned = model.apply(scene.raw)
    assert np.abs(cleaned.get_data("eeg").mean(axis=0)).max() < 1e-13
    assert_harmless(case, scene, cleaned)


def test_flat_channel(case, scene):
    cleaned = assert_copes(case, scene.filled([9], 0, 30, 1e-4))
    assert_array_equal(cleaned.get_data([9]), 1e-4)


@pytest.mark.parametrize("level", [0.0, 3e-3], ids=["flat", "saturated"])
def test_channel_that_stops_halfway(case, scene, level):
    scene = scene.filled([9], 15, 30, level)
    with pytest.warns(RuntimeWarning, match=f"Flat or saturated.*{scene.raw.ch_names[9]}"):
        cleaned = assert_copes(case, scene)
    assert_array_equal(cleaned.get_data([9], tmin=15), level)


def test_zeros_on_all_channels(case, scene):
    cleaned = assert_copes(case, scene.filled(slice(None), 12, 17, 0.0))
    assert not cleaned.get_data(tmin=12, tmax=17).any()
    assert_array_equal(np.flatnonzero(covered(cleaned, "BAD_flat")), np.arange(2400, 3400))


def test_nan_and_infinity_stay_and_are_annotated(case, scene):
    scene = scene.filled([3], 5, 5.005, np.nan).filled([0, 7], 11, 11.05, np.inf)
    scene = scene.filled(slice(None), 20, 21, np.nan).filled([19], 25, 25.1, -np.inf)
    cleaned = assert_copes(case, scene)
    marked = covered(cleaned, "BAD_NAN")
    assert marked[~np.isfinite(scene.raw.get_data("eeg")).all(axis=0)].all()
    assert not marked[np.isfinite(scene.raw.get_data()).all(axis=0)].any()
    assert (1000, 1, "BAD_NAN", [scene.raw.ch_names[3]]) in listing(cleaned)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_no_signal_at_all(case, model, scene, value):
    raw = scene.filled(slice(None), 0, 30, value).raw
    with pytest.raises(ValueError, match="flat.*Check|flat.*Remove"):
        case.make().fit(raw)
    cleaned = model.apply(raw)
    assert_array_equal(cleaned.get_data(), raw.get_data())
    assert covered(cleaned, "BAD_").all()


def test_wrong_unit(case, scene, cleaned):
    scaled = case.make().fit_apply(scene.mapped(lambda data: 1e6 * data, "all").raw)
    assert_same(scaled.get_data() / 1e6, cleaned, 1e-5)
    assert listing(scaled) == listing(cleaned)


def test_offsets_and_drift(case, scene):
    rng = np.random.default_rng(0)
    offsets, slopes = rng.uniform(-0.05, 0.05, (21, 1)), rng.uniform(-1e-5, 1e-5, (21, 1))
    drift = offsets + slopes * scene.raw.times
    assert_copes(case, scene.mapped(lambda data: single(data + drift), "all"), "drift")


@pytest.mark.parametrize("frequency", [50, 60])
def test_strong_mains(case, scene, frequency):
    rng = np.random.default_rng(0)
    phases = 2 * np.pi * frequency * scene.raw.times + rng.uniform(0, 1, (21, 1))
    hum = rng.uniform(5e-5, 2e-4, (21, 1)) * np.sin(phases)
    humming = scene.mapped(lambda data: data + hum, "all")
    cleaned = case.make().fit_apply(humming.raw)
    assert_harmless(case, humming, cleaned)
    # Hum is not brain signal, so it may go with a burst of muscle; the rest must be as without it.
    assert covered(cleaned, "artifact/muscle").mean() < 0.75, "hum was taken for muscle"
    notched = humming.changed(lambda raw: raw.filter(None, 36, "all"))
    before, after = (
        raw.get_data("eeg") - notched.truth.get_data("eeg")
        for raw in (notched.raw, cleaned.copy().filter(None, 36, "all"))
    )
    if not case.repairs:
        after = before * ~covered(cleaned, "BAD_potato")
    assert np.linalg.norm(after) < 0.85 * np.linalg.norm(before)


def test_band_passed_data(case, scene):
    assert_copes(case, scene.changed(lambda raw: raw.filter(1, 30, "all")), "1-30 Hz", 0.85)


@pytest.mark.parametrize("sfreq", [64, 100, 128, 250, 256.41, 512, 1000, 5000])
def test_rates(case, sfreq):
    scene = simulated(case.treats, 20.0, sfreq, 8 if sfreq >= 1000 else 19)
    assert_copes(case, scene, f"{sfreq} Hz", 0.85)


@pytest.mark.parametrize("count", [4, 8, 64, 256])
def test_channel_counts(case, count):
    scene = simulated(case.treats, 20.0 if count > 19 else 30.0, 128.0, count)
    assert_copes(case, scene, f"{count} channels", 0.85)


def test_bipolar_montage(case, scene):
    rows = [NEW_NAMES.get(name, name) for name in scene.raw.ch_names]
    pairs = [pair for line in BANANA for pair in zip(line.split(), line.split()[1:])]
    names = [*(f"{a}-{b}" for a, b in pairs), "VEOG", "HEOG"]
    info = mne.create_info(names, SFREQ, ["eeg"] * len(pairs) + ["eog"] * 2)

    def derive(raw):
        data = raw.get_data()
        derived = [data[rows.index(a)] - data[rows.index(b)] for a, b in pairs]
        return mne.io.RawArray(np.vstack([*derived, data[-2:]]), info)

    assert_copes(case, scene.changed(derive), "bipolar", 0.85)


def test_too_many_channels_or_too_slow_a_rate(case):
    data = np.random.default_rng(0).standard_normal((1027, 100))
    types = ["eeg"] * 1025 + ["eog"] * 2
    with pytest.raises(ValueError, match="limit.*Pick fewer"):
        case.make().fit(mne.io.RawArray(data, mne.create_info(1027, SFREQ, types)))
    with pytest.raises(ValueError, match="sampling rate"):
        case.make().fit(mne.io.RawArray(data[-21:], mne.create_info(21, 10.0, types[-21:])))


@pytest.mark.parametrize("n_times", [1, 2, 60])
def test_shorter_than_a_window(case, model, scene, n_times):
    short = scene.changed(lambda raw: raw.crop(0, (n_times - 1) / SFREQ))
    results = [model.apply(short.raw)]
    try:
        results.append(case.make().fit_apply(short.raw))
    except ValueError as error:
        assert_explained(error)
    for cleaned in results:
        assert cleaned.n_times == n_times
        assert np.abs(cleaned.get_data("eeg")).max() <= 1.5 * np.abs(short.raw.get_data()).max()


def test_clean_throughout(case, scene):
    quiet = Scene(scene.truth, scene.truth)
    cleaned = case.make().fit_apply(quiet.raw)
    assert_harmless(case, quiet, cleaned)
    given = quiet.raw.get_data("eeg")
    lost = np.linalg.norm(cleaned.get_data("eeg") - given) / np.linalg.norm(given)
    assert lost < (0.1 if case.gated else 0.5)  # EOG holds brain signal, which regression removes
    assert covered(cleaned, "BAD_").mean() < 0.2


def test_contaminated_throughout(case, scene):
    artifact = scene.raw.get_data() - scene.truth.get_data()
    constant = sum(np.roll(artifact, shift, axis=1) for shift in range(0, 6000, 530))
    scene = Scene(scene.mapped(lambda data: data + constant, "all").truth, scene.truth)
    cleaned = case.make().fit_apply(scene.raw)
    if case.repairs:
        assert_treated(case, scene, cleaned, 1.0)
    else:
        assert_harmless(case, scene, cleaned)
