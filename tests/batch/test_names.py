import pytest

from mne_afop.batch.names import resolve

CLINIC = ["EEG Fp1-Ref", "EEG T3-Ref", "EEG T1-Ref", "EEG F7-Ref", "EEG F8-Ref", "EOG LOC-Ref"]


@pytest.mark.parametrize(
    ("typed", "channels", "wanted"),
    [
        (["t3", "FP1", "loc"], CLINIC, ["EEG T3-Ref", "EEG Fp1-Ref", "EOG LOC-Ref"]),
        (["T7", "t3-ref", "eeg t3-ref"], CLINIC, ["EEG T3-Ref"]),
        (["t1,f7,"], CLINIC, ["EEG T1-Ref", "EEG F7-Ref"]),
        (["f7-f8"], CLINIC, ["EEG F7-Ref-EEG F8-Ref"]),
        (["t3", "cz"], ["T7..", "Cz.."], ["T7..", "Cz.."]),
        (["t3", "fz"], ["T3", "T7", "FZ", "fz"], ["T3", "fz"]),
        (["c3", "a,b"], ["C3-M2", "C4-M1", "a,b"], ["C3-M2", "a,b"]),
        (["f7-t7"], ["Fp1-F7", "F7-T3"], ["F7-T3"]),
    ],
)
def test_names_as_people_type_them(typed, channels, wanted):
    assert list(resolve(typed, channels, "--eog", "a.edf", pairs=True)) == wanted


@pytest.mark.parametrize(
    ("typed", "channels", "cause"),
    [
        ("c3", ["C3-M2", "C3-M1"], "could be C3-M2, C3-M1"),
        ("C3-M1", ["C3-M2"], "lacks"),
        ("T3", ["F7-T3", "T3-T5"], "lacks"),
        ("f7-f8", CLINIC, "lacks"),
        ("x", ["y"], "lacks"),
    ],
)
def test_no_channel_is_guessed(typed, channels, cause):
    with pytest.raises(ValueError, match=cause):
        resolve([typed], channels, "--bads", "a.edf")
