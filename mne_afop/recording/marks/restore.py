"""Undo the repairs that a reviewer rejected."""

import os
from typing import Any

import mne
import numpy as np

from ..lazy import LazyRaw
from ..messages import warn
from .annotations import adopt
from .decisions import read_decisions
from .edits import cut, on_timeline, rejected_by
from .pair import Pair
from .parts import check_model
from .undo import Undo

COPY_VALUES = 1_000_000  # channels times samples that are read from the original at once


def restore(
    raw: mne.io.BaseRaw,
    cleaned: mne.io.BaseRaw,
    annotations: mne.Annotations | str | os.PathLike,
    *,
    model: Any = None,
) -> mne.io.BaseRaw:
    """Give back what the rejected repairs took.

    Parameters
    ----------
    raw : Raw
        The recording as it was just before cleaning.
    cleaned : Raw
        Its cleaned copy, with the cleaner's annotations unedited. It may come from a file.
    annotations : mne.Annotations | path-like
        A copy of ``cleaned.annotations`` in which ``artifact/`` annotations were deleted or
        shortened, such as :func:`mne_afop.browse` gives. Or the file of decisions that the review
        page saved.
    model : preprocessor | None
        The fitted model that cleaned ``raw``. It tells overlapping repairs apart, so that only
        the rejected one is undone. Without it, the original comes back on all channels over the
        rejected span, and the annotations of the other repairs are cut to match.

    Returns
    -------
    restored : Raw
        A copy of ``cleaned`` without the rejected repairs and their annotations. Where no repair
        is left, it equals ``raw``. It is lazy if ``cleaned`` is not preloaded.

    Notes
    -----
    Renaming an annotation to anything outside ``artifact/`` counts as deleting it. Adding or
    lengthening one cleans nothing more. The signal switches without a fade, so a cut in the middle
    of a slow artifact leaves a step.

    Some methods also change the signal between their annotations. That is undone only if all
    repairs are rejected, in a file of decisions or with the ``model`` given.
    """
    check_model(model)
    pair = Pair(raw, cleaned)
    if not cleaned.preload:
        pair = pair.frozen()
    if from_file := isinstance(annotations, str | os.PathLike):
        rejected = {at: [pair.repairs[at][:2]] for at in read_decisions(annotations, pair)}
        edited = cleaned.annotations.copy()
        edited.delete(np.array([pair.repairs[at].position for at in rejected], int))
    else:
        edited = on_timeline(annotations, cleaned)
        rejected = rejected_by(edited, pair)
    singly = from_file or model is not None
    everything = {at: [repair[:2]] for at, repair in enumerate(pair.repairs)}
    if singly and rejected and rejected == everything:
        rejected[0] = [(0, pair.n_times)]
    undo = Undo(pair, rejected, model)
    if singly and undo.n_tangled:
        warn(
            f"Overlapping repairs could not be told apart for {undo.n_tangled / pair.sfreq:.3g} s, "
            "so all of them were undone there. Check that the model, or the method and the "
            "channels, are those that cleaned this recording."
        )
    if cleaned.preload:
        restored, most = cleaned.copy(), max(COPY_VALUES // cleaned.info["nchan"], 1)
        for start, stop in undo.changed.tolist():
            for first in range(start, stop, most):
                restored[:, first : min(first + most, stop)] = undo(first, min(first + most, stop))
    else:
        restored = LazyRaw(cleaned, undo)
    adopt(restored, cut(edited, undo.original, cleaned))
    return restored
