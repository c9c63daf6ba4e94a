"""The time that ``clean`` takes, fit included, beside a band-pass filter and other cleaners.

Run ``python benchmarks/speed.py`` with the ``benchmarks`` extra, on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial

import mne
import numpy as np
import peers
from timing import best_time, print_table

import mne_afop
from mne_afop.simulation import simulate

RATES = {
    "blink": 14,
    "saccade": 4,
    "muscle": 4.5,
    "electrode": 3,
}  # per minute: a third of the time
FIRST_CALL = """
import time
from mne_afop.simulation import simulate
raw = simulate(60.0).raw
began = time.perf_counter()
import mne_afop
mne_afop.clean(raw, verbose="error")
print(time.perf_counter() - began)
"""


def recording(minutes: float, channels: int) -> mne.io.BaseRaw:
    scene = simulate(60 * minutes, channels=channels, artifacts=RATES, eog=False)
    share = np.mean(np.any([scene.parts[name].any(axis=0) for name in RATES], axis=0))
    print(f"{minutes:g} min of {channels} channels at 256 Hz, {share:.0%} of it contaminated")
    return scene.raw


def compare(raw: mne.io.BaseRaw, others: dict) -> None:
    times = {
        "raw.copy().filter(0.5, 45)": best_time(lambda: raw.copy().filter(0.5, 45)),
        "clean": best_time(partial(mne_afop.clean, raw)),
        "clean, n_jobs=2": best_time(partial(mne_afop.clean, raw, n_jobs=2)),
    }
    for name, cleaner in others.items():
        cleaner(raw.copy().crop(0, 61))
        times[name] = best_time(partial(cleaner, raw), repeats=1, warm_up=False)
    rows = [
        [name, f"{time:.2f}", f"{raw.duration / time:.0f}", f"{time / times['clean']:.2f}"]
        for name, time in times.items()
    ]
    print_table(["", "Seconds", "Times real time", "Time over clean's"], rows)


def first_calls() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "warm"):
            seconds = subprocess.check_output(
                [sys.executable, "-c", FIRST_CALL], env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
            print(f"First call on one minute, {state} Numba cache: {float(seconds):.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0)
    parser.add_argument("--no-peers", action="store_true", help="leave out the other cleaners")
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")  # the peers' advice
    others = {
        "mne-denoise ASR": peers.denoise_asr,
        "meegkit ASR": peers.meegkit_asr,
        "MNE ICA (Picard)": peers.ica,
    }
    compare(recording(args.minutes, 19), {} if args.no_peers else others)
    for channels in (64, 256):
        compare(recording(args.minutes / 6, channels), {})
    first_calls()


if __name__ == "__main__":
    main()
