"""The tables of the report, as HTML in which all text is escaped."""

import platform
from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...recording.marks.pair import REPAIRED
from ...recording.montage.channels import listed
from .survey import CHANGED, Survey, covered

MAX_ROWS = 40
MAX_CELL = 2000  # characters
_LIBRARIES = ("mne", "numpy", "scipy", "numba", "scikit-learn", "pyriemann")


def paragraph(text: str) -> str:
    """Return text as a paragraph."""
    return f"<p>{escape(text)}</p>"


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{escape(str(c)[:MAX_CELL])}</{tag}>" for c in cells) + "</tr>"
        )

    body = "".join(line("td", row) for row in rows)
    return f'<table class="table w-auto">{line("th", head)}{body}</table>'


def summary(survey: Survey) -> str:
    """Return how much of the recording was repaired, left unrepaired, and changed."""
    pair = survey.pair

    def row(label: str, kinds: list[str]) -> tuple:
        spans = np.concatenate([np.zeros((0, 2), int), *(survey.findings[k].spans for k in kinds)])
        samples = covered(spans)
        return label, len(spans), f"{samples / pair.sfreq:.1f}", f"{samples / pair.n_times:.1%}"

    repairs = [kind for kind in survey.findings if kind.startswith(REPAIRED)]
    rows = [row(kind, [kind]) for kind in list(survey.findings)[:MAX_ROWS]]
    rows.append(row("Repaired, of any kind", repairs))
    rows.append(
        row("Left unrepaired, marked BAD_", [k for k in survey.findings if k not in repairs])
    )
    files = [Path(name).name for name in pair.raw.filenames[:1] if name is not None]
    return (
        paragraph(
            f"{files[0] if files else 'The recording'}: {len(pair.cleaned.ch_names)} channels, "
            f"{pair.n_times / pair.sfreq:.1f} s at {pair.sfreq:g} Hz."
        )
        + _table(("Annotation", "Count", "Seconds", "Share of the recording"), rows)
        + paragraph(
            f"Changed: {survey.changed:.1%} of the samples differ from the original by more than "
            f"{CHANGED:.0%} of a channel's standard deviation. {coverage(survey)}"
        )
    )


def coverage(survey: Survey) -> str:
    """Return a sentence on how much of the recording was read."""
    if survey.sampled == 1:
        return "Measured on the whole recording."
    return f"Measured on evenly spread pieces that make up {survey.sampled:.1%} of the recording."


def methods(model: Any) -> list[Any]:
    """Return the single methods of a model, which may be a chain of chains."""
    if hasattr(model, "steps"):
        return [method for step in model.steps for method in methods(step)]
    return [] if model is None else [model]


def channels(model: Any) -> str:
    """Return the channels that a model left alone or finds suspect, or nothing if none."""
    notes: dict[tuple[str, str], list[str]] = {}
    for method in methods(model):
        label = type(method).__name__
        for name, reason in method.skipped_.items():
            notes.setdefault((label, f"Left alone: {reason}"), []).append(name)
        if suspect := getattr(method, "suggested_bads_", None):
            notes[label, "Faulty for much of the time: consider marking it bad"] = suspect
    rows = [(label, listed(names, 64), note) for (label, note), names in notes.items()]
    return _table(("Method", "Channels", "Note"), rows) if rows else ""


def settings(model: Any) -> str:
    """Return the parameters of each method, and the versions of the software."""
    rows = [
        (type(method).__name__, name, repr(value))
        for method in methods(model)
        for name, value in method.get_params(deep=False).items()
    ]
    versions = [("mne-afop", __version__), ("Python", platform.python_version())]
    versions += [(name, version(name)) for name in _LIBRARIES]
    known = _table(("Method", "Parameter", "Value"), rows)
    unknown = paragraph("No model was given, so its settings and what it learned are not shown.")
    return (unknown if model is None else known) + _table(("Software", "Version"), versions)
