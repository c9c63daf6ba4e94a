"""The list of methods. The package's names, model files and ``--method`` all come from it.

It imports nothing heavy, as ``mne-afop --help`` needs it.
"""

from importlib import import_module
from typing import Any, NamedTuple

ARTIFACT_KINDS = ("ocular", "muscle", "electrode", "heartbeat", "hum")  # that clean can remove


class Entry(NamedTuple):
    """Where a preprocessor is defined, and how the command line treats it.

    Attributes
    ----------
    module : str
        The module that defines the class.
    option : str | None
        Its name after ``--method``, if it has one.
    takes_eog : bool
        Whether ``--eog`` gives its ``picks_artifact``.
    """

    module: str
    option: str | None = None
    takes_eog: bool = False


PREPROCESSORS = {
    "SoftProjection": Entry(".soft_projection", "clean"),
    "AFOP": Entry(".afop", "afop"),
    "DAFOP": Entry(".dafop", "dafop"),
    "RLSRegression": Entry(".rls", "rls", takes_eog=True),
    "ARMAX": Entry(".armax", "armax", takes_eog=True),
    "ICASSM": Entry(".ica_ssm", "icassm"),
    "Potato": Entry(".potato", "potato"),
    "Chain": Entry(".chain"),
}


def method_name(method: object) -> str:
    """Return the name under which users know a method, for logs, progress bars and reports."""
    name = type(method).__name__
    return "clean" if name == "SoftProjection" else name


def class_named(name: str) -> Any:
    """Import and return a listed class."""
    if name not in PREPROCESSORS:
        raise ValueError(f"unknown class {name!r}")
    return getattr(import_module(PREPROCESSORS[name].module, __package__), name)
