"""Figures of the weights of an EOG regression."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..algorithms.layout import Layout
from .figures import finish, plain
from .topography import draw_topography

COLUMNS = 4
NAMED = 4  # channels that get a colour and a name; the rest are grey
MAX_POINTS = 5_000  # on a line


def plot_topographies(
    weights: np.ndarray, layout: Layout, names: Sequence[str], labels: Sequence[str], show: bool
) -> Figure:
    """Plot weights (n_channels, n_references) over the scalp, one map a reference."""
    n_columns, n_rows = min(len(labels), COLUMNS), -(-len(labels) // COLUMNS)
    fig = plt.figure(figsize=(2.8 * n_columns, 3.3 * n_rows), layout="constrained")
    for index, (column, label) in enumerate(zip(weights.T, labels), 1):
        ax = fig.add_subplot(n_rows, n_columns, index)
        draw_topography(ax, column, layout, names)
        top = np.abs(column).argmax()
        ax.set_title(plain(label) + "\n" + plain(f"{column[top]:+.2f} at {names[top]}"))
    return finish(fig, show)


def plot_course(
    times: np.ndarray, weights: np.ndarray, names: Sequence[str], labels: Sequence[str], show: bool
) -> Figure:
    """Plot weights (n_times, n_channels, n_references) over time, one panel a reference."""
    every = -(-len(times) // MAX_POINTS)
    times, weights = times[::every], weights[::every]
    size = 9, 0.6 + 2 * len(labels)
    fig, axes = plt.subplots(len(labels), figsize=size, sharex=True, layout="constrained")
    for ax, course, label in zip(np.ravel(axes), np.moveaxis(weights, 2, 0), labels):
        largest = np.argsort(-np.abs(course).mean(axis=0))[:NAMED]
        ax.plot(times, course, color="0.8", lw=0.6)
        lines = ax.plot(times, course[:, largest], lw=1.4)
        legend = [plain(names[row]) for row in largest]
        ax.legend(lines, legend, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        ax.set_ylabel(f"Weight of {plain(label)}")
        ax.margins(x=0)
        ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel("Time (s)")
    return finish(fig, show)
