"""Run the examples of the README and the manual, each page in order, as a reader would."""

import ipaddress
import re
import shlex
import shutil
import socket
import subprocess
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne
import pytest

import mne_afop
from mne_afop.cli import main
from mne_afop.simulation import simulate
from tests.toys import decisions

ROOT = Path(__file__).parents[1]
BUILT = {"_build", "auto_tutorials"}
PAGES = [ROOT / "README.rst"] + [
    page
    for page in sorted(ROOT.glob("docs/**/*.rst"))
    if not BUILT & set(page.relative_to(ROOT).parts)
]
# A directive that names a language, or a paragraph that ends in "::".
OPENER = re.compile(r"( *)(?:\.\. (?:code-block|code|sourcecode):: *(\w*)|(?! |\.\. ).*::) *")
COMMAND = re.compile(r"(?:mne-afop|python3? -m mne_afop)(?: +(.*))?")
SHELLS = {"", "bash", "console", "sh", "shell"}


def blocks(text: str) -> Iterator[tuple[str, int, str]]:
    """Yield the language, the number of lines before it, and the code of each block of a page."""
    lines, end = text.splitlines(), 0
    for number, line in enumerate(lines):
        if number >= end and (opener := OPENER.fullmatch(line)):
            start = end = number + 1
            while end < len(lines) and not lines[end][: len(opener[1]) + 1].strip():
                end += 1
            while start < end and re.match(r" +:[\w-]+:", lines[start]):  # the directive's options
                start += 1
            yield opener[2] or "", start, textwrap.dedent("\n".join(lines[start:end]))


def commands(code: str) -> list[str]:
    """Return the commands of a shell block. Where it has prompts, the other lines are output."""
    lines = code.replace("\\\n", " ").splitlines()
    lines = [line[2:] for line in lines if line.startswith("$ ")] or lines
    return [part.strip() for line in lines for part in line.split("&&") if part.strip()]


def provide(words: list[str]) -> None:
    """Make the inputs other than patient.edf that a command expects its reader to have."""
    if "day.edf" in words and not Path("day.edf").exists():
        shutil.copy("patient.edf", "day.edf")
    if "patient_decisions.tsv" in words:
        raw = mne_afop.read_raw("patient.edf")
        table = decisions(raw, mne_afop.clean(raw), lambda repair: repair.start < 5000)
        Path("patient_decisions.tsv").write_text(table)
    if "study" in words and not Path("study").exists():
        Path("study").mkdir()
        shutil.copy("patient.edf", "study")
    if "dataset" in words and not Path("dataset").exists():
        from mne_bids import BIDSPath, write_raw_bids

        path = BIDSPath(subject="01", task="rest", datatype="eeg", root="dataset")
        write_raw_bids(mne.io.read_raw("patient.edf"), path, verbose="error")


def provide_oddball() -> None:
    """Make the recording of an experiment, in which every fourth stimulus is a target."""
    raw = simulate(60, eog=False).raw
    raw.annotations.append(range(2, 58), 0, ["standard", "standard", "standard", "target"] * 14)
    raw.export("oddball.edf", physical_range="channelwise", verbose="error")


@contextmanager
def own_cluster(words: list[str]) -> Iterator[list[str]]:
    """Yield a command's words, with any scheduler replaced by one that this test started."""
    options = [index for index, word in enumerate(words) if word.startswith("--scheduler")]
    if not options:
        yield words
        return
    from distributed import LocalCluster

    at = options[0]
    rest = words[at + (1 if "=" in words[at] else 2) :]
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield [*words[:at], "--scheduler", cluster.scheduler_address, *rest]


def run_command(command: str) -> bool:
    """Run our own commands in this process, and those that lay out files for them in a shell."""
    if command.startswith(("mkdir ", "cp ", "mv ")):
        subprocess.run(command, shell=True, check=True)
    elif ours := COMMAND.fullmatch(command):
        words = shlex.split(ours[1] or "", comments=True)
        provide(words)
        try:
            with own_cluster(words) as words:
                status = main(words)
        except SystemExit as stop:
            status = stop.code
        assert status == 0, f"`{command}` ended with status {status}"
        return True
    return False


def run_page(text: str, name: str) -> int:
    """Run a page's examples in the current folder, and return how many there were."""
    namespace, count = {"__name__": "example"}, 0
    for language, skipped, code in blocks(text):
        if language in ("python", "py", "python3"):
            if "oddball.edf" in code:
                provide_oddball()
            exec(compile("\n" * skipped + code, name, "exec"), namespace)  # true line numbers
            count += 1
        elif language in SHELLS:
            count += sum(run_command(command) for command in commands(code))
    return count


def has_examples(page: Path) -> bool:
    return any(
        language.startswith("py")
        or (language in SHELLS and any(map(COMMAND.fullmatch, commands(code))))
        for language, _, code in blocks(page.read_text(encoding="utf-8"))
    )


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    path = tmp_path_factory.mktemp("docs") / "patient.edf"
    simulate(60, calibration=True).raw.export(path, physical_range="channelwise", verbose="error")
    return path


@pytest.fixture
def folder(patient, tmp_path, monkeypatch):
    """An empty folder with patient.edf, in which no window opens and no other host is reached."""
    shutil.copy(patient, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("webbrowser.open_new_tab", lambda address: True)
    resolve = socket.getaddrinfo

    def local_only(host, *args, **kwargs):
        if host not in (None, "localhost", socket.gethostname()):
            assert ipaddress.ip_address(host).is_loopback, f"An example reaches for {host}"
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", local_only)
    with mne.viz.use_browser_backend("matplotlib"), mne.use_log_level("warning"):
        yield tmp_path


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(
    "page", list(filter(has_examples, PAGES)), ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_examples_run(page, folder):
    assert run_page(page.read_text(encoding="utf-8"), str(page)) > 0


@pytest.mark.parametrize(
    ("page", "error"),
    [
        (
            ".. code-block:: python\n   :caption: x\n\n   a = 0\n\n.. code:: python\n\n   1 / a\n",
            ZeroDivisionError,
        ),
        ("- Run::\n\n    mne-afop clean absent.edf \\\n      -o out.edf\n", AssertionError),
        (
            ".. note::\n\n   .. code-block:: console\n\n      $ mne-afop --nonsense\n",
            AssertionError,
        ),
    ],
)
def test_a_broken_example_is_noticed(page, error, folder):
    with pytest.raises(error):
        run_page(page, "page.rst")


def test_the_path_to_an_evoked_response_keeps_the_event_codes(folder):
    provide_oddball()
    ((_, _, code),) = blocks((ROOT / "docs" / "evoked.rst").read_text(encoding="utf-8"))
    with pytest.warns(RuntimeWarning, match="'standard' was 1 and is now"):
        exec(code, names := {})
    assert names["epochs"].event_id == {"standard": 1, "target": 2}
    assert names["evoked"].nave == 14


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.rst").read_text(encoding="utf-8")
    documented = set(re.findall(r"\.\. auto\w+:: (?:mne_afop\.)?(\w+)", page))
    assert set(mne_afop.__all__) <= documented


def test_the_citation_has_the_current_version():
    assert f"\nversion: {mne_afop.__version__}\n" in (ROOT / "CITATION.cff").read_text()
