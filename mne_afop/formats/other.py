"""The formats that MNE reads and we do not write."""

from pathlib import Path
from typing import Any

import mne

from .errors import InputError
from .recording import Recording

# Files that these readers open beside the one that they are given.
SIDECARS = (".amrk", ".eeg", ".dat", ".dap", ".rs3", ".cef", ".21e", ".pnt", ".log", ".head")
# The headers through which a file of samples or markers is read.
HEADERS = {
    ".fdt": (".set",),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay"),
}


def _beside(path: Path, extensions: tuple[str, ...]) -> list[Path]:
    files = (path.with_suffix(end) for low in extensions for end in (low, low.upper()))
    return list(filter(Path.exists, files))


def header_of(path: Path) -> Path | None:
    """Return the file to open instead of ``path``, if that is only a part of a recording."""
    return next(iter(_beside(path, HEADERS.get(path.suffix.lower(), ()))), None)


def _neuroscan(path: Path, **options: Any) -> mne.io.BaseRaw:
    try:
        return mne.io.read_raw_cnt(path, **options)
    except RuntimeError as error:
        if "data_format" in options or "data_format" not in str(error):
            raise
        raise InputError(
            f"{path} does not tell whether its samples have 16 or 32 bits. Give the reader option "
            "data_format=int16 or data_format=int32, as it was recorded. If neither gives EEG, "
            "it is cut short or is no Neuroscan file."
        ) from error


def _open(path: Path, **options: Any) -> mne.io.BaseRaw:
    """Choose the reader where formats share an extension: MNE would hide why each one failed."""
    suffix = path.suffix.lower()
    if suffix in (".cnt", ".dat"):
        with path.open("rb") as file:
            start = file.read(9)
        if suffix == ".cnt":
            ant = start.startswith((b"RIFF", b"RF64"))
            return (mne.io.read_raw_ant if ant else _neuroscan)(path, **options)
        bci2000 = start.startswith((b"BCI2000V", b"HeaderLen"))
        return (mne.io.read_raw_bci2k if bci2000 else mne.io.read_raw_curry)(path, **options)
    if suffix == ".data":
        return mne.io.read_raw_nicolet(path, **{"ch_type": "eeg"} | options)
    if suffix == ".raw":
        return mne.io.read_raw_egi(path, **options)
    if suffix == ".mat":
        return mne.io.read_raw_fieldtrip(path, info=None, **options)
    return mne.io.read_raw(path, **options)


def read(path: Path, **options: Any) -> Recording:
    """Open a file with MNE's reader, to which the options go."""
    if header := header_of(path):
        raise InputError(f"{path} is only a part of a recording. Give {header.name} instead.")
    if path.suffix.lower() in (".fdt", ".vmrk", ".amrk"):
        header = path.with_suffix(HEADERS[path.suffix.lower()][0])
        raise InputError(
            f"{path} is only a part of a recording, and its header {header.name} is missing. "
            "Put that beside it, and give it instead."
        )
    curry = path.parent.glob("*.cdt.*") if ".cdt" in path.name else ()
    files = [*_beside(path, SIDECARS), *(file for file in curry if file.stem == path.name)]
    return Recording(_open(path, **options), tuple(files))
