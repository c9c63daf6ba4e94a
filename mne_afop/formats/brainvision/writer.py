"""Write BrainVision, with the samples as float32."""

import re
import warnings
from pathlib import Path

import numpy as np
import pybv

from ...recording.marks.annotations import marks_of
from ...recording.messages import warn
from ...recording.montage.channels import listed
from ..clock import joins_of
from ..losses import onsets_within, tell_losses, tell_rates
from ..recording import Channel, Recording, Unit
from .reader import Origin, key
from .text import joined, read_text, section

# MNE reads a marker as "Type/description". These types are split off again; the rest are comments.
TYPES = {"Stimulus", "Response", "Comment", "New Segment", "Bad Interval", "SyncStatus", "Time 0"}
TYPES |= {"DC Correction", "Scanner", "Toggle"}


def _new_header(recording: Recording, units: list[Unit], path: Path) -> str:
    raw = recording.raw
    with warnings.catch_warnings(action="ignore"):  # of every unit but microvolts
        pybv.write_brainvision(
            data=np.zeros((len(units), 1)),
            sfreq=float(raw.info["sfreq"]),
            ch_names=[re.sub(r"[\r\n]", " ", name) for name in raw.ch_names],
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=1.0,
            unit=[joined([unit.symbol or "n/a"]) for unit in units],
            overwrite=True,
        )
    lines = recording.identification.lines() if recording.identification else []
    return read_text(path) + "".join(f"{line}\n" for line in lines)


def _common(path: Path) -> list[str]:
    return ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={path.with_suffix('.eeg').name}"]


def _header(recording: Recording, model: str, path: Path) -> list[str]:
    """Return the lines of the header ``model``, with those on the other two files renewed."""
    raw = recording.raw
    model, title, comment = model.partition("[Comment]")
    kept = [section(model, name).rstrip() for name in ("Channel Infos", "Coordinates")]
    if not recording.anonymous:  # free text, with the amplifier's serial number
        users = [section(model, name).rstrip() for name in ("User Infos", "Channel User Infos")]
        kept += [*users, (title + comment).rstrip()]
    return [
        "Brain Vision Data Exchange Header File Version 1.0",
        *_common(path),
        f"MarkerFile={path.with_suffix('.vmrk').name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={raw.info['nchan']}",
        f"DataPoints={raw.n_times}",  # by which a reader can tell that the data are cut short
        f"SamplingInterval={1e6 / raw.info['sfreq']}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        *(f"\n{text}" for text in kept if text),
    ]


def _markers(recording: Recording, own: dict[tuple, list[list[str]]]) -> list[list[str]]:
    """Return the fields of each marker. Those of a BrainVision source stay as they were."""
    raw, start = recording.raw, recording.start
    sfreq, left = raw.info["sfreq"], {place: iter(fields) for place, fields in own.items()}
    markers = [["New Segment", "", "1", "1", "0", *([f"{start:%Y%m%d%H%M%S%f}"] if start else [])]]
    markers += [
        ["New Segment", "", str(join + 1), "1", "0"] for join in joins_of(raw, ("New Segment",))
    ]
    broken = set()
    for mark, onset in zip(marks_of(raw.annotations), onsets_within(recording, "BrainVision")):
        mark = mark._replace(onset=onset, duration=float(np.nan_to_num(mark.duration)))
        if fields := next(left.get(key(mark, sfreq), iter(())), None):
            markers.append(fields[:5] if recording.anonymous else fields)
            continue
        kind, slash, text = mark.description.partition("/")
        if not (slash and kind in TYPES):
            kind, text = "Comment", mark.description
        if re.search(r"[\r\n]|\\1", text):
            broken.add(repr(text))
        first = max(round(onset * sfreq), 0)
        size = max(round((onset + mark.duration) * sfreq) - first, 1)
        row = raw.ch_names.index(mark.ch_names[0]) + 1 if len(mark.ch_names) == 1 else 0
        markers.append([kind, text, str(first + 1), str(size), str(row)])
    if broken:
        warn(f"BrainVision changes line breaks and '\\1' in markers: {listed(sorted(broken))}.")
    return sorted(markers, key=lambda fields: max(int(fields[2]), 1))


def write(recording: Recording, path: Path) -> list[Channel]:
    """Write the header ``path``, and beside it the markers and the samples."""
    raw, origin = recording.raw, recording.origin
    holds = (
        ["date"] if any(len(on) > 1 for on in raw.annotations.ch_names) else ["date", "channels"]
    )
    if isinstance(origin, Origin):
        holds += ["types", "positions"]
        units = [recording.units[name] for name in raw.ch_names]
        sizes = [channel["cal"] * channel["range"] for channel in raw.info["chs"]]
    else:
        units = recording.plain_units()
        sizes = [unit.size for unit in units]
        origin = Origin(_new_header(recording, units, path), {})
    tell_losses(recording, "BrainVision", holds)
    tell_rates(recording, "BrainVision")
    markers = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *_common(path),
        "",
        "[Marker Infos]",
        *(f"Mk{i}={joined(row)}" for i, row in enumerate(_markers(recording, origin.markers), 1)),
    ]
    header = _header(recording, origin.header, path)
    for file, lines in ((path, header), (path.with_suffix(".vmrk"), markers)):
        file.write_text("\n".join(lines) + "\n", encoding="utf-8")
    recording.write_floats(path.with_suffix(".eeg"), sizes)
    return [
        Channel(name, unit.symbol, raw.info["sfreq"]) for name, unit in zip(raw.ch_names, units)
    ]
