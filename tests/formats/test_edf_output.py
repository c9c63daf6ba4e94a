"""EDF output, read back by MNE and by edfio."""

import warnings
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_afop.formats import recording
from mne_afop.formats.edf.scale import limit
from mne_afop.formats.files import read_recording, write_recording
from mne_afop.formats.recording import Recording

START = datetime(2021, 3, 4, 22, 59, 58, tzinfo=UTC)


def make(names=("Fp1", "Cz", "O2"), sfreq=256.0, n_times=2560, kinds="eeg", start=START, **more):
    data = 2e-5 * np.random.default_rng(0).standard_normal((len(names), n_times))
    info = mne.create_info(list(names), sfreq, kinds)
    return mne.io.RawArray(data, info, verbose=False, **more).set_meas_date(start)


@pytest.fixture
def round_trip(tmp_path):
    def run(raw, source=None):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            write_recording(source or Recording(raw), tmp_path / "out.edf", True)
        back = mne.io.read_raw_edf(tmp_path / "out.edf", preload=True, verbose="error")
        return back, " ".join(str(warning.message) for warning in caught)

    return run


def assert_within_a_step(back, raw):
    wanted = raw.get_data()
    error = np.abs(back.get_data(stop=raw.n_times) - wanted).max(axis=1)
    assert (error <= np.ptp(wanted, axis=1) / 65535).all()


def test_keeps_names_annotations_start_and_amplitude(round_trip, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "BLOCK_VALUES", 2000)
    raw = make()
    raw[1] = raw.get_data(1) + 0.05
    raw.info["subject_info"] = dict(his_id="P 7", sex=2, birthday=date(1970, 5, 6))
    marks = mne.Annotations(
        [0, 1.00390625, 9.5],
        [0, 0.5, 0.5],
        ["Augen zu – ü", "artifact/ocular", "BAD_x"],
        ch_names=[(), ("Fp1", "O2"), ()],
    )
    back, notes = round_trip(raw.set_annotations(marks))
    assert not notes
    assert (back.ch_names, back.n_times, back.info["meas_date"]) == (raw.ch_names, 2560, START)
    assert_within_a_step(back, raw)
    np.testing.assert_allclose(back.annotations.onset, marks.onset, atol=1e-6)
    np.testing.assert_allclose(back.annotations.duration, marks.duration, atol=1e-6)
    assert list(back.annotations.description) == list(marks.description)
    assert list(back.annotations.ch_names) == list(marks.ch_names)
    other = edfio.read_edf(tmp_path / "out.edf")
    assert other.is_continuous
    assert (other.patient.code, other.patient.birthdate) == ("P_7", date(1970, 5, 6))
    np.testing.assert_allclose(other.signals[0].data * 1e-6, back.get_data(0)[0], atol=1e-12)


def test_crowded_annotations_are_all_kept_and_spread_out(round_trip, tmp_path):
    raw = make(n_times=25600)
    raw.set_annotations(mne.Annotations(np.arange(500) / 1000, 0.1, "artifact/muscle"))
    assert len(round_trip(raw)[0].annotations) == 500
    assert (tmp_path / "out.edf").stat().st_size < 1.3 * 2 * 3 * 25600


def test_a_cropped_recording_starts_at_its_first_sample(round_trip, tmp_path):
    raw = make(first_samp=640)
    raw.annotations.append(raw.first_time + 3, 1, "mark")
    back, notes = round_trip(raw)
    assert back.annotations.onset == pytest.approx([3])
    other = edfio.read_edf(tmp_path / "out.edf")
    assert other.startdatetime.replace(tzinfo=UTC) == START + timedelta(seconds=2.5)
    assert "fraction of a second" in notes


@pytest.mark.parametrize(
    ("sfreq", "n_times"), [(100, 1050), (256, 2624), (250, 12), (256.41, 3000), (256, 2561)]
)
def test_any_rate_and_length(round_trip, sfreq, n_times):
    raw = make(sfreq=sfreq, n_times=n_times)
    back, notes = round_trip(raw)
    assert back.info["sfreq"] == pytest.approx(sfreq, rel=1e-8)
    assert_within_a_step(back, raw)
    if n_times in (1050, 2624):
        assert back.n_times == n_times
    else:
        assert "repeated" in notes
        assert list(back.annotations.description) == ["BAD_ACQ_SKIP"]
        assert back.annotations.onset * sfreq == pytest.approx([n_times], abs=0.01)


