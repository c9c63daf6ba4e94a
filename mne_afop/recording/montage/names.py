"""Read what a channel's name says about it, as clinical files spell it."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

import mne
import numpy as np

_ALIASES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "T1": "FT9", "T2": "FT10"}
_ALIASES |= {"SP1": "FT9", "SP2": "FT10"}  # sphenoidal leads: the nearest scalp sites
_EARS = {"A1", "A2", "M1", "M2"}
_REFERENCES = _EARS | {"REF", "LE", "RE", "AV", "AVG", "AVE", "AR", "CAR", "A12", "A1A2", "G2"}
_NOT_SCALP = {
    "an ECG channel": r"E[CK]G|\bHR\b|PULSE|PLETH",
    "an EOG channel": r"EOG|\b[LR]OC\b|\b[HV]EO|EYE|\bPG[12]\b|\b[LIS]O[12]\b",
    "an EMG channel": r"EMG|CHIN|\bLEG|TIBIA|SUBMENT",
    "a marker channel": r"MARK|TRIG|EVENT|STATUS|\bSTI|PHOTIC|ANNOT|SYNC|\$",
    "an auxiliary channel": (
        r"^POL\b|\bDC ?\d|S[AP]O2|CO2|RESP|FLOW|THOR|ABD|CHEST|SNOR|TEMP\b|\bACC|GYRO|GSR|\bEDA\b"
        r"|\bAUX|\bMISC|\bEXG|\bIBI\b|BURSTS|SUPPR"
    ),
}


def on_sphere(points: np.ndarray) -> np.ndarray:
    """Return unit vectors (n, 3) to points in head coordinates, from the centre of the head."""
    # The centre of a head lies 0.45 radii above the plane of the ears and nasion. Anchoring the
    # fit there keeps a handful of electrodes, or a flat layout, from pulling it away.
    scale = np.median(np.linalg.norm(points, axis=1))
    points = points / scale
    design = np.c_[2 * points, np.ones(len(points))]
    anchor = 0.05 * np.eye(3, 4)
    target = np.r_[(points**2).sum(axis=1), anchor[:, :3] @ [0, 0.1, 0.35]]
    centred = points - np.linalg.lstsq(np.r_[design, anchor], target)[0][:3]
    return centred / np.linalg.norm(centred, axis=1, keepdims=True)


@cache
def standard_positions() -> dict[str, np.ndarray]:
    """Return the unit vector of each 10-05 site, by its name in capitals."""
    montage = mne.channels.make_standard_montage("colin27_1005")
    sites = montage.get_positions()["ch_pos"]
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    points = mne.transforms.apply_trans(to_head, np.array(list(sites.values())))
    return dict(zip((name.upper() for name in sites), on_sphere(points)))


@lru_cache(maxsize=4096)
def electrodes(name: str) -> tuple[str, ...]:
    """Return the 10-05 site of a channel, two sites if it is bipolar, or none if unknown."""
    text = re.sub(r"^(EEG|POL)[\s_:-]*|[\s_]EEG$", "", name.strip().upper())
    text = re.sub(r"-\d+$", "", text)  # MNE numbers the channels that share a name
    text = re.sub(r"(?<=[\dZ])(?=([AM][12]|REF)$)", "-", text)  # C3A2, FzRef
    parts = [_ALIASES.get(part, part) for part in re.split(r"[-:_/\s.()]+", text) if part]
    known = standard_positions()
    if not parts or parts[0] not in known:
        return ()
    if len(parts) == 2 and parts[1] in known and parts[1] not in _REFERENCES:
        return tuple(parts)
    return (parts[0],)


def are_sites(names: Sequence[str]) -> bool:
    """Tell 10-20 names from numbering such as A1...D32, where C3 is not the site C3."""
    sites = [found[0] for name in names if (found := electrodes(name))]
    numbered = sum(not electrodes(name) and any(map(str.isdigit, name)) for name in names)
    # A sleep study has a few sites among many sensors, whose names are words.
    return 3 * len(sites) > len(names) or len(set(sites) - _EARS) > max(numbered, 1)


@lru_cache(maxsize=4096)
def not_scalp(name: str) -> str | None:
    """Return what a channel is, if its name says that it is not scalp EEG."""
    text = name.strip().upper().replace("_", " ")
    if re.fullmatch(r"(EEG )?[AM][12] ?- ?[AM][12]", text):
        return "a derivation between the ears"
    if text.startswith("POL ") and electrodes(name):
        return None
    return next((kind for kind, words in _NOT_SCALP.items() if re.search(words, text)), None)
