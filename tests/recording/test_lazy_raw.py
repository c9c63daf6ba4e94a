import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_afop.recording.running import blocks
from mne_afop.recording.running.blocks import Runner
from mne_afop.recording.running.readers import CleanedReader
from tests.contract.scenes import assert_same, blocks_of, listing
from tests.toys import Smoother, Toy, recording


@pytest.fixture
def paths(tmp_path):
    found = []
    for seed in (0, 1):
        raw = recording(first_samp=250, seed=seed)
        for row, channel in enumerate(raw.info["chs"]):
            channel["cal"] = 2.0**-row
        raw = mne.io.RawArray(raw.get_data(), raw.info, raw.first_samp)
        found += raw.save(tmp_path / f"{seed}_raw.fif", fmt="double")
    return found


def referenced(raw):
    return raw.set_eeg_reference(projection=True).apply_proj()


STEPS = {
    "crop": lambda raw: raw.crop(2.5, 17).crop(0.3),
    "pick": lambda raw: raw.pick(["O2", "C3", "Fp1", "C4"]).drop_channels("Fp1"),
    "append": lambda raw: mne.concatenate_raws([raw.copy().crop(11), raw.crop(0, 9)]),
    "project": referenced,
    "pick, project": lambda raw: referenced(raw.pick(["O2", "C3", "Fp1"])),
    "rename": lambda raw: raw.rename_channels({"C3": "left"}),
    "resample": lambda raw: raw.resample(200),
    "reference": lambda raw: raw.load_data().set_eeg_reference(["O1"]),
    "pickle": lambda raw: pickle.loads(pickle.dumps(raw)),
}


@pytest.mark.parametrize("recursive", [False, True])
@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("step", STEPS)
def test_lazy_equals_in_memory_around_other_steps(paths, step, when, recursive):
    results = []
    for preload in (False, True):
        raw = mne.io.read_raw(paths[0], preload=preload)
        with blocks_of(10**6 if preload else 6 * 170):
            if when == "before":
                results.append(Toy(recursive=recursive).fit_apply(STEPS[step](raw)))
            else:
                results.append(STEPS[step](Toy(recursive=recursive).fit_apply(raw)))
    assert_same(*results)
    assert listing(results[0]) == listing(results[1])
    assert results[0].first_samp == results[1].first_samp


def test_concatenated_files_are_resampled_apart_and_never_overwritten(paths):
    lazy, loaded = (
        Toy().fit_apply(mne.concatenate_raws([mne.io.read_raw(p, preload=load) for p in paths]))
        for load in (False, True)
    )
    for path in paths:
        with pytest.raises(ValueError, match="same file"):
            lazy.save(path, overwrite=True)
    assert_same(lazy.copy().crop(15, 25), loaded.copy().crop(15, 25))
    assert_same(lazy.resample(50), loaded.resample(50))


def test_skipped_samples_are_passed_on(paths):
    raw = mne.io.read_raw(paths[0])
    raw.annotations.append(raw.first_time + np.array([0, 3, 19]), 1, "BAD_ACQ_SKIP")
    lazy = Toy().fit_apply(raw)
    assert_array_equal(lazy.get_data()[:, 300:400], raw.get_data()[:, 300:400])
    assert_same(lazy, Toy().fit_apply(raw.load_data()))


def test_a_copy_shares_the_reader_and_a_refit_does_not_reach_it(paths):
    raw, model = mne.io.read_raw(paths[0]), Toy()
    lazy = model.fit_apply(raw)
    expected = model.apply(raw.copy().load_data())
    model.fit(recording().apply_function(lambda data: 50 * data))
    assert_same(lazy.copy(), expected)
    assert lazy.copy()._raw_extras[0]["reader"] is lazy._raw_extras[0]["reader"]


def test_blocks_without_artifact_are_not_computed_again(paths, monkeypatch):
    with blocks_of(6 * 200):
        lazy = Toy().fit_apply(mne.io.read_raw(paths[0]))
    monkeypatch.setattr(Smoother, "process", None)
    assert_array_equal(lazy.get_data(tmin=16), mne.io.read_raw(paths[0]).get_data(tmin=16))


def test_few_recursive_states_are_kept_and_the_rest_replayed(monkeypatch):
    monkeypatch.setattr(blocks, "KEPT_STATES", 3)
    monkeypatch.setattr(blocks, "KEPT_ROWS", 0)
    raw = recording()
    raw.annotations.append(9.1, 0, "EDGE boundary")
    model = Toy(recursive=True).fit(raw)
    with blocks_of(6 * 50):
        runner: Runner = model._runner(raw)
    assert len(list(runner.sweep())) > 30
    assert len(runner._states) <= 3
    read, expected = CleanedReader(runner), model.apply(raw).get_data()
    for start in (1900, 30, 1000, 600, 880):
        assert_same(read(start, start + 100), expected[:, start : start + 100])


def test_a_lazy_result_does_not_pass_for_its_input(paths, tmp_path):
    lazy = Toy().fit_apply(Toy().fit_apply(mne.io.read_raw(paths[0]))).crop(1)
    assert not any(name.exists() for name in lazy.filenames)
    (tmp_path / "link_raw.fif").symlink_to(paths[0])
    with pytest.raises(ValueError, match="same file"):
        lazy.save(tmp_path / "link_raw.fif", overwrite=True)
    mne_bids = pytest.importorskip("mne_bids")
    place = mne_bids.BIDSPath("01", task="x", root=tmp_path / "bids", datatype="eeg")
    with pytest.raises(ValueError, match="preload the data"):
        mne_bids.write_raw_bids(lazy, place, format="BrainVision")
    lazy.load_data().save(paths[0], overwrite=True, fmt="double")
    assert_same(mne.io.read_raw(paths[0]), lazy)
