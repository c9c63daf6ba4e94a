"""The figures of the regressions and of the potato."""

import pytest
from numpy.testing import assert_array_equal

from mne_afop import ARMAX, Potato, RLSRegression
from mne_afop.simulation import simulate


@pytest.fixture(scope="module")
def raw():
    return simulate(30, 128).raw.rename_channels({"VEOG": r"$\V$"})


@pytest.mark.parametrize("method", [RLSRegression, ARMAX])
def test_weights(raw, method):
    model = method().fit(raw)
    maps, course = model.plot(show=False), model.plot_weights(raw, show=False)
    for fig in (maps, course):
        fig.canvas.draw()  # a name that were read as mathematics would fail here
    assert [ax.get_title().split()[-1][0] for ax in maps.axes] == ["F", "F"]
    assert_array_equal(course.axes[1].lines[2].get_ydata(), model.get_weights(raw)[1][:, 2, 1])
    assert {"Fp1", "Fp2"} <= {text.get_text() for text in course.axes[0].get_legend().get_texts()}


def test_scores_against_the_threshold(raw):
    model = Potato(field=True, threshold=3.5).fit(raw)
    panels = zip(model.plot_scores(raw, show=False).axes, model.get_scores(raw)[1].T, strict=True)
    for ax, scores in panels:
        assert_array_equal(ax.lines[0].get_ydata(), scores)
        assert_array_equal(ax.lines[1].get_ydata(), 3.5)
    for ax in model.plot(show=False).axes:
        assert sum(bar.get_height() for bar in ax.patches) == len(model.scores_)
