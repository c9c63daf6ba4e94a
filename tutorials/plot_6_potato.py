"""
The potato on Raw and Epochs
============================

The Riemannian potato learns what a recording usually looks like, and flags what is far from that.
It repairs nothing.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_afop

raw = mne_afop.simulation.simulate(60, brain_events=(), eog=False).raw
potato = mne_afop.Potato(field=True).fit(raw)

# %%
# A field has several potatoes. The general one watches all channels, and the other two see muscle
# and eyes more clearly. Each gives a z-score ten times a second.
potato.plot_scores(raw)

# %%
# On Raw, ``apply`` adds annotations. They name the kind of artifact, and start with ``BAD_``, so
# MNE leaves them out of epochs and spectra.
marked = potato.apply(raw)
print(marked.annotations.count())
marked.plot(duration=9, start=11.5, scalings=100e-6, show_scrollbars=False)

# %%
# On Epochs, it drops those that hold an outlier, and gives the reason in ``drop_log``.
epochs = mne.make_fixed_length_epochs(raw, 1.0, preload=True)
kept = potato.apply(epochs)
kept.plot_drop_log()

# %%
# A lasting change
# ----------------
# When the eyes close after 30 s, the alpha rhythm grows. The offline potato flags the rest of the
# recording. The online one accepts the new state after ``recovery`` seconds, and goes on finding
# artifacts in it.
raw = mne_afop.simulation.simulate(100, artifacts={"electrode": 4}, brain_events=(), eog=False).raw
back = ["P3", "Pz", "P4", "O1", "O2"]
noise = np.random.default_rng(0).normal(size=(len(back), raw.n_times))
raw[back] = raw.get_data(back) + 1e-4 * mne.filter.filter_data(noise, 256, 8, 12) * (raw.times > 30)

fig, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
for online, label in [(False, "offline"), (True, "online")]:
    potato = mne_afop.Potato(online=online).fit(raw.copy().crop(0, 30))
    ax.plot(*potato.get_scores(raw), lw=1, label=label)
ax.axhline(potato.threshold, color="k", ls="--", label="threshold")
ax.set(xlabel="Time (s)", ylabel="z-score")
fig.legend(loc="outside upper right", ncols=3, frameon=False)

# %%
# Unusual is not the same as artifact
# -----------------------------------
# An epileptic spike is an outlier too. Where such events matter, review the annotations, or use
# :func:`mne_afop.clean`.
sim = mne_afop.simulation.simulate(60, artifacts=(), brain_events=("spike",))
print("Spikes at ", sim.events.onset.round(1))
print("Flagged at", mne_afop.Potato().fit(sim.raw).annotate(sim.raw).onset.round(1))
