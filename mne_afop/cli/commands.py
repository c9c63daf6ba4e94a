"""Hand each command's arguments to ``batch``, which is imported on use to keep ``--help`` quick."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import mne_afop

from ..batch.settings import METHODS, Settings
from ..preprocessors.registry import ARTIFACT_KINDS
from .printing import print_row, print_summary, print_totals, say

if TYPE_CHECKING:
    from ..batch.review import Decide


def _settings(args: Namespace) -> Settings:
    return Settings(
        args.method,
        tuple(args.eog),
        tuple(args.picks),
        tuple(args.bads),
        reader_options=tuple(args.reader_option),
        anonymize=args.anonymize,
        short_marks=args.short_marks,
        remove=tuple(kind for kind in ARTIFACT_KINDS if kind in (args.remove or ARTIFACT_KINDS)),
        interpolate=args.interpolate,
    )


def _one_file(args: Namespace) -> dict:
    return {
        "settings": _settings(args),
        "report": args.report,
        "overwrite": args.overwrite,
        "n_jobs": args.jobs,
        "say": None if args.quiet else say,
    }


def clean(args: Namespace) -> int:
    """Clean one recording."""
    from ..batch.job import clean_file

    method, kinds = args.method, _settings(args).remove
    if args.model:
        model = mne_afop.read(args.model)
        name, kinds = type(model).__name__, getattr(model, "remove", ())
        method = next((option for option in METHODS if METHODS[option] == name), name.lower())
    summary, _ = clean_file(
        args.input,
        args.output,
        span=args.report_span,
        model_file=args.model,
        save_model=args.save_model,
        **_one_file(args),
    )
    print_summary(
        summary, method, [*filter(None, (args.output, args.report, args.save_model))], kinds
    )
    return 0


def _undo(args: Namespace, target: Path, decide: "Decide") -> int:
    from ..batch.review import review_file

    outcome = review_file(
        args.original,
        args.cleaned,
        target,
        _settings(args),
        decide,
        model=args.model and mne_afop.read(args.model),
        overwrite=args.overwrite,
        say=None if args.quiet else say,
    )
    say(f"Undid {outcome.n_undone} of {outcome.n_repairs} repair(s).")
    for note in outcome.notes:
        say(f"Note: {note}")
    say(f"Wrote {target}")
    return 0


def restore(args: Namespace) -> int:
    """Apply the decisions that the review page saved."""
    from ..batch.review import from_table

    return _undo(args, args.output, from_table(args.decisions))


def review(args: Namespace) -> int:
    """Open MNE's browser, and apply the edits that are made in it."""
    from ..batch.review import in_browser, reviewed_name

    if not args.quiet:
        say("Press A, and right-click a repair to undo it. Closing the window saves the result.")
    return _undo(args, args.output or reviewed_name(args.cleaned), in_browser)


def demo(args: Namespace) -> int:
    """Clean a simulated recording."""
    from ..batch.demo import run_demo

    summary, score = run_demo(args.output, **_one_file(args))
    written = [path for path in (args.output, args.report) if path]
    print_summary(summary, args.method, written, _settings(args).remove)
    say("The recording is simulated, so the truth is known. In amplitude:")
    for name, share in score.removed.items():
        say(f"  {name:<12}{share:>z5.0%} removed")
    say(f"  {'seizure':<12}{score.kept:>5.0%} kept")
    say("Error against the true brain signal: {:.0%} before, {:.0%} after.".format(*score.error))
    say("During the seizure: {:.0%} before, {:.0%} after.".format(*score.seizure_error))
    if not written:
        say("No file was written. To look at it, add: -o demo_clean_raw.fif --report demo.html")
    return 0


def batch(args: Namespace) -> int:
    """Clean a folder or a BIDS dataset."""
    from ..batch.study import TABLE, clean_study

    rows = clean_study(
        args.input,
        args.output,
        _settings(args),
        kind=args.format,
        report=args.report,
        overwrite=args.overwrite,
        n_jobs=args.jobs or 1,
        scheduler=args.scheduler,
        debug=args.debug,
        tell=partial(print_row, quiet=args.quiet),
    )
    print_totals(rows, args.output / TABLE)
    return 3 if any(row.error for row in rows) else 0


COMMANDS = {"clean": clean, "restore": restore, "review": review, "demo": demo, "batch": batch}
