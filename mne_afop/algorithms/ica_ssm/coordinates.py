"""The coordinates that the model lives in: few, of full rank, and the same for any unit."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ..linalg import ridged, signal_subspace
from .band import keep_between
from .components import covariance

MUSCLE_FROM = 20.0  # Hz: above this, muscle outweighs the brain
GRID = 2.0**-12  # of the signal's size: far under any sensor's noise, far over rounding error
SHRINKAGE = 1e-4  # of a typical variance, so that no direction is blown up for being quiet


class Coordinates(NamedTuple):
    """Maps between channels and the model's observations, and both stretches in the latter."""

    filters: np.ndarray  # (n_observed, n_channels)
    patterns: np.ndarray  # (n_channels, n_observed)
    clean: np.ndarray
    contaminated: np.ndarray


def find_coordinates(
    clean: np.ndarray, contaminated: np.ndarray, rate: float, most: int
) -> Coordinates:
    """Return up to ``most`` directions: those in which muscle stands out most from the brain.

    The stretches have shape (n_segments, n_channels, n_times). In the muscle's band, the clean
    one has unit variance in each direction and no correlation with those left out, which
    therefore say little about the rest.
    """
    # Iterative searches amplify rounding errors. Sorted, scaled and rounded, the data are the
    # same bit for bit whatever their unit and the order of their channels, and so is the fit.
    sizes = np.sqrt(np.mean(clean**2, axis=(0, 2)))
    order, unit = np.argsort(sizes), sizes.mean()
    if not unit > 0:
        raise ValueError("The clean stretch holds no signal. Annotate another, or check the data.")
    clean, contaminated = (
        np.ascontiguousarray(np.round(part[:, order] / (unit * GRID)) * GRID + 0.0)
        for part in (clean, contaminated)
    )
    basis = signal_subspace(covariance(clean))
    quiet = ridged(basis.T @ covariance(keep_between(clean, rate, MUSCLE_FROM)) @ basis, SHRINKAGE)
    if len(contaminated):
        loud = basis.T @ covariance(keep_between(contaminated, rate, MUSCLE_FROM)) @ basis
    else:
        loud = quiet @ quiet  # the principal components
    most = min(most, clean[:, 0].size // 10)  # ICA needs many samples for each direction
    directions = eigh(loud, quiet)[1][:, ::-1][:, :most]
    filters, patterns = (basis @ directions).T, basis @ quiet @ directions
    back = np.argsort(order)
    return Coordinates(
        filters[:, back] / unit, patterns[back] * unit, filters @ clean, filters @ contaminated
    )
