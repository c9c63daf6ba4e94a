"""Open a recording only if it is whole, and write one without touching its input."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from ..recording.messages import Verbose, log_level, warn
from .atomic import atomic
from .catalog import format_of, output_format
from .errors import InputError, explained
from .recording import Channel, Recording

LOAD_VALUES = 8_000_000  # 64 MB. A recording this small is loaded, and so cleaned in one pass
FOLDERS = (".mff", ".ds", ".mefd")  # recordings that are directories
_CUT_SHORT = "Invalid tag with only|FIF tag directory missing"  # MNE only warns of these

Reader = Callable[[Path, Mapping[str, Any]], Recording]
Writer = Callable[[Recording, Path], list[Channel]]


def _read(path: Path, options: Mapping[str, Any]) -> Recording:
    """Pass over the options that a format lacks: a batch gives the same ones to every file."""
    try:
        return format_of(path).load().read(path, **options)
    except TypeError as error:
        unknown = re.search(r"unexpected keyword argument '(\w+)'", str(error))
        if not unknown or unknown[1] not in options:
            raise
    warn(f"This format has no reader option {unknown[1]}, so it is not used.")
    return _read(path, {key: value for key, value in options.items() if key != unknown[1]})


def _open(path: Path, options: Mapping[str, Any], most_loaded: float) -> Recording:
    if not path.exists():
        what = "is a link to a missing file" if path.is_symlink() else "does not exist"
        raise FileNotFoundError(f"{path} {what}. Check the path.")
    if path.is_dir() and path.suffix.lower() not in FOLDERS:
        raise IsADirectoryError(f"{path} is a directory. Give a recording, or use mne-afop batch.")
    if not path.is_dir() and not path.stat().st_size:
        raise ValueError(f"{path} is empty. Copy or export the recording again.")
    try:
        with log_level("WARNING"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This filename")
            warnings.filterwarnings("error", _CUT_SHORT)
            recording = _read(path.absolute(), options)
            raw = recording.raw
            if raw.n_times < 1:
                raise ValueError("it holds no samples")
            if raw.n_times * raw.info["nchan"] <= most_loaded:
                raw.load_data()
            raw.get_data(start=raw.n_times - 1)  # fail now rather than after an hour of cleaning
    except (MemoryError, PermissionError, InputError):
        raise
    except Exception as error:  # on a damaged file, MNE's readers raise every kind there is
        raise explained(error, path) from error
    files = [path, *recording.files, *filter(None, raw.filenames)]
    if path.is_dir():
        files += path.rglob("*")
    present = dict.fromkeys(file.absolute() for file in files if file.exists())
    return replace(recording, files=tuple(present))


def read_recording(path: Path, options: Mapping[str, Any] | None = None) -> Recording:
    """Open a recording, and load it if it is small. Its ``files`` are all that it is read from.

    A file that is missing, empty, cut short or unreadable raises an error that says so.
    """
    return _open(path, options or {}, LOAD_VALUES)


def read_raw(
    fname: str | os.PathLike, *, preload: bool = False, verbose: Verbose = None, **options: Any
) -> mne.io.BaseRaw:
    """Read a recording as the command line does.

    Beyond :func:`mne.io.read_raw`, it reads XDF and the exports of OpenBCI and Muse, and refuses
    a file that is cut short. In EDF and BDF, it keeps the EEG at its own rate, marks pauses, and
    keeps annotations on their samples. See :doc:`/formats`.

    Parameters
    ----------
    fname : path-like
        The file.
    preload : bool
        Whether to load the samples now. XDF and text files are always loaded.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Options of the format's reader.

    Returns
    -------
    raw : Raw
        The recording.
    """
    recording = _open(Path(fname).expanduser(), options, 0)
    if recording.rates:
        warn(f"Brought to the rate of the EEG: {', '.join(recording.rates)}.")
    with log_level(verbose):
        return recording.raw.load_data() if preload else recording.raw


def check_apart(target: Path, inputs: Iterable[Path]) -> None:
    """Raise ValueError if writing ``target`` could change one of ``inputs``, by whatever name."""
    place = target.parent.resolve() / target.name
    part = re.compile(re.escape(target.stem) + r"-\d+" + re.escape(target.suffix))
    for file in inputs:
        if not file.exists():
            continue
        real = file.resolve()
        same = target.exists() and target.samefile(file)
        split = ".fif" in target.suffixes and real.parent == place.parent
        if same or real in place.parents or (split and part.fullmatch(real.name)):
            raise ValueError(
                f"Writing {target} could change the input {file}, which is never overwritten. "
                "Choose another name."
            )


def parts_of(path: Path) -> list[Path]:
    """Return an output, and the files that its format writes beside it."""
    return [path, *map(path.with_suffix, output_format(path).companions)]


def write_in_place(recording: Recording, path: Path) -> list[Channel]:
    """Write the format that the extension asks for, straight to ``path``."""
    return output_format(path).load().write(recording, path)


def write_recording(recording: Recording, path: Path, overwrite: bool = False) -> None:
    """Write a recording whole or not at all, and never over the files that it is read from."""
    for part in parts_of(path):
        check_apart(part, recording.files)
    with atomic(path, overwrite) as scratch:
        write_in_place(recording, scratch)
