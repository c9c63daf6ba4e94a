"""All that the page's script reads: a description of the recording, and the packed pages."""

from datetime import timedelta
from typing import Any

import numpy as np

from ...algorithms.engine import REPAIRED, UNCERTAIN
from ...recording.marks.decisions import fingerprint
from ...recording.marks.pair import Pair
from ...recording.marks.shares import Shares
from ...recording.source import Source
from ..display import choose_display
from ..figures import kind_colours
from ..words import cleaned_names, is_dated, methods, skipped
from . import findings, montages, packing, selection

PLAUSIBLE = (0.05e-6, 2e-3)  # V: EEG of another amplitude is in another unit
POLYGRAPHY_SWING = 100.0  # what such a channel's usual swing is scaled to


def _label(item: findings.Finding) -> str:
    if item.group == "bad":
        return item.kind
    name = item.kind.removeprefix(REPAIRED if item.group == "repair" else UNCERTAIN) or "unnamed"
    return name[0].upper() + name[1:] + ("? (kept)" if item.group == "doubt" else "")


def _start_of_day(pair: Pair) -> float | None:
    """Return the time of day at the first sample, if one clock runs through the recording."""
    if not is_dated(pair.raw.info) or len(Source(pair.raw).spans) > 1:
        return None
    start = pair.raw.info["meas_date"] + timedelta(seconds=pair.raw.first_time)
    return (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()


class Contents:
    """Measures a pair on construction. The arguments are those of ``Shares``.

    Attributes
    ----------
    shares : Shares
        Reads the pages.
    factor : int
        How many samples make one point of a trace.
    unit : float
        1, or the power of ten by which the amplitudes are off from those of EEG.
    """

    def __init__(self, pair: Pair, model: Any, from_model: bool = False) -> None:
        self._pair, self._model, self.shares = pair, model, Shares(pair, model, from_model)
        self._eeg = pair.eeg_rows(cleaned_names(model))
        others = montages.polygraphy_rows(pair, self._eeg)
        self._rows = [*self._eeg.tolist(), *others]
        self._display = amplitude, swings, _ = choose_display(pair, self._eeg)
        plausible = PLAUSIBLE[0] < amplitude < PLAUSIBLE[1]
        self.unit = 1.0 if plausible else 10.0 ** round(np.log10(amplitude * 1e5))
        own = POLYGRAPHY_SWING / np.where(swings[others] > 0, swings[others], 1e-4)
        self._gains = np.r_[np.full(len(self._eeg), 1e6 / self.unit), own]
        self.factor = packing.samples_per_point(self.shares.length, pair.sfreq)
        self._findings, self._marks = findings.read_annotations(pair)
        findings.measure(self._findings, self._marks, self.shares, self._eeg, amplitude)

    def _layers(self, page: int) -> packing.Layers:
        _, after, found = self.shares.read(page)
        found = [share._replace(values=share.values[self._rows]) for share in found]
        first, _ = self.shares.span(page)
        return packing.Layers(after[self._rows], found, first, self._gains, self.factor)

    def pages(self, wanted: range, budget: int) -> dict[int, bytes]:
        """Return as many of some pages as fit in ``budget`` bytes, packed, by their number."""
        worth = selection.page_worth(self._findings, self._marks, self.shares)
        ranked = sorted(wanted, key=lambda page: -worth[page])
        return selection.fill(ranked, self._layers, len(self._rows), budget)

    def description(self) -> dict:
        """Return the channels, montages, findings and marks, as JSON values. Times are seconds."""
        pair, sfreq = self._pair, self._pair.sfreq
        names = [pair.cleaned.ch_names[row] for row in self._rows]
        faulty = {*pair.raw.info["bads"], *pair.cleaned.info["bads"]}
        faulty = faulty.union(*(getattr(m, "suggested_bads_", ()) for m in methods(self._model)))
        faulty |= {name for name, why in skipped(self._model).items() if "flat" in why}
        examples = {item.kind: item for item in self._findings}
        kinds = sorted(examples, key=lambda kind: (examples[kind].group != "repair", kind.lower()))
        colours = kind_colours(kinds)
        # Few sets of channels and of signs occur, so each is written once.
        lists: dict[tuple[str, ...], int] = {}
        rows = [
            [
                round(item.start / sfreq, 4),
                round((item.stop - item.start) / sfreq, 4),
                kinds.index(item.kind),
                lists.setdefault(item.channels, len(lists)),
                float(f"{item.size * 1e6:.3g}"),
                round(item.worth, 2),
                lists.setdefault(tuple(item.signs), len(lists)),
            ]
            for item in self._findings
        ]
        return montages.montages(names, len(self._eeg), faulty) | {
            "fingerprint": fingerprint(pair),
            "duration": pair.n_times / sfreq,
            "startOfDay": _start_of_day(pair),
            "pageSeconds": self.shares.length / sfreq,
            "pagePoints": -(-self.shares.length // self.factor),
            "names": names,
            "shortNames": list(map(montages.short_name, names)),
            "eegCount": len(self._eeg),
            "polygraphySwing": POLYGRAPHY_SWING,
            "unit": self.unit,
            "mains": self._display.mains,
            "kinds": [
                {
                    "description": kind,
                    "label": _label(examples[kind]),
                    "group": examples[kind].group,
                    "colour": colours[kind],
                }
                for kind in kinds
            ],
            "lists": list(lists),
            "findings": rows,
            "marks": [
                [round(start / sfreq, 3), round((stop - start) / sfreq, 3), text]
                for start, stop, text, _ in self._marks
            ],
        }
