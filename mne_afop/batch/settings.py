"""What a user chooses for a run. This imports nothing heavy, as ``--help`` needs it."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..preprocessors.registry import ARTIFACT_KINDS, PREPROCESSORS, class_named

if TYPE_CHECKING:
    from ..preprocessors.method import Method

METHODS = {entry.option: name for name, entry in PREPROCESSORS.items() if entry.option}
NEED_REFERENCES = [option for option, name in METHODS.items() if PREPROCESSORS[name].takes_eog]


def pair(text: str, channels: Sequence[str]) -> tuple[str, str] | None:
    """Return the two channels whose difference ``text`` names, unless it is a channel itself."""
    splits = [(text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == "-"]
    found = [names for names in splits if set(names) <= set(channels)]
    return found[0] if found and text not in channels else None


@dataclass(frozen=True)
class Settings:
    """A method, the channels that the user named for it, and how to read and write.

    Attributes
    ----------
    method : str
        A key of ``METHODS``.
    eog : tuple of str
        The references of a regression: channels, or differences such as ``"F7-F8"``.
    picks : tuple of str
        The channels to clean. By default, all scalp EEG.
    bads : tuple of str
        Channels to mark bad, beside those that the file marks.
    reader_options : tuple of tuple
        The name and value of each option for the reader of a format.
    anonymize : bool
        Whether to remove the identification and the date.
    short_marks : bool
        Whether EDF and BDF get one mark for each repair, without its channels.
    remove : tuple of str
        The kinds of artifact that ``clean`` removes.
    interpolate : bool
        Whether it rebuilds bad channels.
    """

    method: str = "clean"
    eog: tuple[str, ...] = ()
    picks: tuple[str, ...] = ()
    bads: tuple[str, ...] = ()
    reader_options: tuple[tuple[str, Any], ...] = ()
    anonymize: bool = False
    short_marks: bool = False
    remove: tuple[str, ...] = ARTIFACT_KINDS
    interpolate: bool = False

    def __post_init__(self) -> None:
        if self.eog and self.method not in NEED_REFERENCES:
            raise ValueError(
                f"The method {self.method} uses no EOG reference. Leave out --eog, or add "
                f"--method {' or --method '.join(NEED_REFERENCES)}."
            )
        if self.method != "clean" and (self.remove != ARTIFACT_KINDS or self.interpolate):
            raise ValueError(
                f"--remove and --interpolate go with the method clean, not with {self.method}. "
                "Leave them out, or leave out --method."
            )

    def model(self, channels: Sequence[str] = ()) -> "Method":
        """Return the preprocessor for a recording with these channels, not yet fitted."""
        references = [pair(name, channels) or name for name in self.eog]
        named: dict[str, Sequence] = {"picks": self.picks, "picks_artifact": references}
        parameters: dict = {key: list(names) for key, names in named.items() if names}
        if self.method == "clean":
            parameters |= {"remove": self.remove, "interpolate": self.interpolate}
        return class_named(METHODS[self.method])(**parameters)

    def as_options(self) -> list[str]:
        """Return the words of a command line that chooses these settings."""
        words = []
        for field in fields(self):
            value, option = getattr(self, field.name), f"--{field.name.replace('_', '-')}"
            if field.name == "reader_options":
                for name, item in value:
                    text = item if isinstance(item, str) else json.dumps(item)
                    words += ["--reader-option", f"{name}={text}"]
            elif isinstance(value, tuple) and value != field.default:
                words += [option, *value]
            elif value != field.default:
                words += [option] if value is True else [option, str(value)]
        return words

    def provenance(self) -> dict:
        """Return the version, these choices and every parameter of the model, as JSON values."""
        described = {
            "version": __version__,
            **asdict(self),
            "class": METHODS[self.method],
            "parameters": self.model().get_params(),
        }
        return json.loads(json.dumps(described))
