"""One file of a study, as a worker runs it: skip it if it is finished, and never raise."""

import os
import tempfile
import traceback
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..formats import bids, files
from ..formats.atomic import check_target, publish
from ..formats.bids import sidecars
from .errors import explain
from .job import clean_file, collected_notes
from .records import Record, altered, read_record, stamps, write_record
from .settings import Settings
from .summary import CLEANED, FAILED, FINISHED, Row, Summary


@dataclass(frozen=True)
class Task:
    """All that a worker needs to know.

    Attributes
    ----------
    root, output, scratch : Path
        The input folder, the output folder and the run's scratch folder; all absolute.
    source, target : Path
        The recording and its output, relative to the first two.
    """

    root: Path
    output: Path
    scratch: Path
    source: Path
    target: Path
    settings: Settings
    bids: bool
    report: bool
    overwrite: bool
    debug: bool

    @property
    def names(self) -> list[str]:
        """The name of the output, then that of any report."""
        stem = self.target.stem
        page = f"{stem.removesuffix('_eeg')}_report.html" if self.bids else f"{stem}.html"
        return [self.target.name, page] if self.report else [self.target.name]

    def row(self, status: str, summary: Summary | None = None, error: str = "") -> Row:
        """Return this file's row of the table."""
        return Row(self.source.as_posix(), status, self.target.as_posix(), summary, error)


def _unreadable(path: Path) -> bool:
    try:
        with collected_notes():
            files.read_recording(path)
    except (ValueError, OSError):
        return True
    return False


def _check_replaceable(task: Task, record: Record | None, changed: list[Path]) -> None:
    """Allow a run to replace its own stale or broken output, but not anybody's work."""
    target = task.output / task.target
    for name in task.names:
        if (record is None or name not in record.outputs) and target.parent.exists():
            check_target(target.parent / name, False)
    if record is None or not any((target.parent / name).exists() for name in record.outputs):
        return
    if record.provenance != task.settings.provenance():
        raise FileExistsError(
            f"{target} was made with other settings or another version. "
            "Choose another output folder, or pass --overwrite."
        )
    edited = [path for path in changed if path.exists()]
    if edited and not (target.exists() and _unreadable(target)):
        raise FileExistsError(
            f"{edited[0]} has changed since it was written. Move it away, or pass --overwrite."
        )


def _run(task: Task) -> Row:
    source, target = task.root / task.source, task.output / task.target
    if source.is_dir():
        os.listdir(source)  # a folder that could not be searched says why here  # noqa: PTH208
    texts = sidecars.describing(task.root, source) if task.bids else []
    provenance = task.settings.provenance()
    record = read_record(task.output, task.target)
    changed = [] if record is None else altered(record.outputs, target.parent)
    if (
        record is not None
        and not changed
        and record.provenance == provenance
        and set(task.names) <= set(record.outputs)
        and {os.path.relpath(path, task.root) for path in (source, *texts) if path.is_file()}
        <= set(record.inputs)
        and not altered(record.inputs, task.root)
    ):
        return task.row(FINISHED, record.summary)
    if not task.overwrite:
        _check_replaceable(task, record, changed)

    inputs = stamps([source, *texts], task.root)
    hooks: dict = {}
    if task.bids:
        hooks["reader"] = partial(bids.read, task.root)
        hooks["writer"] = partial(bids.write, task.root, source, provenance)
    with tempfile.TemporaryDirectory(dir=task.scratch) as folder:
        stage = Path(folder)
        report = stage / task.names[1] if task.report else None
        summary, read = clean_file(
            source, stage / target.name, task.settings, report=report, **hooks
        )
        if moved := altered(inputs, task.root):
            raise ValueError(f"{moved[0]} changed while it was being cleaned. Run again.")
        inputs |= stamps([path for path in read if path != source], task.root)
        outputs = stamps(stage.iterdir(), stage)
        earlier = {} if record is None else record.outputs
        target.parent.mkdir(parents=True, exist_ok=True)
        for name in {*outputs, *earlier}:
            files.check_apart(target.parent / name, read)
            check_target(target.parent / name, task.overwrite or name in earlier)
        for name in earlier:
            (target.parent / name).unlink(missing_ok=True)
        write_record(task.output, task.target, Record(provenance, inputs, outputs, summary))
        publish(stage, target, task.overwrite)
    return task.row(CLEANED, summary)


def run_task(task: Task) -> Row:
    """Clean a file unless it is finished, and return its row."""
    try:
        return _run(task)
    except Exception as error:
        if task.debug:
            traceback.print_exc()
        return task.row(FAILED, error=explain(error))
