"""Give spikes a component of their own, so that the smoother does not share them with muscle.

A stationary model of the background finds a spike far too large to be brain signal, and hands
much of it to the artifact. The paper has no such step.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from .. import linalg
from .arma import AR_ORDER, from_roots
from .band import keep_between
from .components import covariance
from .model import StateSpace

BAND = (4.0, 20.0)  # Hz: where a spike has most of its power and muscle little
SMOOTHING = 0.016  # s: the standard deviation of a spike's peak, about
SPACING = 0.1  # s: peaks closer than this are one transient
DEVIATIONS = 2.0  # times the root of the number of directions, over the background's power
SURVIVING = 0.85  # of a spike's size in that band after a first cleaning, so it is sought smaller
WIDTH = 0.03  # s: the standard deviation of the envelope of its component
LEAD = 0.008  # s: the noise that drives a component comes this much before its peak
CORNER = 20.0  # Hz: the double pole of its spectrum
HEADROOM = 16.0  # its variance is set generously, since keeping signal is the lesser harm


def background_whitener(clean: np.ndarray, rate: float) -> np.ndarray:
    """Return the matrix (n, n) that scales cleaned transients against the clean segments."""
    cov = covariance(keep_between(clean, rate, *BAND))
    return linalg.whitener(linalg.ridged(cov, 1e-8)) / SURVIVING


def with_transients(
    model: StateSpace, data: np.ndarray, cleaned: np.ndarray, whitener: np.ndarray, rate: float
) -> tuple[StateSpace, np.ndarray] | None:
    """Add a short-lived component for each transient that survived a first cleaning.

    Parameters
    ----------
    model : StateSpace
        The fitted model.
    data, cleaned : ndarray, shape (n_observed, n_times)
        A window before and after that cleaning.
    whitener : ndarray, shape (n_observed, n_observed)
        From :func:`background_whitener`.
    rate : float
        Sampling rate in hertz.

    Returns
    -------
    found : tuple | None
        The larger model and its envelopes (n_times, n_components), or None without transients.
    """
    n, n_times = data.shape
    white = whitener @ keep_between(cleaned, rate, *BAND)
    strength = gaussian_filter1d(np.sum(white**2, axis=0), SMOOTHING * rate)
    peaks, _ = find_peaks(strength, height=n + DEVIATIONS * np.sqrt(n), distance=SPACING * rate)
    if not len(peaks):
        return None
    offsets = (np.arange(n_times) - peaks[:, None]) / rate
    ar = from_roots(np.full(2, np.exp(-2 * np.pi * CORNER / rate)), 1.0, AR_ORDER)
    slow, columns = keep_between(data, rate, *BAND), []
    for window in np.exp(-0.5 * (offsets / WIDTH) ** 2):
        # The cleaned window shows the waveform; only the data hold all of its topography.
        waveform = np.linalg.svd(white * window, full_matrices=False)[2][0]
        columns.append(HEADROOM * ar.sum() * (slow * window) @ waveform)
    larger = model.augmented(
        np.array(columns).T, np.tile(ar, (len(peaks), 1)), np.full(len(peaks), 2)
    )
    envelopes = np.exp(-(((offsets + LEAD) / WIDTH) ** 2))
    return larger, np.hstack([np.ones((n_times, len(model.orders))), envelopes.T])
