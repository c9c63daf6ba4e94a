"""The channels that the page holds, and the montages in which it shows them."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from ...recording.marks.pair import Pair
from ...recording.montage.names import are_sites, electrodes, standard_positions
from ..display import polygraphy

# The longitudinal bipolar montage, left above right.
CHAINS = (
    ("FP1", "F7", "T7", "P7", "O1"),
    ("FP2", "F8", "T8", "P8", "O2"),
    ("FP1", "F3", "C3", "P3", "O1"),
    ("FP2", "F4", "C4", "P4", "O2"),
    ("FZ", "CZ", "PZ"),
)
EARS = {"A1", "A2", "M1", "M2"}
MOST_POLYGRAPHY = 6
MOST_EXTRAS = 10  # electrodes beside those of the chains: more make a research cap
ROUTINE_PAIRS = 14  # a routine recording has this many, and opens in them if they hide no channel


def polygraphy_rows(pair: Pair, eeg: Collection[int]) -> list[int]:
    """Return the rows of ECG, EOG and EMG, against which a reader checks an artifact."""
    types = dict(zip(pair.raw.ch_names, pair.raw.get_channel_types()))
    return [
        row
        for row, name in enumerate(pair.cleaned.ch_names)
        if row not in eeg and polygraphy(name, types[name])
    ][:MOST_POLYGRAPHY]


def short_name(name: str) -> str:
    """Return a channel's name without the prefix, the reference and the padding of its file."""
    return re.sub(r"(?i)^(EEG|POL)[ _]|-(REF|LE|AVG?|[AM][12])$|\.+$", "", name.strip()) or name


def _trace(label: str, plus: int, minus: int | str | None = None, gap: bool = False) -> dict:
    return {"label": label, "plus": plus, "minus": minus, "gap": gap}


def _bipolar(names: list[str], row_of: dict[str, int]) -> list[dict]:
    """Return the chains, each of which steps over the electrodes that the recording lacks."""
    chains = [list(pairwise(site for site in chain if site in row_of)) for chain in CHAINS]
    linked = sorted({site for chain in chains for link in chain for site in link})
    others = [site for site in sorted(row_of, key=row_of.__getitem__) if site not in linked]
    if linked and len(others) <= MOST_EXTRAS:
        # Ear, temporal and sphenoidal leads follow, each against its nearest electrode.
        place = standard_positions()
        chains.append([(at, max(linked, key=lambda to: place[to] @ place[at])) for at in others])
    label = {site: short_name(names[row]) for site, row in row_of.items()}
    return [
        _trace(f"{label[plus]} – {label[minus]}", row_of[plus], row_of[minus], gap=not link)
        for chain in chains
        for link, (plus, minus) in enumerate(chain)
    ]


def montages(names: list[str], n_eeg: int, faulty: Collection[str]) -> dict:
    """Return the montages of the first ``n_eeg`` channels, with the others below each."""
    eeg = names[:n_eeg]
    sites = list(map(electrodes, eeg)) if are_sites(eeg) else [()] * n_eeg
    found = {"As recorded": [_trace(name, row) for row, name in enumerate(eeg)]}
    # Fp1-Cz, Fp2-Cz and so on have one reference. Fp1-F7, F7-T3 are a montage already.
    referential = len({site[1] for site in sites if len(site) == 2}) < 2
    averaged = [
        row for row in range(n_eeg) if eeg[row] not in faulty and not EARS & {*sites[row][:1]}
    ]
    first = "As recorded"
    if referential and len(averaged) > 2:
        found["Average"] = [
            _trace(f"{short_name(name)} – avg", row, "average") for row, name in enumerate(eeg)
        ]
    row_of = {site[0]: row for row, site in reversed(list(enumerate(sites))) if site}
    if referential and (pairs := _bipolar(eeg, row_of)):
        found["Longitudinal bipolar"] = pairs
        shown = {pair[end] for pair in pairs for end in ("plus", "minus")}
        if len(pairs) >= ROUTINE_PAIRS and len(shown) == n_eeg:
            first = "Longitudinal bipolar"
    below = [_trace(names[row], row, gap=row == n_eeg) for row in range(n_eeg, len(names))]
    return {
        "montages": {name: traces + below for name, traces in found.items()},
        "firstMontage": first,
        "averaged": averaged,
        "faulty": np.flatnonzero([name in faulty for name in names]).tolist(),
    }
