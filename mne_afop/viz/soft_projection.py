"""What the recommended cleaner learned."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..algorithms.layout import Layout
from .figures import finish
from .topography import draw_topography


def plot_eyes(patterns: np.ndarray, layout: Layout, names: Sequence[str], show: bool) -> Figure:
    """Draw the eyes' fields, shape (n_channels, n_patterns), side by side."""
    count = max(patterns.shape[1], 1)
    fig, axes = plt.subplots(
        1, count, figsize=(max(2 * count, 4), 2.3), squeeze=False, layout="constrained"
    )
    for number, (ax, field) in enumerate(zip(axes[0], patterns.T), 1):
        draw_topography(ax, field * np.sign(field[np.abs(field).argmax()]), layout, names)
        ax.set_title(f"Eye field {number}")
    if not patterns.size:
        axes[0, 0].text(0.5, 0.5, "No eye activity was learned", ha="center", va="center")
        axes[0, 0].set_axis_off()
    return finish(fig, show)
