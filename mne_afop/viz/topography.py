"""Draw one value per channel on the head."""

from collections.abc import Sequence

import mne
import numpy as np
from matplotlib.axes import Axes

from ..algorithms.layout import Layout
from .figures import plain

MIN_MAPPED = 4  # fewer places than this do not make a map
MAX_LABELS = 24  # more names than this overlap under the bars
HEAD_RADIUS = 0.095  # m: MNE's default, to which its outlines are scaled


def flatten(centres: np.ndarray) -> np.ndarray:
    """Return unit vectors (n, 3) as seen from above, (n, 2), with the equator at radius 1."""
    polar = np.arccos(np.clip(centres[:, 2], -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(centres[:, 1], centres[:, 0])
    return polar[:, None] * np.c_[np.cos(azimuth), np.sin(azimuth)]


def _mappable(points: np.ndarray, n_channels: int) -> bool:
    """Whether most channels have a place of their own, and those are not all on one line."""
    if len(points) < max(MIN_MAPPED, n_channels / 2):
        return False
    return bool(np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[1] > 0.1)


def draw_topography(ax: Axes, values: np.ndarray, layout: Layout, names: Sequence[str]) -> None:
    """Draw a scalp map, red for positive, or bars where the channels have no positions.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw. Its title is left to the caller.
    values : ndarray, shape (n_channels,)
        One value per channel, in any unit.
    layout : Layout
        Where the channels are. A bipolar channel is drawn between its electrodes.
    names : list of str
        The channels' names, for the bars.
    """
    values = np.asarray(values, float)
    shown = layout.located & np.isfinite(values)
    # Channels at one place, such as T3 and T7, would break the triangulation.
    points, place = np.unique(flatten(layout.centres[shown]).round(3), axis=0, return_inverse=True)
    if not _mappable(points, len(values)):
        _draw_bars(ax, values, names)
        return
    means = np.bincount(place, values[shown]) / np.bincount(place)
    limit = np.abs(means).max() or 1.0
    points *= HEAD_RADIUS / max(np.linalg.norm(points, axis=1).max() * 1.03, 1.0)
    mne.viz.plot_topomap(
        means / limit,
        points,
        axes=ax,
        cmap="RdBu_r",
        vlim=(-1, 1),
        contours=0,
        sphere=HEAD_RADIUS,
        show=False,
    )


def _draw_bars(ax: Axes, values: np.ndarray, names: Sequence[str]) -> None:
    ax.bar(range(len(values)), values, color=np.where(values > 0, "#b2182b", "#2166ac"))
    ticks = range(0, len(names), -(-len(names) // MAX_LABELS))
    ax.set_xticks(ticks, [plain(names[index]) for index in ticks], rotation=90, fontsize=6)
    ax.set_yticks([])
    ax.spines[["top", "right", "left"]].set_visible(False)
