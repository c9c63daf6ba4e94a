"""EDF and BDF in, and everything that is not cleaned out again."""

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_afop
from mne_afop.formats.files import read_recording
from tests.formats.makers import Signal, convert, edf, listing, noise, noted
from tests.toys import Toy

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SPO2 = np.repeat([99, 80, 100, 97], 5)[:, None]
EXACT = {"physical": (0, 255), "limits": (0, 255)}
PAUSED = np.r_[0:10, 30:40]  # the starts of twenty records, with 20 s between the halves
TEXT = st.text(st.characters(categories=("L", "N", "P", "S", "Zs")), min_size=1, max_size=20)


@st.composite
def recordings(draw):
    """Return the arguments of a valid file, and where its marks belong among the samples."""
    count, seconds = draw(st.integers(1, 6)), draw(st.sampled_from([0.25, 0.5, 1, 2, 30]))
    rng, signals = np.random.default_rng(draw(st.integers(0, 99))), []
    labels = st.sampled_from(["Fp1", "EEG Cz-Ref", "O2", "ECG", "SpO2", "Status", "Event marker"])
    for label in draw(st.lists(labels, min_size=1, max_size=5)):
        limits = draw(st.sampled_from([(-32768, 32767), (-2048, 2047), (0, 255), (0, 1)]))
        physical = draw(st.sampled_from([(-3276.8, 3276.7), (250, -250), (34.4, 40.2), (0, 1e-05)]))
        values = rng.integers(*limits, (count, draw(st.integers(1, 70))), endpoint=True)
        unit = draw(st.sampled_from(["uV", "mV", "%", ""]))
        signals.append(Signal(label, values, unit, physical, limits))
    pauses = draw(st.lists(st.sampled_from([0, 0, 20, 3600.5]), min_size=count, max_size=count))
    starts = draw(st.sampled_from([0, 0.375])) + np.cumsum(pauses) - pauses[0]
    starts = starts + seconds * np.arange(count)
    places = st.tuples(st.integers(0, count - 1), st.integers(0, 7), TEXT)
    marks = [(i, eighth * seconds / 8, text) for i, eighth, text in draw(st.lists(places))]
    arguments = {
        "signals": signals,
        "marks": [(starts[i] + offset, 0, text) for i, offset, text in marks],
        "starts": starts,
        "seconds": seconds,
    }
    joins = [i * seconds for i in range(1, count) if pauses[i]]
    return arguments, [(i * seconds + offset, text) for i, offset, text in marks], joins


@settings(max_examples=80)
@given(recordings(), st.sampled_from([("edf", "edf"), ("edf", "bdf"), ("bdf", "bdf")]))
def test_any_valid_file_comes_through(tmp_path_factory, made, kinds):
    arguments, marks, joins = made
    folder = tmp_path_factory.mktemp("any")
    convert(edf(folder / f"in.{kinds[0]}", **arguments), out := folder / f"out.{kinds[1]}")
    with pyedflib.EdfReader(str(out)) as back:
        assert back.signals_in_file == len(arguments["signals"])
        assert back.datarecord_duration == arguments["seconds"]
        for row, signal in enumerate(arguments["signals"]):
            assert_array_equal(back.readSignal(row, digital=True), signal.digital.ravel())
            assert (back.getLabel(row), back.getPhysicalDimension(row)) == (
                signal.label,
                signal.unit,
            )
            limits = back.getPhysicalMinimum(row), back.getPhysicalMaximum(row)
            assert limits == pytest.approx(signal.physical)
        onsets, _, texts = back.readAnnotations()
    found = sorted((text, at) for at, text in zip(onsets, texts) if not text.startswith("BAD"))
    wanted = sorted([(text, at) for at, text in marks] + [("EDGE boundary", at) for at in joins])
    assert [text for text, _ in found] == [text for text, _ in wanted]
    assert_allclose([at for _, at in found], [at for _, at in wanted], atol=2e-4)


@pytest.mark.parametrize("kind", ["edf", "bdf"])
def test_we_read_what_mne_reads_of_a_plain_file(tmp_path, kind):
    signals = [noise(name, 4, 100) for name in ("Fp1", "T8", "T8")]
    signals += [noise("ECG", 4, 100, unit="mV", physical=("5,5", -5))]
    signals += [Signal("Status", np.arange(400).reshape(4, 100) % 7, "", **EXACT)]
    marks = [(1, 0.5, "a@@Fp1"), (1, 0.5, "a@@T8-1"), (2, 0, "x@@y"), (2, 0, "x@@y")]
    path = edf(tmp_path / f"a.{kind}", signals, marks, patient="P7 F 02-MAY-1951 Ann_Lee")
    ours, theirs = mne_afop.read_raw(path), mne.io.read_raw(path)
    assert (ours.preload, ours.filenames) == (False, (path,))
    assert_allclose(ours.get_data(), theirs.get_data(), rtol=0, atol=1e-15)
    assert ours.annotations == theirs.annotations
    assert ours.get_channel_types() == theirs.get_channel_types()
    for key in ("ch_names", "sfreq", "meas_date", "subject_info", "lowpass"):
        assert ours.info[key] == theirs.info[key]


