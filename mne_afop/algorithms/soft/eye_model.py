"""Learn a person's eyes from a recording.

It starts from anybody's fields, finds the events that match them, and refits the fields to those,
three times over. In the last round the events are all that the person's own blink matches, and not
the best few. Their judgement as a population decides whether the model may act at all.
"""

import numpy as np

from ..eye_fields import EyeFields
from ..linalg import ridged
from . import eog, eye_events, eye_noise, eye_populations, judgement
from .background import RIDGE, SLOPES, Separated, Separator, levelled, robust_covariance, slopes
from .blink_average import average_blink
from .eye_events import BUMP, CEILINGS, STEP, USUAL_BLINK, Viewer, outlines
from .eye_populations import Population, Sample, weighted_median
from .eyes import AFTER, BEFORE, EyeModel, Eyes, blink_sizes, delta_power, weigh_blinks
from .grid import CELLS, SLOW, TINY, energy, placed, pooled, power, smoothed

# The filters are bluntest while the fields are anybody's: sharp ones would cancel the eyes too.
RIDGES = (1.0, 0.1, RIDGE)
BUSY = 0.03  # the weight of a moment with an eye event in the brain's background
# Brain activity that may come with each event, as a share of it: when the recording's own events
# show no such locking, and when they do.
WITH_EACH = (0.015, 0.3)


def blank(fields: np.ndarray) -> EyeModel:
    """Return a model with some fields (n_channels, k) that knows nothing else yet."""
    waves = np.zeros((2, fields.shape[1], BEFORE + AFTER))
    return EyeModel(
        fields, np.zeros(3), 0.0, np.inf, USUAL_BLINK, waves, False, 0.0, 1.0, np.inf, np.empty(0)
    )


