import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_afop.algorithms.linalg import local_covariance, ridged, signal_subspace, whitener


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_rank_of_an_average_reference_in_float32_on_offsets(scale):
    rng = np.random.default_rng(0)
    data = 2e-5 * rng.standard_normal((8, 2000)) + rng.uniform(-0.05, 0.05, (8, 1))
    assert signal_subspace(local_covariance([scale * data], 100)).shape == (8, 8)
    stored = (scale * (data - data.mean(axis=0))).astype(np.float32).astype(float)
    basis = signal_subspace(local_covariance([stored], 100))
    assert basis.shape == (8, 7)
    assert_allclose(basis.sum(axis=0), 0, atol=1e-4)


def test_one_huge_channel_hides_no_other():
    assert signal_subspace(np.diag([1e8, 1, 1, 0.01])).shape == (4, 4)


def test_local_covariance_ignores_drift():
    noise = np.random.default_rng(0).standard_normal((2, 20_000))
    drifting = noise + np.linspace(0, 50, 20_000)
    assert_allclose(local_covariance([drifting], 100), np.eye(2), atol=0.05)


@pytest.mark.parametrize("count", [1, 40])
def test_the_whitener_gives_unit_covariance(count):
    samples = np.random.default_rng(0).standard_normal((count, 7, 30))
    cov = samples @ samples.mT
    white = whitener(cov)
    assert_allclose(white @ cov @ white.mT, np.broadcast_to(np.eye(7), cov.shape), atol=1e-10)


def test_the_ridge_outweighs_the_rounding_of_huge_channels():
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((50, 9, 200))
    samples[:, :2] += 1e4 * rng.standard_normal((50, 1, 200))
    cov = (samples @ samples.mT).astype(np.float32).astype(float)
    assert np.linalg.eigvalsh(cov).min() < 0 < np.linalg.eigvalsh(ridged(cov, 1e-3)).min()
    assert_allclose(ridged(cov, 1e-3)[:, 2:, 2:], cov[:, 2:, 2:], rtol=2e-3)
