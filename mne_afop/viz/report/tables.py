"""The tables of the report, as HTML in which all text is escaped."""

import platform
from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version
from typing import Any

import numpy as np

from ... import __version__
from ...algorithms.engine import REPAIRED, UNCERTAIN
from ...preprocessors.registry import method_name
from ...recording.marks.pair import Pair
from ...recording.montage.channels import listed
from .. import words
from .survey import CHANGED, Survey, covered

MAX_ROWS = 40
MAX_REPAIRS = 1000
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
    unusable = [kind for kind in survey.findings if not kind.startswith((REPAIRED, UNCERTAIN))]
    rows.append(row("Left unrepaired, marked BAD_", unusable))
    return (
        paragraph(
            f"{words.file_name(pair.raw)}: {len(pair.cleaned.ch_names)} channels, "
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


def overview(survey: Survey, model: Any) -> str:
    """Return what a reader must know first: what changed, the warnings, and the way back."""
    warnings = "".join(f"<li>{escape(text)}</li>" for text in words.warnings_of(model))
    return (
        f"<p><strong>{words.NOT_A_DEVICE}</strong></p>"
        + paragraph(f"{words.changes(survey.pair, survey.unannotated)} {words.left_alone(model)}")
        + (f'<ul class="alert alert-warning ps-4">{warnings}</ul>' if warnings else "")
        + paragraph(
            "Any repair can be undone. To read them all and reject some, write the review page "
            "with mne_afop.save_review_page or mne-afop clean --report, or open mne_afop.browse. "
            "mne_afop.restore then gives back what the rejected repairs took."
        )
    )


def repairs(pair: Pair) -> str:
    """Return a folded list of the repairs, or nothing if there are none."""
    rows = [
        (
            words.clock(start / pair.sfreq),
            f"{(stop - start) / pair.sfreq:.2f}",
            kind,
            listed(channels) or "all",
        )
        for start, stop, kind, channels, _ in pair.repairs[:MAX_REPAIRS]
    ]
    count = words.counted(len(pair.repairs), "repair")
    label = count if len(rows) == len(pair.repairs) else f"The first {len(rows):,} of {count}"
    table = _table(("Time", "Seconds", "Annotation", "Largest on"), rows)
    return f"<details><summary>{label}</summary>{table}</details>" if rows else ""


def settings(model: Any) -> str:
    """Return the parameters of each method, and the versions of the software."""
    rows = [
        (method_name(method), name, repr(value))
        for method in words.methods(model)
        for name, value in method.get_params(deep=False).items()
    ]
    versions = [("mne-afop", __version__), ("Python", platform.python_version())]
    versions += [(name, version(name)) for name in _LIBRARIES]
    known = _table(("Method", "Parameter", "Value"), rows)
    unknown = paragraph("No model was given, so its settings and what it learned are not shown.")
    return (unknown if model is None else known) + _table(("Software", "Version"), versions)
