"""The time that ``clean`` takes with default arguments, fit included, as ratios within one run.

Run ``python benchmarks/speed.py`` with the ``benchmarks`` extra, on an idle machine. A band-pass is
``raw.copy().filter(0.5, 45)``. Recordings are simulated, unless they are given.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mne
import numpy as np
import peers
from threadpoolctl import threadpool_limits
from timing import best_time, print_table

import mne_afop
from mne_afop.simulation import simulate

RATES = {"blink": 14, "saccade": 4, "muscle": 4.5, "electrode": 3}  # a minute: a third of the time
TURNS = 6  # the first also warms up


def simulated(minutes: float, channels: int, sfreq: float = 256.0) -> mne.io.BaseRaw:
    return simulate(60 * minutes, sfreq, channels=channels, artifacts=RATES, eog=False).raw


def lengthened(raw: mne.io.BaseRaw, minutes: float) -> mne.io.BaseRaw:
    """Return a recording played forwards and backwards, so that it has no steps."""
    data, count = raw.get_data(), round(60 * minutes * raw.info["sfreq"])
    return mne.io.RawArray(np.c_[data, data[:, ::-1]].take(range(count), 1, mode="wrap"), raw.info)


def in_turns(raw: mne.io.BaseRaw, peer: Callable[[mne.io.BaseRaw], object]) -> np.ndarray:
    """Return the best seconds of ``clean`` and a peer. They take turns, as the machine drifts."""
    works = partial(mne_afop.clean, raw), partial(peer, raw)
    return np.min([[best_time(work, 1, False) for work in works] for _ in range(TURNS)], axis=0)


def against_band_pass(work: str, raw: mne.io.BaseRaw) -> list[object]:
    own, band_pass = in_turns(raw, lambda raw: raw.copy().filter(0.5, 45))
    return [work, f"{own:.2f}", f"{own / band_pass:.1f} band-passes"]


def against_asr(raw: mne.io.BaseRaw) -> list[list[object]]:
    rows = []
    for name, cleaner in ("meegkit", peers.meegkit_asr), ("mne-denoise", peers.denoise_asr):
        own, other = in_turns(raw, cleaner)
        rows.append(
            [f"the same, by {name}'s ASR", f"{other:.2f}", f"{other / own:.1f} times clean's"]
        )
    return rows


def first_run(path: Path | None) -> list[object]:
    """Time the command with Numba's cache empty, as after an install, and then again."""
    with tempfile.TemporaryDirectory() as folder:
        if path is None:
            simulated(4, 32).save(path := Path(folder, "in_raw.fif"))
        words = ["clean", str(path), "-o", f"{folder}/out_raw.fif", "--overwrite", "--quiet"]
        run = partial(
            subprocess.run,
            [sys.executable, "-m", "mne_afop", *words],
            env=os.environ | {"NUMBA_CACHE_DIR": folder},
            check=True,
            capture_output=True,
        )
        first, second = (best_time(run, repeats=1, warm_up=False) for _ in range(2))
    return [
        "the first command after an install",
        f"{first:.2f}",
        f"{first / second:.1f} times the second",
    ]


def live(raw: mne.io.BaseRaw) -> list[object]:
    stream, data = mne_afop.SoftProjection().fit(raw).stream(), raw.get_data(tmax=60)
    with threadpool_limits(1):
        began = time.process_time()
        for start in range(0, data.shape[1], 32):
            stream.process(data[:, start : start + 32])
        spent = time.process_time() - began
    return [
        "a minute of 64 channels, live on one core",
        f"{spent:.2f}",
        f"{60 / spent:.0f} times real time",
    ]


def growth(work: str, small: mne.io.BaseRaw, large: mne.io.BaseRaw) -> list[object]:
    """Return by how much time and peak memory grow."""
    figures = []
    for raw in small, large:
        seconds = best_time(partial(mne_afop.clean, raw), 2)
        tracemalloc.start()
        mne_afop.clean(raw)
        figures.append([seconds, tracemalloc.get_traced_memory()[1]])
        tracemalloc.stop()
    return [work, *(f"{ratio:.1f}" for ratio in np.divide(figures[1], figures[0]))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", type=Path, nargs="+", default=[], help="recordings to time too")
    parser.add_argument("--first-run", type=Path, help="the file for the first command")
    parser.add_argument("--no-peers", action="store_true", help="leave out the other cleaners")
    parser.add_argument("--no-growth", action="store_true", help="leave out what needs 4 GB")
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")  # the peers' advice
    hour, dense = simulated(60, 19), simulated(10, 64)
    rows = [against_band_pass("an hour of 19 channels", hour)]
    rows += [] if args.no_peers else against_asr(hour)
    rows.append(against_band_pass("ten minutes of 64 channels", dense))
    for path in args.real:
        raw = lengthened(mne_afop.read_raw(path), 10)
        rows.append(against_band_pass(f"ten minutes of {path.name}", raw))
    rows.append(against_band_pass("ten minutes of 256 channels", simulated(10, 256)))
    rows.append(against_band_pass("ten minutes of 19 channels at 5 kHz", simulated(10, 19, 5000.0)))
    print_table(["work", "seconds", "ratio"], [*rows, first_run(args.first_run), live(dense)])
    if not args.no_growth:
        rows = [
            growth("1 to 10 hours", hour, lengthened(hour, 600)),
            growth("25 to 250 channels", simulated(10, 25), simulated(10, 250)),
        ]
        print_table(["from", "time, times", "peak memory, times"], rows)


if __name__ == "__main__":
    main()
