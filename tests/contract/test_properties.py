"""Seeded property tests: scale, channel order, block size and pass-through."""

import mne
import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from tests.contract.scenes import SFREQ, assert_same, blocks_of, listing

# Every example is a whole run, so there are few, and a failure is not shrunk.
few = settings(max_examples=4, phases=[Phase.generate])


@few
@given(exponent=st.floats(-6, 9).filter(bool))
def test_scale(case, scene, cleaned, exponent):
    scaled = case.make().fit_apply(scene.mapped(lambda data: data * 10**exponent, "all").raw)
    assert_same(scaled.get_data() / 10**exponent, cleaned, max(case.rounding, 1e-5))
    assert listing(scaled) == listing(cleaned)


@few
@given(order=st.permutations(range(21)).filter(lambda order: order != sorted(order)))
def test_channel_order(case, model, scene, cleaned, order):
    shuffled = scene.raw.copy().pick(order)
    applied = model.apply(shuffled)
    assert applied.ch_names == shuffled.ch_names
    assert_same(applied, cleaned.get_data()[order])
    assert listing(applied) == listing(cleaned)
    assert_same(case.make().fit_apply(shuffled), applied, 1e-4)  # clean rounds to single precision


@few
@given(n_times=st.integers(300, 4000), gap=st.integers(0, 5800), length=st.integers(1, 900))
def test_block_size(case, model, scene, n_times, gap, length):
    raw = scene.raw.copy()
    raw[[4], gap : gap + length] = np.nan
    whole = model.apply(raw)
    with blocks_of(21 * n_times):
        cut = model.apply(raw)
    assert_same(cut, whole, case.rounding)
    assert listing(cut) == listing(whole)


@few
@given(
    kinds=st.lists(st.sampled_from(["misc", "stim", "ecg", "emg", "mag", "seeg"]), min_size=1),
    values=arrays(float, 50),
    first_samp=st.integers(0, 10**7),
)
def test_pass_through(model, scene, cleaned, kinds, values, first_samp):
    others = np.resize(values, (len(kinds), scene.raw.n_times))
    names = [f"other {i}" for i in range(len(kinds))] + scene.raw.ch_names
    info = mne.create_info(names, SFREQ, kinds + scene.raw.get_channel_types())
    out = model.apply(mne.io.RawArray(np.vstack([others, scene.raw.get_data()]), info, first_samp))
    assert out.get_data()[: len(kinds)].tobytes() == others.tobytes()
    assert_array_equal(out.get_data()[len(kinds) :], cleaned.get_data())
    assert listing(out) == listing(cleaned)
