"""
An evoked response, with its events intact
==========================================

People tend to blink just after a stimulus, so blinks do not average out, and rejecting them costs
many trials. Cleaning keeps the trials and the response.
"""

# %%
# We add a response at 300 ms to a simulated recording, and mark each stimulus with an annotation.
# Two in three blinks follow a stimulus, and the other stimuli fall between blinks.
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_afop

sim = mne_afop.simulation.simulate(
    240, artifacts={"blink": 15, "muscle": 3}, brain_events=(), eog=False
)
blinks = sim.events.onset[sim.events.description == "blink"]
prompted = blinks[np.arange(len(blinks)) % 3 > 0]
onsets = np.sort(np.r_[prompted - 0.25, (blinks[1:] + blinks[:-1]) / 2])

positions = sim.raw.get_montage().get_positions()["ch_pos"]
distance = np.linalg.norm(np.array(list(positions.values())) - positions["Cz"], axis=1)
wave = 12e-6 * np.exp(-(((sim.raw.times[:200] - 0.3) / 0.08) ** 2))
response = np.zeros((len(distance), sim.raw.n_times))
for sample in sim.raw.time_as_index(onsets, use_rounding=True):
    response[:, sample : sample + 200] += np.outer(np.exp(-((distance / 0.1) ** 2)), wave)
raw = mne.io.RawArray(sim.raw.get_data() + response, sim.raw.info)
truth = mne.io.RawArray(sim.brain.get_data() + response, sim.raw.info)
raw.set_annotations(mne.Annotations(onsets, 0, "tone"))

# %%
# Take the events first
# ---------------------
# MNE numbers descriptions alphabetically, so the annotations of the repairs move the code of
# ``tone``, and ``clean`` warns of it. A script that asked for code 1 would now average artifacts.
events, event_id = mne.events_from_annotations(raw)
cleaned = mne_afop.clean(raw)
print("Code before:", event_id["tone"], "after:", mne.events_from_annotations(cleaned)[1]["tone"])

# %%
# The events from before cleaning stay valid. Your own ``event_id`` is safe too, and so is
# ``annotate=False``.
own, _ = mne.events_from_annotations(cleaned, event_id={"tone": 1})
unmarked, _ = mne.events_from_annotations(mne_afop.clean(raw, annotate=False))
print("The same events:", np.array_equal(own, events), np.array_equal(unmarked, events))

# %%
# Filter and re-reference afterwards
# ----------------------------------
# A low-pass before cleaning would hide the muscle, and a high-pass would give each blink a slow
# tail. :class:`mne.Epochs` keeps the repaired spans, and rejects those that are marked ``BAD_``.


def average(inst, reject=None):
    inst = inst.copy().filter(0.1, 30).set_eeg_reference("average")
    return mne.Epochs(inst, events, event_id, tmin=-0.2, tmax=0.8, reject=reject).average()


evokeds = {
    "not cleaned": average(raw),
    "rejected over 100 µV": average(raw, reject={"eeg": 100e-6}),
    "cleaned": average(cleaned),
    "no artifacts": average(truth),
}
for label, evoked in evokeds.items():
    error = (evoked.data - evokeds["no artifacts"].data).std() * 1e6
    print(f"{label:21} {evoked.nave:3} trials, error {error:.2f} µV")

# %%
# Without cleaning, the blinks swamp Fp1 and distort the response at Cz. The cleaned average
# follows the one without artifacts, and keeps the trials that rejection loses.
styles = [
    {"color": "tab:red"},
    {"color": "tab:orange"},
    {"color": "tab:blue"},
    {"color": "k", "ls": ":"},
]
fig, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for ax, name in zip(axes, ["Fp1", "Cz"]):
    for (label, evoked), style in zip(evokeds.items(), styles):
        trace = evoked.get_data(name, units="uV")[0]
        ax.plot(evoked.times, trace, label=f"{label} ({evoked.nave})", **style)
    ax.set(title=name, xlabel="Time (s)", ylabel="µV")
axes[0].legend(title="Average (trials)", loc="upper left", frameon=False, fontsize=9)

# %%
# At the peak of the response, the map is frontal before cleaning, and central after it.
fig, axes = plt.subplots(1, 3, figsize=(8, 2.8), layout="constrained")
for ax, label in zip(axes, ["not cleaned", "cleaned", "no artifacts"]):
    values = evokeds[label].get_data(tmin=0.28, tmax=0.36, units="uV").mean(axis=1)
    image, _ = mne.viz.plot_topomap(
        values, raw.info, axes=ax, vlim=(-15, 15), cmap="RdBu_r", show=False
    )
    ax.set_title(label)
fig.colorbar(image, label="µV", shrink=0.8)
