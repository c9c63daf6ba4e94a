"""Import this module to add ``.afop`` to MNE's Raw and Epochs.

After ``import mne_afop.accessor``, ``raw.afop.clean()`` is ``mne_afop.clean(raw)``.
"""

from typing import Any

import mne

from .preprocessors.base import Preprocessor
from .preprocessors.soft_projection import SoftProjection, clean
from .recording.messages import Verbose
from .recording.source import Instance

__all__ = ["Accessor"]


class Accessor:
    """The methods under ``raw.afop`` and ``epochs.afop``. None of them changes the recording."""

    def __init__(self, inst: Instance) -> None:
        self._inst = inst

    def clean(self, **options: Any) -> Instance:
        """Return the copy that :func:`mne_afop.clean` gives, with the same arguments."""
        return clean(self._inst, **options)

    def annotate(self, *, n_jobs: int | None = None, verbose: Verbose = None) -> mne.Annotations:
        """Return the annotations that :meth:`clean` would add, alone."""
        model = SoftProjection().fit(self._inst, verbose=verbose)
        return model.annotate(self._inst, n_jobs=n_jobs, verbose=verbose)

    def apply(self, model: Preprocessor, **options: Any) -> Instance:
        """Return the copy that a fitted model's ``apply`` gives, with the same arguments."""
        return model.apply(self._inst, **options)


mne.io.BaseRaw.afop = property(Accessor)
mne.BaseEpochs.afop = property(Accessor)
