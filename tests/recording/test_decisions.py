"""The file of decisions, as the page writes it and as spreadsheets save it again."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_afop import restore
from mne_afop.recording.marks.decisions import fingerprint, read_decisions
from mne_afop.recording.marks.pair import Pair
from tests.toys import NAMES, Oracle, overlapping

TABLE = """\
onset\tduration\tkind\tchannels\tdecision\trecording
0.0000\t10.0000\tartifact/whine\t\tkeep\tID
9.0000\t2.5000\tartifact/ocular\tFp1 Fp2\tkeep\tID
9.5000\t1.0000\tartifact/electrode\tC3\treject\tID
9.8000\t1.2000\tartifact/electrode\tC4\tkeep\tID
"""


@pytest.fixture(scope="module")
def scene():
    raw, truth = overlapping()
    model = Oracle().fit(raw)
    pair = Pair(raw, model.apply(raw))
    return pair, model, truth, TABLE.replace("ID", fingerprint(pair))


def decide(pair, folder, text, encoding="utf-8"):
    (folder / "decisions.tsv").write_bytes(text.encode(encoding))
    return [pair.repairs[at].channels for at in read_decisions(folder / "decisions.tsv", pair)]


@pytest.mark.parametrize(
    ("edit", "encoding"),
    [
        (str, "utf-8-sig"),
        (str, "utf-16-be"),
        (str.upper, "utf-16"),
        (lambda text: text.replace("\t", ";").replace(".", ",").replace("\n", "\r\n"), "cp1252"),
        (lambda text: '"' + text.replace("\t", '","').replace("\n", '"\r"') + '"', "utf-8"),
        (lambda text: "Relu à 9 h\n\n" + text.replace("\n", "\t note\n\t\t\n"), "latin1"),
        (lambda text: text.replace("000\t", "\t").replace("keep", ""), "utf-8"),
        (lambda text: "\n".join("\t".join(x.split("\t")[::-1]) for x in text.split("\n")), "ascii"),
    ],
)
def test_as_a_spreadsheet_saves_it(scene, tmp_path, edit, encoding):
    pair, _, _, text = scene
    assert decide(pair, tmp_path, edit(text), encoding) == [("C3",)]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text.replace("reject", "rejetc"), "line 4: the decision 'rejetc'"),
        (lambda text: text.replace("9.5000", "9.6000"), "line 4: .* no such repair"),
        (lambda text: text.replace("9.5000", "9 May"), "line 4: '9 may' is not a time"),
        (lambda text: text + text.split("\n")[3].replace("reject", "keep"), "line 6: an earlier"),
        (lambda text: text.replace("decision", "verdict"), "no header"),
        (lambda text: text.split("\n")[0], "no decisions"),
        (lambda text: "", "no header"),
        (lambda text: "PK\x03\x04", "is a workbook"),
    ],
)
def test_mistakes_are_named(scene, tmp_path, edit, cause):
    pair, _, _, text = scene
    with pytest.raises(ValueError, match=cause):
        decide(pair, tmp_path, edit(text))


def test_another_recording_with_the_same_repairs_is_refused(scene, tmp_path):
    _, model, _, text = scene
    other, _ = overlapping(seed=1)
    with pytest.raises(ValueError, match="another recording"):
        decide(Pair(other, model.apply(other)), tmp_path, text)


def test_channels_tell_apart_two_repairs_of_one_span(scene, tmp_path):
    pair, _, _, text = scene
    cleaned = pair.cleaned.copy()
    for name in ("A1", "O1"):
        cleaned.annotations.append(9.5, 1.0, "artifact/electrode", [[name]])
    assert decide(Pair(pair.raw, cleaned), tmp_path, text) == [("C3",)]


def test_restore_applies_the_file(scene, tmp_path):
    pair, model, truth, text = scene
    (path := tmp_path / "decisions.tsv").write_text(text)
    restored = restore(pair.raw, pair.cleaned, path, model=model)
    assert_allclose(
        restored.get_data(NAMES) - pair.cleaned.get_data(NAMES), truth["pop C3"], atol=1e-10
    )
    assert len(restored.annotations) == len(pair.cleaned.annotations) - 1
    path.write_text(text.replace("reject", "keep"))
    assert_array_equal(restore(pair.raw, pair.cleaned, path).get_data(), pair.cleaned.get_data())
