"""Write continuous EDF+ or BDF+, and warn of whatever it cannot hold."""

import tempfile
from itertools import islice
from pathlib import Path

import numpy as np

from ...recording.marks.annotations import Mark, marks_of
from ...recording.messages import warn
from ..losses import tell_losses
from ..recording import Channel, Recording
from . import identification
from .annotations import AnnotationSignal
from .header import Header, sample_bytes
from .layout import Record, choose_record
from .records import Records
from .scale import identity
from .signals import Signals
from .text import in_ascii, labels


def _marks(recording: Recording, record: Record, first: float) -> list[Mark]:
    """Return the annotations on the file's clock, with one more over any padding."""
    raw = recording.raw
    sfreq, n_times = raw.info["sfreq"], int(raw.n_times)
    stretch = sfreq / record.sfreq
    if abs(stretch - 1) * n_times > 0.5:
        warn(f"EDF cannot hold a rate of {sfreq:.10g} Hz. It is written as {record.sfreq:.10g} Hz.")
    short = (
        {mark[:4] for mark in marks_of(recording.added_marks())} if recording.short_marks else ()
    )
    marks = [
        Mark(
            (mark.onset - raw.first_time) * stretch + first,
            mark.duration * stretch,
            mark.description,
            () if mark[:4] in short else mark.ch_names,
        )
        for mark in marks_of(raw.annotations)
    ]
    if padding := -n_times % record.samples:
        end = first + n_times / record.sfreq
        marks.append(Mark(end, padding / record.sfreq, "BAD_ACQ_SKIP", ()))
        warn(
            f"EDF holds whole records, so the last sample is repeated {padding} time(s), "
            "marked BAD_ACQ_SKIP."
        )
    return marks


def _layout(recording: Recording) -> tuple[Record, dict[str, str], list[str]]:
    """Return the record, the name by which a reader will know each channel, and the labels."""
    raw, origin = recording.raw, recording.origin
    if not isinstance(origin, Records):
        named = labels(raw.ch_names)
        record = choose_record(raw.info["sfreq"], int(raw.n_times))
        return record, named, [named[name] for name in raw.ch_names]
    seconds = np.format_float_positional(origin.header.record_seconds, trim="-")
    if len(seconds) > len(stated := origin.header.file["record_seconds"]):  # such as .0078125
        seconds = stated.replace(",", ".")
    record = Record(int(raw.n_times) // origin.count, seconds)
    own = [signal["label"] for signal in origin.header.channels]
    if all(label == in_ascii(label) for label in own):  # MNE will number twins as it did before
        return record, dict(zip(raw.ch_names, raw.ch_names)), own
    named = labels(raw.ch_names)
    return record, named, [named[name] for name in raw.ch_names]


def write(recording: Recording, path: Path) -> list[Channel]:
    """Write a recording, which is read once. Its samples wait beside ``path`` meanwhile."""
    header = Header({}, [], sample_bytes(path))
    tell_losses(recording, header.name, holds=("date", "subject", "channels"))
    record, named, own_labels = _layout(recording)
    n_records = -(-int(recording.raw.n_times) // record.samples)
    first = recording.start.microsecond / 1e6 if recording.start else 0.0
    header.file, spilled = identification.header_fields(recording)
    header.file |= {
        "kind": f"{header.name}+C",
        "records": str(n_records),
        "record_seconds": record.seconds,
    }
    marks = [Mark(first, 0.0, line, ()) for line in spilled] + _marks(recording, record, first)
    text = AnnotationSignal(marks, named, n_records, first, float(record.seconds))

    with tempfile.TemporaryFile(dir=path.parent) as scratch, path.open("wb") as file:
        signals = Signals(recording, record.samples, header.sample_bytes, scratch)
        samples = str(text.n_bytes // header.sample_bytes)
        header.signals = [
            *signals.fields(own_labels),
            {"label": f"{header.name} Annotations", "samples": samples}
            | identity(header.sample_bytes),
        ]
        file.write(header.pack())
        texts = iter(text)
        for block in signals:
            lists = np.frombuffer(b"".join(islice(texts, len(block))), np.uint8)
            file.write(np.hstack([block, lists.reshape(len(block), -1)]).tobytes())
    return [
        Channel(named[name], signal["unit"], int(signal["samples"]) / header.record_seconds)
        for name, signal in zip(recording.raw.ch_names, header.channels)
    ]
