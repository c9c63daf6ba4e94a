import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

from mne_afop import Chain
from mne_afop.algorithms.engine import Detection, Result
from mne_afop.preprocessors import chain as chain_module
from mne_afop.recording.lazy import LazyRaw
from tests.contract.scenes import assert_same, blocks_of, listing
from tests.toys import Follower, Smoother, Toy, recording


def three():
    return [Toy(), Toy(picks=["C3", "O1"], recursive=True), Toy(picks=["Fp1", "C3", "C4"])]


def lazy(raw):
    return LazyRaw(raw, lambda start, stop: raw.get_data(None, start, stop))


@pytest.mark.parametrize("kind", ["loaded", "lazy", "epochs"])
def test_a_chain_is_its_steps_in_turn(kind):
    raw = recording(first_samp=40)
    raw.annotations.append(8, 1, "BAD_ACQ_SKIP")
    inst = {"loaded": raw, "lazy": lazy(raw), "epochs": mne.make_fixed_length_epochs(raw, 2)}[kind]
    expected = inst
    for step in three():
        expected = step.fit_apply(expected)
    first, *rest = three()
    with blocks_of(6 * 170):
        chain = Chain([first, Chain(rest)])
        out = chain.fit_apply(inst, n_jobs=2)
    assert_same(out, expected)
    assert out.annotations == expected.annotations
    assert len(chain.annotate(inst)) == len(out.annotations) - 1 > 1


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("call", ["apply", "annotate"])
def test_each_step_computes_each_block_once(monkeypatch, call, n_jobs):
    raw = recording()
    chain, calls = Chain(three()).fit(raw), []
    for engine in (Smoother, Follower):

        def counted(*args, process=engine.process):
            calls.append(1)
            return process(*args)

        monkeypatch.setattr(engine, "process", counted)
    with blocks_of(6 * 200):
        getattr(chain, call)(lazy(raw), n_jobs=n_jobs)
    assert len(calls) == 3 * 10


def test_fit_on_excerpts_learns_what_the_full_fit_does(monkeypatch):
    raw = recording()
    raw.annotations.append(8.03, 0.5, "BAD_cough")
    expected = Chain(three()).fit(raw).steps[-1].threshold_
    monkeypatch.setattr(chain_module, "EXCERPTS_FROM", 10.0)
    assert Chain(three()).fit(raw).steps[-1].threshold_ == pytest.approx(expected, rel=1e-9, abs=0)
    assert Toy(picks=["Fp1", "C3", "C4"]).fit(raw).threshold_ != pytest.approx(
        expected, rel=1e-3, abs=0
    )


@pytest.mark.parametrize("excerpts_from", [10.0, 1200.0])
def test_what_one_step_marks_bad_the_next_does_not_learn_from(monkeypatch, excerpts_from):
    monkeypatch.setattr(chain_module, "EXCERPTS_FROM", excerpts_from)
    found = [Detection("BAD_potato", 0, 1500)]
    monkeypatch.setattr(Follower, "process", lambda *_: Result(None, found))
    raw = recording()
    chain = Chain([Toy(recursive=True), Toy()]).fit(raw)
    assert chain.steps[1].threshold_ == pytest.approx(
        Toy().fit(raw.crop(15)).threshold_, rel=1e-9, abs=0
    )


def test_steps_that_were_fitted_apart():
    raw = recording()
    steps = [step.fit(raw) for step in three()[:2]]
    out, expected = Chain(steps).apply(raw), steps[1].apply(steps[0].apply(raw))
    assert_array_equal(out.get_data(), expected.get_data())
    assert listing(out) == listing(expected)
    assert "not fitted" in repr(clone(Chain(steps)))


def test_a_failed_fit_changes_no_step():
    chain = Chain(three()).fit(recording())
    before = chain.steps[0].threshold_
    with pytest.raises(ValueError, match="O1"):
        chain.fit(recording(seed=1).drop_channels("O1"))
    assert chain.steps[0].threshold_ == before


def test_wrong_steps():
    toy = Toy()
    for steps in ([], toy, None, [Toy], [toy, toy], [toy, Chain([toy])], [np.mean]):
        assert "not fitted" in repr(Chain(steps))
        with pytest.raises(ValueError, match="list of separate preprocessors"):
            Chain(steps).fit(recording())
