"""Clean one file. Every command comes through here."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import mne

import mne_afop

from ..formats import files
from ..formats.anonymize import anonymized
from ..formats.atomic import atomic, check_target
from ..formats.recording import Recording
from ..preprocessors.method import Method
from ..recording.messages import log_level, logger
from ..recording.montage.channels import listed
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


def _take_names(recording: Recording, settings: Settings, source: Path) -> Settings:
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


def _summarise(cleaned: Recording, model: Method) -> Summary:
    raw, marks, start = cleaned.raw, cleaned.added_marks(), cleaned.start
    kinds = sorted(map(str, set(marks.description)))
    return Summary(
        duration=float(raw.duration),
        sfreq=float(raw.info["sfreq"]),
        start=f"{start:%Y-%m-%dT%H:%M:%S.%f}Z" if start else None,
        n_cleaned=len(model.ch_names_),
        seconds={kind: covered(marks, [kind]) for kind in kinds},
        bad_seconds=covered(marks, (kind for kind in kinds if kind.startswith("BAD"))),
        skipped=dict(model.skipped_),
        suggested_bads=list(getattr(model, "suggested_bads_", ())),
    )


def _write_report(
    path: Path, raw: mne.io.BaseRaw, cleaned: mne.io.BaseRaw, model: Method, title: str
) -> None:
    from ..viz.report import save_report

    report = mne.Report(title="mne-afop")
    mne_afop.add_to_report(report, raw, cleaned, model=model, title=title)
    save_report(report, path, True)


def clean_file(
    source: Path,
    target: Path,
    settings: Settings,
    *,
    report: Path | None = None,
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
        The recording, and the file to write.
    settings : Settings
        The method and the channels.
    report : Path | None
        An HTML report to write as well.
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
    outputs = files.parts_of(target) + ([report] if report else [])
    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report {report} is a web page. End its name in .html.")
    for path in outputs:
        files.check_apart(path, [source])
        check_target(path, overwrite)
    with collected_notes(bars=say is not None) as notes, ExitStack() as outcome:
        recording = reader(source, dict(settings.reader_options))
        for path in outputs:
            files.check_apart(path, recording.files)
        settings = _take_names(recording, settings, source)
        if settings.anonymize:
            recording = anonymized(recording)
        raw = recording.raw
        tell(f"Learning from {source.name}")
        model = settings.model(raw.ch_names).fit(raw)
        tell("Cleaning")
        cleaned = model.apply(raw, n_jobs=n_jobs)
        if report is not None:
            tell(f"Drawing {report.name}")
            page = outcome.enter_context(atomic(report, overwrite))
            _write_report(page, raw, cleaned, model, source.name)
        tell(f"Writing {target.name}")
        recording = replace(recording.holding(cleaned), short_marks=settings.short_marks)
        writer(recording, outcome.enter_context(atomic(target, overwrite)))
        summary = _summarise(recording, model)
    summary.notes = notes
    return summary, list(recording.files)
