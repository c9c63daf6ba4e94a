"""The one place that decides what is an artifact.

The stages propose events and measure them. Here each measurement is a *sign*, graded from 0 at a
value that speaks for the brain to 1 at a value that speaks for the artifact. An event's weight is
the product of its signs, so any one of them can save a wave. Where an artifact takes several forms,
each has its table and the best one counts.

Size opens the question and never settles it: every table also asks for a field, a time course or a
spectrum that the brain does not make. A pattern that is learned, such as a person's blink, is first
judged as a population, on all the events that it matches, and that weight multiplies each event's.
"""

from functools import reduce
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from .grid import ramp


class Sign(NamedTuple):
    """The values at which a measurement rules an artifact out, and has no objection left."""

    no: float
    yes: float


class Between(NamedTuple):
    """A measurement that can be too small as well as too large."""

    low: Sign
    high: Sign


Signs = dict[str, Any]  # a Sign or a Between for each measurement

DOUBT = 0.2  # from this weight on, an event that is kept is annotated as uncertain
ACT, SURE = 0.35, 0.65  # between these weights, the share that is removed grows from none to all

# Eyes. These measurements recur:
#   prominence  standard deviations of what the brain puts into the same field within 4 s
#   isolation   size against the large waves in that field nearby: discharges come in numbers
#   unrest      the brain's power just before or after, against the fitted: a seizure has 30
#   stray       share of the energy, beyond chance, that lies outside the eyes' fields
#   dominance   amplitude against all else on the scalp at the time
#   width       how much wider than a blink's the field is: a look up has 1, the frontal lobe 3
#   misfit      standard deviations by which the field departs from those of people's eyes
#   outline     correlation over time with the usual blink
#   breadth     size at 120 ms over that at 60: a triphasic wave has 0.5 and a delta wave 1.4
#   sharpness   size at 20 ms over the event's own: a spike has 2
#   abruptness  correlation over time with a step
#   hold        share of a step that stands 150 ms later: a spike is gone, a slow wave still rises
BLINKS: Signs = {  # a person's blinks together
    "misfit": Sign(2.1, 1.5),  # of their mean
    "single_misfit": Sign(4.0, 2.6),  # of the median one
    "stray": Sign(0.08, 0.04),  # of the mean wave: a discharge travels, and a blink does not
    "prominence": Sign(5.0, 8.5),
    "breadth": Between(Sign(0.5, 0.62), Sign(1.65, 1.42)),
}
BLINKS_BY_TIME: Signs = BLINKS | {  # where the channels are too few to judge a field by
    "periodicity": Sign(0.7, 0.5),  # share of the intervals that repeat the one before
}
CROWDED_BLINKS: Signs = {  # beyond doubt in all else, so their prominence is measured without them
    "misfit": Sign(1.1, 0.7),
    "single_misfit": Sign(2.0, 1.3),
    "stray": Sign(0.025, 0.01),
    "breadth": BLINKS["breadth"],
    "periodicity": Sign(0.6, 0.45),
    "prominence": Sign(11.0, 9.0),  # there is no need above this
    "rate": Sign(0.05, 0.1),  # per second
}
CROWDED_PROMINENCE: Signs = {"prominence": Sign(5.0, 7.0)}  # and less of it is asked
_CALM: Signs = {"unrest": Sign(20.0, 8.0)}
BLINK_SEED: Signs = _CALM | {  # one to learn from, before this person's blink is known
    "prominence": Sign(2.5, 6.0),
    "misfit": Sign(3.5, 1.2),
    "width": Sign(2.5, 1.5),
    "outline": Sign(0.5, 0.8),
    "breadth": Sign(0.5, 0.7),
}
BLINK: Signs = (
    _CALM
    | {  # one that has this person's usual shape, whatever the brain does meanwhile
        "prominence": Sign(4.0, 8.0),
        "size": Sign(0.2, 0.36),  # against the usual blink
        "stray": Sign(0.6, 0.3),
        "width": Sign(1.7, 1.1),
        "outline": Sign(0.91, 0.96),
    }
)
CROWDED_BLINK: Signs = BLINK | {  # one of a crowd, whose noise the others raise
    "prominence": Sign(3.0, 5.0),
    "dominance": Sign(1.8, 2.8),
}
LONE_BLINK: Signs = BLINK | {  # a wider one, as when the eyes roll up, with nothing like it nearby
    "width": Sign(3.0, 2.2),
    "stray": Sign(0.25, 0.12),
    "isolation": Sign(4.0, 6.0),
    "dominance": Sign(2.2, 3.5),
}
ODD_BLINK: Signs = BLINK | {  # a long or double one, on a quiet scalp
    "stray": Sign(0.25, 0.1),
    "dominance": Sign(1.5, 2.8),
    "outline": Sign(0.65, 0.85),
    "breadth": Sign(0.58, 0.72),
    "sharpness": Sign(1.3, 0.95),
}
GLANCES: Signs = {  # a person's glances along one axis together
    "misfit": Sign(2.9, 2.1),
    "stray": Sign(0.2, 0.1),
    "prominence": Sign(4.3, 5.5),
    "abruptness": Sign(0.88, 0.94),
    "hold": Sign(0.45, 0.6),
    "count": Sign(0.8, 1.6),
    "both_ways": Sign(0.05, 0.2),  # share in the rarer direction: eyes come back, discharges repeat
}
_STEP: Signs = _CALM | {"width": Sign(2.5, 1.7), "sharpness": Sign(1.15, 0.85)}
SACCADE_SEED: Signs = _STEP | {  # one to learn from, before this person's field is known
    "prominence": Sign(3.5, 7.0),
    "stray": Sign(0.7, 0.35),
    "abruptness": Sign(0.65, 0.85),
    "hold": Sign(0.3, 0.55),
}
SACCADE: Signs = _STEP | {
    "isolation": Sign(2.8, 4.2),
    "stray": Sign(0.45, 0.2),
    "abruptness": Sign(0.7, 0.87),
    "hold": Between(Sign(0.35, 0.6), Sign(1.7, 1.25)),
}
NEXT_SACCADE: Signs = SACCADE | {  # the eyes come back, so less is asked near another event
    "isolation": Sign(1.9, 2.9),
    "abruptness": Sign(0.65, 0.8),
    "company": Sign(0.3, 0.7),  # the best weight within 1.5 s
}
UP_OR_DOWN: Signs = {  # asked of such a saccade besides, since it is much like a frontal discharge
    "dominance": Sign(1.2, 2.0),
    "width": Sign(2.9, 2.1),
}
SLOW_EYE: Signs = _STEP | {  # flutter, roving eyes, closing lids: only the field gives them away
    "prominence": Sign(6.0, 10.0),
    "isolation": Sign(2.5, 4.0),
    "stray": Sign(0.14, 0.07),
    "dominance": Sign(1.5, 3.0),
    "sharpness": Sign(0.9, 0.6),
}
RHYTHM: Signs = {"rhythm": Sign(5.5, 3.5)}  # intervals under a second that repeat, within 7 s
TRAIN: Signs = RHYTHM | {  # any of these events, together with its like nearby
    "recurrence": Sign(0.06, 0.02),  # share of its energy that is not the eyes', and comes again
}
RESTLESS: Signs = {  # small saccades follow the stimuli: one by one they are lost, and they add up
    "stimuli": Sign(10.0, 20.0),
    "jumps": Sign(1.25, 1.5),  # mean size of the steps at the best lag after one, over the usual
    "slow_excess": Sign(1.0, 1.7),  # their power near 1 Hz, against the brain's fall from 10 Hz
    "unshared": Sign(0.3, 0.45),  # share of their size that the other directions do not predict
    "hold": Sign(0.45, 0.65),
    "one_way": Sign(0.6, 0.35),  # share of the large steps that go one way, beyond chance
}
CALM_BRAIN: Signs = {"delta": Sign(2.6, 1.6)}  # that holds only while delta power is as usual
EOG_FIELD: Signs = {  # the large slow waves of the EOG together
    # Their size on the scalp over that there. A loose electrode has none, and the brain has more.
    "reach": Between(Sign(0.02, 0.04), Sign(0.85, 0.55)),
    "size": Sign(3.0, 6.0),  # against the scalp's usual waves
}
EOG_SECOND_FIELD: Signs = {"rise": Sign(4.0, 8.0)}  # of its power on the scalp, during those waves
EOG_LEADS: Signs = {  # a moment: a frontal brain wave is larger on the scalp
    "lead": Sign(1.0, 1.8),  # the EOG against the largest scalp channel
    "size": Sign(2.0, 3.5),  # against the typical one
}
# These two remove nothing. The first raises a doubt where no population was found.
UNMISTAKABLE: Signs = {"prominence": Sign(6.0, 10.0), "stray": Sign(0.4, 0.2)}
MISPLACED_BLINKS: Signs = {  # the second raises a warning, for waves of any field
    "count": Sign(3.0, 5.0),
    "size": Sign(2.5, 4.0),  # against the EEG's level
    "second": Sign(0.15, 0.3),  # on the next channel against the first: one alone is an electrode
    "prominence": Sign(5.0, 8.0),
    "outline": Sign(0.8, 0.88),
    "breadth": BLINKS["breadth"],
    "periodicity": BLINKS_BY_TIME["periodicity"],
}

