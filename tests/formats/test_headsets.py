"""The exports of OpenBCI and Muse, as their programs and as spreadsheets write them."""

from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_afop
from mne_afop.batch import folder
from tests.formats.makers import listing, noted

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
START = datetime(2024, 3, 1, 12, 0, 0, tzinfo=UTC)
N = 1500
EEG = np.random.default_rng(0).normal(800, 20, (N, 8)).round(2)


def arrivals(rate, burst):
    """Return seconds since the start for samples that arrive in bursts."""
    return np.arange(N) // burst * burst / rate


def day_time(seconds):
    return f"{START + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S.%f}"[:-3]


def openbci(version, kept=range(N), rate=250):
    comments = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 250.0 Hz"]
    titles = ["Sample Index", *(f"EXG Channel {i}" for i in range(8))]
    titles += [*(f"Accel Channel {i}" for i in range(3)), *["Other"] * 10, "Timestamp"]
    titles += ["Marker Channel", "Timestamp (Formatted)"]
    lines = {"5": [*comments, ", ".join(titles)], "4": comments, "2": comments[::2]}.get(
        version, []
    )
    for i, seconds in zip(kept, arrivals(rate, 120)[list(kept)]):
        cells, unix = [i % 256, *EEG[i], 0.0, 0.0, 0.98], START.timestamp() + seconds
        rest = [*[0.0] * 10, f"{unix:.6f}", 3.0 * (i == 700)]
        cells += {
            "5": [*rest, day_time(seconds)],
            "4": [day_time(seconds)[11:], round(1e3 * unix)],
            "2": [],
        }.get(version, rest)
        lines.append(("\t" if version == "BrainFlow" else ", ").join(map(str, cells)))
    return "\n".join(lines) + "\n"


def muse_lsl(pause=0):
    stamps = START.timestamp() + arrivals(256, 12) + pause * (np.arange(N) >= 600)
    rows = (",".join(map(str, [f"{stamps[i]:.3f}", *EEG[i, :5], 2 * (i == 512)])) for i in range(N))
    return "\n".join(["timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0", *rows]) + "\n"


def mind_monitor(rate=256):
    lines = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Gyro_X,Elements"]
    for i, seconds in enumerate(arrivals(rate, 12 if rate > 1 else 1)):
        if i == 512:
            lines.append(f"{day_time(seconds)},,,,,,,/muse/elements/blink")
        lines.append(",".join(map(str, [day_time(seconds), "-Infinity", *EEG[i, :4], 0.5])))
    return "\n".join(lines) + "\n"


def read(tmp_path, text, name="a.csv", encoding="utf-8", **options):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return mne_afop.read_raw(tmp_path / name, **options)


@pytest.mark.parametrize("version", ["5", "4", "2", "BrainFlow"])
def test_openbci(tmp_path, version):
    with noted() as notes:
        raw = read(tmp_path, openbci(version), f"{version}-RAW_1.txt")
    assert raw.info["sfreq"] == 250
    assert raw.ch_names[:9] == [*(f"EEG {i}" for i in range(1, 9)), "Accel Channel 2"]
    assert_allclose(raw.get_data("eeg").T, 1e-6 * EEG)
    assert raw.info["meas_date"] == (None if version == "2" else START)
    assert listing(raw, without=()) == ([] if version in "42" else [(2.8, "3")])
    assert ["names=Fp1" in note for note in notes] == [True]


def test_samples_that_openbci_lost_are_a_join(tmp_path):
    raw = read(tmp_path, openbci("5", [*range(250), *range(260, N)]))
    marks = listing(raw, without=("BAD b",))
    assert sorted(marks) == [(1, "BAD_pause of 0.04 s"), (1, "EDGE boundary"), (2.76, "3")]


def test_muse(tmp_path):
    lsl, app = read(tmp_path, muse_lsl(pause=7)), read(tmp_path, mind_monitor())
    for raw in (lsl, app):
        assert (raw.info["sfreq"], raw.info["meas_date"]) == (256, START)
        assert raw.copy().pick("eeg").ch_names == ["TP9", "AF7", "AF8", "TP10"]
        assert_allclose(raw.get_data("eeg").T, 1e-6 * EEG[:, :4])
    assert listing(lsl, without=("BAD",)) == [(2, "2"), (round(600 / 256, 4), "EDGE boundary")]
    assert mne.find_events(lsl).tolist() == [[512, 0, 2]]
    assert listing(app, without=()) == [(2, "/muse/elements/blink")]
    assert read(tmp_path, mind_monitor(220)).info["sfreq"] == 220


SAVED = {
    "Windows": (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
    "tabs in UTF-16": (lambda text: text.replace(",", "\t"), "utf-16"),
    "decimal comma": (lambda text: text.replace(",", ";").replace(".", ","), "utf-8"),
    "title and blank rows": (lambda text: "Prüfung 1\n\n" + text + ",,,\n\n", "cp1252"),
    "last line cut": (lambda text: text + text.splitlines()[-1][:30], "utf-8"),
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("text", [openbci("5"), muse_lsl(), mind_monitor()], ids=range(3))
def test_the_same_export_saved_another_way(tmp_path, text, how):
    change, encoding = SAVED[how]
    wanted, raw = read(tmp_path, text), read(tmp_path, change(text), encoding=encoding)
    assert (raw.ch_names, raw.annotations) == (wanted.ch_names, wanted.annotations)
    assert_allclose(raw.get_data(), wanted.get_data())


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,b\n1,2\n", {}, "no export of raw EEG"),
        (mind_monitor(1), {}, "interval to Constant"),
        (mind_monitor(100), {}, "reader option rate="),
        (muse_lsl().replace(str(EEG[9, 1]), "x", 1), {}, "Line 11 .* 'x' in column 3"),
        (muse_lsl().replace(f",{EEG[9, 1]}", "", 1), {}, "Line 11 .* not have 7 cells"),
        (muse_lsl().replace(str(EEG[9, 1]), '"1,234"', 1), {}, "one decimal sign"),
        (muse_lsl().splitlines(True)[0], {}, "no samples"),
        (openbci("5"), {"names": "Fp1,Fp2"}, "has 8 EEG channels"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_says_why(tmp_path, text, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text, **options)


def test_exports_are_found_among_other_tables_and_cleaned(tmp_path, command):
    texts = {"a.txt": openbci("5"), "b.csv": muse_lsl(), "c.csv": "id,age\n", "d.txt": "TP9 loose"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    assert list(map(str, folder.find(tmp_path, tmp_path / "out", "edf"))) == ["a.txt", "b.csv"]
    names = "Fp1,Fp2,C3,C4,P7,P8,O1,O2"
    out = tmp_path / "o.bdf"
    said = command("clean", tmp_path / "a.txt", "-o", out, "--reader-option", f"names={names}")
    assert "Cleaned 8 of 10" in said
    assert mne.io.read_raw(out).ch_names[:8] == names.split(",")


def test_a_column_of_labels_gives_an_annotation_where_each_starts(tmp_path):
    labels = ["label", *["rest"] * 256, *[""] * 256, *["task"] * (N - 512)]
    text = "".join(f"{line},{label}\n" for line, label in zip(muse_lsl().splitlines(), labels))
    assert sorted(listing(read(tmp_path, text))) == [(0, "rest"), (2, "2"), (2, "task")]


def test_the_rate_of_a_brief_recording_in_long_bursts(tmp_path):
    raw = read(tmp_path, openbci("BrainFlow", range(600), rate=125), "BrainFlow-RAW.csv")
    assert raw.info["sfreq"] == 125
