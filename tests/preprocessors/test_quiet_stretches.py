"""A stretch with little or no signal must not become any method's resting level."""

from functools import cache

import mne
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from mne_afop import AFOP, DAFOP, ICASSM, Potato
from mne_afop.simulation import simulate

SFREQ = 200
QUIET = 60  # s at the start, of 120
LATER = 65  # s from which the recordings equal the control, the filter's ringing included
CHANNELS = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "C3", "C4", "O1", "O2"]


@cache
def recording(fault):
    artifacts = {"blink": 6, "muscle": 4}
    raw = simulate(120, SFREQ, channels=CHANNELS, artifacts=artifacts, eog=False, seed=1).raw
    data, quiet = raw.get_data(), raw.times < QUIET
    if fault == "dropout":
        data[:, quiet] = 0
    elif fault == "idle amplifier":
        data[:, quiet] = np.random.default_rng(0).normal(0, 2e-7, data[:, quiet].shape)
    elif fault == "suppression":
        data *= gaussian_filter1d(np.where(quiet, 0.1, 1.0), 0.1 * SFREQ)
    # The high-pass fills the dropout with small numbers, so that it is no longer flat.
    return mne.io.RawArray(data, raw.info).filter(1, None, method="iir")


def marked_share(cleaned):
    """Return the share of the time after the quiet stretch that is annotated."""
    times, marks = cleaned.times[LATER * SFREQ :, None], cleaned.annotations
    return ((times >= marks.onset) & (times < marks.onset + marks.duration)).any(axis=1).mean()


@pytest.mark.parametrize("fault", ["dropout", "idle amplifier", "suppression"])
@pytest.mark.parametrize(
    "method",
    [Potato(), Potato(online=False), ICASSM(), AFOP(dafop=True), DAFOP()],
    ids=["potato", "offline potato", "ICASSM", "AFOP", "DAFOP"],
)
def test_the_rest_is_treated_as_without_it(method, fault):
    control, cleaned = (method.fit_apply(recording(each)) for each in (None, fault))
    assert 0.05 < marked_share(control) < 0.4
    assert marked_share(cleaned) == pytest.approx(marked_share(control), abs=0.06)
    expected, found = (each.get_data(tmin=LATER) for each in (control, cleaned))
    assert np.linalg.norm(found - expected) < 0.2 * np.linalg.norm(expected)
