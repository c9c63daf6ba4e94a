"""ICA-SSM against the paper's baselines, and its speed. Run: python benchmarks/ica_ssm.py."""

from collections import defaultdict

import mne
import numpy as np
from muscle_experiment import SECONDS, cleaners, make_scene, measure, to_raw
from timing import best_time, print_table

from mne_afop import ICASSM
from mne_afop.simulation import simulate

SEEDS = range(5)


def quality(muscles):
    found = defaultdict(list)
    for seed in SEEDS:
        scene = make_scene(seed, muscles)
        for name, cleaner in cleaners(scene).items():
            found[name].append(list(measure(scene, cleaner).values()))
    ours, rows = np.array(found["ICA-SSM"])[:, 0], []
    for name, figures in found.items():
        errors, clean, spike, gamma = np.transpose(figures)
        wins = "" if name == "ICA-SSM" else f"{np.sum(errors < ours)} of {len(SEEDS)}"
        means = f"{errors.mean():.1f}", f"{clean.mean():.1f}"
        rows.append([name, *means, f"{spike.min():.2f}", f"{gamma.min():.2f}", wins])
    print(f"{muscles} muscle(s); mean spectral errors, and the least shares kept, over seeds\n")
    header = ["method", "burst (dB)", "clean (dB)", "spike kept", "70 Hz kept", "beats ICA-SSM"]
    print_table(header, rows)


def speed():
    def row(task, work, raw):
        seconds = best_time(work, repeats=2)
        peer = best_time(lambda: raw.copy().filter(None, 45))
        return [task, f"{seconds:.2f}", f"{raw.duration / seconds:.0f}", f"{seconds / peer:.0f}"]

    scene = make_scene()
    paper = to_raw(scene.brain + scene.muscle)
    task = f"fit and apply, 6 channels, 1 kHz, {SECONDS:.0f} s"
    rows = [row(task, lambda: ICASSM().fit_apply(paper), paper)]
    usual, busy = (simulate(60.0, artifacts={"muscle": rate}, eog=False).raw for rate in (10, 60))
    model = ICASSM()
    rows.append(row("fit, 19 channels, 256 Hz, 60 s", lambda: model.fit(usual), usual))
    for raw in (usual, busy):
        marks = model.annotate(raw)
        share = marks.duration[marks.description == "artifact/muscle"].sum() / raw.duration
        task = f"apply, the same, {share:.0%} contaminated"
        rows.append(row(task, lambda raw=raw: model.apply(raw), raw))
    print_table(["task", "seconds", "times real time", "times MNE's low-pass"], rows)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    quality(muscles=1)
    quality(muscles=3)
    speed()
