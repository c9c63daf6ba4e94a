"""Put the page's source files, its text and its signals together in one HTML file."""

import json
import os
import re
from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from html import escape
from importlib.resources import files
from numbers import Real
from pathlib import Path
from string import Template
from typing import Any

import mne

from ...formats.atomic import atomic
from ...recording.marks.pair import Pair
from ...recording.marks.parts import check_model
from .. import words
from ..report.section import summary_parts
from ..report.survey import Survey
from .contents import Contents

MAX_BYTES = 39_000_000
UNDO_HINT = "To undo a repair, reject it in the list and save the decisions."
# Each comes after those that it imports.
SCRIPTS = "recording signals filters paper traces timeline list decisions actions main"


def _source(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def _script() -> str:
    """Return the modules as one, since a page that is opened from disk can import none."""
    modules = (_source(f"{name}.js") for name in SCRIPTS.split())
    return "\n".join(re.sub(r"(?m)^import [^;]*;\n", "", module) for module in modules)


def check_page(path: Path) -> None:
    """Raise ValueError unless ``path`` is named as a web page."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report {path} is a web page. End its name in .html.")


def check_span(span: Sequence[float] | None, duration: float) -> None:
    """Raise ValueError unless ``span`` is None, or starts within a recording and then ends."""
    if span is None:
        return
    times = list(span) if isinstance(span, tuple | list) else []
    if len(times) != 2 or not all(isinstance(time, Real) for time in times):
        raise ValueError(f"span must be a start and a stop in seconds, got {span!r}.")
    if not 0 <= times[0] < min(times[1], duration):
        raise ValueError(
            f"The span from {times[0]:g} to {times[1]:g} s holds none of the recording, which "
            f"lasts {duration:g} s. Give a start within it, and a later stop."
        )


def _extent(contents: Contents, held: int, wanted: range, command: str) -> str:
    """Return which pages the file holds, or nothing if it holds all."""
    shares, sfreq = contents.shares, contents.shares.pair.sfreq
    if held == shares.n_pages:
        return ""
    start, stop = shares.span(wanted[0])[0] / sfreq, shares.span(wanted[-1])[1] / sfreq
    within = f"from {words.clock(start)[:-2]} to {words.clock(stop)[:-2]}"
    if held < len(wanted):
        within = f"of the {held:,} pages that matter most, out of {len(wanted):,} {within}"
    return (
        f"This file holds only the traces {within}. The list is complete. "
        f"For any other span, run: {command}"
    )


def write_page(
    path: Path,
    pair: Pair,
    model: Any,
    *,
    title: str,
    undo: str,
    warned: Sequence[str],
    span: Sequence[float] | None,
    other_span: str,
    from_model: bool = False,
) -> None:
    """Write the review page. ``undo`` and ``other_span`` are commands that it tells the reader."""
    duration = pair.n_times / pair.sfreq
    check_span(span, duration)
    contents = Contents(pair, model, from_model)
    start, stop = (min(time, duration) * pair.sfreq for time in span or (0, duration))
    wanted = contents.shares.pages(int(start), max(round(stop), int(start) + 1))
    described = contents.description() | {"decisionsName": decisions_name(title)}
    # With "<" escaped, no name can end the element that holds it.
    recording = json.dumps(described, separators=(",", ":"), allow_nan=False)
    recording = recording.replace("<", r"\u003c")
    survey = Survey(pair, model)
    summary = "".join(
        f"<h2>{heading}</h2>{html}"
        for heading, html in summary_parts(survey, model).items()
        if html
    )
    script, style = _script(), _source("page.css")
    room = MAX_BYTES - sum(map(len, (recording, summary, script, style)))
    pages = contents.pages(wanted, max(room, MAX_BYTES // 2))

    if contents.unit != 1:
        warned = [*warned, "The amplitudes are not those of EEG. Check the unit of the recording."]
    shown = f"{len(pair.cleaned.ch_names)} channels, {words.lasting(duration)}, {pair.sfreq:g} Hz"
    if contents.factor > 1:
        shown += f" (drawn at {pair.sfreq / contents.factor:.0f} Hz)"
    texts = {
        "title": title,
        "facts": shown,
        "changes": f"{words.changes(pair, survey.unannotated)} {UNDO_HINT if pair.repairs else ''}",
        "left_alone": words.left_alone(model),
        "extent": _extent(contents, len(pages), wanted, other_span),
        "not_a_device": words.NOT_A_DEVICE,
        "undo": undo,
    }
    head, tail = _source("page.html").split("<!-- pages -->")
    fields = {key: escape(text) for key, text in texts.items()} | {
        "warnings": "".join(f"<li>{escape(text)}</li>" for text in warned),
        "summary": summary,
        "recording": recording,
        "style": style,
        "script": script,
        "script_hash": b64encode(sha256(script.encode()).digest()).decode(),
    }
    with path.open("wb") as file:
        file.write(Template(head).substitute(fields).encode(errors="replace"))
        for page, data in pages.items():
            file.write(b'<script type="text/plain" data-page="%d">%s</script>\n' % (page, data))
        file.write(Template(tail).substitute(fields).encode(errors="replace"))


def decisions_name(title: str) -> str:
    """Return the name under which the page of a recording saves its decisions."""
    return re.sub(r"[^\w.-]+", "_", Path(title).stem).strip("._-") + "_decisions.tsv"


def save_review_page(
    fname: str | os.PathLike,
    raw: mne.io.BaseRaw,
    cleaned: mne.io.BaseRaw,
    *,
    model: Any = None,
    span: tuple[float, float] | None = None,
    overwrite: bool = False,
) -> None:
    """Write the review page: one offline HTML file in which to read, and reject, every repair.

    It is the page that ``mne-afop clean --report`` writes. It holds the EEG itself, so keep it as
    you keep the recording. :func:`restore` applies the decisions that are saved from it.

    Parameters
    ----------
    fname : path-like
        The file, ending in ``.html``. It is written whole or not at all.
    raw : Raw
        The recording as it was just before cleaning.
    cleaned : Raw
        Its cleaned copy, with the annotations. Neither need be preloaded.
    model : preprocessor | None
        The fitted model. It tells overlapping repairs apart, and adds its warnings, its settings
        and the channels that it left alone.
    span : tuple of float | None
        The start and stop, in seconds from the first sample, of the traces to hold. By default,
        all of them, or the pages that matter most if all would take over 40 MB.
    overwrite : bool
        Whether to replace an existing file.
    """
    check_page(Path(fname))
    check_model(model)
    pair = Pair(raw, cleaned)
    title = words.file_name(raw)
    given = "" if model is None else ", model=model"
    undo = f'mne_afop.restore(raw, cleaned, "{decisions_name(title)}"{given})'
    again = f'mne_afop.save_review_page("span.html", raw, cleaned{given}, span=(START, STOP))'
    with atomic(fname, overwrite) as scratch:
        write_page(
            scratch,
            pair,
            model,
            title=title,
            warned=words.warnings_of(model),
            undo=undo,
            span=span,
            other_span=again,
        )
