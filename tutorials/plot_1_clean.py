"""
Clean a recording
=================

One call removes eye movements, muscle, electrode pops, heartbeat and mains hum. A patient's
discharges should stay, even those that look like blinks.
"""

# %%
# We simulate two minutes of 10-20 EEG with all five kinds of artifact, and two runs of frontal
# periodic discharges. For your own data, use ``raw = mne_afop.read_raw("patient.edf")``.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_afop

kinds = ["blink", "saccade", "muscle", "electrode", "heartbeat", "hum"]
sim = mne_afop.simulation.simulate(artifacts=kinds, brain_events=["periodic_discharges"])
raw = sim.raw
cleaned = mne_afop.clean(raw)
for description, count in cleaned.annotations.count().items():
    print(f"{count:3} {description}")

# %%
# Before, after and removed
# -------------------------
# The artifacts move to the bottom panel. The discharges, which begin at the red line, stay in the
# middle one.
names = ["Fp1", "Fp2", "F3", "F4", "T7", "T8", "C3", "C4", "O1", "O2"]
onset = sim.events.onset[sim.events.description == "periodic_discharges"][0]
window = {"picks": names, "tmin": onset - 7, "tmax": onset + 7, "units": "uV"}
before, times = raw.get_data(**window, return_times=True)
after = cleaned.get_data(**window)
offsets = -200 * np.arange(len(names))

fig, axes = plt.subplots(3, figsize=(10, 9), sharex=True, sharey=True, layout="constrained")
for ax, title, data in zip(axes, ["Before", "After", "Removed"], [before, after, before - after]):
    ax.plot(times, data.T + offsets, color="k", linewidth=0.5)
    ax.axvline(onset, color="tab:red")
    ax.set(title=title, yticks=offsets, yticklabels=names, xlim=times[[0, -1]])
axes[-1].set_xlabel("Time (s); traces are 200 µV apart")

# %%
# Choose what goes
# ----------------
# A kind that ``remove`` leaves out is not touched. A simulation knows the true brain signal, so we
# can measure the error as a share of its power.
versions = {
    "as recorded": raw,
    "without hum and heartbeat": mne_afop.clean(raw, remove=["hum", "heartbeat"]),
    "without all five": cleaned,
}
for label, inst in versions.items():
    error = mne_afop.metrics.error_ratio(sim.brain.get_data("eeg"), inst.get_data("eeg"))
    print(f"Error power {label}: {error:.0%}")

# %%
# A bad electrode
# ---------------
# We unplug P4. The model behind ``clean`` names it, with a warning, and ``interpolate=True``
# rebuilds it from its neighbours.
broken = raw.copy().apply_function(lambda samples: 0 * samples, "P4")
mender = mne_afop.SoftProjection(interpolate=True)
mended = mender.fit_apply(broken)
likeness = np.corrcoef(mended.get_data("P4"), sim.brain.get_data("P4"))[0, 1]
print(mender.bad_reasons_, f"Correlation of the rebuilt P4 with the truth: {likeness:.2f}")

# %%
# The report
# ----------
# Given the model, the report also shows what it learned. Read it in this order:
#
# 1. **Summary**: how much was changed, what was in doubt, and was there a warning?
# 2. **Timeline**: an electrode that fails again and again belongs in ``info["bads"]``.
# 3. **Largest corrections**: the removed signal should hold no spike or rhythm.
# 4. **Spectra**: power should fall at the slow and fast ends, and the alpha peak should stay.
#
# To check every repair, use the :doc:`review page <plot_2_review>`.
model = mne_afop.SoftProjection().fit(raw)
report = mne_afop.add_to_report(mne.Report(title="A simulated patient"), raw, cleaned, model)
page = Path(tempfile.mkdtemp(), "patient.html")
report.save(page, open_browser=False)
print(f"Open {page.as_uri()}")
