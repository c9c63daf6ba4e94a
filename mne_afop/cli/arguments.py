"""The grammar of the command line."""

import argparse
import json
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..batch.settings import METHODS
from ..formats.catalog import OUTPUTS


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mne-afop: error: {message}. See '{self.prog} --help'.\n")


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    try:
        return Path(text).expanduser()
    except RuntimeError:  # a name that starts with "~" but is nobody's home
        return Path(text)


def _jobs(text: str) -> int:
    if text != "-1" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"give a count from 1, or -1 for all cores, not {text!r}")
    return int(text)


def _reader_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (equals and name.isidentifier()):
        raise argparse.ArgumentTypeError(f"give NAME=VALUE, as in rate=256, not {text!r}")
    try:
        return name, json.loads({"True": "true", "False": "false"}.get(value, value))
    except ValueError:
        return name, value


def _add_shared(parser: argparse.ArgumentParser, overwrite: str) -> None:
    parser.add_argument(
        "--method",
        choices=list(METHODS),
        default="clean",
        type=str.lower,
        help="clean (the default) removes eye, muscle and electrode artifacts; rls and armax "
        "need EOG; potato only annotates",
    )
    for option, text in {
        "--eog": "the references of rls and armax; F7-F8 is a difference (default: the EOG)",
        "--picks": "the channels to clean (default: all scalp EEG)",
        "--bads": "channels to mark bad and leave alone",
    }.items():
        parser.add_argument(
            option, nargs="+", action="extend", default=[], metavar="CHANNEL", help=text
        )
    parser.add_argument(
        "--reader-option",
        action="append",
        default=[],
        type=_reader_option,
        metavar="NAME=VALUE",
        help="what a file does not say itself, such as names=Fp1,Fp2 for OpenBCI or "
        "data_format=int32 for Neuroscan; may be repeated",
    )
    parser.add_argument(
        "--anonymize", action="store_true", help="remove the identification and the date"
    )
    parser.add_argument(
        "--short-marks",
        action="store_true",
        help="in EDF and BDF, mark each repair once, not once for each channel",
    )
    parser.add_argument("--overwrite", action="store_true", help=overwrite)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    parser.add_argument("--debug", action="store_true", help="show the traceback of an error")


def _add_one_file(parser: argparse.ArgumentParser, output_required: bool) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=_path,
        required=output_required,
        help="the file to write, ending in .fif, .edf, .bdf, .vhdr or .set",
    )
    parser.add_argument("--report", type=_path, metavar="HTML", help="also write this report")
    parser.add_argument(
        "--jobs", type=_jobs, default=1, metavar="N", help="threads; -1 for all cores (default: 1)"
    )
    _add_shared(parser, "replace existing files, though never the input")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = _Parser(
        prog="mne-afop",
        description="Remove eye, muscle and electrode artifacts from EEG, and keep brain signal.",
        epilog="Example: mne-afop clean patient.edf -o patient_clean_raw.fif --report patient.html",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mne-afop {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        description = f"{text[0].upper()}{text[1:]}."
        return commands.add_parser(name, help=text, description=description, allow_abbrev=False)

    clean = command("clean", "clean one recording")
    clean.add_argument(
        "input",
        type=_path,
        metavar="INPUT",
        help="any recording that MNE reads, XDF, or an export of OpenBCI or Muse",
    )
    _add_one_file(clean, output_required=True)

    _add_one_file(command("demo", "clean a simulated recording"), output_required=False)

    batch = command("batch", "clean a folder or a BIDS dataset; run it again to resume")
    batch.add_argument("input", type=_path, metavar="INPUT_DIR", help="searched at every depth")
    batch.add_argument("output", type=_path, metavar="OUTPUT_DIR", help="created if need be")
    batch.add_argument(
        "--format",
        choices=list(OUTPUTS),
        type=str.lower,
        help="default: fif for a folder, and brainvision for BIDS, which allows no fif",
    )
    batch.add_argument("--report", action="store_true", help="write a report beside each output")
    where = batch.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=_jobs, metavar="N", help="files at once; -1 for all cores (default: 1)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _add_shared(batch, "replace outputs that were edited, or made with other settings")
    return parser
