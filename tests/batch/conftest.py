import csv

import pytest

from mne_afop.cli import main
from mne_afop.simulation import simulate


@pytest.fixture(scope="session")
def short_raw():
    return simulate(20.0, 128.0, artifacts={"blink": 15}).raw


@pytest.fixture
def study(short_raw, tmp_path):
    """A folder of three recordings."""
    (root := tmp_path / "in").mkdir()
    for name in "abc":
        short_raw.save(root / f"{name}_raw.fif", verbose=False)
    return root


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def batch():
    """Run the command, and return its status and the rows of its table by file."""

    def run(root, output, *options):
        status = main(["batch", str(root), str(output), *options])
        if not (output / "summary.tsv").exists():
            return status, {}
        with (output / "summary.tsv").open(encoding="utf-8", newline="") as file:
            return status, {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}

    return run
