"""Clean every recording of a folder or a BIDS dataset."""

import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..formats.atomic import check_target
from ..preprocessors.checks import count_jobs
from . import dataset, folder, workers
from .records import STATE
from .settings import Settings
from .summary import FAILED, WAITING, Row, write_summary
from .task import Task, run_task

TABLE = "summary.tsv"


def _check_folders(root: Path, output: Path, overwrite: bool) -> None:
    if not root.exists():
        raise FileNotFoundError(f"The folder {root} does not exist. Check the path.")
    if not root.is_dir():
        raise NotADirectoryError(f"{root} is not a folder. For one file, use mne-afop clean.")
    if output.exists() and not output.is_dir():
        raise NotADirectoryError(f"{output} is a file. Give a folder for the output.")
    if root.is_relative_to(output):
        raise ValueError(
            f"The output folder {output} is, or holds, the input folder. Choose another."
        )
    if output.exists():
        check_target(output / TABLE, overwrite or (output / STATE).is_dir())


@contextmanager
def _sole_use(output: Path) -> Iterator[Path]:
    """Lock the output folder, clear what killed runs left, and yield a scratch folder."""
    state = output / STATE
    state.mkdir(parents=True, exist_ok=True)
    with (state / "lock").open("w") as lock:  # the system unlocks it when the process ends
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"Another run is writing to {output}. Wait for it.") from None
            except OSError:  # some network file systems have no locks
                pass
        for left in filter(Path.is_dir, list(state.iterdir())):
            shutil.rmtree(left, ignore_errors=True)
        scratch = Path(tempfile.mkdtemp(dir=state))
        shutil.copymode(state, scratch)  # a cluster's workers may run as another user
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _refusals(tasks: list[Task]) -> Iterator[Row]:
    """Yield a failure for each task whose output would be another's output, or any input."""
    inputs = {(task.root / task.source).resolve(): task for task in tasks}
    first: dict[str, Task] = {}
    for task in tasks:
        other = first.setdefault(str(task.target).casefold(), task)
        other = inputs.get((task.output / task.target).resolve(), other)
        if other is not task:
            yield task.row(FAILED, error=f"Its output would clash with {other.source}. Rename it.")


def clean_study(
    root: Path,
    output: Path,
    settings: Settings,
    *,
    kind: str | None = None,
    report: bool = False,
    overwrite: bool = False,
    n_jobs: int = 1,
    scheduler: str | None = None,
    debug: bool = False,
    tell: Callable[[Row, int, int], None] = lambda row, done, total: None,
) -> list[Row]:
    """Clean the files that are not finished, and write the table of all.

    Parameters
    ----------
    root, output : Path
        A folder or a BIDS dataset, and the folder to write to, which is created.
    settings : Settings
        The method and the channels.
    kind : str | None
        The format to write. By default, ``"fif"`` for a folder and ``"brainvision"`` for BIDS.
    report : bool
        Whether to write a report beside each output.
    overwrite : bool
        Whether to replace files that a run with these settings did not write.
    n_jobs : int
        Processes to use, unless there is a scheduler.
    scheduler : str | None
        The address of a Dask scheduler whose workers see the same paths.
    debug : bool
        Whether to print the traceback of each failure.
    tell : callable
        Gets each row as it ends, how many have ended, and how many there are.

    Returns
    -------
    rows : list of Row
        A row a file, in the order of their names.
    """
    root, output = root.resolve(), output.resolve()
    _check_folders(root, output, overwrite)
    bids = dataset.is_bids(root)
    kinds = list(dataset.ENDINGS if bids else folder.ENDINGS)
    if (kind := kind or kinds[0]) not in kinds:
        what = "A BIDS dataset" if bids else "A folder that is not BIDS"
        raise ValueError(f"{what} is written as {' or '.join(kinds)}. Change --format.")
    targets = dataset.find(root, kind) if bids else folder.find(root, output, kind)
    if not targets:
        place = "sub-*/[ses-*/]eeg of the BIDS dataset " if bids else ""
        raise FileNotFoundError(f"There is no recording in {place}{root}. Check the path.")
    provenance = settings.provenance()
    if bids:
        dataset.check_output(output)

    with _sole_use(output) as scratch:
        if bids:
            dataset.start(root, output, provenance, overwrite, TABLE)
        tasks = [
            Task(root, output, scratch, source, target, settings, bids, report, overwrite, debug)
            for source, target in targets.items()
        ]
        rows = {row.file: row for row in (task.row(WAITING) for task in tasks)}
        refused = {row.file: row for row in _refusals(tasks)}
        todo = [task for task in tasks if task.source.as_posix() not in refused]
        if scheduler is None:
            results = workers.with_joblib(run_task, todo, min(count_jobs(n_jobs), len(tasks)))
        else:
            results = workers.with_dask(run_task, todo, scheduler)
        done = 0
        try:
            with warnings.catch_warnings(), closing(results):
                warnings.filterwarnings("ignore", module="joblib")  # of tasks left on a stop
                for group in (refused.values(), results):
                    for row in group:
                        rows[row.file] = row
                        done += 1
                        tell(row, done, len(rows))
        finally:  # a run that is stopped still leaves a true table
            if done:
                write_summary(output / TABLE, rows.values(), provenance)
                if bids:
                    dataset.finish(root, output, rows.values())
    return list(rows.values())
