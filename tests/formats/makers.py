"""Files made byte by byte from the specifications, apart from the package's own writers."""

import struct
import warnings
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mne_afop.formats.files import read_recording, write_recording


@dataclass
class Signal:
    label: str
    digital: np.ndarray  # shape (n_records, samples in a record)
    unit: str = "uV"
    physical: tuple = (-3276.8, 3276.7)
    limits: tuple = (-32768, 32767)


def noise(label, n_records, samples, **more):
    rng = np.random.default_rng(list(label.encode()))
    return Signal(label, rng.integers(-300, 300, (n_records, samples)), **more)


def edf(path, signals, marks=(), starts=None, seconds=1, patient="X X X X", recording=None):
    """Write EDF+ or BDF+, with marks (onset, duration, text) and record starts by the clock."""
    name, width = ("BDF", 3) if path.suffix == ".bdf" else ("EDF", 2)
    count = len(signals[0].digital)
    kind = f"{name}+{'C' if starts is None else 'D'}"
    starts = np.arange(count) * seconds if starts is None else starts
    texts = [f"+{start:.4f}\x14\x14\0" for start in starts]
    for index, (onset, duration, text) in enumerate(marks):
        length = f"\x15{duration:.4f}" if duration else ""
        texts[index % count] += f"{onset:+.4f}{length}\x14{text}\x14\0"
    size = max(len(text.encode()) for text in texts) // width + 1
    every = [*signals, Signal(f"{name} Annotations", np.zeros((count, size)), "")]
    cells = [
        (patient, 80),
        (recording or "Startdate 04-MAR-2020 X X X", 80),
        ("04.03.2005.06.07", 16),
        (256 * (len(every) + 1), 8),
        (kind, 44),
        (count, 8),
        (seconds, 8),
        (len(every), 4),
    ]
    rows = [
        (s.label, "", s.unit, *s.physical, *s.limits, "", s.digital.shape[1], "") for s in every
    ]
    for column, room in zip(zip(*rows), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        cells += [(cell, room) for cell in column]
    data = b"\xffBIOSEMI" if name == "BDF" else b"0       "
    data += b"".join(str(cell).encode().ljust(room) for cell, room in cells)
    for record, text in enumerate(texts):
        values = np.concatenate([signal.digital[record] for signal in signals]).tolist()
        data += b"".join(value.to_bytes(width, "little", signed=True) for value in values)
        data += text.encode().ljust(size * width, b"\0")
    path.write_bytes(data)
    return path


def xdf(path, streams):
    """Write streams of (name, type, rate, channels as (label, type, unit), stamps, samples)."""

    def chunk(tag, body):
        return b"\x04" + struct.pack("<IH", len(body) + 2, tag) + body

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, channels, stamps, samples) in enumerate(streams, 1):
        text, own = isinstance(samples[0][0], str), struct.pack("<I", number)
        described = "".join(
            f"<channel><label>{a}</label><type>{b}</type><unit>{c}</unit></channel>"
            for a, b, c in channels
        )
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{len(samples[0])}</channel_count>"
            f"<channel_format>{'string' if text else 'float32'}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        body = own + b"\x04" + struct.pack("<I", len(stamps))
        for stamp, row in zip(stamps, samples):
            body += b"\x08" + struct.pack("<d", stamp)
            if text:
                body += b"".join(bytes([1, len(c.encode())]) + c.encode() for c in row)
            else:
                body += np.array(row, "<f4").tobytes()
        data += chunk(2, own + header.encode()) + chunk(3, body)
        data += chunk(4, own + struct.pack("<dd", stamps[0], 0.0))
        data += chunk(6, own + b"<info><sample_count>%d</sample_count></info>" % len(stamps))
    path.write_bytes(data)
    return path


@contextmanager
def noted():
    """Yield a list that holds the text of each warning once the block has ended."""
    notes = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield notes
    notes += [str(warning.message) for warning in caught]


def convert(source, target, **options):
    """Pass a file through without cleaning it, and return the notes."""
    with noted() as notes:
        write_recording(read_recording(source, options), target, overwrite=True)
    return " ".join(notes)


def listing(raw, without=("BAD", "EDGE", "artifact/", "uncertain/")):
    marks = raw.annotations
    return [
        (round(onset, 4), text)
        for onset, text in zip(marks.onset.tolist(), marks.description.tolist())
        if not text.startswith(without)
    ]
