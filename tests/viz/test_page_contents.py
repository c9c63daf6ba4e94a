"""What goes into the review page, as far as that can be checked without a browser."""

import mne
import numpy as np
import pytest

import mne_afop
from mne_afop.recording.marks.pair import Pair
from mne_afop.viz.page import selection
from mne_afop.viz.page.contents import Contents
from mne_afop.viz.page.montages import montages
from mne_afop.viz.page.packing import Layers
from tests.toys import recording


def labels(names, montage="Longitudinal bipolar"):
    return [trace["label"] for trace in montages(names, len(names), ())["montages"][montage]]


def test_montages_use_the_files_own_words_and_hide_no_routine_electrode():
    names = [f"EEG {site}-Ref" for site in ["Fp1", "F7", "T3", "T5", "O1", "Fz", "Pz", "A1", "SP1"]]
    assert labels(names) == [
        *("Fp1 – F7", "F7 – T3", "T3 – T5", "T5 – O1", "Fp1 – O1", "Fz – Pz"),
        *("A1 – T3", "SP1 – F7"),
    ]
    assert montages(names, 9, {names[1]})["averaged"] == [0, 2, 3, 4, 5, 6, 8]
    assert list(montages(["Fp1-F7", "F7-T3", "T3-T5"], 3, ())["montages"]) == ["As recorded"]
    numbered = [f"{bank}{number}" for bank in "ABC" for number in range(1, 33)]
    assert list(montages(numbered, 96, ())["montages"]) == ["As recorded", "Average"]


def test_the_order_of_a_second_look():
    raw = recording(12_000)
    raw[:, 5000:6000] = 5 * raw.get_data(start=5000, stop=6000)
    raw.annotations.append(71, 0, "Seizure onset")
    cleaned, bump, times = raw.copy(), np.hanning(200), np.arange(200) / 100
    removed = {
        70: 1e-5 * bump,
        50: 2e-4 * bump,
        30: 5e-5 * np.sin(2 * np.pi * 3 * times),
        20: 2e-4 * bump,
        80: 1e-4 * bump,
        90: 3e-4 * bump * np.sin(2 * np.pi * 45 * times),
    }
    for onset, wave in removed.items():
        cleaned[0, 100 * onset : 100 * onset + 200] = raw.get_data(0, 100 * onset)[:, :200] - wave
        cleaned.annotations.append(onset, 2, "artifact/ocular")
    described = Contents(Pair(raw, cleaned), None).description()
    ranked = sorted(described["findings"], key=lambda row: -row[5])
    signs = {row[0]: described["lists"][row[6]] for row in ranked}
    assert [row[0] for row in ranked] == [70, 30, 50, 20, 80, 90]
    assert (signs[70], signs[30]) == (("at “Seizure onset”",), ("rhythmic",))
    assert (signs[50], signs[20]) == (("amid large EEG",), ())
    assert ranked[3][4] == 200


def test_pages_are_made_coarser_before_any_is_left_out():
    noise = 30 * np.random.default_rng(0).standard_normal((5, 4, 1000))

    def layers(page):
        return Layers(noise[page], [], 0, np.ones(4), 1)

    fine, coarse = (len(layers(0).packed(step)) for step in (0.125, 2.0))
    assert coarse < 0.7 * fine
    assert list(selection.fill([4, 1, 0, 2, 3], layers, 4, int(5.2 * coarse))) == [0, 1, 2, 3, 4]
    assert list(selection.fill([4, 1, 0, 2, 3], layers, 4, int(2.2 * coarse))) == [1, 4]


def test_data_in_another_unit_is_told(tmp_path):
    raw = recording().apply_function(lambda values: 1e6 * values)
    mne_afop.save_review_page(tmp_path / "page.html", raw, raw)
    assert "Check the unit" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
def test_a_flat_moment_and_mistakes(tmp_path):
    raw = mne.io.RawArray(np.zeros((1, 30)), mne.create_info(["Cz"], 100.0, "eeg"))
    (path := tmp_path / "page.html").write_text("mine")
    for name, options, error, cause in [
        ("page.html", {}, FileExistsError, "exists"),
        ("page.txt", {}, ValueError, r"\.html"),
        ("new.html", {"span": (5, 9)}, ValueError, "lasts 0.3 s"),
        ("new.html", {"span": (0, np.nan)}, ValueError, "holds none"),
        ("new.html", {"span": 5}, ValueError, "a start and a stop"),
        ("new.html", {"model": "model.h5"}, TypeError, "fitted model"),
    ]:
        with pytest.raises(error, match=cause):
            mne_afop.save_review_page(tmp_path / name, raw, raw, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    mne_afop.save_review_page(path, raw, raw, overwrite=True)
    assert "No repair is annotated" in path.read_text(encoding="utf-8")
