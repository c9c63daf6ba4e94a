import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_afop
from tests.formats.makers import listing, noted, xdf

pytest.importorskip("pyxdf")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
VALUES = np.random.default_rng(0).normal(0, 20, (2000, 3)).astype("f4")
# The amplifier's clock is 0.2% slow, samples arrive up to 20 ms late, and 5 s are lost midway.
TRUE = 1000 + np.arange(2000) / 99.8 + 5 * (np.arange(2000) >= 1200)
STAMPS = TRUE + np.random.default_rng(1).uniform(-0.01, 0.01, 2000)


def eeg(name="Amp", unit="microvolts", scale=1):
    channels = [("Fp1", "EEG", unit), ("Cz", "EEG", unit), ("AccX", "ACC", "g")]
    return name, "EEG", 100, channels, STAMPS, VALUES * [scale, scale, 1]


def test_markers_land_on_their_samples_despite_jitter_drift_and_a_pause(tmp_path):
    words = "Words", "Markers", 0, [], TRUE[[100, 1900]], [["старт"], ["007"]]
    codes = "Codes", "Markers", 0, [], TRUE[[1100]], [[12.0]]
    gaze = "Gaze", "Gaze", 60, [], TRUE[:5], np.zeros((5, 2))
    with noted() as notes:
        raw = mne_afop.read_raw(xdf(tmp_path / "a.xdf", [words, gaze, eeg(), codes]))
    assert (raw.ch_names, raw.info["sfreq"]) == (["Fp1", "Cz", "AccX"], 100)
    assert raw.get_channel_types() == ["eeg", "eeg", "misc"]
    assert_allclose(raw.get_data().T, VALUES * [1e-6, 1e-6, 1])
    found = [(round(100 * at), text) for at, text in listing(raw, without=("BAD",))]
    assert found == [(100, "старт"), (1100, "12"), (1200, "EDGE boundary"), (1900, "007")]
    assert "without Gaze" in " ".join(notes)


@pytest.mark.parametrize(
    ("unit", "scale"), [("uV", 1), ("-6", 1), ("mV", 1e-3), ("0", 1e-6), ("", 1), ("", 1e-6)]
)
def test_units(tmp_path, unit, scale):
    with noted() as notes:
        raw = mne_afop.read_raw(xdf(tmp_path / "a.xdf", [eeg(unit=unit, scale=scale)]))
    assert_allclose(raw.get_data("eeg").T, 1e-6 * VALUES[:, :2], rtol=1e-6)
    assert ("no unit" in " ".join(notes)) == (not unit)


def test_of_two_amplifiers_the_user_chooses(tmp_path):
    path = xdf(tmp_path / "a.xdf", [eeg("Left"), eeg("Right", scale=2)])
    with pytest.raises(ValueError, match=r"stream=NAME.*Left \(or 1\), Right \(or 2\)"):
        mne_afop.read_raw(path)
    for stream in ("Right", 2):
        raw = mne_afop.read_raw(path, stream=stream, names="O1,O2")
        assert_allclose(raw.get_data("O1")[0], 2e-6 * VALUES[:, 0], rtol=1e-6)


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    path = xdf(tmp_path / "a.xdf", [eeg()])
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(ValueError, match="truncated"):
        mne_afop.read_raw(path)
