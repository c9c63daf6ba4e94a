"""``clean`` and ``demo``, as a user runs them."""

import errno
import re
import signal
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_afop
from mne_afop.batch import demo
from mne_afop.batch.settings import METHODS
from mne_afop.cli import main
from mne_afop.formats import fif, files
from mne_afop.recording import messages
from mne_afop.simulation import simulate


@pytest.fixture(scope="module")
def simulated():
    return simulate(40.0, 128.0, artifacts={"blink": 15, "muscle": 5}).raw


@pytest.fixture
def raw(simulated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated.save("in_raw.fif", verbose=False)
    return mne.io.read_raw("in_raw.fif", preload=True, verbose=False)


def run(words, *more):
    try:
        return main([*words.split(), *more])
    except SystemExit as stop:
        return stop.code


def read(name):
    return mne.io.read_raw(name, preload=True, verbose="error")


def listing():
    return {path.name: path.is_file() and path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("loaded", [True, False])
@pytest.mark.parametrize("name", ["out.fif", "out.edf"])
def test_clean_writes_what_the_library_returns(raw, capsys, monkeypatch, name, loaded):
    if not loaded:
        monkeypatch.setattr(files, "LOAD_VALUES", 0)
    assert run(f"clean in_raw.fif -o {name} --jobs 2") == 0
    printed = capsys.readouterr().out
    wanted, back = mne_afop.clean(raw, verbose=False), read(name)
    assert np.abs(wanted.get_data() - raw.get_data()).max() > 5e-5
    np.testing.assert_allclose(back.get_data(), wanted.get_data(), atol=2e-8)
    marks = wanted.annotations
    assert list(back.annotations.description) == list(marks.description)
    seconds = marks.duration[marks.description == "artifact/ocular"].sum()
    assert re.search(rf"artifact/ocular +{seconds:.1f} s +{seconds / 40:.1%}", printed)
    assert "Left alone (its type is eog): VEOG, HEOG" in printed
    assert ("EDF cannot hold electrode positions" in printed) == (name == "out.edf")


@pytest.mark.parametrize("method", list(METHODS)[1:])
def test_every_method(raw, method):
    assert run(f"clean in_raw.fif -o out.fif --method {method}") == 0
    wanted = getattr(mne_afop, METHODS[method])().fit_apply(raw, verbose=False)
    np.testing.assert_allclose(read("out.fif").get_data(), wanted.get_data(), atol=1e-10)
    assert len(read("out.fif").annotations) == len(wanted.annotations)


def test_naming_channels(raw):
    options = "--method rls --eog VEOG F7-F8 --picks Fp1 Fp2 Cz --bads Fp2"
    assert run(f"clean in_raw.fif -o out.fif {options}") == 0
    raw.info["bads"] = ["Fp2"]
    model = mne_afop.RLSRegression(picks_artifact=["VEOG", ("F7", "F8")], picks=["Fp1", "Cz"])
    back = read("out.fif")
    assert back.info["bads"] == ["Fp2"]
    np.testing.assert_allclose(back.get_data(), model.fit_apply(raw).get_data(), atol=1e-10)


def test_a_missing_reference_is_explained_in_options(raw, capsys):
    raw.pick("eeg").save("eeg_raw.fif", verbose=False)
    assert run("clean eeg_raw.fif -o out.fif --method rls") == 1
    error = capsys.readouterr().err
    assert "--eog Fp1 F7-F8" in error and "picks_artifact" not in error


def test_a_bad_electrode_is_printed_with_its_reason_and_the_flags(raw, capsys):
    dead = raw.copy().load_data()
    dead["C3"] = 3e-7 * np.random.default_rng(0).normal(size=raw.n_times)
    dead.save("dead_raw.fif")
    assert run("clean dead_raw.fif -o out.fif") == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "C3 (dead" in said and "--bads" in said and "--interpolate" in said


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "required"),
        ("clean in_raw.fif", "-o"),
        ("clean in_raw.fif -o out.fif --method ica", "invalid choice"),
        ("clean in_raw.fif -o out.fif --jobs 0", "count from 1"),
        ("clean none.edf -o out.fif", "does not exist"),
        ("clean empty.edf -o out.fif", "is empty"),
        ("clean cut_raw.fif -o out.fif", "truncated"),
        ("clean . -o ../out.fif", "is a directory"),
        ("clean in_raw.fif -o out.txt", ".fif or .edf"),
        ("clean in_raw.fif -o none/out.fif", "does not exist"),
        ("clean in_raw.fif -o empty.edf", "--overwrite"),
        ("clean in_raw.fif -o in_raw.fif --overwrite", "never overwritten"),
        ("clean link.fif -o in_raw.fif --overwrite", "never overwritten"),
        ("clean in_raw.fif -o out.fif --report in_raw.fif --overwrite", ".html"),
        ("clean in_raw.fif -o out.fif --report none/out.html", "does not exist"),
        ("clean in_raw.fif -o out.fif --eog VEOG", "--method rls"),
        ("clean in_raw.fif -o out.fif --method rls --eog EOG9", "Its channels are Fp1"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(raw, capsys, words, cause):
    Path("empty.edf").touch()
    Path("cut_raw.fif").write_bytes(Path("in_raw.fif").read_bytes()[:200_000])
    Path("link.fif").symlink_to("in_raw.fif")
    before = listing()
    assert run(words) in (1, 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mne-afop: error: ") and cause in line
    assert listing() == before


def test_overwrite_and_quiet(raw, capsys):
    Path("out.edf").write_text("old")
    assert run("clean in_raw.fif -o out.edf --overwrite --quiet") == 0
    assert read("out.edf").n_times == raw.n_times
    assert capsys.readouterr().out.startswith("Cleaned 19 of 21 channels")


def fill_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("mishap", "status", "cause"),
    [
        (fill_disk, 1, "No space left"),
        (lambda: signal.raise_signal(signal.SIGTERM), 143, "Stopped"),
        (lambda: signal.default_int_handler(signal.SIGINT, None), 130, "Stopped"),
    ],
)
def test_an_interrupted_write_leaves_nothing(raw, capsys, monkeypatch, mishap, status, cause):
    def write(recording, path):
        path.write_text("half")
        mishap()

    monkeypatch.setattr(fif, "write", write)
    Path("out.fif").write_text("old")
    before = listing()
    assert run("clean in_raw.fif -o out.fif --overwrite") == status
    assert cause in capsys.readouterr().err
    assert listing() == before
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_names_cannot_steer_the_terminal(raw, capsys):
    raw.rename_channels({"VEOG": "\x1b[2J"}).save("odd_raw.fif", verbose=False)
    assert run("clean odd_raw.fif -o out.fif") == 0
    assert r"\x1b[2J" in capsys.readouterr().out


def shares(printed):
    return {
        name: int(share) for name, share in re.findall(r"(\w+) +(\d+)% (?:removed|kept)", printed)
    }


def test_demo_removes_the_artifacts_and_keeps_the_seizure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run("demo --report demo.html") == 0
    printed = capsys.readouterr().out
    found = shares(printed)
    assert found.pop("seizure") >= 97 and "recording is simulated" in printed
    assert list(found) == ["blinks", "muscle", "heartbeat", "hum"] and min(found.values()) >= 60
    (before, after), during = re.findall(r"(\d+)% before, (\d+)% after", printed)
    assert int(after) < int(before) / 4 and int(during[1]) < int(during[0]) / 2
    assert list(listing()) == ["demo.html"]
    page = Path("demo.html").read_text(encoding="utf-8")
    assert "simulated_raw.fif" in page and "SoftProjection" not in page


def test_demo_measures_what_was_done(capsys):
    assert run("demo --remove hum") == 0
    found = shares(capsys.readouterr().out)
    assert found["hum"] > 50 and max(found["blinks"], found["muscle"], found["heartbeat"]) < 10


def test_demo_would_show_a_lost_seizure():
    made = demo.simulated()
    halved = made.brain.get_data() - made.parts["absence"] / 2
    score = demo.score(made, mne.io.RawArray(halved, made.raw.info, verbose=False))
    assert score.kept == pytest.approx(0.5)
    assert score.seizure_error[1] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_bars_are_drawn_only_on_a_terminal(raw, terminal, monkeypatch, capsys):
    monkeypatch.setattr(messages, "BAR_DELAY", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert run("clean in_raw.fif -o out.fif") == 0
    bars = capsys.readouterr().err
    assert "clean: 100%" in bars if terminal else not bars


def test_the_log_and_errors_call_clean_by_its_name(raw, capsys):
    mne_afop.clean(raw, verbose=True)
    assert "clean: fitted on 19 channels" in capsys.readouterr().out
    raw.crop(0, 2).save("brief_raw.fif", verbose=False)
    assert run("clean brief_raw.fif -o out.fif") == 1
    assert "--save-model" in (error := capsys.readouterr().err) and "SoftProjection" not in error


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mne_afop", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "batch" in done.stdout
    assert "argparse" in done.stderr and "numpy" not in done.stderr
