"""Identify ARMAX orders and parameters on a sample of a recording."""

from itertools import product
from typing import NamedTuple

import numpy as np

from .armax import FOCUS, Estimator, Order, tune
from .engine import Setup

START = 0.01  # of the ridge: the weight of the first guess, all zeros
CARRY = 0.02  # of a pass's information that the next one starts with: it forgets the start-up
MAX_AUTO_ORDER = 4  # the search grows with its cube
ORDER_CHANNELS = 3  # the orders are chosen on this many, those most like the references
ORDER_UPDATES = 10_000  # samples that count: enough to tell orders apart, in about a second
PENALTY = 3.0  # gamma of eq. 4, in variances of w: a recursion's misfit is noisier than a batch's


class Sample(NamedTuple):
    """High-passed EEG (n_channels, n), EOG (n_references, n) and sample weights (n,)."""

    eeg: np.ndarray
    eog: np.ndarray
    weights: np.ndarray


def collect(pieces: list[np.ndarray], setup: Setup) -> Sample:
    """Lay pieces end to end. Each is high-passed from rest, so the seams are small."""
    whole = [piece[:, : piece.shape[1] // setup.stride * setup.stride] for piece in pieces]
    parts = [setup.prepare(piece) for piece in whole if piece.size]
    return Sample(*map(np.hstack, zip(*parts)))


def _variances(sizes: np.ndarray, setup: Setup, order: Order) -> np.ndarray:
    """Return diagonal matrices with the background variance of each channel's regressors."""
    p, q, r = order
    own, inputs = sizes[:, None] ** 2, np.repeat(setup.levels.eog**2, q + 1)
    diagonals = np.hstack([np.tile(own, p), np.tile(inputs, (len(sizes), 1)), np.tile(own, r)])
    return diagonals[:, :, None] * np.eye(diagonals.shape[1])


def _pass(model: Estimator, sample: Sample) -> np.ndarray:
    """Run a model that does not forget over a sample, and return its misfit per channel."""
    signals = sample.eeg, sample.eog, sample.eog
    return model.run(signals, sample.weights, np.zeros_like(model.corr), np.empty(0, int))[0]


def extended_least_squares(
    sample: Sample, sizes: np.ndarray, setup: Setup, order: Order
) -> tuple[np.ndarray, np.ndarray]:
    """Run the paper's estimator twice over a sample, the second time from where it ended.

    Returns
    -------
    theta : ndarray, shape (n_channels, n_parameters)
    misfit : ndarray, shape (n_channels,)
        Eq. 3, over the second pass.
    """
    start = START * setup.ridge * _variances(sizes, setup, order)
    tuning = tune(order, setup, None, 0.0)
    first = Estimator(np.zeros(start.shape[:2]), start.copy(), tuning)
    _pass(first, sample)
    second = Estimator(first.theta, start + CARRY * first.corr, tuning)
    return second.theta, _pass(second, sample)


def information_criterion(misfit: np.ndarray, order: Order, count: float) -> float:
    """Return the CIC (eq. 4) of misfits in variances of ``w``, over ``count`` samples."""
    return float(misfit.mean() + sum(order) * np.log(count) * PENALTY)


def choose_order(sample: Sample, setup: Setup) -> Order:
    """Return the orders of least CIC."""
    weighted = sample.eog * sample.weights / setup.levels.eog[:, None]
    likeness = np.linalg.norm(sample.eeg @ weighted.T, axis=1) / setup.levels.eeg
    rows = np.argsort(-likeness)[:ORDER_CHANNELS]
    stop = int(np.searchsorted(np.cumsum(sample.weights), ORDER_UPDATES))
    part = Sample(sample.eeg[rows, :stop], sample.eog[:, :stop], sample.weights[:stop])
    count = part.weights.sum()
    if count < 2:
        return 0, 0, 0
    lags = range(MAX_AUTO_ORDER + 1)
    misfits = {
        (p, q, r): extended_least_squares(part, setup.levels.eeg[rows], setup, (p, q, r))[1]
        for p, q, r in product(lags, lags, lags)
    }
    variance = np.maximum(np.min(list(misfits.values()), axis=0) / count, 1e-300)
    return min(misfits, key=lambda key: information_criterion(misfits[key] / variance, key, count))


def identify(sample: Sample, setup: Setup, order: Order) -> tuple[np.ndarray, np.ndarray]:
    """Estimate all parameters as the paper does, then ``B`` and ``C`` again with ``A`` held.

    Returns
    -------
    theta : ndarray, shape (n_channels, n_parameters)
    corr : ndarray, shape (n_channels, n_parameters - p, n_parameters - p)
        Correlation of the regressors of ``B`` and ``C``, per second of recording, with a ridge.
    """
    p, q, r = order
    theta, _ = extended_least_squares(sample, setup.levels.eeg, setup, order)
    theta[:, p : theta.shape[1] - r] = 0
    ridge = setup.ridge * _variances(setup.levels.eeg, setup, order)[:, p:, p:]
    # The background of a reference is slow, so it is alike at all lags and grows by 1 / A(1).
    slow = np.kron(np.diag(setup.levels.eog**2), np.ones((q + 1, q + 1)))
    growth = (1 - theta[:, :p].sum(axis=1))[:, None, None] ** -2
    ridge[:, : len(slow), : len(slow)] += FOCUS * setup.ridge * growth * slow
    model = Estimator(theta, ridge.copy(), tune(order, setup, None, FOCUS))
    _pass(model, sample)
    seen = np.tril(model.corr - ridge)
    seen += np.tril(seen, -1).swapaxes(1, 2)
    return model.theta, seen * setup.sfreq / len(sample.weights) + ridge
