import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

from mne_afop.recording.montage.channels import layout
from mne_afop.simulation.head import CLINICAL
from mne_afop.viz.topography import draw_topography


def drawn(names, values):
    fig, ax = plt.subplots(figsize=(2, 2))
    draw_topography(ax, values, layout(mne.create_info(names, 100, "eeg"), names), names)
    fig.canvas.draw()
    return ax


@pytest.mark.parametrize("names", [CLINICAL, [*CLINICAL, "T3", "unknown"]])
def test_a_left_frontal_field_is_drawn_at_the_upper_left(names):
    image = drawn(names, np.array([name == "F3" for name in names]) * 1e-6).images[0].get_array()
    row, column = np.unravel_index(np.nanargmax(image), image.shape)
    assert row > 0.6 * len(image)  # the origin is at the bottom
    assert column < 0.4 * len(image)


@pytest.mark.parametrize("names", [["<b>x", "$a_$", "c", "d"], ["Fz", "Cz", "Pz", "Oz"]])
def test_bars_where_there_is_no_map_to_draw(names):
    ax = drawn(names, np.array([1.0, -2, 0, 3]))
    assert [bar.get_height() for bar in ax.patches] == [1, -2, 0, 3]
    assert [label.get_text().replace("\\", "") for label in ax.get_xticklabels()] == names
