import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_afop.algorithms.causal import Past
from mne_afop.algorithms.regression import rls
from mne_afop.algorithms.regression.engine import forgetting_factor


def textbook(eeg, eog, n_taps, forget):
    """The paper's eq. 23 to 29 on one channel, with the inverse matrix."""
    size = len(eog) * n_taps
    h, inverse = np.zeros(size), np.eye(size) / 0.01
    padded = np.pad(eog, ((0, 0), (n_taps - 1, 0)))
    cleaned = np.empty_like(eeg)
    for n, sample in enumerate(eeg):
        r = padded[:, n : n + n_taps][:, ::-1].ravel()
        gain = inverse @ r / (forget + r @ inverse @ r)
        h = h + gain * (sample - r @ h)
        inverse = (inverse - np.outer(gain, r @ inverse)) / forget
        cleaned[n] = sample - r @ h
    return cleaned, h


def run(eeg, eog, n_taps, forget, floor=0.0):
    size = len(eog) * n_taps
    coef, corr, padded = (
        np.zeros((size, len(eeg))),
        0.01 * np.eye(size),
        Past(len(eog), n_taps - 1)(eog),
    )
    weights, records = np.ones(eeg.shape[1]), np.empty(0, int)
    artifact, _ = rls.adapt(
        eeg, padded, padded, weights, records, coef, corr, floor * np.eye(size), forget, 1
    )
    return eeg - artifact, coef, corr


@pytest.mark.parametrize(
    ("n_references", "n_taps", "forget"), [(2, 3, 0.9999), (1, 6, 1.0), (3, 1, 0.999)]
)
def test_equals_the_textbook_loop_on_every_channel(n_references, n_taps, forget):
    rng = np.random.default_rng(0)
    eog = rng.normal(size=(n_references, 2000))
    eeg = rng.normal(size=(3, 2000)) + rng.normal(size=(3, n_references)) @ np.roll(eog, 1, axis=1)
    cleaned, coef, _ = run(eeg, eog, n_taps, forget)
    for row, channel in enumerate(eeg):
        expected, h = textbook(channel, eog, n_taps, forget)
        assert_allclose(cleaned[row], expected, rtol=0, atol=1e-9)
        assert_allclose(coef[:, row], h, rtol=0, atol=1e-9)


def test_gain_stays_bounded_while_a_reference_is_flat():
    rng = np.random.default_rng(0)
    eog = rng.normal(size=(2, 100_000))
    eog[1, :-1000] = 0  # by then the textbook's inverse has grown by 1e430
    brain = 0.1 * rng.normal(size=(1, 100_000))
    cleaned, coef, _ = run(brain + [[0.5, -0.3]] @ eog, eog, 1, 0.99, floor=1.0)
    assert_allclose(coef[:, 0], [0.5, -0.3], atol=0.03)
    assert np.std((cleaned - brain)[0, -1000:]) < 0.03


def test_memory_is_a_half_life():
    assert forgetting_factor(27.07, 256) == pytest.approx(0.9999, abs=1e-7)
    assert forgetting_factor(5, 1000) ** 5000 == pytest.approx(0.5)
    assert forgetting_factor(None, 256) == 1