# Electrodes. "prominence" is against what the other electrodes fail to predict at the same time.
ONE_ELECTRODE: Signs = {
    "prominence": Sign(3.0, 5.0),
    "size": Sign(1.0, 1.8),  # against the other channels at the time
    "stray": Sign(0.06, 0.025),
    "neighbours": Sign(0.12, 0.05),  # share of its height that they show, beyond chance
}
POP: Signs = ONE_ELECTRODE | {"edge": Sign(0.5, 0.7)}  # share of its height gained in 8 ms
SWAY: Signs = ONE_ELECTRODE | {
    "size": Sign(2.4, 3.8),
    "slowness": Sign(0.5, 0.65),  # share of its power below 4 Hz
}
# A generalised discharge is nearly alike on all channels too, so more is asked of the reference.
REFERENCE_POP: Signs = POP | {"slowness": Sign(0.4, 0.55)}
REFERENCE_SWAY: Signs = SWAY | {"size": Sign(8.0, 14.0)}

# Muscle, by channel. Each measurement must last 0.4 s, which no spike does.
MUSCLE: Signs = {
    "flatness": Sign(0.15, 0.3),  # density at 30-70 Hz over that at 14-22 Hz
    "breadth": Sign(0.08, 0.2),  # the weaker end of that band against all of it: a rhythm has 0
    "size": Sign(0.5, 0.9),  # amplitude against the EEG at 4-20 Hz
}
MUSCLE_BURST: Signs = MUSCLE | {  # weaker, under large brain waves, but it comes and goes
    "flatness": Sign(0.25, 0.5),
    "size": Sign(0.1, 0.2),
    "rise": Sign(5.0, 10.0),  # power against the channel's calmest second nearby
    "burst": Sign(40.0, 15.0),  # the same of the slow waves: after a suppression, all bands rise
}
MUSCLE_OR_BRAIN: Signs = {"size": MUSCLE["size"]}  # raises a doubt where the spectrum saved it
TENSION: Signs = {  # a source of muscle that does not rest
    "duty": Sign(0.5, 0.8),  # share of the ten seconds around that is muscle
    "flatness": Sign(0.05, 0.1),
}

