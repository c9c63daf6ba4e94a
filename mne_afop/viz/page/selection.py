"""Choose the pages that a file of bounded size holds, and how finely."""

from collections.abc import Callable

import numpy as np

from ...recording.marks.shares import Shares
from ...recording.messages import progress
from .findings import AT_CLINICAL_MARK, FileMark, Finding
from .packing import Layers

STEPS = (0.125, 0.25, 0.5, 1.0, 2.0)  # µV. At the usual 7 µV/mm, a pixel is about 2 µV
LONG_STEP = 0.5  # µV: if pages must be left out anyway, those that stay are not made coarser
WHOLE_TRACES = 12_000  # pages times channels that are worth squeezing in: an hour of 33 channels
AROUND_MARK = (1, 6)  # pages before and after a clinical mark, as a seizure's is put at its onset
TRIAL_PAGES = 5  # tell how large a page is


def page_worth(findings: list[Finding], marks: list[FileMark], shares: Shares) -> np.ndarray:
    """Return how much each page matters: as much as the finding or mark on it that matters most."""
    worth = np.zeros(shares.n_pages)
    spans = [(item.start, item.stop, item.worth) for item in findings]
    for start, stop, _, its in marks:
        early, late = np.multiply(AROUND_MARK, shares.length) * (its == AT_CLINICAL_MARK)
        if its:  # the mark's own pages go before the repairs, and those before its surroundings
            spans += [(start, stop + 1, 10 * its), (max(start - early, 0), stop + late, its)]
    for start, stop, its in spans:
        pages = shares.pages(start, stop)
        worth[pages.start : pages.stop] = np.maximum(worth[pages.start : pages.stop], its)
    return worth


def fill(
    ranked: list[int], layers: Callable[[int], Layers], n_channels: int, budget: int
) -> dict[int, bytes]:
    """Return packed pages within ``budget`` bytes: all if they can fit, else the first-ranked."""
    steps, allowance = list(STEPS), budget / len(ranked)
    if len(ranked) * n_channels > WHOLE_TRACES:
        steps = [LONG_STEP]
        trial = [len(layers(page).packed(LONG_STEP)) for page in ranked[:TRIAL_PAGES]]
        ranked = ranked[: max(round(budget / max(sum(trial) / len(trial), 1000 * n_channels)), 1)]
    packed, level = {}, 0
    with progress("Packing", len(ranked)) as bar:
        for page in sorted(ranked):  # in order, so that a lazy recording cleans each block once
            its, level = layers(page), max(level - 1, 0)
            while len(data := its.packed(steps[level])) > allowance and level + 1 < len(steps):
                level += 1
            packed[page] = data
            bar.update()
    fits = np.cumsum([len(packed[page]) for page in ranked]) <= budget
    return {page: packed[page] for page in sorted(ranked[: max(fits.sum(), 1)])}
