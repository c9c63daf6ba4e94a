"""``restore``, ``review``, and the options of ``clean`` that serve them."""

from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_afop
from mne_afop.batch.pairing import overlaid
from mne_afop.batch.settings import Settings
from mne_afop.cli import main
from mne_afop.cli.arguments import parse
from mne_afop.cli.commands import _settings
from mne_afop.formats.files import write_recording
from mne_afop.formats.recording import Recording
from mne_afop.recording.marks.pair import Pair
from mne_afop.simulation import simulate
from mne_afop.viz import browser, overlay
from tests.toys import NAMES, Oracle, decisions, overlapping

pytestmark = pytest.mark.filterwarnings("ignore:EDF")


def run(words):
    try:
        return main(words.split())
    except SystemExit as stop:
        return stop.code


def read(name):
    return mne_afop.read_raw(name, preload=True, verbose="error")


def decide(source, rejects, model=None):
    raw = read(source)
    Path("d.tsv").write_text(decisions(raw, (model or Oracle()).fit_apply(raw), rejects))


@pytest.fixture
def truth(tmp_path, monkeypatch):
    """in_raw.fif, which fills no whole EDF record, and a cleaner whose every share is known."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Settings, "model", lambda *_: Oracle())
    raw, truth = overlapping(first_samp=150)
    raw.set_meas_date(1.6e9).crop(0, 29.98)
    raw.info["subject_info"] = {"last_name": "Doe"}
    raw.annotations.append([3, 10.5], [0, 1], ["spike", "BAD_mine"])
    raw.save("in_raw.fif", fmt="double")
    return {name: values[:, :2999] for name, values in truth.items()}


@pytest.mark.parametrize("stored", ["c.fif", "c.edf", "c.edf --short-marks", "c.vhdr", "c.set"])
def test_restore_undoes_one_pop_from_any_format(truth, capsys, stored):
    assert run(f"clean in_raw.fif -o {stored}") == 0
    decide("in_raw.fif", lambda item: item.channels == ("C3",))
    assert run(f"restore in_raw.fif {stored.split()[0]} --decisions d.tsv -o out_raw.fif") == 0
    printed = capsys.readouterr().out
    assert "Undid 1 of 6 repair(s)" in printed and "told apart" not in printed
    out, cleaned = read("out_raw.fif"), Oracle().fit_apply(read("in_raw.fif"))
    assert_allclose(out.get_data(NAMES), cleaned.get_data(NAMES) + truth["pop C3"], atol=1e-8)
    assert out.annotations.count() == cleaned.annotations.count() | {"artifact/electrode": 1}


def test_rejecting_all_gives_the_integers_of_the_original(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw = simulate(20, 128, artifacts={"blink": 15, "muscle": 6}).raw
    write_recording(Recording(raw), Path("in.edf"))
    assert run("clean in.edf -o c.edf") == 0
    decide("in.edf", lambda item: True, mne_afop.SoftProjection())
    assert run("restore in.edf c.edf --decisions d.tsv -o out.edf") == 0
    assert np.abs(read("c.edf").get_data() - read("in.edf").get_data()).max() > 5e-5
    assert_array_equal(read("out.edf").get_data(), read("in.edf").get_data())
    assert not len(read("out.edf").annotations)


def test_long_channel_names_survive_the_way_through_edf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw = simulate(20, 128, artifacts={"blink": 15}).raw
    raw.rename_channels({"Fp1": "EEG Fp1-Ref (left forehead)"}).save("in_raw.fif")
    assert run("clean in_raw.fif -o c.edf") == 0
    decide("in_raw.fif", lambda item: False, mne_afop.SoftProjection())
    assert run("restore in_raw.fif c.edf --decisions d.tsv -o out_raw.fif") == 0
    out = read("out_raw.fif")
    assert out.ch_names == raw.ch_names and raw.ch_names[0] in out.annotations.ch_names[0]
    assert_allclose(out.get_data("eeg"), read("c.edf").get_data()[:19], atol=1e-10)


@pytest.mark.parametrize("ending", ["fif", "edf"])
@pytest.mark.parametrize("option", ["", "--anonymize"])
def test_a_name_comes_back_only_if_the_cleaned_file_has_it(truth, ending, option):
    assert run(f"clean in_raw.fif -o c.{ending} {option}") == 0
    decide("in_raw.fif", lambda item: False)
    assert run(f"restore in_raw.fif c.{ending} --decisions d.tsv -o out.edf") == 0
    assert (b"Doe" in Path("out.edf").read_bytes()) == (not option)


def test_other_options_than_those_of_clean_get_a_note(truth, capsys, monkeypatch):
    assert run("clean in_raw.fif -o c.fif") == 0
    decide("in_raw.fif", lambda item: item.channels == ("C3",))
    monkeypatch.setattr(Settings, "model", lambda *_: Oracle(picks=NAMES[:4]))
    assert run("restore in_raw.fif c.fif --decisions d.tsv -o out.fif") == 0
    assert "Repeat the options that clean was given" in capsys.readouterr().out
    span = {"start": 950, "stop": 1050}
    assert_array_equal(read("out.fif").get_data(**span), read("in_raw.fif").get_data(**span))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("restore in_raw.fif c.fif -o out.fif", "--decisions"),
        ("restore in_raw.fif c.fif --decisions none.tsv -o out.fif", "no file of decisions"),
        ("restore in_raw.fif c.fif --decisions d.tsv -o c.fif --overwrite", "never overwritten"),
        ("restore c.fif in_raw.fif --decisions d.tsv -o out.fif", "more repairs"),
        ("restore short_raw.fif c.fif --decisions d.tsv -o out.fif", "of 20 s"),
        ("restore noise_raw.fif c.fif --decisions d.tsv -o out.fif", "different signals"),
        ("restore twin_raw.fif c.fif --decisions d.tsv -o out.fif", "another recording"),
        ("restore in_raw.fif in_raw.fif --decisions d.tsv -o out.fif", "no such repair"),
        ("review in_raw.fif c.fif", "No window"),
        ("clean in_raw.fif -o out.fif --model d.tsv", "not an mne-afop model"),
        ("clean in_raw.fif -o out.fif --model m.h5 --method afop", "its own method"),
        ("clean in_raw.fif -o out.fif --save-model out.fif", "one name"),
        ("clean in_raw.fif -o out.fif --report-span 0 5", "needs --report"),
        ("clean in_raw.fif --report out.html --report-span 1:00 2:00", "lasts 29.99 s"),
        ("clean in_raw.fif --report out.html --report-span 1h 2h", "h:mm:ss"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(truth, capsys, words, cause):
    assert run("clean in_raw.fif -o c.fif") == 0
    decide("in_raw.fif", lambda item: True)
    raw, noise = read("in_raw.fif"), np.random.default_rng(5).standard_normal
    raw.copy().crop(0, 19.99).save("short_raw.fif")
    raw.copy().apply_function(lambda x: 1.001 * x).save("twin_raw.fif")
    raw.apply_function(lambda x: 1e-5 * noise(len(x))).save("noise_raw.fif")
    before = set(Path().iterdir())
    with mne.viz.use_browser_backend("matplotlib"):
        assert run(words) in (1, 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert set(Path().iterdir()) == before


def test_review_saves_what_is_deleted_in_the_browser(truth, monkeypatch):
    def edit(figure, show, block):
        assert show and block
        marks = figure.mne.inst.annotations
        marks.delete(np.flatnonzero(marks.description == "artifact/ocular"))
        marks.append(20, 0, "sharp wave")

    monkeypatch.setattr(overlay, "has_window", lambda: True)
    monkeypatch.setattr(browser, "present", edit)
    assert run("clean in_raw.fif -o c_raw.fif") == 0
    with mne.viz.use_browser_backend("matplotlib"):
        assert run("review in_raw.fif c_raw.fif") == 0
    out = read("c_reviewed_raw.fif")
    assert_allclose(
        out.get_data(NAMES) - read("c_raw.fif").get_data(NAMES), truth["blink"], atol=1e-10
    )
    assert {"sharp wave", "spike"} < set(out.annotations.description)


def test_a_saved_model_cleans_another_recording(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for seed in (1, 2):
        simulate(20, 128, artifacts={"blink": 15}, seed=seed).raw.save(f"{seed}_raw.fif")
    assert run("clean 1_raw.fif --method rls --save-model m.h5") == 0
    options = "--model m.h5 --report r.html --report-span 0:10 20"
    assert run(f"clean 2_raw.fif -o out.fif {options}") == 0
    assert capsys.readouterr().out.count("with the method 'rls'") == 2
    expected = mne_afop.RLSRegression().fit(read("1_raw.fif")).apply(read("2_raw.fif"))
    assert_allclose(read("out.fif").get_data(), expected.get_data(), atol=1e-10)
    page = Path("r.html").read_text(encoding="utf-8")
    assert "-o out_reviewed.fif --model m.h5" in page and "from 0:10 to 0:20" in page


def test_every_warning_of_a_run_is_on_the_page(truth, capsys):
    assert run("clean in_raw.fif -o c.edf --report r.html") == 0
    notes = [x[6:] for x in capsys.readouterr().out.splitlines() if x.startswith("Note: ")]
    page = Path("r.html").read_text(encoding="utf-8")
    assert len(notes) > 1 and all(f"<li>{note}</li>" in page for note in notes)


def test_settings_can_be_spelled_as_options_again():
    options = (("names", "A,B"), ("rate", 256))
    settings = Settings("rls", ("F7-F8",), ("EEG Cz",), ("O1", "O2"), options, True, True)
    assert _settings(parse(["demo", *settings.as_options()])) == settings
    assert Settings().as_options() == []


def test_two_rebuilt_channels_and_a_readers_remark_come_through_edf(tmp_path):
    raw = overlapping()[0].pick(NAMES)
    cleaned = raw.copy()
    cleaned[4:, :1000] = 0
    cleaned.annotations.append([0, 0], 10, "artifact/interpolated", [["O1"], ["O2"]])
    cleaned.annotations.append(12, 0, "Patient: coughs")
    write_recording(Recording(cleaned), tmp_path / "c.edf")
    pair = Pair(raw, overlaid(raw, read(tmp_path / "c.edf"), None))
    assert [repair.channels for repair in pair.repairs] == [("O1",), ("O2",)]
    assert pair.cleaned.annotations.description[-1] == "Patient: coughs"
