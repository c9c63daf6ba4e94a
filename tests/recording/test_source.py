import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_afop.recording.running.sample import Sampler, spread
from mne_afop.recording.source import Source, without
from tests.toys import NAMES, recording

holes = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 60)).map(sorted).map(tuple))


def samples(spans):
    return [t for start, stop in spans for t in range(start, stop)]


@given(first=holes, second=holes)
def test_without_is_a_difference_of_sets(first, second):
    left = without(without([(0, 60)], first), second)
    assert samples(left) == sorted(set(range(60)) - set(samples(first + second)))
    assert not any(a < point < b for a, b in left for point, _ in first + second)


@pytest.mark.parametrize(
    ("onset", "duration", "description", "spans"),
    [
        (5.0, 0, "EDGE boundary", [(0, 500), (500, 2000)]),
        (5.0, 2, "BAD_ACQ_SKIP", [(0, 500), (700, 2000)]),
        (4.995, 300, "boundary", [(0, 500), (500, 2000)]),
        (5.005, np.nan, "boundary", [(0, 501), (501, 2000)]),
        (5.0, 0.01, "New Segment/", [(0, 500), (500, 2000)]),
        (5.0, 2, "BAD_cough", [(0, 2000)]),
        (19.0, 50, "BAD_ACQ_SKIP", [(0, 1900)]),
    ],
)
def test_joins(onset, duration, description, spans):
    raw = recording(first_samp=333)
    raw.annotations.append(raw.first_time + onset, duration, description)
    assert Source(raw).spans == spans


def test_a_join_inside_an_epoch():
    raw = recording()
    raw.annotations.append(3.0, 0, "EDGE boundary")
    epochs = mne.make_fixed_length_epochs(raw.crop(0, 6), 2.0)
    assert Source(epochs).spans == [(0, 200), (200, 300), (300, 400), (400, 600)]


def test_epochs_keep_their_times_after_resampling():
    raw = recording(first_samp=1000)
    raw.annotations.append(raw.first_time + 5.2, 0.4, "BAD_cough")
    events = np.array([[1200, 0, 1], [1500, 0, 1]])
    epochs = mne.Epochs(raw, events, tmin=-0.5, tmax=1.49, reject_by_annotation=False)
    source = Source(epochs.load_data().resample(50))
    assert source.marked(lambda text: text == "BAD_cough") == [(135, 155)]
    assert_allclose(source.onsets(np.array([0, 135])), [11.5, 15.2])


def test_nothing_to_read():
    epochs = mne.make_fixed_length_epochs(recording(), 2.0, preload=True)
    with pytest.raises(ValueError, match="no samples"):
        Source(epochs.drop(range(10)))
    with pytest.raises(ValueError, match="complex"):
        Source(recording().apply_hilbert()).read(None, 0, 10)


@given(lengths=st.lists(st.integers(1, 3000), min_size=1, max_size=60))
def test_sample_stays_within_its_budget_and_its_spans(lengths):
    ends = np.cumsum(lengths).tolist()
    spans = list(zip([0, *ends], ends))
    chosen = spread(spans, 1500, 100)
    taken = samples(chosen)
    assert 0 < len(taken) == len(set(taken)) <= 1500
    assert all(any(a <= start and stop <= b for a, b in spans) for start, stop in chosen)


def test_draw_leaves_out_bad_spans_and_long_gaps_and_bridges_short_ones():
    raw = recording()
    raw[[0], 100:103] = raw[[1], 1000:1100] = np.nan
    raw.annotations.append([5, 4, 15], [1, 3, 1], ["BAD_cough", "rest", "rest"])
    sampler = Sampler(Source(raw), NAMES)
    pieces = sampler.draw()
    assert [piece.shape[1] for piece in pieces] == [500, 400, 900]
    assert np.isfinite(np.hstack(pieces)).all()
    assert [piece.shape[1] for piece in sampler.draw(within=["rest"])] == [100, 100, 100]
    assert sampler.draw(within=["sleep"]) == []


@pytest.mark.parametrize(
    ("gaps", "dead"),
    [
        ({"C4": (0, 2000)}, ["C4"]),
        ({"C4": (0, 1000)}, []),
        ({"C4": (0, 1800), "O1": (1800, 2000)}, ["C4"]),
        ({"C4": (0, 900), "O1": (900, 2000)}, ["O1"]),
        ({"O1": (0, 1000), "C4": (1000, 2000)}, ["C4"]),
        (dict.fromkeys(NAMES, (0, 1800)), []),
    ],
)
@pytest.mark.parametrize("value", [1e-3, np.nan])
def test_dead_channels_in_any_order(gaps, dead, value):
    raw = recording()
    for name, (start, stop) in gaps.items():
        raw[[name], start:stop] = value
    for names in (NAMES, NAMES[::-1]):
        assert Sampler(Source(raw), names).dead() == dead


@pytest.mark.parametrize(("works", "dead"), [(0.25, ["C4"]), (0.35, [])])
def test_a_good_start_does_not_hide_a_channel_that_dies(works, dead):
    data = np.random.default_rng(0).normal(0, 1e-5, (len(NAMES), 400_000))
    data[NAMES.index("C4"), round(works * 400_000) :] = 0
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 100.0, "eeg"))
    assert Sampler(Source(raw), NAMES).dead() == dead


def test_scattered_nan_kills_no_channel():
    raw = recording(names=[f"E{i}" for i in range(64)])
    lost = np.random.default_rng(0).random((64, 2000)) < 0.05
    raw[:, :] = np.where(lost, np.nan, raw.get_data())
    sampler = Sampler(Source(raw), raw.ch_names)
    assert sampler.dead() == []
    assert [piece.shape for piece in sampler.draw()] == [(64, 2000)]
