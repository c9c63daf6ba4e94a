import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space, orth, subspace_angles

from mne_afop.algorithms.afop import projection
from mne_afop.metrics import error_ratio

# Equations 8 and 9 of the paper. The first two columns are the artifacts.
LEARNING = np.array(
    [[1, 0, 1, 0, 3], [1, 1, -1, 0, 2], [1, 0, 0, 1, 1], [1, 1, 0, 1, 1], [1, 0, 0, -1, 0]]
)
WINDOW = np.array(
    [
        [1.2, 0, 1, 2, -1],
        [0.9, 1, 2, -1, 0],
        [1, 0.1, 0, 1, 1],
        [1, 1, 0, -1, 1],
        [1, 0.1, -1, 2, 2],
    ]
)


def worked_example(seed):
    """Return the error with each number of components, and with the algorithm's own choice."""
    rng = np.random.default_rng(seed)

    def sources(*deviations):
        return np.array(deviations)[:, None] * rng.standard_normal((5, 10_000))

    rest, tense = LEARNING @ sources(1, 1, 1, 1, 1), LEARNING @ sources(2, 3, 1, 1, 1)
    patterns = projection.common_spatial_patterns(np.cov(tense), np.cov(rest))[1][:, :2]
    active = sources(6, 2, 4, 1, 1)  # the paper prints 2 and 6, which does not give its result
    data, truth = WINDOW @ active, WINDOW[:, 2:] @ active[2:]
    cov = np.cov(data)
    choices = [
        *(projection.on_principal_components(patterns, *np.linalg.eigh(cov), k) for k in (5, 3, 2)),
        [x[0] for x in projection.progressive_orthogonalisation(patterns[None], cov[None], 20)],
    ]
    return [error_ratio(truth, projection.projector(*choice) @ data) for choice in choices]


def test_worked_example():
    plain, three, two, chosen = np.median([worked_example(seed) for seed in range(30)], axis=0)
    assert plain == pytest.approx(0.80, abs=0.06)
    assert three == pytest.approx(0.16, abs=0.02)
    assert two > 0.8
    assert chosen == pytest.approx(three, abs=0.005)


def windows(n, k, count=40):
    """Return patterns, and covariances whose spread makes many plain projectors unstable."""
    rng = np.random.default_rng(n)
    mixing = rng.standard_normal((count, n, n)) * np.geomspace(1, 1e-2, n)
    return rng.standard_normal((count, n, k)), mixing @ mixing.mT + 1e-5 * np.eye(n)


def test_common_spatial_patterns_recover_the_mixing():
    ratios, patterns = projection.common_spatial_patterns(
        LEARNING * [4, 9, 1, 1, 1] @ LEARNING.T, LEARNING @ LEARNING.T
    )
    assert_allclose(ratios, [9, 4, 1, 1, 1])
    assert_allclose(np.abs(patterns[:, :2]), LEARNING[:, [1, 0]], atol=1e-10)


def test_projector_is_idempotent_nulls_the_artifacts_and_is_the_regression():
    patterns, covs = windows(8, 3)
    matrices = projection.projector(patterns, projection.artifact_filters(patterns, covs))
    assert_allclose(matrices @ matrices, matrices, atol=1e-7)
    assert_allclose(matrices @ patterns, 0, atol=1e-7)
    for matrix, artifact, cov in zip(matrices, patterns, covs):
        kept = null_space(artifact.T).T  # equation 4, as the paper writes it
        assert_allclose(
            matrix, cov @ kept.T @ np.linalg.solve(kept @ cov @ kept.T, kept), atol=1e-6
        )


@pytest.mark.parametrize("bound", [20, 45, 90])
@pytest.mark.parametrize(("n", "k"), [(4, 1), (12, 3), (70, 4)])
def test_angle_bound_holds(n, k, bound):
    given, covs = windows(n, k)
    plain = projection.progressive_orthogonalisation(given, covs, 0)[1]
    stable = projection.smallest_angle(plain) >= bound
    assert not stable.all()
    patterns, filters = projection.progressive_orthogonalisation(given, covs, bound)
    matrices = projection.projector(patterns, filters)
    assert_allclose(matrices @ matrices, matrices, atol=1e-7)
    assert_allclose(matrices[stable] @ given[stable], 0, atol=1e-7)
    for matrix, artifact, stated in zip(matrices, patterns, projection.smallest_angle(filters)):
        angle = np.degrees(subspace_angles(orth(matrix, 1e-6), orth(artifact, 1e-6)).min())
        assert angle >= bound - 1e-3
        assert angle == pytest.approx(stated, abs=1e-3)


def test_zero_and_repeated_patterns_change_nothing():
    patterns, covs = windows(6, 2)
    padded = np.concatenate([0 * patterns, patterns, 3 * patterns[..., :1]], axis=2)
    padded[0] = 0
    got, expected = (
        projection.projector(*projection.progressive_orthogonalisation(given, covs, 20))
        for given in (padded, patterns)
    )
    assert_allclose(got[0], np.eye(6))
    assert_allclose(got[1:], expected[1:], atol=1e-7)
