"""The cleaned traces, with the original behind them, in MNE's browser."""

from datetime import timedelta
from typing import Any

import mne
import numpy as np

from ..recording.lazy import LazyRaw
from ..recording.marks.annotations import add
from ..recording.marks.pair import Pair
from .display import choose_display, polygraphy
from .figures import kind_colours, plain
from .overlay import overlay, present
from .words import group_of

ROWS = 32  # a 10-20 montage with its ear, temporal and polygraphic leads
HALF_ROW = 4.0  # times the EEG's amplitude
LEAST_SCALE = 35e-6  # V: half a row. MNE's 20 uV would let a blink cover five rows.
NUDGE = 1e-8  # s: far below a sample, and far above the rounding of a day's onsets


class Review:
    """An open or closed browser and the edits made in it, as :func:`mne_afop.browse` returns it.

    Attributes
    ----------
    figure : matplotlib.figure.Figure | mne_qt_browser.figure.MNEQtBrowser
        The browser window.
    """

    figure: Any

    def __init__(self, pair: Pair) -> None:
        cleaned = pair.cleaned
        self._date, self._first_time = cleaned.info["meas_date"], cleaned.first_time
        self._view, self._channel = _view(pair)
        marks = cleaned.annotations
        # The Qt browser finds an annotation by its onset alone, and would delete or move the
        # wrong one of two that start together.
        onsets = marks.onset - self._first_time
        order = np.argsort(onsets, kind="stable")
        steps = NUDGE * np.arange(len(order))
        onsets[order] = np.maximum.accumulate(onsets[order] - steps) + steps
        self._onset = dict(zip(onsets, marks.onset))
        rows = {name: row for row, name in self._channel.items()}
        on_rows = [[rows[name] for name in names] for names in marks.ch_names]
        add(self._view, _moved(marks, onsets, on_rows, None))

    @property
    def annotations(self) -> mne.Annotations:
        """A copy of the annotations as edited so far, for :func:`mne_afop.restore`."""
        marks = self._view.annotations
        onsets = [self._onset.get(onset, onset + self._first_time) for onset in marks.onset]
        return _moved(marks, onsets, [self._channels(rows) for rows in marks.ch_names], self._date)

    @property
    def bads(self) -> list[str]:
        """The channels that were marked bad when the browser closed, for ``info["bads"]``."""
        return self._channels(self._view.info["bads"])

    def _channels(self, rows: list[str]) -> list[str]:
        return [self._channel[row] for row in rows]

    def __repr__(self) -> str:
        return f"<Review | {len(self._view.annotations)} annotations>"


def _moved(marks: mne.Annotations, onsets: Any, ch_names: list, date: Any) -> mne.Annotations:
    return mne.Annotations(
        onsets, marks.duration, marks.description, date, ch_names, extras=marks.extras
    )


def _view(pair: Pair) -> tuple[LazyRaw, dict[str, str]]:
    """Return the cleaned recording as the browser gets it, and the channel of each of its rows."""
    cleaned = pair.cleaned
    label = plain if mne.viz.get_browser_backend() == "matplotlib" else str
    channel: dict[str, str] = {}
    for name in cleaned.ch_names:
        row = label(name)
        while row in channel:
            row += " "
        channel[row] = name
    # Files call every channel EEG. Motion or SpO2 at the scale of EEG would cover the page.
    eeg, types = pair.eeg_rows(), cleaned.get_channel_types()
    for at, name in enumerate(cleaned.ch_names):
        if types[at] == "eeg" and at not in eeg:
            types[at] = polygraphy(name, "eeg") or "misc"
    info = mne.create_info(list(channel), pair.sfreq, types, verbose="error")
    info["bads"] = [row for row, name in channel.items() if name in cleaned.info["bads"]]
    # The view starts at sample 0: on cropped data the browsers' own onset sums do not round trip.
    if (date := cleaned.info["meas_date"]) is not None:
        info.set_meas_date(date + timedelta(seconds=cleaned.first_time))
    empty = np.broadcast_to(0.0, (len(channel), pair.n_times))  # takes no memory
    return LazyRaw(mne.io.RawArray(empty, info, verbose="error"), pair.after), channel


def _scalings(pair: Pair, view: LazyRaw, given: dict | str | None) -> dict:
    """Return the user's scalings, and for the rest some that keep each trace near its row."""
    amplitude, swings, _ = choose_display(pair, pair.eeg_rows())
    types = np.array(view.get_channel_types())
    fitted = {str(kind): float(swings[types == kind].max()) for kind in set(types) - {"stim"}}
    fitted["eeg"] = HALF_ROW * amplitude
    fitted = {kind: float(f"{scale:.1g}") for kind, scale in fitted.items() if scale > 0}
    fitted["eeg"] = max(fitted["eeg"], LEAST_SCALE)
    chosen = {} if given is None or given == "auto" else dict(given)  # type: ignore[arg-type]
    return fitted | {kind: scale for kind, scale in chosen.items() if scale != "auto"}


def browse(
    raw: mne.io.BaseRaw,
    cleaned: mne.io.BaseRaw,
    *,
    block: bool = False,
    show: bool = True,
    **kwargs: Any,
) -> Review:
    """Open MNE's browser on the cleaned traces, with the original in grey behind each.

    Press ``a`` to edit the annotations: a right click deletes one, and its edges can be dragged.
    It works with the Matplotlib and Qt back ends, and reads only what is on the screen.

    Parameters
    ----------
    raw : Raw
        The recording as it was just before cleaning. It is not changed.
    cleaned : Raw
        Its cleaned copy. It is not changed either: the edits are in the result.
    block : bool
        Whether to wait until the window is closed, as a script must.
    show : bool
        Whether to show the window.
    **kwargs : dict
        Passed to :meth:`mne.io.Raw.plot`, such as ``start``, ``duration`` and ``scalings``.

    Returns
    -------
    review : Review
        Its ``annotations`` are the edited ones, for :func:`mne_afop.restore`, its ``bads`` the
        bad channels, and its ``figure`` the window.
    """
    pair = Pair(raw, cleaned)
    review = Review(pair)
    view, eeg = review._view, pair.eeg_rows().tolist()
    order = [*eeg, *(row for row in range(len(view.ch_names)) if row not in eeg)]
    if (picks := kwargs.pop("picks", None)) is not None:
        sample = np.zeros((len(cleaned.ch_names), 1))
        names = mne.io.RawArray(sample, cleaned.info.copy(), verbose="error").pick(picks).ch_names
        order = [cleaned.ch_names.index(name) for name in names]
    kinds = [kind for kind in set(view.annotations.description) if group_of(kind, 1) != "mark"]
    defaults = {
        "title": "Cleaned, with the original in grey",
        "annotation_colors": kind_colours(kinds),
        "scalings": _scalings(pair, view, kwargs.pop("scalings", None)),
        "n_channels": ROWS,
        "order": order,
        "clipping": None,
    }
    # With precompute, Qt would clean and hold all of a long recording, and scale it otherwise.
    review.figure = view.plot(show=False, **defaults | kwargs | {"precompute": False})
    overlay(review.figure, pair, kwargs)
    present(review.figure, show, block)
    return review
