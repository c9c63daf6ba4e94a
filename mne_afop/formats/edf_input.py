"""Read EDF and BDF files, and mend what MNE's reader lets pass."""

import re
import warnings
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import mne
import numpy as np

from ..recording.lazy import LazyRaw
from ..recording.messages import warn
from .edf_header import Header, holds_annotations, number, read_header

SUFFIXES = (".edf", ".bdf")
STRETCH_VALUES = 2_000_000  # 16 MB: how much of a file of mixed rates is resampled at once
MARGIN_SAMPLES = 64  # of the slowest channel, beside a stretch: they take the resampler's ringing


def check_length(path: Path) -> None:
    """Raise ValueError if a file holds less than its header says."""
    header = read_header(path)
    if not header.channels or header.record_bytes <= 0:
        raise ValueError("it holds no signals")
    stated = int(header.file["records"])
    held = (path.stat().st_size - header.n_bytes) // header.record_bytes
    if held < stated:
        raise ValueError(f"it holds {held} of the {stated} data records that its header states")
    if not held:
        raise ValueError("it holds no samples")


def record_starts(path: Path, header: Header, records: Iterable[int]) -> list[float]:
    """Return when data records start, in seconds after the header's time; [] if not stated."""
    index = next((i for i, signal in enumerate(header.signals) if holds_annotations(signal)), None)
    if index is None:
        return []
    before = header.sample_bytes * sum(int(item["samples"]) for item in header.signals[:index])
    starts = []
    with path.open("rb", buffering=0) as handle:
        for record in records:
            handle.seek(header.n_bytes + record * header.record_bytes + before)
            if not (stamp := re.match(rb"[+-]\d+\.?\d*(?=\x14\x14)", handle.read(40))):
                return []
            starts.append(float(stamp[0]))
    return starts


def _mark_pauses(raw: mne.io.BaseRaw, path: Path, header: Header) -> None:
    """Mark the joins of a discontinuous file, which MNE reads as if it had none."""
    seconds = number(header.file["record_seconds"]) or 1.0
    starts = record_starts(path, header, range(round(raw.duration / seconds)))
    joins = seconds * (1 + np.flatnonzero(np.diff(starts) > seconds + 1 / raw.info["sfreq"]))
    if len(joins):
        for description in ("BAD boundary", "EDGE boundary"):  # as mne.concatenate_raws has it
            raw.annotations.append(joins, 0.0, description)
        warn(
            f"The recording pauses {len(joins)} time(s), first at {joins[0]:g} s. The output has "
            "the parts end to end, with the joins marked. MNE does not move the file's own "
            "annotations to match, so those after a pause come late."
        )


def _evenly_resampled(raw: mne.io.BaseRaw, record: int, slowest: int) -> mne.io.BaseRaw:
    """Return a Raw that reads whole records only: MNE garbles slower channels otherwise."""
    margin = record * -(-MARGIN_SAMPLES // max(slowest, 1))
    length = record * max(STRETCH_VALUES // (record * raw.info["nchan"]), 1)

    @lru_cache(maxsize=2)
    def stretch(start: int) -> np.ndarray:
        first = max(start - margin, 0)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Loading an EDF with mixed sampling")
            data = raw.get_data(start=first, stop=start + length + margin)
        return data[:, start - first : start - first + length]

    def read(start: int, stop: int) -> np.ndarray:
        firsts = range(start - start % length, stop, length)
        return np.hstack([stretch(at)[:, max(start - at, 0) : stop - at] for at in firsts])

    return LazyRaw(raw, read)


def mend(raw: mne.io.BaseRaw, path: Path) -> mne.io.BaseRaw:
    """Return the Raw of an EDF or BDF file, with its pauses marked and safe to read in blocks."""
    header = read_header(path)
    if header.file["kind"][3:5] == "+D":
        _mark_pauses(raw, path, header)
    samples = {int(signal["samples"]) for signal in header.channels}
    if len(samples) == 1:
        return raw
    sfreq = raw.info["sfreq"]
    warn(f"The channels have several sampling rates. The output has all at {sfreq:g} Hz.")
    record = round(sfreq * (number(header.file["record_seconds"]) or 1.0))
    return raw if raw.preload else _evenly_resampled(raw, record, min(samples))
