"""The building blocks of `clean`, against plain references."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage, signal

from mne_afop.algorithms.bandwidth import low_pass_edge, segment_spectra
from mne_afop.algorithms.soft import check, grid, hum, judgement, muscle
from mne_afop.algorithms.soft.background import levelled, robust_covariance
from mne_afop.algorithms.soft.judgement import Between, Sign, weigh
from mne_afop.algorithms.soft.repair import Stretches


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_any_sign_can_save_a_wave_and_the_best_form_counts():
    form = {"a": Sign(1, 3), "b": Between(Sign(0, 1), Sign(4, 2))}
    a, b = np.array([3, 2, 2, 1, 9]), np.array([1, 2, 3, 1, 4])
    assert weigh(form, a=a, b=b).tolist() == [1, 0.5, 0.25, 0, 0]
    assert weigh(form, {"a": Sign(5, 9)}, a=a, b=b).tolist() == [1, 0.5, 0.25, 0, 1]


@given(st.floats(0, 1))
def test_a_doubt_is_never_acted_on(weight):
    assert not (judgement.doubtful(np.array(weight)) and judgement.share(weight))


@settings(max_examples=30)
@given(hop=st.integers(1, 9), extra=st.integers(0, 12), count=st.integers(1, 30))
def test_hop_products_equal_a_loop(hop, extra, count):
    rng, length = np.random.default_rng(hop), hop + 2 * extra
    data, matrix = rng.normal(size=(2, count * hop)), rng.normal(size=(length, 3))
    wide = np.pad(data, ((0, 0), (extra, extra)), "edge")
    wanted = np.stack([wide[:, at * hop :][:, :length] @ matrix for at in range(count)], axis=1)
    assert_allclose(grid.hop_products(data, hop, matrix), wanted, atol=1e-12)


@settings(max_examples=40)
@given(
    rows=st.integers(1, 40),
    n_times=st.integers(1, 5000),
    reach=st.integers(0, 70),
    every=st.sampled_from([1, 2, 4]),
)
@example(rows=19, n_times=4999, reach=20, every=4)
@example(rows=40, n_times=100, reach=70, every=1)
def test_running_filters_equal_scipys(rows, n_times, reach, every):
    rng = np.random.default_rng(reach)
    data, taps = rng.normal(size=(rows, n_times)), rng.normal(size=2 * reach + 1)
    wanted = ndimage.correlate1d(data, taps, mode="nearest")[:, ::every]
    assert_allclose(grid.filtered(data, taps, every), wanted, atol=1e-12)
    wanted = ndimage.maximum_filter1d(data, len(taps), mode="nearest")
    assert np.array_equal(grid.widened(data, reach), wanted)


@given(count=st.integers(1, 50), share=st.floats(0, 1))
def test_order_statistics_equal_numpys(count, share):
    data = np.random.default_rng(count).normal(size=(8, count))
    assert_allclose(grid.quantile(data, share), np.quantile(data, share, axis=1), atol=1e-12)
    assert_allclose(grid.median(data.T), np.median(data, axis=1))
    assert np.array_equal(grid.largest(data.T, 4), data.T.reshape(count, 2, 4).max(axis=2))


@pytest.mark.parametrize("every", [1, 4])
def test_octaves_add_up_to_the_signal(rng, every):
    data = rng.normal(size=(3, 2048))
    parts = grid.octaves(data, every=every)
    assert_allclose(parts.sum(axis=0), data[:, ::every], atol=1e-12)
    assert_allclose(parts[-1], grid.smoothed(data, 63)[:, ::every], atol=1e-12)


@pytest.mark.parametrize("n_times", [3, 100, 2000])
def test_padding_mirrors_the_block(rng, n_times):
    data, pad = rng.normal(size=(3, n_times)), grid.PAD * 8
    out = grid.padded(data, 8, 2.0)
    wanted = np.pad(data - data[:, :1], ((0, 0), (pad, out.shape[1] - pad - n_times)), "symmetric")
    assert_allclose(out, wanted / 2, atol=1e-6)


@given(seed=st.integers(0, 99), rim=st.integers(0, 9))
def test_stretches_and_their_marks_cover_a_mask(seed, rim):
    rng = np.random.default_rng(seed)
    mask, values = rng.random((3, 128)) < 0.02, rng.normal(size=(3, 128 * 5))
    mask[0, seed] = True
    where, out, drawn = Stretches(mask.any(axis=0), rim), np.zeros_like(values), np.zeros_like(mask)
    where.add(out, where.taken(values))
    inside = np.isin(np.arange(128), where.cells)
    assert np.array_equal(out, values * inside.repeat(5))
    assert inside[grid.widened(mask.any(axis=0), rim)].all()
    for start, stop, rows in where.marks(where.taken(mask)):
        drawn[list(rows), start:stop] = True
    assert np.array_equal(drawn, mask)


@pytest.mark.parametrize(("given", "wanted"), [(16, 4), (4, 16), (6, 4), (4, 125)])
def test_resampling_keeps_a_slow_wave(given, wanted):
    before, after = (np.sin((np.arange(64 * per) + 0.5) / per * 3)[None] for per in (given, wanted))
    inner = slice(4 * wanted, -4 * wanted)
    assert_allclose(grid.resampled(before, given, wanted)[:, inner], after[:, inner], atol=2e-3)


@pytest.mark.parametrize("sfreq", [100.0, 256.41, 1000.0])
def test_frames_give_the_signal_back_without_its_level(rng, sfreq):
    bands = muscle.Bands(sfreq, sfreq / 2)
    hop = bands.hop
    data = np.sin(2 * np.pi * 30 / sfreq * np.arange(20 * hop + 1)).astype(np.float32) + 5
    out, wanted = bands.waves(bands.spectra(data[None]))[0], data[hop + 1 : -hop] - 5
    assert np.linalg.norm(out - wanted) < 0.03 * np.linalg.norm(wanted)


def test_the_level_follows_drift_and_not_a_pop(rng):
    times = np.arange(20 * 64) / 64
    wanted = rng.normal(size=(4, len(times)))
    wanted[0] += 100 * (times > 10) * np.exp(-np.abs(times - 10) / 0.3)
    error = np.abs(levelled(wanted + 5e4 + rng.normal(0, 20, (4, 1)) * times) - wanted)
    assert error[1:].max() < 1
    assert error[0].sum() < 0.5 * wanted[0].sum()  # a high-pass filter would take all of its area


def test_the_background_ignores_large_events(rng):
    samples = rng.normal(size=(6, 4000))
    samples[0, 1000:1200] *= 100
    assert_allclose(robust_covariance(samples), np.eye(6), atol=0.3)


@pytest.mark.parametrize("edge", [20, 45, 70, None])
def test_the_low_pass_edge_is_found_beside_hum(rng, edge):
    data = signal.lfilter([1], [1, -0.9], rng.normal(size=(4, 60 * 256)))
    data += 5 * np.sin(2 * np.pi * 50 / 256 * np.arange(60 * 256))
    if edge:
        data = signal.sosfiltfilt(signal.butter(8, edge, fs=256, output="sos"), data)
    assert low_pass_edge(*segment_spectra([data], 256.0)) == pytest.approx(edge or 128, rel=0.2)


@pytest.mark.parametrize(("sfreq", "seen_at"), [(256.0, 50), (128.0, 50), (80.0, 30)])
def test_hum_is_found_and_estimated_up_to_the_edges(rng, sfreq, seen_at):
    n_times, cell = int(20.3 * sfreq), grid.cell_length(sfreq)
    noise = rng.normal(size=(4, n_times))
    data = noise + 50 * np.sin(2 * np.pi * 50.07 * np.arange(n_times) / sfreq)
    lines = hum.find_lines(*segment_spectra([data], sfreq), sfreq)
    assert lines.tolist() == [seen_at]
    block = grid.padded(data, cell, 1.0)
    hum.Hum(lines, sfreq)(block, n_times).add(block, -1)
    assert np.abs(block[:, grid.PAD * cell :][:, :n_times] + data[:, :1] - noise).max() < 3
    assert hum.Hum(lines, sfreq)(grid.padded(noise, cell, 1.0), n_times) is None


def checked(rng, present, estimate):
    """Return the last check of an estimate on channel 0, and what it leaves of what is present."""
    data = ndimage.gaussian_filter1d(rng.normal(size=(6, 20 * 256)), 6) * 4.5
    data[0] += present
    where = Stretches(estimate.reshape(-1, 16).any(axis=1), check.RIM)
    source = check.Source(where, np.eye(6)[:, :1], where.taken(estimate[None]))
    out, left = check.checked(source, data, grid.resampled(data, 16, 4)), data.copy()
    if out.repair:
        out.repair.add(left, -1)
    return out, left[0] - data[0] + present


def bump(width, at=10.0):
    values = 30 * np.exp(-(((np.arange(20 * 256) / 256 - at) / width) ** 2) / 2)
    return values * (values > 1e-3)


def test_a_right_repair_passes_the_last_check(rng):
    out, left = checked(rng, bump(0.08), bump(0.08))
    assert np.abs(left).max() < 0.5 and not out.withdrawn


def test_a_repair_that_would_add_a_wave_is_withdrawn(rng):
    out, left = checked(rng, 0, bump(0.08))
    assert not left.any() and {rows for *_, rows in out.withdrawn} == {(0,)}


def test_a_repair_that_would_leave_a_spike_is_withdrawn(rng):
    present = bump(0.04) + bump(0.015, 10.02)
    out, left = checked(rng, present, bump(0.04))
    assert np.array_equal(left, present) and {rows for *_, rows in out.withdrawn} == {(0,)}
