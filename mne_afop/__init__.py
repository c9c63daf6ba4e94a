"""Remove artifacts from EEG, and keep the brain signal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .preprocessors import registry as _registry

__version__ = "0.2.0"

if TYPE_CHECKING:  # for editors and type checkers alone
    from . import metrics as metrics
    from . import simulation as simulation
    from .formats.files import read_raw as read_raw
    from .preprocessors.afop import AFOP as AFOP
    from .preprocessors.armax import ARMAX as ARMAX
    from .preprocessors.base import read as read
    from .preprocessors.chain import Chain as Chain
    from .preprocessors.dafop import DAFOP as DAFOP
    from .preprocessors.ica_ssm import ICASSM as ICASSM
    from .preprocessors.potato import Potato as Potato
    from .preprocessors.rls import RLSRegression as RLSRegression
    from .preprocessors.soft_projection import SoftProjection as SoftProjection
    from .preprocessors.soft_projection import clean as clean
    from .recording.marks.restore import restore as restore
    from .viz.browser import browse as browse
    from .viz.page import save_review_page as save_review_page
    from .viz.report import add_to_report as add_to_report

# Names are imported on first use, so that `mne-afop --help` does not wait for MNE and Numba.
_FUNCTIONS = {
    "add_to_report": "viz.report",
    "browse": "viz.browser",
    "clean": "preprocessors.soft_projection",
    "read": "preprocessors.base",
    "read_raw": "formats.files",
    "restore": "recording.marks.restore",
    "save_review_page": "viz.page",
}
_MODULES = ("metrics", "simulation")

__all__ = sorted([*_registry.PREPROCESSORS, *_FUNCTIONS, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _registry.PREPROCESSORS:
        return _registry.class_named(name)
    if name in _FUNCTIONS:
        return getattr(import_module(f".{_FUNCTIONS[name]}", __name__), name)
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
