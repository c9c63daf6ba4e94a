"""Run tasks with joblib or on a Dask cluster. A worker that dies costs at most its own file."""

import os
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor

import joblib
from tqdm import tqdm

from .errors import explain
from .summary import FAILED, Row
from .task import Task

Work = Callable[[Task], Row]
Rows = Generator[Row, None, None]
WATCH_SECONDS = 0.2
DIED = "The process that was cleaning it died. Check the memory, and try it with mne-afop clean."


def _start_worker(parent: int) -> None:
    """Make a worker end with its batch. One that is killed outright cannot stop them itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(WATCH_SECONDS)
        os._exit(1)

    tqdm.set_lock(threading.RLock())  # its own lock is a semaphore, which a killed process leaks
    if os.name == "posix":  # elsewhere, the parent's number does not change when it dies
        threading.Thread(target=watch, daemon=True).start()


def _pool(work: Work, tasks: list[Task], n_jobs: int) -> Rows:
    run = joblib.Parallel(
        n_jobs,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    return run(joblib.delayed(work)(task) for task in tasks)


def with_joblib(work: Work, tasks: list[Task], n_jobs: int) -> Rows:
    """Yield each task's row as it ends, from ``n_jobs`` processes; from this one if that is 1."""
    if n_jobs == 1:
        yield from map(work, tasks)
        return
    left = {task.source.as_posix(): task for task in tasks}
    while left:
        try:
            for row in _pool(work, list(left.values()), n_jobs):
                del left[row.file]
                yield row
        except BrokenExecutor:
            # Any of the running tasks may be the cause, so each gets a try by itself.
            for name in list(left)[:n_jobs]:
                task = left.pop(name)
                try:
                    yield from _pool(work, [task], n_jobs)
                except BrokenExecutor:
                    yield task.row(FAILED, error=DIED)


def with_dask(work: Work, tasks: list[Task], address: str) -> Rows:
    """Yield each task's row as it ends. The scheduler gives a dead worker's tasks to others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: pip install 'mne-afop[dask]'.") from error
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Check the address, and that it is running."
        ) from error
    with client:
        futures = {client.submit(work, task, pure=False): task for task in tasks}
        for future in as_completed(futures, loop=client.loop):
            try:
                row = future.result()
            except KilledWorker:
                row = futures[future].row(FAILED, error=DIED)
            except Exception as error:  # the scheduler is gone, or the worker lacks this package
                row = futures[future].row(FAILED, error=f"The cluster failed. {explain(error)}")
            yield row
