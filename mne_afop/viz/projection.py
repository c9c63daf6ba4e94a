"""What AFOP and DAFOP have learned."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..algorithms.afop.filter_bank import FilterBank
from ..algorithms.layout import Layout
from .figures import finish
from .topography import draw_topography

MAX_MAPS = 6  # in a row: weaker muscle components all look alike
MAP_INCHES = 1.9


def plot_patterns(
    learned: dict[str, tuple[np.ndarray, np.ndarray]],
    layout: Layout,
    names: Sequence[str],
    show: bool,
) -> Figure:
    """Draw a row of topographies for each kind, given its patterns (n, k) and ratios (k,)."""
    n_columns = int(np.clip(max(len(ratios) for _, ratios in learned.values()), 2, MAX_MAPS))
    size = MAP_INCHES * n_columns, (MAP_INCHES + 0.5) * len(learned)
    fig = plt.figure(figsize=size, layout="constrained")
    rows = fig.subfigures(len(learned), squeeze=False)
    for row, (kind, (patterns, ratios)) in zip(rows.flat, learned.items()):
        shown = min(len(ratios), n_columns)
        cut = f", the first {shown} shown" if shown < len(ratios) else ""
        row.suptitle(f"{kind.capitalize()} components: {len(ratios) or 'none'}{cut}")
        for i in range(shown):
            ax = row.add_subplot(1, n_columns, i + 1)
            draw_topography(ax, patterns[:, i], layout, names)
            ax.set_title(f"{ratios[i]:.0f} × rest", fontsize="medium")
    return finish(fig, show)


def plot_background(
    densities: np.ndarray, sfreq: float, layout: Layout, names: Sequence[str], show: bool
) -> Figure:
    """Draw each band's amplitude at rest, given its covariance (n_bands, n, n) in V²/Hz."""
    bands = FilterBank(sfreq).bands
    size = MAP_INCHES * len(bands), MAP_INCHES + 0.9
    fig, axes = plt.subplots(1, len(bands), figsize=size, layout="constrained")
    for ax, band, density in zip(axes, bands, densities):
        microvolts = 1e6 * np.sqrt(np.diag(density) * band.width)
        draw_topography(ax, microvolts, layout, names)
        title = f"{band.low:g}–{band.high:.4g} Hz\nup to {microvolts.max():.3g} µV"
        ax.set_title(title, fontsize="medium")
    fig.suptitle("Background at rest (RMS)")
    return finish(fig, show)
