"""The CSV and text exports of OpenBCI and Muse. Their first lines tell them apart."""

from pathlib import Path

from ..errors import InputError
from ..naming import Names
from ..recording import Recording
from . import muse, openbci
from .table import first_lines

__all__ = ["is_export", "read"]


def is_export(path: Path) -> bool:
    """Tell an export from the other tables and notes in a folder."""
    lines = first_lines(path)
    return openbci.recognises(lines, path) or muse.recognises(lines)


def read(path: Path, rate: float | None = None, names: Names = None) -> Recording:
    """Load an export. ``rate`` overrules its sampling rate, and ``names`` names its EEG."""
    lines = first_lines(path)
    if openbci.recognises(lines, path):
        return openbci.read(path, lines, rate, names)
    if muse.recognises(lines):
        return muse.read(path, lines, rate, names)
    raise InputError(
        f"{path} is no export of raw EEG from OpenBCI or Muse: it has no column such as "
        "'EXG Channel 0', 'TP9' or 'RAW_TP9'. Give the file as the recorder wrote it."
    )
