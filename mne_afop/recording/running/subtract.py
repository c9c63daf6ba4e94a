"""Sweep a recording: collect what was found, and subtract the artifact from a copy."""

from collections.abc import Callable, Iterator, Sequence

import mne
import numpy as np

from ...algorithms.engine import Detection
from ..lazy import LazyRaw
from ..marks import annotations
from ..marks.annotations import FLAT, Mark
from ..marks.pieces import Pieces
from ..messages import progress, warn
from ..montage.channels import listed
from ..source import Instance, Source, is_bad, without
from .blocks import Outcome, Runner, one_blas_thread
from .plan import Plan
from .readers import CleanedReader

STUCK_SHARE = 0.01  # of the recording: a channel that is flat by itself for longer is named
MIN_FLAT = 3  # samples: a few coarsely quantised channels can all be zero for less by chance

Use = Callable[[Outcome], None]


def _tally(
    runner: Runner, n_jobs: int, found: list[Detection], whole: bool = False
) -> Iterator[Outcome]:
    """Yield each block's outcome, and add the detections of each span, merged, to ``found``."""
    pieces = Pieces(runner.source.sfreq)
    usable = np.flatnonzero(runner.plan.usable)
    stuck = np.zeros(len(usable))
    for outcome in runner.sweep(n_jobs, whole):
        pieces.add(outcome.result.detections)
        if outcome.block.stop == outcome.block.span[1]:
            found += [
                item
                for item in pieces.finish()
                if item.description != FLAT or item.stop - item.start >= MIN_FLAT
            ]
        missing = outcome.missing[usable]
        if (times := missing.any(axis=0) & ~missing.all(axis=0)).any():
            flat = missing[:, times] & np.isfinite(outcome.data[:, times])[usable]
            stuck += flat.sum(axis=1)
        yield outcome
    shares = stuck / runner.n_times
    if names := [runner.plan.names[row] for row in usable[shares > STUCK_SHARE]]:
        warn(
            f"Flat or saturated for up to {shares.max():.0%} of the time, and left as "
            f"recorded there: {listed(names)}. Consider adding to info['bads']."
        )
    _warn_if_mostly_bad(runner, found)
    if runner.plan.remark:
        runner.plan.remark(found)


def _warn_if_mostly_bad(runner: Runner, found: list[Detection]) -> None:
    if not (new := [(item.start, item.stop) for item in found if is_bad(item.description)]):
        return
    before = without(runner.source.spans, runner.source.marked(is_bad))
    was, left = (
        sum(stop - start for start, stop in spans) for spans in (before, without(before, new))
    )
    if left < min(runner.n_times / 2, was):
        warn(
            f"BAD_ annotations now cover {1 - left / runner.n_times:.0%} of the recording, and "
            "mne.Epochs rejects whatever they touch. Look at those spans; if they hold good EEG, "
            "crop the recording to its sound part and fit again."
        )


def sweep(
    runner: Runner, label: str, n_jobs: int = 1, use: Use | None = None, whole: bool = False
) -> list[Detection]:
    """Return all detections, merged within each span, and pass each block's outcome to ``use``."""
    found: list[Detection] = []
    with progress(label, runner.n_times) as bar, one_blas_thread():
        for outcome in _tally(runner, n_jobs, found, whole):
            if use is not None:
                use(outcome)
            bar.update(outcome.block.stop - outcome.block.start)
    return found