@pytest.mark.parametrize("name", ["o.fif", "o.edf", "o.bdf", "o.vhdr", "o.set"])
def test_marks_and_joins_of_a_paused_file_reach_every_output(tmp_path, name):
    marks = [(5.5, 0, "closed"), (9, 22, "across"), (15, 0, "within"), (39.5, 0, "seizure")]
    notes = convert(edf(tmp_path / "a.edf", [noise("Cz", 20, 100)], marks, PAUSED), tmp_path / name)
    back = mne.io.read_raw(tmp_path / name, verbose="error").annotations
    found = {mark["description"].removeprefix("Comment/"): mark for mark in back}
    join = {"o.vhdr": "New Segment/", "o.set": "boundary"}.get(name, "EDGE boundary")
    wanted = {"closed": 5.5, "across": 9, "within": 10, "seizure": 19.5, "BAD_pause of 20 s": 10}
    assert {text: found[text]["onset"] for text in wanted} == pytest.approx(wanted)
    assert found[join]["onset"] == pytest.approx(9.995 if name == "o.set" else 10)
    assert found["across"]["duration"] == pytest.approx(2)
    assert "20 s at 10 s" in notes


def test_marks_outside_the_recording_are_not_dropped(tmp_path):
    source = edf(tmp_path / "a.edf", [noise("Cz", 2, 100)], [(-3, 0, "before"), (9, 0, "after")])
    assert not convert(source, tmp_path / "o.edf")
    assert [mark.onset for mark in edfio.read_edf(tmp_path / "o.edf").annotations] == [-3, 9]
    for name in ("o.fif", "o.vhdr", "o.set"):
        assert "moved to its edge: before, after" in convert(source, tmp_path / name)
        assert_allclose(mne.io.read_raw(tmp_path / name).annotations.onset, [0, 1.99], atol=1e-6)


def test_other_rates_are_copied_and_do_not_change_the_cleaning(blinking, tmp_path, command):
    others = [Signal("SpO2", SPO2, "%", **EXACT), noise("ECG", 20, 512), noise("Snore", 20, 300)]
    for name, signals in {"plain": blinking, "mixed": [others[1], *blinking, *others[::2]]}.items():
        source = edf(tmp_path / f"{name}.edf", signals)
        assert "several" not in command("clean", source, "-o", tmp_path / f"{name}_clean.edf")
    plain, mixed = (edfio.read_edf(tmp_path / f"{name}_clean.edf") for name in ("plain", "mixed"))
    assert np.abs(plain.signals[0].digital - blinking[0].digital.ravel()).max() > 500
    assert plain.annotations == mixed.annotations
    for signal in plain.signals:
        assert_array_equal(mixed.get_signal(signal.label).digital, signal.digital)
    for signal in others:
        assert_array_equal(mixed.get_signal(signal.label).digital, signal.digital.ravel())


