"""Propose eye events, and measure them for the judgement.

All work on the courses of the eyes' fields. A blink is a bump of about 60 ms half width, a saccade
is a step that holds, and anything else is a slow wave that only its field can give away.
"""

from typing import NamedTuple

import numpy as np

from .background import Separated, usual
from .grid import (
    SLOW,
    SLOW_RATE,
    TILE,
    TINY,
    around,
    energy,
    filtered,
    like,
    offsets,
    peaks_of,
    power,
    smoothed,
    widened,
)

REACH = 20  # slow samples on either side of an event that describe it
PROPOSED = 3.0  # prominence from which an event is measured
APART = 10  # slow samples between two events, at the least
ASIDE = 20  # cells before and after an event, where the brain's state is read
QUIETEST = 0.3  # of the fitted noise: a suppression does not make every wave after it prominent
CEILINGS = (3.0, 1.2)  # for known blinks, and for those that leave no time to show the noise
_LOW, _HIGH = 0.4, 0.85  # quantiles of a course's power nearby: its noise, and its large waves
_NORMAL = 0.275  # the first of those in normal noise of unit variance
_LAGS = np.arange(-REACH, REACH + 1)


def _ricker(width: float, reach: int = REACH) -> np.ndarray:
    """Return taps that give the height of a bump of some half width in seconds, on any slope."""
    times = np.arange(-reach, reach + 1) / SLOW_RATE / width
    bump, window = np.exp(-(times**2) / 2), np.hanning(2 * reach + 1)
    taps = (1 - times**2) * bump
    taps -= taps.sum() * window / window.sum()
    return taps / (taps @ bump)


def _step(first: int, last: int) -> np.ndarray:
    """Return taps that give the mean of some samples after a moment, less that of those before."""
    within = (np.abs(_LAGS) >= first) & (np.abs(_LAGS) <= last)
    return np.sign(_LAGS) * within / (last - first + 1)


def _normaliser(taper: np.ndarray) -> np.ndarray:
    """Return the matrix that tapers a shape, and takes its level and slope out."""
    lines = np.linalg.qr(np.vander(_LAGS, 2) * taper[:, None])[0]
    return taper[:, None] * (np.eye(len(taper)) - lines @ lines.T)


def _unit(shapes: np.ndarray) -> np.ndarray:
    return shapes / (np.sqrt(energy(shapes))[..., None] + TINY)


