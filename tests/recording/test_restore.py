from datetime import timedelta

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_afop import restore

SFREQ = 250.0
# Samples and kinds of the corrections. The last two overlap.
SPANS = [
    (101, 333, "ocular"),
    (700, 901, "electrode"),
    (1203, 1777, "muscle"),
    (1400, 1511, "ocular"),
]


def recordings(first_samp=0, dated=False, spans=SPANS):
    """Return noise, and a copy in which every sample of every annotated span differs."""
    data = np.random.default_rng(0).normal(0, 1e-5, (3, 2500))
    info = mne.create_info(["Fp1", "Cz", "O1"], SFREQ, "eeg")
    info.set_meas_date(1.6e9 if dated else None)
    raw = mne.io.RawArray(data, info, first_samp, verbose="error")
    raw.annotations.append(raw.first_time + 0.1, 0, "stimulus", extras=[{"trial": 3}])
    cleaned = raw.copy()
    for start, stop, kind in spans:
        cleaned[:, start:stop] = cleaned.get_data(start=start, stop=stop) + 1e-4
        cleaned.annotations.append(
            raw.first_time + start / SFREQ, (stop - start) / SFREQ, f"artifact/{kind}", [("Fp1",)]
        )
    return raw, cleaned


def deleted(cleaned, *indices):
    edited = cleaned.annotations.copy()
    edited.delete([index + 1 for index in indices])
    return edited


def expect(restored, raw, cleaned, *spans):
    expected = cleaned.get_data()
    for start, stop in spans:
        expected[:, start:stop] = raw.get_data(cleaned.ch_names, start, stop)
    assert_array_equal(restored.get_data(), expected)


def reread(inst, path):
    inst.save(path, verbose="error")
    return mne.io.read_raw(path, verbose="error")


@pytest.mark.parametrize("stored", ["memory", "lazy", "reloaded"])
@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("first_samp", [0, 12_345])
def test_deleted_and_shortened_spans_come_back_exactly(tmp_path, first_samp, dated, stored):
    raw, cleaned = recordings(first_samp, dated)
    if stored != "memory":
        cleaned = reread(cleaned, tmp_path / "cleaned_raw.fif")
    if stored == "lazy":
        raw = reread(raw, tmp_path / "original_raw.fif")
    if stored == "reloaded":
        cleaned.load_data()
    before = cleaned.get_data()
    edited = deleted(cleaned, 0)
    edited.onset[1] += 20 / SFREQ
    edited.duration[1] -= 50 / SFREQ
    restored = restore(raw, cleaned, edited)
    expect(restored, raw, cleaned, (101, 333), (700, 720), (871, 901))
    assert_array_equal(restored.get_data([2], 300, 710), restored.get_data()[[2], 300:710])
    assert (restored.preload, restored.first_samp) == (cleaned.preload, first_samp)
    assert restored.annotations == edited
    assert restored.annotations.extras[0] == {"trial": 3}
    assert_array_equal(cleaned.get_data(), before)
    assert len(cleaned.annotations) == 5


@pytest.mark.parametrize("edited_in_memory", [False, True])
def test_late_onsets_that_a_file_rounds_by_whole_samples(tmp_path, edited_in_memory):
    raw, fresh = recordings(first_samp=50_000_001, dated=True)  # 55 hours in: steps of 4 samples
    cleaned = reread(fresh, tmp_path / "cleaned_raw.fif")
    restored = restore(raw, cleaned, deleted(fresh if edited_in_memory else cleaned, 0))
    assert_array_equal(restored.get_data(start=101, stop=333), raw.get_data(start=101, stop=333))
    assert_array_equal(restored.get_data(start=340), cleaned.get_data(start=340))


