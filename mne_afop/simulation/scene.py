"""Lay a background and events out in time, as an MNE recording with its truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import mne
import numpy as np

from .background import background
from .events import Sources
from .head import Head, channel_names, montage
from .kinds import ARTIFACTS, BRAIN_EVENTS, KINDS, Kind

Wanted = Sequence[str] | Mapping[str, float]
Slot = tuple[float, float, float]  # the earliest start, the latest stop, and the longest length

DURATION_RANGE = (1.0, 86_400.0)  # s
SFREQ_RANGE = (64.0, 5000.0)  # Hz
MAX_RATE = 600.0  # events per minute
MAX_VALUES = 500_000_000  # channels times samples: 4 GB for each of the arrays
PERIOD_SECONDS = (1.0, 20.0)  # the least and most that each of the three calibration periods lasts
_PERIODS = ("calibration/rest", "calibration/ocular", "calibration/muscle")


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """A simulated recording and its truth, as :func:`simulate` returns them.

    Attributes
    ----------
    raw : mne.io.RawArray
        The recording, in volts, with a montage: EEG against linked ears, then VEOG and HEOG.
    brain : mne.io.RawArray
        The same without artifacts: what a perfect cleaner would return.
    parts : dict
        Arrays of shape (n_channels, n_times) that sum to ``raw``, by name: ``"background"``
        (with sensor noise), and each artifact and brain event.
    events : mne.Annotations
        When each event happens, described by its name. An electrode artifact names its channel.
    """

    raw: mne.io.RawArray
    brain: mne.io.RawArray
    parts: dict[str, np.ndarray]
    events: mne.Annotations

    def __repr__(self) -> str:
        counts = "".join(f", {count} {name}" for name, count in self.events.count().items())
        return f"<Simulation | {self.raw.info['nchan']} channels, {self.raw.duration:g} s{counts}>"


def _check(name: str, value: object, low: float, high: float, unit: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g} {unit}, got {value!r}.")


def _rates(label: str, wanted: Wanted | None, known: dict[str, Kind]) -> dict[str, float]:
    """Return the count per minute of each wanted kind."""
    names = [wanted] if isinstance(wanted, str) else list(wanted or ())
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"{label} has no kind {unknown[0]!r}. Choose from {', '.join(known)}.")
    rates = {
        name: wanted[name] if isinstance(wanted, Mapping) else known[name].rate for name in names
    }
    for name, rate in rates.items():
        _check(f"{label}[{name!r}]", rate, 0, MAX_RATE, "per minute")
    return rates


def _spread(start: float, stop: float, rate: float) -> list[Slot]:
    """Return equal slots for events at a rate: at least one, and none at the very ends."""
    span = stop - start
    count = max(round(rate * span / 60), rate > 0)
    margin = min(1.0, span / 10)  # s
    edges = np.linspace(start + margin, stop - margin, count + 1)
    return [(first, last, 0.4 * span) for first, last in zip(edges, edges[1:])]


def _protocol(period: float) -> dict[str, list[Slot]]:
    """Return the slots of a calibration: rest, then blinks and glances, then muscle."""

    def packed(start: float, stop: float, count: int) -> list[Slot]:
        edges = period * np.linspace(start, stop, count + 1)
        return [(first, last, 0.9 * (last - first)) for first, last in zip(edges, edges[1:])]

    return {
        "blink": packed(1, 1.4, max(round(period / 2), 1)),
        "saccade": packed(1.4, 2, max(round(period / 2), 2)),
        "muscle": packed(2, 3, max(round(period / 2), 2)),
    }


def _render(
    kind: Kind, slots: list[Slot], sources: Sources, n_times: int
) -> tuple[np.ndarray, list[tuple[int, int, tuple[str, ...]]]]:
    """Return one kind's signal, and the start, length and channels of each of its events."""
    sfreq, rng = sources.sfreq, sources.rng
    if kind.seconds is None and slots:
        return kind.make(sources, np.arange(n_times) / sfreq, 0).signal, [(0, n_times, ())]
    part, placed = np.zeros((len(sources.head.names) + 2, n_times)), []
    for index, (first, last, longest) in enumerate(slots):
        length = int(min(rng.uniform(*kind.seconds or ()), longest) * sfreq)
        slack = max((last - first) * sfreq - length, 0)
        start = min(int(np.ceil(first * sfreq + rng.random() * slack * 0.99)), n_times - length)
        event = kind.make(sources, np.arange(length) / sfreq, index)
        part[:, start : start + length] += event.signal
        placed.append((start, length, event.ch_names))
    return part, placed


