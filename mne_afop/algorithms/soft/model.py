"""All that ``clean`` learns from a recording."""

from typing import Any, NamedTuple

import numpy as np

from ..linalg import signal_subspace
from .eyes import EyeModel
from .heartbeat import Heart
from .muscle_components import Rest


class Model(NamedTuple):
    """What the stages need. Rows are the scalp channels, then the EOG, in units of ``level``."""

    level: float  # amplitude of a typical channel at 1-20 Hz, in the unit of the recording
    loud: float  # that of the loud moments
    sound: np.ndarray  # (n_scalp,) of bool: False for an electrode that is bad throughout
    lines: np.ndarray  # (n_lines,): where hum is looked for, in hertz
    basis: np.ndarray  # (n_scalp, rank): the directions that hold signal
    cov: np.ndarray  # (n_rows, n_rows): of the brain's slopes
    eyes: EyeModel | None  # None if no channel has a place
    heart: Heart | None  # None if it does not stand out
    rest: Rest | None  # None if the data end too low to show muscle

    def fields(self) -> dict:
        """Return the model as plain nested dictionaries."""
        parts = {name: getattr(self, name) for name in _PARTS}
        return self._asdict() | {name: part and part._asdict() for name, part in parts.items()}

    @classmethod
    def of(cls, fields: dict) -> "Model":
        """Return the model that :meth:`fields` described."""
        parts = {name: fields[name] and kind(**fields[name]) for name, kind in _PARTS.items()}
        return cls(**fields | parts)

    def without_leads(self, kept: np.ndarray) -> "Model":
        """Return the model for a recording that has only the EOG rows of a mask."""
        rows = np.flatnonzero(np.r_[np.ones(len(self.sound), bool), kept])
        eyes = self.eyes and self.eyes._replace(fields=self.eyes.fields[rows])
        if eyes and eyes.by_eog:  # it was the EOG that told these eyes from the brain
            eyes = eyes._replace(trust=np.zeros(3), by_eog=False)
        return self._replace(cov=self.cov[np.ix_(rows, rows)], eyes=eyes)

    def without_directions(self, empty: np.ndarray) -> "Model":
        """Return the model for data that lack directions (n_scalp, k), as in a new reference."""
        scalp = np.eye(len(empty)) - empty @ empty.T
        rows = np.eye(len(self.cov))
        rows[: len(scalp), : len(scalp)] = scalp
        basis = signal_subspace(scalp @ self.basis @ self.basis.T @ scalp)
        eyes = self.eyes
        if eyes and basis.shape[1] + len(rows) - len(scalp) <= eyes.fields.shape[1]:
            eyes = None  # no direction is left that could show the brain
        return self._replace(
            basis=basis,
            cov=rows @ self.cov @ rows,
            eyes=eyes and eyes._replace(fields=rows @ eyes.fields),
            rest=self.rest and self.rest._replace(covs=scalp @ self.rest.covs @ scalp),
        )


_PARTS: dict[str, Any] = {"eyes": EyeModel, "heart": Heart, "rest": Rest}
