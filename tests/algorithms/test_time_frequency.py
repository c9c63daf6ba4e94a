import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_afop.algorithms.afop.filter_bank import Band, FilterBank
from mne_afop.algorithms.afop.time_frequency import Signals, Windows


@pytest.mark.parametrize("n_times", [1, 256, 257, 3000])
def test_windows_leave_no_seam(n_times):
    signal = np.random.default_rng(0).standard_normal((3, n_times))
    windows, out = Windows(2.0, 256), np.zeros((3, n_times))
    which = np.flatnonzero(windows.touching(np.ones(-(-n_times // 16), bool)))
    matrices = np.tile(np.eye(3), (len(which), 1, 1))
    windows.overlap_add(out, signal, np.ones(n_times), which, matrices)
    assert_allclose(out, signal, rtol=0, atol=1e-14)


def test_one_window_fades_in_and_out():
    out, ones = np.zeros((1, 2000)), np.ones((1, 2000))
    Windows(2.0, 256).overlap_add(out, ones, ones[0], np.array([3]), np.ones((1, 1, 1)))
    assert out[0, 3 * 256] == 1
    assert np.abs(np.diff(out)).max() < 0.01


def test_density_of_white_noise_is_the_same_in_every_band():
    noise = np.random.default_rng(1).standard_normal((2, 256 * 200))
    signals, windows = Signals(FilterBank(256), noise, []), Windows(2.0, 256)
    for band in Band(4, 8), Band(20, 45):
        density = windows.densities(signals.within(band), np.arange(1, 200), band).mean(axis=0)
        assert_allclose(density * 128, np.eye(2), atol=0.25)


def test_drift_goes_and_a_blink_keeps_its_baseline():
    times = np.arange(20 * 128) / 128
    blink = np.outer([100, 40], np.exp(-(((times - 10) / 0.15) ** 2)))
    noise = np.random.default_rng(2).standard_normal(blink.shape)
    drifting = blink + noise + 5e4 + np.outer([30, -10], times)
    slow = Signals(FilterBank(128), drifting, []).within(Band(0, 8))
    assert np.abs(slow - blink)[:, 128:-128].max() < 1.5
