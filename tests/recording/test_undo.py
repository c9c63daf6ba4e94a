"""Undoing one repair among others that overlap it."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_afop
from mne_afop import Chain, restore
from mne_afop.formats.files import read_recording, write_recording
from mne_afop.formats.recording import Recording
from mne_afop.recording.marks.pair import Pair
from mne_afop.recording.marks.shares import Shares, _by_channel
from mne_afop.recording.running import blocks
from mne_afop.recording.source import Source
from mne_afop.simulation import simulate
from tests.toys import NAMES, SOURCES, TIMES, Oracle, Toy, overlapping

pytestmark = pytest.mark.filterwarnings("error:Overlapping", "ignore:EDF")


def index_of(cleaned, source):
    """Return the annotation of a source of overlapping(), or the whine's first piece."""
    kind, rows, _ = SOURCES[source]
    marks, names = cleaned.annotations, {NAMES[row] for row in rows}
    return next(
        at
        for at, (text, on) in enumerate(zip(marks.description, marks.ch_names))
        if (text, set(on)) == (kind, names)
    )


def without(cleaned, *sources):
    edited = cleaned.annotations.copy()
    edited.delete([index_of(cleaned, source) for source in sources])
    return edited


def given_back(restored, cleaned):
    return restored.get_data(NAMES) - cleaned.get_data(NAMES)


@pytest.fixture
def scene(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 10_200)  # a block ends within all four repairs
    raw, truth = overlapping(first_samp=77)
    model = Oracle().fit(raw)
    return raw, model.apply(raw), model, truth


@pytest.mark.parametrize("stored", [None, "raw.fif", "raw.edf"])
@pytest.mark.parametrize("sources", [["blink"], ["pop C3"], ["pop C4", "blink"]])
def test_a_rejected_repair_gives_back_its_own_share(scene, tmp_path, stored, sources):
    raw, cleaned, model, truth = scene
    if stored:
        write_recording(Recording(cleaned), tmp_path / stored)
        cleaned = mne.io.read_raw(tmp_path / stored, verbose="error")
    edited = without(cleaned, *sources)
    restored = restore(raw, cleaned, edited, model=model)
    assert_allclose(given_back(restored, cleaned), sum(truth[s] for s in sources), atol=3e-9)
    assert restored.annotations == edited
    assert restored.preload == (not stored)


def test_one_piece_of_a_long_repair_and_a_shortened_one(scene):
    raw, cleaned, model, truth = scene
    edited = without(cleaned, "whine")
    edited.duration[edited.description == "artifact/ocular"] -= 1.2
    expected = np.zeros_like(truth["whine"])
    expected[:, :1000] = truth["whine"][:, :1000]
    expected[:, 1030:] = truth["blink"][:, 1030:]
    restored = restore(raw, cleaned, edited, model=model)
    assert_allclose(given_back(restored, cleaned), expected, atol=1e-10)
    assert_array_equal(restored.get_data(stop=900), raw.get_data(stop=900))


def test_a_reviewed_recording_can_be_reviewed_again(scene):
    raw, cleaned, model, truth = scene
    once = restore(raw, cleaned, without(cleaned, "blink"), model=model)
    twice = restore(raw, once, without(once, "pop C3"), model=model)
    assert_allclose(given_back(twice, once), truth["pop C3"], atol=1e-10)


def test_rejecting_all_gives_the_original_even_between_annotations(scene):
    raw, cleaned, model, _ = scene
    cleaned.annotations.delete(np.flatnonzero(cleaned.annotations.description == "artifact/whine"))
    restored = restore(raw, cleaned, mne.Annotations([], [], []), model=model)
    assert_array_equal(restored.get_data(), raw.get_data())


def test_a_model_that_did_not_do_the_cleaning_is_not_trusted(scene):
    raw, cleaned, _, _ = scene
    other = Oracle(picks=NAMES[:4]).fit(raw)
    with pytest.warns(RuntimeWarning, match="could not be told apart for 1 s"):
        restored = restore(raw, cleaned, without(cleaned, "pop C3"), model=other)
    start, stop = TIMES["pop C3"]
    assert_array_equal(restored.get_data(None, start, stop), raw.get_data(None, start, stop))
    blinks = restored.annotations[restored.annotations.description == "artifact/ocular"]
    assert blinks.duration == pytest.approx([0.5, 1.0])
    with pytest.raises(TypeError, match="fitted model"):
        restore(raw, cleaned, without(cleaned, "pop C3"), model="model.h5")


