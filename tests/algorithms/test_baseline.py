import numpy as np
import pytest

from mne_afop.algorithms.regression.baseline import Baseline

TIMES = np.arange(60 * 128) / 128


def removed(signal):
    never = np.zeros(len(signal), bool)
    return Baseline(128, np.array([False])).remove(signal[None], never[None], never, 0)[0]


@pytest.mark.parametrize("slope", [0, 10])
def test_a_glance_keeps_its_shape_and_drift_goes(slope):
    glance = 100.0 * ((TIMES > 30) & (TIMES < 32))
    error = (removed(glance + slope * TIMES) - glance)[TIMES > 5]
    assert np.median(np.abs(error)) <= 0.5 * slope
    assert np.abs(error).max() <= 5 * slope


def test_a_lasting_step_becomes_the_baseline_without_overshoot():
    out = removed(100.0 * (TIMES > 20))
    assert out[(TIMES > 20) & (TIMES < 25)] == pytest.approx(100)
    assert out.min() >= 0
    assert out[TIMES > 30].max() < 0.1
