"""The data records of a file, read a block at a time."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ...recording.messages import warn
from ...recording.montage.channels import listed
from ..errors import InputError
from ..recording import BLOCK_VALUES, volts_in
from .header import Header, holds_annotations, read_header
from .scale import identity, mended
from .text import decoded, in_ascii

TRIGGERS = ("status", "trigger")  # the labels that MNE types as stim
TRIGGER_BITS = 2**17 - 1  # as MNE has it: above them, BioSemi reports on the amplifier
_SPELLING = {1e-6: "uV", 1e-3: "mV"}  # MNE would take "uv" or "MV" for volts


class Records:
    """An EDF or BDF file that holds all that its header states.

    Attributes
    ----------
    header : Header
        Its fields, with every scale and voltage in a form that strict readers accept.
    count : int
        The number of data records.
    lengths : list of int
        Each channel's samples in a record.
    sizes : list of float
        The size of each channel's unit, in volts if it is a voltage.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.header = path, read_header(path)
        header, channels = self.header, self.header.channels
        self.lengths = [int(signal["samples"]) for signal in channels]
        if header.file["version"] == "\xffBIOSEMI" and header.name == "EDF":
            raise InputError(f"{path} is a BDF file. End its name in .bdf.")
        if not channels:
            raise ValueError("it holds no signals")
        if min(self.lengths) < 1 or min(int(signal["samples"]) for signal in header.signals) < 0:
            raise ValueError("it states a signal without samples")
        if header.record_seconds < 0:
            raise ValueError(f"it states records of {header.record_seconds:g} s")
        if int(header.file["header_bytes"]) != header.n_bytes:
            raise ValueError("the length of its header does not match its signals")
        stated = int(header.file["records"])
        self.count = (path.stat().st_size - header.n_bytes) // header.record_bytes
        if self.count < stated:
            raise ValueError(
                f"it holds {self.count} of the {stated} data records that its header states"
            )
        if not self.count:
            raise ValueError("it holds no samples")
        if self.count != stated:
            warn(f"The header states {stated} data records. All {self.count} in the file are read.")
        scales = [mended(signal) for signal in channels]
        if void := [signal["label"] for signal, scale in zip(channels, scales) if not scale]:
            warn(f"The header gives no scale for {listed(void)}, so the integers are used.")
        for signal, scale in zip(channels, scales):
            signal.update(scale or identity(header.sample_bytes))
        self.sizes = [volts_in(in_ascii(decoded(signal["unit"]))) or 1.0 for signal in channels]
        for signal, size in zip(channels, self.sizes):
            signal["unit"] = _SPELLING.get(size, signal["unit"])

    def _bytes(self, first: int, last: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.header.n_bytes + first * self.header.record_bytes)
            data = file.read(wanted := (last - first) * self.header.record_bytes)
        if len(data) < wanted:
            raise ValueError(f"{self.path} was cut short while it was being read. Run again.")
        return data

    @cached_property
    def _bare_header(self) -> bytes:
        """A header without text, on which edfio cannot fail, and with annotations as samples."""
        kept = ("samples", *identity(2))
        signals = [{key: signal[key] for key in kept} for signal in self.header.signals]
        file = {"records": "#" * 8, "record_seconds": "1"}
        return Header(file, signals, self.header.sample_bytes).pack()

    def signals(self, first: int, last: int) -> list[edfio.EdfSignal | edfio.BdfSignal]:
        """Return the channels within the records ``first:last``."""
        header = self._bare_header.replace(b"#" * 8, b"%-8d" % (last - first))
        read = edfio.read_bdf if self.header.name == "BDF" else edfio.read_edf
        block: Any = read(header + self._bytes(first, last))
        pairs = zip(block.signals, self.header.signals)
        return [signal for signal, fields in pairs if not holds_annotations(fields)]

    def values(self, first: int, last: int) -> list[np.ndarray]:
        """Return each channel within the records ``first:last``, at its own rate, in volts."""
        return [
            (signal.digital & TRIGGER_BITS).astype(float)
            if self.header.name == "BDF" and fields["label"].lower() in TRIGGERS
            else signal.data * size
            for signal, fields, size in zip(
                self.signals(first, last), self.header.channels, self.sizes
            )
        ]

    def texts(self) -> Iterator[list[bytes]]:
        """Yield the annotation signals of each record."""
        header, places, at = self.header, [], 0
        for signal in header.signals:
            end = at + header.sample_bytes * int(signal["samples"])
            if holds_annotations(signal):
                places.append((at, end))
            at = end
        step = max(8 * BLOCK_VALUES // header.record_bytes, 1)
        for first in range(0, self.count if places else 0, step):
            data = self._bytes(first, min(first + step, self.count))
            for record in range(0, len(data), header.record_bytes):
                yield [data[record + start : record + stop] for start, stop in places]
