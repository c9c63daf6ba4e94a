"""Compare each method's live stream with its offline result: quality, delay and speed.

Each method is fitted on the first half of a simulated recording of 19 channels at 256 Hz, with the
artifacts that it treats, and runs on the second half in chunks of 32 samples. Figures are means
over seeds, and all norms are over channels and time.

- removed: ``1 - |output - truth| / |artifact|``. For the potato, flagged samples count as removed.
- spikes kept: how much of the spikes' waveform is in the difference between the outputs with and
  without them.
- speed: seconds of signal per second of processor time. The slowest chunk is the 99th percentile.
"""

import argparse
import time

import mne
import numpy as np
from timing import print_table

import mne_afop
from mne_afop.simulation import simulate

SFREQ, CHUNK = 256.0, 32
PER_MINUTE = {"blink": 12, "saccade": 6, "muscle": 4, "electrode": 2}
TREATS = {
    "SoftProjection": ("blink", "saccade", "muscle", "electrode"),
    "AFOP": ("blink", "saccade", "muscle"),
    "DAFOP": ("muscle", "electrode"),
    "RLSRegression": ("blink", "saccade"),
    "ARMAX": ("blink", "saccade"),
    "ICASSM": ("muscle",),
    "Potato": ("blink", "saccade", "muscle", "electrode"),
}


def flag(mask: np.ndarray, marks: mne.Annotations) -> None:
    for onset, duration, description in zip(marks.onset, marks.duration, marks.description):
        if description == "BAD_potato":
            mask[round(onset * SFREQ) : round((onset + duration) * SFREQ)] = True


def offline(model, data: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """Return the output, the flagged samples and the time taken."""
    raw, flagged = mne.io.RawArray(data, model.info_), np.zeros(data.shape[1], bool)
    began = time.process_time()
    cleaned = model.apply(raw)
    spent = time.process_time() - began
    flag(flagged, cleaned.annotations)
    return cleaned.get_data(), flagged, [spent]


def live(model, data: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """Return the output without its delay, the flagged samples and the time of each chunk."""
    stream, flagged, chunks, spent = model.stream(), np.zeros(data.shape[1], bool), [], []
    for start in range(0, data.shape[1], CHUNK):
        began = time.process_time()
        chunks.append(stream.process(data[:, start : start + CHUNK]))
        spent.append(time.process_time() - began)
        flag(flagged, stream.annotations)
    return np.hstack(chunks)[:, round(stream.delay * SFREQ) :], flagged, spent


def measure(name: str, seconds: float, seed: int) -> list[float]:
    artifacts = {kind: PER_MINUTE[kind] for kind in TREATS[name]}
    made = simulate(2 * seconds, SFREQ, artifacts=artifacts, brain_events={"spike": 12}, seed=seed)
    half = round(seconds * SFREQ)
    model = getattr(mne_afop, name)().fit(made.raw.copy().crop(0, seconds))
    given, truth = (raw.get_data(start=half) for raw in (made.raw, made.brain))
    spikes = made.parts["spike"][:, half:]
    scored = np.s_[:19, : given.shape[1] - int(SFREQ)]  # the last second is still in the delay
    figures = []
    for run in (offline, live):
        without, _, _ = run(model, given - spikes)  # also the warm-up
        out, flagged, spent = run(model, given)
        good = ~flagged[scored[1]]
        left = np.linalg.norm((out[scored] - truth[scored]) * good)
        through = (out[scored] - without[scored]) * good
        figures += [
            1 - left / np.linalg.norm(given[scored] - truth[scored]),
            np.sum(through * spikes[scored]) / np.sum(spikes[scored] ** 2),
            seconds / sum(spent),
        ]
    return [*figures, 1000 * np.percentile(spent, 99), model.stream().delay]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", choices=TREATS, default=list(TREATS))
    parser.add_argument("--seconds", type=float, default=60.0, help="length of each half")
    parser.add_argument("--seeds", type=int, default=2)
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    rows = []
    for name in args.methods:
        figures = np.mean([measure(name, args.seconds, seed) for seed in range(args.seeds)], axis=0)
        removed, kept, speed = figures[:6].reshape(2, 3).T
        pairs = [f"{a:.2f} / {b:.2f}" for a, b in (removed, kept)]
        speeds = f"{speed[0]:.0f} / {speed[1]:.0f}"
        rows.append([name, f"{figures[7]:g}", *pairs, speeds, f"{figures[6]:.1f}"])
    print("Pairs are offline / live.\n")
    header = ["method", "delay (s)", "removed", "spikes kept", "times real time"]
    print_table([*header, "slowest chunk (ms)"], rows)


if __name__ == "__main__":
    main()
