"""A spherical head: where the electrodes are, and what they see of each source."""

import re
from collections.abc import Sequence
from functools import cache
from numbers import Integral

import mne
import numpy as np

Gain = tuple[float, float]

CHANNEL_RANGE = (4, 256)
CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
_FEWEST_FIRST = "Fp1 Fp2 T7 T8 O1 O2 F7 F8 C3 C4 Cz Fz Pz F3 F4 P3 P4 P7 P8".split()  # noqa: SIM905
_NOT_IN_CAPS = {"T3", "T4", "T5", "T6", "A1", "A2", "M1", "M2"}  # old names, and the ears

CENTRE = np.array([0.0, -0.017, 0.0])  # m: of the sphere through the montage's electrodes
# Radii: a dipole this deep in a uniform sphere looks like a cortical one seen through the skull.
CORTEX = 0.52
# The right eye's equivalent dipole, and its moment when the lid closes. Both are fitted to a
# blink's field against the ears: Fp 1, F7 0.35, F3 0.33, Fz 0.3, C 0.1, P 0.04.
EYE = np.array([0.23, 0.5, -0.21])
LID = np.array([0.0, 1.0, 0.0])
POLE = np.array([0.2, 0.4, 0.02])
# Above and below the left eye, and beside the right and the left one.
_EOG_SITES = np.array(
    [[-0.33, 0.92, -0.2], [-0.3, 0.65, -0.7], [0.6, 0.68, -0.42], [-0.6, 0.68, -0.42]]
)
# The face is no sphere: its electrodes lie nearer the eyes, and further from the brain.
EOG_NEAR, EOG_FAR = (2.5, 1.0), (0.6, 0.4)  # gains of VEOG and HEOG
MUSCLE_REACH = 0.45  # radii: muscle lies outside the skull, so its field is not smeared


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@cache
def montage() -> mne.channels.DigMontage:
    """Return the 10-05 montage."""
    return mne.channels.make_standard_montage("colin27_1005")


@cache
def sites() -> dict[str, np.ndarray]:
    """Return the unit vector of each 10-05 site: x to the right, y to the nose, z up."""
    return {name: _unit(at - CENTRE) for name, at in montage().get_positions()["ch_pos"].items()}


@cache
def _cap_order() -> list[str]:
    """Return all sites: 10-20, then 10-10, then 10-05, each as far as can be from those before."""
    names = [name for name in sites() if name not in _NOT_IN_CAPS]
    points = np.array([sites()[name] for name in names])
    closeness = points @ points.T
    late = [not re.fullmatch(r"(Fp|AF|FC|FT|CP|TP|PO|[FCTPO])[1-8z]", name) for name in names]
    order = [names.index(name) for name in _FEWEST_FIRST]
    while len(order) < CHANNEL_RANGE[1]:
        cost = closeness[order].max(axis=0) + 2 * np.array(late)
        cost[order] = np.inf
        order.append(int(cost.argmin()))
    return [names[index] for index in order]


def channel_names(channels: int | Sequence[str]) -> list[str]:
    """Return the names that a count, or a list of 10-05 names, stands for."""
    low, high = CHANNEL_RANGE
    if isinstance(channels, Integral) and low <= int(channels) <= high:
        chosen = _cap_order()[: int(channels)]
        return [name for name in dict.fromkeys([*CLINICAL, *sites()]) if name in chosen]
    if isinstance(channels, str) or not isinstance(channels, Sequence | np.ndarray):
        raise ValueError(
            f"channels must be a count from {low} to {high} or a list of 10-05 names, "
            f"got {channels!r}."
        )
    names = [str(name) for name in channels]
    if unknown := [name for name in names if name not in sites()]:
        raise ValueError(f"channels must be 10-05 names such as 'Fp1' or 'Cz', got {unknown}.")
    if not names or len(set(names)) < len(names):
        raise ValueError(f"channels must name at least one site, and each once, got {names}.")
    return names