HUM: Signs = {
    "prominence": Sign(3.0, 6.0),  # amplitude density on the line over that beside it
    "size": Sign(0.1, 0.25),  # amplitude against the EEG
}

HEARTBEATS: Signs = {  # beats that an ECG lead times
    "size": Sign(1.0, 1.6),  # height of the mean QRS complex against the EEG
    "prominence": Sign(1.0, 2.0),  # of one beat, where it shows best
    "locking": Sign(8.0, 12.0),  # the same, of their mean
}
HEART_FIELD: Signs = {"size": HEARTBEATS["size"]}  # the same, of what the reference does not bring
HEART_RHYTHM: Signs = {
    "regularity": Sign(0.5, 0.75),  # share of the intervals within a tenth of the one before
    "coverage": Sign(0.6, 0.8),  # share of the time that they go on
}
HEARTBEATS_UNLED: Signs = (
    HEARTBEATS
    | HEART_RHYTHM
    | {  # periodic discharges are the rival
        "prominence": Sign(3.0, 4.0),
        "width": Sign(0.065, 0.045),  # s, at half height
        "curvature": Sign(0.19, 0.13),  # share of the field that is no plane: the heart is far away
        "slow_wave": Sign(0.6, 0.4),  # height of what follows, against the complex
    }
)
LED_BEAT: Signs = {"size": Between(Sign(0.3, 0.6), Sign(3.0, 2.0))}  # against the lead's usual
BEAT: Signs = {  # one beat without a lead
    "size": Between(Sign(0.3, 0.55), Sign(2.4, 1.8)),  # against the usual beat
    "stray": Sign(6.0, 3.5),  # sharp power beside the heart's field, against the usual: a spike
    "company": Sign(0.3, 0.55),  # the size of the best other beat a heart's interval away
}
BEAT_ON_TIME: Signs = {  # such a beat, whatever else goes on
    "size": Sign(0.3, 0.55),
    "offset": Sign(0.07, 0.04),  # from the middle between its neighbours, in intervals
}
STILL_THERE: Signs = {"size": Sign(0.2, 0.4)}  # the beats nearby on the scalp, against the usual

# What is left after the repairs, and no brain makes.
DAMAGE: Signs = {
    "size": Sign(10.0, 20.0),  # amplitude against the loud tenth of the fitted EEG
    "roughness": Sign(0.35, 0.6),  # 1 if each electrode goes its own way
}
SHAKING: Signs = {"typical": Sign(2.5, 4.0), "roughness": Sign(0.45, 0.6)}  # most channels at once
OVERLOAD: Signs = {"size": Sign(60.0, 120.0)}


def _graded(value: np.ndarray | float, sign: Sign | Between) -> np.ndarray:
    if isinstance(sign, Between):
        return _graded(value, sign.low) * _graded(value, sign.high)
    return ramp(value, sign)


def weigh(*forms: Signs, **evidence: Any) -> np.ndarray:
    """Return the weight, from 0 to 1, of the form that the evidence supports best."""
    asked = {item for form in forms for item in form.items()}  # forms share most of their signs
    grades = {(name, sign): _graded(evidence[name], sign) for name, sign in asked}
    weights = (reduce(mul, map(grades.__getitem__, form.items())) for form in forms)
    return np.asarray(reduce(np.maximum, weights))


def share(weight: np.ndarray | float) -> np.ndarray:
    """Return how much of an event with some weight to remove."""
    return ramp(weight, (ACT, SURE))


def doubtful(weight: np.ndarray) -> np.ndarray:
    """Return which events are kept, though they may be artifacts."""
    return (weight >= DOUBT) & (weight <= ACT)
