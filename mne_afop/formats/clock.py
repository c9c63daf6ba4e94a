"""Recordings that pause. Their parts lie end to end, while their marks are timed by the clock."""

from typing import NamedTuple

import mne
import numpy as np

from ..recording.messages import warn
from ..recording.montage.channels import listed

JOIN = ("BAD boundary", "EDGE boundary")  # as mne.concatenate_raws has it
SHORTEST_PAUSE = 0.1  # s: stamps made on arrival cannot show a shorter one
SETTLE_SECONDS = 2.0  # samples that were only delayed on their way have caught up by then


class Clock(NamedTuple):
    """Rising times by the clock, and the seconds of signal that were stored up to each."""

    times: np.ndarray
    stored: np.ndarray

    def place(self, times: np.ndarray) -> np.ndarray:
        """Return where times fall among the samples. Those within a pause fall on its join."""
        beyond = times - np.clip(times, self.times[0], self.times[-1])
        return np.interp(times, self.times, self.stored) + beyond

    def place_spans(self, onsets: np.ndarray, durations: np.ndarray) -> np.ndarray:
        """Return onsets and durations, shape (2, n). A span loses the pauses within it."""
        starts = self.place(onsets)
        return np.round([starts, self.place(onsets + durations) - starts], 9)


def mark_pauses(raw: mne.io.BaseRaw, samples: np.ndarray, seconds: np.ndarray) -> None:
    """Mark a join before each of these samples, and say for how long the recording paused."""
    if not len(samples):
        return
    joins = samples / raw.info["sfreq"]
    lengths = [f"{round(length, 3):.10g} s" for length in seconds]
    for descriptions in (*JOIN, [f"BAD_pause of {length}" for length in lengths]):
        raw.annotations.append(joins, 0.0, descriptions)
    pauses = [f"{length} at {join:g} s" for length, join in zip(lengths, joins)]
    warn(
        f"The recording pauses {len(joins)} time(s): {listed(pauses, 4)}. The parts lie end to "
        "end, with each pause marked, and annotations stay on their samples."
    )


def is_join(description: str) -> bool:
    """Tell the marks of a break in the signal, as MNE, EEGLAB and BrainVision spell them."""
    return description.lower() in ("edge boundary", "bad boundary", "boundary") or (
        description.startswith("New Segment")
    )


def joins_of(raw: mne.io.BaseRaw, unless: tuple[str, ...]) -> list[int]:
    """Return the samples that follow a break, but not where a mark starts with ``unless``."""
    marks, known = raw.annotations, {0, int(raw.n_times)}
    joins: set[int] = set()
    for onset, text in zip(marks.onset.tolist(), marks.description.tolist()):
        if is_join(text):
            # EEGLAB puts a break halfway between two samples.
            sample = round((onset - raw.first_time) * raw.info["sfreq"] + 0.25)
            (known if text.startswith(unless) else joins).add(sample)
    return sorted(joins - known)


def find_pauses(stamps: np.ndarray, sfreq: float) -> dict[int, float]:
    """Return the length of each pause, by the sample after it, from stamps that may jitter.

    A stamp can come late but never early, so a pause is a lasting rise in the least delay.
    """
    delay = stamps - np.arange(len(stamps)) / sfreq
    settle = max(round(SETTLE_SECONDS * sfreq), 1)
    pauses, last = {}, 0
    for at in (1 + np.flatnonzero(np.abs(np.diff(delay)) > SHORTEST_PAUSE)).tolist():
        rise = delay[at : at + settle].min() - delay[max(at - settle, last) : at].min()
        # The file may end before a late burst has caught up.
        if rise > (SHORTEST_PAUSE if at + settle <= len(stamps) else SETTLE_SECONDS):
            pauses[at], last = float(rise), at
    return pauses
