"""BrainVision and EEGLAB output, read back by MNE and as text."""

from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from mne_afop.formats.files import read_recording, write_recording
from mne_afop.formats.recording import Recording
from tests.formats.makers import Signal, convert, edf, noise

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
CHANNELS = (
    "[Channel Infos]\nCh1=Fp1,Cz,0.1,µV\nCh2=Haut,,0.5,µS\nCh3=T\\1a,,0.01,°C\nCh4=R,,1,ARU\n"
)
COMMENT = "[Comment]\nAmplifier 4711, Prüfung\n"
MARKERS = [
    "New Segment,,1,1,0,20200304050607123456",
    "Stimulus,S  1,11,1,0",
    "Response,R128,11,1,0",
    "Eigene Art,geöffnet\\1 a/b,20,0,0",
    "Bad Interval,,30,25,2",
    "New Segment,,101,1,0,20200304051000000000",
]


@pytest.fixture(params=[("UTF-8", "utf-8"), ("ANSI", "cp1252")], ids=lambda pair: pair[0])
def recorded(request, tmp_path):
    """Files as BrainVision Recorder writes them."""
    common = f"\n[Common Infos]\nCodepage={request.param[0]}\nDataFile=a.eeg\n"
    header = (
        f"Brain Vision Data Exchange Header File Version 1.0{common}MarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=4\n"
        f"SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=INT_16\n{CHANNELS}{COMMENT}"
    )
    markers = f"Brain Vision Data Exchange Marker File, Version 1.0{common}[Marker Infos]\n"
    markers += "".join(f"Mk{i}={line}\n" for i, line in enumerate(MARKERS, 1))
    for name, text in (("a.vhdr", header), ("a.vmrk", markers)):
        (tmp_path / name).write_text(text, request.param[1], newline="\r\n")
    np.arange(-400, 400, dtype="<i2").tofile(tmp_path / "a.eeg")
    return tmp_path / "a.vhdr"


def markers_of(path):
    lines = path.with_suffix(".vmrk").read_text("utf-8").splitlines()
    return [line.partition("=")[2] for line in lines if line.startswith("Mk")]


def test_brainvision_keeps_its_header_markers_and_samples(recorded, tmp_path):
    assert not convert(recorded, out := tmp_path / "o.vhdr")
    assert markers_of(out) == MARKERS
    assert CHANNELS in out.read_text("utf-8") and out.read_text("utf-8").endswith(COMMENT)
    assert_array_equal(np.fromfile(tmp_path / "o.eeg", "<f4"), np.arange(-400, 400))
    ours, theirs = read_recording(recorded).raw, mne.io.read_raw(out)
    assert_array_equal(ours.get_data(), theirs.get_data())
    assert ours.info["meas_date"] == datetime(2020, 3, 4, 5, 6, 7, 123456, UTC)
    assert list(ours.annotations.description) == list(theirs.annotations.description)
    assert ours.annotations.ch_names[3] == ("Haut",)


def test_types_and_units_pass_through_other_formats(recorded, tmp_path):
    convert(recorded, tmp_path / "o.fif")
    convert(tmp_path / "o.fif", tmp_path / "o.vhdr")
    assert markers_of(tmp_path / "o.vhdr")[:3] == MARKERS[:3]
    convert(recorded, tmp_path / "o.edf")
    back = read_recording(tmp_path / "o.edf")
    assert [unit.symbol for unit in back.units.values()] == ["uV", "uS", "degC", "ARU"]
    assert_allclose(back.raw.get_data(1)[0, :200], 0.5 * np.arange(-399, 400, 4), atol=0.01)


def test_a_reading_from_edf_is_not_written_as_microvolts(tmp_path):
    spo2 = Signal("SpO2", np.full((2, 100), 97), "%", (0, 100), (0, 100))
    convert(edf(tmp_path / "a.edf", [noise("Cz", 2, 100), spo2]), tmp_path / "o.vhdr")
    assert "Ch2=SpO2,,1,%" in (tmp_path / "o.vhdr").read_text("utf-8")
    assert set(np.fromfile(tmp_path / "o.eeg", "<f4")[1::2]) == {97}


def test_an_output_never_replaces_a_companion_of_its_input(recorded, tmp_path, command):
    other = recorded.rename(tmp_path / "b.vhdr")  # it still points to a.eeg
    said = command("clean", other, "-o", tmp_path / "a.vhdr", "--overwrite", status=1)
    assert "never overwritten" in said and (tmp_path / "a.eeg").stat().st_size == 1600


def test_eeglab_holds_samples_types_positions_and_events(tmp_path):
    info = mne.create_info(["Fp1", "T8", "VEOG"], 250, ["eeg", "eeg", "eog"])
    raw = mne.io.RawArray(1e-5 * np.random.default_rng(0).normal(size=(3, 1000)), info, 500)
    raw.set_montage("colin27_1020")
    raw.set_annotations(mne.Annotations([1, 2], [0.5, 0], ["a", "7"], None, [["Fp1", "T8"], []]))
    write_recording(Recording(raw), tmp_path / "o.set")
    back = mne.io.read_raw(tmp_path / "o.set")
    assert_allclose(back.get_data(), raw.get_data(), rtol=1e-6)
    assert back.get_channel_types() == raw.get_channel_types()
    for ours, theirs in zip(raw.info["chs"][:2], back.info["chs"]):
        assert_allclose(theirs["loc"][:3], ours["loc"][:3], atol=1e-6)
    events = loadmat(tmp_path / "o.set", simplify_cells=True)["EEG"]["event"]
    assert [(e["type"], e["latency"], e["duration"]) for e in events] == [
        ("a", 251, 125),
        ("7", 501, 0),
    ]
    assert events[0]["channels"] == "Fp1|T8"
