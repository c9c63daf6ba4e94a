"""The shape of the package: what importing it does, and which room may import which."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import mne_afop

ROOT = Path(mne_afop.__file__).parent
ROOMS = [
    "cli",
    "batch",
    "viz",
    "preprocessors",
    "formats",
    "recording",
    "algorithms",
    "simulation",
    "metrics",
]

UNCHANGED = """
import sys
import mne_afop
assert not {"mne", "numba", "numpy"} & set(sys.modules)

import mne
from logging import getLogger
def state():
    owners = mne.io.BaseRaw, mne.BaseEpochs, mne.Annotations, mne.Info
    log = getLogger("mne")
    return [dict(vars(owner)) for owner in owners], log.level, list(log.handlers), mne.get_config()
before = state()
for name in mne_afop.__all__:
    getattr(mne_afop, name)
assert state() == before
assert not hasattr(mne.io.BaseRaw, "afop")

import mne_afop.accessor
assert hasattr(mne.io.BaseRaw, "afop") and hasattr(mne.BaseEpochs, "afop")
"""


def imports(path):
    """Yield each imported name in full, and whether it is imported along with the module."""
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in tree.body) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node in tree.body) for alias in node.names)


def room_of(name):
    parts = name.split(".")
    return parts[1] if parts[0] == "mne_afop" and len(parts) > 1 and parts[1] in ROOMS else None


def test_importing_is_light_and_changes_nothing_in_mne():
    done = subprocess.run([sys.executable, "-c", UNCHANGED], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_rooms_import_only_downwards():
    seen = set()
    for path in ROOT.rglob("*.py"):
        room = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for name, eager in imports(path) if room in ROOMS else ():
            other = room_of(name)
            plots = (room, other) == ("preprocessors", "viz") and not eager
            if other and not plots:
                seen.add((room, other))
                assert ROOMS.index(other) >= ROOMS.index(room), f"{path} imports {name}"
    assert ("recording", "algorithms") in seen


def test_algorithms_never_import_mne_and_nothing_imports_its_private_names():
    for path in ROOT.rglob("*.py"):
        for name, _ in imports(path):
            if "algorithms" in path.relative_to(ROOT).parts:
                assert name.split(".")[0] != "mne", f"{path} imports {name}"
                assert room_of(name) != "simulation", f"{path} imports {name}"
            assert not (name.startswith("mne.") and "._" in name), f"{path} imports {name}"
