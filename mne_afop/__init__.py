"""Remove eye, muscle and electrode artifacts from EEG, and keep the brain signal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import metrics, simulation
    from .preprocessors.afop import AFOP
    from .preprocessors.armax import ARMAX
    from .preprocessors.chain import Chain
    from .preprocessors.dafop import DAFOP
    from .preprocessors.ica_ssm import ICASSM
    from .preprocessors.model_file import read
    from .preprocessors.potato import Potato
    from .preprocessors.rls import RLSRegression
    from .preprocessors.soft_projection import SoftProjection, clean
    from .recording.marks.restore import restore
    from .viz.browser import browse
    from .viz.report import add_to_report

__all__ = [
    "AFOP",
    "ARMAX",
    "DAFOP",
    "ICASSM",
    "Chain",
    "Potato",
    "RLSRegression",
    "SoftProjection",
    "add_to_report",
    "browse",
    "clean",
    "metrics",
    "read",
    "restore",
    "simulation",
]

# Names are imported on first use, so that `mne-afop --help` does not wait for MNE and Numba.
_HOMES = {
    "AFOP": "preprocessors.afop",
    "ARMAX": "preprocessors.armax",
    "Chain": "preprocessors.chain",
    "DAFOP": "preprocessors.dafop",
    "ICASSM": "preprocessors.ica_ssm",
    "Potato": "preprocessors.potato",
    "RLSRegression": "preprocessors.rls",
    "SoftProjection": "preprocessors.soft_projection",
    "add_to_report": "viz.report",
    "browse": "viz.browser",
    "clean": "preprocessors.soft_projection",
    "read": "preprocessors.model_file",
    "restore": "recording.marks.restore",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
