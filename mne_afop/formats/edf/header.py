"""The header of an EDF, EDF+ or BDF file, as fields of text.

They are kept as text so that a copy has the same digits. edfio rounds a scale that it is given,
and does not show where the annotation signals lie.
"""

import math
from dataclasses import dataclass
from pathlib import Path

ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# Widths in bytes, in the order of the file.
FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header_bytes": 8,
    "kind": 44,
    "records": 8,
    "record_seconds": 8,
    "signals": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
PART_BYTES = 256  # of the file's fields, and of each signal's

Fields = dict[str, str]


def number(text: str) -> float:
    """Return the value of a numeric field. Some recorders write a decimal comma."""
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError(f"its header has the number {text}")
    return value


def sample_bytes(path: Path) -> int:
    """Return the width of a sample, which the extension decides."""
    return 3 if path.suffix.lower() == ".bdf" else 2


def holds_annotations(signal: Fields) -> bool:
    """Tell the signals that hold text from those that hold samples."""
    return signal["label"] in ANNOTATIONS


@dataclass
class Header:
    """The fields of a file, and those of each of its signals."""

    file: Fields
    signals: list[Fields]
    sample_bytes: int = 2

    @property
    def channels(self) -> list[Fields]:
        """The signals that MNE reads as channels."""
        return [signal for signal in self.signals if not holds_annotations(signal)]

    @property
    def name(self) -> str:
        """``"EDF"`` or ``"BDF"``."""
        return "BDF" if self.sample_bytes == 3 else "EDF"

    @property
    def record_seconds(self) -> float:
        """The length of a data record. Like MNE, we take none to mean a second."""
        return number(self.file["record_seconds"]) or 1.0

    @property
    def n_bytes(self) -> int:
        """The length of the header."""
        return PART_BYTES * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        """The length of one data record."""
        return self.sample_bytes * sum(int(signal["samples"]) for signal in self.signals)

    def pack(self) -> bytes:
        """Return the header as the file holds it. Fields that are not given are blank."""
        file = self.file | {
            "version": "\xffBIOSEMI" if self.name == "BDF" else "0",
            "header_bytes": str(self.n_bytes),
            "signals": str(len(self.signals)),
        }
        cells = [(file.get(name, ""), width) for name, width in FILE_FIELDS.items()]
        for name, width in SIGNAL_FIELDS.items():
            cells += [(signal.get(name, ""), width) for signal in self.signals]
        for text, width in cells:
            if len(text) > width:
                raise ValueError(f"EDF has {width} characters for {text!r}. Write FIF instead.")
        return "".join(text.ljust(width) for text, width in cells).encode("latin-1")


def read_header(path: Path) -> Header:
    """Read the header of a file. Raise ValueError if it is cut short or is something else."""
    with path.open("rb") as handle:

        def field(width: int) -> str:
            text = handle.read(width)
            if len(text) < width:
                raise ValueError("its header is cut short")
            return text.split(b"\0")[0].strip().decode("latin-1")

        file = {name: field(width) for name, width in FILE_FIELDS.items()}
        if not file["signals"].isdecimal():
            raise ValueError("it does not start with an EDF header")
        signals: list[Fields] = [{} for _ in range(int(file["signals"]))]
        for name, width in SIGNAL_FIELDS.items():
            for signal in signals:
                signal[name] = field(width)
    return Header(file, signals, sample_bytes(path))
