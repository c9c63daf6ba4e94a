"""Remove who was recorded, by whom, and when."""

from dataclasses import replace

from ..recording.messages import warn
from .recording import Identification, Recording

# An EDF output holds here what its header has no room for.
_IN_ANNOTATIONS = tuple(f"{name.capitalize()}: " for name in Identification._fields)


def anonymized(recording: Recording) -> Recording:
    """Return the recording without its identification. Its Raw is changed in place."""
    raw = recording.raw
    raw.set_meas_date(None)
    raw.anonymize()  # it knows FIF's hidden stamps and serial numbers, but leaves placeholders
    for key in ("subject_info", "experimenter", "description", "device_info"):
        raw.info[key] = None
    texts = raw.annotations.description.tolist()
    raw.annotations.delete([i for i, text in enumerate(texts) if text.startswith(_IN_ANNOTATIONS)])
    warn(
        "The identification and the date are removed. File names and the text of annotations "
        "are kept: check them for names."
    )
    return replace(
        recording,
        identification=recording.identification and Identification("", ""),
        anonymous=True,
    )