def simulate(
    duration: float = 120.0,
    sfreq: float = 256.0,
    *,
    channels: int | Sequence[str] = 19,
    artifacts: Wanted = ("blink", "saccade", "muscle", "electrode"),
    brain_events: Wanted = ("spike",),
    eog: bool = True,
    calibration: bool = False,
    seed: int = 0,
) -> Simulation:
    """Simulate a waking EEG recording whose artifacts and brain signal are known.

    Parameters
    ----------
    duration : float
        Length in seconds, at least 1, calibration included.
    sfreq : float
        Sampling rate, from 64 to 5000 Hz.
    channels : int | list of str
        A count of EEG channels from 4 to 256 (19 is the 10-20 system), or 10-05 names.
    artifacts : list of str | dict
        Names, or a count per minute by name. The names, with their default counts, are
        ``"blink"`` (10), ``"saccade"`` (3), ``"muscle"`` (3), ``"electrode"`` (2) and
        ``"reference_pop"`` (2). A kind with a count above zero occurs at least once, however
        short the recording. ``"tension"`` (of a muscle at T7), ``"heartbeat"`` and ``"hum"``
        (50 Hz) last throughout, whatever their count.
    brain_events : list of str | dict
        Likewise: ``"spike"`` (4, at T8), ``"spike_wave"`` (1, at Fz), ``"delta"`` (2, at T7),
        ``"k_complex"`` (2, at Fz and Cz) and ``"fast"`` (2, at C3). Episodes of 8 to 12 s are
        ``"periodic_discharges"`` (1, frontal), ``"rhythmic_delta"`` (1, frontal) and
        ``"absence"`` (0.5). ``"burst_suppression"`` and ``"sleep"`` last throughout.
    eog : bool
        Whether to add the channels VEOG and HEOG. They pick up a little brain signal too.
    calibration : bool
        Whether to start with a protocol of three periods, each a sixth of the recording and at
        most 20 s, annotated ``calibration/rest``, ``calibration/ocular`` and
        ``calibration/muscle``. It holds blinks, glances and muscle whatever ``artifacts`` says.
    seed : int
        Chooses the noise and the times and sizes of events. The head is the same for all seeds.

    Returns
    -------
    simulation : Simulation
        The recording, the brain signal alone, each part, and the times of the events.

    Notes
    -----
    Sources are dipoles in a uniform sphere. Each kind is placed independently, so kinds can
    overlap, and adding or dropping one leaves the others as they were.
    """
    _check("duration", duration, *DURATION_RANGE, "seconds")
    _check("sfreq", sfreq, *SFREQ_RANGE, "Hz")
    if not isinstance(seed, Integral) or seed < 0:
        raise ValueError(f"seed must be a whole number from 0 up, got {seed!r}.")
    rates = _rates("artifacts", artifacts, ARTIFACTS) | _rates(
        "brain_events", brain_events, BRAIN_EVENTS
    )
    head, n_times = Head(channel_names(channels)), round(duration * sfreq)
    if len(head.names) * n_times > MAX_VALUES:
        raise ValueError(
            f"{len(head.names)} channels of {n_times} samples are too much to hold in memory. "
            "Lower duration, sfreq or channels."
        )
    period = min(duration / 6, PERIOD_SECONDS[1]) if calibration else 0.0
    if calibration and period < PERIOD_SECONDS[0]:
        raise ValueError(f"A calibration needs a duration of at least 6 seconds, got {duration}.")
    slots = _protocol(period) if calibration else {}
    for name, rate in rates.items():
        slots[name] = slots.get(name, []) + _spread(3 * period, duration, rate)

    names = [*head.names, "VEOG", "HEOG"] if eog else head.names
    parts = {"background": background(head, n_times, sfreq, np.random.default_rng([seed, 0]))}
    found = []
    for name, kind in KINDS.items():
        if name in slots:
            sources = Sources(
                head, sfreq, np.random.default_rng([seed, kind.stream]), parts["background"]
            )
            parts[name], placed = _render(kind, slots[name], sources, n_times)
            found += [(start / sfreq, length / sfreq, name, on) for start, length, on in placed]
    parts = {name: part[: len(names)] for name, part in parts.items()}
    onsets, lengths, kinds, ch_names = zip(*found) if found else ([],) * 4
    events = mne.Annotations(onsets, lengths, kinds, ch_names=ch_names)

    brain = parts["background"].copy()
    for name in filter(parts.__contains__, BRAIN_EVENTS):
        brain += parts[name]
    mixed = brain.copy()
    for name in filter(parts.__contains__, ARTIFACTS):
        mixed += parts[name]
    types = ["eeg" if name in head.names else "eog" for name in names]
    info = mne.create_info(names, sfreq, types).set_montage(montage(), verbose="error")
    raw, truth = (mne.io.RawArray(data, info.copy(), verbose="error") for data in (mixed, brain))
    if calibration:
        for inst in (raw, truth):
            inst.set_annotations(mne.Annotations(period * np.arange(3), period, _PERIODS))
    return Simulation(raw, truth, parts, events)
