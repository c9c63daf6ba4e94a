"""Read BrainVision, and remember its header and markers as they are spelled."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import mne

from ...recording.marks.annotations import Mark, adopt, to_annotations
from ...recording.messages import warn
from ..recording import Recording, Unit
from .text import entries, read_text, section, value

_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}


@dataclass
class Origin:
    """The header's text, and the fields of the markers of each annotation, by :func:`key`."""

    header: str
    markers: dict[tuple, list[list[str]]]


def key(mark: Mark, sfreq: float) -> tuple:
    """Return what ties an annotation to its marker."""
    return round(mark.onset * sfreq), round(mark.duration * sfreq), *mark[2:4]


def _check_header(header: str, n_described: int) -> None:
    if not section(header, "Common Infos"):
        raise ValueError("it is no BrainVision header")
    if (stated := int(value(header, "NumberOfChannels"))) != n_described:
        raise ValueError(f"it states {stated} channels and describes {n_described}")
    if not 0 < (interval := float(value(header, "SamplingInterval"))) < float("inf"):
        raise ValueError(f"it states a sampling interval of {interval:g}")


def _check_length(raw: mne.io.BaseRaw, header: str) -> None:
    """Raise ValueError if the data file is cut short. MNE takes its length from its size."""
    if (stated := int(value(header, "DataPoints") or 0)) > raw.n_times:
        raise ValueError(f"it holds {raw.n_times} of the {stated} samples that it states")
    data = Path(raw.filenames[0])
    point = raw.info["nchan"] * _SAMPLE_BYTES[raw.orig_format]
    if value(header, "DataFormat") == "BINARY" and data.stat().st_size % point:
        raise ValueError(f"{data.name} ends in the middle of a sample")


def _marker_file(path: Path, header: str) -> Path | None:
    if not (name := value(header, "MarkerFile")):
        return None
    stated, beside = path.parent / name, path.with_suffix(".vmrk")
    if stated.is_file():
        return stated
    instead = f"{beside.name} is read instead" if beside.is_file() else "there are no annotations"
    warn(f"The marker file {name} is missing, so {instead}.")
    return beside if beside.is_file() else None


def _annotate(raw: mne.io.BaseRaw, markers: list[list[str]]) -> dict[tuple, list[list[str]]]:
    """Add markers as MNE names them. It drops their channels, and fails on ANSI text."""
    sfreq, marks = raw.info["sfreq"], []
    spelled: dict[tuple, list[list[str]]] = {}
    for fields in markers:
        kind, text, position, size, channel, stamp = (*fields, "", "", "")[:6]
        if kind == "New Segment" and int(position) <= 1:
            with suppress(ValueError):  # recorders write zeros for an unknown date
                start = datetime.strptime(stamp.strip(), "%Y%m%d%H%M%S%f")
                raw.set_meas_date(start.replace(tzinfo=UTC))
            continue
        row = int(channel) if channel.strip().isdecimal() else 0
        length = int(size) if size.strip().isdecimal() else 0
        names = tuple(raw.ch_names[row - 1 : row]) if row else ()
        marks.append(Mark((int(position) - 1) / sfreq, length / sfreq, f"{kind}/{text}", names))
        spelled.setdefault(key(marks[-1], sfreq), []).append(fields)
    adopt(raw, to_annotations(marks, raw.info["meas_date"]))
    return spelled


def read(path: Path) -> Recording:
    """Open a recording by its header."""
    header = read_text(path)
    channels = entries(section(header, "Channel Infos"), "Ch")
    _check_header(header, len(channels))
    raw = mne.io.read_raw_brainvision(path, overrides={"marker_fname": False})
    _check_length(raw, header)
    marker_file = _marker_file(path, header)
    markers = entries(read_text(marker_file), "Mk") if marker_file else {}
    origin = Origin(header, _annotate(raw, list(markers.values())))
    units = {
        channel["ch_name"]: Unit((*channels[row], "", "", "")[3].strip() or "µV", channel["range"])
        for row, channel in enumerate(raw.info["chs"], 1)
    }
    return Recording(raw, (marker_file,) if marker_file else (), units, origin=origin)
