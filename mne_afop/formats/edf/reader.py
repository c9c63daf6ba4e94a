"""Read EDF and BDF: the EEG at its own rate, and annotations on their samples."""

import io
import warnings
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np

from ...recording.lazy import LazyRaw
from ...recording.marks.annotations import adopt, to_annotations
from ...recording.messages import warn
from ...recording.montage.channels import listed
from ..clock import Clock, mark_pauses
from ..errors import InputError
from ..recording import Identification, Recording, Unit
from . import annotations, identification
from .header import Header
from .rates import AtOneRate, commonest, scalp_channels
from .records import Records
from .scale import identity, steps_from_zero
from .text import decoded

SINGLE_STEPS = 2**20  # up to this many steps from zero, float32 is good to a 16th of a step


def _info(records: Records, fields: Identification, length: int) -> mne.Info:
    """Have MNE read one blank record in which every channel has ``length`` samples."""
    header = records.header
    signals = [
        {"label": signal["label"], "filters": signal["filters"], "samples": str(length)}
        | identity(header.sample_bytes)
        for signal in header.channels
    ]
    usual = header.channels[records.lengths.index(length)]["filters"] if length > 1 else ""
    for signal, own in zip(signals, records.lengths):
        if own != length:  # the filters of a slow sensor say nothing of the EEG
            signal["filters"] = usual
    file = header.file | identification.for_mne(fields)
    file |= {"records": "1", "record_seconds": header.file["record_seconds"].replace(",", ".")}
    blank = Header(file, signals, header.sample_bytes)
    read = mne.io.read_raw_bdf if header.name == "BDF" else mne.io.read_raw_edf
    return read(io.BytesIO(blank.pack() + bytes(blank.record_bytes)), preload=True).info


def _length(records: Records, scalp: list[int], rate: float | None) -> int:
    """Return the samples that the EEG has in a record."""
    if rate is None:
        return commonest([records.lengths[row] for row in scalp] or records.lengths)
    rates = {f"{own / records.header.record_seconds:g}": own for own in records.lengths}
    if f"{float(rate):g}" not in rates:
        raise InputError(f"{records.path} has no rate of {rate} Hz. Choose {' or '.join(rates)}.")
    return rates[f"{float(rate):g}"]


def _annotate(raw: mne.io.BaseRaw, records: Records, length: int) -> Clock | None:
    """Add the annotations and the joins, and return the clock of a file that pauses."""
    starts, marks = annotations.parse(records.texts(), raw.ch_names)
    first = float(np.nan_to_num(starts[:1]).sum())
    if first and raw.info["meas_date"]:
        raw.set_meas_date(raw.info["meas_date"] + timedelta(seconds=first))
    times = np.array([[mark.onset - first, mark.duration] for mark in marks]).reshape(-1, 2).T

    seconds, clock = records.header.record_seconds, None
    # How far the clock is ahead of the samples. It cannot run back, and NaN changes nothing.
    ahead = np.fmax.accumulate(np.r_[0, (starts - first - np.arange(len(starts)) * seconds)[1:]])
    after = 1 + np.flatnonzero(np.diff(ahead) > 0.5 * seconds / length)
    if records.header.file["kind"][3:5] != "+D":
        after = after[:0]
    if len(after):
        stored = np.c_[np.r_[0, after], np.r_[after, records.count]] * seconds
        clock = Clock((stored + ahead[np.r_[0, after], None]).ravel(), stored.ravel())
        times = clock.place_spans(*times)
    marks = [m._replace(onset=at, duration=span) for m, at, span in zip(marks, *times.tolist())]
    adopt(raw, to_annotations(marks, raw.info["meas_date"]))
    mark_pauses(raw, after * length, np.diff(ahead)[after - 1])
    return clock


def read(path: Path, rate: float | None = None) -> Recording:
    """Open a file at the ``rate`` of most of its scalp channels, or at another that it has."""
    records = Records(path)
    header = records.header
    fields = Identification(decoded(header.file["patient"]), decoded(header.file["recording"]))
    with warnings.catch_warnings(action="ignore"):  # they come again below
        info = _info(records, fields, min(records.lengths))
    names = info["ch_names"]
    stated = zip(names, header.channels, records.sizes)
    units = {name: Unit(decoded(signal["unit"]), size) for name, signal, size in stated}
    scalp = scalp_channels(info, units)
    length = _length(records, [names.index(name) for name in scalp], rate)

    info = _info(records, fields, length)
    subject = (
        {"his_id": fields.patient}
        if identification.is_free_text(fields)
        else {
            key: decoded(value) if isinstance(value, str) else value
            for key, value in (info["subject_info"] or {}).items()
        }
    )
    info["subject_info"] = subject
    info.set_meas_date(identification.start_of(fields, info["meas_date"]))
    rates = {
        name: own / header.record_seconds
        for name, own in zip(names, records.lengths)
        if own != length
    }
    if apart := [name for name in scalp if name in rates]:
        info.set_channel_types(dict.fromkeys(apart, "misc"), on_unit_change="ignore")
        warn(
            f"Not cleaned, since the rest of the EEG is at {info['sfreq']:g} Hz: {listed(apart)}. "
            f"The reader option rate={rates[apart[0]]:g} cleans those instead."
        )
    fine = header.name == "EDF" and max(map(steps_from_zero, header.channels)) <= SINGLE_STEPS
    like = mne.io.BaseRaw(
        info, last_samps=[records.count * length - 1], orig_format="short" if fine else "int"
    )
    raw = LazyRaw(like, AtOneRate(records, length, list(units.values())), file=path)
    clock = _annotate(raw, records, length)
    return Recording(raw, (), units, rates, fields, clock, records)
