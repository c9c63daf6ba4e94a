"""Choose the reference channels of a regression."""

import re
from collections.abc import Sequence

import mne
import numpy as np

from .channels import listed
from .names import not_scalp

Picks = str | Sequence[str | Sequence[str]]
MAX_REFERENCES = 16
UNTYPED = ("eeg", "misc")  # the types that readers give a channel when the file does not say
REMEDY = (
    "Name the references in picks_artifact. Without EOG electrodes, frontal channels or bipolar "
    "pairs can stand in, as in picks_artifact=['Fp1', ('F7', 'F8')]; or use mne_afop.clean, "
    "which needs no EOG."
)


def entries(picks: Picks) -> list[tuple[str, ...]]:
    """Return ``picks_artifact`` as tuples of one or two names, or raise ValueError."""
    items = list(picks) if isinstance(picks, list | tuple | np.ndarray) else [picks]
    found = [tuple(i) if isinstance(i, list | tuple | np.ndarray) else (i,) for i in items]
    if not found or not all(
        len(item) in (1, 2)
        and all(isinstance(name, str) for name in item)
        and len(set(item)) == len(item)
        for item in found
    ):
        raise ValueError(
            "picks_artifact must be a channel type such as 'eog', or a list of channel names and "
            f"of pairs of two different names, got {picks!r}."
        )
    return [tuple(map(str, item)) for item in found]


def _of_type(info: mne.Info, kind: str) -> list[str]:
    names = [name for name, own in zip(info["ch_names"], info.get_channel_types()) if own == kind]
    if kind == "eog" and not names:  # EDF has no channel types
        names = [name for name in info["ch_names"] if not_scalp(name) == "an EOG channel"]
    return names


def choose(info: mne.Info, picks: Picks) -> list[tuple[str, ...]]:
    """Return each reference as one channel name, or as two whose difference it is."""
    chosen: list[tuple[str, ...]] = []
    for item in entries(picks):
        if not (absent := [name for name in item if name not in info["ch_names"]]):
            if bad := [name for name in item if name in info["bads"]]:
                raise ValueError(f"The reference {listed(bad)} is marked bad. {REMEDY}")
            chosen.append(item)
        elif len(item) == 1 and (typed := _of_type(info, item[0])):
            if not (good := [name for name in typed if name not in info["bads"]]):
                raise ValueError(f"Every {item[0].upper()} channel is marked bad. {REMEDY}")
            chosen += [(name,) for name in good]
        elif item == ("eog",):
            raise ValueError(f"The recording has no EOG channel. {REMEDY}")
        else:
            raise ValueError(f"The recording has no channel {listed(absent)}. {REMEDY}")
    chosen = list(dict.fromkeys(chosen))
    if len(chosen) > MAX_REFERENCES:
        raise ValueError(
            f"{len(chosen)} references are past the limit of {MAX_REFERENCES}. "
            "Name fewer in picks_artifact."
        )
    return chosen


def rows(references: Sequence[Sequence[str]]) -> list[str]:
    """Return the channels that some references are made of, each once."""
    return list(dict.fromkeys(name for item in references for name in item))


def derivation(references: Sequence[Sequence[str]]) -> np.ndarray:
    """Return the matrix (n_references, n_rows) that forms the references from :func:`rows`."""
    names = rows(references)
    matrix = np.zeros((len(references), len(names)))
    for row, item in zip(matrix, references):
        for sign, name in zip((1, -1), item):
            row[names.index(name)] = sign
    return matrix


def leads(info: mne.Info, cleaned: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the good EOG and ECG channels, by type or by name, that are not being cleaned."""
    kinds = dict(zip(info["ch_names"], info.get_channel_types()))
    names = [name for name in kinds if name not in {*cleaned, *info["bads"]}]
    eog = [
        name
        for name in names
        if kinds[name] == "eog" or (kinds[name] in UNTYPED and not_scalp(name) == "an EOG channel")
    ]
    ecg = [
        name
        for name in names
        if kinds[name] == "ecg" or (kinds[name] in UNTYPED and re.search("E[CK]G", name.upper()))
    ]
    return sorted(eog)[:MAX_REFERENCES], sorted(ecg)
