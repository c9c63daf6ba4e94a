"""The recording's own events: where they are, and whether our annotations disturb their codes."""

import re

import mne
import numpy as np

from ..messages import warn
from ..source import Source

# Marks of breaks, of artifacts, of the eyes themselves and of a reader's findings are no stimuli.
NO_STIMULUS = re.compile(
    r"^(bad|edge|uncertain/)|boundary|artif|artef|blink|eye|eog|sacc|ocular|fixation|spike|sharp|discharge|seiz",
    re.I,
)


class EventCodeWarning(RuntimeWarning):
    """New annotations have changed the codes that MNE makes up for the old ones."""


def stimuli(source: Source, spans: list[tuple[int, int]]) -> list[np.ndarray]:
    """Return the samples, counted from the start of each span, at which an event is marked."""
    if source.is_raw:
        marked = source.marked(lambda text: not NO_STIMULUS.search(text), points=True)
        samples = np.array([start for start, _ in marked], int)
    else:
        zero = round(-source.inst.tmin * source.sfreq)
        samples = zero + source.epoch_length * np.arange(
            len(source.inst.events) * (0 <= zero < source.epoch_length)
        )
    triggers, found = mne.pick_types(source.info, stim=True), []
    for start, stop in spans:
        own = samples[(samples >= start) & (samples < stop)] - start
        if len(triggers):
            with np.errstate(invalid="ignore", over="ignore"):
                own = np.r_[
                    own,
                    np.flatnonzero((np.diff(source.read(triggers, start, stop)) > 0).any(axis=0)),
                ]
        found.append(own)
    return found


def _codes(raw: mne.io.BaseRaw) -> dict[str, int]:
    try:
        return mne.events_from_annotations(raw, verbose="error")[1]
    except ValueError:  # it has BAD_ marks alone
        return {}


def warn_if_renumbered(raw: mne.io.BaseRaw, cleaned: mne.io.BaseRaw) -> None:
    """Warn if a script that lets MNE number the annotations would now epoch another condition."""
    if not (before := _codes(raw)):
        return
    after = _codes(cleaned)
    if moved := [name for name, code in before.items() if after.get(name) != code]:
        warn(
            f"The new annotations change the codes that mne.events_from_annotations makes up: "
            f"{str(moved[0])!r} was {before[moved[0]]} and is now {after.get(moved[0])}. Take the "
            "events before cleaning, give event_id yourself, or clean with annotate=False.",
            EventCodeWarning,
        )
