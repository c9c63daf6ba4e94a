"""Speed and quality of RLSRegression, ARMAX and Potato against their peers.

python benchmarks/recursive.py [speed | regression | potato] [--eeglab eeglab_data.set]
"""

import argparse

import mne
import numpy as np
from timing import best_time, print_table

from mne_afop import ARMAX, Potato, RLSRegression
from mne_afop.algorithms.potato.members import band_filter
from mne_afop.simulation import simulate

SFREQ = 256.0
SECONDS = 600.0
PEER_SECONDS = 20.0  # the peers' cost per second is constant, so a short stretch will do
SEEDS = range(5)
# Name, share by which the coupling is off at either end, delay in seconds, high-pass in hertz.
COUPLINGS = [
    ("constant", 0.0, 0.0, None),
    ("constant, high-passed at 0.5 Hz", 0.0, 0.0, 0.5),
    ("constant, high-passed at 1 Hz", 0.0, 0.0, 1.0),
    ("drifts 30%, 8 ms late", 0.3, 0.008, None),
    ("drifts 50%, 8 ms late", 0.5, 0.008, None),
    ("drifts 60%, 20 ms late", 0.6, 0.02, None),
    ("drifts 50%, 8 ms late, high-passed at 0.5 Hz", 0.5, 0.008, 0.5),
]


def padasip_rls(raw: mne.io.BaseRaw) -> None:
    from padasip.filters import FilterRLS

    eog = raw.get_data("eog", units="uV")
    taps = np.array([np.roll(row, lag) for row in eog for lag in range(3)]).T
    for channel in raw.get_data("eeg", units="uV"):
        FilterRLS(6, mu=0.9999, eps=0.01, w="zeros").run(channel, taps)


def pyriemann_seconds(raw: mne.io.BaseRaw) -> float:
    """Return the time of predict plus partial_fit per window, covariances given."""
    from pyriemann.artifact_detection import Potato as Peer

    signals = band_filter((2.0, 35.0), SFREQ)(raw.get_data("eeg"))
    covs = np.array([np.cov(signals[:, a : a + 260]) for a in range(0, raw.n_times - 260, 26)])
    peer = Peer(threshold=2.5).fit(covs)

    def run() -> None:
        for cov in covs[:, None]:
            peer.predict(cov)
            peer.partial_fit(cov, alpha=0.01)

    return best_time(run) / len(covs)


def speed() -> None:
    raw = simulate(SECONDS, SFREQ).raw
    short = raw.copy().crop(0, PEER_SECONDS, include_tmax=False)
    rls_peer = best_time(lambda: padasip_rls(short)) * SECONDS / PEER_SECONDS
    potato_peer = pyriemann_seconds(short) * SECONDS * SFREQ / 26
    rows: list[list[object]] = [
        ["padasip FilterRLS, per channel", f"{SECONDS / rls_peer:.0f}", ""],
        ["pyRiemann predict and partial_fit", f"{SECONDS / potato_peer:.0f}", ""],
    ]
    for name, model, peer in [
        ("RLSRegression()", RLSRegression(), rls_peer),
        ("RLSRegression(threshold=0)", RLSRegression(threshold=0), rls_peer),
        ("ARMAX()", ARMAX(), None),
        ("ARMAX(threshold=0)", ARMAX(threshold=0), None),
        ("Potato()", Potato(), potato_peer),
        ("Potato(field=True)", Potato(field=True), None),
    ]:
        model.fit(raw)
        taken = best_time(lambda model=model: model.apply(raw))
        rows.append([name, f"{SECONDS / taken:.0f}", f"{peer / taken:.1f}" if peer else ""])
    print_table(["apply, 19 channels at 256 Hz", "times real time", "times the peer"], rows)


def mne_regression(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    raw = raw.copy().set_eeg_reference([])
    return mne.preprocessing.EOGRegression().fit(raw).apply(raw)


def alpha(raw: mne.io.BaseRaw) -> float:
    return raw.compute_psd(fmin=8, fmax=13, picks=["O1", "O2"]).get_data().sum()


def regression() -> None:
    rows = []
    for name, drift, delay, high_pass in COUPLINGS:
        figures = []
        for seed in SEEDS:
            made = simulate(300, SFREQ, artifacts=("blink", "saccade"), brain_events=(), seed=seed)
            eyes, truth = made.parts["blink"] + made.parts["saccade"], made.brain
            gain = 1 + drift * np.linspace(-1, 1, truth.n_times)
            eyes[:-2] = gain * np.roll(eyes[:-2], round(delay * SFREQ), axis=1)
            raw = mne.io.RawArray(truth.get_data() + eyes, truth.info)
            if high_pass:
                raw, truth = (one.filter(high_pass, None, "all") for one in (raw, truth))
            outputs = mne_regression(raw), RLSRegression().fit_apply(raw), ARMAX().fit_apply(raw)
            errors = [np.linalg.norm(o.get_data("eeg") - truth.get_data("eeg")) for o in outputs]
            change = max(abs(alpha(out) / alpha(truth) - 1) for out in outputs[1:])
            figures.append([errors[1] / errors[0], errors[2] / errors[0], change])
        mean, worst = np.mean(figures, axis=0), np.max(figures, axis=0)
        ratios = [f"{mean[i]:.2f} ({worst[i]:.2f})" for i in range(2)]
        rows.append([name, *ratios, f"{worst[2]:.1%}"])
    print_table(["error over MNE's: mean (worst)", "RLS", "ARMAX", "alpha changed"], rows)


def eeglab(path: str) -> None:
    from scipy.signal import find_peaks

    raw = mne.io.read_raw(path, preload=True).filter(0.5, None)
    raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})
    peaks, _ = find_peaks(raw.copy().filter(1, 10).get_data("FPz")[0], 100e-6, distance=64)
    locked = peaks[:, None] + np.arange(-64, 64)
    outputs = {"recorded": raw, "MNE": mne_regression(raw)}
    outputs |= {method.__name__: method().fit_apply(raw) for method in (RLSRegression, ARMAX)}
    sizes = {
        name: np.linalg.norm(out.get_data("FPz")[0, locked].mean(axis=0))
        for name, out in outputs.items()
    }
    rows = [[name, f"{size / sizes['recorded']:.0%}"] for name, size in sizes.items()]
    print_table(["EEGLAB sample", f"left of the average of {len(peaks)} blinks at FPz"], rows)


def potato() -> None:
    rows = []
    for options in ({}, {"online": False}, {"field": True}, {"band": (1, 20)}):
        found, flagged = [], []
        for seed in SEEDS:
            made = simulate(120, SFREQ, brain_events=(), seed=seed)
            marks, times = Potato(**options).fit(made.raw).annotate(made.raw), made.raw.times
            ours, events = (
                (times >= a.onset[:, None]) & (times < (a.onset + a.duration)[:, None])
                for a in (marks, made.events)
            )
            found += list((events & ours.any(axis=0)).any(axis=1))
            flagged.append(ours.any(axis=0)[~events.any(axis=0)].mean())
        rows.append([options or "default", f"{np.mean(found):.1%}", f"{np.mean(flagged):.1%}"])
    print_table(["Potato", "events found", "clean time flagged"], rows)


if __name__ == "__main__":
    parts = {"speed": speed, "regression": regression, "potato": potato}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="run this part alone")
    parser.add_argument("--eeglab", help="EEGLAB's sample recording, for the real blinks")
    args = parser.parse_args()
    mne.set_log_level("error")
    for name in [args.part] if args.part else parts:
        parts[name]()
    if args.eeglab:
        eeglab(args.eeglab)
