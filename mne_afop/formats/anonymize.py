"""Remove who was recorded, by whom, and when."""

import re
from dataclasses import replace

import numpy as np

from ..recording.messages import warn
from .recording import Identification, Recording

# An EDF output holds in an annotation at its start what its header has no room for.
_SPILLED = re.compile(rf"(Comment/)?({'|'.join(map(str.capitalize, Identification._fields))}): ")


def anonymized(recording: Recording) -> Recording:
    """Return the recording without its identification. Its Raw is changed in place."""
    raw = recording.raw
    raw.set_meas_date(None)
    raw.anonymize()  # it knows FIF's hidden stamps and serial numbers, but leaves placeholders
    for key in ("subject_info", "experimenter", "description", "device_info"):
        raw.info[key] = None
    marks = raw.annotations
    opening = np.flatnonzero(marks.onset - raw.first_time < 1 / raw.info["sfreq"])
    marks.delete([index for index in opening if _SPILLED.match(marks.description[index])])
    warn(
        "The identification and the date are removed. File names and the text of annotations "
        "are kept: check them for names."
    )
    return replace(
        recording,
        identification=recording.identification and Identification("", ""),
        anonymous=True,
    )
