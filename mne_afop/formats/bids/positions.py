"""Electrode positions from ``electrodes.tsv``."""

from pathlib import Path

import mne
import numpy as np

from ..errors import InputError
from . import sidecars
from .table import number, plain

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
# These systems point x to the nose and y to the left. The others are taken as MNE's own.
_NOSE_FIRST = ("CTF", "4DBti", "KitYokogawa", "EEGLAB", "EEGLAB-HJ")
_LANDMARKS = {"nasion": "NAS", "lpa": "LPA", "rpa": "RPA"}


def set_positions(raw: mne.io.BaseRaw, root: Path, source: Path) -> None:
    """Place the EEG channels that the dataset has coordinates for."""
    if not (found := sidecars.nearest(root, source, "electrodes.tsv")):
        return
    path, table = found
    twin = path.with_name(path.name.replace("electrodes.tsv", "coordsystem.json"))
    system = sidecars.read_json(twin) if twin.exists() else {}
    size = _METRES.get(system.get("EEGCoordinateUnits", ""), 1.0)
    try:
        places = {
            plain(row["name"]): size * np.array([number(row[axis]) for axis in "xyz"])
            for row in table.rows
        }
    except ValueError as error:
        raise InputError(f"{path} has a coordinate that is no number. Write n/a.") from error
    kinds = dict(zip(raw.ch_names, raw.get_channel_types()))
    places = {n: at for n, at in places.items() if kinds.get(n) == "eeg" and np.isfinite(at).all()}
    if not places:
        return
    name = system.get("EEGCoordinateSystem")
    marks = system.get("AnatomicalLandmarkCoordinates") or {}
    alike = system.get("AnatomicalLandmarkCoordinateSystem") == name
    if alike and set(_LANDMARKS.values()) <= set(marks):  # they define the head, in any system
        size = _METRES.get(system.get("AnatomicalLandmarkCoordinateUnits", ""), size)
        points = {key: size * np.array(marks[label], float) for key, label in _LANDMARKS.items()}
        montage = mne.channels.make_dig_montage(places, **points)
    else:
        if name in _NOSE_FIRST:
            places = {key: np.array([-y, x, z]) for key, (x, y, z) in places.items()}
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
    raw.set_montage(montage, on_missing="ignore", verbose="error")
