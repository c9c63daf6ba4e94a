"""The annotation signal of EDF+: time-stamped lists of text, and the start of each record."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ...recording.marks.annotations import Mark
from ...recording.messages import warn
from ...recording.montage.channels import listed

ON_CHANNEL = "@@"  # MNE's way to tie an annotation to a channel: artifact/ocular@@Fp1
_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")
# These delimit annotations, or are not allowed in them. MNE drops one with a line break.
_CONTROL = re.compile(r"[\0-\x08\x0a-\x1f]")


def record_start(signal: bytes) -> float:
    """Return the seconds from the header's time to a record, or NaN if it does not say."""
    found = _LIST.match(signal)
    return float(found[1]) if found and found[3][:1] in b"\x14" else np.nan


def parse(records: Iterable[list[bytes]], names: Sequence[str]) -> tuple[np.ndarray, list[Mark]]:
    """Return the start of each record, and the annotations, both by the clock."""
    starts, known, latin = [], set(names), False
    marks: list[Mark] = []
    places: dict[tuple, int] = {}  # of the marks that name channels
    for signals in records:
        starts.append(record_start(signals[0]))
        for onset, duration, texts in _LIST.findall(b"\0".join(signals)):
            for data in filter(None, texts.split(b"\x14")):
                try:
                    text = data.decode()
                except UnicodeDecodeError:
                    text, latin = data.decode("latin-1"), True
                times = float(onset), float(b"0" + duration)
                description, tie, channel = text.rpartition(ON_CHANNEL)
                if not (tie and channel in known):
                    marks.append(Mark(*times, text, ()))
                elif (at := places.setdefault((*times, description), len(marks))) == len(marks):
                    marks.append(Mark(*times, description, (channel,)))
                elif channel not in marks[at].ch_names:
                    marks[at] = marks[at]._replace(ch_names=(*marks[at].ch_names, channel))
    if latin:
        warn("The annotations are not UTF-8, and are read as Latin-1. Check accented letters.")
    return np.array(starts), marks


def _seconds(value: float, sign: str = "") -> str:
    return f"{value:{sign}.7f}".rstrip("0").rstrip(".")


class AnnotationSignal:
    """Spreads annotations evenly over the data records, which keeps each record's share small.

    Parameters
    ----------
    marks : list of Mark
        The annotations, with onsets in seconds after the header's start time.
    label : dict
        The name that a reader will give each channel.
    n_records : int
        The number of data records.
    first, seconds : float
        The start of the first record after the header's time, and the length of each.

    Attributes
    ----------
    n_bytes : int
        The length of the signal in each record: whole samples of both EDF and BDF.
    """

    def __init__(
        self,
        marks: Sequence[Mark],
        label: Mapping[str, str],
        n_records: int,
        first: float,
        seconds: float,
    ) -> None:
        self._marks, self._label = marks, label
        self._n_records, self._first, self._seconds = n_records, first, seconds
        total = longest = 0
        for entry in self._entries():
            total, longest = total + len(entry), max(longest, len(entry))
        stamp = len(f"+{first + n_records * seconds:.7f}\x14\x14\0")
        # A record closes with less than `longest` unused, so it takes at least its share.
        self.n_bytes = stamp + -(-total // n_records) + longest
        self.n_bytes += -self.n_bytes % 6
        if odd := sorted({m.description for m in marks if self._text(m) != m.description}):
            warn(
                "EDF annotations cannot be empty, or hold control characters or '@@' and a "
                f"channel. Spaces stand in for those in: {listed(list(map(repr, odd)))}."
            )

    def _text(self, mark: Mark) -> str:
        text = _CONTROL.sub(" ", mark.description) or " "
        tied = text.split(ON_CHANNEL)[1:]
        if tied and (mark.ch_names or any(name in self._label.values() for name in tied)):
            return re.sub("(?<=@)(?=@)", " ", text)
        return text

    def _entries(self) -> Iterator[bytes]:
        for mark in self._marks:
            length = f"\x15{_seconds(mark.duration)}" if mark.duration > 0 else ""
            start = f"{_seconds(mark.onset, '+')}{length}\x14{self._text(mark)}"
            for channel in [ON_CHANNEL + self._label[name] for name in mark.ch_names] or [""]:
                yield f"{start}{channel}\x14\0".encode(errors="replace")

    def __iter__(self) -> Iterator[bytes]:
        """Yield the signal of each record: its start time, then annotations."""
        entries = self._entries()
        entry = next(entries, b"")
        for record in range(self._n_records):
            text = f"{_seconds(self._first + record * self._seconds, '+')}\x14\x14\0".encode()
            while entry and len(text) + len(entry) <= self.n_bytes:
                text += entry
                entry = next(entries, b"")
            yield text.ljust(self.n_bytes, b"\0")
