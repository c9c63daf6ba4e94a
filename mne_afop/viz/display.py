"""What an EEG reader sets before looking: the scale, the filters and the notch."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, iirnotch, periodogram, sosfiltfilt, tf2sos

from ..recording.marks.pair import Pair
from ..recording.montage.names import not_scalp

PROBES, PROBE_SECONDS = 6, 10.0  # spread over the recording
BRAIN_BAND = (1.0, 20.0)  # Hz: where spikes and slow waves have most of their size
LOW_CUT = 0.5  # Hz: of the traces in figures
NOTCH_WIDTH = 3.0  # Hz
MAINS = (50.0, 60.0)
VISIBLE_HUM = 0.3  # of the EEG's amplitude: from here on, hum thickens the traces
USUAL_AMPLITUDE = 10e-6  # V: stands in if the recording is flat


def polygraphy(name: str, kind: str) -> str | None:
    """Return "ecg", "eog" or "emg" if a channel's type or name says that it is one."""
    found = re.search("E[COM]G", f"{kind.upper()} {not_scalp(name)}")
    return found[0].lower() if found else None


def bridged(values: np.ndarray) -> np.ndarray:
    """Return rows (n_channels, n_times) with straight lines in place of what is not finite."""
    if (valid := np.isfinite(values)).all():
        return values
    times = np.arange(values.shape[1])
    return np.array(
        [
            np.interp(times, times[good], row[good]) if good.any() else np.zeros(len(row))
            for row, good in zip(values, valid)
        ]
    )


@cache
def _band_pass(sfreq: float) -> np.ndarray:
    low, high = min(BRAIN_BAND[0], 0.1 * sfreq), min(BRAIN_BAND[1], 0.45 * sfreq)
    return np.vstack(
        [butter(1, low, "high", output="sos", fs=sfreq), butter(4, high, output="sos", fs=sfreq)]
    )


def brain_band(values: np.ndarray, sfreq: float) -> np.ndarray:
    """Return rows (n_channels, n_times) without their drift, and without most muscle and hum."""
    padding = min(round(sfreq), values.shape[1] - 1)
    return sosfiltfilt(_band_pass(sfreq), bridged(values), padtype="even", padlen=padding)


def amplitude_of(values: np.ndarray, sfreq: float) -> float:
    """Return a usual channel's standard deviation in the brain's band, whatever the reference."""
    slow = brain_band(values, sfreq)
    return float(np.median((slow - np.median(slow, axis=0) * (len(slow) > 2)).std(axis=1)))


def filtered(values: np.ndarray, sfreq: float, mains: float | None) -> np.ndarray:
    """Return rows (n_channels, n_times) without drift, and without the hum at ``mains`` Hz."""
    sos = [butter(1, min(LOW_CUT, 0.1 * sfreq), "high", output="sos", fs=sfreq)]
    for line in np.arange(mains, sfreq / 2, mains) if mains else ():
        sos.append(tf2sos(*iirnotch(line, line / NOTCH_WIDTH, fs=sfreq)))
    smooth = sosfiltfilt(
        np.vstack(sos), bridged(values), padtype="even", padlen=values.shape[1] - 1
    )
    return np.where(np.isfinite(values), smooth, np.nan)


class Display(NamedTuple):
    """How a recording is best shown at first.

    Attributes
    ----------
    amplitude : float
        That of the cleaned EEG on a usual page.
    swings : ndarray, shape (n_channels,)
        How far each channel of the pair usually swings, in its own unit.
    mains : float | None
        The frequency of hum that would hide the original, if there is any.
    """

    amplitude: float
    swings: np.ndarray
    mains: float | None


def choose_display(pair: Pair, rows: np.ndarray) -> Display:
    """Look at a few pages of the EEG rows ``rows``, and return how to show them."""
    length = min(round(PROBE_SECONDS * pair.sfreq), pair.n_times)
    amplitudes, swings, hums = [], [], []
    for start in np.unique(np.linspace(0, pair.n_times - length, PROBES).astype(int)).tolist():
        before = bridged(pair.before(start, start + length))
        amplitudes.append(amplitude_of(pair.after(start, start + length)[rows], pair.sfreq))
        seconds = np.array_split(before, max(round(length / pair.sfreq), 1), axis=1)
        swings.append(np.percentile([np.ptp(second, axis=1) for second in seconds], 90, axis=0))
        freqs, power = periodogram(before[rows], pair.sfreq, "hann", detrend="linear")
        hums.append([_line(freqs, power, mains) for mains in MAINS])
    amplitude = float(np.median([value for value in amplitudes if value > 0] or USUAL_AMPLITUDE))
    hum = np.median(hums, axis=0)
    mains = MAINS[hum.argmax()] if hum.max() > VISIBLE_HUM * amplitude else None
    return Display(amplitude, np.median(swings, axis=0), mains)


def _line(freqs: np.ndarray, power: np.ndarray, mains: float) -> float:
    """Return the amplitude of a spectral line above its surroundings, in the worst channel."""
    on, beside = np.abs(freqs - mains) <= 1, np.abs(np.abs(freqs - mains) - 3) <= 1
    if not on.any() or not beside.any():
        return 0.0
    excess = power[:, on].mean(axis=1) - 3 * power[:, beside].mean(axis=1)
    return float(np.sqrt(excess.max(initial=0) * on.sum() * freqs[1]))
