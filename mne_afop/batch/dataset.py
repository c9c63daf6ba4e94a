"""A BIDS dataset as a whole: its recordings, and the files that all of its derivative shares."""

import json
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..formats.atomic import atomic
from ..formats.bids import sidecars
from ..formats.bids.reader import scan_of
from ..formats.bids.table import NA, Table
from ..formats.catalog import OUTPUTS
from ..formats.errors import InputError
from .records import read_record
from .summary import Row

DESCRIPTION = "dataset_description.json"
NAME = "mne-afop"
BIDS_VERSION = "1.10.0"
# All that BIDS allows for EEG, the default first.
ENDINGS = {k: f"_eeg{OUTPUTS[k].extensions[0]}" for k in ("brainvision", "edf", "bdf", "eeglab")}
_CREDITS = ("License", "HEDVersion", "Authors", "Acknowledgements", "HowToAcknowledge", "Funding")
_PERSONAL = ("participants.tsv", "participants.json", "sessions.tsv", "sessions.json", "scans.json")
_README = """EEG from which mne-afop has removed artifacts.

Each events.tsv is the source's, with a row for each finding: repaired spans are artifact/<kind>,
with their channels, and spans that are still unusable are BAD_<cause>. Each eeg.json holds the
settings and the version under ArtifactRemoval. {table} has a row for each recording.
"""


def is_bids(root: Path) -> bool:
    """Tell a BIDS dataset from a plain folder."""
    return (root / DESCRIPTION).is_file()


def find(root: Path, kind: str) -> dict[Path, Path]:
    """Return the output of each EEG recording, both relative to their datasets."""
    targets = {}
    for path in sorted(
        [*root.glob("sub-*/eeg/sub-*_eeg.*"), *root.glob("sub-*/*/eeg/sub-*_eeg.*")]
    ):
        if path.name.lower().endswith(tuple(ENDINGS.values())):
            stem, source = path.stem.removesuffix("_eeg"), path.relative_to(root)
            stem += "Clean" if re.search(r"_desc-[^_]+$", stem) else "_desc-clean"
            targets[source] = source.with_name(stem + ENDINGS[kind])
    return targets


def check_output(output: Path) -> None:
    """Refuse to write into a dataset that something else made."""
    if (output / DESCRIPTION).exists():
        makers = sidecars.read_json(output / DESCRIPTION).get("GeneratedBy")
        if f'"Name": "{NAME}"' not in json.dumps(makers):
            raise FileExistsError(f"{output} is another BIDS dataset. Choose a folder of its own.")


def _put(path: Path, content: str | Path) -> None:
    """Write text, or the copy of a file, whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic(path, True) as file:
        if isinstance(content, Path):
            shutil.copyfile(content, file)
        else:
            file.write_bytes(content.encode())


def _ending_in(root: Path, endings: Iterable[str]) -> Iterator[Path]:
    """Yield the files with these endings, at every level that BIDS has."""
    for level in ("", "sub-*/", "sub-*/ses-*/", "sub-*/eeg/", "sub-*/ses-*/eeg/"):
        for ending in endings:
            yield from root.glob(f"{level}*{ending}")


def _description(root: Path, provenance: dict) -> dict:
    source = sidecars.read_json(root / DESCRIPTION)
    maker = {"Name": NAME, "Version": provenance["version"], "Description": json.dumps(provenance)}
    return {
        "Name": f"{source.get('Name', root.name)}, cleaned by {NAME}",
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "derivative",
        **{key: source[key] for key in _CREDITS if key in source},
        "GeneratedBy": [maker],
        "SourceDatasets": [{"URL": root.as_uri()}],
        "DatasetLinks": {"raw": root.as_uri()},
    }


def _spatial_references(root: Path) -> Iterator[tuple[Path, str]]:
    """Yield the sidecar that a derivative needs for positions in a named space."""
    for table in _ending_in(root, ["electrodes.tsv"]):
        path = table.with_suffix(".json")
        try:
            fields = sidecars.read_json(path) if path.is_file() else {}
        except InputError:  # it is copied as it is
            continue
        if "space-" in table.name and "SpatialReference" not in fields:
            source = f"bids:raw:{table.relative_to(root).as_posix()}"
            yield path, sidecars.json_text(fields | {"SpatialReference": source})


def start(root: Path, output: Path, provenance: dict, overwrite: bool, table: str) -> None:
    """Write the description, and copy the participants, electrode positions and stimuli."""
    shared = [*_ending_in(root, sidecars.POSITIONS), *(root / "stimuli").rglob("*")]
    personal = list(_ending_in(root, _PERSONAL))
    if not provenance["anonymize"]:
        shared += personal
    elif left := [p for p in (output / f.relative_to(root) for f in personal) if p.exists()]:
        if not overwrite:
            raise FileExistsError(
                f"{left[0]} is not anonymous. Choose another output folder, or pass --overwrite."
            )
        for path in left:
            path.unlink()
    contents: dict[Path, str | Path] = {path: path for path in shared if path.is_file()}
    contents.update(_spatial_references(root))
    contents[root / DESCRIPTION] = sidecars.json_text(_description(root, provenance))
    for path, content in contents.items():
        if overwrite or not (output / path.relative_to(root)).exists():
            _put(output / path.relative_to(root), content)
    texts = {"README": _README.format(table=table), ".bidsignore": f"{table}\n*_report.html\n"}
    for name, text in texts.items():
        if not (output / name).exists():
            _put(output / name, text)


def finish(root: Path, output: Path, rows: Iterable[Row]) -> None:
    """List the recordings of each session. Workers would overwrite each other's lines."""
    sessions: dict[Path, Table] = {}
    for row in rows:
        target = Path(row.output)  # also that of an earlier run, if this one failed or stopped
        if (output / target).exists() and (record := read_record(output, target)):
            try:
                scan = scan_of(root, root / row.file)
            except InputError:  # the row of its recording says so
                scan = Table([])
            if record.provenance.get("anonymize"):
                scan = Table([])
            cells = {"acq_time": record.summary.start or NA} | next(iter(scan.rows), {})
            scans = sessions.setdefault(target.parents[1], Table(["filename"]))
            scans.require(*scan.columns, "acq_time")
            scans.rows.append(cells | {"filename": f"eeg/{target.name}"})
    for session, scans in sessions.items():
        _put(output / session / f"{'_'.join(session.parts)}_scans.tsv", scans.text())
