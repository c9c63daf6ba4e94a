"""
Clean a recording and read the report
=====================================

One call removes blinks, eye movements, muscle and electrode pops. The report then shows what was
taken away, so that you can check that no brain signal went with it.
"""

# %%
# We simulate two minutes of 10-20 EEG with artifacts and right temporal spikes. For your own
# data, use ``raw = mne.io.read_raw("patient.edf")``.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_afop

sim = mne_afop.simulation.simulate(eog=False, seed=86)
raw = sim.raw
cleaned = mne_afop.clean(raw)
print(cleaned.annotations.count())

# %%
# Before, after and removed
# -------------------------
# The artifacts move to the right-hand panel, and the spike at T8 stays in the middle one.
# Between the annotations, nothing at all is removed.
names = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "C3", "C4", "P3", "P4", "O1", "O2"]
before, times = raw.get_data(names, tmin=45, tmax=52, units="uV", return_times=True)
after = cleaned.get_data(names, tmin=45, tmax=52, units="uV")
offsets = -120 * np.arange(len(names))

fig, axes = plt.subplots(1, 3, figsize=(10, 4.5), sharey=True, layout="constrained")
for ax, title, data in zip(axes, ["Before", "After", "Removed"], [before, after, before - after]):
    ax.plot(times, data.T + offsets, color="k", linewidth=0.5)
    ax.set(title=title, xlabel="Time (s)", yticks=offsets, yticklabels=names)
spikes = sim.events.onset[sim.events.description == "spike"]
peak = spikes[spikes > times[0]][0] + 0.06
axes[1].plot(peak, offsets[5] - 40, "o", color="tab:red", fillstyle="none", markersize=30)
axes[0].set_ylabel("120 µV between traces")

# %%
# A simulation knows the true brain signal, so we can measure the error as a share of its power.
truth = sim.brain.get_data()
for label, inst in [("before", raw), ("after", cleaned)]:
    print(f"Error power {label}: {mne_afop.metrics.error_ratio(truth, inst.get_data()):.0%}")

# %%
# The report
# ----------
# :func:`~mne_afop.clean` is short for ``SoftProjection().fit_apply``. Given the model, the report
# also shows what it learned. Read it in this order:
#
# 1. **Summary**: how much was changed, and was anything left unrepaired?
# 2. **Timeline**: an electrode that fails again and again belongs in ``info["bads"]``.
# 3. **Largest corrections**: the removed signal should hold no spike or rhythm.
# 4. **Spectra**: power should fall at the slow and fast ends, and the alpha peak should stay.
model = mne_afop.SoftProjection().fit(raw)
report = mne.Report(title="A simulated patient")
mne_afop.add_to_report(report, raw, cleaned, model)
folder = tempfile.TemporaryDirectory()
fname = report.save(Path(folder.name) / "patient.html", open_browser=False)

# %%
# The command line does all of this in one step:
#
# .. code-block:: bash
#
#    mne-afop clean patient.edf -o patient_clean_raw.fif --report patient.html
folder.cleanup()
