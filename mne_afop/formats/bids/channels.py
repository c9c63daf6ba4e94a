"""``channels.tsv``: the types and the bad channels."""

from pathlib import Path

import mne

from ...recording.messages import warn
from ...recording.montage.channels import listed
from ..errors import InputError
from ..recording import Channel, Recording, volts_in
from .table import NA, Table, as_cell, plain

# MNE's type for each of BIDS's. Any other is "misc".
_TYPES = {kind.upper(): kind for kind in "eeg eog ecg emg ecog seeg dbs resp gsr misc".split()}  # noqa: SIM905
_TYPES |= {"TRIG": "stim", "TEMP": "temperature", "VEOG": "eog", "HEOG": "eog"}


def describe(recording: Recording, path: Path, table: Table) -> None:
    """Give the Raw the types and the bad channels of the table."""
    raw = recording.raw
    rows = {plain(row["name"]): row for row in table.rows}
    status = {name: plain(row.get("status", NA)).lower() for name, row in rows.items()}
    if odd := sorted(set(status.values()) - {"good", "bad", NA}):
        raise InputError(f"{path} has the status {odd[0]!r}. Write good or bad.")
    kinds = {
        name: _TYPES.get(plain(rows[name]["type"]).upper(), "misc")
        for name in raw.ch_names
        if name in rows
    }
    for name, kind in kinds.items():
        if kind == "eeg" and name in recording.rates:  # it is not at the rate that is cleaned
            kinds[name] = "misc"
    raw.set_channel_types(kinds, on_unit_change="ignore")
    raw.info["bads"] = [name for name in raw.ch_names if status.get(name) == "bad"]
    if absent := [name for name in raw.ch_names if name not in rows]:
        warn(f"{path.name} does not list {listed(absent)}, whose type is taken from the recording.")


def _new_table(raw: mne.io.BaseRaw, written: list[Channel]) -> Table:
    names = {kind: name for name, kind in reversed(_TYPES.items())}
    rows = [
        {"name": as_cell(name), "type": names.get(kind, "MISC"), "units": as_cell(channel.unit)}
        for name, kind, channel in zip(raw.ch_names, raw.get_channel_types(), written)
    ]
    return Table(["name", "type", "units"], rows)


def updated(table: Table | None, recording: Recording, written: list[Channel]) -> Table:
    """Return the source's table, changed only where the output differs from its source."""
    raw = recording.raw
    table = table or _new_table(raw, written)
    channels = dict(zip(raw.ch_names, written))
    for row in table.rows:
        if (name := plain(row["name"])) not in channels:
            continue
        new = channels[name]
        if new.name != name:
            row["name"] = as_cell(new.name)
        size = recording.units[name].size if name in recording.units else 1e-6
        if (
            "units" in row
            and volts_in(plain(row["units"]))
            and volts_in(new.unit) not in (None, size)
        ):
            row["units"] = new.unit
        if abs(new.rate - recording.rates.get(name, new.rate)) > 1e-6:
            row["sampling_frequency"] = f"{new.rate:.10g}"  # written if there is such a column
        if name in raw.info["bads"] and plain(row.get("status", NA)).lower() != "bad":
            table.require("status")
            row["status"] = "bad"
    return table
