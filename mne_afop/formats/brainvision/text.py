"""The two text files, which are sections of ``key=value`` lines."""

import re
from pathlib import Path

from ..errors import InputError


def read_text(path: Path) -> str:
    """Return a header or marker file, or name one that MNE would fail on obscurely or pass over."""
    if not (data := path.read_bytes()):
        raise InputError(f"{path} is empty. Copy or export the recording again.")
    declared = re.search(rb"(?i)Codepage\s*=\s*UTF-8", data) and path.suffix.lower() == ".vmrk"
    try:
        text, readable = data.decode("cp1252" if b"Codepage=ANSI" in data else "utf-8-sig"), True
    except UnicodeDecodeError:
        text, readable = data.decode("latin-1"), not declared
    if not readable or b"\n" not in data or b"=\0" in data:
        raise InputError(f"{path} is not lines of UTF-8 text. Save it so, or export it again.")
    return text.replace("\r\n", "\n")


def section(text: str, name: str) -> str:
    """Return the lines of a section with its title, or nothing."""
    found = re.search(rf"(?ims)^\[{name}\].*?(?=^\[|\Z)", text)
    return found[0] if found else ""


def value(text: str, key: str) -> str:
    """Return a value of the common section, or nothing."""
    found = re.search(rf"(?im)^{key}[ \t]*=(.*)", section(text, "Common Infos"))
    return found[1].strip() if found else ""


def entries(text: str, prefix: str) -> dict[int, list[str]]:
    """Return the fields of numbered lines such as ``Ch1=``, with commas in them as commas."""
    return {
        int(number): [field.replace(r"\1", ",") for field in line.split(",")]
        for number, line in re.findall(rf"(?im)^{prefix}(\d+)[ \t]*=(.*)", text)
    }


def joined(fields: list[str]) -> str:
    """Return the fields of an entry as one line."""
    return ",".join(re.sub(r"[\r\n]", " ", field).replace(",", r"\1") for field in fields)
