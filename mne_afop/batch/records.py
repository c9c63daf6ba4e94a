"""Records of finished files, by which a run resumes.

A record is written before its files are moved into place. So a file is finished only if all that
its record lists is there, unchanged; and whatever a killed run left is known to be its own.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from ..formats.atomic import atomic
from .summary import Summary

STATE = ".mne-afop"  # in the output folder

Stamps = dict[str, list]  # size, time of change and SHA-256, by relative path


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stamps(paths: Iterable[Path], folder: Path) -> Stamps:
    """Return what tells these files from any later state of them."""
    return {
        os.path.relpath(path, folder): [path.stat().st_size, path.stat().st_mtime_ns, _digest(path)]
        for path in paths
        if path.is_file()
    }


def altered(known: Stamps, folder: Path) -> list[Path]:
    """Return the files that are missing or changed. One that was only copied is not."""

    def same(path: Path, size: int, time: int, digest: str) -> bool:
        if not path.is_file() or path.stat().st_size != size:
            return False
        return path.stat().st_mtime_ns == time or _digest(path) == digest

    return [folder / name for name, stamp in known.items() if not same(folder / name, *stamp)]


@dataclass
class Record:
    """How an output was made. Inputs count from the input folder, outputs from their own."""

    provenance: dict
    inputs: Stamps
    outputs: Stamps
    summary: Summary


def _place(output: Path, target: Path) -> Path:
    return (
        output / STATE / f"{hashlib.sha256(os.fsencode(target.as_posix())).hexdigest()[:32]}.json"
    )


def _checksum(fields: dict) -> str:
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def write_record(output: Path, target: Path, record: Record) -> None:
    """Write the record of ``target``, a path within the folder ``output``."""
    fields = asdict(record)
    with atomic(_place(output, target), True) as scratch:
        scratch.write_text(json.dumps({"checksum": _checksum(fields), **fields}, indent=1), "ascii")


def read_record(output: Path, target: Path) -> Record | None:
    """Return the record of ``target``, or None if there is none that can be trusted."""
    try:
        fields = json.loads(_place(output, target).read_bytes())
        if fields.pop("checksum") != _checksum(fields):
            return None
        record = Record(**fields | {"summary": Summary(**fields["summary"])})
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
    # Outputs are deleted by these names, so none may lead out of the folder.
    return record if all(Path(name).name == name for name in record.outputs) else None
