"""
AFOP with a calibration protocol, and DAFOP
===========================================

:class:`~mne_afop.AFOP` learns where the eyes and muscles show on the scalp, once.
:class:`~mne_afop.DAFOP` learns anew in each window, so it can follow a faulty electrode.
"""

# %%
# Learn from a protocol
# ---------------------
# This simulated recording starts with a minute of rest, eye movements and muscle activity, each
# annotated. Leave the three descriptions out, and AFOP finds the periods itself.
import matplotlib.pyplot as plt
import numpy as np

import mne_afop
from mne_afop.algorithms.afop import projection
from mne_afop.metrics import error_ratio

per_minute = {"blink": 15, "saccade": 4, "muscle": 6, "electrode": 5}
sim = mne_afop.simulation.simulate(120, artifacts=per_minute, eog=False, calibration=True)
calibration = sim.raw.copy().crop(0, 60)
raw, truth = (inst.copy().crop(60).set_annotations(None) for inst in (sim.raw, sim.brain))

protocol = dict(rest="calibration/rest", ocular="calibration/ocular", muscle="calibration/muscle")
afop = mne_afop.AFOP(**protocol).fit(calibration)
afop.plot()

# %%
# AFOP, DAFOP, and both
# ---------------------
# AFOP leaves the electrode artifact and DAFOP leaves the blinks. ``dafop=True`` removes both in
# one projector. Each title gives the error's power as a share of the brain signal's.
results = {
    "Recorded": raw,
    "AFOP": afop.apply(raw),
    "DAFOP": mne_afop.DAFOP().fit_apply(raw),
    "AFOP(dafop=True)": mne_afop.AFOP(**protocol, dafop=True).fit(calibration).apply(raw),
}

# Show the channel that each kind hits hardest, in the 8 s where all three are strongest.
kinds = "blink", "muscle", "electrode"
power = np.array([sim.parts[kind][:, -raw.n_times :] ** 2 for kind in kinds])
spans = [slice(start, start + 8 * 256) for start in range(0, 52 * 256, 256)]
span = max(spans, key=lambda span: power[..., span].sum(axis=(1, 2)).prod())
rows = power[..., span].sum(axis=2).argmax(axis=1)
offsets = -250 * np.arange(3)

fig, axes = plt.subplots(2, 2, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
for ax, (name, result) in zip(axes.flat, results.items()):
    ax.plot(raw.times[span], 1e6 * result.get_data(rows)[:, span].T + offsets, "k", lw=0.6)
    ax.set_title(f"{name}: error {error_ratio(truth.get_data(), result.get_data()):.0%}")
    ax.set_yticks(offsets, [raw.ch_names[row] for row in rows])
fig.supxlabel("Time (s); traces are 250 µV apart")
plt.show()

# %%
# The paper filters all the time. ``always_on=True`` does the same, and shows the price on a
# recording that holds no artifact.
for always_on in False, True:
    model = mne_afop.AFOP(**protocol, dafop=True, always_on=always_on).fit(calibration)
    lost = error_ratio(truth.get_data(), model.apply(truth).get_data())
    print(f"{always_on=}: {lost:.1%} of the brain signal's power is changed")

# %%
# The paper's worked example
# --------------------------
# Two artifact and three brain sources are mixed into five channels. After learning, the artifact
# topographies shift a little, and the optimal projection (``k = 5``) becomes unstable. Progressive
# orthogonalisation drops principal components until artifact and brain are 20° apart.
# This uses the package's inner functions, which are not part of its stable interface.
rng = np.random.default_rng(0)
learning = np.array(
    [[1, 0, 1, 0, 3], [1, 1, -1, 0, 2], [1, 0, 0, 1, 1], [1, 1, 0, 1, 1], [1, 0, 0, -1, 0]]
)
later = np.array(
    [
        [1.2, 0, 1, 2, -1],
        [0.9, 1, 2, -1, 0],
        [1, 0.1, 0, 1, 1],
        [1, 1, 0, -1, 1],
        [1, 0.1, -1, 2, 2],
    ]
)
rest = learning @ rng.normal(size=(5, 10_000))
artifact = learning * [2, 3, 1, 1, 1] @ rng.normal(size=(5, 10_000))
patterns = projection.common_spatial_patterns(np.cov(artifact), np.cov(rest))[1][:, :2]

sources = np.c_[[6, 2, 4, 1, 1]] * rng.normal(size=(5, 10_000))  # the paper misprints 6, 2 as 2, 6
data, brain = later @ sources, later[:, 2:] @ sources[2:]

fig, axes = plt.subplots(1, 4, figsize=(10, 3), sharey=True, layout="constrained")
for ax, k in zip(axes, (5, 4, 3, 2)):
    moved, filters = projection.on_principal_components(patterns, *np.linalg.eigh(np.cov(data)), k)
    filtered = projection.projector(moved, filters) @ data
    ax.plot(brain[1, :40], color="0.7", lw=3, label="truth")
    ax.plot(filtered[1, :40], "k", lw=1, label="filtered")
    angle, error = projection.smallest_angle(filters), error_ratio(brain, filtered)
    ax.set(title=f"k = {k}: {angle:.0f}°, error {error:.0%}", xlabel="Sample")
axes[0].set_ylabel("Channel 2")
axes[0].legend()
plt.show()
