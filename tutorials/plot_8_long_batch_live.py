"""
Long recordings, BIDS batches and live streams
==============================================

This tutorial needs mne-bids, to make its dataset: ``pip install ".[bids]"``.

The same code cleans a file that is too long to load, every file of a study, and samples as they
arrive. The recordings here are short, but nothing changes for a day or a thousand files.
"""

# %%
# A recording that stays on disk
# ------------------------------
# Open the file without ``preload``. The cleaned Raw then holds no samples either: it has all its
# annotations, and cleans a block when you read from it.

import csv
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import mne_bids
import numpy as np

import mne_afop
from mne_afop.cli import main
from mne_afop.simulation import simulate

mne.set_log_level("ERROR")
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

simulate(180.0).raw.save(folder / "long_raw.fif")
raw = mne.io.read_raw(folder / "long_raw.fif")
model = mne_afop.SoftProjection().fit(raw)
cleaned = model.apply(raw)
print(f"loaded: {cleaned.preload}; annotations: {len(cleaned.annotations)}")

# %%
# Read ten seconds around the last eye artifact that leaves room for them.

marks = cleaned.annotations
onset = marks.onset[(marks.description == "artifact/ocular") & (marks.onset < 170)][-1]
window = dict(picks="Fp1", tmin=onset - 5, tmax=onset + 5, units="uV")
before, times = raw.get_data(**window, return_times=True)

fig, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.plot(times, before[0], color="0.65", lw=0.8, label="on disk")
ax.plot(times, cleaned.get_data(**window)[0], lw=0.8, label="cleaned as it is read")
ax.set(xlabel="Time (s)", ylabel="Fp1 (µV)")
fig.legend(loc="outside upper center", ncols=2, frameon=False)

# %%
# A BIDS dataset
# --------------
# Make a dataset of three people who blink more and more often, and clean it. ``main`` takes the
# words that would follow ``mne-afop`` in a shell.

dataset, derivative = folder / "dataset", folder / "dataset" / "derivatives" / "mne-afop"
for seed, blinks in enumerate((4, 10, 20), 1):
    person = simulate(60.0, artifacts={"blink": blinks, "muscle": 3}, seed=seed).raw
    path = mne_bids.BIDSPath(subject=f"0{seed}", task="rest", datatype="eeg", root=dataset)
    mne_bids.write_raw_bids(person, path, format="EDF", allow_preload=True)

status = main(["batch", str(dataset), str(derivative)])

# %%
# A second run finds the work done. A run that was killed resumes in the same way.

status = main(["batch", str(dataset), str(derivative)])

# %%
# mne-bids reads the derivative back, with the artifacts among its events. The table has a row for
# each recording, and shows which to look at first.

back = mne_bids.read_raw_bids(path.copy().update(root=derivative, description="clean"))
print(back.annotations)

with (derivative / "summary.tsv").open(encoding="utf-8") as file:
    rows = list(csv.DictReader(file, delimiter="\t"))

fig, ax = plt.subplots(figsize=(6, 3), layout="constrained")
places = np.arange(len(rows))
for shift, kind in ((-0.2, "ocular"), (0.2, "muscle")):
    ax.bar(places + shift, [100 * float(row[f"{kind}_share"]) for row in rows], 0.4, label=kind)
ax.set_xticks(places, [Path(row["file"]).parts[0] for row in rows])
ax.set(ylabel="Time repaired (%)")
ax.legend(frameon=False)

# %%
# A live stream
# -------------
# A fitted model's stream takes chunks of any size and returns as many samples, a fixed delay
# late. Here the chunks come from the file; with mne-lsl, pass the stream to ``add_callback``.

stream = model.stream()
incoming, times = raw.get_data(tmin=onset - 11, tmax=onset + 5, return_times=True)
chunks = np.array_split(incoming, 160, axis=1)  # a tenth of a second each
outgoing = np.hstack([stream.process(chunk) for chunk in chunks])

row, shown = raw.ch_names.index("Fp1"), times >= onset - 5
fig, axes = plt.subplots(2, figsize=(8, 4), sharex=True, sharey=True, layout="constrained")
axes[0].plot(times[shown], 1e6 * incoming[row, shown], color="0.65", lw=0.8)
axes[0].set(title="Coming in", ylabel="Fp1 (µV)")
axes[1].plot(times[shown], 1e6 * outgoing[row, shown], lw=0.8)
axes[1].set(title=f"Going out, {stream.delay:.2f} s later", xlabel="Time (s)", ylabel="Fp1 (µV)")

scratch.cleanup()
