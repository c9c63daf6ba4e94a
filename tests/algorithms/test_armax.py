import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from mne_afop.algorithms.regression import armax


def run(y, u, forget=1.0, radius=1e9):
    """Run the paper's estimator of orders (2, 1, 1); return the parameters after each sample."""
    tuning = armax.Tuning(2, 1, 1, 1, radius, forget, 0.0)
    model = armax.Estimator(np.zeros((1, 5)), np.eye(5)[None].copy(), tuning)
    signals = y[None], u[None], u[None]
    return model.run(signals, np.ones(len(y)), np.zeros((1, 5, 5)), np.arange(len(y)))[2][:, 0]


def test_equals_textbook_extended_least_squares():
    u, noise = np.random.default_rng(0).normal(size=(2, 1500))
    y = lfilter([0.5, 0.2], [1, -1.1, 0.4], u) + lfilter([1, 0.5], [1, -1.1, 0.4], noise)
    theta, inverse, phi, expected = np.zeros(5), np.eye(5), np.zeros(5), []
    for now, reference in zip(y, u):
        phi[2:4] = reference, phi[2]
        gain = inverse @ phi / (0.999 + phi @ inverse @ phi)
        theta = theta + gain * (now - phi @ theta)
        inverse = (inverse - np.outer(gain, phi @ inverse)) / 0.999
        phi[[0, 1, 4]] = now, phi[0], now - phi @ theta
        expected.append(theta)
    assert_allclose(run(y, u, 0.999), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("sign", [-1.0, 1.0])
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_stability_agrees_with_the_roots(order, sign):
    verdicts = set()
    for coef in np.random.default_rng(order).normal(size=(200, order)) / order**0.75:
        stable = np.abs(np.roots([1, *sign * coef])).max() < 0.95
        assert armax.is_stable(coef, sign, 0.95, np.empty(order)) == stable
        verdicts.add(stable)
        armax.stabilise(coef, sign, 0.95, np.empty(order))
        radius = np.abs(np.roots([1, *sign * coef])).max()
        assert radius < 0.95 and (stable or radius > 0.93)
    assert verdicts == {True, False}


def test_a_and_c_stay_stable_on_data_that_ask_for_more():
    u, noise = np.random.default_rng(0).normal(size=(2, 600))
    y = lfilter([1, 1], [1, -1.01], noise)
    free, bounded = run(y, u), run(y, u, radius=0.8)
    assert np.abs(np.roots([1, *-free[-1, :2]])).max() > 1
    assert max(np.abs(np.roots([1, *-theta[:2]])).max() for theta in bounded) < 0.8
    assert np.abs(bounded[:, 4]).max() < 0.8


def test_an_estimate_that_has_run_away_ends_up_stable():
    coef = np.array([1e30, -1e25])
    armax.stabilise(coef, -1.0, 0.98, np.empty(2))
    assert np.abs(np.roots(np.r_[1, -coef])).max(initial=0) < 0.98
