"""What was done to a recording, in plain words, for the top of the review page and the report."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..algorithms.engine import REPAIRED, UNCERTAIN
from ..recording.lazy import NO_FILE
from ..recording.marks.pair import Pair, sample_spans, union
from ..recording.montage.channels import listed
from ..recording.source import is_bad

NOT_A_DEVICE = (
    "Research software, not a medical device. Cleaning can remove brain signal: "
    "do not base a diagnosis on the cleaned traces alone."
)
MOST_NAMES = 64  # of channels in one sentence


def methods(model: Any) -> list[Any]:
    """Return the single methods of a model, which may be a chain of chains."""
    if hasattr(model, "steps"):
        return [method for step in model.steps for method in methods(step)]
    return [] if model is None else [model]


def cleaned_names(model: Any) -> list[str]:
    """Return the channels that any method of a model works on."""
    return [name for method in methods(model) for name in method.ch_names_]


def file_name(raw: mne.io.BaseRaw) -> str:
    """Return the name of a recording's file, without its folder."""
    return next((Path(at).name for at in raw.filenames if at not in (None, NO_FILE)), "Recording")


def is_dated(info: mne.Info) -> bool:
    """Whether a recording has a start time, and not EDF's stand-in for none."""
    return info["meas_date"] not in (None, datetime(1985, 1, 1, tzinfo=UTC))


def group_of(description: str, duration: float) -> str:
    """Return whether an annotation is a repair, a doubt, a bad span or one of the file's marks."""
    if description.startswith(REPAIRED):
        return "repair"
    if description.startswith(UNCERTAIN):
        return "doubt"
    return "bad" if is_bad(description) and duration > 0 else "mark"


def clock(seconds: float) -> str:
    """Return a time as ``m:ss.s``, or as ``h:mm:ss.s`` from an hour on."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    head = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    return f"{head}:{tenths / 10:04.1f}"


def lasting(seconds: float) -> str:
    """Return a duration in the unit that suits it."""
    unit, per = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{seconds / per:.1f}".removesuffix(".0") + f" {unit}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def changes(pair: Pair, unannotated: float) -> str:
    """Return what was repaired, doubted and marked unusable, and changed with no annotation."""
    marks = pair.cleaned.annotations
    spans = sample_spans(marks, pair.cleaned)
    groups = np.array(list(map(group_of, marks.description, marks.duration)), object)

    def share(chosen: np.ndarray) -> str:
        part = np.diff(union(spans[chosen])).sum() / pair.n_times
        return "under 1%" if part < 0.01 else f"{part:.0%}"

    sentences = ["No repair is annotated."]
    if (chosen := groups == "repair").any():
        kinds = [
            f"{kind.removeprefix(REPAIRED)} {share(marks.description == kind)}"
            for kind in sorted(set(marks.description[chosen]))
        ]
        sentences = [
            f"{counted(chosen.sum(), 'repair')} changed {share(chosen)} of the time "
            f"({listed(kinds, MOST_NAMES)})."
        ]
    if unannotated >= 0.01:
        sentences.append(
            f"For {unannotated:.0%} of the time the signal was changed outside any repair, which "
            "only rejecting all of them undoes."
        )
    for group, verdict in (("doubt", "In doubt, and kept"), ("bad", "Marked BAD, as unusable")):
        if (chosen := groups == group).any():
            sentences.append(f"{verdict}: {counted(chosen.sum(), 'span')} ({share(chosen)}).")
    return " ".join(sentences)


def warnings_of(model: Any) -> list[str]:
    """Return each distinct warning of a model's fit."""
    notes = (note for method in methods(model) for note in getattr(method, "notes_", ()))
    return list(dict.fromkeys(" ".join(note.split()) for note in notes))


def skipped(model: Any) -> dict[str, str]:
    """Return why each channel that no method of a model cleans is left alone, by name."""
    cleaned = set(cleaned_names(model))
    reasons = (item for method in methods(model) for item in method.skipped_.items())
    return {name: reason for name, reason in reasons if name not in cleaned}


def left_alone(model: Any) -> str:
    """Return a sentence on the channels that a model left alone, or nothing if there are none."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in skipped(model).items():
        by_reason.setdefault(reason, []).append(name)
    groups = [f"{listed(names, MOST_NAMES)} ({reason})" for reason, names in by_reason.items()]
    return f"Left as recorded: {'; '.join(groups)}." if groups else ""
