"""
From filtering to an evoked response
====================================

People tend to blink just after a stimulus, so blinks do not average out, and rejecting them costs
many trials. Cleaning keeps the trials and the response.
"""

# %%
# We add a response at 300 ms to a simulated recording that starts with two minutes of rest. Half
# of the stimuli are followed by a blink, and the others fall between blinks.
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_afop

sim = mne_afop.simulation.simulate(
    360, artifacts={"blink": 15, "muscle": 3}, brain_events=(), eog=False
)
blinks = sim.events.onset[sim.events.description == "blink"]
blinks = blinks[blinks > 121]
onsets = np.sort(np.r_[blinks - 0.25, (blinks[1:] + blinks[:-1]) / 2])
events = np.array([[sample, 0, 1] for sample in sim.raw.time_as_index(onsets)])

positions = sim.raw.get_montage().get_positions()["ch_pos"]
distance = np.linalg.norm(np.array(list(positions.values())) - positions["Cz"], axis=1)
wave = 12e-6 * np.exp(-(((sim.raw.times[:200] - 0.3) / 0.08) ** 2))
response = np.zeros((len(distance), sim.raw.n_times))
for sample in events[:, 0]:
    response[:, sample : sample + 200] += np.outer(np.exp(-((distance / 0.1) ** 2)), wave)
raw = mne.io.RawArray(sim.raw.get_data() + response, sim.raw.info)
truth = mne.io.RawArray(sim.brain.get_data() + response, sim.raw.info)

# %%
# The pipeline
# ------------
# Cleaning goes after the high-pass filter and before the low-pass one, since muscle is recognised
# by its high frequencies. :class:`mne.Epochs` keeps the repaired spans, and rejects those that
# are marked ``BAD_``.
#
# We fit on the rest. A response that comes with most blinks would otherwise be learned as part of
# the blink, and lose some of its size.


def pipeline(inst, clean=False, reject=None):
    inst = inst.copy().filter(0.3, None)
    if clean:
        inst = mne_afop.SoftProjection().fit(inst.copy().crop(0, 120)).apply(inst)
    inst.filter(None, 30)
    return mne.Epochs(inst, events, tmin=-0.2, tmax=0.8, reject=reject).average()


evokeds = {
    "not cleaned": pipeline(raw),
    "rejected over 150 µV": pipeline(raw, reject={"eeg": 150e-6}),
    "cleaned": pipeline(raw, clean=True),
    "no artifacts": pipeline(truth),
}
for label, evoked in evokeds.items():
    error = (evoked.data - evokeds["no artifacts"].data).std() * 1e6
    print(f"{label:21} {evoked.nave:3} trials, error {error:.2f} µV")

# %%
# Without cleaning, the blinks swamp Fp1 and inflate the response at Cz. The cleaned average
# follows the one without artifacts, from twice as many trials as rejection leaves.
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
axes[0].legend(title="Average (trials)", loc="upper left", frameon=False)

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
