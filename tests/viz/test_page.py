"""The review page in a real browser: what it draws, and what ``restore`` makes of what it saves."""

import csv
import json
import re
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter
from selenium.webdriver import ActionChains, Keys

import mne_afop
from mne_afop.cli import main
from mne_afop.formats.files import write_recording
from mne_afop.formats.recording import Recording
from mne_afop.simulation import simulate
from mne_afop.viz.page import document, selection
from tests.chromium import ABSENT, chromium
from tests.toys import NAMES, Oracle, overlapping

pytestmark = [
    pytest.mark.skipif(bool(ABSENT), reason=f"The review page is not driven: {ABSENT}"),
    pytest.mark.filterwarnings("ignore:EDF"),
]

# Keeps the lines that are stroked on the page of EEG, from one clearing of it to the next.
SPY = """
const pen = CanvasRenderingContext2D.prototype;
const watch = (name, note) => {
  const real = pen[name];
  pen[name] = function (...args) {
    if (this.canvas.id === "traces") note(this, ...args);
    return real.apply(this, args);
  };
};
watch("scale", () => { window.lines = []; });
watch("beginPath", (context) => lines.push({ colour: context.strokeStyle, x: [], y: [] }));
for (const name of ["moveTo", "lineTo"]) {
  watch(name, (_, x, y) => { lines.at(-1).x.push(x); lines.at(-1).y.push(y); });
}
"""
GREY = "#9ca1a9"
ROUNDING = 0.5e-6  # V: the page holds each layer to an eighth of a microvolt


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    downloads = tmp_path_factory.mktemp("downloads")
    with chromium(downloads=downloads) as reader:
        reader.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": SPY})
        yield reader, downloads


@pytest.fixture
def reader(session):
    yield session[0]
    assert session[0].errors() == []


@pytest.fixture
def save(session):
    """Click on Save, and return the file that the browser wrote."""
    reader, downloads = session

    def click():
        for old in downloads.iterdir():
            old.unlink()
        reader.click("#save")
        return reader.wait(
            lambda: next(filter(lambda x: x.stat().st_size, downloads.glob("*.tsv")), 0)
        )

    return click


def show(reader, folder, raw, cleaned, **options):
    mne_afop.save_review_page(folder / "page.html", raw, cleaned, **options)
    reader.open(folder / "page.html").choose(low=0, high=0, notch=0, sensitivity=100)


def drawn(reader, grey=False):
    """Return the volts of each line, about its mean, taking negative to be up."""
    lines = json.loads(reader.driver.execute_script("return JSON.stringify(lines)"))
    per_pixel = 1e-6 * float(reader.value("sensitivity")) * 25.4 / 96
    return [centred(x["y"]) * per_pixel for x in lines if (x["colour"] == GREY) == grey]


def centred(values):
    return values - np.mean(values, axis=-1, keepdims=True)


def expect(lines, values):
    assert_allclose(centred(np.array(lines)[:, : values.shape[1]]), centred(values), atol=ROUNDING)


def labels(reader):
    return reader.find("#traces").get_attribute("aria-label").split(": ", 1)[1].split(", ")


def row_with(reader, text):
    return next(row for row in reader.all(".row") if text in row.text)


def load(reader, path):
    reader.find("#file").send_keys(str(path))
    reader.wait(lambda: not reader.value("file"))
    reader.settle()


@pytest.fixture(scope="module")
def scene():
    raw, truth = overlapping()
    model = Oracle().fit(raw)
    return raw, model.apply(raw), model, truth


def test_paging_views_montages_and_gain(reader, scene, tmp_path):
    raw, cleaned, model, _ = scene
    show(reader, tmp_path, raw, cleaned, model=model)
    reader.press(Keys.ARROW_RIGHT, Keys.SHIFT + Keys.ARROW_LEFT)
    assert (reader.value("time"), labels(reader)) == ("0:09", NAMES)
    before, after = (inst.get_data(NAMES, 900, 1900) for inst in (raw, cleaned))
    expect(drawn(reader), after)
    expect(drawn(reader, grey=True), before)
    for key, values in {"o": before, "r": before - after, "c": after}.items():
        reader.press(key)
        expect(drawn(reader), values)
        assert not drawn(reader, grey=True)

    reader.press("m", Keys.ARROW_UP)
    assert (labels(reader)[0], reader.value("sensitivity")) == ("Fp1 – avg", "70")
    expect(drawn(reader), after - after.mean(axis=0))
    reader.choose(montage="Longitudinal bipolar", seconds=5)
    reader.click("#negative")
    assert labels(reader)[2:4] == ["Fp1 – C3", "C3 – O1"]
    expect(drawn(reader)[2:4], -(after[[0, 2], :500] - after[[2, 4], :500]))
    reader.press(Keys.END, Keys.ARROW_RIGHT)
    assert reader.value("time") == "0:25"
    reader.choose(seconds=10)
    reader.click("#timeline")  # in its middle, which the labels put a little before 15 s
    assert reader.value("time") == "0:09"
    bands = reader.find("#bands")
    top_lane = 9 - bands.size["height"] // 2
    ActionChains(reader.driver).move_to_element_with_offset(bands, 0, top_lane).click().perform()
    assert reader.find(".row.selected").text.startswith("0:10.0\u2002Whine")


