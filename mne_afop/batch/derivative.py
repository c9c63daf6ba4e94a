"""Read one recording of a BIDS dataset, and write its derivative, through mne-bids."""

import json
import tempfile
import warnings
from pathlib import Path

import mne

from ..formats import edf_input
from ..formats.brainvision import write_brainvision
from ..formats.edf import write_edf
from ..formats.files import SidecarError
from ..recording.messages import warn
from ..recording.montage.channels import listed
from . import sidecars

DELIMITER = "|"
_CHANNEL = "The channels that the event concerns, or n/a for all."
_OF_THE_FILE = ("SamplingFrequency", "RecordingDuration")  # fields that the source cannot give
_COLUMNS_OF_THE_FILE = ("name", "units", "sampling_frequency", "status")


def open_recording(root: Path, path: Path, **reader_options: str) -> mne.io.BaseRaw:
    """Open a recording with the channel types, bad channels and events of its sidecars."""
    from mne_bids import get_bids_path_from_fname, read_raw_bids

    sidecars.check(root, path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unable to map the following column|participants.tsv")
        warnings.filterwarnings("ignore", "Did not find any events|Not setting positions? of")
        warnings.filterwarnings("ignore", "There are channels without locations|Input line")
        try:
            place = get_bids_path_from_fname(path).update(root=root, datatype="eeg")
            raw = read_raw_bids(place, extra_params=reader_options)
        except Exception as error:
            mne.io.read_raw(path, **reader_options)  # raises if the recording itself is at fault
            raise SidecarError(
                f"mne-bids cannot read the name or the sidecars of {path} ({error}). "
                "Check the dataset with the BIDS validator."
            ) from error
    # mne-bids passes over a table that lists more or fewer channels than the recording has.
    for table in sidecars.inherited(root, path, "channels.tsv")[-1:]:
        status = {row["name"]: row.get("status", "").lower() for row in sidecars.read_table(table)}
        bads = [name for name in raw.ch_names if status.get(name) == "bad"]
        raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *bads]))
        if absent := [name for name in raw.ch_names if name not in status]:
            warn(f"{table.name} does not list {listed(absent)}, so its types are not used.")
    return raw


def _events(raw: mne.io.BaseRaw) -> mne.Annotations:
    """Return the annotations, timed from the first sample, with their channels as a column."""
    marks = raw.annotations
    extras = [
        dict(extra) | ({"channel": DELIMITER.join(names)} if names else {})
        for extra, names in zip(marks.extras, marks.ch_names)
    ]
    texts = [" ".join(text.split("\t")).replace("\n", " ") for text in marks.description]
    return mne.Annotations(marks.onset - raw.first_time, marks.duration, texts, extras=extras)


def _codes(root: Path, source: Path, marks: mne.Annotations) -> dict[str, int]:
    """Return a code for each description: the source's own, and new ones above those."""
    from mne_bids import events_file_to_annotation_kwargs

    known = {}
    for table in sidecars.inherited(root, source, "events.tsv")[-1:]:
        known = events_file_to_annotation_kwargs(table)["event_id"]
    codes = {str(text): code for text, code in known.items() if isinstance(code, int)}
    fresh = sorted(set(map(str, marks.description)) - set(codes))
    first = max([0, *codes.values()]) + 1
    return codes | {text: code for code, text in enumerate(fresh, first)}


def _keep_metadata(root: Path, source: Path, stem: Path, provenance: dict) -> None:
    """Add to the new sidecars what the source's say and a Raw does not hold."""

    def update(ending: str, fields: dict) -> None:
        if (path := stem.with_name(f"{stem.name}_{ending}")).exists():
            text = json.dumps(sidecars.read_json(path) | fields, indent=4)
            path.write_text(text + "\n", encoding="utf-8")

    fields = sidecars.merged(root, source, "eeg.json")
    update(
        "eeg.json",
        {"Manufacturer": "n/a"}  # mne-bids would name the maker of the new file's format
        | {key: value for key, value in fields.items() if key not in _OF_THE_FILE}
        | {
            "Description": "EEG after artifact removal by mne-afop.",
            "Sources": [f"bids:raw:{source.relative_to(root).as_posix()}"],
            "ArtifactRemoval": provenance,
        },
    )
    channel = {"channel": {"Description": _CHANNEL, "Delimiter": DELIMITER}}
    update("events.json", sidecars.merged(root, source, "events.json") | channel)

    for table in sidecars.inherited(root, source, "channels.tsv")[-1:]:
        path = stem.with_name(f"{stem.name}_channels.tsv")
        old = {row["name"]: row for row in sidecars.read_table(table)}
        rows = [
            row
            | old.get(row["name"], {})
            | {key: row[key] for key in _COLUMNS_OF_THE_FILE if row[key] != "n/a"}
            for row in sidecars.read_table(path)
        ]
        header = list(dict.fromkeys(key for row in rows for key in row))
        lines = [header, *([row.get(key) or "n/a" for key in header] for row in rows)]
        path.write_text("".join("\t".join(line) + "\n" for line in lines), encoding="utf-8")


def write_recording(
    root: Path, provenance: dict, raw: mne.io.BaseRaw, path: Path, source: Path | None
) -> None:
    """Write ``path`` and its own sidecars, for the recording ``source`` of the dataset ``root``.

    mne-bids loads a recording in order to convert it, so it is handed a finished file to copy. It
    writes to a dataset of its own, as workers must not share files.
    """
    from mne_bids import get_bids_path_from_fname, write_raw_bids

    assert source is not None
    if raw.info["dig"] and not sidecars.inherited(root, source, "electrodes.tsv"):
        warn("The dataset has no electrodes.tsv, so the derivative has no electrode positions.")
    with tempfile.TemporaryDirectory(dir=path.parent) as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No events found|Input line|EDF cannot hold .* FIF can")
        plain = Path(folder, f"cleaned{path.suffix}")
        (write_edf if path.suffix in edf_input.SUFFIXES else write_brainvision)(raw, plain, source)
        copy = mne.io.read_raw(plain, verbose="error")
        names = dict(zip(raw.ch_names, copy.ch_names))
        kinds = dict(zip(copy.ch_names, raw.get_channel_types()))
        copy.set_channel_types(kinds, on_unit_change="ignore")
        copy.info["bads"] = [names[name] for name in raw.info["bads"]]
        copy.info["line_freq"] = raw.info["line_freq"]
        copy.set_annotations(marks := _events(raw), emit_warning=False)
        place = get_bids_path_from_fname(path.name).update(
            root=Path(folder, "bids"), datatype="eeg"
        )
        place = write_raw_bids(copy, place, event_id=_codes(root, source, marks) or None)
        stem = path.name.removesuffix(f"_eeg{path.suffix}")
        for file in place.directory.glob(f"{stem}_*"):
            if not file.name.endswith((*sidecars.POSITIONS, ".lock")):
                file.replace(path.parent / file.name)
    _keep_metadata(root, source, path.with_name(stem), provenance)
