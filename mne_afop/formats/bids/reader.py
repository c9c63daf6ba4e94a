"""Read a recording with what its sidecars say of it."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ..files import read_recording
from ..recording import Recording
from . import channels, events, sidecars
from .positions import set_positions
from .table import NA, Table, plain


def scan_of(root: Path, source: Path) -> Table:
    """Return the columns of ``scans.tsv``, with the row of this recording if it has one."""
    if not (found := sidecars.nearest(root, source, "scans.tsv")):
        return Table(["filename"])
    rows = [row for row in found[1].rows if Path(plain(row["filename"])).stem == source.stem]
    return Table(found[1].columns, rows[:1])


def read(root: Path, path: Path, options: Mapping[str, Any]) -> Recording:
    """Open a recording of the dataset ``root``, with its types, bad channels and positions."""
    recording = read_recording(path, options)
    raw = recording.raw
    if found := sidecars.nearest(root, path, "channels.tsv"):
        channels.describe(recording, *found)
    if found := sidecars.nearest(root, path, "events.tsv"):
        events.heed(recording, *found)
    set_positions(raw, root, path)
    for ending in ("events.json", "channels.json"):  # fail now rather than after cleaning
        sidecars.merged(root, path, ending)
    mains = sidecars.merged(root, path, "eeg.json").get("PowerLineFrequency")
    if isinstance(mains, int | float) and mains > 0:
        raw.info["line_freq"] = mains
    for row in scan_of(root, path).rows:
        with suppress(ValueError):  # n/a
            start = datetime.fromisoformat(plain(row.get("acq_time", NA)))
            raw.set_meas_date(start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC))
    return recording
