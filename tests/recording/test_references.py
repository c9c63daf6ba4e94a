import mne
import pytest
from numpy.testing import assert_array_equal

from mne_afop.recording.montage import references

NAMES = ["Fp1", "F7", "F8", "EOG left", "ROC-A1"]


def info(types="eeg", bads=(), names=NAMES):
    made = mne.create_info(names, 100, types)
    made["bads"] = list(bads)
    return made


def test_eog_is_found_by_type_or_else_by_name():
    assert references.choose(info(["eog"] + ["eeg"] * 4), "eog") == [("Fp1",)]
    assert references.choose(info(), "eog") == [("EOG left",), ("ROC-A1",)]
    assert references.choose(info(bads=["ROC-A1"]), "eog") == [("EOG left",)]


def test_names_and_pairs():
    chosen = references.choose(info(), ["Fp1", ("F7", "F8"), ["Fp1", "F8"], "Fp1"])
    assert references.rows(chosen) == ["Fp1", "F7", "F8"]
    assert_array_equal(references.derivation(chosen), [[1, 0, 0], [0, 1, -1], [1, 0, -1]])
    assert references.choose(info(), "F7") == [("F7",)]


@pytest.mark.parametrize(
    ("given", "picks", "message"),
    [
        (info(names=NAMES[:3]), "eog", "no EOG channel.*picks_artifact.*frontal.*bipolar"),
        (info(bads=NAMES[3:]), "eog", "Every EOG channel is marked bad"),
        (info(bads=["F8"]), [("F7", "F8")], "F8 is marked bad"),
        (info(), [("F7", "F10")], "no channel F10"),
        (info(names=list(map(str, range(17)))), "eeg", "limit of 16"),
        *[(info(), bad, "must be") for bad in ([], None, [3], [("F7", "F7")], [NAMES[:3]])],
    ],
)
def test_refusals(given, picks, message):
    with pytest.raises(ValueError, match=message):
        references.choose(given, picks)
