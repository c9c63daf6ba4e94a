"""Find the recordings in a folder, and name their outputs."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import mne

from ..formats import headsets, other
from ..formats.catalog import FORMATS, OUTPUTS
from ..formats.files import FOLDERS
from .job import collected_notes
from .records import STATE

# Of the files that we open, those that can hold EEG. Sidecar files are not among them.
EXTENSIONS = (
    *(".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".set", ".vhdr", ".ahdr", ".eeg", ".cnt", ".mff"),
    *(".cdt", ".dap", ".lay", ".data", ".nedf", ".nxe", ".mefd", ".ns3", ".ds", ".sqd", ".con"),
    *FORMATS["xdf"].extensions,
    *FORMATS["headsets"].extensions,
)
ENDINGS = {name: f"_clean{kind.extensions[0]}" for name, kind in OUTPUTS.items()}
ENDINGS["fif"] = "_clean_raw.fif"
# MNE's names for FIF files that are not continuous recordings.
_NOT_RAW = re.compile(r"[-_](epo|ave|ica|cov|eve|proj|annot|trans|fwd|inv|src|bem)(-\d+)?\.fif")
_LATER_PART = re.compile(r"(.+)-\d+(\.fif(?:\.gz)?)|(.+_split-)(?!01_)\d+(_.+\.fif(?:\.gz)?)")


def _extension(path: Path) -> str:
    return next((end for end in EXTENSIONS if path.name.lower().endswith(end)), "")


def _continues_another(path: Path) -> bool:
    """Tell the later parts of a split FIF file from recordings that are merely numbered."""
    if not (match := _LATER_PART.fullmatch(path.name)):
        return False
    first = path.with_name(match[1] + match[2] if match[1] else f"{match[3]}01{match[4]}")
    try:
        with collected_notes():
            parts = mne.io.read_raw_fif(first, on_split_missing="ignore").filenames
    except Exception:  # if the first part exists, its own row will say what is wrong
        return False
    return path.name in [Path(part).name for part in parts[1:]]


def _is_recording(path: Path) -> bool:
    extension = _extension(path)
    if extension == ".eeg":  # Nihon Kohden's recording, or BrainVision's data file
        return other.header_of(path) is None
    if extension in FORMATS["headsets"].extensions:
        try:
            return path.is_file() and headsets.is_export(path)
        except OSError:  # its row will say why it cannot be read
            return True
    return bool(extension) and not _NOT_RAW.search(path.name) and not _continues_another(path)


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    try:
        paths = sorted(folder.iterdir())
    except OSError:  # it gets a row that says so
        yield folder
        return
    for path in paths:
        if path.name.startswith("."):
            continue
        if path.is_dir() and _extension(path) not in FOLDERS:
            if path.resolve() not in seen and not (path / STATE).exists():
                yield from _walk(path, seen)
        elif _is_recording(path):
            yield path


def find(root: Path, output: Path, kind: str) -> dict[Path, Path]:
    """Return the output of each recording below ``root``, both relative to their folders.

    Hidden files, the folder ``output`` and the outputs of earlier runs are passed over.
    """
    sources = [path.relative_to(root) for path in _walk(root, {output.resolve()})]
    stems = {
        path: re.sub(r"[-_]raw$", "", str(path)[: len(str(path)) - len(_extension(path))])
        for path in sources
    }
    uses = Counter(stem.casefold() for stem in stems.values())
    return {
        path: Path(stem + ENDINGS[kind])
        if uses[stem.casefold()] == 1
        else path.with_name(path.name.replace(".", "_") + ENDINGS[kind])
        for path, stem in stems.items()
    }
