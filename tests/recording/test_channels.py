import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_afop.recording.montage.channels import choose, layout
from mne_afop.recording.montage.names import electrodes, not_scalp, standard_positions

SITES = {
    ("FP1",): [
        "Fp1", "fp1", "FP1", "Fp1.", " Fp1 ", "EEG FP1-REF", "EEG Fp1-LE", "EEG Fp1-Ref", "EEG_Fp1",
        "Fp1-A1", "Fp1:M2", "Fp1-AVG", "Fp1 EEG", "EEG Fp1-Ref-0", "POL Fp1", "Fp1A2", "Fp1(Ref)",
    ],
    ("T7",): ["T3", "T7", "T7..", "EEG T3-REF"],
    ("P8",): ["T6", "P8", "t6-le"],
    ("CZ",): ["Cz..", "CZ", "CzRef"],
    ("FP1", "F7"): ["Fp1-F7", "EEG FP1-F7", "Fp1 - F7", "FP1-F7-1"],
    ("T8", "P8"): ["T4-T6", "T8-P8-0"],
    (): ["E1", "EEG 001", "EEG 26-REF", "", "--0", "left", "X1"],
}  # fmt: skip
OTHERS = {
    "ECG": ["ECG", "EKG1", "EEG EKG1-REF", "ECG ECG1", "Pulse"],
    "EOG": ["EOG1", "VEOG", "HEO", "EEG LOC-REF", "ROC-LOC", "EEG PG1-REF", "IO1"],
    "EMG": ["EMG", "Chin1-Chin2", "EMG submental"],
    "marker": ["Photic", "PHOTIC-REF", "STI 014", "Status", "POL $A1", "Trigger"],
    "auxiliary": ["POL E", "POL DC01", "SaO2 X9", "acc1", "Resp oro-nasal", "EXG3", "IBI"],
    "ears": ["A2-A1", "EEG A1-A2"],
}
CAP = ["Fp1", "Fp2", "F7", "F8", "T3", "T4", "Cz", "O1"]


def eeg(names):
    return mne.create_info(list(names), 100.0, "eeg")


@pytest.mark.parametrize(("sites", "names"), SITES.items(), ids=str)
def test_spellings(sites, names):
    assert {name: electrodes(name) for name in names} == dict.fromkeys(names, sites)
    assert not any(map(not_scalp, names))


@pytest.mark.parametrize(("kind", "names"), OTHERS.items())
def test_other_sensors_typed_as_eeg(kind, names):
    chosen, reasons = choose(eeg(CAP + names), None)
    assert chosen == CAP
    assert all(kind in reasons[name] for name in names)


def test_no_site_is_taken_for_another_sensor():
    assert not [name for name in standard_positions() if not_scalp(name)]


def test_few_sites_among_many_unknown_sensors():
    sensors = ["Position", "Mic", "PTAF", "Light", "Battery", "Nasal", "Sum", "Phase", "E1-M2"]
    chosen, reasons = choose(eeg(["C3-M2", "C4-M1", "O1-M2", *sensors]), None)
    assert chosen == ["C3-M2", "C4-M1", "O1-M2"]
    assert set(reasons.values()) == {"not a known scalp electrode"}


@pytest.mark.parametrize("kind", ["biosemi128", "GSN-HydroCel-129"])
def test_numbered_caps_are_placed_by_their_montage_and_not_by_their_names(kind):
    montage = mne.channels.make_standard_montage(kind)
    info = eeg(montage.ch_names)
    assert choose(info, None) == (montage.ch_names, {})
    assert not layout(info, montage.ch_names).located.any()
    assert not layout(info, montage.ch_names[66:68]).located.any()  # BioSemi's C3 and C4
    centres = layout(info.set_montage(montage), montage.ch_names).centres
    assert_allclose(np.linalg.norm(centres, axis=1), 1)
    top, front = ("A1", "C17") if kind == "biosemi128" else ("Cz", "E15")
    assert centres[montage.ch_names.index(top), 2] > 0.95
    assert centres[montage.ch_names.index(front), 1] > 0.9


def test_positions_by_name():
    placed = layout(eeg(CAP), CAP)
    at = dict(zip(CAP, placed.centres))
    assert not placed.bipolar
    assert_array_equal(placed.derivation, np.eye(8))
    assert min(at["Fp1"][1], -at["T3"][0], at["T4"][0], at["Cz"][2], -at["O1"][1]) > 0.9


def test_bipolar_chain_shares_its_electrodes():
    names = ["Fp1-F7", "F7-T3", "T7-T5"]
    placed = layout(eeg(names), names)
    assert placed.bipolar
    assert_array_equal(placed.derivation, [[1, -1, 0, 0], [0, 1, -1, 0], [0, 0, 1, -1]])
    assert_allclose(placed.positions[3], standard_positions()["P7"])


def test_a_common_second_electrode_is_a_reference():
    names = ["Fp1-Cz", "Fp2-Cz", "O1-Cz"]
    assert_allclose(layout(eeg(names), names).centres, layout(eeg(CAP), CAP).centres[[0, 1, 7]])


def test_picks_override_names_but_not_bads():
    info = eeg([*CAP, "EOG1"])
    info["bads"] = ["Cz"]
    chosen, reasons = choose(info, ["EOG1", "Cz", "Fp1"])
    assert chosen == ["Fp1", "EOG1"]
    assert (reasons["Cz"], reasons["O1"]) == ("marked bad", "not in picks")


@pytest.mark.parametrize("picks", [["Oz"], 3, [0, 1], slice(2), []])
def test_wrong_picks(picks):
    with pytest.raises(ValueError, match="picks"):
        choose(eeg(CAP), picks)
