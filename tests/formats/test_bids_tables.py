"""BIDS tables are copied as text. They are read back here with the csv module."""

import csv
import json

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_afop.formats import bids
from tests.formats.makers import Signal, edf, noise

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
STEM = "sub-01_task-x"
PAUSED = np.r_[0:10, 30:40]


def tsv(*rows):
    return "".join("\t".join(row.split() if isinstance(row, str) else row) + "\n" for row in rows)


def dataset(root, texts, signals=None, **more):
    (folder := root / "sub-01" / "eeg").mkdir(parents=True)
    (root / "dataset_description.json").write_text('{"Name": "Ward"}')
    for name, text in texts.items():
        path = root / name[1:] if name.startswith("/") else folder / f"{STEM}_{name}"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode())
    signals = signals or [noise(name, 20, 100) for name in ("Fp1", "Cz")]
    return edf(folder / f"{STEM}_eeg.edf", signals, **more)


def table(folder, ending):
    with next(folder.rglob(f"*{ending}")).open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        assert len(set(rows.fieldnames)) == len(rows.fieldnames)
        return list(rows)


def derive(root, source, kind="edf", bads=()):
    """Write a derivative with two findings, and return its folder."""
    recording = bids.read(root, source, {})
    recording.raw.info["bads"] += bads
    cleaned = recording.raw.copy()
    cleaned.annotations.append([4, 12.5], 0.25, "artifact/ocular", [["Fp1", "Cz"], ["Fp1"]])
    (out := root / "derivatives").mkdir()
    bids.write(root, source, {}, recording.holding(cleaned), out / f"{STEM}_desc-clean_eeg.{kind}")
    return out


CELLS = st.sampled_from(["n/a", "007", "1.50", "1e3", "S  1", "=1+1", "NaN", '"a b"', 'in"']) | (
    st.text(st.characters(categories=("L", "N", "P", "S", "Zs", "Zl")), min_size=1, max_size=8)
)
TIMES = st.sampled_from(["n/a", "0", "1.000", "-2.5", "1e1", "19.99", "500"])
COLUMNS = ["trial_type", "value", "sample", "stim_type", "channel", "description", "HED", "Größe"]


@st.composite
def events(draw):
    columns = draw(st.lists(st.sampled_from(COLUMNS), unique=True))
    row = st.tuples(TIMES, st.sampled_from(["0", "n/a", "0.50"]), *[CELLS] * len(columns))
    return ["onset", "duration", *columns], draw(st.lists(row, max_size=6))


@settings(max_examples=60)
@given(events(), st.sampled_from(["", "\ufeff"]), st.sampled_from(["\n", "\r\n"]))
def test_any_events_keep_their_cells_and_their_order(tmp_path_factory, made, mark, end):
    (columns, rows), root = made, tmp_path_factory.mktemp("bids")
    text = mark + tsv(columns, *rows).replace("\n", end)
    back = table(derive(root, dataset(root, {"events.tsv": text})), "events.tsv")
    assert list(back[0])[: len(columns)] == columns
    ours = [row for row in back if row["trial_type"] == "artifact/ocular"]
    assert [(row["onset"], row["channel"]) for row in ours] == [("4.0", "Fp1|Cz"), ("12.5", "Fp1")]
    assert [tuple(row[key] for key in columns) for row in back if row not in ours] == rows


def test_our_rows_are_in_order_with_new_codes_and_described(tmp_path):
    texts = {
        "events.tsv": tsv(
            "onset duration trial_type value sample", "1 0 go 40 100", "9 0 no 7 900"
        ),
        "/task-x_events.json": '{"trial_type": {"Levels": {"go": "Go", "no": "Stop"}}}',
    }
    out = derive(tmp_path, dataset(tmp_path, texts))
    found = [(row["value"], row["sample"]) for row in table(out, "events.tsv")]
    assert found == [("40", "100"), ("41", "400"), ("7", "900"), ("41", "1250")]
    fields = json.loads(next(out.glob("*events.json")).read_text())
    assert list(fields["trial_type"]["Levels"]) == ["go", "no", "artifact/ocular"]


@pytest.mark.parametrize(("column", "name"), [("value", "11"), ("stim_type", "11"), ("x", "event")])
def test_mne_bids_still_finds_the_events_of_a_table_without_trial_type(tmp_path, column, name):
    mne_bids = pytest.importorskip("mne_bids")
    source = dataset(tmp_path, {"events.tsv": tsv(f"onset duration {column}", "1 0 11")})
    back = mne_bids.events_file_to_annotation_kwargs(next(derive(tmp_path, source).glob("*ts.tsv")))
    assert list(back["description"]) == [name, *["artifact/ocular"] * 2]


@pytest.mark.parametrize("onset", [None, "35.5", "15.5"], ids=["no table", "clock", "samples"])
def test_marks_and_joins_of_a_paused_file(tmp_path, onset):
    rows = tsv("onset duration trial_type", "5.5 0 closed", f"{onset} 0 spike")
    marks = [(5.5, 0, "closed"), (35.5, 0, "spike")]
    source = dataset(tmp_path, {"events.tsv": rows} if onset else {}, marks=marks, starts=PAUSED)
    back = {row["trial_type"]: row for row in table(derive(tmp_path, source, "vhdr"), "events.tsv")}
    wanted = {"closed": 5.5, "EDGE boundary": 10, "BAD boundary": 10, "spike": 15.5}
    assert {name: float(back[name]["onset"]) for name in wanted} == wanted
    assert back["spike"].get("source_onset") == (onset if onset == "35.5" else None)