def test_where_annotations_overlap_the_deletion_wins():
    raw, cleaned = recordings()
    restored = restore(raw, cleaned, deleted(cleaned, 3))
    expect(restored, raw, cleaned, (1400, 1511))
    muscle = restored.annotations[restored.annotations.description == "artifact/muscle"]
    assert muscle.onset * SFREQ == pytest.approx([1203, 1511])
    assert muscle.duration * SFREQ == pytest.approx([197, 266])
    assert list(muscle.ch_names) == [("Fp1",)] * 2

    restored = restore(raw, cleaned, deleted(cleaned, 2))
    expect(restored, raw, cleaned, (1203, 1777))
    assert len(restored.annotations) == 3


def test_overlapping_annotations_of_one_kind():
    raw, cleaned = recordings(spans=[(100, 500, "ocular"), (400, 800, "ocular")])
    expect(restore(raw, cleaned, deleted(cleaned, 0)), raw, cleaned, (100, 500))


def test_renaming_adding_and_lengthening():
    raw, cleaned = recordings()
    edited = cleaned.annotations.copy().rename({"artifact/electrode": "spike"})
    edited.rename({"artifact/muscle": "artifact/electrode"})
    edited.duration[1] += 0.5
    edited.append(9.0, 0.5, "artifact/muscle")
    restored = restore(raw, cleaned, edited)
    expect(restored, raw, cleaned, (700, 901))
    assert restored.annotations == edited


@pytest.mark.filterwarnings("ignore:Extra field")
@pytest.mark.parametrize("suffix", ["-annot.fif", ".txt", ".csv"])
@pytest.mark.parametrize("dated", [False, True])
def test_edits_can_come_from_a_file(tmp_path, suffix, dated):
    raw, cleaned = recordings(1000, dated)
    deleted(cleaned, 1).save(tmp_path / f"edited{suffix}")
    edited = mne.read_annotations(tmp_path / f"edited{suffix}")
    expect(restore(raw, cleaned, edited), raw, cleaned, (700, 901))


def test_annotations_with_another_origin():
    raw, cleaned = recordings(1000, dated=True)
    kept = deleted(cleaned, 1)
    for shift, origin in ((-4, None), (60, kept.orig_time - timedelta(seconds=60))):
        edited = mne.Annotations(kept.onset + shift, kept.duration, kept.description, origin)
        expect(restore(raw, cleaned, edited), raw, cleaned, (700, 901))


def test_deleting_everything_gives_the_original_in_the_cleaned_channel_order():
    raw, cleaned = recordings()
    cleaned.pick(["O1", "Fp1"])
    restored = restore(raw, cleaned, mne.Annotations([], [], []))
    assert_array_equal(restored.get_data(), raw.get_data(["O1", "Fp1"]))


def test_a_lazy_result_outlives_changes_to_its_inputs(tmp_path):
    raw, cleaned = recordings()
    lazy = reread(cleaned, tmp_path / "cleaned_raw.fif")
    restored = restore(raw, lazy, deleted(lazy, 0))
    expected = restored.get_data()
    raw.crop(5).pick(["Cz"])
    lazy.crop(5)
    assert_array_equal(restored.get_data(), expected)


def test_mistakes_are_named():
    raw, cleaned = recordings()
    edited = deleted(cleaned, 0)
    late = mne.Annotations([500], [1], ["artifact/ocular"])
    for arguments, error, message in [
        ((raw, cleaned, cleaned.annotations), ValueError, "Edit a copy"),
        ((raw, cleaned, [1]), TypeError, "mne.Annotations"),
        ((raw.get_data(), cleaned, edited), TypeError, "Raw object"),
        ((raw.copy().crop(1), cleaned, edited), ValueError, "Crop both"),
        ((raw, recordings(first_samp=7)[1], edited), ValueError, "Crop both"),
        ((raw.copy().resample(100), cleaned, edited), ValueError, "100 Hz"),
        ((raw.copy().pick(["Cz"]), cleaned, edited), ValueError, "lacks channels"),
        ((raw, cleaned, late), ValueError, "outside the recording"),
    ]:
        with pytest.raises(error, match=message):
            restore(*arguments)