def sweep_all(
    source: Source, plans: Sequence[Plan], label: str, n_jobs: int, into: Instance | None = None
) -> tuple[list[Mark], CleanedReader]:
    """Run plans in one pass, each on the output of the one before.

    Return the marks and a reader of the result, which is also written ``into`` a loaded Raw.
    """
    runners: list[Runner] = []
    readers: list[CleanedReader] = []
    for plan in plans:
        runners.append(Runner(source.through(readers[-1]) if readers else source, plan))
        readers.append(CleanedReader(runners[-1]))
    found: list[list[Detection]] = [[] for _ in plans]
    for runner, reader, its in zip(runners[:-1], readers, found):
        reader.feed = _tally(runner, n_jobs, its, whole=True)
    rows = runners[-1].rows[: len(plans[-1].usable)]

    def write(outcome: Outcome) -> None:
        if into is not None:
            start, stop, _ = outcome.block
            if outcome.whole is not None:
                into[:, start:stop] = outcome.whole
            if (artifact := outcome.result.artifact) is not None:
                into[rows, start:stop] = np.subtract(outcome.data[: len(rows)], artifact, artifact)

    found[-1] = sweep(runners[-1], label, n_jobs, write, into is not None and len(plans) > 1)
    for reader in readers[::-1]:
        for _ in reader.feed:  # lets each earlier step finish its tally
            pass
        reader.feed = iter(())
    marks = [annotations.located(source, its, plan.names) for its, plan in zip(found, plans)]
    return [mark for its in marks for mark in its], readers[-1]


def _wanted(marks: list[Mark], annotate: bool) -> list[Mark]:
    return [mark for mark in marks if annotate or is_bad(mark.description)]


def _unmark_rebuilt(cleaned: Instance, plans: Sequence[Plan]) -> None:
    """Take interpolated channels off the list of bad ones, as MNE's interpolation does."""
    rebuilt = {plan.names[row] for plan in plans if plan.rebuilt for row in plan.rebuilt.rows}
    cleaned.info["bads"] = [name for name in cleaned.info["bads"] if name not in rebuilt]


def cleaned_raw(
    source: Source, plans: Sequence[Plan], label: str, n_jobs: int, annotate: bool
) -> Instance:
    """Return a Raw minus the artifact of each plan, annotated; lazy if it is not loaded."""
    cleaned = source.inst.copy()
    if cleaned.preload:
        marks, _ = sweep_all(source, plans, label, n_jobs, cleaned)
    else:
        source.inst = cleaned  # the caller may crop or pick theirs later
        marks, reader = sweep_all(source, plans, label, n_jobs)
        cleaned = LazyRaw(source.inst, reader)
    annotations.add(cleaned, _wanted(marks, annotate))
    _unmark_rebuilt(cleaned, plans)
    return cleaned


def cleaned_copy(runner: Runner, label: str, n_jobs: int, annotate: bool) -> Instance:
    """Return a Raw or Epochs minus its artifact, annotated."""
    source = runner.source
    if source.is_raw:
        return cleaned_raw(source, [runner.plan], label, n_jobs, annotate)
    cleaned, rows = source.inst, runner.rows[: len(runner.plan.usable)]
    artifact = np.zeros((len(cleaned), len(rows), source.epoch_length))

    def collect(outcome: Outcome) -> None:
        if outcome.result.artifact is not None:
            epoch, first = divmod(outcome.block.start, source.epoch_length)
            artifact[epoch, :, first : first + outcome.data.shape[1]] = outcome.result.artifact

    found = sweep(runner, label, n_jobs, collect)
    if cleaned.baseline is not None:
        within = np.clip(cleaned.baseline, cleaned.tmin, cleaned.tmax)
        # MNE remembers a baseline that has since been cropped away; that one cannot be kept.
        if np.abs(within - cleaned.baseline).max() <= 1 / source.sfreq:
            mne.baseline.rescale(artifact, cleaned.times, tuple(within), copy=False, verbose=False)
    cleaned.get_data(copy=False, verbose="error")[:, rows] -= artifact
    annotations.add(
        cleaned, _wanted(annotations.located(source, found, runner.plan.names), annotate)
    )
    _unmark_rebuilt(cleaned, [runner.plan])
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
    reasons = np.full(len(epochs), "", object)
    for item in reversed(found):  # the first finding names the reason
        reasons[item.start // source.epoch_length] = item.description
    for reason in sorted(set(reasons) - {""}):
        epochs.drop(reasons == reason, reason=reason)
        reasons = reasons[reasons != reason]
    return epochs