def test_a_format_of_one_rate_keeps_readings_pulses_and_waves(tmp_path):
    def wave(rate, hertz=2):
        return np.rint(2e4 * np.sin(2 * np.pi * hertz * np.arange(20 * rate) / rate)).astype(int)

    signals = [
        noise("Cz", 20, 100),
        Signal("SpO2", SPO2, "%", **EXACT),
        Signal("Trigger", 9 * (np.arange(20_000) == 7003).reshape(20, -1), "", **EXACT),
        Signal("EOG", wave(64).reshape(20, -1)),
        Signal("ECG", (wave(250) + wave(250, 90) // 2).reshape(20, -1)),
    ]
    notes = convert(source := edf(tmp_path / "a.edf", signals), tmp_path / "o.fif")
    data = mne.io.read_raw(tmp_path / "o.fif").get_data()
    assert_array_equal(data[1], np.repeat(SPO2, 100))
    assert (np.flatnonzero(data[2]).tolist(), data[2].max()) == ([700], 9)
    assert_allclose(data[3:, 20:-20], [1e-7 * wave(100)[20:-20]] * 2, atol=2e-5)
    assert "SpO2 (1 Hz), Trigger (1000 Hz)" in notes and "SpO2 (%)" in notes
    lazy = mne_afop.read_raw(source)
    pieces = [lazy.get_data(start=at, stop=at + 77) for at in range(0, 2000, 77)]
    assert_allclose(np.hstack(pieces), lazy.get_data(), rtol=0, atol=1e-15)


def test_scalp_channels_at_another_rate_are_named_and_can_be_chosen(blinking, tmp_path, command):
    source = edf(tmp_path / "a.edf", [*blinking, noise("Oz", 20, 256), noise("POz", 20, 256)])
    said = command("clean", source, "-o", tmp_path / "o.edf")
    assert "Cleaned 19 of 21" in said and "Oz, POz. --reader-option rate=256" in said
    words = "clean", source, "-o", tmp_path / "p.edf"
    assert "pick at one rate" in command(*words, "--picks", "Oz", "Cz", status=1)
    assert "Choose 128 or 256" in command(*words, "--reader-option", "rate=100", status=1)
    assert "Cleaned 2 of 21 channels, 20.0 s at 256" in command(
        *words, "--reader-option", "rate=256"
    )


@pytest.mark.parametrize(
    ("extra", "starts", "words"),
    [
        ([noise("ECG", 20, 400)], None, "how the EEG is cleaned"),
        ([Signal("SpO2", SPO2)], None, "resampled SpO2"),
        ([], PAUSED, "pauses"),
        ([], np.arange(20), None),
    ],
)
def test_cleaning_what_mne_misread_warns(tmp_path, extra, starts, words):
    signals = [noise(name, 20, 100) for name in ("Fp1", "C3", "O1")]
    path = edf(tmp_path / "a.edf", signals + extra, starts=starts)
    for read, warned in ((mne.io.read_raw, bool(words)), (mne_afop.read_raw, False)):
        raw = read(path, preload=True)
        with noted() as notes:
            Toy().fit_apply(raw)
        assert [words in note for note in notes if "mne_afop.read_raw" in note] == [True] * warned


def test_24_bits_are_kept_in_bdf_and_rescaled_for_edf(tmp_path):
    wide = {"physical": (-262144, 262143), "limits": (-(2**23), 2**23 - 1)}
    status = (np.arange(400).reshape(4, 100) % 5) - 2**22  # with the amplifier's bits above
    signals = [noise("Cz", 4, 100, **wide), noise("Resp", 4, 10, **wide)]
    signals[0].digital += 2**22
    source = edf(tmp_path / "a.bdf", [*signals, Signal("Status", status, "Boolean", **wide)])
    convert(source, tmp_path / "o.bdf")
    assert_array_equal(edfio.read_bdf(tmp_path / "o.bdf").signals[2].digital, status.ravel())
    convert(source, tmp_path / "o.edf")
    before, after = edfio.read_bdf(source).signals, edfio.read_edf(tmp_path / "o.edf").signals
    for row in (0, 1):
        assert_allclose(after[row].data, before[row].data, rtol=0, atol=1e-3)
    assert_array_equal(after[2].data, np.arange(400) % 5)


def test_a_sloppy_header_is_mended_for_strict_readers(tmp_path):
    signals = [
        noise("Cz", 2, 100, unit="µV", physical=("-327,68", "327,67")),
        noise("Pz", 2, 100, unit="uv"),
        noise("Temp", 2, 100, unit="°C", physical=(1, 1)),
    ]
    notes = convert(source := edf(tmp_path / "a.edf", signals), tmp_path / "o.edf")
    with pyedflib.EdfReader(str(tmp_path / "o.edf")) as back:
        assert [back.getPhysicalDimension(row) for row in range(3)] == ["uV", "uV", "degC"]
        assert_allclose(back.readSignal(0), signals[0].digital.ravel() / 100, atol=1e-9)
    assert_allclose(
        read_recording(source).raw.get_data(1)[0], signals[1].digital.ravel() * 1e-7, atol=1e-15
    )
    assert "no scale for Temp" in notes


def test_short_marks_list_each_repair_once(blinking, tmp_path, command):
    source = edf(tmp_path / "a.edf", blinking, [(3, 0, "spike@@EEG Cz-Ref")])
    command("clean", source, "-o", tmp_path / "long.edf")
    command("clean", source, "-o", tmp_path / "short.edf", "--short-marks")
    long, short = (
        edfio.read_edf(tmp_path / name).annotations for name in ("long.edf", "short.edf")
    )
    whole = listing(mne.io.read_raw(tmp_path / "long.edf"), without=())
    assert len(long) > 3 * len(short) and len(short) == len(whole) > 2
    assert [mark.text for mark in short if "@@" in mark.text] == ["spike@@EEG Cz-Ref"]
    assert listing(mne.io.read_raw(tmp_path / "short.edf"), without=()) == whole