def test_bad_spans_and_joins_of_the_table_steer_cleaning(tmp_path):
    rows = tsv("onset duration trial_type", "1 2 BAD_talk", "5 n/a boundary", "7 0 go")
    source = dataset(tmp_path, {"events.tsv": rows})
    assert list(bids.read(tmp_path, source, {}).raw.annotations.description) == [
        "BAD_talk",
        "boundary",
    ]


@pytest.mark.parametrize("kind", ["edf", "vhdr", "set"])
def test_channels_change_only_where_the_output_does(tmp_path, kind):
    rows = [
        ["name", "type", "units", "sampling_frequency", "note"],
        ["Fp1", "EEG", "uV", "100.0", "007"],
        ["Cz", "EEG", "uV", "100.0", '"a\tb"'],
        ["E", "ECG", "mV", "200.0", "n/a"],
    ]
    texts = {
        "channels.tsv": tsv(*rows),
        "events.tsv": tsv("onset duration trial_type sample", "1.0 0 go 200"),
        "eeg.json": '{"SamplingFrequency": 200, "InstitutionName": "Città"}',
    }
    signals = [noise("Fp1", 20, 100), noise("Cz", 20, 100), noise("E", 20, 200, unit="mV")]
    out = derive(tmp_path, dataset(tmp_path, texts, signals), kind, bads=["Cz"])
    if kind != "edf":
        rows[3][2:4] = "µV", "100"
    wanted = tsv(*([*row, new] for row, new in zip(rows, ["status", "n/a", "bad", "n/a"])))
    assert next(out.glob("*channels.tsv")).read_text("utf-8") == wanted
    fields = json.loads(next(out.glob("*eeg.json")).read_bytes())
    assert fields["InstitutionName"] == "Città"
    rate = 200 if kind == "edf" else 100
    assert (fields["SamplingFrequency"], table(out, "events.tsv")[0]["sample"]) == (rate, str(rate))


@pytest.mark.parametrize(
    ("system", "cells"),
    [
        ({"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "mm"}, "-30 80 10"),
        ({"EEGCoordinateSystem": "EEGLAB", "EEGCoordinateUnits": "cm"}, "8 3 1"),
        (
            {
                "EEGCoordinateSystem": "Other",
                "AnatomicalLandmarkCoordinateSystem": "Other",
                "AnatomicalLandmarkCoordinates": {
                    "NAS": [1, -0.1, 0],
                    "LPA": [1.1, 0, 0],
                    "RPA": [0.9, 0, 0],
                },
            },
            "1.03 -0.08 0.01",
        ),
    ],
)
def test_positions_are_brought_to_the_head(tmp_path, system, cells):
    texts = {
        "electrodes.tsv": tsv("name x y z", f"Fp1 {cells}", "Cz n/a n/a n/a"),
        "coordsystem.json": json.dumps(system),
    }
    channel = bids.read(tmp_path, dataset(tmp_path, texts), {}).raw.info["chs"][0]
    assert_allclose(channel["loc"][:3], [-0.03, 0.08, 0.01], atol=1e-9)


@pytest.fixture
def ward(blinking, tmp_path):
    texts = {
        "/participants.tsv": tsv("participant_id name", "sub-01 Harry"),
        "/sub-01/sub-01_scans.tsv": tsv(
            "filename acq_time room", f"eeg/{STEM}_eeg.edf 1920-03-04T05:06:07 -007"
        ),
        "/sub-01/eeg/sub-01_space-CapTrak_electrodes.tsv": tsv("name x y z"),
        "/stimuli/tone.txt": "beep",
        "eeg.json": '{"InstitutionName": "Harry Hospital"}',
    }
    spo2 = Signal("SpO2", np.full((20, 1), 97), "%")
    dataset(tmp_path / "in", texts, [*blinking, spo2], patient="7 M X Harry")
    return tmp_path / "in"


def test_what_a_dataset_shares_is_copied(ward, tmp_path, command):
    command("batch", ward, out := tmp_path / "out", "--format", "bdf")
    for name in ("participants.tsv", "stimuli/tone.txt"):
        assert (out / name).read_bytes() == (ward / name).read_bytes()
    (scan,) = table(out, "scans.tsv")
    assert list(scan.values()) == [f"eeg/{STEM}_desc-clean_eeg.bdf", "1920-03-04T05:06:07", "-007"]
    assert "SpatialReference" in json.loads(next(out.rglob("*electrodes.json")).read_text())
    assert len(table(out, "channels.tsv")) == len(
        mne.io.read_raw(next(out.rglob("*.bdf"))).ch_names
    )


def test_an_anonymous_derivative(ward, tmp_path, command):
    command("batch", ward, out := tmp_path / "out")
    assert "not anonymous" in command("batch", ward, out, "--anonymize", status=1)
    command("batch", ward, out, "--anonymize", "--overwrite")
    written = b"".join(path.read_bytes() for path in out.rglob("*") if path.is_file())
    assert not [
        word for word in (b"Harry", b"1920-03", b"19200304", b"MAR-2020") if word in written
    ]