def test_display_filters_and_the_notch(reader, tmp_path):
    info = mne.create_info(["C3", "C4", "ECG", "acc1"], 512.0, "eeg")
    times = np.arange(512 * 25) / 512
    slow = 1e-4 * np.sin(2 * np.pi * np.outer([0.7, 20, 1, 1], times)) + 0.05
    raw = mne.io.RawArray(slow + 5e-4 * np.sin(2 * np.pi * 60 * times), info)
    mne_afop.save_review_page(tmp_path / "page.html", raw, raw)
    reader.open(tmp_path / "page.html").choose(high=30, sensitivity=20)
    assert (reader.value("notch"), labels(reader)) == ("60", ["C3", "C4", "ECG"])
    assert "drawn at 256 Hz" in reader.find("header").text
    reader.go_to("0:10")
    expected = slow[:2].reshape(2, -1, 2).mean(axis=2)
    for b, a in (butter(1, 1, "high", fs=256), butter(2, 30, fs=256)):
        expected = lfilter(b, a, expected)
    lines = centred(np.array(drawn(reader)[:2])[:, :2560])
    assert_allclose(lines, centred(expected[:, 2560:5120]), atol=6e-6)  # the notch delays 20 Hz
    reader.choose(notch=0)
    assert drawn(reader)[0].std() > 1.5 * lines[0].std()
    assert reader.find("#save").get_property("disabled")


def test_rejecting_shows_at_once_what_restore_gives(reader, save, scene, tmp_path):
    raw, cleaned, model, truth = scene
    show(reader, tmp_path, raw, cleaned, model=model)
    assert ["Whine" in row.text for row in reader.all(".row")] == [False] * 3 + [True] * 3
    reader.choose(order="time")
    assert row_with(reader, "C3").text.split("\n")[1] == "630 µV · 1.0 s · C3"
    row_with(reader, "C3").click()
    reader.press("x")
    assert reader.value("time") == "0:05"
    assert reader.find("#tally").text == "1 of 6 rejected, not saved"
    expected = (cleaned.get_data(NAMES) + truth["pop C3"])[:, 500:1500]
    expect(drawn(reader), expected)

    path = save()
    restored = mne_afop.restore(raw, cleaned, path, model=model)
    assert_allclose(restored.get_data(NAMES, 500, 1500), expected, atol=1e-10)

    text = path.read_text().upper().replace("\t", ";").replace(".", ",").replace("\n", "\r\n;;\r\n")
    (tmp_path / "sheet.csv").write_text(f"Title\n{text}", encoding="utf-16")
    reader.open(tmp_path / "page.html").choose(low=0, sensitivity=100)
    load(reader, tmp_path / "sheet.csv")
    reader.go_to(5)
    assert reader.find("#tally").text == "1 of 6 rejected"
    expect(drawn(reader), expected)

    (tmp_path / "other.tsv").write_text(re.sub(r"\t[a-z]{12}\n", "\tother\n", path.read_text()))
    load(reader, tmp_path / "other.tsv")
    assert "Line 2: this decision is about another recording" in reader.find("#refused").text
    reader.click("#refused button")
    reader.click("#reject-listed")
    expect(drawn(reader), raw.get_data(NAMES, 500, 1500))
    assert_array_equal(mne_afop.restore(raw, cleaned, save()).get_data(), raw.get_data())


