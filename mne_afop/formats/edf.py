"""Write EDF+ in bounded memory. MNE's own export loads the whole recording."""

import tempfile
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from ..recording.messages import progress, warn
from ..recording.montage.channels import listed
from . import edf_input, edf_text
from .edf_header import ANNOTATIONS, Fields, Header, read_header
from .edf_scale import HIGHEST, LOWEST, WIDTH, Scale, choose_scale

BLOCK_VALUES = 500_000  # 4 MB
RECORD_SECONDS = (0.1, 5.0)  # shorter records are mostly time stamps; viewers dislike longer ones
COARSE_VOLTS = 0.5e-6  # a step that starts to show beside EEG of some tens of microvolts
CODES = HIGHEST - LOWEST + 1
_UNITS = {
    FIFF.FIFF_UNIT_V: "V",
    FIFF.FIFF_UNIT_T: "T",
    FIFF.FIFF_UNIT_T_M: "T/m",
    FIFF.FIFF_UNIT_CEL: "degC",
    FIFF.FIFF_UNIT_S: "S",
}


class Record(NamedTuple):
    """The length of a data record: in samples, and in seconds as the header spells them."""

    samples: int
    seconds: str

    @property
    def sfreq(self) -> float:
        """The sampling rate that a reader works out."""
        return self.samples / float(self.seconds)


def choose_record(sfreq: float, n_times: int) -> Record:
    """Return the record that keeps the rate, then needs no padding, then is nearest a second."""
    shortest, longest = (max(round(seconds * sfreq), 1) for seconds in RECORD_SECONDS)
    records = [
        Record(n, f"{n / sfreq:.{WIDTH - 2}f}".rstrip("0").rstrip("."))
        for n in range(shortest, longest + 1)
    ]
    return min(
        records,
        key=lambda record: (
            abs(record.sfreq - sfreq),
            n_times % record.samples > 0,
            abs(record.samples - sfreq),
        ),
    )


class _Spool:
    """Holds the samples on disk while their range is found, so that they are cleaned only once."""

    def __init__(self, raw: mne.io.BaseRaw, file: IO[bytes]) -> None:
        n = raw.info["nchan"]
        self._raw, self._file = raw, file
        self.low, self.high = np.full(n, np.inf), np.full(n, -np.inf)
        self.whole, self.finite = np.ones(n, bool), np.ones(n, bool)

    def put(self, start: int, stop: int) -> None:
        """Take in samples ``start:stop``. Past the end, the last sample is repeated."""
        data = self._raw.get_data(start=start, stop=stop)
        if not (finite := np.isfinite(data)).all():
            self.finite &= finite.all(axis=1)
            data = np.where(finite, data, np.nan)
        low = np.fmin.reduce(data, axis=1)
        self.low = np.fmin(self.low, low)
        self.high = np.fmax(self.high, np.fmax.reduce(data, axis=1))
        self.whole[self.whole] = ~(data[self.whole] % 1 > 0).any(axis=1)
        data = np.pad(data, ((0, 0), (0, stop - start - data.shape[1])), "edge")
        # Without its offset, a block loses nothing in float32 that 16 bits could keep.
        self._file.write(low.tobytes())
        self._file.write((data - low[:, None]).astype(np.float32).tobytes())

    def take(self, n_times: int) -> np.ndarray:
        """Return the next block, shape (n_channels, n_times), with zero for what is not finite."""
        n = len(self.low)
        low = np.frombuffer(self._file.read(8 * n))
        above = np.frombuffer(self._file.read(4 * n * n_times), np.float32)
        data = above.reshape(n, n_times) + low[:, None]
        return data if self.finite.all() else np.nan_to_num(data, copy=False)


def _origin(raw: mne.io.BaseRaw, source: Path | None) -> tuple[list[Fields | None], float]:
    """Return each channel's fields in an EDF or BDF source, and the fraction of its start time."""
    if source is not None and source.suffix.lower() in edf_input.SUFFIXES:
        header = read_header(source)
        if len(header.channels) == raw.info["nchan"]:
            return list(header.channels), sum(edf_input.record_starts(source, header, [0]))
    return [None] * raw.info["nchan"], 0.0


def _tell_losses(raw: mne.io.BaseRaw, from_edf: bool) -> None:
    info = raw.info
    lost = {
        "electrode positions": bool(info["dig"]),
        "channel types": not from_edf and set(raw.get_channel_types()) != {"eeg"},
        f"bad-channel marks ({listed(info['bads'])})": bool(info["bads"]),
        "projectors": bool(info["projs"]),
        "the number of the first sample": raw.first_samp != 0,
        "the extra fields of annotations": any(raw.annotations.extras),
    }
    if any(lost.values()):
        warn(f"EDF cannot hold {', '.join(key for key in lost if lost[key])}. FIF can.")


