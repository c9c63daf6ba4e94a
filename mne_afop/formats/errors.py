"""Say why a file cannot be read, and call it damaged only if nothing else explains it."""

import re
from pathlib import Path

LONGEST_CAUSE = 300  # characters: a reader may quote a whole header


class InputError(ValueError):
    """A reader's own refusal, whose message names the file, the cause and the remedy."""


def explained(error: Exception, path: Path) -> Exception:
    """Return the error to raise for one that came from reading ``path``."""
    cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    if needs := re.search(r"the module (\S+).* is needed.*pip install (\S+)", cause):
        return ImportError(f"MNE needs {needs[1]} to read {path}: pip install {needs[2]}")
    if len(cause) > LONGEST_CAUSE:
        cause = f"{cause[:LONGEST_CAUSE]}..."
    if isinstance(error, ImportError):
        return ImportError(f"Reading {path} needs another package: {cause}.")
    if isinstance(error, FileNotFoundError):
        return FileNotFoundError(
            f"{path} needs a file that is missing ({cause}). Keep a recording's files together."
        )
    if isinstance(error, NotImplementedError) or cause.startswith("Unsupported file type"):
        return ValueError(f"MNE cannot read {path}. {cause}. Export it as EDF or BrainVision.")
    if option := re.search(r"allow_maxshield|uint16_codec|montage_units", cause):
        return ValueError(f"{path} needs the reader option {option[0]}. MNE says: {cause}.")
    if re.search(r"number of trials is|[Ii]nvalid value for the", cause):
        return ValueError(f"MNE cannot read {path} as a continuous recording. {cause}.")
    return ValueError(
        f"{path} is truncated, damaged or not a continuous recording ({cause}). "
        "Copy or export it again."
    )
