"""A TSV file whose cells stay as they are spelled."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ...recording.messages import warn
from ..errors import InputError
from ..text import encoding_of

NA = "n/a"
# The columns without which a table means nothing.
_REQUIRED = {
    "channels.tsv": ("name", "type"),
    "events.tsv": ("onset", "duration"),
    "electrodes.tsv": ("name", "x", "y", "z"),
    "scans.tsv": ("filename",),
    "participants.tsv": ("participant_id",),
}
_CELL = re.compile(r'(?:^|\t)("(?:[^"]|"")*"(?=\t|$)|[^\t]*)')  # a tab may stand within quotes


def plain(cell: str) -> str:
    """Return what a cell says, without quotes or spaces around it."""
    cell = cell.strip()
    quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if quoted else cell or NA


def as_cell(text: str) -> str:
    """Return text as a cell."""
    text = re.sub(r"[\t\r\n]", " ", text)
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text or NA


def number(cell: str) -> float:
    """Return the number in a cell, or NaN for ``n/a``."""
    return float(plain(cell).replace(NA, "nan").replace(",", "."))


@dataclass
class Table:
    """The names of the columns, and the cells of each row by column."""

    columns: list[str]
    rows: list[dict[str, str]] = field(default_factory=list)

    def require(self, *columns: str) -> None:
        """Add any of these columns that are missing. A cell that a row lacks is ``n/a``."""
        self.columns = list(dict.fromkeys([*self.columns, *columns]))

    def text(self) -> str:
        """Return the table as its file holds it."""
        lines = (self.columns, *([row.get(key, NA) for key in self.columns] for row in self.rows))
        return "".join("\t".join(cells) + "\n" for cells in lines)

    def write(self, path: Path) -> None:
        """Write the table in UTF-8."""
        path.write_bytes(self.text().encode(errors="replace"))


def read_table(path: Path) -> Table:
    """Read a table, or raise an error that says where it breaks BIDS."""
    text = path.read_text(encoding := encoding_of(path))
    if encoding == "latin-1" and not text.replace("µ", "").isascii():  # "µV" is often spelled so
        warn(f"{path.name} is not UTF-8, and is read as Latin-1. Check accented letters.")
    lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    table = Table([name.strip() for name in lines[0][1].split("\t")] if lines else [])
    required = _REQUIRED.get(path.name.rpartition("_")[2], ())
    if absent := [name for name in required if name not in table.columns]:
        raise InputError(
            f"{path} has no column {absent[0]!r}. BIDS needs the column names on the first line, "
            "in lower case, without quotes and with tabs between them."
        )
    if len(set(table.columns)) < len(table.columns):
        raise InputError(f"{path} has two columns of one name. Rename or remove one.")
    for at, line in lines[1:]:
        cells = line.split("\t")
        if len(cells) != len(table.columns):
            cells = _CELL.findall(line)
        if len(cells) != len(table.columns):
            raise InputError(
                f"Line {at} of {path} has {len(cells)} cells for {len(table.columns)} "
                "columns. Write n/a in empty cells, and put tabs between them."
            )
        table.rows.append(dict(zip(table.columns, cells)))
    return table
