"""The whole job on a simulated recording, scored against its known truth."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from ..formats import files
from ..formats.recording import Recording
from ..recording.messages import warn
from ..simulation import Simulation, simulate
from .job import Say, clean_file, collected_notes
from .settings import Settings
from .summary import Summary

SECONDS = 120.0
ARTIFACTS = {"blink": "blinks", "muscle": "muscle", "heartbeat": "heartbeat", "hum": "hum"}
SEIZURE = "absence"


class Score(NamedTuple):
    """Ratios of amplitude. The error is all that differs from the true brain signal.

    Attributes
    ----------
    removed : dict
        By how much the error fell in the samples where each artifact is the largest.
    kept : float
        One minus the share of the seizure's waveform that the error holds.
    error, seizure_error : tuple of float
        The error over the brain signal, before and after: throughout, and during the seizure.
    """

    removed: dict[str, float]
    kept: float
    error: tuple[float, float]
    seizure_error: tuple[float, float]


def _read_for_page(path: Path, options: Mapping[str, Any]) -> Recording:
    warn("The demo does not keep its original, so decisions on its page cannot be applied.")
    return files.read_recording(path, options)


def simulated() -> Simulation:
    """Return the demo's recording, in which the seizure is marked as a reader would mark it."""
    simulation = simulate(SECONDS, artifacts=list(ARTIFACTS), brain_events=[SEIZURE])
    seizures = simulation.events[simulation.events.description == SEIZURE]
    simulation.raw.annotations.append(seizures.onset, seizures.duration, "seizure")
    return simulation


def score(simulation: Simulation, cleaned: mne.io.BaseRaw) -> Score:
    """Measure a cleaned recording against the simulation's true brain signal."""
    rows = mne.pick_types(simulation.raw.info, eeg=True)
    names, truth = [simulation.raw.ch_names[row] for row in rows], simulation.brain.get_data(rows)
    before, after = (
        raw.get_data(names, stop=truth.shape[1]) - truth for raw in (simulation.raw, cleaned)
    )
    largest = np.abs([simulation.parts[kind][rows] for kind in ARTIFACTS]).argmax(axis=0)
    removed = {
        label: 1 - _ratio(after[largest == index], before[largest == index])
        for index, label in enumerate(ARTIFACTS.values())
    }
    seizure = simulation.parts[SEIZURE][rows]
    kept = 1 - float(abs(np.vdot(after, seizure)) / np.vdot(seizure, seizure))

    def errors(when: slice | np.ndarray) -> tuple[float, float]:
        return _ratio(before[:, when], truth[:, when]), _ratio(after[:, when], truth[:, when])

    return Score(removed, kept, errors(slice(None)), errors(seizure.any(axis=0)))


def _ratio(part: np.ndarray, whole: np.ndarray) -> float:
    return float(np.linalg.norm(part) / np.linalg.norm(whole))


def run_demo(
    target: Path | None,
    settings: Settings,
    *,
    report: Path | None,
    overwrite: bool,
    n_jobs: int | None,
    say: Say | None,
) -> tuple[Summary, Score]:
    """Simulate a file and clean it to ``target``, or to a file that is not kept."""
    with tempfile.TemporaryDirectory(prefix="mne-afop-") as folder:
        source = Path(folder, "simulated_raw.fif")
        target = target or Path(folder, "simulated_clean_raw.fif")
        with collected_notes():
            simulation = simulated()
            files.write_recording(Recording(simulation.raw), source)
        summary, _ = clean_file(
            source,
            target,
            settings,
            report=report,
            overwrite=overwrite,
            n_jobs=n_jobs,
            say=say,
            reader=_read_for_page if report else files.read_recording,
        )
        with collected_notes():
            cleaned = files.read_recording(target).raw
    return summary, score(simulation, cleaned)
