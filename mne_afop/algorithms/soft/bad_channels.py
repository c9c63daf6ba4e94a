"""Name the electrodes that are bad throughout: dead, noisy, bridged or at the wrong gain.

Each test looks at the calm moments of two bands, and at what the other electrodes predict. A focus
is predicted by its neighbours, and a skull defect raises the fast band more than the slow one.
"""

import numpy as np

from ..layout import Layout
from ..linalg import spectrum
from .background import robust_covariance
from .eye_events import BUMP, SPIKE
from .grid import SLOW, TINY, energy, filtered

MIN_RANK = 6  # with fewer directions, the other channels predict too little of any channel
DEAD = 0.12  # of a typical channel's amplitude
NOISY = 12.0  # times the usual variance that the other channels do not predict
UNPREDICTED = 0.7  # share of a dead or noisy channel's variance that they do not predict
BRIDGED = 0.01  # of the usual squared difference between nearest channels
# Times larger or smaller than its neighbours predict, in both bands alike, by its correlation with
# that prediction: the less they share, the more it takes.
GAINS = {0.5: 6.0, 0.7: 2.8, 0.85: 2.3}


def find(slow: np.ndarray, live: np.ndarray, layout: Layout) -> dict[int, tuple[str, float]]:
    """Return each bad channel's fault, with its gain or its partner's row, from slow signals."""
    cells = np.flatnonzero(live)
    cells = cells[:: max(len(cells) // max(1500, 10 * len(slow)), 1)]
    bands = [filtered(slow, taps, SLOW)[:, cells] for taps in (BUMP, SPIKE)]
    covs = [robust_covariance(band) for band in bands]
    variances, directions = spectrum(covs[0])
    if len(variances) < MIN_RANK or len(cells) < 8 * len(slow):
        return {}
    # The median over time, so that an electrode which only pops now and then is not named.
    filters = directions / variances @ directions.T
    reach = energy(directions)  # under 1 where a reference ties the channels together
    own = np.median((filters @ bands[0]) ** 2, axis=1) * (reach / np.diag(filters)) ** 2
    whole = np.median(bands[0] ** 2, axis=1)
    alone = own > UNPREDICTED * whole
    faults = {
        int(row): ("noisy", 0.0) for row in np.flatnonzero(alone & (own > NOISY * np.median(own)))
    }
    faults |= {
        int(row): ("dead", 0.0)
        for row in np.flatnonzero(alone & (whole < DEAD**2 * np.median(whole)))
    }
    if len(faults) > len(slow) // 4:
        return {}
    if not layout.bipolar:
        faults |= _bridged(covs[1], set(faults))
        faults |= _wrong_gains(covs, layout, set(faults))
    return faults


def _bridged(cov: np.ndarray, known: set[int]) -> dict[int, tuple[str, float]]:
    """Return the channels that a bridge of gel has made alike (Tenke and Kayser 2001)."""
    distances = (
        np.add.outer(np.diag(cov), np.diag(cov)) - 2 * cov + np.diag(np.full(len(cov), np.inf))
    )
    nearest, partners = distances.min(axis=1), distances.argmin(axis=1)
    rows = np.flatnonzero(nearest < BRIDGED * np.median(nearest))
    return {int(row): ("bridged", float(partners[row])) for row in rows if row not in known}


def _wrong_gains(
    covs: list[np.ndarray], layout: Layout, known: set[int]
) -> dict[int, tuple[str, float]]:
    """Return the channels that follow their neighbours at another size, worst first."""
    faults: dict[int, tuple[str, float]] = {}
    at = np.nan_to_num(layout.centres)
    kernel = np.exp(2 * (at @ at.T - 1)) + 10  # smooth fields, on any reference
    for _ in range(len(at) // 8):
        rows = np.array(
            [
                row
                for row in np.flatnonzero(layout.located)
                if row not in known and row not in faults
            ]
        )
        if len(rows) < 2 * MIN_RANK:
            break
        precision = np.linalg.inv(kernel[np.ix_(rows, rows)] + 0.1 * np.eye(len(rows)))
        predictors = np.eye(len(rows)) - precision / np.diag(precision)[:, None]
        slopes, likeness = [], 1.0
        for cov in covs:
            cov = cov[np.ix_(rows, rows)]
            shared, predicted = np.diag(predictors @ cov), np.diag(predictors @ cov @ predictors.T)
            slopes.append(shared / (predicted + TINY))
            likeness = np.minimum(
                likeness, np.abs(shared) / np.sqrt(predicted * np.diag(cov) + TINY)
            )
        low, high = slopes
        alike = np.abs(low - high) < 0.35 * np.maximum(np.abs(low), np.abs(high))
        gains = (low + high) / 2
        off = np.where(gains > 0, np.abs(np.log(np.abs(gains) + TINY)), np.inf)
        least = np.log(np.interp(likeness, list(GAINS), list(GAINS.values())))
        told = alike & (likeness > np.where(gains > 0, min(GAINS), max(GAINS))) & (off > least)
        if not told.any():
            break
        off = np.where(told, np.minimum(off, 10) * likeness, 0)
        faults[int(rows[off.argmax()])] = "gain", float(gains[off.argmax()])
    return faults


def without(layout: Layout, rows: list[int], n_leads: int = 0) -> Layout:
    """Return a layout in which some channels, and added leads, have no place."""
    derivation = np.pad(layout.derivation, ((0, n_leads), (0, 1)))
    derivation[rows, -1] = derivation[len(layout.derivation) :, -1] = 1
    return Layout(np.vstack([layout.positions, np.full(3, np.nan)]), derivation)
