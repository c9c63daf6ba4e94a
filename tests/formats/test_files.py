"""Reading only what is whole, and writing whole or not at all."""

import os
import tracemalloc

import mne
import numpy as np
import pytest

from mne_afop.formats import fif, files
from mne_afop.formats.atomic import atomic, check_target
from mne_afop.formats.recording import Recording
from mne_afop.recording.lazy import LazyRaw

pytestmark = pytest.mark.filterwarnings("ignore:EDF needs a start time")


@pytest.fixture
def raw():
    data = 2e-5 * np.random.default_rng(0).standard_normal((3, 6000))
    return mne.io.RawArray(data, mne.create_info(["Fp1", "C,z", "O2"], 200, "eeg"), verbose=False)


@pytest.fixture(params=["loaded", "lazy"])
def either_size(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr(files, "LOAD_VALUES", 0)


def store(raw, path):
    """Write a recording, and return the file that holds its samples."""
    files.write_recording(Recording(raw), path)
    return path.with_suffix({".vhdr": ".eeg", ".set": ".fdt"}.get(path.suffix, path.suffix))


@pytest.mark.parametrize("name", ["a.fif", "a.fif.gz", "a.edf", "a.bdf", "a.vhdr", "a.set"])
def test_a_file_cut_anywhere_is_refused(raw, tmp_path, name, either_size):
    data = store(raw, path := tmp_path / name)
    np.testing.assert_allclose(files.read_recording(path).raw.get_data(), raw.get_data(), atol=1e-8)
    whole = data.read_bytes()
    for length in (0, 10, 300, 1200, len(whole) // 2, len(whole) - 120):
        data.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=f"{name} is (truncated|empty)"):
            files.read_recording(path)


def test_missing_and_foreign_files(raw, tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        files.read_recording(tmp_path / "a.edf")
    with pytest.raises(IsADirectoryError, match="batch"):
        files.read_recording(tmp_path)
    (tmp_path / "a.xyz").write_text("text")
    with pytest.raises(ValueError, match="Unsupported file type"):
        files.read_recording(tmp_path / "a.xyz")
    store(raw, tmp_path / "a.vhdr").unlink()
    with pytest.raises(FileNotFoundError, match=r"missing.*a\.eeg"):
        files.read_recording(tmp_path / "a.vhdr")


@pytest.mark.parametrize(
    ("name", "encoding"), [("a.vhdr", "utf-16"), ("a.vmrk", "utf-16"), ("a.vmrk", "cp1252")]
)
def test_brainvision_text_in_another_encoding_is_named(raw, tmp_path, name, encoding):
    store(raw.set_annotations(mne.Annotations(1, 0, "geöffnet")), tmp_path / "a.vhdr")
    (tmp_path / name).write_text((tmp_path / name).read_text("utf-8"), encoding)
    with pytest.raises(ValueError, match=f"{name} is not lines of UTF-8"):
        files.read_recording(tmp_path / "a.vhdr")


def test_latin1_annotations_are_read_with_a_warning(raw, tmp_path):
    path = store(raw.set_annotations(mne.Annotations(1, 0, "gexffnet")), tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"gexffnet", "geöffnet".encode("latin-1")))
    with pytest.warns(RuntimeWarning, match="Latin-1"):
        assert files.read_recording(path).raw.annotations.description[0] == "geöffnet"


@pytest.mark.parametrize(
    ("fmt", "error"), [("short", 1e-7), ("int", 1e-15), ("single", 1e-7), ("double", 1e-15)]
)
def test_fif_output_is_not_rounded_or_clipped_to_the_input(raw, tmp_path, fmt, error):
    for channel in raw.info["chs"]:
        channel.update(cal=1e-7, range=0.3)
    raw.save(source := tmp_path / "in_raw.fif", fmt=fmt, verbose=False)
    stored = files.read_recording(source)
    stored.raw[0] = stored.raw.get_data(0) * np.pi + 0.01  # between and past the old levels
    files.write_recording(stored, tmp_path / "out.fif")
    back = files.read_recording(tmp_path / "out.fif").raw
    np.testing.assert_allclose(back.get_data(), stored.raw.get_data(), rtol=error)


@pytest.mark.parametrize(("offset", "fmt"), [(0.0, "single"), (0.5, "double")])
def test_fif_output_resolves_every_step_of_an_edf_input(raw, tmp_path, offset, fmt):
    source = store(raw.apply_function(lambda row: row + offset), tmp_path / "a.edf")
    files.write_recording(stored := files.read_recording(source), tmp_path / "a.fif")
    back = files.read_recording(tmp_path / "a.fif").raw
    assert back.orig_format == fmt
    np.testing.assert_allclose(back.get_data(), stored.raw.get_data(), rtol=0, atol=1e-10)


def test_fif_is_split_and_keeps_its_times(raw, tmp_path, monkeypatch):
    monkeypatch.setattr(fif, "SPLIT_SIZE", 2**20 + 120_000)
    raw.set_annotations(mne.Annotations([12, 20], [1, 10], ["mark", "BAD_ACQ_SKIP"])).crop(10)
    raw.append([raw.copy(), raw.copy()])
    files.write_recording(Recording(raw), tmp_path / "a.fif")
    back = files.read_recording(tmp_path / "a.fif").raw
    assert sorted(tmp_path.iterdir()) == sorted(back.filenames) and len(back.filenames) > 1
    assert back.first_samp == 2000
    np.testing.assert_array_equal(back.get_data(), raw.get_data())
    np.testing.assert_allclose(back.annotations.onset, raw.annotations.onset)
    back.filenames[-1].unlink()
    with pytest.raises(ValueError, match="[Ss]plit"):
        files.read_recording(tmp_path / "a.fif")


@pytest.mark.parametrize("name", ["a.fif", "a.edf", "a.bdf", "a.vhdr", "a.set"])
def test_writing_holds_nothing_as_long_as_the_recording(tmp_path, name):
    n_times = 8_000_000
    like = mne.io.BaseRaw(mne.create_info(1, 5000, "eeg"), last_samps=[n_times - 1], verbose=False)
    long = LazyRaw(like, lambda start, stop: 1e-9 * np.arange(start, stop)[None])
    tracemalloc.start()
    try:
        files.write_recording(Recording(long), tmp_path / name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n_times / 2
    assert files.read_recording(tmp_path / name).raw.n_times == n_times
    for file in tmp_path.iterdir():
        file.unlink()


def test_the_input_is_recognised_by_any_name(raw, tmp_path):
    store(raw, source := tmp_path / "a.vhdr")
    inputs = files.read_recording(source).files
    (tmp_path / "soft.edf").symlink_to("a.vmrk")
    (tmp_path / "hard.edf").hardlink_to(tmp_path / "a.eeg")
    (tmp_path / "here").symlink_to(tmp_path)
    (part := tmp_path / "b-1.fif").touch()
    (bundle := tmp_path / "c.mff").mkdir()
    for name in ("soft.edf", "hard.edf", "here/a.vhdr", "b.fif", "c.mff/out.edf"):
        with pytest.raises(ValueError, match="never overwritten"):
            files.check_apart(tmp_path / name, [*inputs, part, bundle])
    files.check_apart(tmp_path / "a.edf", inputs)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "a.fif").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path, True) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_part_does_not_replace_a_file_unasked(tmp_path):
    (other := tmp_path / "a-1.fif").write_text("old")
    with pytest.raises(FileExistsError), atomic(tmp_path / "a.fif", False) as scratch:
        scratch.write_text("first")
        scratch.with_name(other.name).write_text("second")
    assert list(tmp_path.iterdir()) == [other] and other.read_text() == "old"


def test_a_read_only_directory_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions do not bind root
    with pytest.raises(PermissionError, match="read-only"):
        check_target(tmp_path / "a.fif", False)
