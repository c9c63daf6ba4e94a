"""An error names the real cause."""

import struct
import sys

import mne
import numpy as np
import pytest
from scipy.io import savemat

import mne_afop
from mne_afop.formats.files import read_recording
from tests.formats.makers import convert, edf, noise

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture
def plain(tmp_path):
    return edf(tmp_path / "a.edf", [noise("Cz", 2, 100), noise("Pz", 2, 100)])


@pytest.mark.parametrize(
    ("name", "start", "package"),
    [
        ("a.nedf", b"<nedf></nedf>", "defusedxml"),
        ("a.cnt", b"RIFF", "antio"),
        ("a.cdt", b"", "curryreader"),
        ("a.dat", b"", "curryreader"),
        ("a.mff/info.xml", b"", "mffpy"),
        ("a.xdf", b"XDF:", "pyxdf"),
    ],
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, name, start, package):
    monkeypatch.setitem(sys.modules, package, None)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(start.ljust(20480, b"\0"))
    for curry in ("a.cdt.dpa", "a.dap", "a.rs3"):
        (tmp_path / curry).write_text("SampleFreqHz = 250\nSampleTimeUsec = 4000\n")
    with pytest.raises(ImportError, match=f"pip install ({package}|'mne-afop.xdf)"):
        read_recording(tmp_path / name.split("/")[0])


def test_neuroscan_asks_for_its_sample_width_and_takes_it(tmp_path, command):
    values = np.arange(2000, dtype="<i4").reshape(-1, 2)
    header = bytearray(900 + 2 * 75)
    struct.pack_into("<H", header, 370, 2)  # channels; the number of samples is left at 0
    struct.pack_into("<H", header, 376, 250)
    struct.pack_into("<i", header, 886, len(header) + values.nbytes)  # where the events start
    for row, label in enumerate((b"Cz", b"Pz")):
        at = 900 + 75 * row
        header[at : at + 2] = label
        struct.pack_into("<ff", header, at + 19, row, 1 - row)
        struct.pack_into("<f", header, at + 59, 204.8)
        struct.pack_into("<f", header, at + 71, 1.0)
    (path := tmp_path / "a.cnt").write_bytes(header + values.tobytes() + b"\2" + bytes(8))
    said = command("clean", path, "-o", tmp_path / "o.fif", status=1)
    assert "--reader-option data_format=int16 or" in said and "damaged" not in said
    raw = mne_afop.read_raw(path, data_format="int32")
    np.testing.assert_allclose(raw.get_data(), 1e-6 * values.T, rtol=1e-6)


@pytest.mark.parametrize(("header", "part"), [("set", "fdt"), ("vhdr", "eeg"), ("vhdr", "vmrk")])
def test_a_part_points_to_its_header(plain, tmp_path, header, part):
    convert(plain, tmp_path / f"b.{header}")
    with pytest.raises(ValueError, match=f"Give b.{header} instead"):
        read_recording(tmp_path / f"b.{part}")
    if part != "eeg":  # alone, that is Nihon Kohden's
        (tmp_path / f"b.{header}").unlink()
        with pytest.raises(ValueError, match=f"b.{header} is missing"):
            read_recording(tmp_path / f"b.{part}")


@pytest.mark.parametrize(
    ("at", "text", "cause"),
    [
        (0, b"\xffBIOSEMI", "End its name in .bdf"),
        (252, b"9999", "cut short"),
        (252, b"-1  ", "not start with an EDF header"),
        (236, b"99999999", "2 of the 99999999"),
        (244, b"-1      ", "records of -1 s"),
        (244, b"nan     ", "number nan"),
        (184, b"256     ", "length of its header"),
        (904, b"99999999", "0 of the 2"),
        (904, b"0       ", "without samples"),
    ],
)
def test_an_absurd_edf_header(plain, at, text, cause):
    data = plain.read_bytes()
    plain.write_bytes(data[:at] + text + data[at + len(text) :])
    with pytest.raises(ValueError, match=cause):
        read_recording(plain)


def test_other_absurd_headers_are_refused_before_mne_opens_them(plain, tmp_path, monkeypatch):
    convert(plain, header := tmp_path / "b.vhdr")
    monkeypatch.setattr(mne.io, "read_raw_brainvision", None)
    monkeypatch.setattr(mne.io, "read_raw_eeglab", None)
    text = header.read_text("utf-8")
    for old, new, cause in [
        ("Channels=2", "Channels=1000000", "describes 2"),
        ("l=10000.0", "l=0", "of 0"),
    ]:
        header.write_text(text.replace(old, new), "utf-8")
        with pytest.raises(ValueError, match=cause):
            read_recording(header)
    savemat(tmp_path / "c.set", {"EEG": {"nbchan": 1e9}}, appendmat=False)
    with pytest.raises(ValueError, match=r"states 1e\+09 channels"):
        read_recording(tmp_path / "c.set")


def test_a_readers_long_complaint_is_cut(tmp_path, monkeypatch):
    def fail(path):
        raise RuntimeError(list(range(10**5)))

    monkeypatch.setattr(mne.io, "read_raw", fail)
    (tmp_path / "a.gdf").write_text("x")
    with pytest.raises(ValueError, match=r"\[0, 1, 2") as caught:
        read_recording(tmp_path / "a.gdf")
    assert len(str(caught.value)) < 700


def test_an_option_of_another_format_is_passed_over_with_a_warning(plain):
    with pytest.warns(RuntimeWarning, match="no reader option data_format"):
        assert mne_afop.read_raw(plain, data_format="int32").n_times == 200
