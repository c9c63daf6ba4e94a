"""The preprocessors that the contract suite runs on. A new method is one line in ``CASES``."""

from dataclasses import dataclass, field

import mne_afop


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    treats: tuple[str, ...]  # the simulator's artifacts that it must reduce, or flag
    params: dict = field(default_factory=dict)  # cheap settings
    steps: tuple[str, ...] = ()  # of a Chain
    delay: float = 1.0  # seconds, the most that its stream may lag
    gated: bool = True  # it changes nothing outside its annotations
    repairs: bool = True
    rounding: float = 1e-9  # of the signal's size: how far its result may move with the blocks
    refuses: tuple[str, ...] = ()  # situations that are past its stated limits
    spares: tuple[str, ...] = ()  # situations in which it need only do no harm

    def make(self):
        """Return an unfitted model. Classes are looked up here, so a broken one fails alone."""
        steps = [[getattr(mne_afop, name)() for name in self.steps]] if self.steps else []
        return getattr(mne_afop, self.name)(*steps, **self.params)


NO_HIGH_BAND = ("64 Hz", "1-30 Hz")  # muscle is told from brain by what lies above 30 Hz

CASES = [
    Case("SoftProjection", ("blink", "muscle"), rounding=1e-4),
    Case("AFOP", ("blink",)),
    Case("DAFOP", ("muscle",), spares=NO_HIGH_BAND),
    Case("RLSRegression", ("blink",), delay=0.0, gated=False),
    Case("ARMAX", ("blink",), delay=0.0, gated=False),
    Case("ICASSM", ("muscle",), {"max_brain_components": 8}, spares=NO_HIGH_BAND),
    Case("Potato", ("blink",), delay=0.1, repairs=False),
    Case("Chain", ("blink", "muscle"), steps=("RLSRegression", "DAFOP"), gated=False),
]
