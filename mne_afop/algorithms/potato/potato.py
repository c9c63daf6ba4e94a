"""The Riemannian potato (Barachant, Andreev and Congedo 2013), on covariance matrices.

Equation numbers are the paper's. As in pyRiemann, z-scores are taken on the logarithm of the
distance. A reference ``R`` is held as a whitener ``W``, with ``W R W' = I``: one eigendecomposition
of ``W C W'`` then gives both the distance to ``C`` and the geodesic towards it.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

CORE_SHARE = 0.25  # of the windows, the quietest: clean even if most of a recording is not
CORE_LIMIT = 2.5  # z-score (eq. 3) up to which a window is learned from
MAX_ROUNDS = 30
MIN_SPREAD = 0.02  # of the log distance: identical windows must not make every other an outlier
MAX_WIDENING = 2.0  # times the fitted spread: in dead time it would grow until nothing stood out
RELIEF = 3.0  # outliers that one clean window makes up for: a new state is over 75% outliers
HOME_LIMIT = 1.0  # z-score under which the fitted state counts as back
PRESENT, FITTED, CANDIDATE = 0, 1, 2  # the potatoes in a state
DEBT, COUNT, AWAY = 0, 1, 2  # its counters


class Reference(NamedTuple):
    """The centre of a potato (k, k), and the mean and SD of the log distances to it."""

    centre: np.ndarray
    mean: float
    spread: float


class Pace(NamedTuple):
    """How a potato judges and moves.

    Attributes
    ----------
    threshold : float
        The z-score from which a window is an outlier.
    rate : float
        ``1 / alpha`` of eq. 2; 0 for a potato that stays as fitted.
    patience : float
        Outliers in a row after which they are the new normal.
    """

    threshold: float
    rate: float
    patience: float


def describe(covs: np.ndarray, start: np.ndarray | None = None) -> Reference:
    """Return the potato of matrices (n, k, k) that are all clean, given a guess at its centre."""
    from pyriemann.geometry.distance import distance_riemann
    from pyriemann.geometry.mean import mean_riemann

    centre = mean_riemann(covs, tol=1e-6, init=start)
    logs = np.log(np.maximum(distance_riemann(covs, centre), 1e-12))
    return Reference(centre, float(logs.mean()), max(float(logs.std()), MIN_SPREAD))


def select_clean(covs: np.ndarray, overlap: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Find the clean ones among whitened covariances (n, k, k) of successive windows.

    Trimming from all windows fails once artifacts are common, as they widen the potato until it
    holds them. So the clean set grows from the quietest windows instead. Each window is held
    against the clean ones that it shares no sample with, those more than ``overlap`` away, or a
    small set would never let another in. The rounds use the log-Euclidean distance, which is
    close to the Riemannian one near the identity and far cheaper.

    Returns
    -------
    clean : ndarray of bool, shape (n,)
    centre : ndarray, shape (k, k)
        About their mean.
    optimism : float
        How much lower the log distance of a window is for being part of that mean.
    """
    from pyriemann.geometry.base import expm, logm

    logs = logm(covs)
    peaks, flat, order = (
        np.linalg.eigvalsh(logs)[:, -1],
        logs.reshape(len(covs), -1),
        np.arange(len(covs)),
    )
    others = np.abs(order - order[:, None]) > overlap

    def log_distances(members: np.ndarray) -> np.ndarray:
        centres = members @ flat / np.maximum(members.sum(axis=-1, keepdims=True), 1)
        return np.log(np.maximum(np.linalg.norm(flat - centres, axis=1), 1e-12))

    clean = peaks <= np.quantile(peaks, CORE_SHARE)
    for _ in range(MAX_ROUNDS):
        apart = log_distances(1.0 * (others & clean))
        middle = np.median(apart[clean])
        spread = max(1.4826 * np.median(np.abs(apart[clean] - middle)), MIN_SPREAD)
        before, clean = clean, apart < middle + CORE_LIMIT * spread
        if np.array_equal(before, clean):
            break
    optimism = np.median((apart - log_distances(1.0 * clean))[clean])
    return clean, expm(logs[clean].mean(axis=0)), float(optimism)


def fresh_state(reference: Reference) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the whiteners (3, k, k), their means and spreads (3, 2), and the counters."""
    whitener = np.linalg.inv(np.linalg.cholesky(reference.centre))
    return np.array([whitener] * 3), np.array([reference[1:]] * 3), np.zeros(3)


@njit(cache=True, nogil=True)
def compare(whitener: np.ndarray, cov: np.ndarray, lacking: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the log eigenvalues (k,) of ``cov`` against a reference, and their filters (k, k).

    The reference itself stands in for the share of the window that is ``lacking``.
    """
    values, vectors = np.linalg.eigh(whitener @ cov @ whitener.T)
    for i in range(len(values)):
        values[i] = np.log(max(values[i] + lacking, 1e-300))
    return values, vectors.T @ whitener


@njit(cache=True, nogil=True)
def log_distance(logs: np.ndarray) -> float:
    """Return the logarithm of the Riemannian distance (eq. 1), given log eigenvalues."""
    return np.log(max(logs @ logs, 1e-24)) / 2


