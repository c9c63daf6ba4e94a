"""Write the derivative of one recording, with sidecars of its own."""

import re
import warnings
from pathlib import Path

from ...recording.messages import warn
from ..files import write_in_place
from ..recording import Channel, Recording
from . import channels, events, sidecars
from .table import Table

# The fields of eeg.json that tell where, and on which device, somebody was recorded.
_IDENTIFYING = re.compile(r"Institution.*|DeviceSerialNumber|Subject.*")
_REQUIRED = ("EEGReference", "PowerLineFrequency", "SoftwareFilters")


def _description(root: Path, source: Path, recording: Recording) -> dict:
    """Return the source's ``eeg.json``, completed."""
    task = re.search(r"_task-([^_]+)", source.name)
    fields = sidecars.merged(root, source, "eeg.json")
    if recording.anonymous:
        fields = {key: value for key, value in fields.items() if not _IDENTIFYING.fullmatch(key)}
    defaults = {"TaskName": task[1] if task else "n/a"} | dict.fromkeys(_REQUIRED, "n/a")
    return (
        fields
        | {key: value for key, value in defaults.items() if key not in fields}
        | {
            "Description": fields.get("Description", "EEG after artifact removal by mne-afop."),
            "Sources": [f"bids:raw:{source.relative_to(root).as_posix()}"],
        }
    )


def write(
    root: Path, source: Path, provenance: dict, recording: Recording, path: Path
) -> list[Channel]:
    """Write ``path`` and its sidecars, for the recording ``source`` of the dataset ``root``."""
    placed = path.suffix == ".set" or path.suffix == source.suffix == ".vhdr"
    if recording.raw.info["dig"] and not (
        placed or sidecars.inherited(root, source, "electrodes.tsv")
    ):
        warn("The dataset has no electrodes.tsv, so the derivative has no electrode positions.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\w+ cannot hold .* FIF can|.* but not the units")
        written = write_in_place(recording, path)  # the sidecars hold those
    sfreq = recording.raw.info["sfreq"]
    highest = max([sfreq, *recording.rates.values()]), max(channel.rate for channel in written)
    fields = _description(root, source, recording)
    stated = fields.get("SamplingFrequency")
    # Of several rates, the source may state any. That one still holds if the output has it.
    if not (isinstance(stated, int | float) and stated > 0):
        stated = fields["SamplingFrequency"] = highest[0]
    if all(abs(channel.rate / stated - 1) > 1e-6 for channel in written):
        fields["SamplingFrequency"] = highest[1]
    stem = path.name.rpartition("_")[0]

    def put(name: str, fields: dict, table: Table | None = None) -> None:
        if table is not None:
            table.write(path.with_name(f"{stem}_{name}.tsv"))
        if fields:
            path.with_name(f"{stem}_{name}.json").write_bytes(sidecars.json_text(fields).encode())

    put("eeg", fields | {"ArtifactRemoval": provenance})
    found = sidecars.nearest(root, source, "channels.tsv")
    table = channels.updated(found[1] if found else None, recording, written)
    put("channels", sidecars.merged(root, source, "channels.json"), table)
    found = sidecars.nearest(root, source, "events.tsv")
    legend = sidecars.merged(root, source, "events.json")
    rates = stated, fields["SamplingFrequency"]
    table = events.extended(found[1] if found else None, legend, recording, rates)
    if found or table.rows:
        put("events", legend, table)
    return written
