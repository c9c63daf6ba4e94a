"""How much artifact each cleaner removes and how much brain it keeps, on simulated recordings.

Run ``python benchmarks/quality.py`` with the ``benchmarks`` extra. It downloads nothing.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import mne
import numpy as np
import peers
from timing import print_table

import mne_afop
from mne_afop.simulation import Simulation, simulate

SECONDS = 150.0
EVENTS = {"spike": 5, "spike_wave": 1, "delta": 2, "k_complex": 2, "fast": 2}  # per minute
SCENES = {
    "eyes": ("blink", "saccade"),
    "muscle": ("muscle",),
    "electrode": ("electrode",),
    "all three": ("blink", "saccade", "muscle", "electrode"),
}
Cleaner = Callable[[mne.io.BaseRaw], mne.io.BaseRaw]
CLEANERS: dict[str, Cleaner] = {
    "clean": mne_afop.clean,
    "AFOP+DAFOP": lambda raw: mne_afop.AFOP(dafop=True).fit_apply(raw),
    "ASR 20": peers.denoise_asr,
    "ASR 10": partial(peers.denoise_asr, cutoff=10.0),
    "BSS-CCA": peers.bss_cca,
    "ICA": peers.ica,
}


def spans(scene: Simulation, name: str) -> list[slice]:
    marks, sfreq = scene.events[scene.events.description == name], scene.raw.info["sfreq"]
    return [
        slice(round(a * sfreq), round((a + d) * sfreq)) for a, d in zip(marks.onset, marks.duration)
    ]


def kept(passed: np.ndarray, sent: np.ndarray) -> float:
    """Return how much of an event came through, in size or in slope, whichever is worse."""
    gains = [
        np.vdot(np.diff(passed, n), np.diff(sent, n)) / np.sum(np.diff(sent, n) ** 2)
        for n in (0, 1)
    ]
    return 1 - max(abs(1 - gain) for gain in gains)


def measure(cleaner: Cleaner, scene: Simulation) -> dict[str, list[float]]:
    parts, brain = scene.parts, scene.parts["background"]
    figures = {}

    def run(data: np.ndarray) -> np.ndarray:
        return cleaner(mne.io.RawArray(data.copy(), scene.raw.info)).get_data()

    for name, kinds in SCENES.items():  # the last scene is used again below
        artifact = sum(parts[kind] for kind in kinds)
        plain = run(brain + artifact)
        figures[f"removed: {name}"] = [1 - np.linalg.norm(plain - brain) / np.linalg.norm(artifact)]
    figures["kept: clean EEG"] = [1 - np.linalg.norm(run(brain) - brain) / np.linalg.norm(brain)]

    events = sum(parts[name] for name in EVENTS)
    lost = events - (run(brain + artifact + events) - plain)
    for name in EVENTS:
        sent = parts[name]
        figures[f"kept: {name}"] = [
            kept((sent - lost)[:, s], sent[:, s]) for s in spans(scene, name)
        ]

    # Spikes moved to the middle of each muscle burst, and of every other blink.
    spikes = [parts["spike"][:, span] for span in spans(scene, "spike")]
    hosts = [("muscle", span) for span in spans(scene, "muscle")]
    hosts += [("blink", span) for span in spans(scene, "blink")[::2]]
    buried, places = np.zeros_like(brain), []
    for index, (host, span) in enumerate(hosts):
        spike = spikes[index % len(spikes)]
        peak = span.start + np.abs(parts[host][:, span]).max(axis=0).argmax()
        start = int(
            np.clip(peak - np.abs(spike).max(axis=0).argmax(), 0, brain.shape[1] - spike.shape[1])
        )
        places.append((host, slice(start, start + spike.shape[1])))
        buried[:, places[-1][1]] += spike
    passed = run(brain + artifact + buried) - plain
    for host, span in places:
        figures.setdefault(f"kept: spike in {host}", []).append(
            kept(passed[:, span], buried[:, span])
        )
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")  # the peers' advice
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for seed in range(args.seeds):
        scene = simulate(SECONDS, brain_events=EVENTS, eog=False, seed=100 + seed)
        for name, cleaner in CLEANERS.items():
            for figure, found in measure(cleaner, scene).items():
                values[figure][name] += found
    rows = [
        [figure, *(f"{np.mean(v):.2f}" for v in row.values())] for figure, row in values.items()
    ]
    print_table(["Figure", *CLEANERS], rows)


if __name__ == "__main__":
    main()
