"""The whole job on a simulated recording, scored against its known truth."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..formats import files
from ..formats.recording import Recording
from ..metrics import error_ratio
from ..recording.messages import warn
from ..simulation import simulate
from .job import Say, clean_file, collected_notes
from .settings import Settings
from .summary import Summary

SECONDS = 120.0


def _read_for_page(path: Path, options: Mapping[str, Any]) -> Recording:
    warn("The demo does not keep its original, so decisions on its page cannot be applied.")
    return files.read_recording(path, options)


def run_demo(
    target: Path | None,
    settings: Settings,
    *,
    report: Path | None,
    overwrite: bool,
    n_jobs: int | None,
    say: Say | None,
) -> tuple[Summary, float, float]:
    """Simulate a file and clean it to ``target``, or to a file that is not kept.

    Returns the summary, and the error against the true brain signal before and after, each as a
    share of that signal's amplitude.
    """
    with tempfile.TemporaryDirectory(prefix="mne-afop-") as folder:
        source = Path(folder, "simulated_raw.fif")
        target = target or Path(folder, "simulated_clean_raw.fif")
        with collected_notes():
            simulation = simulate(SECONDS, calibration=True)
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
    names = [name for name in cleaned.ch_names if name not in ("VEOG", "HEOG")]
    truth = simulation.brain.get_data(names)
    before, after = (
        error_ratio(truth, raw.get_data(names, stop=truth.shape[1])) ** 0.5
        for raw in (simulation.raw, cleaned)
    )
    return summary, before, after
