"""The original and the cleaned traces together in MNE's browser."""

from datetime import timedelta
from typing import Any

import mne
import numpy as np

from ..recording.lazy import LazyRaw
from ..recording.marks.annotations import add
from ..recording.marks.pair import Pair
from .figures import KIND_COLOURS, ORIGINAL, plain

ROWS = 20  # ten pairs of traces to a page
EEG_SCALE = 50e-6  # V: half a row. MNE's 20 uV would let a blink cover five rows.
AUTO_SECONDS = 30.0  # from which scalings="auto" is worked out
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
        self._view, self._channel = _interleaved(pair)
        marks = cleaned.annotations
        # The Qt browser finds an annotation by its onset alone, and would delete or move the
        # wrong one of two that start together.
        onsets = marks.onset - self._first_time
        order = np.argsort(onsets, kind="stable")
        steps = NUDGE * np.arange(len(order))
        onsets[order] = np.maximum.accumulate(onsets[order] - steps) + steps
        self._onset = dict(zip(onsets, marks.onset))
        rows = {name: row for row, name in self._channel.items()}  # the later, cleaned, row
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
        return list(dict.fromkeys(self._channel[row] for row in rows))

    def __repr__(self) -> str:
        return f"<Review | {len(self._view.annotations)} annotations>"


def _moved(marks: mne.Annotations, onsets: Any, ch_names: list, date: Any) -> mne.Annotations:
    return mne.Annotations(
        onsets, marks.duration, marks.description, date, ch_names, extras=marks.extras
    )


def _stand_in(cleaned: mne.io.BaseRaw) -> str:
    """Return a channel type in microvolts for the original EEG: Qt colours traces by type alone."""
    return "dbs" if "ecog" in cleaned.get_channel_types() else "ecog"


def _scalings(pair: Pair, given: dict | str | None) -> dict:
    """Return the user's scalings, with one number for the original and the cleaned EEG."""
    if given == "auto":
        given = dict.fromkeys(pair.cleaned.get_channel_types(), "auto")
    scalings = {"eeg": EEG_SCALE} | dict(given or {})  # type: ignore[arg-type]
    if scalings["eeg"] == "auto":
        start = pair.after(0, min(round(AUTO_SECONDS * pair.sfreq), pair.n_times))[pair.eeg_rows()]
        scalings["eeg"] = float(3 * np.nanmedian(start.std(axis=1))) or EEG_SCALE
    return scalings | {_stand_in(pair.cleaned): scalings["eeg"]}


def _interleaved(pair: Pair) -> tuple[LazyRaw, dict[str, str]]:
    """Return a Raw with each original above its cleaned channel, and the channel of each row."""
    cleaned, count = pair.cleaned, len(pair.cleaned.ch_names)
    label = plain if mne.viz.get_browser_backend() == "matplotlib" else str
    doubled = pair.eeg_rows().tolist()
    sources = [source for row in doubled for source in (row, count + row)]
    sources += [count + row for row in range(count) if row not in doubled]
    taken, channel = {label(name) for name in cleaned.ch_names}, {}
    for source in sources:
        name = cleaned.ch_names[source % count]
        row = label(name)
        while source < count and row in taken:
            row += " (raw)"
        taken.add(row)
        channel[row] = name
    types = cleaned.get_channel_types()
    types = [_stand_in(cleaned) if kind == "eeg" else kind for kind in types] + types
    types = [types[source] for source in sources]
    info = mne.create_info(list(channel), pair.sfreq, types, verbose="error")
    info["bads"] = [label(name) for name in cleaned.info["bads"]]
    # The view starts at sample 0: on cropped data the browsers' own onset sums do not round trip.
    if (date := cleaned.info["meas_date"]) is not None:
        info.set_meas_date(date + timedelta(seconds=cleaned.first_time))
    empty = np.broadcast_to(0.0, (len(sources), pair.n_times))  # takes no memory

    def read(start: int, stop: int) -> np.ndarray:
        return np.concatenate([pair.before(start, stop), pair.after(start, stop)])[sources]

    return LazyRaw(mne.io.RawArray(empty, info, verbose="error"), read), channel


def browse(
    raw: mne.io.BaseRaw,
    cleaned: mne.io.BaseRaw,
    *,
    block: bool = False,
    show: bool = True,
    **kwargs: Any,
) -> Review:
    """Open MNE's browser with each original trace, in red, above its cleaned one.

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
        ``picks`` takes channel names or types, and shows both traces of each.

    Returns
    -------
    review : Review
        Its ``annotations`` are the edited ones, for :func:`mne_afop.restore`, its ``bads`` the
        bad channels, and its ``figure`` the window.
    """
    pair = Pair(raw, cleaned)
    review = Review(pair)
    view, channel = review._view, review._channel
    rows = list(channel)
    order = list(range(len(rows)))
    if (picks := kwargs.pop("picks", None)) is not None:
        sample = np.zeros((len(cleaned.ch_names), 1))
        names = mne.io.RawArray(sample, cleaned.info.copy(), verbose="error").pick(picks).ch_names
        order = [index for name in names for index, row in enumerate(rows) if channel[row] == name]
    originals = [row for row, below in zip(rows, rows[1:]) if channel[row] == channel[below]]
    present = set(view.annotations.description)
    defaults = {
        "title": "Original (red) and cleaned",
        "color": dict.fromkeys([_stand_in(cleaned), *originals], ORIGINAL),
        "annotation_colors": {kind: c for kind, c in KIND_COLOURS.items() if kind in present},
        "scalings": _scalings(pair, kwargs.pop("scalings", None)),
        "n_channels": ROWS,
        "order": order,
        "clipping": None,
        "precompute": False,  # Qt would otherwise clean and hold all of a long recording
    }
    review.figure = view.plot(block=block, show=show, **defaults | kwargs)
    return review
