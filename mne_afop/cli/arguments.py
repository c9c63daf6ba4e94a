"""The grammar of the command line."""

import argparse
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..batch.settings import METHODS
from ..formats.catalog import OUTPUTS
from ..preprocessors.registry import ARTIFACT_KINDS


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mne-afop: error: {message}. See '{self.prog} --help'.\n")


class _Kinds(argparse.Action):
    """Collects kinds of artifact, with spaces or commas between them."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        args: argparse.Namespace,
        values: Any,
        option: Any = None,
    ) -> None:
        kinds = ",".join(values).lower().replace(",", " ").split()
        if not kinds or not set(kinds) <= set(ARTIFACT_KINDS):
            parser.error(f"--remove takes {', '.join(ARTIFACT_KINDS)}, not {' '.join(values)!r}")
        args.remove = [*args.remove, *kinds]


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


def _time(text: str) -> float:
    if not re.fullmatch(r"(\d+:){0,2}\d+(\.\d*)?", text):
        raise argparse.ArgumentTypeError(f"give seconds, m:ss or h:mm:ss, not {text!r}")
    return sum(float(part) * 60**place for place, part in enumerate(text.split(":")[::-1]))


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
        help="clean is the default; rls and armax need EOG; potato only annotates",
    )
    parser.add_argument(
        "--remove",
        nargs="+",
        action=_Kinds,
        default=[],
        metavar="KIND",
        help=f"what clean removes: any of {', '.join(ARTIFACT_KINDS)} (default: all)",
    )
    parser.add_argument(
        "--interpolate", action="store_true", help="rebuild bad electrodes from their neighbours"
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


def _add_output(parser: argparse.ArgumentParser, required: bool = False, default: str = "") -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=_path,
        required=required,
        help=f"the file to write, ending in .fif, .edf, .bdf, .vhdr or .set{default}",
    )


def _add_one_file(parser: argparse.ArgumentParser) -> None:
    _add_output(parser)
    parser.add_argument("--report", type=_path, metavar="HTML", help="write the review page")
    parser.add_argument(
        "--jobs", type=_jobs, default=1, metavar="N", help="threads; -1 for all cores (default: 1)"
    )
    _add_shared(parser, "replace existing files, though never the input")


def _add_pair(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("original", type=_path, metavar="ORIGINAL", help="the recording")
    parser.add_argument("cleaned", type=_path, metavar="CLEANED", help="what clean made of it")
    parser.add_argument("--model", type=_path, metavar="H5", help="the model that cleaned it")
    _add_shared(parser, "replace an existing file, though never an input")
    parser.epilog = (
        "Repeat the options that clean was given, or give its model: overlapping repairs are "
        "then told apart, and only the rejected one is undone."
    )


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = _Parser(
        prog="mne-afop",
        description="Remove artifacts from EEG, and keep the brain signal.",
        epilog="Example: mne-afop clean patient.edf -o patient_clean.edf --report patient.html",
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
    _add_one_file(clean)
    clean.add_argument(
        "--report-span",
        nargs=2,
        type=_time,
        metavar=("START", "STOP"),
        help="the traces that the page holds, as in 2:00:00 2:30:00 (default: all, or of a long "
        "recording the pages that matter most)",
    )
    clean.add_argument("--save-model", type=_path, metavar="H5", help="also save the fitted model")
    clean.add_argument("--model", type=_path, metavar="H5", help="use this model, and fit none")

    restore = command("restore", "undo the repairs that were rejected on the review page")
    restore.add_argument(
        "--decisions", type=_path, required=True, metavar="FILE", help="as the page saved them"
    )
    _add_output(restore, required=True)
    _add_pair(restore)

    review = command("review", "open MNE's browser, and undo the repairs that are deleted in it")
    _add_output(review, default=" (default: CLEANED with _reviewed in its name)")
    _add_pair(review)

    _add_one_file(command("demo", "clean a simulated recording that holds a seizure"))

    batch = command("batch", "clean a folder or a BIDS dataset; run it again to resume")
    batch.add_argument("input", type=_path, metavar="INPUT_DIR", help="searched at every depth")
    batch.add_argument("output", type=_path, metavar="OUTPUT_DIR", help="created if need be")
    batch.add_argument(
        "--format",
        choices=list(OUTPUTS),
        type=str.lower,
        help="default: fif for a folder, and brainvision for BIDS, which allows no fif",
    )
    batch.add_argument(
        "--report", action="store_true", help="write a review page beside each output"
    )
    where = batch.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=_jobs, metavar="N", help="files at once; -1 for all cores (default: 1)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _add_shared(batch, "replace outputs that were edited, or made with other settings")
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the arguments, or exit if they are wrong alone or together."""
    parser = build_parser()
    args = parser.parse_args(argv)
    if args.command == "clean" and not (args.output or args.report or args.save_model):
        parser.error("say what to write, with -o/--output, --report or --save-model")
    if args.command == "clean" and args.report_span and not args.report:
        parser.error("--report-span needs --report")
    if getattr(args, "model", None) and (
        args.method != "clean" or args.eog or args.picks or args.remove or args.interpolate
    ):
        parser.error(
            "a --model has its own method and channels: drop --method, --eog, --picks, --remove "
            "and --interpolate"
        )
    return args
