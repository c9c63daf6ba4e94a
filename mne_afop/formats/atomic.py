"""Write files whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def check_target(path: Path, overwrite: bool) -> None:
    """Raise an error that names the remedy if ``path`` cannot or must not be written."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a directory. Give a file name.")
    if path.exists() and not path.is_file():
        raise FileExistsError(f"{path} is a device or a pipe. Give the name of an ordinary file.")
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or ask to overwrite it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The directory {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"The directory {path.parent} is read-only. Choose another.")


def publish(scratch: Path, path: Path, overwrite: bool) -> None:
    """Move the files of the directory ``scratch`` to the side of ``path``, and its namesake last.

    So the file at ``path`` never refers to parts that are missing or belong to another.
    """
    written = sorted(scratch.iterdir(), key=lambda file: file.name == path.name)
    for file in written:
        check_target(path.parent / file.name, overwrite)
        with file.open("r+b") as handle:  # else a power cut can keep the name and lose the data
            os.fsync(handle.fileno())
    if len(written) > 1:
        path.unlink(missing_ok=True)
    for file in written:
        file.replace(path.parent / file.name)


@contextmanager
def atomic(fname: str | os.PathLike, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it into place if all goes well.

    Files written beside it, such as the parts of a split FIF file, are moved first.
    """
    path = Path(fname).expanduser()
    check_target(path, overwrite)
    scratch = Path(tempfile.mkdtemp(prefix=".mne-afop-", dir=path.parent))
    try:
        yield scratch / path.name
        publish(scratch, path, overwrite)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
