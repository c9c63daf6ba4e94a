"""Find and read the text files that describe a BIDS recording."""

import json
from pathlib import Path

from ..errors import InputError
from .table import Table, read_table

_ENDINGS = ("eeg.json", "events.json", "channels.json", "channels.tsv", "events.tsv")
POSITIONS = ("electrodes.tsv", "electrodes.json", "coordsystem.json")


def inherited(root: Path, source: Path, *endings: str) -> list[Path]:
    """Return the sidecars with these endings that apply to a recording, the most specific last."""
    entities = set(source.name.split("_")[:-1])
    found = []
    for level in reversed(source.relative_to(root).parents):
        for ending in endings:
            paths = sorted((root / level).glob(f"*{ending}"), key=lambda p: (len(p.name), p.name))
            for path in paths:
                *parts, last = path.name.split("_")
                if last == ending and {p for p in parts if not p.startswith("space-")} <= entities:
                    found.append(path)
    return found


def describing(root: Path, source: Path) -> list[Path]:
    """Return the sidecars on which the output for a recording depends."""
    return inherited(root, source, *_ENDINGS, *POSITIONS)


def read_json(path: Path) -> dict:
    """Return the fields of a JSON sidecar, in any encoding that it marks."""
    try:
        fields = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is not JSON in UTF-8 ({error}). Correct it.") from error
    if not isinstance(fields, dict):
        raise InputError(f"{path} holds no JSON object. Correct it.")
    return fields


def json_text(fields: dict) -> str:
    """Return the text of a JSON sidecar."""
    return json.dumps(fields, indent=4, ensure_ascii=False) + "\n"


def merged(root: Path, source: Path, ending: str) -> dict:
    """Return the fields of all JSON sidecars of one ending that apply to a recording."""
    fields: dict = {}
    for path in inherited(root, source, ending):
        fields |= read_json(path)
        if not (data := path.read_bytes()).lstrip().startswith(b"{") or b"\0" in data:
            raise InputError(
                f"{path} has a byte-order mark or is UTF-16, which BIDS tools cannot read. "
                "Save it as plain UTF-8."
            )
    return fields


def nearest(root: Path, source: Path, ending: str) -> tuple[Path, Table] | None:
    """Return the table that applies to a recording. Unlike JSON, tables are not merged."""
    paths = inherited(root, source, ending)
    return (paths[-1], read_table(paths[-1])) if paths else None
