"""Checks of parameters, with errors that name the remedy."""

from contextvars import ContextVar
from numbers import Integral, Real

import joblib
import mne

DEFAULT_THREADS = 4
# The n_jobs of a running fit_apply. It binds the fit too, which has no such argument.
ASKED_JOBS: ContextVar[int | None] = ContextVar("n_jobs", default=None)
MAX_WINDOW_SECONDS = 60.0
SFREQ_RANGE = (50.0, 50_000.0)  # Hz


def check_number(name: str, value: object, low: float, high: float, unit: str = "") -> None:
    """Require a number from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(
            f"{name} must be a number from {low:g} to {f'{high:g} {unit}'.strip()}, got {value!r}."
        )


def check_integer(name: str, value: object, low: int, high: int) -> None:
    """Require a whole number from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}, got {value!r}.")


def check_rate(sfreq: float) -> None:
    """Require a sampling rate that the methods can work at."""
    low, high = SFREQ_RANGE
    if not low <= sfreq <= high:
        raise ValueError(
            f"The sampling rate of {sfreq:g} Hz is outside {low:g} to {high:g} Hz. "
            "Use the recording at its original rate, or resample it."
        )


def count_jobs(n_jobs: int | None, inst: object = None) -> int:
    """Return the number of threads that ``n_jobs`` stands for, as joblib reads it."""
    # Each thread holds a block, which only a recording that is in memory anyway can afford.
    if n_jobs is None and isinstance(inst, mne.io.BaseRaw) and inst.preload:
        n_jobs = max(joblib.effective_n_jobs(None), DEFAULT_THREADS)
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a whole number, -1 for all cores, got {n_jobs!r}.")
    return min(joblib.effective_n_jobs(n_jobs), joblib.cpu_count())
