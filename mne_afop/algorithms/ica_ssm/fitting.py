"""The paper's stages (section 2.4), in order."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arma import power
from .components import add_artifact_components, brain_model, ica_mixing
from .coordinates import MUSCLE_FROM
from .garch import fit_garch
from .kalman import evaluate
from .model import StateSpace
from .whittle import cross_spectra, refine

STAGES = 5
NARROWEST = 0.5  # Hz: no resonance is narrower than the segments can show
# The first steps overshoot many times over, so this part of the start is never cut short.
SETTLING_STEPS = 100


class Fit(NamedTuple):
    """A fitted model. Its first components, one for each observation, are the brain's."""

    model: StateSpace
    log_likelihood: dict[str, dict[str, float]]  # by stretch and stage, in nats a value
    unconverged: list[str]  # the stages that ran out of iterations


def fit_model(
    clean: np.ndarray,
    contaminated: np.ndarray,
    rate: float,
    *,
    n_artifacts: int | None,
    max_iter: int,
    seed: int,
    tick: Callable[[], object] = lambda: None,
) -> Fit:
    """Fit the brain's components, and the artifact's if there is a contaminated stretch.

    Parameters
    ----------
    clean, contaminated : ndarray, shape (n_segments, n_observed, n_times)
        The stretches, of full rank and of about unit variance.
    rate : float
        Their sampling rate in hertz.
    n_artifacts : int | None
        Artifact components; None chooses from the data.
    max_iter : int
        The most iterations of each search.
    seed : int
        For FastICA.
    tick : callable
        Called after each of the ``STAGES`` stages.
    """
    n, radius = clean.shape[1], np.exp(-np.pi * NARROWEST / rate)
    scores: dict[str, dict[str, float]] = {"clean": {}, "contaminated": {}}
    converged = {}

    def record(stretch: str, stage: str, model: StateSpace) -> np.ndarray:
        segments = clean if stretch == "clean" else contaminated
        total, innovations = evaluate(model, segments)
        scores[stretch][stage] = total / segments.size
        return innovations

    model = brain_model(clean, ica_mixing(clean, seed), radius)
    record("clean", "ica", model)
    tick()
    spectra = cross_spectra([(clean, np.ones(n))])
    model, converged["brain"] = refine(model, spectra, radius, max_iter)
    usual = record("clean", "brain", model)
    tick()
    if len(contaminated):
        raised = record("contaminated", "brain", model)
        model = add_artifact_components(model, usual, raised, n_artifacts, radius)
        record("contaminated", "augmented", model)
        tick()
        # The new components settle first: their large first errors would wreck the brain's.
        working = np.ones(len(model.orders))
        spectra = cross_spectra([(contaminated, working)])
        model, _ = refine(model, spectra, radius, SETTLING_STEPS, n)
        # The clean stretch stays in the likelihood, or the brain's components would learn muscle.
        brain = np.arange(len(model.orders)) < n
        spectra = cross_spectra([(clean, brain), (contaminated, working)])
        model, converged["refined"] = refine(model, spectra, radius, max_iter)
        record("contaminated", "refined", model)
        tick()
        varying, converged["garch"] = fit_garch(model, n, contaminated, max_iter)
        record("contaminated", "garch", varying)
        found = scores["contaminated"]
        if found["garch"] > found["refined"]:
            model = varying
        else:  # a perfectly steady artifact: constant variance is the better GARCH model
            found["garch"] = found["refined"]
        tick()
    return Fit(model, scores, [stage for stage, done in converged.items() if not done])


def component_spectra(model: StateSpace, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies, and each component's one-sided density (n_components, n_freqs)."""
    freqs = np.linspace(0, rate / 2, round(rate / NARROWEST) + 1)
    return freqs, power(model.ar, model.ma, 2 * np.pi * freqs / rate) * 2 / rate


def is_muscle(model: StateSpace, rate: float) -> np.ndarray:
    """Return the mask of the added components that have most of their power in muscle's band.

    The others took up blinks, spikes or slow waves of the contaminated stretch, and must stay.
    """
    freqs, spectra = component_spectra(model, rate)
    fast = spectra[:, freqs >= min(MUSCLE_FROM, 0.2 * rate)].sum(axis=1) / spectra.sum(axis=1)
    return (np.arange(len(fast)) >= len(model.noise)) & (fast > 0.5)
