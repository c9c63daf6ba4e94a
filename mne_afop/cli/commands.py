"""Hand each command's arguments to ``batch``, which is imported on use to keep ``--help`` quick."""

from argparse import Namespace
from functools import partial

from ..batch.settings import Settings
from .printing import print_row, print_summary, print_totals, say


def _settings(args: Namespace) -> Settings:
    return Settings(
        args.method,
        tuple(args.eog),
        tuple(args.picks),
        tuple(args.bads),
        reader_options=tuple(args.reader_option),
        anonymize=args.anonymize,
        short_marks=args.short_marks,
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

    summary, _ = clean_file(args.input, args.output, **_one_file(args))
    print_summary(summary, args.method, [path for path in (args.output, args.report) if path])
    return 0


def demo(args: Namespace) -> int:
    """Clean a simulated recording."""
    from ..batch.demo import run_demo

    summary, before, after = run_demo(args.output, **_one_file(args))
    written = [path for path in (args.output, args.report) if path]
    print_summary(summary, args.method, written)
    say(f"Error against the true brain signal: {before:.0%} before, {after:.0%} after.")
    if not written:
        say("Nothing was kept. To look at it, add: -o demo_clean_raw.fif --report demo.html")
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


COMMANDS = {"clean": clean, "demo": demo, "batch": batch}
