"""Peak memory and time of ``mne-afop`` on a long EDF file, and its start-up times.

Each command runs in a process of its own, whose peak resident memory the system reports.
A day needs about 5 GB in the temporary folder. Linux and macOS only.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import best_time, print_table

SFREQ, CHANNELS = 256.0, 19
LOOP_SECONDS = 600.0  # of simulated EEG, played forwards and backwards so that it has no steps


def write_input(path: Path, seconds: float) -> None:
    import warnings

    import mne
    import numpy as np

    from mne_afop.formats.files import write_recording
    from mne_afop.formats.recording import Recording
    from mne_afop.recording.lazy import LazyRaw
    from mne_afop.simulation import simulate

    mne.set_log_level("ERROR")
    warnings.filterwarnings("ignore", "EDF")
    raw = simulate(min(seconds, LOOP_SECONDS), SFREQ, channels=CHANNELS, eog=False).raw
    loop = np.hstack([raw.get_data(), raw.get_data()[:, ::-1]])
    like = mne.io.BaseRaw(raw.info, last_samps=[round(seconds * SFREQ) - 1])
    long = LazyRaw(like, lambda a, b: loop.take(np.arange(a, b), 1, mode="wrap"))
    write_recording(Recording(long), path)


def make_input(path: Path, seconds: float) -> Path:
    """Write the input from another process: a child's peak memory starts at its parent's."""
    maker = multiprocessing.get_context("spawn").Process(target=write_input, args=(path, seconds))
    maker.start()
    maker.join()
    if maker.exitcode:
        sys.exit("The input could not be written.")
    return path


def run(*words: object) -> tuple[float, float, float]:
    """Run a command, and return its wall seconds, processor seconds and peak megabytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "mne_afop", *map(str, words)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak


def start_up(folder: Path) -> None:
    minute = make_input(folder / "minute.edf", 60.0)
    commands = {
        "--help": ["--help"],
        "clean, one minute": ["clean", minute, "-o", folder / "minute.fif", "--overwrite", "-q"],
    }
    rows = [
        [name, f"{best_time(lambda words=words: run(*words)):.2f}", f"{run(*words)[1]:.2f}"]
        for name, words in commands.items()
    ]
    print_table(["command", "wall (s)", "CPU (s)"], rows)


def long_files(folder: Path, hours: float, options: list[str], only: list[str]) -> None:
    lengths = (hours / 10, hours)
    name = Path("sub-01", "eeg", "sub-01_task-day_eeg.edf")
    roots = [folder / f"{length:g}h" for length in lengths]
    for root, length in zip(roots, lengths):
        (root / name.parent).mkdir(parents=True)
        (root / "dataset_description.json").write_text("{}")
        make_input(root / name, 3600 * length)
    commands = {
        "FIF": lambda root, out: ["clean", root / name, "-o", out / "a.fif"],
        "EDF": lambda root, out: ["clean", root / name, "-o", out / "a.edf"],
        "EDF and report": lambda root, out: [
            *commands["EDF"](root, out),
            "--report",
            out / "a.html",
        ],
        "BIDS and report": lambda root, out: ["batch", root, out, "--report"],
    }
    rows = []
    for kind in only or commands:
        figures = []
        for length, root in zip(lengths, roots):
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                figures.append(run(*commands[kind](root, Path(scratch)), *options))
            rows.append([kind, f"{length:g} h", *(f"{x:.0f}" for x in figures[-1])])
        rows.append([kind, "ratio", *(f"{b / a:.2f}" for a, b in zip(*figures))])
    print_table(["output", "length", "wall (s)", "CPU (s)", "peak (MB)"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0, help="0 for start-up times alone")
    parser.add_argument("--jobs", default="1", help="threads for the long files")
    parser.add_argument("--only", nargs="+", default=[], help="outputs, as the table names them")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))  # this also fills Numba's cache
        if args.hours:
            long_files(Path(folder), args.hours, ["--quiet", "--jobs", args.jobs], args.only)


if __name__ == "__main__":
    main()
