"""Draw the original in grey behind each trace of MNE's browser, in either back end.

MNE has no overlay, and no interface for one. So each grey line is the browser's own line plus the
removed signal, which takes the traces and the scale from the window's ``mne`` attribute.
"""

import os
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import mne
import numpy as np
from matplotlib.backends import backend_registry
from matplotlib.collections import LineCollection

from ..recording.marks.pair import Pair
from .display import bridged
from .figures import BEHIND

RUN_IN_SECONDS = 5.0  # beside the page, for the display filters to settle
SHADE = 0.12

Lift = Callable[[int, np.ndarray], np.ndarray]


def _lift(state: Any, pair: Pair, options: dict) -> Lift:
    """Return a function of a channel and times: the removed signal, in rows of the browser."""
    low, high, order = options.get("highpass"), options.get("lowpass"), options.get("filtorder", 4)
    run_in = round(RUN_IN_SECONDS * pair.sfreq) if low or high else 0

    @lru_cache(maxsize=1)
    def removed(start: int, stop: int) -> np.ndarray:
        first, last = max(start - run_in, 0), min(stop + run_in, pair.n_times)
        values = bridged(pair.before(first, last) - pair.after(first, last))
        if run_in:
            iir = {"method": "iir", "iir_params": {"order": order, "ftype": "butter"}}
            values = mne.filter.filter_data(
                values, pair.sfreq, low, high, verbose="error", **(iir if order else {})
            )
        return values[:, start - first : stop - first]

    def lift(channel: int, times: np.ndarray) -> np.ndarray:
        start, last = np.rint(state.times[[0, -1]] * pair.sfreq).astype(int).tolist()
        values = removed(start, min(last + 1, pair.n_times))[channel]
        values = np.interp(times * pair.sfreq - start, np.arange(len(values)), values)
        return values / (2 * state.scalings[state.ch_types[channel]]) if values.any() else values

    return lift


class _Originals(LineCollection):
    """Follows the traces of the Matplotlib browser whenever it is drawn."""

    def __init__(self, state: Any, lift: Lift) -> None:
        super().__init__([], colors=BEHIND, linewidths=0.6, zorder=state.zorder["ann"] - 0.5)
        self._state, self._lift = state, lift

    def draw(self, renderer: Any) -> None:
        state, lines = self._state, []
        for shade in state.annotations:  # these are drawn next, and MNE's would drown the grey
            shade.set_alpha(SHADE)
        for trace, channel in zip(state.traces, state.picks):
            times, heights = trace.get_data()
            if (lifted := self._lift(channel, times)).any():
                lines.append(np.c_[times, heights - lifted * state.scale_factor])
        self.set_segments(lines)
        super().draw(renderer)


def _follow_qt(state: Any, lift: Lift) -> None:
    """Give each trace of the Qt browser a grey child, which moves and scales with it."""
    from pyqtgraph import PlotCurveItem

    def follow(trace: Any) -> None:
        times, heights = trace.getData()
        lifted = lift(trace.ch_idx, times)
        trace.original.setData(times, heights - lifted, connect="finite")
        trace.original.setVisible(bool(lifted.any()))

    def adopt(*_: object) -> None:
        for trace in state.traces:
            if not hasattr(trace, "original"):
                trace.original = PlotCurveItem(pen=BEHIND)
                trace.original.setParentItem(trace)
                trace.original.setFlag(trace.GraphicsItemFlag.ItemStacksBehindParent)
                trace.sigPlotChanged.connect(follow)
                follow(trace)

    adopt()
    state.viewbox.sigRangeChanged.connect(adopt)  # showing more channels makes new traces


def overlay(figure: Any, pair: Pair, options: dict) -> None:
    """Add the originals to a browser of ``pair.cleaned``, which was opened with ``options``."""
    state = figure.mne
    lift = _lift(state, pair, options)
    if mne.viz.get_browser_backend() == "qt":
        _follow_qt(state, lift)
    else:
        state.ax_main.add_collection(_Originals(state, lift), autolim=False)


def has_window() -> bool:
    """Whether the browser's back end can put a window on a screen."""
    if mne.viz.get_browser_backend() == "qt":
        from qtpy.QtWidgets import QApplication

        screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
        return screen or QApplication.instance() is not None
    import matplotlib.pyplot as plt

    return backend_registry.resolve_backend(plt.get_backend())[1] is not None


def present(figure: Any, show: bool, block: bool) -> None:
    """Show a browser, and wait until it is closed if ``block``."""
    if show and mne.viz.get_browser_backend() == "qt":
        from qtpy.QtCore import QEventLoop

        figure.show()
        if block:
            loop = QEventLoop()
            figure.gotClosed.connect(loop.quit)
            loop.exec()
    elif show:
        import matplotlib.pyplot as plt

        if plt.get_backend().lower() != "agg":  # Agg has no window, and would warn
            plt.show(block=block)
