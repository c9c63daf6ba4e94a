import mne
import pytest

from mne_afop.simulation import simulate

KINDS = {
    "blink": ("artifact/ocular", ("Fp1", "Fp2")),
    "saccade": ("artifact/ocular", ("F7", "F8")),
    "muscle": ("artifact/muscle", ("T7", "T8")),
    "electrode": ("artifact/electrode", ()),
}


@pytest.fixture
def perfect():
    """A recording, and what a perfect cleaner would make of it."""
    sim = simulate(30, 128, brain_events=(), eog=False)
    cleaned = sim.brain.set_annotations(
        mne.Annotations(
            sim.events.onset,
            sim.events.duration,
            [KINDS[name][0] for name in sim.events.description],
            ch_names=[
                on or KINDS[name][1]
                for name, on in zip(sim.events.description, sim.events.ch_names)
            ],
        )
    )
    return sim.raw, cleaned