def test_two_pops_under_an_average_reference_keep_it():
    waves = np.random.default_rng(0).standard_normal((2, 50))
    first, _ = _by_channel((np.eye(20) - 1 / 20)[:, :2] @ waves, [[0], [1]])
    assert not first[1].any()
    assert_allclose(first.sum(axis=0), 0, atol=1e-12)
    assert_allclose(first[0], 0.95 * waves[0] - 0.05 * waves[1])


def test_the_steps_of_a_chain_are_told_apart(scene):
    raw, _, oracle, truth = scene
    raw[4, 960:1040] = raw.get_data(4, 960, 1040) + 2e-4 * (-1) ** np.arange(80)
    model = Chain([oracle, Toy(picks=NAMES).fit(oracle.apply(raw))])
    cleaned = model.apply(raw)
    assert "artifact/muscle" in cleaned.annotations.description
    restored = restore(raw, cleaned, without(cleaned, "blink"), model=model)
    assert_allclose(given_back(restored, cleaned), truth["blink"], atol=1e-10)


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """An EDF file with blinks, muscle, and a large pop of P3 during a blink; and that blink."""
    sim = simulate(60, 128, artifacts={"blink": 15, "muscle": 4}, brain_events=(), eog=False)
    blink = sim.events[sim.events.description == "blink"][5]
    start = round((blink["onset"] - 0.1) * 128)
    raw = sim.raw
    raw["P3", start : start + 256] = raw.get_data("P3", start, start + 256) + 6e-4 * np.exp(
        -np.arange(256) / 40
    )
    write_recording(Recording(raw), path := tmp_path_factory.mktemp("ward") / "ward.edf")
    raw = read_recording(path).raw
    return raw, mne_afop.SoftProjection().fit(raw), blink["onset"] + blink["duration"] / 2


def test_the_parts_of_clean_add_up_and_do_not_change_the_artifact(ward):
    raw, model, _ = ward
    source = Source(raw)
    plain, itemised = (
        next(blocks.Runner(source, model._plan_for(source), itemised=flag).sweep()).result
        for flag in (False, True)
    )
    assert {"artifact/ocular", "artifact/electrode"} <= set(itemised.parts)
    assert_allclose(itemised.artifact, plain.artifact, rtol=0, atol=1e-10)  # single precision
    assert_allclose(sum(itemised.parts.values()), itemised.artifact, atol=1e-15)


def test_undoing_a_pop_of_clean_leaves_the_blink_removed(ward, tmp_path):
    raw, model, time = ward
    source = read_recording(raw.filenames[0])
    write_recording(source.holding(model.apply(raw)), tmp_path / "clean.edf")
    cleaned = read_recording(tmp_path / "clean.edf").raw
    marks = cleaned.annotations
    during = (marks.onset < time) & (time < marks.onset + marks.duration)
    edited = marks[~(during & (marks.description == "artifact/electrode"))]
    restored = restore(raw, cleaned, edited, model=model)
    span = {"picks": ["P3", "Fp1"], "tmin": time - 0.3, "tmax": time + 0.3}
    taken, left = (raw.get_data(**span) - x.get_data(**span) for x in (cleaned, restored))
    assert (np.abs(taken).max(axis=1) > [3e-4, 5e-5]).all()
    assert np.abs(left[0]).max() < 0.1 * np.abs(taken[0]).max()
    assert_allclose(left[1], taken[1], atol=5e-6)

    shares = Shares(Pair(raw, cleaned), model)
    for page in range(shares.n_pages):
        before, after, found = shares.read(page)
        for share in found:
            assert len(share.owners) < 2
            after[:, share.start % shares.length :][:, : share.values.shape[1]] += share.values
        assert_allclose(after, before, atol=1e-15)
        again = Shares(Pair(raw, cleaned), model, from_model=True).read(page)[1]
        assert_allclose(again, cleaned.get_data(None, *shares.span(page)), atol=5e-8)
