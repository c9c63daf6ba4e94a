"""``benchmarks/kept.py``, with cleaners whose losses are known."""

import sys

import mne
import numpy as np
import pytest
from PIL import Image

from benchmarks import kept
from mne_afop.simulation import simulate

CLEANERS = """
import mne

def quarter(raw):
    assert list(raw.annotations.description) == ["eyes open"], "it must not see the marks"
    return raw.apply_function(lambda data: 0.75 * data, "eeg")

def rereference(raw):
    return raw.set_eeg_reference()

def low_pass(raw):
    return raw.filter(None, 18, h_trans_bandwidth=2)

def erase_the_start(raw):
    raw[:, :64] = 0
    return raw

def reject(raw):
    raw.annotations.append(raw.first_time, raw.duration, "BAD_all")
    return raw

def shorten(raw):
    return raw.crop(1)
"""


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """A cropped FIF with a seizure, an EDF with spikes marked at a point, and an unmarked file."""
    folder = tmp_path_factory.mktemp("ward")
    for name, kind, text in (("a_raw.fif", "absence", "Seizure 1"), ("b.edf", "spike", "spike")):
        made = simulate(40, 128, artifacts=(), brain_events=(kind,), seed=1)
        made.raw.annotations.append(
            made.events.onset, made.events.duration * (kind != "spike"), text
        )
        made.raw.annotations.append(1.5, 0, "eyes open")
        if name.endswith(".edf"):
            made.raw.export(folder / name, verbose="error")
        else:
            made.raw.crop(1).save(folder / name, verbose="error")
    simulate(10, 128).raw.save(folder / "unmarked_raw.fif", verbose="error")
    return folder


@pytest.fixture
def run(ward, tmp_path, monkeypatch, capsys):
    (tmp_path / "own_cleaners.py").write_text(CLEANERS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*words, status=0):
        assert kept.main([str(ward), "--marks", "seizure*", "spike", *words]) == status
        return {line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines()}

    return run


@pytest.mark.parametrize(
    ("cleaner", "figures"),
    [
        ("quarter", ["0.750", "0.750", "0%"]),
        ("rereference", ["1.000", "1.000", "0%"]),
        ("reject", ["1.000", "1.000", "100%"]),
    ],
)
def test_a_known_loss_is_measured(run, cleaner, figures):
    rows = run("--cleaner", f"own_cleaners:{cleaner}")
    for name in ("a_raw.fif", "b.edf", "mean", "worst"):
        assert rows[name][:3] == figures
    assert rows["b.edf"][3:] == ["1.5", "longitudinal", "bipolar"]  # three spikes
    assert " ".join(rows["2"]) == "recording(s) measured, 1 without such marks, 0 failed."


def test_a_low_pass_costs_sharpness_and_the_worst_is_drawn(run):
    rows = run("--cleaner", "own_cleaners:low_pass", "--plot", "worst.png", "--worst", "1")
    each = np.array([rows[name][:2] for name in ("a_raw.fif", "b.edf")], float)
    assert (each[:, 0] > 0.95).all() and (each[:, 1] < 0.8).all()
    assert np.array(rows["mean"][:2], float) == pytest.approx(each.mean(axis=0), abs=1e-3)
    assert np.array(rows["worst"][:2], float) == pytest.approx(each.min(axis=0))
    assert Image.open("worst.png").size == (1300, 550)


def test_a_change_outside_the_marks_is_free(run):
    assert run("--cleaner", "own_cleaners:erase_the_start")["a_raw.fif"][0] == "1.000"


def test_clean_is_the_default_and_keeps_the_patterns(run):
    assert float(run()["worst"][0]) > 0.98


def test_a_failure_is_told_and_not_averaged(run):
    rows = run("--cleaner", "own_cleaners:shorten", status=1)
    assert "the length" in " ".join(rows["b.edf"]) and "mean" not in rows


def test_a_bipolar_file_is_measured_as_recorded():
    raw = simulate(10, 128, eog=False).raw
    raw = mne.set_bipolar_reference(raw, ["Fp1", "F7"], ["F7", "T7"], verbose="error")
    raw.pick(["Fp1-F7", "F7-T7"])
    score = kept.measure(raw, raw.copy().apply_function(np.negative), np.array([[100, 900]]))
    assert (score.montage, score.kept) == ("as recorded", pytest.approx(-1))
