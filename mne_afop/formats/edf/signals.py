"""Turn the channels of a recording into integers. What has not changed is copied."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from ...recording.messages import warn
from ...recording.montage.channels import listed
from ..recording import Recording
from .header import SIGNAL_FIELDS, Fields
from .records import Records
from .scale import Scale, choose_scale, fits, inherited
from .spool import Spool
from .text import decoded, in_ascii

COARSE_VOLTS = 0.5e-6  # a step that starts to show beside EEG of some tens of microvolts


class Signals:
    """Reads a recording once, to choose the scales, and then serves its records.

    Parameters
    ----------
    recording : Recording
        If it came from EDF or BDF, each channel keeps its rate and, if it can, its scale.
    length : int
        The samples of the EEG in a record.
    sample_bytes : int
        2 for EDF, 3 for BDF.
    scratch : file
        Where the samples wait.
    """

    def __init__(
        self, recording: Recording, length: int, sample_bytes: int, scratch: IO[bytes]
    ) -> None:
        self._recording, self._length, self._width = recording, length, sample_bytes
        self._origin = origin = recording.origin if isinstance(recording.origin, Records) else None
        n = recording.raw.info["nchan"]
        self._lengths = origin.lengths if origin else [length] * n
        self._copied = np.zeros(n, bool)
        if origin and origin.header.sample_bytes <= sample_bytes:
            self._copied[:] = [fits(signal, sample_bytes) for signal in origin.header.channels]
        self._spool = Spool(scratch, n, sample_bytes)
        self._blocks = []
        for start, stop in recording.spans(length):
            self._blocks.append((start // length, stop // length))
            self._spool.put(self._values(start, stop))
        self._scales = self._choose_scales()

    def _values(self, start: int, stop: int) -> list[np.ndarray]:
        """Return each channel at its own rate. Past the end, the last sample is repeated."""
        data = self._recording.raw.get_data(start=start, stop=stop)
        rows = list(np.pad(data, ((0, 0), (0, stop - start - data.shape[1])), "edge"))
        if self._origin:
            stored = self._origin.values(start // self._length, stop // self._length)
            for row, values in enumerate(stored):
                if self._lengths[row] != self._length:
                    rows[row] = values
                self._copied[row] &= np.array_equal(rows[row], values)
        return rows

    def _choose_scales(self) -> list[Scale]:
        raw, spool, origin = self._recording.raw, self._spool, self._origin
        names, kinds = np.array(raw.ch_names), np.array(raw.get_channel_types())
        low, high = (np.nan_to_num(edge, posinf=0, neginf=0) for edge in (spool.low, spool.high))
        bits = 8 * self._width
        self._wrapped = (kinds == "stim") & spool.whole & (high - low >= 2**bits) & ~self._copied
        low[self._wrapped], high[self._wrapped] = 0, 2**bits - 1
        scales, coarse = [], []
        for row, unit in enumerate(self._recording.plain_units()):
            if origin and fits(signal := origin.header.channels[row], self._width):
                old = inherited(signal, origin.sizes[row])
                if self._copied[row] or (kinds[row] != "stim" and old.holds(low[row], high[row])):
                    scales.append(old)
                    continue
            scales.append(
                new := choose_scale(low[row], high[row], spool.whole[row], unit, self._width)
            )
            if kinds[row] == "eeg" and new.gain < 1 and new.step > COARSE_VOLTS:
                coarse.append(row)
        if coarse:
            warn(
                f"{bits} bits leave steps of up to {max(scales[i].step for i in coarse) * 1e6:.2g} "
                f"uV in {listed(list(names[coarse]))}, whose range is wide. FIF keeps the detail."
            )
        if self._wrapped.any():
            codes = listed(list(names[self._wrapped]))
            warn(f"The file holds only the lower {bits} bits of the codes in {codes}.")
        if not spool.finite.all():
            warn(
                "EDF cannot hold NaN or infinity. They are written as the value nearest zero in "
                f"{listed(list(names[~spool.finite]))}."
            )
        return scales

    def fields(self, labels: list[str]) -> list[Fields]:
        """Return the header of each channel."""
        info = self._recording.raw.info
        filters = {"filters": f"HP:{info['highpass']:g}Hz LP:{info['lowpass']:g}Hz"}
        before = self._origin.header.channels if self._origin else [filters] * len(labels)
        signals = [
            old | scale.fields | {"label": label, "samples": str(length)}
            for old, scale, label, length in zip(before, self._scales, labels, self._lengths)
        ]
        return [
            {key: in_ascii(decoded(text))[: SIGNAL_FIELDS[key]] for key, text in signal.items()}
            for signal in signals
        ]

    def __iter__(self) -> Iterator[np.ndarray]:
        """Yield blocks of records as bytes, shape (n_records, n_bytes)."""
        self._spool.rewind()
        for first, last in self._blocks:
            count = last - first
            channels = self._spool.take([count * length for length in self._lengths])
            stored = self._origin.signals(first, last) if self._origin else []
            rows = []
            for row, (scale, values) in enumerate(zip(self._scales, channels)):
                if self._wrapped[row]:
                    values %= 2 ** (8 * self._width)
                digital = stored[row].digital if self._copied[row] else scale.digital(values)
                rows.append(digital.reshape(count, -1))
            words = np.hstack(rows).astype("<i4").view(np.uint8).reshape(count, -1, 4)
            yield words[:, :, : self._width].reshape(count, -1)
