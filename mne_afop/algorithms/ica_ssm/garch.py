"""Fit state-space GARCH, by which the artifact's variance follows each burst."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .kalman import evaluate
from .model import StateSpace

# Logs of the constant and of the weight of the squared noise, as (lowest, highest).
BOUNDS = np.log([(1e-4, 0.3), (5e-3, 0.3)])
FIRST_SIMPLEX = np.log([(3e-3, 0.1), (1e-2, 0.1), (3e-3, 0.2)])
TOLERANCE = 3e-3  # nats a value, between the corners of the simplex
SAMPLES = 800  # enough for two numbers, and each try costs a pass of the filter
PIECES = 4  # so that they come from several bursts


def with_garch(model: StateSpace, first: int, constant: float, weight: float) -> StateSpace:
    """Return the model with GARCH(1, 1) of unit mean on the components from ``first`` on."""
    garch = model.garch.copy()
    garch[first:] = constant, weight, 1 - constant - weight
    return replace(model, garch=garch)


def fit_garch(
    model: StateSpace, first: int, segments: np.ndarray, max_iter: int
) -> tuple[StateSpace, bool]:
    """Maximise the filter's likelihood by simplex search; also return whether it converged."""
    segments = segments[:: -(-len(segments) // PIECES)]
    segments = segments[..., : SAMPLES // len(segments)]

    def cost(logs: np.ndarray) -> float:
        return -evaluate(with_garch(model, first, *np.exp(logs)), segments)[0] / segments.size

    options = {
        "initial_simplex": FIRST_SIMPLEX,
        "maxiter": max_iter,
        "fatol": TOLERANCE,
        "xatol": np.inf,
    }
    found = minimize(cost, FIRST_SIMPLEX[0], method="Nelder-Mead", bounds=BOUNDS, options=options)
    return with_garch(model, first, *np.exp(found.x)), bool(found.success)
