"""The reader option ``names``, for files that only number their EEG channels."""

from collections.abc import Sequence
from pathlib import Path

from ..recording.messages import warn
from ..recording.montage.names import electrodes
from .errors import InputError

Names = str | Sequence[str] | None


def named(path: Path, own: list[str], names: Names) -> list[str]:
    """Return the user's names for the EEG channels, or else the file's."""
    if names is None:
        if not any(map(electrodes, own)):
            warn(
                "The file does not say where its electrodes were. Name them in order with the "
                "reader option names=Fp1,Fp2,..."
            )
        return own
    given = [str(name).strip() for name in (names.split(",") if isinstance(names, str) else names)]
    if len(given) != len(own) or len(set(given) - {""}) != len(own):
        raise InputError(
            f"{path} has {len(own)} EEG channels. Give as many different names, with commas "
            f"between them, not {','.join(given)}."
        )
    return given