def _scales(
    raw: mne.io.BaseRaw, spool: _Spool, before: list[Fields | None]
) -> tuple[list[Scale], np.ndarray]:
    """Return each channel's scale, and the mask of trigger channels that exceed 16 bits."""
    names, kinds = np.array(raw.ch_names), np.array(raw.get_channel_types())
    low, high = (np.nan_to_num(edge, posinf=0, neginf=0) for edge in (spool.low, spool.high))
    wrapped = (kinds == "stim") & spool.whole & (high - low >= CODES)
    low[wrapped], high[wrapped] = 0, CODES - 1
    scales, coarse = [], []
    for row, (channel, old) in enumerate(zip(raw.info["chs"], before)):
        unit = _UNITS.get(channel["unit"], "")
        if kinds[row] == "stim":
            unit, old = "", None
        scale = choose_scale(low[row], high[row], spool.whole[row], unit, old)
        scales.append(scale)
        fresh = old is None or not scale.fields.items() <= old.items()
        if fresh and kinds[row] == "eeg" and scale.gain < 1 and scale.step > COARSE_VOLTS:
            coarse.append(row)
    if coarse:
        warn(
            f"EDF's 16 bits leave steps of up to {max(scales[i].step for i in coarse) * 1e6:.2g} "
            f"uV in {listed(list(names[coarse]))}, whose range is wide. FIF keeps the detail."
        )
    if wrapped.any():
        warn(f"EDF holds only the lower 16 bits of the codes in {listed(list(names[wrapped]))}.")
    if not spool.finite.all():
        warn(
            "EDF cannot hold NaN or infinity. They are written as the value nearest zero in "
            f"{listed(list(names[~spool.finite]))}."
        )
    return scales, wrapped


def _marks(raw: mne.io.BaseRaw, record: Record, first: float) -> mne.Annotations:
    """Return the annotations on the file's clock, with one more over any padding."""
    sfreq, n_times = raw.info["sfreq"], int(raw.n_times)
    stretch = sfreq / record.sfreq
    if abs(stretch - 1) * n_times > 0.5:
        warn(f"EDF cannot hold a rate of {sfreq:.10g} Hz. It is written as {record.sfreq:.10g} Hz.")
    old = raw.annotations
    onsets = (old.onset - raw.first_time) * stretch + first
    marks = mne.Annotations(onsets, old.duration * stretch, old.description, None, old.ch_names)
    if padding := -n_times % record.samples:
        marks.append(first + n_times / record.sfreq, padding / record.sfreq, "BAD_ACQ_SKIP")
        warn(
            f"EDF holds whole records, so the last sample is repeated {padding} time(s), "
            "marked BAD_ACQ_SKIP."
        )
    return marks


def write_edf(raw: mne.io.BaseRaw, path: Path, source: Path | None = None) -> None:
    """Write a continuous EDF+ file, and warn of whatever it cannot hold.

    Parameters
    ----------
    raw : Raw
        The recording. It is read once, a block at a time.
    path : Path
        The file. Twice its size is needed beside it meanwhile.
    source : Path | None
        The file that the channels came from. If it is EDF or BDF, their units, transducers,
        filters and, where the values still fit, scales are kept.
    """
    info = raw.info
    record = choose_record(info["sfreq"], int(raw.n_times))
    n_records = -(-int(raw.n_times) // record.samples)
    before, fraction = _origin(raw, source)
    start = info["meas_date"]
    if start is not None:
        start += timedelta(seconds=raw.first_time + (0.0 if start.microsecond else fraction))
    first = start.microsecond / 1e6 if start else 0.0
    _tell_losses(raw, before[0] is not None)
    label = edf_text.labels(raw.ch_names)
    text = edf_text.AnnotationSignal(
        _marks(raw, record, first), label, n_records, first, float(record.seconds)
    )
    fields = edf_text.identity(info, start) | {
        "version": "0",
        "kind": "EDF+C",
        "records": str(n_records),
        "record_seconds": record.seconds,
    }
    total = n_records * record.samples
    length = record.samples * max(BLOCK_VALUES // (record.samples * info["nchan"]), 1)
    blocks = [(at, min(at + length, total)) for at in range(0, total, length)]

    with tempfile.TemporaryFile(dir=path.parent) as scratch, path.open("wb") as file:
        spool = _Spool(raw, scratch)
        with progress("Writing", total) as bar:
            for begin, end in blocks:
                spool.put(begin, end)
                bar.update(end - begin)
        scales, wrapped = _scales(raw, spool, before)
        filters = f"HP:{info['highpass']:g}Hz LP:{info['lowpass']:g}Hz"
        signals = [
            (old or {"filters": filters})
            | scale.fields
            | {"label": label[name], "samples": str(record.samples), "reserved": ""}
            for name, old, scale in zip(raw.ch_names, before, scales)
        ]
        signals.append(
            choose_scale(-1, 1, False, "", None).fields
            | {"label": ANNOTATIONS, "samples": str(text.n_bytes // 2)}
        )
        file.write(Header(fields, signals).pack())
        scratch.seek(0)
        texts = iter(text)
        for begin, end in blocks:
            data = spool.take(end - begin)
            data[wrapped] %= CODES
            count = (end - begin) // record.samples
            rows = [scale.digital(row).reshape(count, -1) for scale, row in zip(scales, data)]
            rows.append(np.frombuffer(b"".join(islice(texts, count)), "<i2").reshape(count, -1))
            file.write(np.hstack(rows).astype("<i2", copy=False).tobytes())