def dipole_potential(points: np.ndarray, at: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Return the potential (n_points, n_dipoles) on a uniform unit sphere of dipoles within it."""
    points = points[:, None]
    offset = points - at
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    along = (points * offset).sum(axis=-1, keepdims=True)
    lead = 2 * offset / distance**3 + (points + offset / distance) / (along + distance)
    return (lead * moments).sum(axis=-1)


class Head:
    """The fields of sources on some EEG channels, against linked ears, then on VEOG and HEOG.

    Every field has shape (n_eeg + 2,) and is 1 at a stated site, whether or not that site is
    recorded, so a channel's amplitudes do not depend on the other channels.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._points = np.r_[[sites()[name] for name in [*names, "A1", "A2"]], _unit(_EOG_SITES)]

    def _derive(self, potential: np.ndarray, eog_gain: Gain = (1.0, 1.0)) -> np.ndarray:
        """Turn potentials at the electrodes (first axis) into channels."""
        eeg, ears, eog = np.split(potential, [-6, -4])
        return np.concatenate([eeg - ears.mean(axis=0), np.diag(eog_gain) @ (eog[::2] - eog[1::2])])

    def _dipoles(
        self, at: np.ndarray, moments: np.ndarray, site: str, eog_gain: Gain
    ) -> np.ndarray:
        """Return the joint field of some dipoles, scaled to 1 at a site."""
        probes = np.array([sites()[name] for name in (site, "A1", "A2")])
        scale = [1, -0.5, -0.5] @ dipole_potential(probes, at, moments).sum(axis=1)
        return (
            self._derive(dipole_potential(self._points, at, moments).sum(axis=1), eog_gain) / scale
        )

    def cortex(self, *under: str) -> np.ndarray:
        """Return the field of a patch of cortex under some sites; 1 at the first."""
        outward = np.array([sites()[name] for name in under])
        return self._dipoles(CORTEX * outward, outward, under[0], EOG_FAR)

    def poles(self) -> np.ndarray:
        """Return the field of both frontal poles, the nearest that the brain comes to a blink's."""
        return self._dipoles(
            np.array([POLE, POLE * [-1, 1, 1]]), np.array([LID, LID]), "Fp1", EOG_FAR
        )

    def eyes(self, moment: np.ndarray, site: str, mirrored: bool = True) -> np.ndarray:
        """Return the field of the right eye's moment and the left's, mirrored or parallel."""
        flip = np.array([-1, 1, 1])
        moments = np.array([moment, moment * flip if mirrored else moment])
        return self._dipoles(np.array([EYE, EYE * flip]), moments, site, EOG_NEAR)

    def muscle(self, *between: str) -> np.ndarray:
        """Return the field of a muscle that lies between some sites; 1 right above it."""
        at = _unit(np.sum([sites()[name] for name in between], axis=0))
        distance = np.linalg.norm(self._points - at, axis=1)
        return self._derive((1 + (distance / MUSCLE_REACH) ** 2) ** -2.0)

    def whole_cortex(self, count: int = 400) -> np.ndarray:
        """Return the fields (n_eeg + 2, count) of dipoles all over the cortex; RMS sum 1 at Cz."""
        rng = np.random.default_rng(0)  # one head for all seeds, so that a model carries over
        height = np.linspace(1, -0.2, count)
        turn = np.pi * (3 - np.sqrt(5)) * np.arange(count)
        radius = np.sqrt(1 - height**2)
        outward = np.c_[radius * np.cos(turn), radius * np.sin(turn), height]
        at = outward * rng.uniform(0.6, 1.3, (count, 1)) * CORTEX
        moments = _unit(outward + 0.6 * rng.standard_normal((count, 3)))
        probes = np.array([sites()[name] for name in ("Cz", "A1", "A2")])
        scale = np.linalg.norm([1, -0.5, -0.5] @ dipole_potential(probes, at, moments))
        return self._derive(dipole_potential(self._points, at, moments), EOG_FAR) / scale
