import mne
import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent, MouseEvent
from matplotlib.colors import same_color
from numpy.testing import assert_array_equal

from mne_afop import browse, restore
from mne_afop.viz.figures import ORIGINAL

pytestmark = pytest.mark.filterwarnings("ignore:libpyside")  # from the Qt browser, as it closes


@pytest.fixture(params=["matplotlib", "qt"])
def backend(request, monkeypatch, tmp_path):
    for variable in ("HOME", "XDG_CONFIG_HOME"):  # a closing browser saves settings
        monkeypatch.setenv(variable, str(tmp_path))
    if request.param == "qt":
        pytest.importorskip("mne_qt_browser", exc_type=ImportError)
        from pyqtgraph import mkQApp

        mkQApp()  # MNE asks for a real display unless an application exists already
    with mne.viz.use_browser_backend(request.param):
        yield request.param


def right_click(figure, backend, time):
    """Enter annotation mode and delete the annotation at a time, as a reviewer does."""
    if backend == "qt":
        from qtpy.QtCore import QPointF, Qt
        from qtpy.QtTest import QTest

        QTest.qWaitForWindowExposed(figure)
        QTest.keyClick(figure, "a")
        QTest.qWait(50)
        view = figure.mne.view
        point = view.mapFromScene(figure.mne.viewbox.mapViewToScene(QPointF(time, 2.5)))
        QTest.mouseClick(view.viewport(), Qt.RightButton, pos=point)
        figure.close()
        return
    canvas = figure.canvas
    canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", canvas, "a"))
    canvas.draw()
    x, y = figure.mne.ax_main.transData.transform((time, 2.5))
    canvas.callbacks.process(
        "button_press_event", MouseEvent("button_press_event", canvas, x, y, 3)
    )


@pytest.mark.parametrize("dated", [False, True])
def test_deleting_an_annotation_gives_the_original_back(perfect, backend, dated):
    raw, cleaned = (inst.set_meas_date(1.6e9 if dated else None).crop(0.3) for inst in perfect)
    marks = cleaned.annotations
    # A short annotation that starts with the first one must not be taken for it.
    marks.append(marks.onset[0], 0.02, "artifact/muscle", [("T7",)])
    target, count = marks[1], len(marks)
    onset = target["onset"] - cleaned.first_time
    review = browse(raw, cleaned, show=backend == "qt", picks=["Fp1", "Fp2", "F7"])
    assert review.annotations == marks

    right_click(review.figure, backend, onset + target["duration"] / 2)
    expected = marks.copy()
    expected.delete(1)
    assert review.annotations == expected
    assert len(cleaned.annotations) == count

    start, stop = np.rint(np.array([onset, onset + target["duration"]]) * 128).astype(int)
    values = cleaned.get_data()
    values[:, start:stop] = raw.get_data(start=start, stop=stop)
    assert_array_equal(restore(raw, cleaned, review.annotations).get_data(), values)
    assert not np.array_equal(values, cleaned.get_data())


def test_each_original_is_drawn_in_red_above_its_cleaned_trace(perfect, backend):
    raw, cleaned = perfect
    figure = browse(raw, cleaned, show=False, n_channels=4, remove_dc=False).figure
    assert list(figure.mne.ch_names[:4]) == ["Fp1 (raw)", "Fp1", "Fp2 (raw)", "Fp2"]
    volts = -100e-6 if backend == "qt" else 100e-6  # a row's height; Qt's axis points down
    for row, inst in enumerate((raw, cleaned)):
        np.testing.assert_allclose(figure.mne.data[row, :1000] * volts, inst.get_data(0)[0, :1000])
    first, second = figure.mne.traces[:2]
    if backend == "qt":
        assert [trace.opts["pen"].color().name() for trace in (first, second)] == [
            ORIGINAL,
            "#000000",
        ]
        figure.close()
    else:
        assert same_color(first.get_color(), ORIGINAL)
        assert same_color(second.get_color(), "k")


@pytest.mark.parametrize("backend", ["matplotlib"], indirect=True)
def test_awkward_names_other_channels_and_bads(perfect, backend):
    names = {"Fp1": "$x_$", "Fp2": "Cz (raw)"}
    raw, cleaned = (inst.rename_channels(names) for inst in perfect)
    cleaned.set_channel_types({"O2": "eog"})
    cleaned.info["bads"] = ["$x_$"]
    review = browse(raw, cleaned, show=False)
    review.figure.canvas.draw()
    rows = list(review.figure.mne.ch_names)
    assert len(set(rows)) == 2 * 18 + 1
    assert review.annotations == cleaned.annotations
    assert review.bads == ["$x_$"]


@pytest.mark.parametrize("backend", ["matplotlib"], indirect=True)
@pytest.mark.parametrize("scalings", ["auto", {"eeg": 1e-4}])
def test_both_traces_share_one_scale(perfect, backend, scalings):
    drawn = browse(*perfect, show=False, scalings=scalings, remove_dc=False).figure.mne.data
    np.testing.assert_array_equal(drawn[0, :100], drawn[1, :100])  # before the first artifact
    assert 0.02 < drawn[0, :100].std() < 0.3
