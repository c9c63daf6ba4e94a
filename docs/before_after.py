"""Draw the README's picture: ``python docs/before_after.py``."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mne_afop
from mne_afop.viz.figures import CLEANED, ORIGINAL, small_png
from mne_afop.viz.traces import draw_traces

CHANNELS = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "C3", "C4", "P3", "P4", "O1", "O2"]
SEED, START, SECONDS = (
    86,
    45.0,
    7.0,
)  # a stretch in which a spike and each kind of artifact lie apart
SPACING = 120e-6  # V


def draw() -> Figure:
    """Return a stretch of a simulated recording before and after ``clean``."""
    sim = mne_afop.simulation.simulate(eog=False, seed=SEED)
    cleaned = mne_afop.clean(sim.raw, verbose="error")
    start, stop = sim.raw.time_as_index([START, START + SECONDS])
    times = np.arange(stop - start) / sim.raw.info["sfreq"]
    fig = Figure((10, 3.9), layout="constrained")
    before, after = fig.subplots(1, 2, sharey=True)
    for ax, inst, colour in ((before, sim.raw, ORIGINAL), (after, cleaned, CLEANED)):
        draw_traces(ax, times, inst.get_data(CHANNELS, start, stop), CHANNELS, SPACING, colour)
    before.set(title="Simulated EEG", ylabel=f"{SPACING * 1e6:g} µV between traces")
    after.set(title="After mne_afop.clean", ylim=(-len(CHANNELS), 2.7))
    for event in sim.events:
        middle = event["onset"] + event["duration"] / 2 - START
        if 0 < middle < SECONDS:
            name = event["description"]
            before.text(middle, 2, name, ha="center", fontsize=9)
            if name == "spike":
                after.text(middle, 2, "spike kept", ha="center", fontsize=9)
    return fig


if __name__ == "__main__":
    (Path(__file__).parent / "_static" / "before_after.png").write_bytes(small_png(draw(), 110))
