"""Find the channel that a user means: ``t3`` for ``EEG T3-Ref``."""

import re
from collections.abc import Callable, Sequence

from ..recording.montage.channels import listed
from ..recording.montage.names import electrodes

_KIND = re.compile(r"^(EEG|EOG|E[CK]G|EMG|POL)[\s_:-]+(?=\w)")
_REFERENCE = re.compile(r"[\s_:-]+(REF|LE|RE|AVG?|AR|CAR|A12|G2)$")


def _bare(name: str) -> str:
    """Return a name without its case, kind, common reference, spaces and padding dots."""
    return _REFERENCE.sub("", _KIND.sub("", name.strip(" .").upper())).replace(" ", "")


def _lead(name: str) -> str:
    """Return the electrode of a channel against an ear, as in C3-M2."""
    return re.sub(r"-?[AM][12]$", "", _bare(name)) or _bare(name)


def _candidates(typed: str, channels: Sequence[str]) -> list[str]:
    """Return the channels that match in the strictest way in which any does."""
    ways: list[Callable[[str], object]] = [str, str.casefold, _bare]
    if _lead(typed) == _bare(typed) and len(electrodes(typed)) == _bare(typed).count("-") + 1:
        ways += [_lead, electrodes]  # which also knows T3 as T7
    for way in ways:
        if found := [name for name in channels if way(name) == way(typed)]:
            return found
    return []


def find(typed: str, channels: Sequence[str], option: str) -> str | None:
    """Return the channel that ``typed`` means, or None. Raise ValueError if it could be several."""
    found = _candidates(typed, channels)
    if len(found) > 1:
        raise ValueError(f"{option} {typed} could be {listed(found)}. Give the name in full.")
    return next(iter(found), None)


def find_pair(typed: str, channels: Sequence[str], option: str) -> tuple[str, str] | None:
    """Return the two channels whose difference ``typed`` names, as in F7-F8."""
    for at in (found.start() for found in re.finditer("-", typed)):
        first, second = (find(part, channels, option) for part in (typed[:at], typed[at + 1 :]))
        if first and second:
            return first, second
    return None


def resolve(
    words: Sequence[str], channels: Sequence[str], option: str, file: str, pairs: bool = False
) -> tuple[str, ...]:
    """Return the names of the channels that were typed, with spaces or commas between them."""
    names, absent = [], []
    for word in words:
        for typed in [word] if _candidates(word, channels) else filter(None, word.split(",")):
            if name := find(typed, channels, option):
                names.append(name)
            elif pairs and (both := find_pair(typed, channels, option)):
                names.append("-".join(both))
            else:
                absent.append(typed)
    if absent:
        raise ValueError(
            f"{option} names {listed(absent)}, which {file} lacks. "
            f"Its channels are {listed(channels, 64)}."
        )
    return tuple(dict.fromkeys(names))
