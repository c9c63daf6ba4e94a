"""A BIDS dataset in, and a derivative that mne-bids reads back out."""

import json
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

import mne_afop

mne_bids = pytest.importorskip("mne_bids")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture
def paths(short_raw, tmp_path):
    """Two runs of one session, with events, a bad channel and an inherited sidecar."""
    raw = short_raw.copy().set_meas_date(datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC))
    raw.info["bads"] = ["O2"]
    extras = [{"rt": 0.25}, {"rt": 0.5}]
    raw.set_annotations(mne.Annotations([2, 11], [0, 1], ["go", "stop"], extras=extras))
    found = []
    for run in ("1", "2"):
        path = mne_bids.BIDSPath("01", "a", "nogo", run=run, root=tmp_path / "bids", datatype="eeg")
        options = dict(event_id={"go": 7, "stop": 40}, allow_preload=True, format="EDF")
        found.append(mne_bids.write_raw_bids(raw, path, **options, overwrite=True, verbose=False))
    (path.root / "task-nogo_eeg.json").write_text('{"InstitutionName": "Lab"}')
    return found


def sidecar(path, suffix, extension):
    return path.copy().update(suffix=suffix, extension=extension).fpath


@pytest.mark.parametrize(("kind", "extension"), [("brainvision", ".vhdr"), ("edf", ".edf")])
def test_mne_bids_reads_the_derivative_back(paths, batch, kind, extension):
    root = paths[0].root
    out = root / "derivatives" / "mne-afop"
    status, rows = batch(root, out, "--format", kind)
    assert (status, [row["notes"] for row in rows.values()]) == (0, ["n/a"] * 2)
    path = paths[1].copy().update(root=out, description="clean", extension=extension)
    back, codes = mne_bids.read_raw_bids(path, return_event_dict=True)
    wanted = mne_afop.clean(mne_bids.read_raw_bids(paths[1]))

    np.testing.assert_allclose(back.get_data(), wanted.get_data(), atol=2e-8)
    assert back.get_channel_types() == wanted.get_channel_types()
    for key in ("ch_names", "sfreq", "bads", "meas_date", "dig"):
        assert back.info[key] == wanted.info[key]
    marks = back.annotations
    assert list(marks.description) == list(wanted.annotations.description)
    np.testing.assert_allclose(marks.onset, wanted.annotations.onset, atol=1e-5)
    np.testing.assert_allclose(marks.duration, wanted.annotations.duration, atol=1e-5)
    first = {mark["description"]: mark["extras"] for mark in reversed(list(marks))}
    assert "Fp1" in first["artifact/ocular"]["channel"].split("|")
    assert float(first["stop"]["rt"]) == 0.5
    assert (codes["go"], codes["stop"]) == (7, 40) and codes["artifact/ocular"] > 40

    fields = json.loads(sidecar(path, "eeg", ".json").read_text())
    assert fields["InstitutionName"] == "Lab"
    assert fields["ArtifactRemoval"]["version"] == mne_afop.__version__
    assert set(fields["ArtifactRemoval"]["parameters"]) == {*mne_afop.SoftProjection().get_params()}
    description = json.loads((out / "dataset_description.json").read_text())
    assert description["DatasetType"] == "derivative"
    assert description["GeneratedBy"][0]["Version"] == mne_afop.__version__
    assert len((out / "sub-01/ses-a/sub-01_ses-a_scans.tsv").read_text().splitlines()) == 3


def test_an_edited_sidecar_redoes_its_recording_alone(paths, out, batch):
    batch(paths[0].root, out)
    mne_bids.mark_channels(paths[0], ch_names="Cz", status="bad", descriptions="loose")
    first, second = batch(paths[0].root, out)[1].values()
    assert (first["status"], second["status"]) == ("cleaned", "done before")
    assert "Cz" in first["left_alone"]
    assert "loose" in next(out.rglob("*run-1*_channels.tsv")).read_text(encoding="utf-8")
    paths[0].fpath.write_bytes(b"")
    assert batch(paths[0].root, out)[0] == 3
    assert "run-1" in next(out.rglob("*_scans.tsv")).read_text()


@pytest.mark.parametrize(
    ("suffix", "extension", "spoil", "cause"),
    [
        ("channels", ".tsv", lambda text: text.replace("\t", ";"), "no column 'name'"),
        ("channels", ".tsv", lambda text: text.replace("bad", "noisy"), "good or bad"),
        ("events", ".tsv", lambda text: text + "3\t1\n", "Line 4"),
        ("events", ".tsv", lambda text: text.replace("11.0", "11 s"), "Write seconds"),
        ("eeg", ".json", lambda text: "\ufeff" + text, "byte-order mark"),
        ("eeg", ".json", lambda text: text[:-9], "not JSON"),
    ],
)
def test_a_broken_sidecar_is_named(paths, out, batch, suffix, extension, spoil, cause):
    file = sidecar(paths[0], suffix, extension)
    file.write_text(spoil(file.read_text(encoding="utf-8-sig")), encoding="utf-8")
    status, rows = batch(paths[0].root, out)
    first, second = rows.values()
    assert (status, second["status"]) == (3, "cleaned")
    assert file.name in first["error"] and cause in first["error"]


def test_bad_channels_count_though_the_table_is_incomplete(paths, out, batch):
    file = sidecar(paths[0], "channels", ".tsv")
    file.write_bytes(b"".join(file.read_bytes().splitlines(True)[:-1]))
    first, _ = batch(paths[0].root, out)[1].values()
    assert "O2 (marked bad)" in first["left_alone"] and "does not list HEOG" in first["notes"]


def test_refuses_fif_and_another_dataset(paths, out, batch, capsys):
    assert batch(paths[0].root, out, "--format", "fif") == (1, {})
    out.mkdir()
    mne_bids.make_dataset_description(path=out, name="Another")
    assert batch(paths[0].root, out, "--overwrite") == (1, {})
    errors = capsys.readouterr().err
    assert "brainvision or edf" in errors and "another BIDS dataset" in errors
