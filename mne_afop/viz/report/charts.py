"""The figures of the report. Their size does not depend on the length of the recording."""

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ...recording.marks.pair import union
from ..display import filtered
from ..figures import CLEANED, ORIGINAL, REMOVED, kind_colours, plain
from ..traces import draw_traces, microvolts, trace_spacing
from .survey import MAX_KINDS, Excerpt, Survey

WIDTH = 11.0  # inches
BINS = 900  # of the timeline: about one a pixel
MAX_LABELS = 40
MAX_TRACES = 64
RUN_IN_SECONDS = 2.0  # beside an excerpt, for the display filters to settle


def _shares(spans: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the share of each bin that some spans (n, 2) cover."""
    spans = union(spans)
    if not len(spans):
        return np.zeros(len(edges) - 1)
    lengths = np.diff(spans)
    so_far = np.cumsum(lengths)[:, None] - lengths * [1, 0]
    return np.diff(np.interp(edges, spans.ravel(), so_far.ravel())) / np.diff(edges)


def _shaded(shares: np.ndarray, colour: str) -> np.ndarray:
    """Return RGBA pixels for shares. The faintest is still visible: a pop is 1% of a day's bin."""
    alpha = np.where(shares > 1e-9, 0.25 + 0.75 * shares / (shares.max() or 1), 0)
    return np.dstack([*(np.full(shares.shape, part) for part in to_rgb(colour)), alpha.clip(0, 1)])


def timeline(survey: Survey) -> Figure:
    """Draw when each kind of artifact was found, and on which channels."""
    findings, names = dict(list(survey.findings.items())[:MAX_KINDS]), survey.names
    colours = kind_colours(survey.findings)
    edges = np.linspace(0, survey.pair.n_times, BINS + 1)
    seconds = survey.pair.n_times / survey.pair.sfreq
    unit, per = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 600 else ("s", 1)
    by_kind = [
        _shaded(_shares(item.spans, edges)[None], colours[kind])[0]
        for kind, item in findings.items()
    ]
    by_channel = [
        _shaded(
            np.array([_shares(item.spans[mask], edges) for mask in item.on_rows.T]), colours[kind]
        )
        for kind, item in findings.items()
    ]
    heights = [0.24 * len(findings), np.clip(0.22 * len(names), 1.0, 8.0)]
    fig = Figure((WIDTH, sum(heights) + 0.8), layout="constrained")
    top, bottom = fig.subplots(2, sharex=True, height_ratios=heights)
    lanes = np.stack(by_channel, axis=1).reshape(-1, BINS, 4)  # each channel has a lane per kind
    for ax, image, labels in ((top, np.array(by_kind), list(findings)), (bottom, lanes, names)):
        ax.imshow(
            image,
            aspect="auto",
            interpolation="nearest" if len(image) < 400 else "auto",
            extent=(0, seconds / per, len(labels), 0),
        )
        ticks = np.arange(0, len(labels), -(-len(labels) // MAX_LABELS))
        ax.set_yticks(ticks + 0.5, [plain(labels[tick])[:24] for tick in ticks], fontsize=8)
        ax.hlines(ticks, 0, seconds / per, color="0.88", linewidth=0.5)
    bottom.set_xlabel(f"Time from the start ({unit})")
    return fig


def correction(survey: Survey, excerpt: Excerpt) -> Figure:
    """Draw the original, cleaned and removed signal around a correction, all to one scale."""
    start, stop = survey.around(excerpt.start, excerpt.stop)
    pair, colours = survey.pair, kind_colours(survey.findings)
    run_in = round(RUN_IN_SECONDS * pair.sfreq)
    first, last = max(start - run_in, 0), min(stop + run_in, pair.n_times)
    before, after = (
        filtered(values, pair.sfreq, survey.display.mains)[:, start - first : stop - first]
        for values in survey.read(first, last)
    )
    removed = before - after
    rows = np.sort(np.argsort(-np.nan_to_num(removed).std(axis=1), kind="stable")[:MAX_TRACES])
    times = np.arange(start, stop) / survey.pair.sfreq
    fig = Figure((WIDTH, 1.2 + min(0.24 * max(len(rows), 6), 10.0)), layout="constrained")
    axes = fig.subplots(1, 3, sharex=True, sharey=True)
    spacing, names = trace_spacing(after[rows], excerpt.size), [survey.names[row] for row in rows]
    panels = (
        ("Before", before, ORIGINAL),
        ("After", after, CLEANED),
        ("Removed", removed, REMOVED),
    )
    for ax, (title, values, colour) in zip(axes, panels):
        draw_traces(ax, times, values[rows], names, spacing, colour)
        ax.set_title(title, fontsize=10)
        for kind, item in survey.findings.items():
            inside = union(np.clip(item.spans, start, stop)) / survey.pair.sfreq
            for begin, end in inside:
                ax.axvspan(begin, end, color=colours[kind], alpha=0.1, linewidth=0)
    axes[0].set_ylabel(f"{microvolts(spacing)} between traces")
    return fig


def spectra(survey: Survey) -> Figure:
    """Draw the mean spectrum before and after, and the share of power that each channel kept."""
    rows = survey.touched if survey.touched.any() else slice(None)
    freqs, (before, after, removed) = survey.freqs[1:-1], survey.spectra[:, rows, 1:-1] * 1e12
    fig = Figure((WIDTH, 3.6), layout="constrained")
    left, right = fig.subplots(1, 2, sharex=True)
    lines = (("Before", before, ORIGINAL), ("After", after, CLEANED), ("Removed", removed, REMOVED))
    with np.errstate(divide="ignore", invalid="ignore"):
        for label, density, colour in lines:
            left.semilogx(
                freqs, 10 * np.log10(density.mean(axis=0)), color=colour, label=label, linewidth=1.2
            )
        right.semilogx(freqs, 10 * np.log10(after / before).T, color="0.65", linewidth=0.5)
        total = 10 * np.log10(after.sum(axis=0) / before.sum(axis=0))
    right.semilogx(freqs, total, color=CLEANED, linewidth=1.5)
    left.set(title="Mean over channels", ylabel="Power (dB re 1 µV²/Hz)")
    right.set(title="Each channel (grey) and all (black)", ylabel="After minus before (dB)")
    left.legend(frameon=False)
    for ax in (left, right):
        ax.set_xlabel("Frequency (Hz)")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.grid(alpha=0.3, which="both")
    return fig
