"""How much of the annotated brain patterns a cleaner keeps, on a folder of your own recordings.

    python benchmarks/kept.py FOLDER --marks 'seizure*' spike --plot worst.png

Each recording is cleaned whole, without the named annotations. Inside them,

    kept = 1 - |output - input| / |input|

at 1-15 Hz, and "sharpness" is the same at 10-30 Hz. Both are measured in the review page's
longitudinal bipolar montage where the channels allow, and else as recorded. 1 is untouched, 0 is
erased, and added signal can make it negative. A true artifact that is removed counts as lost, so
mark spans that hold none: behind slow waves, most of 10-30 Hz can be muscle. "BAD" is the share of
the marked time that the cleaner rejected.
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import mne_afop
from mne_afop.batch import folder
from mne_afop.recording.marks.pair import sample_spans, union
from mne_afop.recording.montage import channels
from mne_afop.recording.source import is_bad
from mne_afop.viz.figures import BEHIND, CLEANED, plain
from mne_afop.viz.page.montages import montages
from mne_afop.viz.traces import microvolts, trace_spacing

Cleaner = Callable[[mne.io.BaseRaw], mne.io.BaseRaw]

BANDS = ((1.0, 15.0), (10.0, 30.0))  # Hz: of "kept" and of "sharpness"
SHORTEST = 0.5  # s: a shorter mark, such as a spike's, is widened to this around its middle
PAGE = 10.0  # s: spans are measured, and drawn, in pieces of at most this
MARGIN = 3.0  # s on either side of a piece, in which the filters settle
BIPOLAR = "Longitudinal bipolar"


class Page(NamedTuple):
    """A piece of a marked span, in the montage of the measurement."""

    times: np.ndarray
    labels: list[str]
    before: np.ndarray
    after: np.ndarray


class Score(NamedTuple):
    """What was kept of one recording, and the page that lost most."""

    kept: float
    sharpness: float
    bad: float
    seconds: float
    montage: str
    page: Page


def cleaner_named(name: str) -> Cleaner:
    """Return ``module:function``, looked for in the current folder too, or one of ``peers.py``."""
    module, _, function = name.rpartition(":")
    sys.path += [str(Path(__file__).parent), str(Path.cwd())]
    return getattr(import_module(module or "peers"), function)


def take_marks(raw: mne.io.BaseRaw, patterns: Sequence[str]) -> np.ndarray:
    """Delete the matching annotations, which a cleaner must not see, and return their samples."""
    chosen = [
        index
        for index, text in enumerate(raw.annotations.description)
        if any(fnmatchcase(text.casefold(), pattern.casefold()) for pattern in patterns)
    ]
    spans = sample_spans(raw.annotations, raw)[chosen]
    raw.annotations.delete(chosen)
    lacking = np.maximum(SHORTEST * raw.info["sfreq"] - np.diff(spans), 0).astype(int) // 2
    return union(np.clip(spans + lacking * [-1, 1], 0, raw.n_times))


def derivation(names: list[str]) -> tuple[str, list[str], np.ndarray]:
    """Return a montage's name, the labels of its traces, and the matrix that forms them."""
    offered = montages(names, len(names), ())["montages"]
    name = BIPOLAR if BIPOLAR in offered else "As recorded"
    matrix = np.zeros((len(offered[name]), len(names)))
    for row, trace in zip(matrix, offered[name]):
        row[trace["plus"]] = 1
        if trace["minus"] is not None:
            row[trace["minus"]] = -1
    return name.lower(), [trace["label"] for trace in offered[name]], matrix


