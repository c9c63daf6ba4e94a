"""Who was recorded is kept whole or removed whole, and text stays text."""

import mne
import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_afop.formats.anonymize import anonymized
from mne_afop.formats.files import read_recording, write_recording
from mne_afop.formats.recording import Recording
from tests.formats.makers import convert, edf, listing, noise

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
PLUS = "MCH-0234567 F 02-MAY-1951 Haagse_Harry a=b=c", "Startdate 04-MAR-2020 PSG-1234 NN Tele03 x"
FREE = "Surname, Given 01.01.1970", "Ward 4 EEG 1234"
LONG = "Surname " * 9 + "12345678", "Ward " * 15 + "4321"
FOREIGN = "Иванов Пётр 1970", "Klinik Düsseldorf"


def source(folder, fields, signals=None):
    signals = signals or [noise("Cz", 2, 100)]
    return edf(folder / "a.edf", signals, patient=fields[0], recording=fields[1])


@pytest.mark.parametrize("fields", [PLUS, FREE, LONG, FOREIGN])
def test_edf_keeps_both_fields_in_a_form_that_strict_readers_take(tmp_path, fields):
    notes = convert(source(tmp_path, fields), out := tmp_path / "o.edf")
    with pyedflib.EdfReader(str(out)) as back:
        marks = list(back.readAnnotations()[2])
        assert f"{back.getStartdatetime()}" == "2020-03-04 05:06:07"
    header = [out.read_bytes()[at : at + 80].decode("ascii").strip() for at in (8, 88)]
    if fields in (PLUS, FREE):
        assert all(map(str.endswith, header, fields)) and not notes and not marks
    else:
        assert marks == [f"Patient: {fields[0]}", f"Recording: {fields[1]}"]
        assert "holds it whole" in notes and "Surname" not in header[0]
    convert(out, again := tmp_path / "again.edf")
    assert again.read_bytes()[:184] == out.read_bytes()[:184]


@pytest.mark.parametrize("fields", [PLUS, FREE, FOREIGN])
def test_other_formats_keep_both_fields(tmp_path, fields):
    for name in ("o.fif", "o.vhdr", "o.set"):
        convert(source(tmp_path, fields), tmp_path / name)
    info = mne.io.read_info(tmp_path / "o.fif")
    assert info["description"] == f"Patient: {fields[0]}\nRecording: {fields[1]}"
    assert info["subject_info"]["his_id"] == ("MCH-0234567" if fields == PLUS else fields[0])
    for name in ("o.vhdr", "o.set"):
        assert info["description"].encode() in (tmp_path / name).read_bytes()


@pytest.mark.parametrize("first", ["edf", "fif", "vhdr"])
@pytest.mark.parametrize("kind", ["edf", "fif", "vhdr", "set"])
def test_anonymize_leaves_no_name_and_no_date(blinking, tmp_path, command, first, kind):
    convert(source(tmp_path, (PLUS[0], LONG[1]), blinking), named := tmp_path / f"named.{first}")
    (out := tmp_path / "out").mkdir()
    said = command("clean", named, "-o", out / f"o.{kind}", "--anonymize", "--method", "potato")
    written = b"".join(path.read_bytes() for path in out.iterdir())
    for word in (b"MCH-", b"Haagse", b"Harry", b"Ward", b"-1951", b"MAR-2020", b"20200304"):
        assert word not in written
    info = mne.io.read_raw(out / f"o.{kind}").info
    assert f"{info['meas_date']}" == ("1985-01-01 00:00:00+00:00" if kind == "edf" else "None")
    assert not (info["subject_info"] or {}).get("birthday")
    assert "check them for names" in said


def test_a_date_that_was_withheld_stays_withheld(tmp_path):
    convert(source(tmp_path, ("X X X X", "Startdate X X X Amp")), tmp_path / "o.edf")
    assert (tmp_path / "o.edf").read_bytes()[
        88:176
    ].split() == b"Startdate X X X Amp 04.03.20".split()


ANY = st.characters(categories=("L", "M", "N", "P", "S", "Zs"))
TRICKY = st.sampled_from(["Приступ", "oči zavřené", "発作", "a: b, c", "&amp; &#001055;", "007"])


@settings(max_examples=25)
@given(st.lists(TRICKY | st.text(ANY, min_size=1).map("<{}>".format), min_size=1, max_size=4))
@pytest.mark.parametrize("name", ["o.fif", "o.edf", "o.vhdr", "o.set"])
def test_any_text_survives(tmp_path_factory, name, texts):
    raw = mne.io.RawArray(np.zeros((1, 500)), mne.create_info(1, 100, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations(range(len(texts)), 0, texts))
    write_recording(Recording(raw), path := tmp_path_factory.mktemp("text") / name)
    prefix = "Comment/" * (name == "o.vhdr")
    wanted = [(at, prefix + text) for at, text in enumerate(texts)]
    assert listing(mne.io.read_raw(path, verbose="error"), without=()) == wanted


@pytest.mark.parametrize("name", ["o.fif", "o.vhdr", "o.set"])
def test_channel_names_survive(tmp_path, name):
    names = ["Fp1", "Kanál č. 2", "ЭКГ", "Ä", *(f"Канал {i}" for i in range(40))]
    raw = mne.io.RawArray(np.zeros((44, 50)), mne.create_info(names, 100, "eeg"), verbose=False)
    raw.info["bads"] = ["ЭКГ"]
    raw.set_annotations(mne.Annotations([0.1], [0], ["x"], ch_names=[["ЭКГ"]]))
    write_recording(Recording(raw), tmp_path / name)
    back = mne.io.read_raw(tmp_path / name)
    assert back.ch_names == names
    if name == "o.fif":
        assert (back.info["bads"], back.annotations.ch_names[0]) == (["ЭКГ"], ("ЭКГ",))


def test_anonymize_keeps_what_the_staff_wrote(tmp_path):
    marks = [(0, 0, "Start"), (1, 0, "Patient: headache")]
    convert(
        edf(tmp_path / "a.edf", [noise("Cz", 2, 100)], marks, patient=LONG[0]), tmp_path / "o.edf"
    )
    recording = read_recording(tmp_path / "o.edf")
    assert len(recording.raw.annotations) == 3
    assert listing(anonymized(recording).raw) == [(0, "Start"), (1, "Patient: headache")]
