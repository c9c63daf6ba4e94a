"""The text of an EDF+ file: labels, patient, start time and annotations."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import date, datetime

import mne

from .. import __version__
from ..recording.messages import warn
from ..recording.montage.channels import listed
from .edf_header import ANNOTATIONS, FILE_FIELDS, SIGNAL_FIELDS, Fields

YEARS = range(1985, 2085)  # what the two digits of the date field stand for
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"  # strftime would follow the locale
# Control characters delimit annotations, and MNE reads "@@" as the start of a channel's name.
_RESERVED = re.compile(r"[\x00-\x1f]|(?<=@)(?=@)")


def _ascii(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", "_", "".join(letters)).strip()


def labels(names: list[str]) -> dict[str, str]:
    """Return a distinct label of at most 16 ASCII characters for each name."""
    width = SIGNAL_FIELDS["label"]
    taken = {"", ANNOTATIONS}
    found = {name: name for name in names if name == _ascii(name)[:width] and name not in taken}
    taken |= set(found)
    changed = [name for name in names if name not in found]
    for name in changed:
        label, count = _ascii(name)[:width].strip(), 1
        while label in taken:
            count += 1
            label = f"{_ascii(name)[: width - 1 - len(str(count))]}~{count}"
        taken.add(label)
        found[name] = label
    if changed:
        pairs = [f"{name} is written as {found[name]}" for name in changed]
        warn(f"EDF holds channel names of {width} ASCII characters: {listed(pairs)}.")
    return found


def _day(day: date | None) -> str:
    if day is None:
        return "X"
    return f"{day.day:02}-{_MONTHS[3 * day.month - 3 : 3 * day.month]}-{day.year:04}"


def identity(info: mne.Info, start: datetime | None) -> Fields:
    """Return the header fields that say who was recorded, and when."""
    subject = info["subject_info"] or {}
    name = " ".join(
        filter(None, (subject.get(f"{key}_name") for key in ("first", "middle", "last")))
    )
    sex = {1: "M", 2: "F"}.get(subject.get("sex", 0), "")
    parts = subject.get("his_id") or "", sex, _day(subject.get("birthday")), name
    patient = " ".join(_ascii(part).replace(" ", "_")[:60] or "X" for part in parts)
    stamp = start or datetime(YEARS[0], 1, 1)
    if start is None:
        warn("EDF needs a start time and the recording has none: it reads as 1 January 1985.")
    elif start.year not in YEARS:
        warn(f"EDF's date field cannot hold {start.year}. Only EDF+ readers will see that year.")
        stamp = start.replace(YEARS[0], 1, 1)
    elif start.microsecond:
        warn("The start time has a fraction of a second, which EDF+ holds and MNE does not read.")
    return {
        "patient": patient[: FILE_FIELDS["patient"]],
        "recording": f"Startdate {_day(start)} X X mne-afop_{__version__}",
        "date": f"{stamp:%d.%m.%y}",
        "time": f"{stamp:%H.%M.%S}",
    }


def _seconds(value: float, sign: str = "") -> str:
    return f"{value:{sign}.7f}".rstrip("0").rstrip(".")


class AnnotationSignal:
    """Spreads annotations evenly over the data records, which keeps each record's share small.

    Parameters
    ----------
    marks : mne.Annotations
        The annotations, with onsets in seconds after the header's start time.
    label : dict
        The label of each channel, by name.
    n_records : int
        The number of data records.
    first, seconds : float
        The start of the first record after the header's time, and the length of each.

    Attributes
    ----------
    n_bytes : int
        The length of the signal in each record.
    """

    def __init__(
        self,
        marks: mne.Annotations,
        label: dict[str, str],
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
        self.n_bytes += self.n_bytes % 2
        if odd := sorted(t for t in set(marks.description) if _RESERVED.search(t) or not t):
            warn(
                "EDF annotations cannot be empty or hold control characters or '@@'. "
                f"Spaces stand in for those in: {listed([repr(str(text)) for text in odd])}."
            )

    def _entries(self) -> Iterator[bytes]:
        marks = self._marks
        for onset, duration, text, names in zip(
            marks.onset, marks.duration, marks.description, marks.ch_names
        ):
            times = _seconds(onset, "+") + (f"\x15{_seconds(duration)}" if duration > 0 else "")
            text = _RESERVED.sub(" ", text) or " "
            for channel in [f"@@{self._label[name]}" for name in names] or [""]:
                yield f"{times}\x14{text}{channel}\x14\0".encode(errors="replace")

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
