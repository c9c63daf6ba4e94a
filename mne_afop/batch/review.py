"""Undo the repairs that a reader rejected, from files to a file."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import mne

from ..formats import files
from ..formats.anonymize import anonymized
from ..formats.atomic import check_target
from ..recording.marks.pair import Pair
from ..recording.marks.restore import restore
from ..recording.messages import warn
from . import pairing
from .job import Say, collected_notes, take_names
from .settings import Settings

Decide = Callable[[mne.io.BaseRaw, mne.io.BaseRaw], tuple[mne.Annotations | Path, list[str]]]


class Outcome(NamedTuple):
    """How many repairs there were, how many of them are no longer whole, and the warnings."""

    n_repairs: int
    n_undone: int
    notes: list[str]


def reviewed_name(cleaned: Path) -> Path:
    """Return the name beside a cleaned file that its reviewed copy gets by default."""
    name = cleaned.name
    endings = ("_raw.fif.gz", "_raw.fif", ".fif.gz", cleaned.suffix)
    ending = next(ending for ending in endings if name.endswith(ending))
    return cleaned.with_name(f"{name.removesuffix(ending)}_reviewed{ending}")


def from_table(path: Path) -> Decide:
    """Return the way to take the decisions from a file that the review page saved."""
    return lambda raw, cleaned: (path, cleaned.info["bads"])


def in_browser(raw: mne.io.BaseRaw, cleaned: mne.io.BaseRaw) -> tuple[mne.Annotations, list[str]]:
    """Return the annotations and the bad channels as the reader leaves them in MNE's browser."""
    from ..viz.browser import browse
    from ..viz.overlay import has_window

    with warnings.catch_warnings(action="ignore"):  # the window's own are not about the recording
        if not has_window():
            raise ValueError(
                "No window can be opened here. Run this on a desktop with mne-afop[qt] installed, "
                "or use the review page that mne-afop clean --report writes."
            )
        review = browse(raw, cleaned, block=True)
    return review.annotations, review.bads


def _fit_again(raw: mne.io.BaseRaw, settings: Settings) -> Any:
    """Return the model that ``clean`` fitted with these settings, or None if there can be none."""
    try:
        with warnings.catch_warnings(action="ignore"):  # they were told when it was cleaned
            return settings.model(raw.ch_names).fit(raw)
    except ValueError as error:
        warn(f"Without a model, overlapping repairs are undone together. {error}")
        return None


def review_file(
    source: Path,
    cleaned: Path,
    target: Path,
    settings: Settings,
    decide: Decide,
    *,
    model: Any = None,
    overwrite: bool = False,
    say: Say | None = None,
) -> Outcome:
    """Write the cleaned recording without the repairs that ``decide`` rejects.

    The ``model`` tells overlapping repairs apart. If none is given, it is fitted again with the
    ``settings``, which gives the same one.
    """
    tell, options = say or (lambda text: None), dict(settings.reader_options)
    for path in files.parts_of(target):
        files.check_apart(path, [source, cleaned])
        check_target(path, overwrite)
    with collected_notes(bars=say is not None) as notes:
        original = files.read_recording(source, options)
        stored = files.read_recording(cleaned, {key: options[key] for key in {"rate"} & {*options}})
        for path in files.parts_of(target):
            files.check_apart(path, [*original.files, *stored.files])
        raw, name = original.raw, pairing.names_in(original.raw, stored.raw)
        bads = (*settings.bads, *(name[bad] for bad in stored.raw.info["bads"]))
        settings = take_names(original, replace(settings, bads=bads), source)
        # The result must not bring back a name that was removed from the cleaned file.
        if settings.anonymize or (pairing.identifies(original) and not pairing.identifies(stored)):
            original = anonymized(original)
        if model is None:
            tell(f"Learning from {source.name}")
            model = _fit_again(raw, settings)
        before = pairing.overlaid(raw, stored.raw, model)
        decisions, bad_channels = decide(raw, before)
        after = restore(raw, before, decisions, model=model)
        after.info["bads"] = bad_channels
        tell(f"Writing {target.name}")
        reviewed = replace(original.holding(after), short_marks=settings.short_marks)
        files.write_recording(reviewed, target, overwrite)
        old, new = ({item[:4] for item in Pair(raw, inst).repairs} for inst in (before, after))
    return Outcome(len(old), len(old - new), notes)
