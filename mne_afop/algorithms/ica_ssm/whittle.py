"""Maximum likelihood in the frequency domain, by damped Fisher scoring.

For constant variances, the filter's likelihood tends to Whittle's, which compares the model's
spectrum with the data's. Its cost does not depend on the length of the data, and its gradient
and curvature have closed forms: that is what turns days of fitting into seconds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.signal.windows import tukey

from .arma import AR_ORDER, delays, from_reflections, to_reflections
from .model import StateSpace

BANDS = 48  # narrow where EEG has its rhythms, wider above
NOISE_FLOOR = 1e-3  # of the observations' unit variance: keeps every spectrum invertible
TOLERANCE = 2e-4  # nats a value: a step that gains less ends the search
MAX_DAMPING = 1e6  # a step this short that still loses means a maximum
STIFFNESS = 1e-3  # curvature, in nats a sample, lent to parameters that the data say little of
SATURATION = 0.1  # more of it for tanh and exp, whose flat ends invite huge steps


class Spectra(NamedTuple):
    """Cross-spectra in cells, each one band of one stretch."""

    angles: np.ndarray  # (n_bins,) radians a sample
    pooling: np.ndarray  # (n_cells, n_bins) averages the bins of each cell
    observed: np.ndarray  # (n_cells, n_observed, n_observed) real, as the model's are
    weights: np.ndarray  # (n_cells,) share of the samples
    active: np.ndarray  # (n_cells, n_components) 1 for the components at work, else 0


def cross_spectra(stretches: list[tuple[np.ndarray, np.ndarray]]) -> Spectra:
    """Pool stretches: segments (n_segments, n_observed, n_times), and the components active."""
    n_times = stretches[0][0].shape[2]
    taper = tukey(n_times, 0.5, sym=False)
    angles = 2 * np.pi * np.fft.rfftfreq(n_times)
    edges = np.unique(np.round(np.geomspace(8, len(angles) + 8, BANDS + 1)).astype(int) - 8)
    edges = np.r_[0, edges[edges > 2]]  # detrending empties the lowest bins
    counts = np.where((angles == 0) | np.isclose(angles, np.pi), 1.0, 2.0)
    bins = np.arange(len(angles))
    members = counts * ((bins >= edges[:-1, None]) & (bins < edges[1:, None]))
    pooling = members / members.sum(axis=1, keepdims=True)
    observed, weights, active = [], [], []
    for segments, working in stretches:
        waves = np.fft.rfft(segments * taper).transpose(2, 1, 0)
        cross = (waves @ waves.conj().mT).real / (len(segments) * np.sum(taper**2))
        observed.append(np.tensordot(pooling, cross, 1))
        weights.append(members.sum(axis=1) * len(segments))
        active.append(np.tile(working, (len(pooling), 1)))
    return Spectra(
        angles,
        np.tile(pooling, (len(stretches), 1)),
        np.concatenate(observed),
        np.concatenate(weights) / np.sum(weights),
        np.concatenate(active),
    )


class _Objective:
    """Minus Whittle's log-likelihood a sample, over a vector that keeps every model stable.

    The vector holds the mixing columns and the arctanh of the reflection coefficients of the
    components from ``fixed`` on, and, if that is all of them, the log of the observation noise.
    """

    def __init__(self, model: StateSpace, spectra: Spectra, radius: float, fixed: int = 0) -> None:
        self.model, self.spectra, self.radius, self.fixed = model, spectra, radius, fixed
        self.n_mixing, self.n_noise = model.mixing[:, fixed:].size, 0 if fixed else len(model.noise)
        self.shifts = delays(spectra.angles, AR_ORDER + 1)
        lags = np.r_[1 : AR_ORDER + 1, 2 : AR_ORDER + 1]
        self.free = lags <= model.orders[fixed:, None]
        reflections = np.hstack([to_reflections(p[fixed:], radius) for p in (model.ar, model.ma)])
        self.start = np.r_[
            model.mixing.T[fixed:].ravel(),
            np.arctanh(reflections[self.free]),
            np.log(np.maximum(model.noise - NOISE_FLOOR, 1e-3 * NOISE_FLOOR))[: self.n_noise],
        ]

    def _reflections(self, vector: np.ndarray) -> list[np.ndarray]:
        reflections = np.zeros(self.free.shape)
        reflections[self.free] = np.tanh(vector[self.n_mixing : len(vector) - self.n_noise])
        return np.hsplit(reflections, [AR_ORDER])

    def unpack(self, vector: np.ndarray) -> StateSpace:
        model, fixed = self.model, self.fixed
        mixing, ar, ma = model.mixing.copy(), model.ar.copy(), model.ma.copy()
        mixing[:, fixed:] = vector[: self.n_mixing].reshape(-1, len(mixing)).T
        ar[fixed:], ma[fixed:] = (
            from_reflections(r, self.radius) for r in self._reflections(vector)
        )
        noise = model.noise if fixed else NOISE_FLOOR + np.exp(vector[-self.n_noise :])
        return replace(model, mixing=mixing, ar=ar, ma=ma, noise=noise)

    def _predict(self, model: StateSpace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the components' power by bin and by cell, and the spectrum of each cell."""
        by_bin = np.abs((model.ma @ self.shifts[:-1]) / (model.ar @ self.shifts)) ** 2
        by_cell = self.spectra.pooling @ by_bin.T * self.spectra.active
        predicted = (model.mixing * by_cell[:, None]) @ model.mixing.T + np.diag(model.noise)
        return by_bin, by_cell, predicted

    def cost(self, vector: np.ndarray) -> float:
        predicted = self._predict(self.unpack(vector))[2]
        misfit = np.sum(np.linalg.inv(predicted) * self.spectra.observed, axis=(1, 2))
        return 0.5 * self.spectra.weights @ (np.linalg.slogdet(predicted)[1] + misfit)

    def _log_slopes(self, reflections: np.ndarray) -> np.ndarray:
        """Return the derivatives (m, p, n_bins) of log |polynomial|^2 by its parameters."""
        order = reflections.shape[1]
        poly, shifts = from_reflections(reflections, self.radius), self.shifts[: order + 1]
        # The polynomial is linear in each coefficient, so a difference is its exact derivative.
        moved = from_reflections(reflections[:, None] + np.eye(order), self.radius)
        slopes = 2 * ((moved - poly[:, None]) @ shifts / (poly @ shifts)[:, None]).real
        return slopes * (1 - reflections**2)[..., None]

    def derivatives(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient and the Fisher information."""
        model, spectra, weights = self.unpack(vector), self.spectra, self.spectra.weights
        moving, noise = slice(self.fixed, None), model.noise[: self.n_noise]
        n, m = model.mixing[:, moving].shape
        by_bin, power, predicted = self._predict(model)
        by_bin, power = by_bin[moving], power[:, moving]
        ar, ma = self._reflections(vector)
        slopes = np.hstack([-self._log_slopes(ar), self._log_slopes(ma)]) * by_bin[:, None]
        # A dynamic or noise parameter adds `rates` times the outer square of one direction.
        owner = np.nonzero(self.free)[0]
        rates = spectra.pooling @ slopes[self.free].T * spectra.active[:, self.fixed + owner]
        rates = np.hstack([rates, np.tile(noise - NOISE_FLOOR, (len(rates), 1))])
        owner = np.r_[owner, m : m + len(noise)]
        directions = np.hstack([model.mixing[:, moving], np.eye(n, len(noise))])

        inverse = np.linalg.inv(predicted)
        excess = (inverse - inverse @ spectra.observed @ inverse) @ directions
        gradient = np.r_[
            np.einsum("cj,cij->ji", weights[:, None] * power, excess[:, :, :m]).ravel(),
            0.5 * weights @ (rates * np.sum(directions * excess, axis=1)[:, owner]),
        ]

        root = np.sqrt(weights)[:, None]
        power, rates = power * root, rates * root
        filters = inverse @ directions
        overlap = directions.T @ filters
        paired = overlap[:, :m, :m] * power[:, :, None] * power[:, None]
        scaled = filters[:, :, :m] * power[:, None]
        both = np.tensordot(paired, inverse, (0, 0)).transpose(0, 2, 1, 3)
        both = both + np.tensordot(scaled, scaled, (0, 0)).transpose(3, 0, 1, 2)
        left = (overlap[:, :m] * power[:, :, None])[:, :, owner].transpose(2, 1, 0)
        right = (filters[:, :, owner] * rates[:, None]).transpose(2, 0, 1)
        mixed = (np.ascontiguousarray(left) @ np.ascontiguousarray(right)).reshape(len(owner), -1)
        squared = (overlap**2)[:, owner][:, :, owner]
        dynamic = 0.5 * np.einsum("ca,cab,cb->ab", rates, squared, rates)
        return gradient, np.block([[both.reshape(n * m, -1), mixed.T], [mixed, dynamic]])


def refine(
    model: StateSpace, spectra: Spectra, radius: float, max_iter: int, fixed: int = 0
) -> tuple[StateSpace, bool]:
    """Raise the likelihood; return the model and whether the search converged.

    Poles and zeros stay within ``radius``. If the first ``fixed`` components are held as they
    are, so is the observation noise.
    """
    objective = _Objective(model, spectra, radius, fixed)
    vector, damping = objective.start, 0.1
    cost, gains = objective.cost(vector), []
    for _ in range(max_iter):
        gradient, fisher = objective.derivatives(vector)
        scale = np.diag(fisher) + STIFFNESS
        scale[objective.n_mixing :] += SATURATION
        while True:
            if damping > MAX_DAMPING:
                return objective.unpack(vector), True
            try:
                factor = cho_factor(fisher + np.diag(damping * scale), check_finite=False)
                trial = vector - cho_solve(factor, gradient, check_finite=False)
                with np.errstate(all="ignore"):
                    trial_cost = objective.cost(trial)
            except LinAlgError:
                trial_cost = np.inf
            if trial_cost < cost:
                break
            damping *= 5
        gains.append(cost - trial_cost)
        vector, cost, damping = trial, trial_cost, damping / 4
        if len(gains) >= 3 and np.mean(gains[-3:]) < TOLERANCE * len(model.noise):
            return objective.unpack(vector), True
    return objective.unpack(vector), False
