"""The components of an ICA-SSM model."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..algorithms.layout import Layout
from .figures import finish
from .topography import draw_topography

COLUMNS = 5  # of components, each a map and a spectrum
KEPT, REMOVED = "#2166ac", "#b2182b"
RANGE_DB = 60.0  # shown under the highest peak


def plot_components(
    patterns: np.ndarray,
    freqs: np.ndarray,
    spectra: np.ndarray,
    removed: np.ndarray,
    layout: Layout,
    names: Sequence[str],
    show: bool,
) -> Figure:
    """Draw each component's map (a column of ``patterns``) beside its spectrum (a row)."""
    import matplotlib.pyplot as plt

    columns = min(COLUMNS, len(spectra))
    rows = -(-len(spectra) // columns)
    fig, axes = plt.subplots(
        rows,
        2 * columns,
        figsize=(max(2.5 * columns, 6), 1.25 * rows + 0.9),
        width_ratios=[1, 1.3] * columns,
        layout="constrained",
        squeeze=False,
    )
    pairs, shown = axes.reshape(-1, 2), freqs >= 1
    power = spectra[:, shown] * np.max(patterns**2, axis=0)[:, None]
    levels = 10 * np.log10(np.maximum(power / power.max(), 1e-12))
    ticks = [tick for tick in (1, 10, 100) if tick <= freqs[-1]]
    for index, (head, ax) in enumerate(pairs[: len(spectra)]):
        colour, fate = (REMOVED, "muscle") if removed[index] else (KEPT, "kept")
        draw_topography(head, patterns[:, index], layout, names)
        ax.semilogx(freqs[shown], levels[index], color=colour)
        ax.set_title(f"{index}: {fate}", color=colour, fontsize=9)
        ax.set(xlim=(1, freqs[-1]), ylim=(-RANGE_DB, 3), yticks=[-RANGE_DB, -RANGE_DB / 2, 0])
        ax.set_xticks(ticks, map(str, ticks))
        ax.minorticks_off()
        ax.tick_params(labelsize=7)
        ax.spines[["top", "right"]].set_visible(False)
    for ax in pairs[len(spectra) :].ravel():
        ax.remove()
    fig.supxlabel("Frequency (Hz)", fontsize=9)
    fig.supylabel("Power on the strongest channel (dB)", fontsize=9)
    fig.suptitle(f"ICA-SSM: {removed.sum()} of {len(removed)} components are removed")
    return finish(fig, show)
