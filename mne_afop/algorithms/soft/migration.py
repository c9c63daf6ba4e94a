"""Bring a model of file format 1 into today's engine.

That format describes a recording: its brain's covariance band by band, its average blink and the
fields of its eyes. A few minutes of signal with just those properties are drawn, and learned from.
So the old blink faces today's judgement, and a discharge that was learned as one is not kept.
"""

import numpy as np
from scipy import fft

from ..eye_fields import EyeFields
from ..layout import Layout
from ..linalg import spectrum
from .grid import CELLS, cell_length
from .learning import learn
from .model import Model

SECONDS = 120
SLOW_TOP = 13.0  # Hz: up to here the slow background holds, and above it that of the muscle stage
BAND_EDGES = (5.0, 9.0, 13.0, 19.0, 25.0, 33.0, 45.0, 71.0, np.inf)  # Hz, of the latter
HIGH_TOP = 70.0  # Hz: its high band ended lower only if the recording did
PERIOD = 8  # seconds that hold two blinks, then a glance and its return
GLANCE = 8.0  # height against a typical channel's amplitude
WITHIN = 0.8  # share of a glance's field that the old fields must hold, for it to have been learned


def is_format_1(state: dict) -> bool:
    """Return whether a stored state is of that format."""
    return "hum_cells" in state


def _coloured(rng: np.random.Generator, cov: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """Return a spectrum (n, n_freqs) of noise with a covariance per hertz, times amplitudes."""
    variances, directions = spectrum(cov)
    noise = rng.standard_normal((len(variances), 2 * len(amplitudes))).view(complex)
    return directions * np.sqrt(variances) @ noise * amplitudes


def _background(state: dict, sfreq: float, n_times: int, rng: np.random.Generator) -> np.ndarray:
    freqs, basis, slow = fft.rfftfreq(n_times, 1 / sfreq), state["basis"], state["background"]
    spectra, low = np.zeros((len(basis), len(freqs)), complex), freqs < SLOW_TOP
    scale = slow["scale"][::2]  # a bin of about one hertz had a cosine and a sine of this size
    amplitudes = np.sqrt(2) * np.interp(freqs[low], np.arange(len(scale)), scale)
    spectra[:, low] = _coloured(rng, basis @ slow["cov"] @ basis.T, amplitudes)
    for group in state["muscle"]:
        top = group["high_band"][1] if group["high_band"][1] < HIGH_TOP else np.inf
        for rest, start, stop in zip(group["rest"][:-1], BAND_EDGES, BAND_EDGES[1:]):
            band = np.flatnonzero((freqs >= max(start, SLOW_TOP)) & (freqs < min(stop, top)))
            cov = group["basis"] @ rest @ group["basis"].T
            spectra[np.ix_(group["rows"], band)] = _coloured(rng, cov, np.ones(len(band)))
    return basis @ basis.T @ fft.irfft(spectra * np.sqrt(n_times * sfreq) / 2, n_times)


def _eyes(
    state: dict, layout: Layout, sfreq: float, n_times: int, level: float, rng: np.random.Generator
) -> np.ndarray:
    second = CELLS * cell_length(sfreq)
    eyes, gaze = np.zeros((len(state["basis"]), n_times)), EyeFields(layout).gaze
    gaze = state["basis"] @ state["basis"].T @ (gaze * state["gains"])
    patterns, offset = state["patterns"], np.full((len(gaze), 1), float(not layout.bipolar))
    weights = np.linalg.lstsq(np.c_[patterns, offset], gaze)[0]
    glance = patterns @ weights[:-1]
    if np.sum((np.c_[patterns, offset] @ weights) ** 2) < WITHIN * gaze @ gaze:
        glance = 0 * glance
    for start in range(second, n_times - PERIOD * second, PERIOD * second):
        if blink := state["blink"]:
            usual = np.tensordot(blink["sizes"], blink["waves"], 1)
            for at in start, start + round(rng.uniform(1.8, 3.2) * second):
                eyes[:, at : at + usual.shape[1]] += usual * rng.uniform(0.8, 1.2)
        at = start + 5 * second
        eyes[:, at : at + second] += glance[:, None] * GLANCE * level * rng.choice([-1, 1])
    return eyes


def from_format_1(state: dict, layout: Layout, sfreq: float, channel_cov: np.ndarray) -> Model:
    """Return today's model for the stored state of a ``SoftProjection`` of format 1."""
    rng, n_times = np.random.default_rng(0), SECONDS * CELLS * cell_length(sfreq)
    data = _background(state, sfreq, n_times, rng)
    data += _eyes(state, layout, sfreq, n_times, float(np.median(data.std(axis=1))), rng)
    data /= state["gains"][:, None]
    model = learn([data], [np.empty(0, int)], layout, sfreq, channel_cov, 0)[0]
    lines = state["lines"] if len(state["lines"]) else model.lines
    return model._replace(lines=lines, sound=model.sound & (state["gains"] == 1), heart=None)
