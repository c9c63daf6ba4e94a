import numpy as np

from mne_afop.algorithms.engine import MUSCLE, OCULAR, Detection, merge, runs


def test_runs():
    assert runs(np.array([1, 1, 0, 0, 1, 0, 1], bool)) == [(0, 2), (4, 5), (6, 7)]
    assert runs(np.zeros(3, bool)) == runs(np.zeros(0, bool)) == []


def test_merge_joins_only_what_touches_and_is_of_one_kind():
    found = [
        Detection(MUSCLE, 21, 30, (5,)),
        Detection(MUSCLE, 10, 20, (2,)),
        Detection(OCULAR, 5, 25, (0,)),
        Detection(MUSCLE, 0, 10, (3,)),
        Detection(MUSCLE, 12, 14, (1,)),
    ]
    assert merge(found) == [
        (MUSCLE, 0, 20, (1, 2, 3)),
        (OCULAR, 5, 25, (0,)),
        (MUSCLE, 21, 30, (5,)),
    ]


def test_the_whole_head_absorbs_single_channels():
    assert merge([Detection(MUSCLE, 0, 5), Detection(MUSCLE, 3, 9, (1,))]) == [(MUSCLE, 0, 9, ())]
