"""The names under which ``simulate`` offers its artifacts and brain events."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import patterns
from .events import Event, Sources


class Kind(NamedTuple):
    """How to make a kind of event.

    Each kind draws from a random stream of its own, so that a new one changes no old recording.
    """

    stream: int
    make: Callable[[Sources, np.ndarray, int], Event]
    rate: float = 1  # the default count per minute
    seconds: tuple[float, float] | None = None  # its length, unless it lasts throughout


ARTIFACTS = {
    "blink": Kind(1, Sources.blink, 10, (0.35, 0.5)),
    "saccade": Kind(2, Sources.saccade, 3, (0.6, 1.4)),
    "muscle": Kind(3, Sources.muscle, 3, (1.0, 2.5)),
    "electrode": Kind(4, Sources.electrode, 2, (1.0, 2.0)),
    "reference_pop": Kind(10, Sources.reference_pop, 2, (1.0, 2.0)),
    "tension": Kind(11, patterns.tension),
    "heartbeat": Kind(12, patterns.heartbeat),
    "hum": Kind(13, patterns.hum),
}
BRAIN_EVENTS = {
    "spike": Kind(5, Sources.spike, 4, (0.36, 0.36)),
    "spike_wave": Kind(6, Sources.spike_wave, 1, (2.0, 3.0)),
    "delta": Kind(7, Sources.delta, 2, (2.0, 3.0)),
    "k_complex": Kind(8, Sources.k_complex, 2, (1.1, 1.1)),
    "fast": Kind(9, Sources.fast, 2, (0.8, 1.5)),
    "periodic_discharges": Kind(14, patterns.periodic_discharges, 1, (12.0, 12.0)),
    "rhythmic_delta": Kind(15, patterns.rhythmic_delta, 1, (12.0, 12.0)),
    "absence": Kind(16, patterns.absence, 0.5, (8.0, 10.0)),
    "burst_suppression": Kind(17, patterns.burst_suppression),
    "sleep": Kind(18, patterns.sleep),
}
KINDS = ARTIFACTS | BRAIN_EVENTS
