"""EDF's header holds printable ASCII, and strict readers refuse a file with anything else."""

import re
import unicodedata

from ...recording.messages import warn
from ...recording.montage.channels import listed
from .header import ANNOTATIONS, SIGNAL_FIELDS

_SPELLED_OUT = {"µ": "u", "μ": "u", "\x83\xca": "u", "°": "deg", "Ω": "Ohm", "ß": "ss"}


def decoded(field: str) -> str:
    """Return a field as its recorder meant it: some write UTF-8 rather than Latin-1."""
    try:
        return field.encode("latin-1").decode()
    except UnicodeError:
        return field


def in_ascii(text: str) -> str:
    """Return text without its accents, and with ``_`` for what has no likeness in ASCII."""
    for sign, letters in _SPELLED_OUT.items():
        text = text.replace(sign, letters)
    plain = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", "_", "".join(plain)).strip()


def labels(names: list[str]) -> dict[str, str]:
    """Return a distinct label of at most 16 ASCII characters for each name."""
    width = SIGNAL_FIELDS["label"]
    taken = {"", *ANNOTATIONS}
    found = {name: name for name in names if name == in_ascii(name)[:width] and name not in taken}
    taken |= set(found)
    changed = [name for name in names if name not in found]
    for name in changed:
        label, count = in_ascii(name)[:width].strip(), 1
        while label in taken:
            count += 1
            label = f"{in_ascii(name)[: width - 1 - len(str(count))]}~{count}"
        taken.add(label)
        found[name] = label
    if changed:
        pairs = [f"{name} is written as {found[name]}" for name in changed]
        warn(f"EDF holds channel names of {width} ASCII characters: {listed(pairs)}.")
    return found