@njit(cache=True, nogil=True)
def z_score(logs: np.ndarray, moments: np.ndarray, lacking: float) -> float:
    """Return the z-score (eq. 3) of log eigenvalues, given the mean and SD of log distances.

    The share of a window that is ``lacking`` adds its share of a typical squared distance.
    """
    squared = logs @ logs + lacking * np.exp(2 * moments[0])
    return (np.log(max(squared, 1e-24)) / 2 - moments[0]) / moments[1]


@njit(cache=True, nogil=True)
def move(whitener: np.ndarray, logs: np.ndarray, filters: np.ndarray, rate: float) -> None:
    """Move a reference along the geodesic to the compared matrix (eq. 2), in place."""
    for i in range(len(logs)):
        scale = np.exp(-rate * logs[i] / 2)
        for j in range(len(logs)):
            whitener[i, j] = scale * filters[i, j]


@njit(cache=True, nogil=True)
def _take(whiteners: np.ndarray, moments: np.ndarray, to: int, source: int) -> None:
    for i in range(whiteners.shape[1]):
        for j in range(whiteners.shape[1]):
            whiteners[to, i, j] = whiteners[source, i, j]
    moments[to, 0], moments[to, 1] = moments[source, 0], moments[source, 1]


@njit(cache=True, nogil=True)
def recover(
    cov: np.ndarray, whiteners: np.ndarray, moments: np.ndarray, counters: np.ndarray, pace: Pace
) -> None:
    """Let a candidate potato learn from an outlier, and take over once outliers are the rule."""
    counters[DEBT] += 1
    counters[COUNT] += 1
    logs, filters = compare(whiteners[CANDIDATE], cov, 0.0)
    # The candidate forgets its first windows, which may still be half in the old state.
    rate, spread = max(1 / counters[COUNT], 4 / (pace.patience + 4)), moments[FITTED, 1]
    error = log_distance(logs) - moments[CANDIDATE, 0]
    moments[CANDIDATE, 0] += min(2 * rate, 1.0) * min(max(error, -2 * spread), 2 * spread)
    move(whiteners[CANDIDATE], logs, filters, rate)
    if counters[DEBT] >= pace.patience:
        _take(whiteners, moments, PRESENT, CANDIDATE)
        counters[DEBT], counters[COUNT], counters[AWAY] = 0, 0, 1


@njit(cache=True, nogil=True)
def judge(
    covs: np.ndarray,
    lacking: np.ndarray,
    whiteners: np.ndarray,
    moments: np.ndarray,
    counters: np.ndarray,
    pace: Pace,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Score windows one after another, and adapt to those that are clean and whole.

    Parameters
    ----------
    covs : ndarray, shape (n, k, k)
        The windows' covariances.
    lacking : ndarray, shape (n,)
        The share of each window that lies before the start of the data.
    whiteners, moments, counters : ndarray
        The state, as :func:`fresh_state` makes it; updated in place.
    pace : Pace
        The settings.

    Returns
    -------
    scores : ndarray, shape (n,)
        z-scores.
    extremes : ndarray, shape (n, 2)
        The lowest and the highest log eigenvalue.
    loudest : ndarray, shape (n, k)
        The filter of the highest. Its output has unit variance in the reference.
    """
    n, k = covs.shape[:2]
    scores, extremes, loudest = np.empty(n), np.empty((n, 2)), np.empty((n, k))
    for t in range(n):
        logs, filters = compare(whiteners[PRESENT], covs[t], lacking[t])
        score = z_score(logs, moments[PRESENT], lacking[t])
        if score >= CORE_LIMIT and counters[AWAY]:  # a long artifact may just have ended
            home_logs, home_filters = compare(whiteners[FITTED], covs[t], lacking[t])
            home = z_score(home_logs, moments[FITTED], lacking[t])
            if home < HOME_LIMIT:
                _take(whiteners, moments, PRESENT, FITTED)
                logs, filters, score, counters[AWAY] = home_logs, home_filters, home, 0
        scores[t], extremes[t, 0], extremes[t, 1] = score, logs[0], logs[-1]
        for j in range(k):
            loudest[t, j] = filters[-1, j]
        if not pace.rate or lacking[t]:
            continue
        # Learning from all that a laxer threshold lets pass would widen the potato without end.
        if score < min(pace.threshold, CORE_LIMIT):
            move(whiteners[PRESENT], logs, filters, pace.rate)
            after = log_distance(logs) + np.log(1 - pace.rate)
            mean = moments[PRESENT, 0] + pace.rate * (after - moments[PRESENT, 0])
            variance = (1 - pace.rate) * moments[PRESENT, 1] ** 2 + pace.rate * (after - mean) ** 2
            spread = min(max(np.sqrt(variance), MIN_SPREAD), MAX_WIDENING * moments[FITTED, 1])
            moments[PRESENT, 0], moments[PRESENT, 1] = mean, spread
            counters[DEBT] = max(counters[DEBT] - RELIEF, 0.0)
            if not counters[DEBT]:
                counters[COUNT] = 0
        elif pace.patience < np.inf:
            recover(covs[t], whiteners, moments, counters, pace)
    return scores, extremes, loudest
