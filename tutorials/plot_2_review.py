"""
Review the repairs, and undo one
================================

Every repair has an annotation. Reject it, and one call gives back what that repair took.
"""

# %%
# The review page
# ---------------
# It is one HTML file, which ``mne-afop clean --report`` writes too. Click into it, and press ``N``
# for the next repair, ``R`` for what was removed, and ``X`` to reject. *Save decisions* gives a
# small table, which ``mne_afop.restore(raw, cleaned, "decisions.tsv", model=model)`` applies.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import mne_afop

raw = mne_afop.simulation.simulate(eog=False, seed=86).raw
model = mne_afop.SoftProjection().fit(raw)  # the model behind mne_afop.clean
cleaned = model.apply(raw)

page = Path(tempfile.mkdtemp(), "review.html")
mne_afop.save_review_page(page, raw, cleaned, model=model)
print(f"Open {page.as_uri()}")

# %%
# MNE's browser
# -------------
# The original is grey, behind each cleaned trace. In a script, add ``block=True`` to wait until
# the window is closed.
review = mne_afop.browse(raw, cleaned, start=45, duration=7)

# %%
# Undo a repair
# -------------
# Suppose that the blink on this page matters to you. In the browser, press ``a`` and right-click
# its annotation; ``review.annotations`` then lacks it. Here we make the same edit in code.
edited = review.annotations
index = np.flatnonzero((edited.description == "artifact/ocular") & (edited.onset > 45))[0]
onset, end = edited.onset[index], edited.onset[index] + edited.duration[index]
edited.delete(index)

reviewed = mne_afop.restore(raw, cleaned, edited, model=model)

# %%
# That blink is back. The other repairs stay, also any that overlap it.
fig, axes = plt.subplots(3, figsize=(9, 5), sharex=True, sharey=True, layout="constrained")
for ax, title, inst in zip(axes, ["Original", "Cleaned", "Reviewed"], [raw, cleaned, reviewed]):
    data, times = inst.get_data("Fp1", tmin=45, tmax=66, units="uV", return_times=True)
    ax.plot(times, data[0], color="k", linewidth=0.6)
    ax.axvspan(onset, end, color="tab:orange", alpha=0.25)
    ax.set(title=title, ylabel="Fp1 (µV)")
axes[-1].set_xlabel("Time (s)")

# %%
# :doc:`../inspect` shows how to do the same with no Python.
