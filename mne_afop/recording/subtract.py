"""Sweep a recording: collect what was found, and subtract the artifact from a copy."""

from collections.abc import Callable
from functools import cache

import mne
import numpy as np
from threadpoolctl import ThreadpoolController

from ..algorithms.engine import Detection, merge
from . import annotations
from .blocks import Outcome, Runner
from .channels import listed
from .lazy import CleanedReader, LazyRaw
from .messages import progress, warn
from .source import Instance

STUCK_SHARE = 0.01  # of the recording: a channel that is flat by itself for longer is named


@cache
def blas() -> ThreadpoolController:
    """Return the handle on BLAS's threads, which only slow small matrices down."""
    import scipy.linalg  # noqa: F401 (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


def sweep(
    runner: Runner, label: str, n_jobs: int = 1, use: Callable[[Outcome], None] | None = None
) -> list[Detection]:
    """Return all detections, merged within each span, and pass each block's outcome to ``use``."""
    found: list[Detection] = []
    within: list[Detection] = []
    usable = np.flatnonzero(runner.plan.usable)
    stuck = np.zeros(len(usable))
    total = sum(block.stop - block.start for block in runner.blocks)
    with progress(label, total) as bar, blas().limit(limits=1, user_api="blas"):
        for outcome in runner.sweep(n_jobs):
            block = outcome.block
            within += outcome.result.detections
            if block.stop == block.span[1]:
                found += merge(within)
                within = []
            if outcome.missing.any():
                flat = outcome.missing[usable] & np.isfinite(outcome.data[usable])
                stuck += flat[:, ~flat.all(axis=0)].sum(axis=1)
            if use is not None:
                use(outcome)
            bar.update(block.stop - block.start)
    if names := [runner.plan.names[row] for row in usable[stuck > STUCK_SHARE * total]]:
        warn(
            f"Flat or saturated for up to {stuck.max() / total:.0%} of the time, and left as "
            f"recorded there: {listed(names)}. Consider adding to info['bads']."
        )
    return found


def cleaned_copy(runner: Runner, label: str, n_jobs: int) -> Instance:
    """Return the recording minus its artifact, annotated; lazy if the input is not loaded."""
    source = runner.source
    rows = runner.rows[: len(runner.plan.usable)]
    if not source.is_raw:
        artifact = np.zeros((len(source.spans), len(rows), source.epoch_length))

        def collect(outcome: Outcome) -> None:
            if outcome.result.artifact is not None:
                epoch, first = divmod(outcome.block.start, source.epoch_length)
                artifact[epoch, :, first : first + outcome.data.shape[1]] = outcome.result.artifact

        found = sweep(runner, label, n_jobs, collect)
        cleaned = source.inst
        if cleaned.baseline is not None:
            start, stop = np.clip(cleaned.baseline, cleaned.tmin, cleaned.tmax)
            mne.baseline.rescale(artifact, cleaned.times, (start, stop), copy=False, verbose=False)
        cleaned.get_data(copy=False)[:, rows] -= artifact
    elif source.inst.preload:
        cleaned = source.inst.copy()

        def subtract(outcome: Outcome) -> None:
            if outcome.result.artifact is not None:
                start, stop, _ = outcome.block
                cleaned[rows, start:stop] = outcome.data[: len(rows)] - outcome.result.artifact

        found = sweep(runner, label, n_jobs, subtract)
    else:
        source.inst = source.inst.copy()  # the caller may crop or pick theirs later
        source.info = source.inst.info
        found = sweep(runner, label, n_jobs)
        cleaned = LazyRaw(source.inst, CleanedReader(runner))
    annotations.add(cleaned, annotations.located(source, found, runner.plan.names))
    return cleaned


def marked_copy(runner: Runner, label: str, n_jobs: int) -> Instance:
    """Return an annotated copy of a Raw, or a copy of Epochs without those that hold a finding."""
    source = runner.source
    found = sweep(runner, label, n_jobs)
    if source.is_raw:
        marked = source.inst.copy()
        annotations.add(marked, annotations.located(source, found, runner.plan.names))
        return marked
    epochs = source.inst
    reasons: dict[int, str] = {}
    for item in found:
        reasons.setdefault(epochs.selection[item.start // source.epoch_length], item.description)
    for reason in sorted(set(reasons.values())):
        epochs.drop([reasons.get(index) == reason for index in epochs.selection], reason=reason)
    return epochs
