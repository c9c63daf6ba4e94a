"""What came of cleaning a file, and the table of a whole study."""

import csv
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np

from ..algorithms.engine import ELECTRODE, HEARTBEAT, HUM, MUSCLE, OCULAR, UNREPAIRED
from ..formats.atomic import atomic
from ..recording.marks.pair import union

KINDS = {
    OCULAR: "ocular",
    MUSCLE: "muscle",
    ELECTRODE: "electrode",
    HEARTBEAT: "heartbeat",
    HUM: "hum",
    UNREPAIRED: "unrepaired",
}
CLEANED, FINISHED, FAILED, WAITING = "cleaned", "done before", "failed", "not done"
_FIRST = ("file", "status", "output", "method", "version", "duration_s", "sfreq_hz", "n_cleaned")
_LAST = ("left_alone", "suggested_bads", "notes", "error")


@dataclass
class Summary:
    """What was done to one recording. It holds JSON values only.

    Attributes
    ----------
    duration, sfreq : float
        Its length in seconds, and its rate in hertz.
    start : str | None
        The time of its first sample, in ISO 8601.
    n_cleaned : int
        How many channels the method worked on.
    seconds : dict
        The time covered by the new annotations of each description.
    bad_seconds : float
        The time covered by any new ``BAD_`` annotation.
    skipped : dict
        Why each other channel was left alone.
    suggested_bads : list of str
        Channels that the model advises to mark bad.
    notes : list of str
        Warnings from reading, cleaning and writing.
    """

    duration: float
    sfreq: float
    start: str | None
    n_cleaned: int
    seconds: dict[str, float]
    bad_seconds: float
    skipped: dict[str, str]
    suggested_bads: list[str]
    notes: list[str] = field(default_factory=list)

    def left_alone(self) -> dict[str, list[str]]:
        """Return the channels that were left alone, by reason."""
        groups: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            groups.setdefault(reason, []).append(name)
        return groups


@dataclass
class Row:
    """One file of a study: its paths within the two folders, and its summary or its error."""

    file: str
    status: str
    output: str = ""
    summary: Summary | None = None
    error: str = ""


def covered(marks: mne.Annotations, descriptions: Iterable[str]) -> float:
    """Return the seconds that annotations of these descriptions cover, counting overlaps once."""
    wanted = set(descriptions)
    chosen = np.array([text in wanted for text in marks.description], bool)
    spans = np.c_[marks.onset, marks.onset + marks.duration][chosen]
    return float(np.diff(union(spans)).sum())


def _kinds(rows: Iterable[Row]) -> dict[str, str]:
    """Return the stem of the columns for each description: the usual ones, then any other found."""
    found = {text for row in rows if row.summary for text in row.summary.seconds} - set(KINDS)
    others = sorted(text for text in found if not text.startswith("BAD"))
    return KINDS | {text: text.removeprefix("artifact/").replace("/", "_") for text in others}


def _cells(row: Row, provenance: dict, kinds: dict[str, str]) -> dict[str, object]:
    cells: dict[str, object] = {key: getattr(row, key) for key in ("file", "status", "error")}
    if (summary := row.summary) is None:
        return cells
    times = {kind: summary.seconds.get(text, 0.0) for text, kind in kinds.items()}
    for kind, seconds in (times | {"bad": summary.bad_seconds}).items():
        cells[f"{kind}_s"] = round(seconds, 2)
        cells[f"{kind}_share"] = round(seconds / summary.duration, 4)
    groups = summary.left_alone().items()
    return cells | {
        "output": row.output,
        "method": provenance["method"],
        "version": provenance["version"],
        "duration_s": round(summary.duration, 3),
        "sfreq_hz": summary.sfreq,
        "n_cleaned": summary.n_cleaned,
        "left_alone": "; ".join(f"{', '.join(names)} ({reason})" for reason, names in groups),
        "suggested_bads": ", ".join(summary.suggested_bads),
        "notes": " ".join(summary.notes),
    }


def _inert(cell: object) -> str:
    """Return a cell on one line, with an apostrophe if a spreadsheet would run it as a formula."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(cell))
    return f"'{text}" if text.lstrip(' "').startswith(("=", "+", "-", "@")) else text or "n/a"


def write_summary(path: Path, rows: Collection[Row], provenance: dict) -> None:
    """Write or replace the table of a study, a row a file."""
    kinds = _kinds(rows)
    times = (f"{kind}_{unit}" for kind in (*kinds.values(), "bad") for unit in ("s", "share"))
    columns = [*_FIRST, *times, *_LAST]
    with atomic(path, True) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(columns)
        for cells in (_cells(row, provenance, kinds) for row in rows):
            writer.writerow(_inert(cells.get(key, "")) for key in columns)
