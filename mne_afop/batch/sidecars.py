"""Find and check the text files that describe a BIDS recording."""

import csv
import io
import json
from pathlib import Path

from ..formats.files import SidecarError
from ..recording.messages import warn

# The columns without which mne-bids would pass over a table, or fail without naming it.
_COLUMNS = {
    "channels.tsv": ("name", "type"),
    "events.tsv": ("onset", "duration"),
    "electrodes.tsv": ("name", "x", "y", "z"),
    "scans.tsv": ("filename",),
    "participants.tsv": ("participant_id",),
}
POSITIONS = ("electrodes.tsv", "coordsystem.json")
_ENDINGS = ("eeg.json", "events.json", "channels.tsv", "events.tsv", *POSITIONS)


def _ending(path: Path) -> str:
    return path.name.rpartition("_")[2]


def inherited(root: Path, source: Path, *endings: str) -> list[Path]:
    """Return the sidecars with these endings that apply to a recording, the most specific last."""
    entities = set(source.name.split("_")[:-1])
    found = []
    for level in reversed(source.relative_to(root).parents):
        for ending in endings:
            for path in sorted((root / level).glob(f"*{ending}"), key=lambda path: len(path.name)):
                own = {part for part in path.name.split("_")[:-1] if not part.startswith("space-")}
                if _ending(path) == ending and own <= entities:
                    found.append(path)
    return found


def describing(root: Path, source: Path) -> list[Path]:
    """Return the sidecars on which the output for a recording depends."""
    return inherited(root, source, *_ENDINGS)


def read_json(path: Path) -> dict:
    """Return the fields of a JSON sidecar, in any encoding that it marks."""
    try:
        fields = json.loads(path.read_bytes())
    except ValueError as error:
        raise SidecarError(f"{path} is not JSON in UTF-8 ({error}). Correct it.") from error
    if not isinstance(fields, dict):
        raise SidecarError(f"{path} holds no JSON object. Correct it.")
    return fields


def merged(root: Path, source: Path, ending: str) -> dict:
    """Return the fields of all JSON sidecars of one ending that apply to a recording."""
    fields: dict = {}
    for path in inherited(root, source, ending):
        fields |= read_json(path)
    return fields


def read_table(path: Path) -> list[dict[str, str]]:
    """Return the rows of a TSV sidecar, or raise an error that says where it breaks BIDS."""
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # as mne-bids does: "µV" is often spelled so
        if not text.replace("µ", "").isascii():
            warn(f"{path.name} is not UTF-8, and is read as Latin-1. Check accented letters.")
    lines = csv.reader(io.StringIO(text, None), delimiter="\t", quoting=csv.QUOTE_NONE)
    header = next(filter(None, lines), [])
    if absent := [name for name in _COLUMNS[_ending(path)] if name not in header]:
        raise SidecarError(
            f"{path} has no column {absent[0]!r}. BIDS needs the column names on the first line, "
            "in lower case, without quotes and with tabs between them."
        )
    rows = []
    for cells in filter(None, lines):
        if len(cells) != len(header):
            raise SidecarError(
                f"Line {lines.line_num} of {path} has {len(cells)} cells for {len(header)} "
                "columns. Write n/a in empty cells, and put tabs between them."
            )
        rows.append(dict(zip(header, (cell.strip() for cell in cells))))
    return rows


def _check_cells(path: Path, rows: list[dict[str, str]]) -> None:
    for row in rows:
        if _ending(path) == "channels.tsv":
            if row.get("status", "").lower() not in ("good", "bad", "n/a", ""):
                raise SidecarError(f"{path} has the status {row['status']!r}. Write good or bad.")
        elif _ending(path) == "events.tsv":
            for cell in (row["onset"] or "n/a", row["duration"]):
                try:
                    float(cell.replace("n/a", "0").replace(",", "."))
                except ValueError:
                    raise SidecarError(
                        f"{path} has the time {cell!r}. Write seconds, as in 1234.5, or n/a."
                    ) from None


def check(root: Path, source: Path) -> None:
    """Raise an error that names the sidecar, for one that mne-bids would misread or fail on."""
    for path in inherited(root, source, *_ENDINGS, "scans.tsv", "participants.tsv"):
        if path.suffix == ".tsv":
            _check_cells(path, read_table(path))
        else:
            read_json(path)
            if not path.read_bytes().lstrip().startswith(b"{") or b"\0" in path.read_bytes():
                raise SidecarError(
                    f"{path} has a byte-order mark or is UTF-16, which mne-bids cannot read. "
                    "Save it as plain UTF-8."
                )
