"""Write FIF in bounded memory, and as precisely as the recording was stored."""

import warnings
from pathlib import Path

import mne
import numpy as np

from ..recording.lazy import LazyRaw
from ..recording.messages import progress, warn
from .edf_header import read_header
from .edf_scale import steps_from_zero

SPLIT_SIZE = "2GB"  # the most that a FIF file can address
BUFFER_SECONDS = 10.0  # each buffer costs MNE a fixed time, and is read whole
BUFFER_VALUES = 500_000  # 4 MB
SINGLE_STEPS = 2**20  # up to this many steps from zero, float32 is good to a 16th of a step


class _ForSaving(LazyRaw):
    """A view for ``save`` alone, which builds ``times`` (177 MB for a day) only to count it."""

    @property
    def times(self) -> np.ndarray:
        return np.broadcast_to(np.nan, int(self.n_times))


def _number_format(raw: mne.io.BaseRaw, source: Path | None) -> str:
    """Return "single" if float32 holds all that the source did. Never integers: they would clip."""
    if source is not None and source.suffix.lower() == ".edf":  # MNE calls its 16 bits "int"
        steps = max(steps_from_zero(signal) for signal in read_header(source).channels)
        return "single" if steps <= SINGLE_STEPS else "double"
    return "single" if raw.orig_format in ("short", "single") else "double"


def write_fif(raw: mne.io.BaseRaw, path: Path, source: Path | None = None) -> None:
    """Write a recording, which came from the file ``source``, in parts of at most 2 GB."""
    sfreq = raw.info["sfreq"]
    onsets = raw.annotations.onset
    if (error := np.abs(onsets.astype(np.float32) - onsets).max(initial=0)) * sfreq >= 0.5:
        warn(f"FIF rounds late annotation times, here by up to {error * 1e3:.2g} ms.")
    # An odd length keeps buffers from lining up with BAD_ACQ_SKIP, whose samples MNE would drop.
    buffer = min(round(BUFFER_SECONDS * sfreq), BUFFER_VALUES // raw.info["nchan"]) | 1
    with progress("Writing", raw.n_times) as bar, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This filename|Acquisition skips detected")

        def read(start: int, stop: int) -> np.ndarray:
            data = raw.get_data(start=start, stop=stop)
            bar.update(stop - bar.n)
            return data

        view = _ForSaving(raw, read)
        for channel in view.info["chs"]:  # MNE divides by the exact value, but stores a float32
            channel["cal"] = float(np.float32(channel["cal"]))
        view.save(
            path,
            fmt=_number_format(raw, source),
            buffer_size_sec=(buffer - 0.5) / sfreq,  # MNE rounds up
            split_size=SPLIT_SIZE,
        )
