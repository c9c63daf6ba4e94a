"""Clean one file. Every command comes through here."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from pathlib import Path

import mne

import mne_afop

from ..formats import files
from ..formats.atomic import atomic, check_target
from ..preprocessors.method import Method
from ..recording.marks import annotations
from ..recording.messages import log_level, logger
from ..recording.montage.channels import listed
from .errors import as_options
from .settings import Settings, pair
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


def _take_names(raw: mne.io.BaseRaw, settings: Settings, source: Path) -> None:
    """Check the channels that the user named, and mark the bad ones."""
    single = tuple(name for name in settings.eog if not pair(name, raw.ch_names))
    for option, names in {"eog": single, "picks": settings.picks, "bads": settings.bads}.items():
        if absent := [name for name in names if name not in raw.ch_names]:
            raise ValueError(
                f"--{option} names {listed(absent)}, which {source.name} lacks. "
                f"Its channels are {listed(raw.ch_names, 64)}."
            )
    raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *settings.bads]))


def _summarise(raw: mne.io.BaseRaw, cleaned: mne.io.BaseRaw, model: Method) -> Summary:
    marks = annotations.unseen(cleaned.annotations, raw.annotations)
    kinds = sorted(map(str, set(marks.description)))
    date = raw.info["meas_date"]
    return Summary(
        duration=float(raw.duration),
        sfreq=float(raw.info["sfreq"]),
        start=date and f"{date + timedelta(seconds=raw.first_time):%Y-%m-%dT%H:%M:%S.%f}Z",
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
    opener: files.Opener = mne.io.read_raw,
    writer: files.Writer | None = None,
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
    opener, writer : callable
        How to read and write, if not by the extension.

    Returns
    -------
    summary : Summary
        What was done.
    inputs : list of Path
        All files that the recording was read from.
    """
    tell = say or (lambda text: None)
    writer = writer or files.writer_for(target)
    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report {report} is a web page. End its name in .html.")
    outputs = [target] if report is None else [target, report]
    for path in outputs:
        files.check_apart(path, [source])
        check_target(path, overwrite)
    with collected_notes(bars=say is not None) as notes, ExitStack() as outcome:
        raw = files.read_recording(source, opener)
        inputs = files.files_of(raw, source)
        for path in outputs:
            files.check_apart(path, inputs)
        _take_names(raw, settings, source)
        tell(f"Learning from {source.name}")
        model = settings.model(raw.ch_names).fit(raw)
        tell("Cleaning")
        cleaned = model.apply(raw, n_jobs=n_jobs)
        if report is not None:
            tell(f"Drawing {report.name}")
            page = outcome.enter_context(atomic(report, overwrite))
            _write_report(page, raw, cleaned, model, source.name)
        tell(f"Writing {target.name}")
        writer(cleaned, outcome.enter_context(atomic(target, overwrite)), source)
        summary = _summarise(raw, cleaned, model)
    summary.notes = notes
    return summary, inputs
