import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

import mne_afop
from mne_afop.recording.lazy import LazyRaw
from mne_afop.recording.marks.pair import Pair
from mne_afop.simulation import simulate
from mne_afop.viz.report import charts, tables
from mne_afop.viz.report.survey import Survey


class Page(HTMLParser):
    """The tags and the visible text of some HTML, and what a browser would load for it."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.loads = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.loads += [v for key, v in attrs if key == "src" or (tag, key) == ("link", "href")]

    def handle_data(self, data):
        if self.tags[-1:] == ["style"]:
            self.loads += re.findall(r"(?:url\(|@import\s)[\"']?([^)\"']+)", data)
        elif self.tags[-1:] != ["script"] and data.strip():
            self.text.append(data.strip())


def test_one_offline_file_in_which_text_stays_text(tmp_path):
    raw = simulate(20, 128, channels=8).raw.rename_channels({"VEOG": "<b>x", "T7": "$x_$"})
    model = mne_afop.Chain([mne_afop.RLSRegression(), mne_afop.Potato()])
    cleaned = model.fit_apply(raw, verbose="error")
    cleaned.annotations.append(1, 1, "artifact/<b>$y_$", [("$x_$",)])
    report = mne_afop.add_to_report(mne.Report(title="<b>r"), raw, cleaned, model, title="<b>t")
    report.save(tmp_path / "report.html", open_browser=False)

    assert [file.name for file in tmp_path.iterdir()] == ["report.html"]
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    text = "\n".join(page.text)
    assert "b" not in page.tags
    for expected in ("<b>x", "<b>t", "<b>r", "artifact/<b>$y_$", "What Potato learned", "memory"):
        assert expected in text
    assert {"Timeline", "Spectra", mne_afop.__version__, mne.__version__} <= set(page.text)
    assert len(page.loads) > 5
    assert all(address.startswith("data:") for address in page.loads)
    assert not plt.get_fignums()


def test_shares_count_overlaps_once_and_leave_out_the_users_own_marks(perfect):
    raw, cleaned = perfect[0], perfect[0].copy()
    raw.set_annotations(mne.Annotations(20, 5, "BAD_mine"))
    kinds = ["artifact/ocular", "artifact/muscle", "BAD_unrepaired"]
    cleaned.set_annotations(raw.annotations + mne.Annotations([3, 4.5, 12], [3, 4.5, 1.5], kinds))
    cleaned[0, 384:768] = raw.get_data(0, 384, 768) + 1e-4
    text = "|".join(Page(tables.summary(Survey(Pair(raw, cleaned)))).text)
    assert "artifact/muscle|1|4.5|15.0%" in text
    assert "any kind|2|6.0|20.0%" in text
    assert "BAD_|1|1.5|5.0%" in text
    assert "Changed: 10.0%" in text


def test_the_timeline_marks_the_right_times_and_channels(perfect):
    raw, cleaned = (inst.crop(6) for inst in perfect)
    cleaned.set_annotations(mne.Annotations(6, 6, "artifact/electrode", ch_names=[["F7"]]))
    alpha = charts.timeline(Survey(Pair(raw, cleaned))).axes[1].images[0].get_array()[..., 3]
    rows, bins = np.nonzero(alpha)
    assert set(rows) == {raw.ch_names.index("F7")}
    assert (bins.min(), bins.max() + 1) == (charts.BINS // 4, charts.BINS // 2)


def test_excerpts_are_the_largest_of_each_kind_and_spectra_are_true(perfect):
    raw, cleaned = perfect
    survey = Survey(Pair(raw, cleaned))
    removed = raw.get_data() - cleaned.get_data()
    assert survey.excerpts[0].size == np.abs(removed).max()
    assert {item.kind for item in survey.excerpts} == set(cleaned.annotations.description)
    expected = cleaned.compute_psd(n_fft=256, n_overlap=128, window="hann").get_data()
    np.testing.assert_allclose(survey.spectra[1], expected, rtol=1e-6)
    drawn = charts.correction(survey, survey.excerpts[0]).axes
    before, after, gone = (np.array([line.get_ydata() for line in ax.lines]) for ax in drawn)
    np.testing.assert_allclose(np.diff(before - after), np.diff(gone), atol=1e-9)


def test_the_largest_part_of_a_long_annotation_is_shown(perfect):
    raw, cleaned = perfect[0], perfect[0].copy()
    cleaned[3, 3700:3750] = 0.01
    cleaned.set_annotations(mne.Annotations(0, 30, "artifact/ocular"))
    (excerpt,) = Survey(Pair(raw, cleaned)).excerpts
    assert (excerpt.kind, excerpt.start, excerpt.stop) == ("artifact/ocular", 3200, 3840)


def test_changes_without_annotations_are_still_shown(perfect):
    raw, cleaned = perfect
    survey = Survey(Pair(raw, cleaned.set_annotations(None)))
    peak = np.abs(raw.get_data() - cleaned.get_data()).max(axis=0).argmax()
    assert survey.excerpts[0].start == peak
    assert survey.unannotated == survey.changed > 0.1
    assert "changed outside any repair" in tables.overview(survey, None)


@pytest.mark.filterwarnings("error")
def test_an_unchanged_recording_with_gaps_and_a_flat_channel(perfect):
    raw = perfect[0].crop(0, 1.5)
    raw[0, 10:50], raw[1, :] = np.nan, 0.0
    text = "\n".join(Page("".join(mne_afop.add_to_report(mne.Report(), raw, raw).html)).text)
    assert "Changed: 0.0%" in text
    assert "No correction was found" in text


def test_a_day_is_sampled_and_its_largest_pop_is_found(tmp_path):
    minute = simulate(60, artifacts=(), brain_events=(), eog=False).raw
    noise, pop, cleaned_samples = minute.get_data(), 70_001 * 256, []

    def quiet(start, stop):
        return noise[:, np.arange(start, stop) % noise.shape[1]]

    def original(start, stop):
        values, samples = quiet(start, stop), np.arange(start, stop)
        values[0] += 1e-4 * (samples % 1024 < 100)
        values[5] += 2e-3 * ((samples >= pop) & (samples < pop + 50))
        return values

    def counted(start, stop):
        cleaned_samples.append(stop - start)
        return quiet(start, stop)

    day = mne.io.RawArray(np.broadcast_to(0.0, (19, 86_400 * 256)), minute.info, verbose="error")
    raw, cleaned = LazyRaw(day, original), LazyRaw(day, counted)
    cleaned.annotations.append(np.arange(0, 86_400, 4), 0.4, "artifact/ocular")
    cleaned.annotations.append(np.arange(401, 86_400, 400), 0.5, "artifact/electrode")
    report = mne_afop.add_to_report(mne.Report(), raw, cleaned)
    report.save(tmp_path / "day.html", open_browser=False)
    assert (tmp_path / "day.html").stat().st_size < 5e6
    assert sum(cleaned_samples) < 0.025 * day.n_times
    html = (tmp_path / "day.html").read_text(encoding="utf-8")
    assert "artifact/electrode at 70001.0 s" in html
    assert "evenly spread pieces" in html


def test_warnings_doubts_every_repair_and_the_way_back_are_told(perfect):
    raw, cleaned = perfect
    cleaned.annotations.append(2, 3, "uncertain/ocular")
    model = mne_afop.SoftProjection().fit(raw)
    model.notes_ = ["The <cap> is on backwards.", "Bad electrodes: O1 (bridged)."]
    page = Page("".join(mne_afop.add_to_report(mne.Report(), raw, cleaned, model).html))
    text = "|".join(page.text)
    for expected in ("The <cap> is on", "O1 (bridged)", "kept: 1 span (10%)", "mne_afop.restore"):
        assert expected in text
    assert "not a medical device" in text and "SoftProjection" not in text
    assert "BAD_|0|0.0" in text
    listing = page.text[page.text.index("Largest on") :]
    assert sum(cell.startswith("artifact/") for cell in listing) == len(cleaned.annotations) - 1


def test_traces_show_every_scalp_channel_without_hum_or_motion():
    raw = simulate(20, 200, channels=64, artifacts=(), brain_events=(), eog=False).raw
    raw.rename_channels({raw.ch_names[-1]: "acc1"})
    raw[:, :] = raw.get_data() + 1e-3 * np.sin(2 * np.pi * 50 * raw.times)
    cleaned = raw.copy().set_annotations(mne.Annotations(9, 1, "artifact/ocular"))
    cleaned[0, 1800:2000] = raw.get_data(0, 1800, 2000) - 1e-4 * np.hanning(200)
    survey = Survey(Pair(raw, cleaned))
    after = charts.correction(survey, survey.excerpts[0]).axes[1]
    assert len(after.lines) == 63
    assert 0.05 < np.median([line.get_ydata().std() for line in after.lines]) < 0.4
    assert survey.display.mains == 50 and survey.display.amplitude < 3e-5


def test_mistakes_are_named(perfect):
    with pytest.raises(TypeError, match="mne.Report"):
        mne_afop.add_to_report("report.html", *perfect)
    with pytest.raises(NotFittedError):
        mne_afop.add_to_report(mne.Report(), *perfect, mne_afop.RLSRegression())
    with pytest.raises(TypeError, match="fitted model"):
        mne_afop.add_to_report(mne.Report(), *perfect, "A title")
