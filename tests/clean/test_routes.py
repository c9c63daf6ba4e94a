"""Every kind comes out alike from memory, from disk and in a batch, and goes live too."""

import csv

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_afop
from mne_afop.cli import main
from mne_afop.recording.running import blocks
from mne_afop.recording.source import Source
from mne_afop.simulation import simulate
from tests.clean.truth import ARTIFACTS, SFREQ, as_raw, part, row

KINDS = ("ocular", "muscle", "electrode", "heartbeat", "hum")
ROUNDING = 1e-9  # volts: the artifact is estimated in single precision


@pytest.fixture(scope="module")
def raw():
    return as_raw(part("background", *ARTIFACTS, "reference_pop", "heartbeat", "hum"))


@pytest.fixture(scope="module")
def wanted(raw):
    out = mne_afop.clean(raw)
    assert {f"artifact/{kind}" for kind in KINDS} <= set(out.annotations.description)
    return out


def test_from_disk(raw, wanted, tmp_path, monkeypatch):
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1)
    out = mne_afop.clean(mne.io.read_raw(tmp_path / "a_raw.fif"))
    assert not out.preload
    np.testing.assert_allclose(out.get_data(), wanted.get_data(), rtol=0, atol=ROUNDING)
    assert list(out.annotations.description) == list(wanted.annotations.description)


def test_threads_change_no_bit(raw):
    one, two = (mne_afop.clean(raw, n_jobs=count).get_data() for count in (1, 2))
    assert np.array_equal(one, two)


@pytest.mark.parametrize("seconds", [(0, 0.3), (17.1, 17.6), (40, 75.3), (119.5, 120)])
def test_a_stretch_of_a_block_is_cleaned_as_in_the_whole(raw, seconds):
    engine = mne_afop.SoftProjection().fit(raw)._plan_for(Source(raw)).engine
    start, stop = (round(time * SFREQ) for time in seconds)
    whole = engine.process(raw.get_data()).moved(-start, 0, stop - start)
    some = engine.within(raw.get_data(), slice(start, stop), False)
    np.testing.assert_allclose(some.artifact, whole.artifact[:, start:stop], rtol=0, atol=ROUNDING)
    assert sorted(some.detections) == sorted(whole.detections)


def test_live(raw):
    stream = mne_afop.SoftProjection().fit(raw).stream()
    out = np.hstack([stream.process(chunk) for chunk in np.array_split(raw.get_data(), 120, 1)])
    lag = round(stream.delay * SFREQ)
    left = out[:, lag:] - part("background")[:, :-lag]
    for name in *ARTIFACTS, "reference_pop", "heartbeat", "hum":
        artifact = part(name)[:, :-lag]
        assert abs(np.vdot(left, artifact)) < 0.35 * np.vdot(artifact, artifact), name


def batch(raw, folder, *flags):
    (folder / "in").mkdir()
    raw.save(folder / "in" / "a_raw.fif", fmt="double")
    assert main(["batch", str(folder / "in"), str(folder / "out"), "--quiet", *flags]) == 0
    with (folder / "out" / "summary.tsv").open(encoding="utf-8-sig") as file:
        (line,) = csv.DictReader(file, delimiter="\t")
    return mne.io.read_raw(folder / "out" / line["output"]), line


def test_in_a_batch(raw, wanted, tmp_path):
    out, line = batch(raw, tmp_path)
    np.testing.assert_allclose(out.get_data(), wanted.get_data(), rtol=0, atol=ROUNDING)
    assert all(float(line[f"{kind}_s"]) > 1 for kind in KINDS)


def test_a_batch_takes_the_choices_and_lists_the_warnings(raw, tmp_path):
    raw = raw.copy()
    raw["C3"] = 5e-7 * np.random.default_rng(0).normal(size=120 * SFREQ)
    out, line = batch(raw, tmp_path, "--remove", "hum", "ocular", "--interpolate")
    assert [kind for kind in KINDS if float(line[f"{kind}_s"])] == ["ocular", "hum"]
    assert line["suggested_bads"] == "C3" and "C3 (dead" in line["notes"]
    assert np.corrcoef(out.get_data("C3"), part("background")[row("C3")])[0, 1] > 0.3


@given(n_times=st.integers(1, 10**6), longest=st.integers(2000, 10**5), step=st.integers(1, 500))
def test_blocks_tile_a_span_on_its_grid(n_times, longest, step):
    cut = blocks._blocks((7, 7 + n_times), longest, step)
    assert [7, *(block.stop for block in cut)] == [*(block.start for block in cut), 7 + n_times]
    assert all((block.start - 7) % step == 0 for block in cut)
    assert all(0 < block.stop - block.start < longest + step for block in cut)


def test_block_cuts_do_not_matter_when_the_eyes_never_rest(monkeypatch):
    busy = simulate(240.0, 128.0, artifacts={"blink": 50, "saccade": 40, "muscle": 8}, seed=2).raw
    model = mne_afop.SoftProjection().fit(busy)
    whole = model.apply(busy).get_data()
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1)
    np.testing.assert_allclose(model.apply(busy).get_data(), whole, rtol=0, atol=ROUNDING)
