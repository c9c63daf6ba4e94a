"""Read the table of decisions that the review page saves, also after a spreadsheet has had it."""

import codecs
import csv
import hashlib
import io
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .pair import Pair, blur, spans_of

COLUMNS = ("onset", "duration", "kind", "channels", "decision", "recording")
REJECTS = {"reject": True, "rejected": True, "keep": False, "kept": False, "": False}
REJECTS |= {"accept": False, "accepted": False}
SLACK = 0.011  # s: a spreadsheet may show, and so save, only two decimals
MAX_BYTES = 100_000_000  # ten times the decisions on a day
REMEDY = "Save the decisions from the review page again."


def fingerprint(pair: Pair) -> str:
    """Return a name for the original's samples, in letters, which no spreadsheet reformats."""
    digest = hashlib.sha256(str(pair.n_times).encode())
    for start in np.linspace(0, pair.n_times, 8, endpoint=False).astype(int).tolist():
        values = pair.raw.get_data(start=start, stop=start + 64, verbose="error")
        digest.update(np.nan_to_num(values.astype("<f4")).tobytes())
    return "".join(chr(ord("a") + byte % 26) for byte in digest.digest()[:12])


def _text(path: Path) -> str:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file of decisions at {path}. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is too large to be a file of decisions. {REMEDY}")
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook. Save it as CSV or as tab-separated text.")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:  # UTF-16 that does not say so
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    return data.decode("utf-8-sig", "replace")


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the line number and the cells, in lower case, of each row below the header."""
    text = unicodedata.normalize("NFKC", _text(path)).lower()
    for separator in "\t;,|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True
        )
        try:
            table = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        for at, (_, header) in enumerate(table):
            if set(COLUMNS) <= set(header):
                for line, row in table[at + 1 :]:
                    cells = dict(zip(header, row))
                    if row != header and any(cells.get(name) for name in COLUMNS):
                        yield line, dict.fromkeys(COLUMNS, "") | cells
                return
    raise ValueError(f"{path} has no header with the columns {', '.join(COLUMNS)}. {REMEDY}")


def _seconds(cell: str, place: str) -> float:
    plain = re.sub(r"[\s']", "", cell)
    plain = re.sub(r"[.,](?=.*[.,])", "", plain).replace(",", ".")  # the last mark is the decimal
    if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", plain):
        raise ValueError(f"{place}: {cell!r} is not a time in seconds. {REMEDY}")
    return float(plain)


def _letters(text: str) -> str:
    """Return what every encoding and every spreadsheet keeps of some text."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", text).lower())


def read_decisions(fname: str | os.PathLike, pair: Pair) -> list[int]:
    """Return the indices of the repairs that a file rejects, or raise if it is not for ``pair``."""
    path, ours = Path(fname).expanduser(), fingerprint(pair)
    spans = spans_of(pair.repairs)
    onsets, durations = spans[:, 0] / pair.sfreq, np.diff(spans)[:, 0] / pair.sfreq
    slack = SLACK + (2 * blur(spans, pair.cleaned).max(initial=0) + 0.5) / pair.sfreq
    decided: dict[int, bool] = {}
    for line, row in _rows(path):
        place = f"{path}, line {line}"
        onset, duration = _seconds(row["onset"], place), _seconds(row["duration"], place)
        if row["recording"] != ours:
            raise ValueError(
                f"{place}: this decision is about another recording. Give the original that the "
                "review page was made from, and the decisions that were saved from that page."
            )
        if row["decision"] not in REJECTS:
            raise ValueError(f"{place}: the decision {row['decision']!r} must be keep or reject.")
        near = range(*np.searchsorted(onsets, [onset - slack, onset + slack]))
        matches = [
            at
            for at in near
            if abs(durations[at] - duration) <= slack
            and _letters(pair.repairs[at].kind) == _letters(row["kind"])
        ]
        if len(matches) > 1:  # two electrodes at once
            names = {at: _letters("".join(pair.repairs[at].channels)) for at in matches}
            matches = [at for at in matches if names[at] == _letters(row["channels"])]
        if not matches:
            raise ValueError(
                f"{place}: the cleaned recording has no such repair ({row['kind']} at {onset:g} "
                "s). Give the cleaned file that was written with the review page."
            )
        at, reject = min(matches, key=decided.__contains__), REJECTS[row["decision"]]
        if decided.setdefault(at, reject) != reject:
            raise ValueError(f"{place}: an earlier line decides otherwise. Delete one of the two.")
    if pair.repairs and not decided:
        raise ValueError(f"{path} holds no decisions. {REMEDY}")
    return [at for at, reject in decided.items() if reject]
