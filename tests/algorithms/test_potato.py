import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.artifact_detection import Potato as Peer
from pyriemann.geometry.distance import distance_riemann

from mne_afop.algorithms.potato import potato


def matrices(share, seed=0, n=300):
    """Return covariances, and the mask of those with one loud direction."""
    rng = np.random.default_rng(seed)
    signals, bad = rng.normal(size=(n, 6, 60)), rng.random(n) < share
    signals[bad, 0] *= rng.uniform(3, 8, (bad.sum(), 1))
    signals = (np.eye(6) + 0.1 * np.tri(6)) @ signals
    return signals @ signals.swapaxes(1, 2) / 60, bad


@pytest.fixture
def fitted():
    covs, _ = matrices(0.1)
    peer = Peer(threshold=2.5).fit(covs)
    return potato.describe(covs[peer.predict(covs) == 1]), peer


def judge(covs, state, rate):
    return potato.judge(covs, np.zeros(len(covs)), *state, potato.Pace(2.5, rate, np.inf))[0]


def test_offline_distances_and_decisions_equal_pyriemanns(fitted):
    reference, peer = fitted
    covs, _ = matrices(0.2, seed=1)
    scores = judge(covs, potato.fresh_state(reference), 0.0)
    distances = np.exp(reference.mean + reference.spread * scores)
    assert_allclose(distances, distance_riemann(covs, reference.centre), rtol=1e-9)
    assert_allclose(reference.centre, peer.covmean_, atol=1e-6)
    assert_allclose(scores, peer.transform(covs), atol=1e-5)
    assert_array_equal(scores < 2.5, peer.predict(covs))


def test_online_scores_and_reference_equal_pyriemanns(fitted):
    reference, peer = fitted
    covs = matrices(0.2, seed=1)[0] * np.linspace(1, 1.3, 300)[:, None, None]
    expected = []
    for cov in covs[:, None]:
        expected.append(peer.transform(cov)[0])
        if peer.predict(cov)[0]:
            peer.partial_fit(cov, alpha=0.01)
    state = potato.fresh_state(reference)
    scores = judge(covs, state, 0.01)
    assert_allclose(scores, expected, atol=1e-5)
    assert_array_equal(scores < 2.5, np.array(expected) < 2.5)
    whitener = state[0][potato.PRESENT]
    assert_allclose(np.linalg.inv(whitener.T @ whitener), peer.covmean_, atol=1e-6)
    assert not np.allclose(peer.covmean_, reference.centre, atol=0.05)


@pytest.mark.parametrize("share", [0.0, 0.3, 0.6])
def test_the_clean_set_holds_no_artifact_however_common(share):
    covs, bad = matrices(share)
    clean = potato.select_clean(covs, 0)[0]
    assert not clean[bad].any()
    assert clean[~bad].mean() > 0.95
