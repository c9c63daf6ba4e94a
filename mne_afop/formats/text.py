"""Text files as people and spreadsheets save them."""

import codecs
from pathlib import Path


def encoding_of(path: Path) -> str:
    """Return UTF-16 if the file is marked so, else UTF-8 if it is that, else Latin-1."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        if file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            return "utf-16"
        file.seek(0)
        try:
            while data := file.read(2**20):
                decoder.decode(data)
        except UnicodeDecodeError:
            return "latin-1"
    return "utf-8-sig"
