"""The header fields that say who was recorded, and when.

EDF+ divides both fields into subfields, while plain EDF has free text. Free text follows the
subfields, which are then ``X``. edfio's classes take neither that nor a year before 1985.
"""

import re
from datetime import UTC, date, datetime

import mne

from ... import __version__
from ...recording.messages import warn
from ..recording import Identification, Recording
from .header import FILE_FIELDS, Fields
from .text import in_ascii

YEARS = range(1985, 2085)  # what the two digits of the date field stand for
FIRST_YEAR = 1970  # EDFlib, and so pyedflib and EDFbrowser, refuse an earlier start date
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_DAY = rf"(?:0[1-9]|[12]\d|3[01])-(?:{'|'.join(_MONTHS)})-\d{{4}}"
_PATIENT = re.compile(rf"(\S+) +([MFX]) +(X|{_DAY}) +(\S.*)", re.IGNORECASE)
_RECORDING = re.compile(rf"Startdate +(X|{_DAY})(?: +(.*))?", re.IGNORECASE)
_EARLY = re.compile(rf" date=({_DAY})")  # where we put a start date that EDFlib would refuse


def _day(day: date | None) -> str:
    return "X" if day is None else f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year:04}"


def for_mne(fields: Identification) -> Fields:
    """Return the subfields that MNE understands. It would misread free text, or fail on it."""
    words = fields.patient.split() if _PATIENT.fullmatch(fields.patient) else []
    measures = [word for word in words[4:] if re.fullmatch(r"(hand|height|weight)=[\d.]+", word)]
    patient = " ".join(words[:4] + measures).encode().decode("latin-1")
    return {"patient": patient[: FILE_FIELDS["patient"]], "recording": ""}


def start_of(fields: Identification, by_date_field: datetime | None) -> datetime | None:
    """Return the start, on the day that the recording field gives with all four digits."""
    found = _EARLY.search(fields.recording) or _RECORDING.fullmatch(fields.recording)
    try:
        day, month, year = (found[1] if found else "X").upper().split("-")
        known = date(int(year), _MONTHS.index(month) + 1, int(day))
    except ValueError:  # no date, or none that exists
        return by_date_field
    return datetime.combine(known, (by_date_field or datetime.min).time(), UTC)


def is_free_text(fields: Identification) -> bool:
    """Tell a patient field of plain EDF from one of EDF+."""
    return bool(fields.patient) and not _PATIENT.fullmatch(fields.patient)


def _of_subject(info: mne.Info) -> Identification:
    subject = info["subject_info"] or {}
    names = (subject.get(f"{key}_name") for key in ("first", "middle", "last"))
    sex = {1: "M", 2: "F"}.get(subject.get("sex", 0), "")
    parts = subject.get("his_id"), sex, _day(subject.get("birthday")), " ".join(filter(None, names))
    words = ["_".join((part or "").split()) or "X" for part in parts]
    words += [f"{key}={subject[key]:g}" for key in ("hand", "height", "weight") if subject.get(key)]
    return Identification(" ".join(words), f"Startdate {_day(info['meas_date'])}")


def _patient(text: str) -> str:
    if found := _PATIENT.fullmatch(text):
        return f"{found[1]} {found[2].upper()} {found[3].upper()} {found[4]}"
    return f"X X X X {text}".strip()


def _recording(text: str, start: datetime | None) -> tuple[str, str]:
    """Return the field with and without the words of ``text``."""
    found = _RECORDING.fullmatch(_EARLY.sub("", text))
    hidden = found is not None and found[1].upper() == "X"
    early = start is not None and start.year < FIRST_YEAR
    if found:
        words = (found[2] or "").split() or ["X", "X", f"mne-afop_{__version__}"]
        rest = " ".join(words + ["X"] * (3 - len(words)))
    else:
        rest = f"X X X {text}".strip()
    head = f"Startdate {_day(None if hidden or early else start)}"
    tail = f" date={_day(start)}" if early else ""
    return f"{head} {rest}{tail}", f"{head} X X X{tail}"


def _stamp(recording: Recording) -> datetime:
    """Return what goes into the fields of the date and the time."""
    start = recording.start
    if start is None:
        if not recording.anonymous:
            warn("EDF needs a start time and the recording has none: it reads as 1 January 1985.")
        return datetime(YEARS[0], 1, 1)
    if start.year < FIRST_YEAR:
        warn(
            f"EDF readers refuse the year {start.year}, so the file reads as 1 January 1985. "
            f"The recording field ends in date={_day(start)}."
        )
        return start.replace(YEARS[0], 1, 1)
    if start.year not in YEARS:
        warn(f"EDF's date field cannot hold {start.year}. Only EDF+ readers will see that year.")
    elif start.microsecond and not recording.identification:
        warn("The start time has a fraction of a second, which EDF+ holds and MNE does not read.")
    return start


def header_fields(recording: Recording) -> tuple[Fields, list[str]]:
    """Return the fields, and annotations with the whole text of any that cannot hold it."""
    given = recording.identification or _of_subject(recording.raw.info)
    stamp = _stamp(recording)
    fields, spilled = {"date": f"{stamp:%d.%m.%y}", "time": f"{stamp:%H.%M.%S}"}, {}
    forms = (_patient(given.patient), "X X X X"), _recording(given.recording, recording.start)
    for name, text, (whole, blank) in zip(given._fields, given, forms):
        plain = in_ascii(whole)
        fields[name] = plain if len(plain) <= FILE_FIELDS[name] else blank
        spilled[name] = "" if fields[name] == whole else text
    if names := [name for name, text in spilled.items() if text]:
        warn(
            f"The {' and '.join(names)} identification does not fit EDF+'s 80 ASCII characters, "
            "so an annotation at the start holds it whole."
        )
    return fields, Identification(**spilled).lines()
