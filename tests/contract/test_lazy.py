"""Recordings that are not loaded."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_afop.recording.lazy import LazyRaw
from tests.contract.scenes import SFREQ, assert_same, blocks_of, listing

BLOCK = 21 * 1500  # values: four blocks


@pytest.fixture(scope="session")
def path(scene, tmp_path_factory):
    raw = mne.io.RawArray(scene.raw.get_data(), scene.raw.info.copy(), first_samp=777)
    raw.annotations.append(raw.first_time + 2, 0.5, "note")
    path = tmp_path_factory.mktemp("lazy") / "input_raw.fif"
    raw.save(path, fmt="double")
    return path


@pytest.fixture(scope="session")
def pair(case, path):
    """The results from disk, and in memory, in several blocks."""
    raw = mne.io.read_raw(path)
    with blocks_of(BLOCK):
        lazy = case.make().fit_apply(raw)
        loaded = case.make().fit_apply(mne.io.read_raw(path, preload=True))
    assert not raw.preload
    raw.crop(5, 6).pick([3])  # must not reach the result
    return lazy, loaded


def test_lazy_equals_in_memory(pair):
    lazy, loaded = pair
    assert not lazy.preload
    assert_same(lazy, loaded)
    assert listing(lazy) == listing(loaded)
    assert lazy.first_samp == 777
    assert not mne.utils.object_diff(lazy.info, loaded.info)


def test_lazy_blocks_equal_one_block(case, path, pair):
    whole = case.make().fit_apply(mne.io.read_raw(path, preload=True))
    assert_same(pair[0], whole, case.rounding)
    assert listing(pair[0]) == listing(whole)


def test_reads_in_any_order(pair):
    for picks, start, stop in [([5, 0], 5000, 6000), ([20], 10, 11), ([2, 19], 1400, 3100)]:
        assert_same(*(raw.get_data(picks, start, stop + 1) for raw in pair))


def test_crop_pick_and_load(pair):
    lazy, loaded = (raw.copy().crop(7.3, 21).pick(["O1", "Fp1", "VEOG"]) for raw in pair)
    assert_same(lazy, loaded)
    assert listing(lazy) == listing(loaded)
    assert_same(lazy.load_data(), loaded)
    assert not pair[0].preload


def test_epochs_of_a_lazy_result(pair):
    lazy, loaded = (mne.make_fixed_length_epochs(raw, 1.0, preload=True) for raw in pair)
    assert lazy.drop_log == loaded.drop_log
    assert_same(lazy, loaded)


def test_projectors_on_a_lazy_result(pair):
    lazy, loaded = (raw.copy().set_eeg_reference(projection=True).apply_proj() for raw in pair)
    assert not lazy.preload
    assert_same(lazy, loaded)


def test_save(pair, path, tmp_path):
    lazy, loaded = pair
    lazy.save(tmp_path / "out_raw.fif", fmt="double")
    back = mne.io.read_raw(tmp_path / "out_raw.fif")
    assert_same(back, loaded)
    assert listing(back) == listing(loaded)
    with pytest.raises(ValueError, match="same file"):
        lazy.save(path, overwrite=True)


def test_plot(pair):
    with mne.viz.use_browser_backend("matplotlib"):
        figures = [
            raw.plot(duration=5, start=8, n_channels=2, show=False, show_scrollbars=False)
            for raw in pair
        ]
    assert_same(*(figure.mne.data for figure in figures))
    assert not pair[0].preload


def test_threads_give_the_same_bits(model, scene):
    with blocks_of(BLOCK):
        one, two = (model.apply(scene.raw, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(one.get_data(), two.get_data())
    assert listing(one) == listing(two)


def test_fit_reads_a_bounded_sample_of_a_day(case, scene):
    data = scene.raw.get_data()
    data = np.hstack([data, data[:, ::-1]])  # mirrored, so that it repeats with no step
    day, reads = round(24 * 3600 * SFREQ), []

    def read(start, stop):
        reads.append((start, stop))
        assert sum(b - a for a, b in reads) < day / 20
        return data[:, np.arange(start, stop) % data.shape[1]]

    case.make().fit(LazyRaw(mne.io.BaseRaw(scene.raw.info.copy(), last_samps=[day - 1]), read))
    assert {4 * start // day for start, _ in reads} == {0, 1, 2, 3}
