"""FIF: written in bounded memory, as precisely as the recording was stored, and with its text."""

import html
import re
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..recording.lazy import LazyRaw
from ..recording.marks.annotations import adopt
from ..recording.messages import progress, warn
from ..recording.montage.channels import listed
from .losses import onsets_within, tell_rates, tell_units
from .recording import BLOCK_VALUES, Channel, Recording

SPLIT_SIZE = "2GB"  # the most that a FIF file can address
BUFFER_SECONDS = 10.0  # each buffer costs MNE a fixed time, and is read whole
_REFERENCE = re.compile(r"[^\0-\xff]|&#[0-9a-fA-F]{6};")


def read(path: Path, **options: Any) -> Recording:
    """Open a FIF file and its later parts."""
    return Recording(mne.io.read_raw_fif(path, **options))


class _ForSaving(LazyRaw):
    """A view for ``save`` alone, which builds ``times`` (177 MB for a day) only to count it."""

    @property
    def times(self) -> np.ndarray:
        return np.broadcast_to(np.nan, int(self.n_times))


def _references(text: str, letters: str) -> str:
    return re.sub(letters, lambda found: f"&#{ord(found[0]):06};", text)


def _spelled(texts: list[str]) -> list[str]:
    """Return texts that MNE stores as one string, spelled so that it reads them back.

    FIF holds Latin-1. MNE writes other letters as ``&#1055;``, but decodes a string only if one
    of its references has six digits.
    """
    if not any(map(_REFERENCE.search, texts)):
        return texts
    spelled = [_references(text, r"[^\0-\xff]|&") for text in texts]
    if changed := sorted({a for a, b in zip(texts, spelled) if a != html.unescape(b)}):
        warn(f"FIF cannot hold every character of {listed(list(map(repr, changed)))}.")
    return spelled


def _spelled_name(name: str) -> str:
    """Return a channel name in ASCII, after references that decode to nothing.

    They fill the 15 letters that MNE stores apart and never decodes.
    """
    return "&#1;" * 4 + _references(name, r"[^ -~]|&")


def _keep_text(view: mne.io.BaseRaw, recording: Recording) -> None:
    info, marks = view.info, recording.raw.annotations
    if foreign := {name: _spelled_name(name) for name in view.ch_names if not name.isascii()}:
        view.rename_channels(foreign)
    if recording.identification and (lines := recording.identification.lines()):
        info["description"] = "\n".join(filter(None, [info["description"], *lines]))
    subject = info["subject_info"] or {}
    for fields, keys in ((info, ("description", "experimenter")), (subject, list(subject))):
        for key in keys:
            if isinstance(fields[key], str):
                (fields[key],) = _spelled([fields[key]])
    onsets = onsets_within(recording, "FIF") + view.first_time
    texts = _spelled(marks.description.tolist())
    if (
        foreign
        or texts != marks.description.tolist()
        or not np.allclose(onsets, marks.onset, 0, 1e-9)
    ):
        columns = onsets, marks.duration, texts, marks.orig_time, marks.ch_names
        adopt(view, mne.Annotations(*columns, extras=marks.extras))


def write(recording: Recording, path: Path) -> list[Channel]:
    """Write a recording in parts of at most 2 GB."""
    raw, sfreq = recording.raw, recording.raw.info["sfreq"]
    tell_rates(recording, "FIF")
    tell_units(recording, "FIF")
    onsets = raw.annotations.onset
    if (error := np.abs(onsets.astype(np.float32) - onsets).max(initial=0)) * sfreq >= 0.5:
        warn(f"FIF rounds late annotation times, here by up to {error * 1e3:.2g} ms.")
    # An odd length keeps buffers from lining up with BAD_ACQ_SKIP, whose samples MNE would drop.
    buffer = min(round(BUFFER_SECONDS * sfreq), BLOCK_VALUES // raw.info["nchan"]) | 1
    with progress("Writing", raw.n_times) as bar, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This filename|Acquisition skips detected")
        warnings.filterwarnings("ignore", "invalid value .* in cast", module="mne")  # of `times`

        def samples(start: int, stop: int) -> np.ndarray:
            data = raw.get_data(start=start, stop=stop)
            bar.update(stop - bar.n)
            return data

        view = _ForSaving(raw, samples)
        _keep_text(view, recording)
        for channel in view.info["chs"]:  # MNE divides by the exact value, but stores a float32
            channel["cal"] = float(np.float32(channel["cal"]))
        view.save(
            path,
            # Never integers: they would clip.
            fmt="single" if raw.orig_format in ("short", "single") else "double",
            buffer_size_sec=(buffer - 0.5) / sfreq,  # MNE rounds up
            split_size=SPLIT_SIZE,
        )
    return [Channel(name, "", sfreq) for name in raw.ch_names]
