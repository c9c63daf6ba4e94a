"""Speed of AFOP and DAFOP, fit included, as times real time and against MNE's band-pass.

python benchmarks/afop.py [--minutes 60] [--channels 19]
"""

import argparse

import mne
import numpy as np
from timing import best_time, print_table

from mne_afop import AFOP, DAFOP
from mne_afop.simulation import simulate

PER_MINUTE = {"blink": 12, "saccade": 3, "muscle": 3, "electrode": 1}
MODELS = [AFOP(), DAFOP(), AFOP(dafop=True), AFOP(dafop=True, always_on=True)]


def annotated_share(raw: mne.io.BaseRaw) -> float:
    marked = np.zeros(raw.n_times, bool)
    for mark in raw.annotations:
        marked[slice(*raw.time_as_index([mark["onset"], mark["onset"] + mark["duration"]]))] = True
    return marked.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--channels", type=int, default=19)
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    seconds = 60 * args.minutes
    raw = simulate(seconds, channels=args.channels, artifacts=PER_MINUTE, eog=False).raw
    band_pass = best_time(lambda: raw.copy().filter(0.5, 45))
    rows = [["raw.copy().filter(0.5, 45)", f"{seconds / band_pass:.0f}", "1.0", "all"]]
    for model in MODELS:
        share = annotated_share(model.fit_apply(raw))
        taken = best_time(lambda model=model: model.fit_apply(raw), warm_up=False)
        name = repr(model).strip("<").split(" |")[0]
        rows.append([name, f"{seconds / taken:.0f}", f"{taken / band_pass:.1f}", f"{share:.0%}"])
    print(f"{args.minutes:g} minutes of {args.channels} channels at 256 Hz, one thread\n")
    print_table(["method", "times real time", "time over band-pass", "time changed"], rows)


if __name__ == "__main__":
    main()
