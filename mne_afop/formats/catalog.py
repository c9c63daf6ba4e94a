"""The list of formats. It imports nothing heavy, as ``mne-afop --help`` needs it."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple


class Format(NamedTuple):
    """A kind of file.

    Attributes
    ----------
    module : str
        What reads it, and writes it.
    extensions : tuple of str
        How its names end. The first is the one that a batch writes.
    written : bool
        Whether it can be an output.
    companions : tuple of str
        The extensions of the files that are written beside it.
    """

    module: str
    extensions: tuple[str, ...]
    written: bool = False
    companions: tuple[str, ...] = ()

    def load(self) -> ModuleType:
        """Import the reader and the writer."""
        return import_module(f".{self.module}", __package__)


FORMATS = {
    "fif": Format("fif", (".fif", ".fif.gz"), True),
    "edf": Format("edf", (".edf",), True),
    "bdf": Format("edf", (".bdf",), True),
    "brainvision": Format("brainvision", (".vhdr",), True, (".eeg", ".vmrk")),
    "eeglab": Format("eeglab", (".set",), True, (".fdt",)),
    "xdf": Format("xdf", (".xdf", ".xdfz", ".xdf.gz")),
    "headsets": Format("headsets", (".csv", ".txt", ".tsv")),
}
OTHER = Format("other", ())
OUTPUTS = {name: kind for name, kind in FORMATS.items() if kind.written}


def format_of(path: Path) -> Format:
    """Return the format that the extension of ``path`` stands for."""
    name = path.name.lower()
    return next((kind for kind in FORMATS.values() if name.endswith(kind.extensions)), OTHER)


def output_format(path: Path) -> Format:
    """Return the format to write, or raise an error that lists the extensions."""
    kind = format_of(path)
    # MNE opens the others by their extension in lower case only.
    if not kind.written or not (kind.module == "edf" or path.name.endswith(kind.extensions)):
        raise ValueError(
            f"Cannot tell the format of {path}. End its name in .fif or .edf, or else in "
            f"{', '.join(kind.extensions[0] for kind in list(OUTPUTS.values())[2:])}."
        )
    return kind
