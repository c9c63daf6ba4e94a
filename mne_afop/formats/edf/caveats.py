"""Warn where MNE's own reading of an EDF or BDF file would mislead a cleaner."""

from pathlib import Path

import mne

from ...recording.lazy import LazyRaw
from ...recording.messages import warn
from ...recording.montage.channels import left_alone, listed
from .annotations import record_start
from .header import Header, holds_annotations, read_header

_REMEDY = "Read it with mne_afop.read_raw, or use the command line."


def _pauses(path: Path, header: Header) -> bool:
    """Tell whether the last record starts later than the samples before it account for."""
    texts = [holds_annotations(signal) for signal in header.signals]
    if header.file["kind"][3:5] != "+D" or not any(texts):
        return False
    before = Header({}, header.signals[: texts.index(True)], header.sample_bytes).record_bytes
    last = (path.stat().st_size - header.n_bytes) // header.record_bytes - 1
    starts = []
    with path.open("rb") as file:
        for record in (0, last):
            file.seek(header.n_bytes + record * header.record_bytes + before)
            starts.append(record_start(file.read(64)))
    return starts[1] - starts[0] - last * header.record_seconds > 1e-3


def warn_if_misread(inst: object) -> None:
    """Warn if MNE read ``inst`` from a file that pauses, or that has several rates."""
    if not isinstance(inst, mne.io.BaseRaw) or isinstance(inst, LazyRaw):
        return
    for path in dict.fromkeys(filter(None, inst.filenames)):
        if path.suffix.lower() not in (".edf", ".bdf"):
            continue
        try:
            header = read_header(path)
            rates = [
                (s["label"], int(s["samples"]) / header.record_seconds) for s in header.channels
            ]
            pauses = _pauses(path, header)
        except (OSError, ValueError):  # it has been loaded, and since moved or replaced
            continue
        if pauses:
            warn(
                f"{path.name} pauses. MNE does not mark where, and places annotations after a "
                f"pause late or drops them. {_REMEDY}"
            )
        sfreq, present = inst.info["sfreq"], set(inst.ch_names)
        if not present & {label for label, _ in rates}:  # renamed, so any of them may be there
            present = {label for label, _ in rates}
        # At any other rate than one of the file's, the user has resampled on purpose.
        native = any(abs(rate - sfreq) < 1e-6 for _, rate in rates)
        slower = [label for label, rate in rates if label in present and rate < sfreq - 1e-6]
        if native and slower:
            eeg = set(slower) - set(left_alone(inst.info, None))
            warn(
                f"{path.name} has several sampling rates, and MNE has resampled {listed(slower)} "
                f"to {sfreq:g} Hz, which changes their values"
                f"{' and how the EEG is cleaned' if eeg else ''}. {_REMEDY}"
            )
