import numpy as np
import pytest

from mne_afop.algorithms.engine import ELECTRODE, INTERPOLATED, MUSCLE, UNREPAIRED, Detection
from mne_afop.recording.marks.pieces import Pieces
from tests.toys import Toy, recording


def pieces_of(*detections, block=10_000):
    """Return the pieces at 10 Hz, of detections that arrive in blocks."""
    pieces = Pieces(10.0)
    for first in range(0, 2000, block):
        cut = (
            Detection(kind, max(start, first), min(stop, first + block), channels)
            for kind, start, stop, channels in detections
        )
        pieces.add([item for item in cut if item.stop > item.start])
    return pieces.finish()


@pytest.mark.parametrize("block", [7, 130, 10_000])
def test_a_long_repair_comes_in_even_pieces_that_name_their_own_channels(block):
    found = pieces_of(("artifact/new", 19, 70, (0,)), ("artifact/new", 60, 221, (1,)), block=block)
    assert [item[1:] for item in found] == [(19, 80, (0, 1)), (80, 160, (1,)), (160, 221, (1,))]


def test_a_repair_throughout_is_cut_at_the_edges_of_pages():
    assert [item[1:] for item in pieces_of(("artifact/hum", 0, 300, ()))] == [
        (start, start + 100, ()) for start in (0, 100, 200)
    ]


def test_short_repairs_doubts_and_bad_spans_stay_whole():
    whole = [
        (MUSCLE, 15, 115, (2,)),
        (UNREPAIRED, 20, 900, ()),
        ("uncertain/ocular", 30, 700, (1,)),
    ]
    assert pieces_of(*whole, block=50) == whole


def test_each_electrode_is_a_repair_unless_one_fault_shows_on_several_channels():
    found = pieces_of(
        (ELECTRODE, 10, 20, (0,)),
        (ELECTRODE, 20, 30, (0, 3)),
        (ELECTRODE, 30, 45, (3,)),
        (ELECTRODE, 70, 80, (1, 2)),
        (INTERPOLATED, 90, 100, (4, 5)),
    )
    assert [item[1:] for item in found] == [
        (10, 30, (0,)),
        (20, 45, (3,)),
        (70, 80, (1, 2)),
        (90, 100, (4,)),
        (90, 100, (5,)),
    ]


def test_a_cleaner_annotates_a_long_burst_in_pieces():
    raw = recording(20_000)
    raw[2, 5000:8000] = 20 * raw.get_data(2, 5000, 8000)
    marks = Toy().fit_apply(raw).annotations
    marks = marks[marks.onset > 40]
    assert len(marks) == 4 and marks.duration.max() <= 10
    np.testing.assert_allclose(marks.onset[1:], (marks.onset + marks.duration)[:-1])
    assert marks.duration.sum() == pytest.approx(30, abs=0.3)
