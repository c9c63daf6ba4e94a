"""Open a recording only if it is whole, and write one without touching its input."""

import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import mne

from ..recording.messages import log_level, warn
from . import brainvision, edf_input
from .atomic import atomic
from .edf import write_edf
from .fif import write_fif

LOAD_VALUES = 8_000_000  # 64 MB. A recording this small is loaded, and so cleaned in one pass
# Files that readers open beside the one that they are given.
SIDECARS = (
    ".vmrk",
    ".amrk",
    ".eeg",
    ".fdt",
    ".dat",
    ".dap",
    ".rs3",
    ".cef",
    ".21e",
    ".pnt",
    ".log",
)
_CUT_SHORT = "Invalid tag with only|FIF tag directory missing"  # MNE only warns of these

Opener = Callable[..., mne.io.BaseRaw]
Writer = Callable[[mne.io.BaseRaw, Path, Path | None], None]
WRITERS: dict[str, Writer] = {".fif": write_fif, ".fif.gz": write_fif, ".edf": write_edf}


class SidecarError(ValueError):
    """A text file beside the recording is at fault, and the message says which and why."""


def _check_text(path: Path) -> None:
    """Name a BrainVision header or marker file that MNE would fail on obscurely, or pass over."""
    if not (data := path.read_bytes()):
        raise SidecarError(f"{path} is empty. Copy or export the recording again.")
    declared = re.search(rb"(?i)Codepage\s*=\s*UTF-8", data) and path.suffix == ".vmrk"
    if (
        b"\n" not in data
        or b"=\0" in data
        or (declared and "\ufffd" in data.decode(errors="replace"))
    ):
        raise SidecarError(f"{path} is not lines of UTF-8 text. Save it so, or export it again.")


def _open(path: Path, opener: Opener) -> mne.io.BaseRaw:
    suffix = path.suffix.lower()
    if suffix in edf_input.SUFFIXES:
        edf_input.check_length(path)
    elif suffix == ".vhdr":
        for text in filter(Path.exists, (path, path.with_suffix(".vmrk"))):
            _check_text(text)
    try:
        raw = opener(path)
    except Exception as error:
        if suffix not in edf_input.SUFFIXES or not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        raw = opener(path, encoding="latin1")
        warn("The annotations are not UTF-8, and are read as Latin-1. Check accented letters.")
    if raw.n_times < 1:
        raise ValueError("it holds no samples")
    if suffix == ".vhdr":
        brainvision.check_length(raw, path)
    if raw.n_times * raw.info["nchan"] <= LOAD_VALUES:
        raw.load_data()
    if suffix in edf_input.SUFFIXES:
        return edf_input.mend(raw, path)
    raw.get_data(start=raw.n_times - 1)  # fail now rather than after an hour of cleaning
    return raw


def read_recording(path: Path, opener: Opener = mne.io.read_raw) -> mne.io.BaseRaw:
    """Open a recording with ``opener``, and load it if it is small.

    A file that is missing, empty, cut short or unreadable raises an error that says so.
    """
    if not path.exists():
        what = "is a link to a missing file" if path.is_symlink() else "does not exist"
        raise FileNotFoundError(f"{path} {what}. Check the path.")
    if path.is_dir() and path.suffix.lower() not in (".mff", ".ds", ".mefd"):
        raise IsADirectoryError(f"{path} is a directory. Give a recording, or use mne-afop batch.")
    if not path.is_dir() and not path.stat().st_size:
        raise ValueError(f"{path} is empty. Copy or export the recording again.")
    try:
        with log_level("WARNING"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This filename")
            warnings.filterwarnings("error", _CUT_SHORT)
            return _open(path, opener)
    except (MemoryError, PermissionError, SidecarError):
        raise
    except FileNotFoundError as error:
        raise FileNotFoundError(
            f"{path} needs a file that is missing ({error}). Keep a recording's files together."
        ) from error
    except ImportError as error:
        raise ImportError(f"MNE needs another package to read {path}: {error}") from error
    except Exception as error:  # on a damaged file, MNE's readers raise every kind there is
        cause = str(error).strip() or type(error).__name__
        if cause.startswith("Unsupported file type"):
            raise ValueError(f"MNE cannot read {path}. {cause}") from error
        raise ValueError(
            f"{path} is truncated, damaged or not a continuous recording ({cause.rstrip('.')}). "
            "Copy or export it again."
        ) from error


def files_of(raw: mne.io.BaseRaw, path: Path) -> list[Path]:
    """Return all that the recording at ``path`` is read from: its parts and sidecar files too."""
    found = [path, *(Path(name) for name in raw.filenames if name is not None)]
    if path.is_dir():
        found += path.rglob("*")
    elif path.suffix.lower() not in (*edf_input.SUFFIXES, ".fif", ".gz"):
        found += [path.with_suffix(end) for low in SIDECARS for end in (low, low.upper())]
    return [file for file in dict.fromkeys(file.absolute() for file in found) if file.exists()]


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


def writer_for(path: Path) -> Writer:
    """Return the writer that the extension of ``path`` asks for."""
    for extension, writer in WRITERS.items():
        if (path.name.lower() if writer is write_edf else path.name).endswith(extension):
            return writer
    raise ValueError(f"Cannot tell the format of {path}. End its name in .fif or .edf.")


def write_recording(
    raw: mne.io.BaseRaw, path: Path, overwrite: bool = False, source: Path | None = None
) -> None:
    """Write FIF or EDF, whole or not at all. ``source`` is the file that ``raw`` came from."""
    writer = writer_for(path)
    with atomic(path, overwrite) as scratch:
        writer(raw, scratch, source)
