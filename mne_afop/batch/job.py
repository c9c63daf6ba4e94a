"""Clean one file. Every command comes through here."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..formats import files
from ..formats.anonymize import anonymized
from ..formats.atomic import atomic, check_target
from ..formats.recording import Recording
from ..preprocessors.base import read
from ..recording.marks.events import EventCodeWarning
from ..recording.messages import log_level, logger
from ..recording.montage.channels import listed
from ..viz.words import cleaned_names, methods, skipped, warnings_of
from . import names
from .errors import as_options
from .settings import Settings
from .summary import Summary, covered

Say = Callable[[str], None]
# Warning filters and MNE's log level belong to the process, and a Dask worker may have threads.
_one_at_a_time = threading.RLock()


@contextmanager
def collected_notes(bars: bool = False) -> Iterator[list[str]]:
    """Silence MNE's log, and yield the list that collects each distinct warning."""
    notes: list[str] = []

    def keep(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        text = as_options(" ".join(str(message).split()))
        if category is EventCodeWarning:  # it concerns a script that goes on with the result
            return
        if issubclass(category, RuntimeWarning | UserWarning) and text not in notes:
            notes.append(text)

    def drop(record: logging.LogRecord) -> bool:
        return False

    # The log level also decides whether there are progress bars.
    with _one_at_a_time, log_level("INFO" if bars else "WARNING"), warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = keep
        logger.addFilter(drop)
        try:
            yield notes
        finally:
            logger.removeFilter(drop)


def take_names(recording: Recording, settings: Settings, source: Path) -> Settings:
    """Mark the bad channels, and return the settings with all channels as the file spells them."""
    raw = recording.raw
    eog, picks, bads = (
        names.resolve(getattr(settings, key), raw.ch_names, f"--{key}", source.name, key == "eog")
        for key in ("eog", "picks", "bads")
    )
    if apart := [name for name in picks if name in recording.rates]:
        raise ValueError(
            f"--picks names {listed(apart)}, not sampled at the {raw.info['sfreq']:g} Hz of the "
            f"EEG. Add --reader-option rate={recording.rates[apart[0]]:g}, and pick at one rate."
        )
    raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *bads]))
    return replace(settings, eog=eog, picks=picks, bads=bads)


def _summarise(cleaned: Recording, model: Any) -> Summary:
    raw, marks, start = cleaned.raw, cleaned.added_marks(), cleaned.start
    kinds = sorted(map(str, set(marks.description)))
    suspects = (name for step in methods(model) for name in getattr(step, "suggested_bads_", ()))
    return Summary(
        duration=float(raw.duration),
        sfreq=float(raw.info["sfreq"]),
        start=f"{start:%Y-%m-%dT%H:%M:%S.%f}Z" if start else None,
        n_cleaned=len(set(cleaned_names(model))),
        seconds={kind: covered(marks, [kind]) for kind in kinds},
        bad_seconds=covered(marks, (kind for kind in kinds if kind.startswith("BAD"))),
        skipped=skipped(model),
        suggested_bads=list(dict.fromkeys(suspects)),
    )


def _check_outputs(outputs: list[Path], inputs: list[Path], overwrite: bool) -> None:
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError(
            f"Two outputs have one name: {listed(list(map(str, outputs)))}. Change it."
        )
    for path in outputs:
        files.check_apart(path, inputs)
        check_target(path, overwrite)


def clean_file(
    source: Path,
    target: Path | None,
    settings: Settings,
    *,
    report: Path | None = None,
    span: Sequence[float] | None = None,
    model_file: Path | None = None,
    save_model: Path | None = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    say: Say | None = None,
    reader: files.Reader = files.read_recording,
    writer: files.Writer = files.write_in_place,
) -> tuple[Summary, list[Path]]:
    """Clean a recording on disk. If anything fails, nothing is written.

    Parameters
    ----------
    source, target : Path
        The recording, and the file to write, if any.
    settings : Settings
        The method and the channels.
    report : Path | None
        The review page to write as well.
    span : sequence of float | None
        The start and stop, in seconds, of the traces that the page holds.
    model_file, save_model : Path | None
        A model to use instead of fitting one, and where to save the one that is used.
    overwrite : bool
        Whether to replace existing files. The input is never replaced.
    n_jobs : int | None
        Threads to use.
    say : callable | None
        Is told of each stage. Without it there are no progress bars either.
    reader, writer : callable
        How to read and write, if not by the extension.

    Returns
    -------
    summary : Summary
        What was done.
    inputs : list of Path
        All files that the recording was read from.
    """
    tell = say or (lambda text: None)
    outputs = (files.parts_of(target) if target else []) + [*filter(None, (report, save_model))]
    if report is not None:
        from ..viz.page.document import check_page, check_span
        from .page import write_review_page

        check_page(report)
    _check_outputs(outputs, [*filter(None, (source, model_file))], overwrite)
    with collected_notes(bars=say is not None) as notes, ExitStack() as outcome:
        recording = reader(source, dict(settings.reader_options))
        _check_outputs(outputs, list(recording.files), overwrite)
        settings = take_names(recording, settings, source)
        if settings.anonymize:
            recording = anonymized(recording)
        raw = recording.raw
        if report is not None:
            check_span(span, raw.duration)
        if model_file is None:
            tell(f"Learning from {source.name}")
        model = read(model_file) if model_file else settings.model(raw.ch_names).fit(raw)
        if model_file:  # what its fit warned of still holds
            notes += map(as_options, warnings_of(model))
        if save_model is not None:
            model.save(outcome.enter_context(atomic(save_model, overwrite)))
        tell("Cleaning")
        cleaned = model.apply(raw, n_jobs=n_jobs)
        recording = replace(recording.holding(cleaned), short_marks=settings.short_marks)
        if target is not None:
            tell(f"Writing {target.name}")
            writer(recording, outcome.enter_context(atomic(target, overwrite)))
        if report is not None:  # last, so that it has every warning
            tell(f"Drawing {report.name}")
            # A BIDS dataset marks its bad channels in a file that the other commands do not read.
            options = replace(settings, bads=tuple(raw.info["bads"])).as_options()
            write_review_page(
                outcome.enter_context(atomic(report, overwrite)),
                raw,
                cleaned,
                model,
                source=source,
                target=target,
                options=options + (["--model", model_file.name] if model_file else []),
                notes=notes,
                span=span,
            )
        summary = _summarise(recording, model)
    summary.notes = notes
    return summary, list(recording.files)
