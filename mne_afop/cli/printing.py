"""What the commands print."""

import sys
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from ..batch.summary import Row, Summary

SOUGHT = {"afop": ("ocular", "muscle", "electrode"), "rls": ("ocular",), "armax": ("ocular",)}
MOST_NAMES = 24  # of channels in one line


def say(text: str = "", stream: TextIO | None = None) -> None:
    """Print one line. Names from files can neither steer the terminal nor fail to encode."""
    if (stream := stream or sys.stdout) is None:
        return
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:  # a reader such as `head` has had enough, and the work goes on
        sys.stdout = None


def complain(text: str) -> None:
    """Print an error."""
    say(f"mne-afop: error: {text}", sys.stderr)


def print_summary(
    summary: "Summary", method: str, written: list[Path], kinds: Collection[str]
) -> None:
    """Print what was done to one recording, where ``kinds`` are those that clean removes."""
    from ..batch.summary import KINDS
    from ..recording.montage.channels import listed

    total = summary.n_cleaned + len(summary.skipped)
    verb = "Checked" if method == "potato" else "Cleaned"
    say(
        f"{verb} {summary.n_cleaned} of {total} channels, {summary.duration:.1f} s at "
        f"{summary.sfreq:g} Hz, with the method '{method}'."
    )
    # A zero is shown only for what the method looks for.
    sought = kinds if method == "clean" else SOUGHT.get(method, ())
    seconds = {text: 0.0 for text, kind in KINDS.items() if kind in sought} | summary.seconds
    for kind, time in seconds.items():
        say(f"  {kind:<22}{time:>9.1f} s{time / summary.duration:>8.1%}")
    if not seconds:
        say("  No artifact was found.")
    for reason, names in summary.left_alone().items():
        say(f"Left alone ({reason}): {listed(names, MOST_NAMES)}")
    for note in summary.notes:
        say(f"Note: {note}")
    for path in written:
        say(f"Wrote {path}")


def print_row(row: "Row", done: int, total: int, quiet: bool) -> None:
    """Print the progress of a batch, and its failures."""
    if not quiet:
        say(f"[{done:>{len(str(total))}}/{total}] {row.status}: {row.file}")
    if row.error:
        complain(f"{row.file}: {row.error}")


def print_totals(rows: list["Row"], table: Path) -> None:
    """Print how a batch ended."""
    counts = ", ".join(f"{n} {status}" for status, n in Counter(row.status for row in rows).items())
    noted = sum(bool(row.summary and row.summary.notes) for row in rows)
    say(f"{len(rows)} recording(s): {counts}" + (f"; {noted} with notes." if noted else "."))
    say(f"Wrote {table}")