def test_from_an_edf_to_a_reviewed_edf(reader, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw = simulate(40, 128, artifacts={"blink": 15}, brain_events=(), eog=False).raw
    write_recording(Recording(raw), Path("my ward.edf"))
    assert main(["clean", "my ward.edf", "-o", "c.edf", "--report", "r.html", "--bads", "o2"]) == 0
    reader.open(Path("r.html"))
    assert reader.value("montage") == "Longitudinal bipolar" and len(labels(reader)) == 18
    assert "O2 (marked bad)" in reader.find("#overview").text
    row_with(reader, "Ocular").find_element("tag name", "button").click()
    path = save()
    command = reader.find("#saved pre").text
    assert command == (
        'mne-afop restore "my ward.edf" c.edf --decisions my_ward_decisions.tsv '
        "-o c_reviewed.edf --bads O2"
    )
    path.rename(path.name)
    assert main(next(csv.reader([command], delimiter=" "))[1:]) == 0

    with Path(path.name).open() as file:
        (row,) = (x for x in csv.DictReader(file, delimiter="\t") if x["decision"] == "reject")
    start = round(128 * float(row["onset"]))
    span = np.s_[:, start : start + round(128 * float(row["duration"]))]
    before, after, reviewed = (
        mne.io.read_raw(name).get_data() for name in ("my ward.edf", "c.edf", "c_reviewed.edf")
    )
    assert np.abs(before - after)[span].max() > 5e-5
    after[span] = before[span]
    assert_allclose(reviewed, after, atol=2e-8)


def test_hostile_text_stays_text(reader, save, tmp_path):
    names = ["</script><b>x", '=1+1";\t', "<!--$title", "${x}\u2028Ünï", "constructor", "O2"]
    kind = "artifact/<img src=x onerror=alert(1)>"
    raw = overlapping()[0].pick(NAMES).rename_channels(dict(zip(NAMES, names)))
    model = mne_afop.Potato(picks=names[:5]).fit(raw)
    model.notes_ = ["<b>The cap</b> is off."]
    raw[3, 200:300] = np.nan
    raw.annotations.append(2, 0, "</script><b>seizure")
    cleaned = raw.copy()
    cleaned[1, 100:200] = 0
    cleaned.annotations.append([1, 20], 1, [kind, "uncertain/<b>"], [names[1:3], names[:1]])
    show(reader, tmp_path, raw, cleaned, model=model)
    assert not reader.all("b, img[src=x]")
    assert labels(reader) == names
    assert "<b>The cap</b> is off." in reader.find("#warnings").text
    repair, doubt = (row.get_attribute("title") for row in reader.all(".row"))
    assert "<img src=x" in repair and "at “</script><b>seizure”" in repair
    assert "<b>? (kept)" in doubt and names[0] in doubt
    assert [len(line) for line in drawn(reader)[2:4]] == [1001, 901]  # a gap is left open

    reader.press("n", "x")
    path = save()
    assert path.read_text(encoding="utf-8").splitlines()[1].split("\t")[3].startswith("'=1+1")
    assert_array_equal(mne_afop.restore(raw, cleaned, path).get_data(), raw.get_data())
    load(reader, path)
    assert not reader.find("#refusal").get_attribute("textContent")
    reader.click("#saved button")
    reader.click("#show-summary")
    assert kind in reader.find("#summary").text


@pytest.mark.parametrize(
    ("span", "told", "times"),
    [
        (None, "pages that matter most, out of 60", ["0:00", "3:20"]),
        ((125, 150), "only the traces from 2:00 to 2:30", ["2:00", "2:10"]),
    ],
)
def test_a_long_recording_holds_what_matters(reader, tmp_path, monkeypatch, span, told, times):
    monkeypatch.setattr(document, "MAX_BYTES", 40_000)
    monkeypatch.setattr(selection, "WHOLE_TRACES", 20)
    data = 1e-5 * np.random.default_rng(0).standard_normal((4, 60_000))
    raw = mne.io.RawArray(data, mne.create_info(NAMES[:4], 100.0, "eeg"))
    raw.annotations.append(1, 0, "Eyes closed")
    cleaned = raw.copy()
    for start in range(1000, 60_000, 1000):
        cleaned[0, start : start + 100] = data[0, start : start + 100] - 2e-5 * np.hanning(100)
        cleaned.annotations.append(start / 100, 1, "artifact/ocular")
    cleaned[1, 20_000:20_100] = data[1, 20_000:20_100] - 3e-4 * np.hanning(100)
    show(reader, tmp_path, raw, cleaned, span=span)
    assert told in reader.find("#extent").text and "span=" in reader.find("#extent").text
    assert reader.find("#kind").text.startswith("All (59)")
    assert reader.value("time") == times[0]
    assert reader.all(".row")[0].text.startswith("3:20.0")
    if span is None:
        reader.go_to("3:00")
        assert not drawn(reader)
    reader.press(Keys.ARROW_RIGHT)
    assert reader.value("time") == times[1]
    start = 20_000 if span is None else 13_000
    assert_allclose(
        drawn(reader)[1][:1000].std(), cleaned.get_data(1, start, start + 1000).std(), 0.01
    )
