import json
import os
import pickle

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_afop
from mne_afop.preprocessors import model_file, registry
from tests.toys import Toy, recording


@pytest.fixture
def model(monkeypatch):
    """A fitted toy, taken for one of the package's own classes."""
    monkeypatch.setitem(registry.PREPROCESSORS, "Toy", registry.Entry("tests.toys"))
    raw = recording()
    raw.info["subject_info"] = {"last_name": "Confidential"}
    return Toy().fit(raw)


@pytest.fixture
def path(model, tmp_path):
    model.save(tmp_path / "model.h5")
    return tmp_path / "model.h5"


def rewrite(path, text):
    """Replace the description of the model, with a checksum that fits."""
    with h5py.File(path, "r+") as file:
        arrays = {name: data[()] for name, data in file["arrays"].items()}
        del file["model"]
        file["model"] = np.frombuffer(text.encode(), np.uint8)
        file.attrs["checksum"] = model_file._checksum(text.encode(), arrays)


def test_values_of_every_kind_come_back(model, tmp_path):
    arrays = {"a/b": np.eye(2, dtype=np.float32), "a_b": np.zeros((3, 0)), "é": np.array([True])}
    plain = [(1, "two"), None, {"array": "not one"}, float("inf")]
    model.threshold_ = {"arrays": arrays, "plain": plain, "scalar": np.float32(0.5)}
    model.picks = np.array(["C3", "C4"])
    model.save(tmp_path / "model.h5")
    back = mne_afop.read(str(tmp_path / "model.h5"))
    assert (back.picks, back.threshold_["plain"]) == (["C3", "C4"], plain)
    assert back.threshold_["scalar"] == 0.5
    for name, array in arrays.items():
        assert_array_equal(back.threshold_["arrays"][name], array, strict=True)


def test_nothing_personal_is_kept(path):
    assert b"Confidential" not in path.read_bytes()
    assert b"Fp1" in path.read_bytes()


@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.99])
def test_truncated(path, share):
    os.truncate(path, int(share * path.stat().st_size))
    with pytest.raises(ValueError, match="truncated.*Copy it again"):
        mne_afop.read(path)


def test_one_changed_number(path):
    with h5py.File(path, "r+") as file:
        next(data for name, data in file["arrays"].items() if "cov" in name)[0, 0] = 1.0
    with pytest.raises(ValueError, match="damaged.*checksum"):
        mne_afop.read(path)


def test_foreign_missing_and_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(ValueError, match="version 3, newer.*Upgrade"):
        mne_afop.read(path)
    with h5py.File(path, "w") as file:
        file["data"] = [1, 2]
    with pytest.raises(ValueError, match="not an mne-afop model"):
        mne_afop.read(path)
    for absent in (path.parent, path.with_name("other.h5")):
        with pytest.raises(FileNotFoundError, match="Check the path"):
            mne_afop.read(absent)


def test_reading_runs_no_code(path, monkeypatch):
    calls = []
    monkeypatch.setattr(mne_afop, "hook", lambda **params: calls.append(params), raising=False)
    rewrite(path, json.dumps({"model": {"dict": {"class": "hook", "params": {"dict": {}}}}}))
    with pytest.raises(ValueError, match="unknown class 'hook'"):
        mne_afop.read(path)
    assert not calls
    path.write_bytes(pickle.dumps(Toy()))
    with pytest.raises(ValueError, match="not an mne-afop model"):
        mne_afop.read(path)


@pytest.mark.parametrize("text", ["[]", "{", '{"model": 3}', '{"dict": {}}'])
def test_a_description_that_is_no_model(path, text):
    rewrite(path, text)
    with pytest.raises(ValueError, match="damaged"):
        mne_afop.read(path)


@pytest.mark.parametrize("kind", ["link", "huge", "compressed"])
def test_only_plain_arrays_in_the_file_itself_are_read(path, kind):
    with h5py.File(path, "r+") as file:
        if kind == "link":
            file["arrays/extra"] = h5py.ExternalLink("beside.h5", "data")
        elif kind == "huge":
            file.create_dataset("arrays/extra", (10**6, 10**6), float)
        else:
            file.create_dataset("arrays/extra", data=np.ones(9), compression="gzip")
    with pytest.raises(ValueError, match="extra is (missing or is a link|too large|not a plain)"):
        mne_afop.read(path)


def test_a_class_from_elsewhere_is_not_saved(tmp_path):
    with pytest.raises(TypeError, match="own classes"):
        Toy().fit(recording()).save(tmp_path / "model.h5")
    assert not list(tmp_path.iterdir())


def test_an_interrupted_write_leaves_the_old_file(model, path, monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    before = path.read_bytes()
    monkeypatch.setattr(h5py.Group, "create_group", interrupt)
    with pytest.raises(KeyboardInterrupt):
        model.save(path, overwrite=True)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_place_that_cannot_be_written(model, tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match="Create it first"):
        model.save(tmp_path / "absent" / "model.h5")
    with pytest.raises(IsADirectoryError, match="Give a file name"):
        model.save(tmp_path, overwrite=True)
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions do not bind root
    with pytest.raises(PermissionError, match="read-only"):
        model.save(tmp_path / "model.h5")
