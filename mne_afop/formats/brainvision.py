"""BrainVision files: a check of their length, and a writer for BIDS, which allows no FIF."""

import re
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from ..recording.messages import progress

BLOCK_VALUES = 500_000  # 4 MB
_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}


def check_length(raw: mne.io.BaseRaw, path: Path) -> None:
    """Raise ValueError if the data file is cut short. MNE takes its length from its size."""
    header = path.read_bytes()
    stated = re.search(rb"(?im)^DataPoints\s*=\s*(\d+)", header)
    if stated and int(stated[1]) > raw.n_times:
        raise ValueError(f"it holds {raw.n_times} of the {int(stated[1])} samples that it states")
    if re.search(rb"(?im)^DataFormat\s*=\s*BINARY", header):
        data = Path(raw.filenames[0])
        if data.stat().st_size % (raw.info["nchan"] * _SAMPLE_BYTES[raw.orig_format]):
            raise ValueError(f"{data.name} ends in the middle of a sample")


def _field(text: str) -> str:
    return re.sub(r"[\r\n]", " ", text).replace(",", r"\1")


def _markers(raw: mne.io.BaseRaw) -> list[str]:
    start, sfreq, marks = raw.info["meas_date"], raw.info["sfreq"], raw.annotations
    stamp = f",{start + timedelta(seconds=raw.first_time):%Y%m%d%H%M%S%f}" if start else ""
    return [f"New Segment,,1,1,0{stamp}"] + [
        f"Comment,{_field(text)},{round(onset * sfreq) + 1},{max(round(duration * sfreq), 1)},0"
        for onset, duration, text in zip(
            marks.onset - raw.first_time, marks.duration, marks.description
        )
    ]


def write_brainvision(raw: mne.io.BaseRaw, path: Path, source: Path | None = None) -> None:
    """Write the header ``path``, and beside it the markers and the samples as float32."""
    data_file, marker_file = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
    volts = np.array([channel["unit"] == FIFF.FIFF_UNIT_V for channel in raw.info["chs"]])
    volts &= np.array(raw.get_channel_types()) != "stim"
    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={data_file.name}"]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *common,
        f"MarkerFile={marker_file.name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(volts)}",
        f"DataPoints={raw.n_times}",
        f"SamplingInterval={1e6 / raw.info['sfreq']}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "",
        "[Channel Infos]",
    ]
    for row, name in enumerate(raw.ch_names):
        header.append(f"Ch{row + 1}={_field(name)},,1,{'µV' if volts[row] else 'n/a'}")
    markers = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "", "[Marker Infos]"]
    markers += [f"Mk{index}={marker}" for index, marker in enumerate(_markers(raw), 1)]
    for file, lines in ((path, header), (marker_file, markers)):
        file.write_text("\n".join(lines) + "\n", encoding="utf-8")

    gains = np.where(volts, 1e6, 1.0)
    length = max(BLOCK_VALUES // len(volts), 1)
    with data_file.open("wb") as handle, progress("Writing", raw.n_times) as bar:
        for start in range(0, raw.n_times, length):
            data = raw.get_data(start=start, stop=start + length)
            handle.write((data.T * gains).astype("<f4").tobytes())
            bar.update(data.shape[1])
