"""Adaptive filtering by optimal projection."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..algorithms.afop.background import Background, Excerpt, learn_background
from ..algorithms.afop.band_projection import Stage
from ..algorithms.afop.dual import Electrodes
from ..algorithms.afop.filter_bank import FilterBank
from ..algorithms.afop.gates import tense
from ..algorithms.afop.learning import (
    BlinkEdges,
    Eyes,
    KnownMuscles,
    find_eye_periods,
    learn_muscle,
    learn_muscle_by_band,
    learn_ocular,
    one_electrode,
    tallest_wave,
    with_eyes_still,
)
from ..algorithms.eye_fields import EyeFields
from ..algorithms.linalg import signal_subspace
from ..recording.messages import logger, warn
from ..recording.montage.channels import listed
from ..recording.running.sample import Sampler
from .checks import check_integer, check_number
from .projection import Projection

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Descriptions = str | Sequence[str] | None
MAX_OCULAR = 10  # two eyes and their lids have no more degrees of freedom
MIN_PERIOD = 1.0  # s: less does not hold one blink with its baseline


class AFOP(Projection):
    """Remove ocular and muscle artifacts whose topographies are learned against rest.

    Parameters
    ----------
    rest, ocular, muscle : str | sequence of str | None
        Descriptions of the annotations that mark rest, blinks and eye movements, and muscle
        activity in the recording given to ``fit``. Periods that are None are found in the
        recording itself. An empty list for ``ocular`` or ``muscle`` leaves that artifact alone.
    n_ocular : int
        The most ocular components to learn: blinks, and looking aside and up. A component that is
        hardly stronger than at rest is not used.
    muscle_threshold : float
        Components whose variance in the muscle periods is more than this many times that at rest
        are muscle.
    dafop : bool
        Also remove electrode artifacts, by DAFOP on the sources that the ocular step leaves and
        in the same projector. This is the paper's complete method.
    window : float
        Seconds over which a projector is fitted, from 1 to 60, rounded to about a whole second.
    min_angle : float
        Smallest angle in degrees between the artifact and brain subspaces. No signal is amplified
        by more than ``1 / sin(min_angle)``.
    always_on : bool
        Remove all learned components from every window, as the paper does. That also takes brain
        signal. By default only detected artifacts are filtered.
    picks : sequence of str | None
        Names of the channels to clean. By default, the scalp EEG channels that are not bad.

    Attributes
    ----------
    ocular_patterns_, muscle_patterns_ : ndarray, shape (n_channels, n_components)
        Artifact topographies, at their amplitude at rest in V/√Hz.
    ocular_ratios_, muscle_ratios_ : ndarray, shape (n_components,)
        Each component's variance in its periods over that at rest, largest first.
    background_ : dict of ndarray
        Covariances at rest, as in :class:`DAFOP`.
    info_ : mne.Info
        The channels and rate of the fitted recording.
    ch_names_ : list of str
        The channels that are cleaned, in the order of the patterns' rows.
    skipped_ : dict
        Why each other channel is left alone, by name.

    References
    ----------
    Boudet, Peyrodie, Forzy, Pinti, Toumi and Gallois, Computer Methods and Programs in
    Biomedicine 108, 234-249 (2012).
    """

    _learned = (
        "background_",
        "ocular_patterns_",
        "ocular_ratios_",
        "muscle_patterns_",
        "muscle_ratios_",
        "_band_patterns",
        "_blink",
        "_by_field",
    )

    def __init__(
        self,
        *,
        rest: Descriptions = None,
        ocular: Descriptions = None,
        muscle: Descriptions = None,
        n_ocular: int = 3,
        muscle_threshold: float = 4.0,
        dafop: bool = False,
        window: float = 2.0,
        min_angle: float = 20.0,
        always_on: bool = False,
        picks: Sequence[str] | None = None,
    ) -> None:
        self.rest = rest
        self.ocular = ocular
        self.muscle = muscle
        self.n_ocular = n_ocular
        self.muscle_threshold = muscle_threshold
        self.dafop = dafop
        self.window = window
        self.min_angle = min_angle
        self.always_on = always_on
        self.picks = picks

    def _descriptions(self, period: str) -> list[str] | None:
        """Return the descriptions of a period, or None if it is to be found."""
        given = getattr(self, period)
        if given is None:
            return None
        names = [given] if isinstance(given, str) else given
        if not (isinstance(names, Sequence) and all(isinstance(name, str) for name in names)):
            raise ValueError(
                f"{period} must be an annotation's description, a list of them or None, "
                f"got {given!r}."
            )
        return list(names)

    def _check_params(self) -> None:
        super()._check_params()
        check_integer("n_ocular", self.n_ocular, 1, MAX_OCULAR)
        check_number("muscle_threshold", self.muscle_threshold, 1, 1e6)
        self._check_switch("dafop")
        rest, ocular, muscle = map(self._descriptions, ("rest", "ocular", "muscle"))
        if rest == []:
            raise ValueError("rest cannot be empty. Give a description, or None to have it found.")
        if both := sorted({*(rest or ())} & {*(ocular or ()), *(muscle or ())}):
            raise ValueError(
                f"{listed(both)} cannot mean both rest and an artifact. Annotate them apart."
            )

    def _annotated(self, sampler: Sampler, period: str) -> list[np.ndarray]:
        """Return the pieces that the user marked as a period, if any."""
        if not (names := self._descriptions(period)):
            return []
        marks = sampler.source.inst.annotations
        present = sorted(set() if marks is None else set(map(str, marks.description)))
        if absent := [name for name in names if name not in present]:
            raise ValueError(
                f"The recording has no annotation {listed(absent)} for the {period} period; it "
                f"has {listed(present) or 'none'}. Name one of those, or pass {period}=None to "
                "have the period found."
            )
        pieces = sampler.draw(within=names)
        if (seconds := sum(piece.shape[1] for piece in pieces) / sampler.sfreq) < MIN_PERIOD:
            raise ValueError(
                f"The {period} annotations ({listed(names)}) cover {seconds:.1f} s outside BAD_ "
                f"spans and gaps, and AFOP needs {MIN_PERIOD:g} s. Give them a duration and a "
                f"description that does not start with BAD, or pass {period}=None."
            )
        return pieces

    def _learn(self, sampler: Sampler) -> None:
        marked = {name: self._annotated(sampler, name) for name in ("rest", "ocular", "muscle")}
        whole = Excerpt(sampler.draw(), sampler.sfreq)
        fast, rank = whole.fast_bands, signal_subspace(self._channel_cov).shape[1]

        def period(name: str) -> tuple[Excerpt, np.ndarray]:
            excerpt = Excerpt(marked[name], sampler.sfreq, fast) if marked[name] else whole
            return excerpt, np.full(excerpt.slow.shape[1], bool(marked[name]))

        # Nobody rests without a blink, so an annotated rest is sifted too.
        rest = period("rest")[0]
        background = learn_background(rest, *rest.quiet())

        if self.ocular is None:
            moving = self._find_ocular(whole, background)
        else:
            excerpt, mask = period("ocular")
            moving = excerpt.slow[:, mask]
        ratios, patterns = learn_ocular(moving, background, self.n_ocular, rank)
        if self.ocular is None:  # an electrode can pop during a blink
            ocular = ~one_electrode(patterns, background, self._electrodes())
            ratios, patterns = ratios[ocular], patterns[:, ocular]
        self.ocular_ratios_, self.ocular_patterns_ = ratios, patterns
        self._blink = tallest_wave(moving) if len(ratios) else np.zeros(len(patterns))
        # A user who annotates the eyes may know better than the montage where they show.
        self._by_field = self.ocular is None and EyeFields(self._layout).telling
        background = with_eyes_still(background, self.ocular_patterns_)
        self._keep(background, self._descriptions("muscle") != [])

        excerpt, mask = period("muscle")
        if self.muscle is None:
            mask = tense(whole.fast_density, background).max(axis=0)
        self.muscle_ratios_, self.muscle_patterns_ = learn_muscle(
            excerpt, mask, background, self.muscle_threshold, rank
        )
        self._band_patterns = learn_muscle_by_band(
            excerpt, mask, background, self.muscle_threshold, len(self.muscle_ratios_)
        )
        for name, ratios in ("ocular", self.ocular_ratios_), ("muscle", self.muscle_ratios_):
            logger.info(f"AFOP: {len(ratios)} {name} components")
            if marked[name] and not len(ratios):
                warn(
                    f"The {name} periods are no stronger than rest, so {name} artifacts are left "
                    "alone. Check the annotations."
                )

    def _find_ocular(self, excerpt: Excerpt, background: Background) -> np.ndarray:
        """Return the slow band (n, n_ticks) of the eye movements that the recording holds."""
        eyes = EyeFields(self._layout)
        if not eyes.near or eyes.judged.sum() < self._min_channels:
            warn(
                "No channel is known to lie near the eyes, so ocular artifacts are left alone. "
                "Set a montage, or annotate some blinks and name them with ocular=."
            )
            return excerpt.slow[:, :0]
        return find_eye_periods(excerpt.slow, background, eyes, self._electrodes())

    def _restore(self, fields: dict) -> None:
        # Format 1 lacks these, and with these values it cleans as it always did.
        added = {"_blink": np.zeros(len(fields["ch_names"])), "_by_field": False}
        super()._restore(fields | {"learned": added | fields["learned"]})

    def _kinds(self, background: Background) -> list[Stage]:
        stages: list[Stage] = []
        anybody = EyeFields(self._layout) if self._by_field else None
        if self.ocular_patterns_.size:
            stages.append(Eyes(background, self.ocular_patterns_, self._blink, anybody))
        if self._blink.any() and not self.always_on:
            stages.append(BlinkEdges(background, self.ocular_patterns_, self._blink, anybody))
        if self.dafop:
            stages.append(Electrodes(background, self._electrodes(), self.ocular_patterns_))
        if self.muscle_patterns_.size:
            by_band = dict(zip(FilterBank(self.info_["sfreq"]).bands, self._band_patterns))
            stages.append(KnownMuscles(background, self.muscle_patterns_, by_band))
        return stages

    def _summary(self) -> str:
        counts = f"{len(self.ocular_ratios_)} ocular and {len(self.muscle_ratios_)} muscle"
        return f"{super()._summary()}, {counts} components"

    def plot(self, *, show: bool = True) -> "Figure":
        """Plot the strongest learned topographies, with their variance ratios against rest.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            A row of ocular and a row of muscle patterns.
        """
        from ..viz.projection import plot_patterns

        self._check_fitted()
        learned = {
            "ocular": (self.ocular_patterns_, self.ocular_ratios_),
            "muscle": (self.muscle_patterns_, self.muscle_ratios_),
        }
        return plot_patterns(learned, self._layout, self.ch_names_, show)