@pytest.mark.parametrize("factor", [1e-9, 1e-3, 1e6, 1e12])
def test_any_scale(round_trip, factor):
    raw = make().apply_function(lambda row: row * factor)
    assert_within_a_step(round_trip(raw)[0], raw)


def test_says_what_it_cannot_hold(round_trip):
    names = ["a very long channel name 1", "a very long channel name 2", "Fü", "EDF Annotations"]
    raw = make(names, kinds=["eeg", "eeg", "eeg", "eog"], start=None)
    raw[0, 5:7] = [np.nan, np.inf]
    raw[1, 9] = 1.0
    raw.info["bads"] = ["Fü"]
    raw.set_annotations(mne.Annotations([1], [1], ["two\nlines@@Fu"], ch_names=[names[1:2]]))
    back, notes = round_trip(raw)
    assert back.ch_names == ["a very long chan", "a very long ch~2", "Fu", "EDF Annotation~2"]
    assert back.annotations[0]["description"] == "two lines@ @Fu"
    assert back.annotations[0]["ch_names"] == ("a very long ch~2",)
    np.testing.assert_allclose(back.get_data(0)[0, 5:7], 0, atol=1e-8)
    np.testing.assert_allclose(back.get_data(0)[0, 7:], raw.get_data(0)[0, 7:], atol=1e-8)
    for words in ("16 ASCII", "NaN", "steps of", "bad-channel", "types", "1985", "control"):
        assert words in notes


@pytest.mark.parametrize("year", [1920, 1969, 1970, 1984, 1985, 2084, 2088])
def test_a_strict_reader_takes_any_year_and_ours_gets_it_back(round_trip, tmp_path, year):
    start = datetime(year, 2, 28, 1, 2, 3, tzinfo=UTC)
    back, notes = round_trip(make(start=start))
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as strict:
        years = strict.getStartdatetime().year, back.info["meas_date"].year
    assert years == ((year, year) if year >= 1970 else (1985, 1985))
    assert (str(year) in notes) == (not 1985 <= year <= 2084)
    assert read_recording(tmp_path / "out.edf").start == start


def test_trigger_codes_and_flat_channels_are_exact(round_trip):
    raw = make(["Cz", "Pz", "Trigger", "Status"], kinds=["eeg", "eeg", "stim", "stim"])
    codes = np.arange(2560) % 251
    raw[:] = [0 * codes, 0 * codes - 2.5e-5, codes, codes + 65536 * (codes > 99)]
    back, notes = round_trip(raw)
    np.testing.assert_allclose(back.get_data()[:2], raw.get_data()[:2], atol=1e-15)
    np.testing.assert_array_equal(back.get_data()[2:], [codes, codes])
    assert "lower 16 bits of the codes in Status" in notes


def test_samples_from_an_edf_file_that_were_not_cleaned_stay_exact(round_trip, tmp_path):
    values = np.random.default_rng(0).uniform(80, 99, 1000)
    signals = [
        edfio.EdfSignal(values, 100, label=name, physical_dimension=unit, physical_range=(-7, 313))
        for name, unit in (("Cz", "uV"), ("Pz", "uV"), ("SpO2", "%"))
    ]
    edfio.Edf(signals).write(tmp_path / "in.edf")
    source = read_recording(tmp_path / "in.edf")
    raw = source.raw
    before = mne.io.read_raw(tmp_path / "in.edf")
    raw[0, :10] = 0.0
    raw[1, :10] = -1e-3  # past the old range, and must not clip
    back, _ = round_trip(raw, source)
    np.testing.assert_array_equal(back.get_data([0, 2], 10), before.get_data([0, 2], 10))
    np.testing.assert_allclose(back.get_data(1), raw.get_data(1), atol=2e-8)
    assert edfio.read_edf(tmp_path / "out.edf").signals[2].physical_dimension == "%"


@given(st.floats(-1e30, 1e30))
def test_limits_fit_the_field_and_enclose_the_value(value):
    low, high = limit(value, ROUND_FLOOR), limit(value, ROUND_CEILING)
    assert max(len(low), len(high)) <= 8
    slack = 1e-11 * abs(value)
    assert float(low) - slack <= value <= float(high) + slack
