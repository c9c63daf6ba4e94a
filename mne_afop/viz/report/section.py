"""Put the tables and figures into an ``mne.Report``."""

from base64 import b64encode
from html import escape
from typing import Any

import mne
from matplotlib.figure import Figure

from ...preprocessors.base import Preprocessor
from ...preprocessors.registry import method_name
from ...recording.marks.pair import Pair
from ...recording.marks.parts import check_model
from ..display import LOW_CUT
from ..figures import small_png
from ..traces import microvolts
from ..words import methods
from . import charts, tables
from .survey import Survey

DPI = 100
MAX_PIXELS = 1600  # on the longer side of a model's figure, whatever its channel count


def _picture(fig: Figure, caption: str) -> str:
    """Return a figure as an embedded PNG: a vector drawing would grow with the data."""
    png = b64encode(small_png(fig, min(DPI, MAX_PIXELS / fig.get_size_inches().max()))).decode()
    return (
        f'<figure class="figure d-block"><figcaption class="mb-1">{escape(caption)}</figcaption>'
        f'<img class="img-fluid" alt="{escape(caption)}" src="data:image/png;base64,{png}">'
        "</figure>"
    )


def _timeline(survey: Survey) -> str:
    if not survey.findings:
        return tables.paragraph("No artifact is annotated.")
    caption = "Artifacts by kind and by channel. A stronger colour means more of that time."
    return _picture(charts.timeline(survey), caption)


def _corrections(survey: Survey) -> str:
    if not survey.excerpts:
        return tables.paragraph("No correction was found: the cleaned signal equals the original.")
    notch = f", with a notch at {survey.display.mains:g} Hz" if survey.display.mains else ""
    note = (
        "The removed signal should hold no spike, slow wave or rhythm of the brain. "
        f"The traces are drawn positive up, from {LOW_CUT:g} Hz on{notch}."
    )
    if not survey.ranked_all:
        note += " These are the largest in an evenly spread sample of the annotations."
    return tables.paragraph(note) + "".join(
        _picture(
            charts.correction(survey, item),
            f"{item.kind or 'A change'} at {item.start / survey.pair.sfreq:.1f} s: "
            f"up to {microvolts(item.size)} removed.",
        )
        for item in survey.excerpts
    )


def _learned(model: Any) -> str:
    import matplotlib.pyplot as plt

    with plt.ioff():
        drawn = model.plot(show=False)
    figures = drawn if isinstance(drawn, list) else [drawn]
    try:
        return "".join(
            _picture(fig, f"What {method_name(method)} learned.")
            for fig, method in zip(figures, methods(model))
        )
    finally:
        for fig in figures:
            plt.close(fig)


def summary_parts(survey: Survey, model: Any) -> dict[str, str]:
    """Return, by heading, the HTML that the report and the review page have in common."""
    return {
        "Summary": tables.summary(survey),
        "Timeline": _timeline(survey),
        "Spectra": _picture(charts.spectra(survey), tables.coverage(survey)),
        "Learned patterns": "" if model is None else _learned(model),
        "Settings and versions": tables.settings(model),
    }


def add_to_report(
    report: mne.Report,
    raw: mne.io.BaseRaw,
    cleaned: mne.io.BaseRaw,
    model: Preprocessor | None = None,
    title: str = "Artifact removal",
) -> mne.Report:
    """Add a section to a report that shows what was removed from a recording.

    It holds what was changed, the warnings, a timeline by kind and channel, spectra, what the
    model learned, settings and versions, a list of the repairs and traces of the largest. To read
    every repair, use :func:`save_review_page`.

    Parameters
    ----------
    report : mne.Report
        The report to add to.
    raw : Raw
        The recording as it was just before cleaning.
    cleaned : Raw
        Its cleaned copy, with the annotations. Neither need be preloaded: a long recording is
        sampled, so that the section's size, time and memory stay bounded.
    model : preprocessor | None
        The fitted model, for its warnings, topographies and settings, and the channels that it
        left alone.
    title : str
        The title of the section. Give each recording of a report its own.

    Returns
    -------
    report : mne.Report
        The same report.
    """
    if not isinstance(report, mne.Report):
        raise TypeError(
            f"report must be an mne.Report, got {type(report).__name__}. Start with mne.Report()."
        )
    if not isinstance(title, str) or not title.strip():
        raise ValueError(f"title must be some text, got {title!r}.")
    check_model(model)
    survey = Survey(Pair(raw, cleaned), model)
    # All are made before any is added, so that an error leaves the report as it was.
    parts = summary_parts(survey, model)
    parts["Summary"] = tables.overview(survey, model) + parts["Summary"]
    parts["Largest corrections"] = _corrections(survey) + tables.repairs(survey.pair)
    for heading, html in parts.items():
        if html:
            report.add_html(html, heading, section=title, tags=("mne-afop",))
    return report
