from itertools import groupby, starmap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from mne_afop.algorithms.gaps import Mender, away_from, find_missing, precision_of


@given(lengths=st.lists(st.integers(1, 20), min_size=1, max_size=8), run=st.integers(2, 16))
def test_stuck_runs_are_found_wherever_they_lie(lengths, run):
    data = np.repeat(np.arange(1.0, len(lengths) + 1), lengths)[None]
    groups = [len(list(group)) for _, group in groupby(data[0])]
    offline = [n >= run for n in groups for _ in range(n)]
    live = [i + 1 >= run for n in groups for i in range(n)]
    assert find_missing(data, 1, run, False)[0].tolist() == offline
    assert find_missing(data, 1, run, True)[0].tolist() == live


def test_references_may_stand_still_but_not_be_nan():
    data = np.random.default_rng(0).standard_normal((3, 40))
    data[2] = 1.0
    data[0, 3], data[1, 4], data[2, 5], data[:, 9] = np.inf, -np.inf, np.nan, 0.0
    found = np.argwhere(find_missing(data, 2, 10, False)).tolist()
    assert found == [[0, 3], [0, 9], [1, 4], [1, 9], [2, 5], [2, 9]]


@given(mask=st.lists(st.booleans(), min_size=1).filter(any), reach=st.integers(1, 12))
def test_weights_rise_with_the_distance_from_a_gap(mask, reach):
    mask = np.repeat(mask, 3)
    distances = np.minimum(ndimage.distance_transform_cdt(~mask) / reach, 1)
    assert_allclose(away_from(mask, reach), np.sin(np.pi / 2 * distances) ** 2, atol=1e-12)


@pytest.fixture
def gappy():
    """Six channels of three sources, with offsets, and gaps that overlap in part."""
    rng = np.random.default_rng(0)
    data = rng.standard_normal((6, 3)) @ rng.standard_normal((3, 300)) + rng.uniform(
        -99, 99, (6, 1)
    )
    missing = np.zeros(data.shape, bool)
    missing[0, :20] = missing[1, 50:120] = missing[4, 100:150] = True
    return data, missing, precision_of(np.cov(data))


def test_a_missing_channel_moves_as_the_others_predict(gappy):
    data, missing, precision = gappy
    mended = Mender(precision)(np.where(missing, np.nan, data), missing)
    assert_allclose(np.diff(mended), np.diff(data), atol=0.02)
    assert_array_equal(mended[[2, 3, 5]], data[[2, 3, 5]])


def test_a_gap_on_all_channels_stands_still_and_leaves_no_step(gappy):
    data, missing, precision = gappy
    missing[:, 200:210] = True
    data[:, 210:] += 1000
    steps = np.diff(Mender(precision)(data, missing))
    assert not steps[:, 199:209].any()
    assert_allclose(steps[:, 209], 0, atol=1e-12)  # the new offset is rounded
    assert_allclose(steps[:, 210:], np.diff(data)[:, 210:], atol=1e-9)


@pytest.mark.parametrize("size", [1, 7, 50])
def test_mending_does_not_depend_on_blocks_nor_change_its_input(gappy, size):
    data, missing, precision = gappy
    data.flags.writeable = missing.flags.writeable = False
    mender = Mender(precision)
    parts = [mender(data[:, i : i + size], missing[:, i : i + size]) for i in range(0, 300, size)]
    assert_allclose(np.hstack(parts), Mender(precision)(data, missing), atol=1e-9)


@given(seed=st.integers(0, 999), cut=st.integers(1, 399), brief=st.integers(0, 3))
def test_rare_gaps_are_mended_as_one_sample_at_a_time(seed, cut, brief):
    rng = np.random.default_rng(seed)
    data, missing = rng.standard_normal((4, 400)), rng.random((4, 400)) < 0.01
    missing[seed % 4, max(cut - 5, 0) : cut] = True  # it ends with the first block
    precision = precision_of(np.cov(data + data[0]))
    outs = []
    for cuts in [cut], range(1, 400):
        pieces = zip(np.hsplit(data, cuts), np.hsplit(missing, cuts))
        outs.append(np.hstack(list(starmap(Mender(precision, brief), pieces))))
    assert_allclose(*outs, atol=1e-9)


@pytest.mark.parametrize("size", [1, 300])
def test_after_a_brief_gap_a_channel_is_itself_again(size):
    data = np.random.default_rng(0).standard_normal((3, 300))
    missing = np.zeros(data.shape, bool)
    missing[0, 10::20] = missing[:, 100:104] = True
    mender = Mender(brief=4)
    parts = [mender(data[:, i : i + size], missing[:, i : i + size]) for i in range(0, 300, size)]
    assert_array_equal(np.hstack(parts)[~missing], data[~missing])
