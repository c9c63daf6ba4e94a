"""
ICA-SSM: a spike under muscle
=============================

A low-pass filter removes muscle together with all fast brain activity. ICA-SSM models the brain
and the muscles as separate components, so it can keep a spike and a 70 Hz rhythm that lie under
a burst.
"""

# %%
# A recording whose truth is known
# --------------------------------
# We take eight channels at 1 kHz, move a spike into the first burst of muscle, and add a
# 70 Hz rhythm over the right hemisphere.
import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.signal import welch

import mne_afop
from mne_afop.metrics import spectral_error

names, sfreq = ["T8", "F8", "P8", "C4", "FC6", "CP6", "Cz", "T7"], 1000
made = mne_afop.simulation.simulate(30, sfreq, channels=names, artifacts={"muscle": 8}, eog=False)
burst, spike = (made.events[made.events.description == kind][0] for kind in ("muscle", "spike"))
middle = burst["onset"] + burst["duration"] / 2
brain = made.parts["background"].copy()
brain += np.roll(made.parts["spike"], round((middle - spike["onset"]) * sfreq), axis=1)
noise = np.random.default_rng(0).standard_normal(brain.shape[1])
rhythm = 3e-5 * mne.filter.filter_data(noise, sfreq, 66, 74, method="iir", verbose=False)
brain += np.outer([0.8, 0.3, 0.6, 0.7, 0.6, 1.0, 0.2, 0.0], rhythm)
truth = mne.io.RawArray(brain, made.raw.info)
raw = mne.io.RawArray(brain + made.parts["muscle"], made.raw.info)

# %%
# Fit
# ---
# ``fit`` finds a clean stretch by itself; ``clean_annotation`` names one of your own. On each
# stretch, every stage raises the likelihood.
model = mne_afop.ICASSM().fit(raw)
for stretch, stages in model.log_likelihood_.items():
    print(f"{stretch}:", ", ".join(f"{stage} {value:.2f}" for stage, value in stages.items()))

# %%
# There are more components than channels. The brain's fall with frequency, and one holds the
# 70 Hz rhythm. The muscles' are broad in spectrum and lie at the edge of the head.
fig = model.plot()

# %%
# The spike comes back
# --------------------
versions = {
    "Recorded": raw,
    "45 Hz low-pass": raw.copy().filter(None, 45),
    "ICA-SSM": model.apply(raw),
}
fig, axes = plt.subplots(3, 2, figsize=(10, 6.5), sharex="col", sharey="col", layout="constrained")
near = {"tmin": middle - 0.3, "tmax": middle + 0.5, "units": "uV", "return_times": True}
during = {"tmin": burst["onset"], "tmax": burst["onset"] + burst["duration"], "units": "uV"}
for (left, right), (title, inst) in zip(axes, versions.items()):
    for shown, colour, label in ((inst, "tab:red", title), (truth, "k", "Truth")):
        data, times = shown.get_data("T8", **near)
        left.plot(times, data[0], color=colour, linewidth=0.8, label=label)
        right.semilogy(*welch(shown.get_data("T8", **during)[0], sfreq, nperseg=250), color=colour)
    left.set(ylabel="T8 (µV)")
    left.legend(loc="lower right")
    right.set(ylabel="µV²/Hz", xlim=(0, 250), ylim=(1e-4, 1e2))
axes[-1, 0].set_xlabel("Time (s)")
axes[-1, 1].set_xlabel("Frequency (Hz)")

# %%
# The low-pass filter leaves the muscle under 45 Hz, which distorts the spike, and erases the
# rhythm. The paper's spectral error, here averaged over the channels, measures both faults.
for title, inst in versions.items():
    error = spectral_error(truth.get_data(**during), inst.get_data(**during), sfreq, fmax=250)
    print(f"{title:15} {error.mean():5.1f} dB")

# %%
# :doc:`../methods/ica_ssm` gives the model and its limits.
