"""OpenBCI: the text files of its GUI, in every version, and the CSV that BrainFlow writes."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..naming import Names, named
from ..recording import Recording, Unit
from .assembly import assemble, in_seconds, nearest_rate
from .table import cells_of, read_table

RATES = (250, 125, 200, 500, 1000, 1600, 2000)  # of Cyton, Daisy, Ganglion and the WiFi shield
BRAINFLOW = {24: 8, 32: 16, 15: 4}  # EEG channels, by the number of columns
STEADY = 0.9  # the share of rows at which a usable sample counter takes its usual step
_EEG = re.compile(r"E[XE]G[ _]Channel[ _](\d+)", re.IGNORECASE)
_NUMBER = re.compile(r"-?\d+([.,]\d*)?([eE][-+]?\d+)?")
_TIME_OF_DAY = "Timestamp (Formatted)"


def _titles_at(lines: list[str]) -> int | None:
    return next((i for i, line in enumerate(lines) if _EEG.search(line)), None)


def recognises(lines: list[str], path: Path) -> bool:
    """Tell an export by its columns, its first comment or, as BrainFlow has neither, its name."""
    titled = any(re.match(r'"?%\s*(OpenBCI Raw|OBCI SD)', line) for line in lines)
    at = _titles_at(lines)
    columns = at is not None and any(map(_EEG.fullmatch, cells_of(lines[at])))
    return titled or columns or path.name.startswith("BrainFlow-RAW")


def _stated(lines: list[str], key: str) -> float | None:
    found = re.search(rf"(?im)^\W*{key}\s*=\s*(\d+(?:[.,]\d+)?)", "\n".join(lines))
    return float(found[1].replace(",", ".")) if found else None


def _untitled(path: Path, lines: list[str], cells: list[str]) -> list[str]:
    """Return the titles that later versions give to the columns of this first row."""
    if any(line.lstrip('"').startswith("%") for line in lines):  # versions up to 4
        n_numbers = next((i for i, cell in enumerate(cells) if ":" in cell), len(cells))
        n_eeg = _stated(lines, "Number of channels")
        n_eeg = n_eeg or next((n for n in (16, 8, 4) if n < n_numbers), 0)
        last = [_TIME_OF_DAY, "Timestamp"][: len(cells) - n_numbers]
    else:
        n_eeg, last = BRAINFLOW.get(len(cells), 0), ["Timestamp", "Marker"]
    n_other = len(cells) - 1 - int(n_eeg) - len(last)
    if not n_eeg or n_other < 0:
        raise InputError(
            f"The {len(cells)} columns of {path} are not those of a Cyton, Daisy or Ganglion "
            "board. Give the OpenBCI-RAW text file, as the recorder wrote it."
        )
    others = [f"Accel Channel {i}" if i < 3 else "Other" for i in range(n_other)]
    return ["Sample Index", *(f"EXG Channel {i}" for i in range(int(n_eeg))), *others, *last]


def _titles(path: Path, lines: list[str]) -> tuple[list[str], int]:
    """Return the titles of the columns, and the number of lines above the samples."""
    if (at := _titles_at(lines)) is not None:
        return [title.lstrip("% ") for title in cells_of(lines[at])], at + 1
    for at, cells in enumerate(map(cells_of, lines)):
        if len(cells) > 1 and _NUMBER.fullmatch(cells[0]):
            return _untitled(path, lines, cells), at
    raise ValueError("it holds no samples")


def _lost(counter: np.ndarray, sfreq: float) -> dict[int, float]:
    """Return the seconds missing before each sample at which the board's counter skips."""
    steps = np.diff(counter)
    usual = np.median(steps) if len(steps) else 0
    if not usual > 0 or np.mean(steps == usual) < STEADY:  # Ganglion counts packets
        return {}
    # The counter wraps, mostly after 255.
    skipped = (steps - usual) % (np.ptp(counter) + usual) / usual
    return {int(at) + 1: skipped[at] / sfreq for at in np.flatnonzero(skipped)}


def read(path: Path, lines: list[str], rate: float | None, names: Names) -> Recording:
    """Load the EEG as ``EEG 1`` and so on, and every other column that is not always zero."""
    titles, skip = _titles(path, lines)
    keys = [re.sub(r"[ _]", "", title).lower() for title in titles]
    columns = [i for i, key in enumerate(keys) if key and "formatted" not in key]
    clock = keys.index("timestamp") if "timestamp" in keys else None
    text = keys.index("annotations") if "annotations" in keys else None
    columns = [i for i in columns if i != text]
    numbered = {int(found[1]): i for i in columns if (found := _EEG.fullmatch(titles[i]))}
    table = read_table(path, lines, skip, columns, {0, *numbered.values()}, clock, text)
    values = dict(zip(columns, table.values))

    stamps = None if clock is None else in_seconds(values.pop(clock))
    sfreq = float(rate or _stated(lines, "Sample Rate") or nearest_rate(path, stamps, RATES))
    lost = _lost(values.pop(keys.index("sampleindex")), sfreq) if "sampleindex" in keys else {}
    eeg = [values.pop(numbered[number]) for number in sorted(numbered)]
    own = named(path, [f"EEG {number + 1}" for number in sorted(numbered)], names)
    channels = [(name, "eeg", row) for name, row in zip(own, eeg)]
    for i, row in values.items():
        if np.nan_to_num(row).any():
            name = titles[i] if titles.count(titles[i]) == 1 else f"{titles[i]} {i + 1}"
            channels.append((name, "stim" if keys[i].startswith("marker") else "misc", row))
    raw = assemble(channels, sfreq, stamps, lost)
    for sample, description in table.texts:
        raw.annotations.append(sample / sfreq, 0.0, description)
    units = {name: Unit("g") for name in raw.ch_names if name.lower().startswith("accel")}
    return Recording(raw, units=units)
