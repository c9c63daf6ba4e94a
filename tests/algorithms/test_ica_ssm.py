"""ICA-SSM's maths, against statsmodels and against models whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import approx_fprime, linear_sum_assignment
from scipy.signal import lfilter, welch
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from mne_afop.algorithms.ica_ssm import arma, band, floor, kalman, whittle
from mne_afop.algorithms.ica_ssm.components import add_artifact_components, ica_mixing
from mne_afop.algorithms.ica_ssm.fitting import component_spectra, fit_model, is_muscle
from mne_afop.algorithms.ica_ssm.garch import with_garch
from mne_afop.algorithms.ica_ssm.model import CONSTANT, StateSpace

RATE = 200.0


def poles(*peaks):
    """Return the AR polynomial with resonances at these (hertz, radius)."""
    roots = [r * np.exp(sign * 2j * np.pi * f / RATE) for f, r in peaks for sign in (1, -1)]
    return np.pad(np.poly(roots).real, (0, 4 - len(roots)))


BRAIN = StateSpace(
    mixing=np.array([[1.0, 0.4, -0.3], [0.5, -1.0, 0.2], [0.2, 0.5, 1.0]]) / 2,
    ar=np.array(
        [poles((10, 0.95), (40, 0.5)), poles((4, 0.8), (70, 0.9)), poles((22, 0.9), (50, 0.3))]
    ),
    ma=np.array([[1, 0.3, 0.1, 0.05], [1, -0.2, 0.2, 0.1], [1, 0.5, 0.0, -0.1]]),
    orders=np.full(3, 4),
    noise=np.array([0.02, 0.03, 0.01]),
    garch=np.tile(CONSTANT, (3, 1)),
)
# More components than channels: an ARMA(2, 1) and an AR(1) beside the brain's three.
FULL = BRAIN.augmented(
    np.array([[6.0, 0.5], [2.0, -1.0], [-1.0, 4.0]]),
    np.array([poles((50, 0.6)), [1, 0.5, 0, 0, 0]]),
    np.array([2, 1]),
)
FULL.ma[3, 1] = -0.6


def draw(model, count, seed, loudness=1.0):
    """Return one-second segments (count, 3, 200). ``loudness`` scales the added components."""
    rng = np.random.default_rng(seed)
    drive = rng.laplace(0, 0.5**0.5, (len(model.orders), count * 200))
    drive[3:] *= loudness
    sources = np.array([lfilter(*parts) for parts in zip(model.ma, model.ar, drive)])
    data = model.mixing @ sources + np.sqrt(model.noise)[:, None] * rng.normal(size=drive[:3].shape)
    return data.reshape(3, count, 200).swapaxes(0, 1)


def by_statsmodels(model, data, variances):
    """Smooth with dense matrices, built here from equations 2 to 4."""
    blocks = list(zip(model.ar, model.ma, model.orders))
    size, count = model.orders.sum(), len(blocks)
    peer = KalmanSmoother(len(data), size, count, tolerance=0)
    peer.bind(np.asfortranarray(data))
    peer["transition"] = block_diag(*[np.c_[-a[1 : p + 1], np.eye(p, p - 1)] for a, _, p in blocks])
    peer["selection"] = block_diag(*[b[:p, None] for _, b, p in blocks])
    peer["design"] = model.mixing @ block_diag(*[np.eye(1, p) for p in model.orders])
    peer["obs_cov"] = np.diag(model.noise)
    # Its noise at t drives the state at t + 1, and the first also sets the stationary start.
    start = peer["selection"] @ np.diag(variances[0]) @ peer["selection"].T
    cov = start
    for _ in range(2000):
        cov = peer["transition"] @ cov @ peer["transition"].T + start
    peer["state_cov"] = np.eye(count)[:, :, None] * np.roll(variances, -1, axis=0).T
    peer.initialize_known(np.zeros(size), cov)
    return peer.smooth()


@pytest.mark.parametrize("variant", ["constant", "garch", "envelopes"])
def test_filter_and_smoother_equal_statsmodels(variant):
    data, model, envelopes = draw(FULL, 1, 0)[0], FULL, np.ones((200, 5))
    if variant == "garch":
        model = with_garch(FULL, 3, 0.02, 0.2)
    if variant == "envelopes":
        envelopes = np.random.default_rng(0).uniform(0.1, 3, (200, 5))
    ours = kalman.kalman_filter(model, data, envelopes)
    variances = ours.variances if variant == "garch" else envelopes
    peer = by_statsmodels(model, data, variances)
    assert ours.log_likelihood == pytest.approx(peer.llf_obs.sum(), abs=1e-6)
    assert_allclose(ours.innovations.T, peer.forecasts_error, rtol=0, atol=1e-6)
    assert_allclose(kalman.smooth(model, data, envelopes), peer.smoothed_state, rtol=0, atol=1e-6)


def test_garch_follows_a_burst():
    loudness = np.repeat([0.2, 3.0, 0.2], 400)
    data = np.hstack(list(draw(FULL, 6, 1, loudness)))
    found = kalman.kalman_filter(with_garch(FULL, 3, 1e-3, 0.1), data, np.ones((1200, 5))).variances
    assert (found[:, :3] == 1).all()
    assert found[500:800, 3].mean() == pytest.approx(9, rel=0.3)
    assert found[1000:, 3].mean() == pytest.approx(0.04, abs=0.04)


def test_reflection_coefficients_round_trip_and_are_stable():
    reflections = np.random.default_rng(0).uniform(-0.99, 0.99, (50, 4))
    polys = arma.from_reflections(reflections, 0.9)
    assert max(np.abs(np.roots(poly)).max() for poly in polys) < 0.9
    assert_allclose(arma.to_reflections(polys, 0.9), reflections, atol=1e-8)


def test_prony_recovers_a_spectrum():
    signal = 3 * lfilter(BRAIN.ma[0], BRAIN.ar[0], np.random.default_rng(0).normal(size=20_000))
    ar, ma, gain = arma.prony(signal.reshape(100, 200), 0.99)
    angles = np.linspace(0, np.pi, 100)
    ratio = gain**2 * arma.power(ar, ma, angles) / arma.power(BRAIN.ar[0], BRAIN.ma[0], angles)
    assert np.abs(10 * np.log10(ratio / 9)).mean() < 0.5


def test_whittle_likelihood_is_near_the_filters():
    segments = draw(FULL, 30, 0)
    objective = whittle._Objective(FULL, whittle.cross_spectra([(segments, np.ones(5))]), 0.99)
    exact = kalman.evaluate(FULL, segments)[0] / (30 * 200)
    assert -objective.cost(objective.start) - 1.5 * np.log(2 * np.pi) == pytest.approx(exact, 0.02)


@pytest.mark.parametrize("fixed", [0, 3])
def test_gradient_and_fisher_information_equal_finite_differences(fixed):
    stretches = [(draw(BRAIN, 3, 0), np.arange(5) < 3), (draw(FULL, 3, 1), np.ones(5))]
    objective = whittle._Objective(FULL, whittle.cross_spectra(stretches), 0.99, fixed)
    at = objective.start
    assert_allclose(objective.derivatives(at)[0], approx_fprime(at, objective.cost), atol=1e-5)
    # Where the data's spectrum is the model's, the information is the curvature.
    objective.spectra = objective.spectra._replace(observed=objective._predict(FULL)[2])
    curvature = approx_fprime(at, lambda vector: objective.derivatives(vector)[0])
    assert_allclose(objective.derivatives(at)[1], curvature, atol=1e-4)


def test_ica_finds_independent_sources():
    rng = np.random.default_rng(0)
    sources = np.array([rng.laplace(size=4000), rng.uniform(-1, 1, 4000), rng.laplace(size=4000)])
    true = rng.standard_normal((3, 3))
    found = ica_mixing((true @ sources)[None], seed=0)
    likeness = np.corrcoef(sources, np.linalg.solve(found, true @ sources))[:3, 3:]
    assert np.abs(likeness).max(axis=1).min() > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_ica_of_gaussian_signals_does_not_magnify_rounding_errors(seed):
    rng = np.random.default_rng(seed)
    clean = rng.standard_normal((16, 12, 250))
    rounded = clean * (1 + 1e-12 * rng.standard_normal(clean.shape))
    assert_allclose(ica_mixing(rounded, seed), ica_mixing(clean, seed), atol=1e-8)


def test_real_modes_become_ar1_and_complex_ones_arma21():
    rng = np.random.default_rng(0)
    usual, drive = rng.normal(size=(2, 40, 3, 200))
    courses = [lfilter([1], poles((50, 0.9)), drive[:, 0]), lfilter([1], [1, 0.9], drive[:, 1])]
    raised = usual + 10 * FULL.mixing[:, 3:] @ np.stack(courses, axis=1)
    model = add_artifact_components(BRAIN, usual, raised, 2, 0.99)
    assert model.orders[3:].tolist() == [2, 1]
    assert_allclose(model.ar[3:], [poles((50, 0.9)), [1, 0.9, 0, 0, 0]], atol=0.05)
    assert_allclose(np.abs(model.mixing[:, 3:]), 10 * np.abs(FULL.mixing[:, 3:]), atol=3)


@pytest.fixture(scope="module")
def fitted():
    loudness = np.tile(np.repeat([0.2, 1.4], 100), 60)  # of unit mean power
    clean, contaminated = draw(BRAIN, 60, 0), draw(FULL, 60, 1, loudness)
    return fit_model(clean, contaminated, RATE, n_artifacts=2, max_iter=100, seed=0)


def test_each_stage_raises_the_likelihood(fitted):
    clean, contaminated = fitted.log_likelihood.values()
    assert clean["ica"] < clean["brain"]
    assert list(contaminated) == ["brain", "augmented", "refined", "garch"]
    assert (np.diff(list(contaminated.values())) > 0).all()
    assert not fitted.unconverged


def test_fit_recovers_the_spectra_and_topographies_of_a_known_model(fitted):
    models = FULL, fitted.model
    sizes = [np.linalg.norm(model.mixing, axis=0) for model in models]
    cosines = np.abs((FULL.mixing / sizes[0]).T @ (fitted.model.mixing / sizes[1]))
    rows, matches = linear_sum_assignment(-cosines)
    assert cosines[rows, matches].min() > 0.99
    wanted, found = (component_spectra(m, RATE)[1] * s[:, None] ** 2 for m, s in zip(models, sizes))
    visible = wanted > 10 * FULL.noise.mean() * 2 / RATE  # nothing is known of what noise buries
    assert visible.mean(axis=1).min() > 0.15
    errors = np.abs(10 * np.log10(found[matches] / wanted))
    assert np.mean(errors, axis=1, where=visible).max() < 1.0  # dB
    assert is_muscle(fitted.model, RATE)[matches].tolist() == [False] * 3 + [True] * 2


def test_a_slow_added_component_is_not_muscle():
    slow = replace(FULL, ar=np.vstack([FULL.ar[:4], [1, -0.9, 0, 0, 0]]))
    assert np.flatnonzero(is_muscle(slow, RATE)).tolist() == [3]


def test_band_leaves_out_hum_and_the_stop_band():
    times = np.arange(20_000) / 1000
    signal = band.resample(np.random.default_rng(0).normal(size=(2, 4000)), 20_000)  # to 100 Hz
    given = signal + 30 * np.sin(2 * np.pi * 50.02 * times + 1) + 5e3 + 20 * times
    found = band.find_band(given.reshape(2, 20, 1000).swapaxes(0, 1), 1000.0)
    assert found.lines == (50.0,)
    assert 100 < found.top < 115
    assert_allclose(found.reduce(given[:, :2000]), found.reduce(signal[:, :2000]), atol=0.02)


def test_floor_fills_the_hole_and_nothing_else():
    rng = np.random.default_rng(0)
    levels = floor.clean_levels(rng.normal(size=(100, 2, 200)), RATE)
    background, muscle = rng.normal(size=(2, 2, 4000)) * [[[1], [1]], [[30], [0]]]
    data = background + muscle
    hollowed = data - floor.limited(data * [[1], [0]], data, levels, RATE)
    assert_allclose(welch(hollowed, nperseg=20)[1][:, 2:-1], 2, rtol=0.3)
    assert_allclose(floor.limited(muscle, data + background, levels, RATE), muscle, atol=1e-9)