def band_passed(data: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    sos = signal.butter(4, (low, min(high, 0.45 * sfreq)), "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sos, data, padtype="even", padlen=data.shape[-1] - 1)


def rejected(raw: mne.io.BaseRaw, spans: np.ndarray) -> int:
    """Return how many samples of some separate spans are marked ``BAD_``."""
    marks = raw.annotations
    bad = union(sample_spans(marks, raw)[np.array(list(map(is_bad, marks.description)), bool)])
    return sum(np.diff(bad.clip(start, stop)).sum() for start, stop in spans)


def measure(raw: mne.io.BaseRaw, cleaned: mne.io.BaseRaw, spans: np.ndarray) -> Score:
    """Compare a recording with its cleaned copy, inside spans (n, 2) of samples."""
    sfreq = raw.info["sfreq"]
    if (cleaned.n_times, cleaned.info["sfreq"]) != (raw.n_times, sfreq):
        raise ValueError("The cleaner must keep the sampling rate and the length.")
    names = channels.choose(raw.info, None)[0]
    montage, labels, matrix = derivation(names)
    step, margin = round(PAGE * sfreq), round(MARGIN * sfreq)
    pieces = [
        (at, min(at + step, stop)) for start, stop in spans for at in range(start, stop, step)
    ]
    power, most = np.zeros((len(BANDS), 2)), -1.0  # of the input and of the change, by band
    for start, stop in pieces:
        first, last = max(start - margin, 0), min(stop + margin, raw.n_times)
        both = np.array([inst.get_data(names, first, last) for inst in (raw, cleaned)])
        # What the input lacks is not judged. What only the output lacks is lost.
        both = matrix @ np.where(np.isfinite(both) & np.isfinite(both[0]), both, 0)
        signals, inside = np.array([both[0], both[1] - both[0]]), slice(start - first, stop - first)
        here = [
            (band_passed(signals, sfreq, *band)[..., inside] ** 2).sum(axis=(1, 2))
            for band in BANDS
        ]
        power += here
        if here[0][1] > most:
            most, around = here[0][1], max(step - (stop - start), 0) // 2
            shown = slice(max(inside.start - around, 0), inside.stop + around)
            traces = band_passed(both, sfreq, 0.5, 70)[..., shown]
            page = Page(np.arange(first, last)[shown] / sfreq, labels, *traces)
    if not power[:, 0].all():
        raise ValueError("The marked spans are flat.")
    kept, sharpness = 1 - np.sqrt(power[:, 1] / power[:, 0])
    length = np.diff(spans).sum()
    bad = (rejected(cleaned, spans) - rejected(raw, spans)) / length
    return Score(kept, sharpness, bad, length / sfreq, montage, page)


def score_file(path: Path, patterns: Sequence[str], cleaner: Cleaner) -> Score | None:
    """Clean and measure one recording, unless it has no such marks."""
    raw = mne_afop.read_raw(path)
    if not len(spans := take_marks(raw, patterns)):
        return None
    # Other cleaners need the samples in memory, and may change what they are given.
    given = raw if cleaner is mne_afop.clean else raw.copy().load_data()
    return measure(raw, cleaner(given), spans)


def draw(scores: dict[str, Score]) -> Figure:
    """Return the page of each recording that lost most, with the input behind the output."""
    fig = Figure((13, 5.5 * len(scores)), layout="constrained")
    for ax, (name, score) in zip(fig.subplots(len(scores), squeeze=False).flat, scores.items()):
        times, labels, before, after = score.page
        spacing, offsets = trace_spacing(before, np.abs(before).max()), -np.arange(len(labels))
        for data, colour in ((before, BEHIND), (after, CLEANED)):
            ax.plot(times, offsets - data.T / spacing, color=colour, linewidth=0.6)
        ax.set_yticks(offsets, map(plain, labels), fontsize=8)
        ax.set(
            title=f"{plain(name)}: kept {score.kept:.2f}. The input is grey, behind the output.",
            xlabel="Time (s)",
            ylabel=f"0.5-70 Hz, negative up, {microvolts(spacing)} apart",
            xlim=times[[0, -1]],
        )
    return fig


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="searched at every depth")
    parser.add_argument(
        "--marks",
        nargs="+",
        required=True,
        metavar="TEXT",
        help="the annotations that mark brain patterns, in any letter case; * is any text",
    )
    parser.add_argument(
        "--cleaner",
        default="mne_afop:clean",
        help="module:function from Raw to Raw, or a function of peers.py (default: %(default)s)",
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the worst recordings")
    parser.add_argument("--worst", type=int, default=3, metavar="N", help="how many (default: 3)")
    args = parser.parse_args(argv)
    if not args.folder.is_dir():
        parser.error(f"{args.folder} is not a folder")
    if args.worst < 1:
        parser.error("--worst must be at least 1")
    try:
        args.cleaner = cleaner_named(args.cleaner)
    except (ImportError, AttributeError) as error:
        parser.error(f"--cleaner: {error}")
    return args


def main(argv: Sequence[str] | None = None) -> int:
    """Print the table. The status is 1 if a recording failed, or none had the marks."""
    args = parse(argv)
    names = [str(path) for path in folder.find(args.folder, args.folder, "fif")]
    width, scores, failed = max(map(len, ["recording", *names])), {}, 0
    print(f"{'recording':{width}}   kept  sharpness   BAD  marked s  montage")
    for name in names:
        try:
            with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
                score = score_file(args.folder / name, args.marks, args.cleaner)
        except Exception as error:  # one recording must not stop the rest
            print(f"{name:{width}}  failed: {type(error).__name__}: {error}")
            failed += 1
            continue
        if score is not None:
            scores[name] = score
            print(
                f"{name:{width}} {score.kept:6.3f} {score.sharpness:10.3f} {score.bad:5.0%} "
                f"{score.seconds:9.1f}  {score.montage}",
                flush=True,
            )
    ranked = sorted(scores, key=lambda name: scores[name].kept)
    if scores:
        figures = np.array([score[:3] for score in scores.values()])
        worst = *figures[:, :2].min(axis=0), figures[:, 2].max()
        for label, (kept, sharpness, bad) in (("mean", figures.mean(axis=0)), ("worst", worst)):
            print(f"{label:{width}} {kept:6.3f} {sharpness:10.3f} {bad:5.0%}")
        print(f"Least was kept of {ranked[0]}.")
    unmarked = len(names) - len(scores) - failed
    print(f"{len(scores)} recording(s) measured, {unmarked} without such marks, {failed} failed.")
    if args.plot and scores:
        draw({name: scores[name] for name in ranked[: args.worst]}).savefig(args.plot, dpi=100)
    return int(failed > 0 or not scores)


if __name__ == "__main__":
    sys.exit(main())
