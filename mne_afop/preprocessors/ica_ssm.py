"""ICA with state-space modelling, for muscle."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from ..algorithms.ica_ssm import fitting, stretches
from ..algorithms.ica_ssm.band import Band
from ..algorithms.ica_ssm.coordinates import find_coordinates
from ..algorithms.ica_ssm.floor import clean_levels
from ..algorithms.ica_ssm.model import StateSpace
from ..algorithms.ica_ssm.remover import Remover
from ..algorithms.ica_ssm.transients import background_whitener
from ..recording.messages import logger, progress, warn
from ..recording.montage.channels import listed
from ..recording.running.sample import Sampler
from .checks import check_integer, check_number
from .method import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_COMPONENTS = 32  # of each kind: a step of the fit costs the sixth power of their number
MAX_ITER = 10_000
MIN_BANDWIDTH = 35.0  # Hz: with less, a beta rhythm can fill the detector's band


class ICASSM(Method):
    """Remove muscle with a state-space model of the brain's components and the muscles'.

    The model tells the two apart by topography, spectrum and time course together, so brain
    activity can stay in the band that the muscle occupies. Only contaminated spans change.

    Parameters
    ----------
    clean_annotation : str | None
        The description of the annotations that mark signal without muscle, 2 s or more in all.
        By default, the quietest part of the recording is found and used.
    threshold : float
        Muscle is where a channel has this many times its clean power, over most of the band
        above 30 Hz and for about a third of a second. From 2 to 1000.
    max_brain_components : int
        The most brain components, from 1 to 32. There is one for each independent channel;
        with more channels, only the directions that hold most muscle are modelled.
    n_artifact_components : int | None
        Components to add for the artifact, from 1 to 32. By default, one for each direction
        that holds muscle, and at least four.
    max_iter : int
        The most iterations of each search of the likelihood. Reaching it gives a warning.
    random_state : int
        The seed of FastICA.
    picks : list of str | None
        The channels to clean. By default, the scalp EEG channels that are not marked bad.

    Attributes
    ----------
    log_likelihood_ : dict
        The Kalman filter's log-likelihood after each stage, in nats per sample and modelled
        direction. ``["clean"]`` has the stages ``"ica"`` and ``"brain"``. ``["contaminated"]``
        has ``"brain"``, ``"augmented"``, ``"refined"`` and ``"garch"``, or none without muscle.
    converged_ : bool
        Whether every search ended before ``max_iter``.
    patterns_ : ndarray, shape (n_channels, n_components)
        Each component's signed RMS amplitude on each channel, in the unit of the data. The
        brain's components come first, and then the added ones.
    freqs_ : ndarray, shape (n_freqs,)
        Frequencies in hertz, over the band that is modelled.
    spectra_ : ndarray, shape (n_components, n_freqs)
        The share of each component's power per hertz.
    removed_ : ndarray of bool, shape (n_components,)
        The components that are taken for muscle and removed.

    References
    ----------
    The ICA-SSM paper, Signal, Image and Video Processing 11, 761-768 (2017).
    """

    _learned = (
        "log_likelihood_",
        "converged_",
        "patterns_",
        "freqs_",
        "spectra_",
        "removed_",
        "_state_space",
        "_band",
        "_arrays",
    )

    def __init__(
        self,
        *,
        clean_annotation: str | None = None,
        threshold: float = 4.0,
        max_brain_components: int = 20,
        n_artifact_components: int | None = None,
        max_iter: int = 100,
        random_state: int = 0,
        picks: Sequence[str] | None = None,
    ) -> None:
        self.clean_annotation = clean_annotation
        self.threshold = threshold
        self.max_brain_components = max_brain_components
        self.n_artifact_components = n_artifact_components
        self.max_iter = max_iter
        self.random_state = random_state
        self.picks = picks

    def _check_params(self) -> None:
        if not isinstance(self.clean_annotation, str | None):
            raise ValueError(
                "clean_annotation must be the description of an annotation, or None, "
                f"got {self.clean_annotation!r}."
            )
        check_number("threshold", self.threshold, 2, 1000)
        check_integer("max_brain_components", self.max_brain_components, 1, MAX_COMPONENTS)
        if self.n_artifact_components is not None:
            check_integer("n_artifact_components", self.n_artifact_components, 1, MAX_COMPONENTS)
        check_integer("max_iter", self.max_iter, 1, MAX_ITER)
        check_integer("random_state", self.random_state, 0, 2**32 - 1)

    def _stretches(self, sampler: Sampler) -> stretches.Stretches:
        marked = None
        if self.clean_annotation is not None:
            marked = sampler.draw(stretches.MAX_SECONDS, within=[self.clean_annotation])
            if not marked:
                raise ValueError(
                    f"There is no clean stretch: no usable signal is annotated "
                    f"{self.clean_annotation!r}. Annotate some outside the BAD_ spans, or leave "
                    "clean_annotation at None to have one found."
                )
        chosen = stretches.choose(sampler.draw(), marked, sampler.sfreq, self.threshold)
        if chosen.tense.any():
            names = [name for name, tense in zip(self.ch_names_, chosen.tense) if tense]
            warn(
                f"There is no clean stretch on {listed(names)}: the "
                f"{'quietest' if marked is None else 'annotated'} part has muscle or noise too, "
                "which is learned as brain signal and stays. Fit on a relaxed stretch, or use "
                "DAFOP, which needs none."
            )
        if not len(chosen.contaminated):
            logger.info("ICASSM: found no muscle to learn from, so this model removes nothing")
        elif chosen.band.top < MIN_BANDWIDTH:
            warn(
                f"The recording holds nothing above {chosen.band.top:.0f} Hz, so fast brain "
                "rhythms can pass for muscle. Check the annotated spans, or run ICASSM before "
                "low-pass filtering and resampling."
            )
        return chosen

    def _learn(self, sampler: Sampler) -> None:
        with progress("ICASSM fit", fitting.STAGES) as bar:
            band, baseline, clean, contaminated, _ = self._stretches(sampler)
            space = find_coordinates(
                band.reduce(clean), band.reduce(contaminated), band.rate, self.max_brain_components
            )
            model, self.log_likelihood_, unconverged = fitting.fit_model(
                space.clean,
                space.contaminated,
                band.rate,
                n_artifacts=self.n_artifact_components,
                max_iter=self.max_iter,
                seed=self.random_state,
                tick=bar.update,
            )
        self.converged_ = not unconverged
        if unconverged:
            warn(
                f"ICASSM did not converge in {self.max_iter} iterations (stages: "
                f"{', '.join(unconverged)}), and may remove less muscle. Raise max_iter."
            )
        self.freqs_, spectra = fitting.component_spectra(model, band.rate)
        variances = np.trapezoid(spectra, self.freqs_)
        self.spectra_ = spectra / variances[:, None]
        patterns = space.patterns @ model.mixing * np.sqrt(variances)
        self.patterns_ = patterns * np.where(patterns.max(0) < -patterns.min(0), -1, 1)
        self.removed_ = fitting.is_muscle(model, band.rate)
        self._state_space, self._band = asdict(model), asdict(band)
        self._arrays = {
            "filters": space.filters,
            "patterns": space.patterns,
            "baseline": baseline,
            "whitener": background_whitener(space.clean, band.rate),
            "levels": clean_levels(space.clean, band.rate),
        }

    def _engine(self, usable: np.ndarray) -> Remover:
        model, band = StateSpace(**self._state_space), Band(**self._band)
        return Remover(model, self.removed_, band, self.threshold, **self._arrays)

    def _summary(self) -> str:
        counts = f"{self.removed_.sum()} of {len(self.removed_)} components are muscle"
        return f"{super()._summary()}, {counts}"

    def plot(self, *, show: bool = True) -> "Figure":
        """Plot each component's topography and spectrum, with the removed ones in red.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.ica_ssm import plot_components

        self._check_fitted()
        return plot_components(
            self.patterns_,
            self.freqs_,
            self.spectra_,
            self.removed_,
            self._layout,
            self.ch_names_,
            show,
        )
