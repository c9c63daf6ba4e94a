"""Figures of the potato's scores."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .figures import finish

CLEAN, FLAGGED = "#2166ac", "#b2182b"
MAX_POINTS = 10_000  # on a line; of more, each stretch is drawn by its highest score


def _panels(kinds: Sequence[str], width: float, label: str) -> tuple[Figure, list[Axes]]:
    size = width, 0.8 + 1.7 * len(kinds)
    fig, axes = plt.subplots(len(kinds), figsize=size, sharex=True, layout="constrained")
    for ax, kind in zip(np.ravel(axes), kinds):
        ax.set_title(f"{kind.capitalize()} potato", loc="left", fontsize="medium")
        ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel(label)
    return fig, list(np.ravel(axes))


def plot_histograms(
    scores: np.ndarray, kinds: Sequence[str], threshold: float, show: bool
) -> Figure:
    """Plot the distribution of scores (n_windows, n_kinds), with the outliers in red."""
    fig, axes = _panels(kinds, 6, "z-score")
    width = max(np.ptp(scores) / 60, 0.25)
    reach = np.array([scores.min(), scores.max()]) - threshold
    edges = threshold + width * np.arange(np.floor(reach[0] / width), reach[1] / width + 1.5)
    bins = edges.tolist()
    for ax, column in zip(axes, scores.T):
        outside = column >= threshold
        ax.hist([column[~outside], column[outside]], bins, color=[CLEAN, FLAGGED], stacked=True)
        ax.axvline(threshold, color="k", ls="--", label=f"threshold ({outside.mean():.0%} above)")
        ax.set_ylabel("Windows")
        ax.legend(loc="upper right", frameon=False)
    return finish(fig, show)


def plot_course(
    times: np.ndarray, scores: np.ndarray, kinds: Sequence[str], threshold: float, show: bool
) -> Figure:
    """Plot scores (n_windows, n_kinds) over time, with what passes the threshold in red."""
    fig, axes = _panels(kinds, 9, "End of window (s)")
    firsts = np.arange(0, len(times), -(-len(times) // MAX_POINTS))
    times, scores = times[firsts], np.maximum.reduceat(scores, firsts)
    for ax, column in zip(axes, scores.T):
        ax.plot(times, column, color=CLEAN, lw=0.8)
        ax.fill_between(times, threshold, np.maximum(column, threshold), color=FLAGGED, lw=0)
        ax.axhline(threshold, color="k", ls="--", lw=1, label="threshold")
        ax.set_ylabel("z-score")
        ax.margins(x=0)
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)
    return finish(fig, show)
