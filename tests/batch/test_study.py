"""Batches over a plain folder: the table, failures and resuming."""

import os
import shutil
import subprocess
import sys

import mne
import numpy as np
import pytest

import mne_afop
from mne_afop.batch import folder, task
from mne_afop.batch.summary import Row, Summary, covered, write_summary
from mne_afop.formats import fif, files
from mne_afop.formats.recording import Recording


def statuses(rows):
    return [row["status"] for row in rows.values()]


def test_a_bad_file_is_reported_and_the_rest_are_cleaned(study, out, batch, capsys):
    (study / "deep").mkdir()
    (study / "c_raw.fif").rename(study / "deep" / "c_raw.fif")
    (study / "b_raw.fif").write_bytes((study / "a_raw.fif").read_bytes()[:50_000])
    status, rows = batch(study, out)
    assert (status, statuses(rows)) == (3, ["cleaned", "failed", "cleaned"])
    assert "truncated" in rows["b_raw.fif"]["error"]
    assert "b_raw.fif" in capsys.readouterr().err
    row = rows["deep/c_raw.fif"]
    assert row["output"] == "deep/c_clean_raw.fif"
    assert not (out / "b_clean_raw.fif").exists()
    wanted = mne_afop.clean(mne.io.read_raw(study / "a_raw.fif"))
    back = mne.io.read_raw(out / row["output"])
    np.testing.assert_allclose(back.get_data(), wanted.get_data(), atol=1e-10)
    seconds = wanted.annotations.duration[wanted.annotations.description == "artifact/ocular"].sum()
    assert float(row["ocular_s"]) == pytest.approx(seconds, abs=0.01) and seconds > 1
    assert float(row["ocular_share"]) == pytest.approx(seconds / 20, abs=1e-4)


def test_overlaps_count_once():
    marks = mne.Annotations([0, 1, 1.5, 5, 7], [3, 1, 2.5, 1, 1], list("abaac"))
    assert covered(marks, "ab") == 5


def test_cells_stay_text(short_raw, tmp_path, out, batch):
    (root := tmp_path / "in").mkdir()
    short_raw.copy().rename_channels({"VEOG": "@SUM(1)"}).save(root / "=1+1\tx_raw.fif")
    ((name, row),) = batch(root, out)[1].items()
    assert (name, row["status"]) == ("'=1+1 x_raw.fif", "cleaned")
    assert row["left_alone"].startswith("'@SUM(1)")


def test_each_recording_is_found_once_and_gets_its_own_name(short_raw, study, monkeypatch):
    monkeypatch.setattr(fif, "SPLIT_SIZE", 2**20 + 400_000)
    files.write_recording(Recording(short_raw), study / "long.fif")
    assert (study / "long-1.fif").exists()
    shutil.copy(study / "b_raw.fif", study / "b_raw-1.fif")
    files.write_recording(Recording(short_raw), study / "a.vhdr")
    (study / "old" / ".mne-afop").mkdir(parents=True)
    for name in ("._a.edf", "a-epo.fif", "notes.txt", "old/a_clean.edf", "UP.EDF"):
        (study / name).touch()
    (study / "loop").symlink_to(study)
    found = {str(k): str(v) for k, v in folder.find(study, study / "out", "edf").items()}
    assert found == {
        "UP.EDF": "UP_clean.edf",
        "a.vhdr": "a_vhdr_clean.edf",
        "a_raw.fif": "a_raw_fif_clean.edf",
        "b_raw-1.fif": "b_raw-1_clean.edf",
        "b_raw.fif": "b_clean.edf",
        "c_raw.fif": "c_clean.edf",
        "long.fif": "long_clean.edf",
    }


KILLED = """
import os, sys
from mne_afop.cli import main
from mne_afop.formats import fif

def write(recording, path, real=fif.write):
    real(recording, path)
    if path.name.startswith("b"):
        os.truncate(path, 9000)
        os._exit(9)

fif.write = write
main(sys.argv[1:])
"""


def test_a_killed_run_resumes(study, out, batch):
    assert subprocess.run([sys.executable, "-c", KILLED, "batch", study, out]).returncode == 9
    assert list(out.glob(".mne-afop/**/b_clean_raw.fif"))
    assert [path.name for path in out.glob("*.fif")] == ["a_clean_raw.fif"]
    written = (out / "a_clean_raw.fif").stat().st_mtime_ns
    status, rows = batch(study, out)
    assert (status, statuses(rows)) == (0, ["done before", "cleaned", "cleaned"])
    assert (out / "a_clean_raw.fif").stat().st_mtime_ns == written
    assert rows["a_raw.fif"]["ocular_s"] == rows["b_raw.fif"]["ocular_s"]
    assert not list(out.glob(".mne-afop/**/*.fif"))


