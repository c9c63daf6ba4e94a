"""A table of samples, with any delimiter, decimal sign and encoding that a spreadsheet gives it."""

import csv
import math
import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...recording.messages import warn
from ..errors import InputError
from ..text import encoding_of

HEAD_LINES = 60  # the names of the columns are among them
_EMPTY = {"", "na", "n/a", "null", "none"}


class Table(NamedTuple):
    """The values of some columns, shape (n_columns, n_rows), and the text of others by row."""

    values: np.ndarray
    texts: list[tuple[int, str]]


def first_lines(path: Path) -> list[str]:
    """Return the start of a file, which may be anything."""
    with path.open("rb") as file:
        data = file.read(2**16)
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return re.split(r"\r\n|\r|\n", data.decode("utf-16" if wide else "utf-8-sig", "replace"))[
        :HEAD_LINES
    ]


def delimiter_of(line: str) -> str:
    """Return what separates the cells. Beside another delimiter, a comma is a decimal sign."""
    return next((sign for sign in "\t;|" if sign in line.strip()), ",")


def cells_of(line: str) -> list[str]:
    """Return the cells of one line, without the empty ones at its end."""
    line = line.replace("\0", "")
    cells = next(csv.reader([line], delimiter=delimiter_of(line), skipinitialspace=True), [])
    cells = [" ".join(cell.split()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _seconds(cell: str) -> float:
    """Return a stamp such as ``2024-03-01 12:00:00.123``. One with no zone counts as UTC."""
    stamp = datetime.fromisoformat(cell)
    return stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp()


class _Cells:
    """Reads the rows in which ``float`` fails."""

    def __init__(self, path: Path, clock: int | None, strict: Collection[int]) -> None:
        self._path, self._clock, self._strict = path, clock, strict
        self._labels: dict[int, tuple[int, str]] = {}  # the last row and text of each column
        self.texts: list[tuple[int, str]] = []
        self.comma_line = 0  # the first with a decimal comma

    def __call__(self, cell: str, column: int, row: int, line: int) -> float:
        if (cell := cell.strip()).lower() in _EMPTY:
            return math.nan
        try:
            if column == self._clock and ":" in cell:
                return _seconds(cell)
            value = float(cell.replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            if column == self._clock or column in self._strict:
                what = (
                    "a number" if column in self._strict else "a time like 2024-03-01 12:00:00.123"
                )
                raise InputError(
                    f"Line {line} of {self._path} has {cell[:40]!r} in column {column + 1}, where "
                    f"{what} belongs. Give the file as the recorder wrote it."
                ) from None
            if self._labels.get(column) != (row - 1, cell):  # a label counts where it starts
                self.texts.append((row, cell))
            self._labels[column] = row, cell
            return math.nan
        if "," in cell:
            self.comma_line = self.comma_line or line
        return value


def _rows(
    path: Path, skip: int, delimiter: str, width: int, least: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells. A recorder that is stopped may cut the last short."""
    with path.open(encoding=encoding_of(path), newline="") as file:
        lines = csv.reader(islice(file, skip, None), delimiter=delimiter, skipinitialspace=True)
        short = 0
        for cells in lines:
            if not any(map(str.strip, cells)) or cells[0].startswith(("%", "#")):
                continue
            if short or any(map(str.strip, cells[width:])):
                raise InputError(
                    f"Line {short or skip + lines.line_num} of {path} does not have {width} cells. "
                    "Give the file as the recorder wrote it."
                )
            if len(cells) < least:
                short = skip + lines.line_num
            else:
                yield skip + lines.line_num, [*cells, ""]
    if short:
        warn(f"Line {short}, the last, is cut short and is left out.")


def read_table(
    path: Path,
    lines: list[str],
    skip: int,
    columns: Sequence[int],
    strict: Collection[int],
    clock: int | None = None,
    text: int | None = None,
) -> Table:
    """Read the rows after the first ``skip`` lines.

    Parameters
    ----------
    path : Path
        The file.
    lines : list of str
        Its first lines.
    skip : int
        The lines above the first row. The last of them may name the columns.
    columns : sequence of int
        Those that hold numbers. An empty cell gives NaN. So does a label, kept as text.
    strict : collection of int
        Those among them that hold no labels, such as the EEG.
    clock : int | None
        The one among them that may hold dates and times.
    text : int | None
        A column of text, which may be missing from a row if it is the last.
    """
    above = lines[skip - 1] if skip else ""
    titled = len(cells_of(above)) > max(columns)
    model = above if titled else lines[skip]
    delimiter, width = delimiter_of(model), len(cells_of(model))
    values, number = array("d"), _Cells(path, clock, strict)
    point_line = 0  # the first with a decimal point
    rows = _rows(path, skip, delimiter, width, width - (text == width - 1))
    for row, (line, cells) in enumerate(rows):
        try:
            values.extend([float(cells[column]) for column in columns])
        except ValueError:
            values.extend([number(cells[column], column, row, line) for column in columns])
        if not point_line and any("." in cells[column] for column in strict):
            point_line = line
        if text is not None and cells[text].strip():
            number.texts.append((row, cells[text].strip()))
    if point_line and number.comma_line:
        raise InputError(
            f"{path} has a point in the numbers of line {point_line} and a comma in those of line "
            f"{number.comma_line}. Save it with one decimal sign, and none between thousands."
        )
    return Table(np.frombuffer(values).reshape(-1, len(columns)).T, number.texts)
