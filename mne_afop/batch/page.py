"""The review page of a job, with the commands that carry on from it."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne

from ..recording.marks.pair import Pair
from ..viz.page.document import decisions_name, write_page
from ..viz.words import warnings_of
from .errors import as_options
from .review import reviewed_name


def _command(*words: str) -> str:
    """Return a command to paste. Where they are safe, double quotes also suit Windows."""
    return " ".join(
        f'"{word}"' if " " in word and re.fullmatch(r"[\w .,:+=()-]+", word) else shlex.quote(word)
        for word in ("mne-afop", *words)
    )


def write_review_page(
    path: Path,
    raw: mne.io.BaseRaw,
    cleaned: mne.io.BaseRaw,
    model: Any,
    *,
    source: Path,
    target: Path | None,
    options: Sequence[str],
    notes: Sequence[str],
    span: Sequence[float] | None,
) -> None:
    """Write the page of a recording that was cleaned with these command-line ``options``."""
    output = ("CLEANED", "OUT") if target is None else (target.name, reviewed_name(target).name)
    decisions = "--decisions", decisions_name(source.name)
    other = "--report", "span.html", "--report-span", "START", "STOP"
    write_page(
        path,
        Pair(raw, cleaned),
        model,
        title=source.name,
        warned=list(dict.fromkeys([*notes, *map(as_options, warnings_of(model))])),
        undo=_command("restore", source.name, output[0], *decisions, "-o", output[1], *options),
        span=span,
        from_model=not cleaned.preload,
        other_span=_command("clean", source.name, *other, *options),
    )
