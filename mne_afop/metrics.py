"""The papers' error measures, for comparing a cleaned signal with a reference."""

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["error_ratio", "spectral_error"]


def _checked(name: str, values: ArrayLike) -> np.ndarray:
    if hasattr(values, "get_data"):
        raise TypeError(f"{name} must be an array. Pass the recording's get_data().")
    array = np.asarray(values, dtype=float)
    if not array.ndim or not array.size:
        raise ValueError(f"{name} holds no samples. Give an array with time on its last axis.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinite samples. Leave those spans out.")
    return array


def error_ratio(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Return the power of the error as a share of the power of the truth.

    This is Q, equation 10 of Boudet et al. (2012).

    Parameters
    ----------
    truth : array-like, shape (..., n_times)
        The signal without artifacts.
    estimate : array-like, shape (..., n_times)
        The cleaned signal, in the same unit.

    Returns
    -------
    ratio : float
        0 for a perfect estimate and 1 for one that is all zeros. Its square root is the ratio
        of amplitudes.
    """
    truth, estimate = _checked("truth", truth), _checked("estimate", estimate)
    if truth.shape != estimate.shape:
        raise ValueError(
            f"truth has shape {truth.shape} and estimate {estimate.shape}. "
            "Give the same channels and samples of both."
        )
    if not truth.any():
        raise ValueError("truth is zero throughout, so no ratio exists. Give a span with signal.")
    return float(np.sum((truth - estimate) ** 2) / np.sum(truth**2))


def spectral_error(
    reference: ArrayLike,
    estimate: ArrayLike,
    sfreq: float,
    *,
    fmin: float = 0.0,
    fmax: float = np.inf,
    window: float = 0.5,
) -> np.ndarray:
    """Return each channel's mean absolute log ratio of two power spectra, in decibels.

    With a clean segment as the reference, this is the ICA-SSM paper's R_CA (equation 5) if the
    estimate is a contaminated segment after cleaning, and its R_CC (equation 6) if the estimate
    is a clean segment after cleaning. The paper's tables give the sum over channels.

    Parameters
    ----------
    reference : array-like, shape (..., n_times)
        A segment without artifacts.
    estimate : array-like, shape (..., n_other_times)
        The cleaned segment: the same channels in the same unit, of any length.
    sfreq : float
        Sampling rate of both, in hertz.
    fmin, fmax : float
        The band to average over, in hertz. By default, all frequencies above zero.
    window : float
        Length in seconds of the Hann frames, overlapping by half, whose spectra are averaged.

    Returns
    -------
    error : ndarray, shape (...)
        0 where the spectra are equal; 6.02 where the estimate is half or twice the reference.
        Infinite where only one of the two is flat.
    """
    from scipy.signal import welch

    reference, estimate = _checked("reference", reference), _checked("estimate", estimate)
    if reference.shape[:-1] != estimate.shape[:-1]:
        raise ValueError(
            f"reference has shape {reference.shape} and estimate {estimate.shape}. "
            "Give the same channels of both, with time on the last axis."
        )
    if not (0 < sfreq < np.inf and 0 < window < np.inf):
        raise ValueError(f"sfreq and window must be positive, got {sfreq!r} and {window!r}.")
    length, shortest = round(window * sfreq), min(reference.shape[-1], estimate.shape[-1])
    if not 2 <= length <= shortest:
        raise ValueError(
            f"A window of {window:g} s is {length} samples, and must be from 2 to the {shortest} "
            "of the shorter segment. Change window, or give longer segments."
        )
    freqs, wanted = welch(reference, sfreq, nperseg=length)
    _, found = welch(estimate, sfreq, nperseg=length)
    band = (freqs > 0) & (freqs >= fmin) & (freqs <= fmax)
    if not band.any():
        raise ValueError(
            f"No frequency of the spectrum lies from {fmin:g} to {fmax:g} Hz. "
            "Widen the band or lengthen the window."
        )
    wanted, found = wanted[..., band], found[..., band]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(wanted == found, 1.0, wanted / found)
        return np.abs(10 * np.log10(ratio)).mean(axis=-1)
