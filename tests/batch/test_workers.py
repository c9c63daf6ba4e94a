"""joblib and Dask, on real processes that really die."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pytest
from joblib.externals.loky import get_reusable_executor

from mne_afop.batch import study as study_module
from mne_afop.batch.task import run_task


def assert_same_as_serial(study, out, batch, names):
    batch(study, serial := out.with_name("serial"))
    for name in names:
        ours, wanted = (mne.io.read_raw(path / f"{name}_clean_raw.fif") for path in (out, serial))
        np.testing.assert_array_equal(ours.get_data(), wanted.get_data())


def test_a_file_that_kills_its_process_fails_alone(study, out, batch, monkeypatch):
    def work(task):
        if task.source.name == "a_raw.fif":
            os._exit(9)
        return run_task(task)

    with monkeypatch.context() as patch:
        patch.setattr(study_module, "run_task", work)
        patch.setattr(study_module, "count_jobs", int)  # two processes even on one core
        status, rows = batch(study, out, "--jobs", "2")
    get_reusable_executor(reuse=True).shutdown()
    assert (status, [row["status"] for row in rows.values()]) == (3, ["failed", *["cleaned"] * 2])
    assert "died" in rows["a_raw.fif"]["error"]
    assert_same_as_serial(study, out, batch, "bc")


def test_dask_survives_a_worker_killed_while_it_writes(study, out, batch, tmp_path):
    distributed = pytest.importorskip("distributed")
    death = tmp_path / "death"

    def arm():
        from mne_afop.formats import fif

        def write(recording, path, real=fif.write):
            real(recording, path)
            if path.name.startswith("b") and not death.exists():
                os.truncate(path, 9000)
                Path(death).write_text(str(os.getpid()))
                os.kill(os.getpid(), 9)
                time.sleep(60)

        fif.write = write

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=tmp_path / "dask",
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.run(arm)
        workers = client.run(os.getpid).values()
        status, rows = batch(study, out, "--scheduler", cluster.scheduler_address)
    assert int(death.read_text()) in workers
    assert (status, len(rows)) == (0, 3)
    assert not list(out.glob(".mne-afop/**/*.fif"))
    assert_same_as_serial(study, out, batch, "abc")


def test_a_scheduler_that_does_not_answer(study, out, batch, capsys):
    dask = pytest.importorskip("dask")
    with socket.socket() as held, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert batch(study, out, "--scheduler", address) == (1, {})
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err


STUCK = """
import sys, time
from mne_afop.batch import study
from mne_afop.cli import main

def work(task):
    print("working", flush=True)
    time.sleep(120)

study.run_task, study.count_jobs = work, int
main(sys.argv[1:])
"""


@pytest.mark.skipif(os.name != "posix", reason="a worker cannot tell that its parent died")
def test_workers_end_when_their_batch_is_killed(study, out):
    command = [sys.executable, "-c", STUCK, "batch", study, out, "--jobs", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
        assert [run.stdout.readline() for _ in range(2)] == [b"working\n"] * 2
        run.kill()
        # The pipe closes only once every process that inherited it has ended.
        assert run.communicate(timeout=60)[0] == b""
