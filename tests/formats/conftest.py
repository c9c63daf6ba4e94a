import numpy as np
import pytest

from mne_afop.cli import main
from mne_afop.simulation import simulate
from tests.formats.makers import Signal


@pytest.fixture(scope="session")
def blinking():
    """Twenty records of 19 channels at 128 Hz, in steps of 0.1 uV, named as clinics name them."""
    raw = simulate(20.0, 128.0, artifacts={"blink": 15}, eog=False).raw
    rows = np.rint(raw.get_data() * 1e7).astype(int).reshape(19, 20, 128)
    return [Signal(f"EEG {name}-Ref", row) for name, row in zip(raw.ch_names, rows)]


@pytest.fixture
def command(capsys):
    """Run the command line, check its status, and return what it printed."""

    def run(*words, status=0):
        capsys.readouterr()
        ended = main([*map(str, words), "-q"])
        printed = "".join(capsys.readouterr())
        assert ended == status, printed
        return printed

    return run