class Learner:
    """Learns the eyes from a sample whose channels hold signal within ``basis`` (n, rank).

    Attributes
    ----------
    cov : ndarray, shape (n, n)
        The covariance of the brain's slopes, without the eyes that have been found.
    """

    def __init__(self, sample: Sample, basis: np.ndarray, eyes: EyeFields, cov: np.ndarray) -> None:
        self._sample, self._basis, self._eyes, self.cov = sample, basis, eyes, cov
        self._inside, self._slopes = basis @ basis.T, slopes(sample.slow)
        self._spread = self._inside @ eyes.spread @ self._inside
        count = 1 + (basis.shape[1] >= 4 and energy(eyes.seen(eyes.gaze)) > 0.1)
        count += count == 2 and eyes.near and basis.shape[1] >= 7
        self._usual = self._inside @ np.transpose([eyes.blink, eyes.gaze, eyes.wider])[:, :count]
        self._sign = 0  # of a blink: some files store negative up
        self._ceiling = self._between = np.inf  # the second is the noise between crowded blinks

    def from_scalp(self) -> EyeModel:
        """Return the eyes, as their fields on the scalp give them away."""
        sample, model, calm = self._sample, blank(self._usual), self._sample.live
        for turn, ridge in enumerate(RIDGES):
            cov, final = ridged(self.cov, ridge), ridge == RIDGES[-1]
            if not turn:  # the reference and the channels without a place are still unknown
                cov += (
                    1e3 * np.median(np.diag(cov)) * self._inside @ self._eyes.unknown @ self._inside
                )
            separator = Separator(cov, model.fields, self._basis)
            parts = separator(sample.slow)
            lively = eye_events.liveliness(parts)
            unrest = eye_events.unrest_aside(parts, lively)
            groups = self._populations(parts, unrest, calm, model if final else None)
            # Before the fields are the person's, a population gets the benefit of the doubt.
            shares = judgement.share(
                np.array([group.trust for group in groups]) * (1 if final else 4)
                + 0.5 * (not final)
            )
            shares[1] *= shares[0]  # steps up and down are too like a discharge to stand alone
            busy = [
                share * group.during(len(calm), reach)
                for group, share, reach in zip(groups, shares, (8, 2, 2))
            ]
            calm = sample.live * (1 - (1 - BUSY) * np.max(busy, axis=0))
            if not final and shares.any():
                self.cov = robust_covariance(self._slopes, calm.repeat(SLOPES))
            model = self._refitted(model, separator.filters, groups, shares)

        blinks, count = groups[0], model.fields.shape[1]
        sideways = groups[2].trust if count > 1 else 0.0
        model = model._replace(
            fields=model.fields * (self._sign or 1),
            lively=lively,
            trust=np.array([blinks.trust, blinks.trust * self._eyes.telling, sideways]),
        )
        if blinks.locked:  # the widest field is the one that a frontal response would fill
            model = model._replace(fields=model.fields[:, :2], waves=model.waves[:, :2])
        separator = Separator(ridged(self.cov, RIDGE), model.fields, self._basis)
        parts = whole = separator(sample.slow)
        if model.blink_size:
            courses, events = parts.courses + separator.filters @ sample.drift, blinks.events
            left_out = blinks._replace(weights=blinks.weights - blinks.teaching).during(
                len(calm), 20
            )
            sizes = blink_sizes(events, blinks.weights)
            model = model._replace(
                waves=average_blink(
                    courses, events.times + events.late, sizes, sample.live * (left_out < 0.5)
                )
            )
            taken = placed(events.times + events.late, sizes, model.waves, BEFORE, courses.shape[1])
            parts = parts._replace(courses=levelled(courses - taken))
        model = model._replace(noise=self._lowered(eye_noise.measured(parts, calm)))
        if not judgement.share(model.trust).any():
            return model
        found = Eyes(model, self.cov, self._basis).find(whole, sample.drift)
        restless = sideways and judgement.share(sideways * eye_noise.restlessness(found, sample))
        return model._replace(
            restless=float(restless),
            delta=float(np.median(delta_power(parts.others)[sample.live > 0])) + TINY,
            noise=self._lowered(
                eye_noise.measured(found.rest, sample.live * (1 - 0.99 * found.gate))
            ),
        )

    def from_eog(self, n_scalp: int) -> EyeModel | None:
        """Return the eyes, as the EOG rows after ``n_scalp`` give them away, if they do."""
        sample = self._sample
        fields, trust = eog.fields_of(sample.slow, sample.live, n_scalp)
        count = min(len(trust), self._basis.shape[1] - 1)
        if not count:
            return None
        fields, trust = self._inside @ fields[:, :count], np.pad(trust[:count], (0, 2 - count))
        courses = Separator(ridged(self.cov, RIDGE), fields, self._basis).filters @ sample.slow
        sizes = smoothed(pooled(power(courses), SLOW), CELLS)
        calm = sample.live * np.where(
            sizes <= np.quantile(sizes[sample.live > 0], 0.3), 1, BUSY / 3
        )
        self.cov = robust_covariance(self._slopes, calm.repeat(SLOPES))
        parts = Separator(ridged(self.cov, RIDGE), fields, self._basis)(sample.slow)
        return blank(fields)._replace(
            trust=np.r_[trust[0], trust],
            by_eog=True,
            noise=eye_noise.measured(parts, calm),
        )

    def _populations(
        self, parts: Separated, unrest: np.ndarray, calm: np.ndarray, model: EyeModel | None
    ) -> list[Population]:
        """Return the blinks that match a model, or else anybody's, and the steps on each axis."""
        sample, eyes = self._sample, self._eyes
        noise = eye_noise.by_form(parts.courses, calm, (BUMP, STEP))
        axes = eye_events.axes_of(noise[0])
        groups = [self._blinks(parts, unrest, axes[0], noise[0], model)]
        for _ in range(2):  # blinks in close succession are their own noise, until taken out
            if groups[0].crowded > judgement.SURE:
                self._ceiling = CEILINGS[1]
                self._between = eye_noise.between_blinks(axes[0] @ parts.courses, groups[0])
                groups = [self._blinks(parts, unrest, axes[0], self._lowered(noise)[0], model)]
        viewer, courses = Viewer(parts, STEP, noise[1], unrest), axes[1:] @ parts.courses
        for axis, mix in enumerate(axes[1:]):
            events = viewer.events(mix, parts.courses)
            free = sample.live * (1 - groups[0].during(len(calm), 3 if axis else 8))
            weights = (
                judgement.weigh(judgement.SACCADE_SEED, **events.evidence)
                * free[events.times // SLOW]
            )
            groups.append(eye_populations.glances(sample, events, weights, eyes, courses, axis))
        return groups

    def _lowered(self, noise: np.ndarray) -> np.ndarray:
        """Return covariances whose first, that of the bumps, is at most that between the blinks."""
        mix = eye_events.axes_of(noise[0])[0]
        return np.r_[noise[:1] * min(self._between / (mix @ noise[0] @ mix), 1), noise[1:]]

    def _blinks(
        self,
        parts: Separated,
        unrest: np.ndarray,
        mix: np.ndarray,
        noise: np.ndarray,
        model: EyeModel | None,
    ) -> Population:
        sample, eyes = self._sample, self._eyes
        events = Viewer(parts, BUMP, noise, unrest).events(
            mix, parts.courses, self._sign, self._ceiling
        )
        if model:
            weights = weigh_blinks(events, model)
        else:
            weights = judgement.weigh(
                judgement.BLINK_SEED,
                misfit=eyes.misfit(events.fields),
                outline=outlines(events.shapes) @ USUAL_BLINK,
                **events.evidence,
            )
        weights = weights * sample.live[events.times // SLOW]
        self._sign = self._sign or int(np.sign(weights @ events.sizes**3))
        self._ceiling = min(self._ceiling, CEILINGS[0] if self._sign else np.inf)
        return eye_populations.blinks(
            sample, events, weights * (events.sizes * self._sign > 0), eyes
        )

    def _refitted(
        self, model: EyeModel, filters: np.ndarray, groups: list[Population], shares: np.ndarray
    ) -> EyeModel:
        """Return the model with the likeliest fields and blink, given these events."""
        seen = np.hstack([group.fields * share for group, share in zip(groups, shares)])
        courses, cov = filters @ seen, ridged(self.cov, RIDGE)
        locked = any(group.locked and share for group, share in zip(groups, shares))
        spread = self._spread + WITH_EACH[locked] ** 2 * cov / np.median(np.diag(cov))
        sizes, axes = np.linalg.eigh(courses @ courses.T)
        misfits = (seen - self._usual @ courses) @ courses.T @ axes
        changes = [
            np.linalg.solve(max(size, 0) * spread + cov, misfit)
            for size, misfit in zip(sizes, misfits.T)
        ]
        model = model._replace(fields=self._usual + self._spread @ np.transpose(changes) @ axes.T)
        events, weights = groups[0].events, groups[0].teaching
        if not (judgement.share(weights).any() and shares[0]):
            return model._replace(blink_size=0.0, ceiling=np.inf, outline=USUAL_BLINK)
        sizes = np.abs(events.sizes)
        return model._replace(
            ceiling=self._ceiling,
            blink_size=weighted_median(sizes, weights * sizes**2),
            outline=outlines(weights * sizes @ events.shapes),
        )


def learn(
    sample: Sample, basis: np.ndarray, eyes: EyeFields, cov: np.ndarray, n_scalp: int
) -> tuple[EyeModel | None, np.ndarray]:
    """Return the eyes, or None if nothing shows where they are, and the brain's covariance."""
    learner = Learner(sample, basis, eyes, cov)
    placed = eyes.judged.sum() >= 3 and basis.shape[1] >= 2
    model = learner.from_scalp() if placed else None
    if len(cov) > n_scalp and not (model and eyes.telling and judgement.share(model.trust).any()):
        model = learner.from_eog(n_scalp) or model
    return model, learner.cov