SPIKE, BUMP, BROAD, WAVE = _ricker(0.02), _ricker(0.06), _ricker(0.12), _ricker(0.16, 2 * REACH)
STEP, HELD = _step(1, 5), _step(7, 12)
FORMS = (BUMP, STEP, WAVE)
_WHOLE = _normaliser(np.sqrt(np.hanning(2 * REACH + 3)[1:-1]))
_MIDDLE = _normaliser(1.0 * (np.abs(_LAGS) <= 12))
_JUMP = _unit(np.tanh(_LAGS / 1.2) @ _MIDDLE)
_SPIKES = filtered(np.eye(len(_LAGS)), SPIKE)[:, REACH // 2 : -REACH // 2]


def outlines(shapes: np.ndarray) -> np.ndarray:
    """Return shapes (..., 2 * REACH + 1) such that the product of two is their correlation."""
    return _unit(shapes @ _WHOLE)


def abruptness(shapes: np.ndarray) -> np.ndarray:
    """Return the correlation of shapes (..., 2 * REACH + 1) with a step."""
    return _unit(shapes @ _MIDDLE) @ _JUMP


# The lid opens more slowly than it closes.
USUAL_BLINK = outlines(np.exp(-((_LAGS / np.where(_LAGS < 0, 3.2, 4.8)) ** 2) / 2))


def heights(signals: np.ndarray, times: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Return what some taps see of slow signals ([n,] n_times) at some times only."""
    seen = around(signals, times, len(taps) // 2, len(taps) // 2 + 1).swapaxes(0, -2)
    return (seen.reshape(-1, len(taps)) @ like(taps, signals)).reshape(seen.shape[:-1]).T


def axes_of(noise: np.ndarray) -> np.ndarray:
    """Return the mixes (n, n_fields) of the courses that show a blink, a look up and one aside.

    The fields are a blink's, a glance's and what the eyeball adds to the lid, or the first of
    those. ``noise`` is the brain's covariance in their courses.
    """
    count = len(noise)
    vertical, fields = np.arange(count) != 1, np.array([[1.0, 0, 0], [1, 0, 1]])[:, :count]
    mixes = np.zeros((2, count))
    mixes[:, vertical] = np.linalg.solve(noise[np.ix_(vertical, vertical)], fields.T[vertical]).T
    return np.r_[mixes / (mixes * fields).sum(axis=1, keepdims=True), np.eye(count)[1:2]]


def liveliness(parts: Separated) -> float:
    """Return the unrest that this brain often has, so that it marks no episode."""
    return max(float(np.quantile(parts.unrest, 0.75)) / 1.5, 1.0)


def unrest_aside(parts: Separated, lively: float) -> np.ndarray:
    """Return the unrest (n_cells,) just before or after each cell, against the fit's liveliness."""
    # The least of two seconds, since blinks nearby leak into the other directions too.
    nearby = np.pad(-widened(-smoothed(parts.unrest, 6), ASIDE - 4), ASIDE, "edge")
    return np.maximum(nearby[: -2 * ASIDE], nearby[2 * ASIDE :]) / lively


class Events(NamedTuple):
    """Proposed events of one form on one axis."""

    times: np.ndarray  # (n,): slow samples
    late: np.ndarray  # (n,): the fraction of a sample by which each is later
    sizes: np.ndarray  # (n,): signed, in units of the axis' field
    shapes: np.ndarray  # (n, 2 * REACH + 1): the course around each, over its size
    fields: np.ndarray  # (n, n_channels): what the form's taps see of each
    evidence: dict[str, np.ndarray]


class Viewer:
    """Looks at separated signals through the taps of one form.

    ``noise`` (n_fields, n_fields) is the brain's covariance in the courses, as those taps see it.
    ``unrest`` is what :func:`unrest_aside` gives.
    """

    def __init__(
        self, parts: Separated, taps: np.ndarray, noise: np.ndarray, unrest: np.ndarray
    ) -> None:
        self._parts, self._taps, self._noise, self._unrest = parts, taps, noise, unrest
        cells = filtered(parts.others, taps, SLOW).reshape(len(parts.others), -1, TILE)
        sizes = power((like(parts.white, cells) @ cells.swapaxes(0, 1)).swapaxes(0, 1)).ravel()
        self._chance = usual(sizes)[0] + TINY

    def events(
        self, mix: np.ndarray, courses: np.ndarray, sign: int = 0, ceiling: float = np.inf
    ) -> Events:
        """Return the peaks, of one sign or of both, of a mix of courses (n_fields, n_times).

        Close events raise the local noise, so it counts up to ``ceiling`` times the fitted.
        """
        parts, taps, course = self._parts, self._taps, mix @ courses
        seen, fitted = filtered(course, taps), mix @ self._noise @ mix
        low, high = usual(seen[::SLOW] ** 2, (_LOW, _HIGH))
        variance = np.maximum(low / _NORMAL, QUIETEST * fitted)
        if ceiling < np.inf:
            variance = np.minimum(variance, ceiling * fitted * usual(parts.unrest)[0].clip(1))
        least = PROPOSED * np.sqrt(variance).repeat(SLOW)
        times = peaks_of(sign * seen if sign else np.abs(seen), least, APART)
        sizes, cells = seen[times], times // SLOW
        shapes = around(course, times, REACH, REACH + 1) / sizes[:, None]
        prominence = np.abs(sizes) / np.sqrt(variance[cells])

        others = np.einsum(
            "nij,jn->ni", parts.white[cells // TILE], heights(parts.others, times, taps)
        )
        excess = np.maximum(energy(others) / self._chance[cells] - 1, 0) * len(parts.others)
        eyes = heights(parts.courses, times, taps)
        fields = heights(parts.slow, times, taps)
        rest = fields - parts.fields @ eyes
        own = parts.fields[:, np.flatnonzero(mix)[0]]
        evidence = {
            "prominence": prominence,
            "isolation": np.abs(sizes) / np.sqrt(high[cells] + TINY),
            "unrest": self._unrest[cells],
            "stray": excess / (excess + prominence**2),
            "dominance": np.abs(sizes) * own.std() / (rest.std(axis=0) + TINY),
            "width": np.abs(eyes[2:]).sum(axis=0)
            / (np.abs(eyes[0]) + np.sqrt(self._noise[-1, -1])),
            "sharpness": np.abs(shapes @ _SPIKES).max(axis=1),
            "breadth": shapes @ BROAD,
            "abruptness": abruptness(shapes),
            "hold": shapes @ HELD,
        }
        return Events(times, offsets(np.abs(seen), times), sizes, shapes, fields.T, evidence)
