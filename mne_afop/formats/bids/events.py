"""``events.tsv``: the source's rows as they are, with ours among them."""

import heapq
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...recording.marks.annotations import Mark, marks_of
from ...recording.messages import warn
from ..clock import JOIN, is_join, joins_of
from ..errors import InputError
from ..recording import Recording
from .table import NA, Table, as_cell, number, plain

_NEW_COLUMNS = ["onset", "duration", "trial_type", "value", "sample"]
_NAMING = ("trial_type", "stim_type", "value")  # the columns that name an event, as mne-bids has it
_CHANNEL = {"Description": "The channels that the event concerns, or n/a for all."}


def _text(seconds: float) -> str:
    return np.format_float_positional(seconds, 9, trim="0")


def _name(row: dict[str, str]) -> str:
    names = (plain(row.get(column, NA)) for column in _NAMING)
    return next((name for name in names if name != NA), NA)


def _times(table: Table) -> np.ndarray:
    """Return onsets and durations, shape (2, n_rows), with NaN for ``n/a``."""
    times = [[number(row["onset"]), number(row["duration"])] for row in table.rows]
    return np.array(times).reshape(-1, 2).T


def _by_the_clock(table: Table, recording: Recording) -> bool:
    """Tell whether a table counts the pauses of its recording. Tables of both kinds exist."""
    if (clock := recording.clock) is None:
        return False
    onsets, marks = _times(table)[0], recording.file_marks
    placed, slack = clock.place(onsets), 1 / recording.raw.info["sfreq"]
    if np.any((onsets > clock.stored[-1] + slack) & (onsets <= clock.times[-1])):
        return True
    votes = 0
    for row, before, after in zip(table.rows, onsets, placed):
        twins = marks.onset[marks.description == _name(row)]
        votes += int(any(abs(twins - after) < slack)) - int(any(abs(twins - before) < slack))
    return votes > 0


def on_samples(table: Table, recording: Recording) -> np.ndarray:
    """Return the onsets and durations as the samples count them."""
    onsets, durations = _times(table)
    if recording.clock and _by_the_clock(table, recording):
        placed = recording.clock.place_spans(onsets, np.nan_to_num(durations))
        return np.where(np.isnan([onsets, durations]), np.nan, placed)
    return np.array([onsets, durations])


def heed(recording: Recording, path: Path, table: Table) -> None:
    """Add to the Raw the rows that steer cleaning: bad spans and joins."""
    for cell in (row[key] for row in table.rows for key in ("onset", "duration")):
        try:
            number(cell)
        except ValueError:
            message = f"{path} has the time {cell!r}. Write seconds, as in 1234.5, or n/a."
            raise InputError(message) from None
    raw, sfreq = recording.raw, recording.raw.info["sfreq"]
    known = {(round(mark.onset * sfreq), mark.description) for mark in marks_of(raw.annotations)}
    found = [
        (onset, np.nan_to_num(duration), name)
        for name, onset, duration in zip(map(_name, table.rows), *on_samples(table, recording))
        if (name.lower().startswith(("bad", "edge")) or is_join(name))
        and 0 <= onset <= raw.duration
        and (round(onset * sfreq), name) not in known
    ]
    if found:
        raw.annotations.append(*map(list, zip(*found)))


def _retime(table: Table, recording: Recording, rates: tuple[float, float]) -> None:
    """Keep the source's rows on their samples, where the output's time axis is another."""
    times, moved = on_samples(table, recording), False
    for row, old, new in zip(table.rows, _times(table).T, times.T):
        if shifted := bool(np.nansum(np.abs(new - old)) > 1e-8):
            row["source_onset"], moved = row["onset"], True
            row |= {k: _text(t) for k, t in zip(("onset", "duration"), new) if not math.isnan(t)}
        if (shifted or not math.isclose(*rates, rel_tol=1e-6)) and plain(
            row.get("sample", NA)
        ) != NA:
            row["sample"] = NA if math.isnan(new[0]) else str(round(new[0] * rates[1]))
    if moved:
        table.require("source_onset")
        warn("events.tsv counted the pauses. Its onsets now skip them; source_onset has the old.")
    elif recording.clock and table.rows:
        warn("events.tsv is taken to count the samples, without the pauses. Check that it does.")


