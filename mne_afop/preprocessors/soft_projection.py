"""The recommended cleaner."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..algorithms.engine import Detection
from ..algorithms.soft import judgement, migration
from ..algorithms.soft.engine import SoftEngine
from ..algorithms.soft.learning import learn
from ..algorithms.soft.model import Model
from ..recording.marks.events import stimuli
from ..recording.messages import Verbose, warn
from ..recording.montage import channels, references
from ..recording.running.plan import Plan
from ..recording.running.rebuild import rebuilding
from ..recording.running.sample import Sampler
from ..recording.source import Instance
from . import remarks
from .checks import ASKED_JOBS, count_jobs
from .method import FLAT, Method, as_stored
from .registry import ARTIFACT_KINDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_SECONDS = 3.0  # less does not show the background beside an artifact
FORMAT_1_KINDS = ("ocular", "muscle", "electrode")


class SoftProjection(Method):
    """Remove artifacts with no calibration, and keep the brain signal: the model of :func:`clean`.

    Parameters
    ----------
    picks : list of str | None
        Names of the channels to clean. By default, all good scalp EEG.
    remove : list of str
        Any of ``"ocular"``, ``"muscle"``, ``"electrode"``, ``"heartbeat"`` and ``"hum"``. A kind
        that is left out is not touched.
    interpolate : bool
        Whether to rebuild ``suggested_bads_`` and ``info["bads"]`` by MNE's spherical splines.

    Attributes
    ----------
    patterns_ : ndarray, shape (n_channels, n_patterns)
        The fields of the eyes, over ``ch_names_``. There are none if no eye activity was seen.
    suggested_bads_ : list of str
        Electrodes that are dead, noisy throughout, bridged or at the wrong gain.
    bad_reasons_ : dict
        Which of those each is, by name.
    notes_ : list of str
        The warnings of the fit.
    ch_names_ : list of str
        The channels that the model works on.
    skipped_ : dict
        Why each other channel is left alone, by name.
    info_ : mne.Info
        The channels and sampling rate of the fitted recording.
    """

    _learned = ("patterns_", "suggested_bads_", "bad_reasons_", "notes_", "_eog", "_ecg", "_state")
    _min_channels = 2

    def __init__(
        self,
        *,
        picks: Sequence[str] | None = None,
        remove: str | Collection[str] = ARTIFACT_KINDS,
        interpolate: bool = False,
    ) -> None:
        self.picks = picks
        self.remove = remove
        self.interpolate = interpolate

    @property
    def _kinds(self) -> Collection[str]:
        return [self.remove] if isinstance(self.remove, str) else self.remove

    def _check_params(self) -> None:
        kinds = self._kinds
        if not isinstance(kinds, Collection) or not all(
            isinstance(kind, str) and kind in ARTIFACT_KINDS for kind in kinds
        ):
            raise ValueError(
                f"remove must list some of {', '.join(ARTIFACT_KINDS)}, got {self.remove!r}."
            )
        if not isinstance(self.interpolate, bool | np.bool_):
            raise ValueError(f"interpolate must be True or False, got {self.interpolate!r}.")

    def _learn(self, sampler: Sampler) -> None:
        source, names = sampler.source, self.ch_names_
        eog, ecg = references.leads(source.info, names)
        dead = Sampler(source, eog + ecg).dead() if eog or ecg else []
        self._eog = [name for name in eog if name not in dead]
        self._ecg = [name for name in ecg if name not in dead][:1]
        starts, pieces = Sampler(source, names, self._eog + self._ecg).draw_placed(suppression=True)
        seconds = sum(piece.shape[1] for piece in pieces) / sampler.sfreq
        if seconds < MIN_SECONDS:
            raise ValueError(
                f"{seconds:.2g} s of usable signal is too short to learn from; {MIN_SECONDS:g} s "
                "is the least. Fit SoftProjection on a longer recording, then apply it to this one."
            )
        cues = stimuli(source, [(at, at + piece.shape[1]) for at, piece in zip(starts, pieces)])
        layout, threaded = self._layout, count_jobs(ASKED_JOBS.get(), source.inst) > 1
        model, noticed = learn(
            pieces, cues, layout, sampler.sfreq, self._channel_cov, len(self._eog), threaded
        )
        self._state, self.patterns_ = model.fields(), np.zeros((len(names), 0))
        if eyes := model.eyes:
            trusted = judgement.share(eyes.trust[[0, 2, 0]])[: eyes.fields.shape[1]] > 0
            self.patterns_ = eyes.fields[: len(names), trusted]
        self.bad_reasons_ = {name: why for name, why in self.skipped_.items() if why == FLAT}
        self.bad_reasons_ |= remarks.bad_reasons(noticed, names)
        self.suggested_bads_ = list(self.bad_reasons_)
        notes = [
            self.bad_reasons_ and remarks.on_bad_channels(self.bad_reasons_, self.interpolate),
            "ocular" in self._kinds and remarks.on_eyes(model, noticed, layout, names),
            "muscle" in self._kinds and remarks.on_muscle(model, noticed),
        ]
        self.notes_ = [note for note in notes if isinstance(note, str)]
        for note in self.notes_:
            warn(note)

    def _engine(self, usable: np.ndarray) -> SoftEngine:
        return self._engine_of(Model.of(self._state))

    def _engine_of(self, model: Model) -> SoftEngine:
        return SoftEngine(model, self._layout, self.info_["sfreq"], self._kinds)

    def _bound(self, info: mne.Info, usable: np.ndarray, empty: np.ndarray) -> Plan:
        """Return the plan with the EOG and ECG that this recording has, in its own reference."""
        model = Model.of(self._state)
        leads = [name for name in info["ch_names"] if name not in info["bads"]]
        present = np.isin(self._eog, leads)
        if not present.all():
            model = model.without_leads(present)
        if usable.all():
            if np.linalg.norm(model.basis.T @ empty) > 0.1:
                model = model.without_directions(empty)
            if len(empty) - empty.shape[1] > model.basis.shape[1]:
                warn(remarks.OTHER_REFERENCE)
        names = self.ch_names_ + [name for name in self._eog + self._ecg if name in leads]
        plan = Plan(
            self._engine_of(model), names, usable, self._channel_cov, empty, remark=self._remark
        )
        if not self.interpolate:
            return plan
        wanted = {*self.suggested_bads_, *info["bads"]}
        wanted -= {
            name
            for name, why in channels.left_alone(info, self.picks).items()
            if why != channels.MARKED_BAD
        }
        return rebuilding(plan, info, [name for name in info["ch_names"] if name in wanted])

    def _remark(self, found: list[Detection]) -> None:
        if note := remarks.on_doubts(found):
            warn(note)

    def _restore(self, fields: dict) -> None:
        learned = fields["learned"]
        if not migration.is_format_1(learned["_state"]):
            return super()._restore(fields)
        reasons = dict.fromkeys(learned["suggested_bads_"], "noisy throughout")
        added = {
            "bad_reasons_": reasons,
            "notes_": [remarks.on_bad_channels(reasons, False)] * bool(reasons),
            "_eog": [],
            "_ecg": [],
        }
        super()._restore(fields | {"learned": learned | added})
        self.remove = FORMAT_1_KINDS
        model = migration.from_format_1(
            self._state, self._layout, self.info_["sfreq"], self._channel_cov
        )
        self._state = as_stored(model.fields())

    def plot(self, *, show: bool = True) -> "Figure":
        """Plot the learned fields of the eyes.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            One topography for each field.
        """
        from ..viz.soft_projection import plot_eyes

        self._check_fitted()
        return plot_eyes(self.patterns_, self._layout, self.ch_names_, show)


def clean(
    inst: Instance,
    *,
    remove: str | Collection[str] = ARTIFACT_KINDS,
    interpolate: bool = False,
    annotate: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Instance:
    """Remove artifacts from EEG, and annotate what was changed.

    It needs no EOG channel, montage, calibration or preloading. Where no artifact is found, the
    output equals the input. This is ``SoftProjection().fit_apply(inst)``.

    Parameters
    ----------
    inst : Raw | Epochs
        The recording. It is not changed.
    remove : list of str
        Any of ``"ocular"``, ``"muscle"``, ``"electrode"``, ``"heartbeat"`` and ``"hum"``. A kind
        that is left out is not touched.
    interpolate : bool
        Whether to rebuild the electrodes that are found or marked bad, by MNE's spherical splines.
    annotate : bool
        With False, only ``BAD_`` annotations are added, so that
        :func:`mne.events_from_annotations` gives what it gave before.
    n_jobs : int | None
        Threads to use; -1 for all cores. By default up to four for a loaded Raw, and else one.
        The result does not depend on it.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    cleaned : Raw | Epochs
        A copy, with ``artifact/<kind>`` on what was repaired, ``uncertain/<kind>`` on what may be
        an artifact and was kept, and ``BAD_unrepaired`` on what is still unusable. A Raw that is
        not preloaded gives one that cleans blocks as they are read.
    """
    model = SoftProjection(remove=remove, interpolate=interpolate)
    return model.fit_apply(inst, annotate=annotate, n_jobs=n_jobs, verbose=verbose)
