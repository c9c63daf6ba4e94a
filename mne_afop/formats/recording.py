"""What passes from a reader to a writer: a Raw, and what its file says that a Raw cannot hold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from ..recording.marks.annotations import unseen
from ..recording.messages import progress
from .clock import Clock

BLOCK_VALUES = 500_000  # 4 MB: how much a writer holds at once
_SYMBOLS = {
    FIFF.FIFF_UNIT_T: "T",
    FIFF.FIFF_UNIT_T_M: "T/m",
    FIFF.FIFF_UNIT_CEL: "°C",
    FIFF.FIFF_UNIT_S: "S",
}


class Unit(NamedTuple):
    """A unit as a file spells it, and how large it is among the values of the Raw."""

    symbol: str
    size: float = 1.0


MICROVOLT = Unit("µV", 1e-6)
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}  # casefold gives Greek mu
_VOLTS |= {"volt": 1.0, "millivolt": 1e-3, "microvolt": 1e-6}


def volts_in(symbol: str) -> float | None:
    """Return the volts in a unit, or None if it is no voltage."""
    return _VOLTS.get(symbol.strip().casefold().removesuffix("s"))


class Channel(NamedTuple):
    """A channel as a file holds it."""

    name: str
    unit: str
    rate: float


class Identification(NamedTuple):
    """The two fields of free text in which EDF says who was recorded, and by whom."""

    patient: str
    recording: str

    def lines(self) -> list[str]:
        """Return the fields for a format that has only a place for comments."""
        return [f"{name.capitalize()}: {text}" for name, text in self._asdict().items() if text]


@dataclass(frozen=True)
class Recording:
    """A recording on its way from one file to another.

    Attributes
    ----------
    raw : Raw
        The samples, all at the rate of the EEG, and the annotations.
    files : tuple of Path
        The files that it is read from, beside those that ``raw`` names.
    units : dict
        The unit of each channel whose file states one.
    rates : dict
        The rate of each channel that its file stores at another rate than the EEG.
    identification : Identification | None
        The file's own words on the patient and the recording.
    clock : Clock | None
        How the time of day maps onto the samples, if the recording pauses.
    origin : object
        What a writer of the same format needs in order to copy whatever has not changed.
    own_marks : mne.Annotations | None
        What ``file_marks`` is once ``raw`` has been replaced.
    short_marks : bool
        Whether EDF and BDF get one mark for each repair, rather than for each of its channels.
    anonymous : bool
        Whether writers must leave out what could identify the patient.
    """

    raw: mne.io.BaseRaw
    files: tuple[Path, ...] = ()
    units: Mapping[str, Unit] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    identification: Identification | None = None
    clock: Clock | None = None
    origin: object = None
    own_marks: mne.Annotations | None = None
    short_marks: bool = False
    anonymous: bool = False

    def holding(self, raw: mne.io.BaseRaw) -> "Recording":
        """Return this recording with the samples and annotations of a cleaned copy."""
        if (raw.ch_names, raw.n_times) != (self.raw.ch_names, self.raw.n_times):
            raise ValueError("A cleaned copy must have the channels and length of its recording.")
        return replace(self, raw=raw, own_marks=self.file_marks)

    @property
    def file_marks(self) -> mne.Annotations:
        """The annotations that it was read with."""
        return self.raw.annotations if self.own_marks is None else self.own_marks

    def added_marks(self) -> mne.Annotations:
        """Return the annotations that were not in the file."""
        return unseen(self.raw.annotations, self.file_marks)

    @property
    def start(self) -> datetime | None:
        """The time of the first sample."""
        date = self.raw.info["meas_date"]
        return date and date + timedelta(seconds=self.raw.first_time)

    def plain_units(self) -> list[Unit]:
        """Return a unit for each channel: microvolts for a voltage, else the file's or MNE's."""
        units = []
        for channel, kind in zip(self.raw.info["chs"], self.raw.get_channel_types()):
            stated = self.units.get(channel["ch_name"], Unit(""))
            if kind == "stim":
                units.append(Unit(""))
            elif stated.symbol:
                units.append(MICROVOLT if volts_in(stated.symbol) else stated)
            elif channel["unit"] == FIFF.FIFF_UNIT_V:
                units.append(MICROVOLT)
            else:
                units.append(Unit(_SYMBOLS.get(channel["unit"], "")))
        return units

    def spans(self, step: int = 1) -> Iterator[tuple[int, int]]:
        """Yield blocks of whole ``step``s that cover the recording, and show the progress."""
        total = -(-int(self.raw.n_times) // step) * step
        length = step * max(BLOCK_VALUES // (step * self.raw.info["nchan"]), 1)
        with progress("Writing", total) as bar:
            for start in range(0, total, length):
                yield start, min(start + length, total)
                bar.update(min(length, total - start))

    def write_floats(self, path: Path, sizes: list[float]) -> None:
        """Write all samples as float32, a time point after another, in units of these sizes."""
        with path.open("wb") as file:
            for start, stop in self.spans():
                data = self.raw.get_data(start=start, stop=stop).T / np.array(sizes)
                file.write(data.astype("<f4").tobytes())
