import mne
import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent, MouseEvent
from numpy.testing import assert_allclose, assert_array_equal

from mne_afop import browse, restore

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
        point = view.mapFromScene(figure.mne.viewbox.mapViewToScene(QPointF(time, 1.4)))
        QTest.mouseClick(view.viewport(), Qt.RightButton, pos=point)
        figure.close()
        return
    canvas = figure.canvas
    canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", canvas, "a"))
    canvas.draw()
    x, y = figure.mne.ax_main.transData.transform((time, 1.4))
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


def press(figure, backend, key):
    if backend == "qt":
        from qtpy.QtCore import Qt
        from qtpy.QtTest import QTest

        keys = {"+": Qt.Key_Plus, "right": Qt.Key_Right, "pageup": Qt.Key_PageUp}
        QTest.keyClick(figure, keys[key])
    else:
        event = KeyEvent("key_press_event", figure.canvas, key)
        figure.canvas.callbacks.process("key_press_event", event)


def drawn(figure, backend):
    """Return the times and heights, in rows above its baseline, of each grey line by its row."""
    if backend == "qt":
        lines = {trace.range_idx: trace.original for trace in figure.mne.traces}
        assert all(line.parentItem() in figure.mne.traces for line in lines.values())
        return {row: (x.xData, -x.yData * figure.mne.scale_factor) for row, x in lines.items()}
    figure.canvas.draw()
    lines = figure.mne.ax_main.findobj(lambda artist: type(artist).__name__ == "_Originals")
    return {row: (x[:, 0], row - x[:, 1]) for row, x in enumerate(lines[0].get_segments())}


def test_the_original_lies_behind_each_trace_through_paging_and_scaling(perfect, backend):
    raw, cleaned = perfect
    options = {"scalings": {"eeg": 5e-5}, "remove_dc": False, "n_channels": 18}
    figure = browse(raw, cleaned, show=False, **options).figure
    for key in ("right", "+", "pageup"):
        press(figure, backend, key)
    lines = drawn(figure, backend)
    assert len(lines) == 19 and figure.mne.scale_factor > 1
    for row, (times, heights) in lines.items():
        assert times[0] == 2.5
        original = raw.get_data(row)[0, np.rint(times * 128).astype(int)]
        assert_allclose(heights * 1e-4 / figure.mne.scale_factor, original, atol=1e-12)
    if backend == "qt":
        figure.close()


@pytest.mark.parametrize("backend", ["matplotlib"], indirect=True)
def test_a_whole_montage_is_on_the_page_and_filters_reach_the_original(perfect, backend):
    raw, cleaned = perfect
    figure = browse(raw, cleaned, show=False, start=10, highpass=2.0, lowpass=20.0, decim=1).figure
    lines = drawn(figure, backend)
    assert len(lines) == len(figure.mne.traces) == 19
    expected = raw.copy().filter(2.0, 20.0, method="iir").get_data(0, 1280, 2560)[0]
    assert_allclose(lines[0][1][:1280] * 2 * figure.mne.scalings["eeg"], expected, atol=5e-7)


@pytest.mark.parametrize("backend", ["qt"], indirect=True)
def test_block_waits_until_the_window_is_closed(perfect, backend):
    from qtpy.QtCore import QTimer
    from qtpy.QtWidgets import QApplication

    closed = []

    def close():
        closed.extend(x for x in QApplication.topLevelWidgets() if x.isVisible())
        QApplication.closeAllWindows() if closed else QTimer.singleShot(50, close)

    QTimer.singleShot(50, close)
    assert browse(*perfect, block=True).figure in closed


@pytest.mark.parametrize("backend", ["matplotlib"], indirect=True)
def test_awkward_names_other_channels_and_bads(perfect, backend):
    names = {"Fp1": "$x_$", "Fp2": r"\$x_\$"}
    raw, cleaned = (inst.rename_channels(names) for inst in perfect)
    cleaned.set_channel_types({"O2": "eog"})
    cleaned.info["bads"] = ["$x_$"]
    review = browse(raw, cleaned, show=False)
    review.figure.canvas.draw()
    rows = list(review.figure.mne.ch_names)
    assert len(set(rows)) == 19
    assert review.annotations == cleaned.annotations
    assert review.bads == ["$x_$"]


@pytest.mark.parametrize("backend", ["matplotlib"], indirect=True)
@pytest.mark.parametrize("scalings", [None, "auto", {"eeg": "auto"}])
def test_a_motion_channel_is_not_drawn_at_the_scale_of_eeg(perfect, backend, scalings):
    raw, cleaned = (inst.rename_channels({"Fz": "acc1"}) for inst in perfect)
    cleaned.set_annotations(None)
    for inst in (raw, cleaned):
        inst["acc1", :] = np.sin(np.arange(inst.n_times) / 10)
    state = browse(raw, cleaned, show=False, scalings=scalings).figure.mne
    assert state.ch_names[state.picks[-1]] == "acc1"
    assert (state.data.std(axis=1) > 0.03).all() and np.abs(state.data).max() < 1.5
