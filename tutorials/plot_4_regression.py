"""
RLS against ARMAX against MNE's regression
==========================================

A fixed regression on the EOG is right as long as the eyes couple to the EEG in a fixed way. Here
the coupling grows over the recording, and the EEG lags by 12 ms.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_afop

sim = mne_afop.simulation.simulate(180, artifacts=("blink", "saccade"), brain_events=())
eyes = sim.parts["blink"] + sim.parts["saccade"]
eyes[:-2] = np.linspace(0.4, 1.6, sim.raw.n_times) * np.roll(eyes[:-2], 3, axis=1)
raw = mne.io.RawArray(sim.brain.get_data() + eyes, sim.raw.info).set_eeg_reference([])

rls = mne_afop.RLSRegression().fit(raw)
cleaned = {
    "MNE": mne.preprocessing.EOGRegression().fit(raw).apply(raw),
    "RLS": rls.apply(raw),
    "ARMAX": mne_afop.ARMAX().fit_apply(raw),
}


def left(inst, picks="eeg"):
    """Return what differs from the true brain signal, in microvolts."""
    return inst.get_data(picks, units="uV") - sim.brain.get_data(picks, units="uV")


# %%
# MNE's weights are right in the middle only: they take too much of the early blinks, and too
# little of the late ones. The adaptive methods follow.
fig, axes = plt.subplots(3, figsize=(9, 5), sharex=True, sharey=True, layout="constrained")
for ax, (name, inst) in zip(axes, cleaned.items()):
    share = np.linalg.norm(left(inst)) / np.linalg.norm(left(raw))
    ax.plot(raw.times, left(raw, "Fp1")[0], color="0.8", label="artifact")
    ax.plot(raw.times, left(inst, "Fp1")[0], color="tab:red", lw=1, label="left after cleaning")
    ax.set(title=f"{name}: {share:.0%} left over all channels", ylabel="Fp1 (µV)")
axes[0].legend(loc="upper left", ncols=2, frameon=False)
axes[-1].set_xlabel("Time (s)")

# %%
# The weights
# -----------
# The fitted weights are frontal for VEOG, and opposite at the two temples for HEOG.
rls.plot()

# %%
# They move at each eye movement, and rest in between.
rls.plot_weights(raw)

# %%
# The comparison in the ARMAX paper
# ---------------------------------
# Shooshtari and colleagues set RLS with six taps and no forgetting against ARMAX of orders
# (1, 1, 1) and (10, 10, 10), on 10 s of data. Their ARMAX missed artifacts in the first 350
# samples, and left a negative spike at blinks at the low order. Here the models start from their
# fit, so a blink within those samples goes, and leaves no spike.
sim = mne_afop.simulation.simulate(10, 250, artifacts={"blink": 48}, brain_events=())
paper = {"memory": None, "threshold": 0, "picks": ["Fp1"]}
models = {
    "RLS, 6 taps": mne_afop.RLSRegression(filter_length=6 / 250, **paper),
    "ARMAX (1, 1, 1)": mne_afop.ARMAX(order=(1, 1, 1), **paper),
    "ARMAX (10, 10, 10)": mne_afop.ARMAX(order=(10, 10, 10), **paper),
}
short = sim.raw.copy().crop(0.5)
fig, axes = plt.subplots(3, figsize=(9, 5), sharex=True, sharey=True, layout="constrained")
for ax, (name, model) in zip(axes, models.items()):
    traces = short, sim.brain.copy().crop(0.5), model.fit_apply(short)
    for inst, label, color in zip(traces, ["recorded", "true", "cleaned"], ["0.8", "k", "tab:red"]):
        ax.plot(inst.get_data("Fp1", stop=1250, units="uV")[0], color=color, lw=1, label=label)
    ax.axvline(350, color="k", ls=":")
    ax.set(title=name, ylabel="Fp1 (µV)")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
axes[-1].set_xlabel("Sample")
