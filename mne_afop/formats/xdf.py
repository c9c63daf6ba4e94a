"""XDF, as LabRecorder writes it: one stream of EEG, with the marker streams as annotations."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..recording.messages import warn
from ..recording.montage.channels import listed
from .clock import Clock, find_pauses, mark_pauses
from .errors import InputError
from .naming import Names, named
from .recording import Recording, Unit, volts_in

LARGEST_VOLTS = 0.01  # EEG that varies by more than this is in microvolts
_TYPES = {"trigger": "stim", "trg": "stim", "marker": "stim", "markers": "stim", "exg": "eeg"}
_TYPES |= {kind: kind for kind in ("eeg", "eog", "ecg", "emg", "stim")}


def _child(node: Any, *names: str) -> Any:
    """Return what lies down a path of the stream's XML, or an empty text."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node or ""


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Raise what pyxdf would only log, as it skips whatever it cannot read."""
    logger, errors = logging.getLogger("pyxdf"), BufferingHandler(capacity=2**31)
    errors.setLevel(logging.ERROR)
    logger.addHandler(errors)
    try:
        yield
    finally:
        logger.removeHandler(errors)
    if errors.buffer:
        raise ValueError(errors.buffer[0].getMessage().partition(", scanning")[0])


def _is_signal(stream: dict) -> bool:
    regular = float(_child(stream["info"], "nominal_srate") or 0) > 0
    return regular and _child(stream["info"], "channel_format") != "string"


def _choose(path: Path, signals: list[dict], wanted: object) -> dict:
    def name(stream: dict) -> str:
        return _child(stream["info"], "name")

    if wanted is None:
        found = [s for s in signals if _child(s["info"], "type").lower() in ("eeg", "exg")]
        found = found or signals
    else:
        found = [s for s in signals if str(wanted) in (name(s), str(s["info"]["stream_id"]))]
    if not signals:
        raise InputError(f"{path} holds no stream of regular samples. Record the EEG with it.")
    if len(found) != 1:
        choices = listed([f"{name(s)} (or {s['info']['stream_id']})" for s in signals])
        raise InputError(
            f"Choose the EEG of {path} with the reader option stream=NAME. It has {choices}."
        )
    if others := [name(s) for s in signals if s is not found[0]]:
        warn(f"Only the stream {name(found[0])} is read, without {listed(others)}.")
    return found[0]


def _unit(symbol: str, kind: str) -> Unit | None:
    """Return a channel's unit, or None if it is a voltage of unknown size."""
    if kind in ("stim", "misc"):
        return Unit(symbol, volts_in(symbol) or 1.0) if kind == "misc" else Unit("")
    if symbol.removeprefix("-").isdecimal():  # mne-lsl states a power of ten
        return Unit("V", 10.0 ** int(symbol))
    return Unit(symbol, size) if (size := volts_in(symbol)) else None


def _signal(path: Path, stream: dict, names: Names) -> tuple[mne.io.BaseRaw, dict[str, Unit]]:
    data = np.array(stream["time_series"].T, float)
    described = (_child(stream["info"], "desc", "channels") or {}).get("channel", [])
    described = described if len(described) == len(data) else [{}] * len(data)
    labels = [_child(one, "label") or f"EEG {row}" for row, one in enumerate(described, 1)]
    kinds = [_TYPES.get(_child(one, "type").lower() or "eeg", "misc") for one in described]
    eeg = [row for row, kind in enumerate(kinds) if kind == "eeg"]
    for row, name in zip(eeg, named(path, [labels[row] for row in eeg], names)):
        labels[row] = name
    stated = [_unit(_child(one, "unit"), kind) for one, kind in zip(described, kinds)]
    guess = Unit("µV", 1e-6)
    if unknown := [row for row, unit in enumerate(stated) if unit is None]:
        guess = Unit("V") if np.median(np.nanstd(data[unknown], axis=1)) < LARGEST_VOLTS else guess
        warn(
            f"The stream states no unit of voltage. From their size, values are in {guess.symbol}."
        )
    units = [unit or guess for unit in stated]
    data *= np.array([[unit.size] for unit in units])
    info = mne.create_info(labels, float(_child(stream["info"], "nominal_srate")), kinds)
    raw = mne.io.RawArray(data, info)
    if stream["time_series"].dtype in (np.float32, np.int16, np.int8):
        raw.orig_format = "single"
    return raw, dict(zip(raw.ch_names, units))


def _clock(stamps: np.ndarray, joins: list[int], sfreq: float) -> Clock:
    """Fit a line to the stamps of each part: they jitter, and the true rate is not the nominal."""
    edges, times = [0, *joins, len(stamps)], []
    for start, stop in zip(edges, edges[1:]):
        part = stamps[start:stop] - stamps[start]
        step, first = np.polyfit(np.arange(len(part)), part, 1) if len(part) > 1 else (1 / sfreq, 0)
        times += [stamps[start] + first, stamps[start] + first + step * len(part)]
    return Clock(np.maximum.accumulate(times), np.repeat(edges, 2)[1:-1] / sfreq)


def read(path: Path, stream: str | int | None = None, names: Names = None) -> Recording:
    """Load the only EEG stream, or the ``stream`` of that name or number."""
    try:
        import pyxdf
    except ImportError as error:
        raise ImportError("pip install 'mne-afop[xdf]'") from error
    with _refusing_damage():
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    streams = [item for item in streams if len(item["time_stamps"])]
    eeg = _choose(path, list(filter(_is_signal, streams)), stream)
    if "footer" not in eeg:
        warn("The file was not closed by its recorder, so its end may be missing.")
    raw, units = _signal(path, eeg, names)
    pauses = find_pauses(eeg["time_stamps"], raw.info["sfreq"])
    clock = _clock(eeg["time_stamps"], list(pauses), raw.info["sfreq"])
    for markers in (item for item in streams if not _is_signal(item)):
        texts = [
            "/".join(cell if isinstance(cell, str) else f"{cell:.15g}" for cell in row) or "n/a"
            for row in markers["time_series"]
        ]
        raw.annotations.append(clock.place(markers["time_stamps"]), 0.0, texts)
    mark_pauses(raw, np.array(list(pauses)), np.array(list(pauses.values())))
    return Recording(raw, units=units)
