"""Logs, warnings and progress bars that follow MNE's log level."""

import logging
import sys
import warnings
from contextlib import AbstractContextManager, nullcontext

import mne
from tqdm import tqdm

Verbose = bool | str | int | None
logger = logging.getLogger("mne")
BAR_DELAY = 1.0  # s


def log_level(verbose: Verbose) -> AbstractContextManager:
    """Return a context with MNE's log level set, or left as it is for None."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


def warn(message: str, category: type[RuntimeWarning] = RuntimeWarning) -> None:
    """Warn at the user's line, and at any log level: MNE's own warnings fall silent at ERROR."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mne_afop."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _can_redraw() -> bool:
    """Whether a bar replaces itself, as on a terminal or in a notebook. A pipe keeps each state."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or getattr(sys.stderr, "isatty", bool)()


def progress(label: str, total: float) -> tqdm:
    """Return a bar to ``update`` up to ``total``. It shows once the work has taken a second."""
    return tqdm(
        desc=label,
        total=total,
        delay=BAR_DELAY,
        disable=not (logger.isEnabledFor(logging.INFO) and _can_redraw()),
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    )