def test_a_stop_between_the_record_and_the_file(study, out, batch, monkeypatch):
    def publish(stage, target, overwrite, real=task.publish):
        if target.name.startswith("b"):
            raise KeyboardInterrupt
        real(stage, target, overwrite)

    with monkeypatch.context() as patch:
        patch.setattr(task, "publish", publish)
        status, rows = batch(study, out)
    assert (status, statuses(rows)) == (130, ["cleaned", "not done", "not done"])
    assert statuses(batch(study, out)[1]) == ["done before", "cleaned", "cleaned"]


def test_only_broken_or_stale_outputs_are_redone(short_raw, study, out, batch):
    batch(study, out)
    os.truncate(out / "a_clean_raw.fif", 50_000)
    short_raw.copy().crop(0, 15).save(study / "b_raw.fif", overwrite=True)
    for path in (study / "c_raw.fif", out / "c_clean_raw.fif"):
        os.utime(path, (1e9, 1e9))  # as copying a study does
    assert statuses(batch(study, out)[1]) == ["cleaned", "cleaned", "done before"]
    assert mne.io.read_raw(out / "b_clean_raw.fif").n_times == 15 * 128 + 1


def test_nobodys_work_is_overwritten_unasked(short_raw, study, out, batch):
    out.mkdir()
    (out / "a_clean_raw.fif").write_text("mine")
    batch(study, out)
    short_raw.save(out / "b_clean_raw.fif", overwrite=True)
    before = [path.read_bytes() for path in sorted(out.glob("*.fif"))]
    errors = [row["error"] for row in batch(study, out)[1].values()]
    assert "exists" in errors[0] and "has changed" in errors[1] and errors[2] == "n/a"
    assert "other settings" in batch(study, out, "--bads", "Cz")[1]["c_raw.fif"]["error"]
    assert before == [path.read_bytes() for path in sorted(out.glob("*.fif"))]
    assert statuses(batch(study, out, "--overwrite")[1]) == ["cleaned", "cleaned", "done before"]


def test_a_damaged_record_is_not_trusted(study, out, batch):
    batch(study, out)
    empty, foreign, edited = out.glob(".mne-afop/*.json")
    empty.write_text("")
    foreign.write_text("[1]")
    edited.write_text(edited.read_text().replace('"duration": 20.0', '"duration": "20"'))
    assert statuses(batch(study, out, "--overwrite")[1]) == ["cleaned"] * 3


def test_reports_and_an_output_folder_within_the_input(study, batch):
    for name in "bc":
        (study / f"{name}_raw.fif").unlink()
    out = study / "cleaned"
    assert statuses(batch(study, out, "--format", "edf")[1]) == ["cleaned"]
    assert statuses(batch(study, out, "--format", "edf", "--report")[1]) == ["cleaned"]
    assert "a_raw.fif" in (out / "a_clean.html").read_text(encoding="utf-8")
    assert statuses(batch(study, out, "--format", "edf", "--report")[1]) == ["done before"]


def test_mistakes_with_folders(study, out, tmp_path, batch, capsys):
    (tmp_path / "empty").mkdir()
    for root, output, cause in [
        (tmp_path / "none", out, "does not exist"),
        (study / "a_raw.fif", out, "not a folder"),
        (study, study, "the input folder"),
        (study, study / "a_raw.fif", "is a file"),
        (tmp_path / "empty", out, "no recording"),
    ]:
        assert batch(root, output) == (1, {})
        assert cause in capsys.readouterr().err
    assert not out.exists()


def test_two_runs_do_not_share_a_folder(study, out, batch, capsys):
    fcntl = pytest.importorskip("fcntl")
    (out / ".mne-afop").mkdir(parents=True)
    with (out / ".mne-afop" / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert batch(study, out) == (1, {})
    assert "Another run" in capsys.readouterr().err


def test_the_table_has_columns_for_any_kind_that_was_found(tmp_path):
    seconds = {"artifact/hum": 5.0, "uncertain/ocular": 1.0, "BAD_flat": 2.0}
    rows = [Row("a", "cleaned", "b", Summary(10.0, 100.0, None, 2, seconds, 2.0, {}, []))]
    write_summary(tmp_path / "a.tsv", rows, {"method": "clean", "version": "1"})
    cells = dict(zip(*(line.split("\t") for line in (tmp_path / "a.tsv").read_text().splitlines())))
    wanted = {"hum_share": "0.5", "uncertain_ocular_s": "1.0", "ocular_s": "0.0", "bad_s": "2.0"}
    assert wanted.items() <= cells.items()
