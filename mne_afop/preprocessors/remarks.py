"""What ``clean`` tells the user when it cannot do its job: each with the cause and the remedy."""

from collections.abc import Sequence

from ..algorithms.engine import OCULAR, UNCERTAIN, Detection
from ..algorithms.eye_fields import EyeFields
from ..algorithms.layout import Layout
from ..algorithms.soft import judgement
from ..algorithms.soft.learning import Remarks
from ..algorithms.soft.model import Model
from ..recording.montage.channels import listed

MANY_DOUBTS = 5  # blink-like events that were kept, from which the user is told

OTHER_REFERENCE = (
    "The recording has another reference than the fitted one, which lacked a direction that this "
    "one has. What all channels share of an artifact stays. Fit on a recording in this reference."
)


def bad_reasons(remarks: Remarks, names: Sequence[str]) -> dict[str, str]:
    """Return what is wrong with each bad channel, by name."""
    words = {
        "dead": "dead: it holds little but the amplifier's noise",
        "noisy": "noisy throughout",
        "bridged": "bridged with {partner}",
        "gain": "at the wrong gain: {value:.2g} times its neighbours",
    }
    return {
        names[row]: words[fault].format(
            value=value, partner=fault == "bridged" and names[int(value)]
        )
        for row, (fault, value) in sorted(remarks.faults.items())
    }


def on_bad_channels(reasons: dict[str, str], interpolate: bool) -> str:
    """Return the note on bad channels."""
    named = listed([f"{name} ({reason})" for name, reason in reasons.items()])
    if interpolate:
        return f"Bad electrodes, to be interpolated: {named}."
    return f"Bad electrodes: {named}. Add them to info['bads'], or pass interpolate=True."


def on_eyes(model: Model, remarks: Remarks, layout: Layout, names: Sequence[str]) -> str | None:
    """Return why eye artifacts stay, if they do."""
    if model.eyes is None:
        return (
            "Eye artifacts are skipped, since too few channels have a known position and a "
            "signal of their own. "
            "Set a montage, or give the channels their 10-20 names."
        )
    if remarks.misplaced_blinks is not None:
        return (
            f"Large blink-like waves, tallest at {names[remarks.misplaced_blinks]}, fit no field "
            "of the eyes, and were kept: they can be discharges. If they are blinks, look for "
            "swapped leads, a montage whose positions are turned, or two people's channels in "
            "one file."
        )
    if not EyeFields(layout).near and not judgement.share(model.eyes.trust).any():
        return (
            "Eye artifacts are skipped: no channel is near the eyes, and no blinks stood out on "
            "the others. Include Fp1, Fp2 or an EOG channel, if the recording has one."
        )
    return None


def on_muscle(model: Model, remarks: Remarks) -> str | None:
    """Return why muscle stays, if it does."""
    return (
        f"Muscle is skipped: the data end at about {remarks.edge:.0f} Hz, as after a low-pass "
        "filter, and it is recognised by what lies above. Clean before you low-pass or resample."
        if model.rest is None
        else None
    )


def on_doubts(found: Sequence[Detection]) -> str | None:
    """Return a note if more eye-like events were kept than repaired."""
    kept = sum(item.description == UNCERTAIN + "ocular" for item in found)
    if kept < MANY_DOUBTS or kept <= sum(item.description == OCULAR for item in found):
        return None
    return (
        f"{kept} eye-like events do not match the fitted eyes. They were kept, and annotated "
        "uncertain/ocular: they can be frontal discharges. If they are blinks, fit on a recording "
        "that has some, in the same reference."
    )
