"""A BIDS dataset as a whole: its recordings, and the files that all of its derivative shares."""

import json
import re
import shutil
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from ..formats.atomic import atomic
from . import sidecars
from .job import collected_notes
from .records import read_record
from .summary import Row, write_table

DESCRIPTION = "dataset_description.json"
NAME = "mne-afop"
ENDINGS = {"brainvision": "_eeg.vhdr", "edf": "_eeg.edf"}
_EXTENSIONS = (".edf", ".bdf", ".vhdr", ".set")  # all that BIDS allows for EEG
_README = """EEG from which mne-afop has removed eye, muscle and electrode artifacts.

Each events.tsv lists the repaired spans as artifact/<kind>, with their channels, and the spans
that are still unusable as BAD_<cause>. Each eeg.json holds the settings and the version under
ArtifactRemoval. {table} has a row for each recording.
"""


def is_bids(root: Path) -> bool:
    """Tell a BIDS dataset from a plain folder."""
    if (found := (root / DESCRIPTION).is_file()) and find_spec("mne_bids") is None:
        raise ImportError(f"{root} is BIDS, which needs mne-bids: pip install 'mne-afop[bids]'.")
    return found


def find(root: Path, kind: str) -> dict[Path, Path]:
    """Return the output of each EEG recording, both relative to their datasets."""
    targets = {}
    for path in sorted(
        [*root.glob("sub-*/eeg/sub-*_eeg.*"), *root.glob("sub-*/*/eeg/sub-*_eeg.*")]
    ):
        if path.suffix.lower() in _EXTENSIONS:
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


def start(
    root: Path, output: Path, provenance: dict, overwrite: bool, scratch: Path, table: str
) -> None:
    """Write the description, and copy the participants and the electrode positions."""
    from mne_bids import make_dataset_description

    source = sidecars.read_json(root / DESCRIPTION)
    maker = {"Name": NAME, "Version": provenance["version"], "Description": json.dumps(provenance)}
    with collected_notes():
        make_dataset_description(
            path=scratch,
            name=f"{source.get('Name', root.name)}, cleaned by {NAME}",
            dataset_type="derivative",
            generated_by=[maker],
            source_datasets=[{"URL": root.as_uri()}],
        )
    fields = sidecars.read_json(scratch / DESCRIPTION) | {"DatasetLinks": {"raw": root.as_uri()}}
    fields.pop("Authors", None)  # placeholders
    fields |= {key: source[key] for key in ("License", "HEDVersion") if key in source}
    texts = {
        DESCRIPTION: json.dumps(fields, indent=4) + "\n",
        "README": _README.format(table=table),
        ".bidsignore": f"{table}\n*_report.html\n",
    }
    for name, text in texts.items():
        if not (output / name).exists() or (overwrite and name == DESCRIPTION):
            with atomic(output / name, True) as file:
                file.write_text(text, encoding="utf-8")
    shared = [root / "participants.tsv", root / "participants.json"]
    for level in ("", "sub-*/", "sub-*/ses-*/", "sub-*/eeg/", "sub-*/ses-*/eeg/"):
        shared += [path for end in sidecars.POSITIONS for path in root.glob(f"{level}*{end}")]
    for path in filter(Path.is_file, shared):
        copy = output / path.relative_to(root)
        if overwrite or not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with atomic(copy, True) as file:
                shutil.copyfile(path, file)


def finish(output: Path, rows: Iterable[Row]) -> None:
    """List the recordings of each session. Workers would overwrite each other's lines."""
    sessions: dict[Path, dict[str, str]] = {}
    for row in rows:
        target = Path(row.output)  # also that of an earlier run, if this one failed or stopped
        if (output / target).exists() and (record := read_record(output, target)):
            scans = sessions.setdefault(target.parents[1], {})
            scans[f"eeg/{target.name}"] = record.summary.start or "n/a"
    for session, scans in sessions.items():
        path = output / session / f"{'_'.join(session.parts)}_scans.tsv"
        write_table(path, ["filename", "acq_time"], scans.items())