def _missing(table: Table | None, recording: Recording) -> list[Mark]:
    """Return our findings, and the marks of the file that a table without them would hide."""
    raw, own = recording.raw, marks_of(recording.file_marks)
    sfreq = raw.info["sfreq"]
    joins = [Mark(at / sfreq, 0.0, text, ()) for at in joins_of(raw, JOIN) for text in JOIN]
    if table is not None:
        own = [mark for mark in own if mark.description.startswith((*JOIN, "BAD_pause"))]
    rows = table.rows if table else []
    listed = {(np.round(number(row["onset"]) * sfreq), _name(row)) for row in rows}
    marks = [*own, *joins, *marks_of(recording.added_marks())]
    return sorted(
        (mark for mark in marks if (round(mark.onset * sfreq), mark.description) not in listed),
        key=lambda mark: mark.onset,
    )


def _codes(table: Table, marks: list[Mark]) -> dict[str, str]:
    """Return a value for each description: the table's own, or a new one above all of those."""
    known = {_name(row): row.get("value", NA) for row in table.rows}
    numbers = [0]
    for cell in {row.get("value", NA) for row in table.rows}:
        try:
            numbers.append(math.ceil(number(cell)))
        except (ValueError, OverflowError):  # text, n/a or infinity
            continue
    fresh = sorted({mark.description for mark in marks} - set(known))
    return known | {text: str(code) for code, text in enumerate(fresh, max(numbers) + 1)}


def _name_every_row(table: Table) -> None:
    """Add ``trial_type`` for our rows. Readers drop a row in which it is n/a, so fill it."""
    if "trial_type" not in table.columns:
        for row in table.rows:
            row["trial_type"] = "event" if _name(row) == NA else as_cell(_name(row))
        table.require("trial_type")
    elif table.rows and all(plain(row["trial_type"]) == NA for row in table.rows):
        warn("trial_type is n/a throughout events.tsv. Beside our rows, mne-bids skips such rows.")


def _rising(rows: list[dict[str, str]]) -> Iterator[tuple[float, dict[str, str]]]:
    """Yield the rows in their own order, each with the latest onset so far."""
    latest = -math.inf
    for row in rows:
        latest = max(latest, number(row["onset"]))  # NaN compares as smaller
        yield latest, row


def extended(
    source: Table | None, fields: dict, recording: Recording, rates: tuple[float, float]
) -> Table:
    """Return the table with our rows, and describe them in ``fields``, its JSON sidecar.

    ``rates`` are those by which ``sample`` counts in the source and in the output.
    """
    table = source or Table(list(_NEW_COLUMNS))
    _retime(table, recording, rates)
    if not (marks := _missing(source, recording)):
        return table
    _name_every_row(table)
    table.require("channel")
    delimiter = fields.setdefault("channel", dict(_CHANNEL)).setdefault("Delimiter", "|")
    codes = _codes(table, marks)
    ours = [
        {
            "onset": _text(mark.onset),
            "duration": _text(np.nan_to_num(mark.duration)),
            "trial_type": as_cell(mark.description),
            "value": codes[mark.description],
            "sample": str(round(mark.onset * rates[1])),
            "channel": as_cell(delimiter.join(mark.ch_names)),
        }
        for mark in marks
    ]
    for column in ("trial_type", "value"):  # the validator allows no others than those listed
        if isinstance(levels := fields.get(column, {}).get("Levels"), dict):
            for row in ours:
                levels.setdefault(row[column], f"{row['trial_type']}, added by mne-afop.")
    merged = heapq.merge(_rising(table.rows), _rising(ours), key=lambda pair: pair[0])
    table.rows = [row for _, row in merged]
    return table
