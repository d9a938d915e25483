"""A slow change of the EUT's output, as when a battery fills: its course at the reference point, and the amends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...standard.assessment import Assessment, Component
from ...standard.emissions import SAME_CARRIER, Emission
from ...standard.frequency_domain import summed_level

LONGEST_GUESS = 600.0  # seconds for which a droop is taken to go on unwatched
_CLEAR_DB = 0.5
_PRECISE_DB = 0.05
_SCATTERS = 4.0
_FEWEST_FOR_SCATTER = 5
_MEDIAN_MISS = 0.83  # of the scatter: a reading's median distance from the line between its neighbours
_SLOPE_LINKS = 3


class Moment(NamedTuple):
    """A step's id, and the bench's clock. Old runs have no clock, and a resumed run's starts anew."""

    step: int
    clock: float | None

    def seconds_since(self, earlier: "Moment") -> float | None:
        if self.clock is None or earlier.clock is None or self.clock < earlier.clock:
            return None
        return self.clock - earlier.clock


def share_of(part: tuple[Moment, Moment], whole: tuple[Moment, Moment]) -> float:
    """How long one stretch is against another: by the clock, or else by their steps."""
    seconds, of = part[1].seconds_since(part[0]), whole[1].seconds_since(whole[0])
    if seconds is not None and of:
        return seconds / of
    return (part[1].step - part[0].step) / max(whole[1].step - whole[0].step, 1)


class Sample(NamedTuple):
    """The output in dB over its first level, the most that noise can add to that, and which point showed it."""

    moment: Moment
    db: float
    noise_db: float
    reference: int


class Course:
    """One carrier's output over a set-up that began at `start`. A change under `least_db` is none."""

    def __init__(self, samples: Sequence[Sample], start: Moment, least_db: float) -> None:
        self._samples = samples = _without_faint_start(samples)
        self._start = start
        self._steps = np.array([sample.moment.step for sample in samples])
        levels = np.array([sample.db for sample in samples])
        scatter = 0.0
        if len(samples) >= _FEWEST_FOR_SCATTER:
            scatter = float(np.median(np.abs(np.diff(levels, 2))) / 2 / _MEDIAN_MISS)
        # In a course that only falls, or only rises, a bend is no scatter.
        if (np.diff(levels) <= _PRECISE_DB / 2).all() or (np.diff(levels) >= -_PRECISE_DB / 2).all():
            scatter = 0.0
        noise = min(sample.noise_db for sample in samples)
        self.changed = bool(np.ptp(levels) > least_db + noise + _SCATTERS * scatter)
        self._unwatched = self._fall_before_first() if self.changed else 0.0
        self._highest = max(float(levels.max()), samples[0].db + self._unwatched)

    def shortfall(self, moment: Moment) -> float:
        """How many dB the output was under its highest."""
        if not self.changed:
            return 0.0
        first, index = self._samples[0], int(np.searchsorted(self._steps, moment.step))
        if index == len(self._samples):
            return self._highest - self._samples[-1].db
        before = (
            self._samples[index - 1] if index else first._replace(moment=self._start, db=first.db + self._unwatched)
        )
        after = self._samples[index]
        share = min(max(share_of((before.moment, moment), (before.moment, after.moment)), 0.0), 1.0)
        return self._highest - before.db - share * (after.db - before.db)

    def fall_in(self, seconds: float, *, at_end: bool = True) -> float:
        """The dB that it loses in this time, at the pace of its last or first few samples."""
        few = self._samples[-1 - _SLOPE_LINKS :] if at_end else self._samples[: 1 + _SLOPE_LINKS]
        first, last = few[0], few[-1]
        span = last.moment.seconds_since(first.moment)
        return max(first.db - last.db, 0.0) * min(seconds, LONGEST_GUESS) / span if span and self.changed else 0.0

    @property
    def changing(self) -> bool:
        recent = [sample.db for sample in self._samples[-1 - _SLOPE_LINKS :]]
        return self.changed and max(recent) - min(recent) > _PRECISE_DB

    def _fall_before_first(self) -> float:
        """The first readings come before there is a reference. The droop is followed back over them."""
        first = self._samples[0]
        unwatched = (self._start, first.moment)
        later = next(
            (s for s in self._samples if share_of((first.moment, s.moment), unwatched) >= 1), self._samples[-1]
        )
        seconds = first.moment.seconds_since(self._start) or 0.0
        # One that levelled off soon afterwards was faster at first, as far as a clear fall shows.
        sooner = [s for s in self._samples if s.moment.step < later.moment.step and first.db - s.db > _CLEAR_DB]
        fall = max((first.db - s.db) * share_of(unwatched, (first.moment, s.moment)) for s in (*sooner, later))
        return max(fall, 0.0) * LONGEST_GUESS / max(seconds, LONGEST_GUESS)


def _without_faint_start(samples: Sequence[Sample]) -> Sequence[Sample]:
    """The first references may be so weak that they show nothing but their noise."""
    first = 0
    for index, sample in enumerate(samples):
        if sample.reference != samples[first].reference:
            spell = [earlier.db for earlier in samples[first:index]]
            if max(max(spell) - min(spell), _PRECISE_DB) >= samples[first].noise_db:
                break
            first = index
    return samples[first:]


@dataclass(frozen=True)
class AddedBack:
    """The dB that a reading lacks. `carried_db` of each was lost in earlier set-ups, and is taken to be lost still."""

    most_db: float = 0.0
    by_carrier: Mapping[str, float] = field(default_factory=dict)
    carried_db: float = 0.0

    @property
    def factor(self) -> float:
        return _factor(self.most_db)

    def to(self, assessment: Assessment, emissions: Sequence[Emission]) -> Assessment:
        """A carrier gets back what it lost, and every other line the most that anything lost."""
        if not self.most_db:
            return assessment
        components = tuple(self._restored(component, emissions) for component in assessment.components)
        level, search_level = assessment.level * self.factor, assessment.search_level * self.factor
        if components:
            level, search_level = summed_level(components), sum(component.magnitude for component in components)
        carriers = tuple(
            replace(carrier, level=carrier.level * _factor(self.by_carrier.get(carrier.name, self.most_db)))
            for carrier in assessment.carrier_levels
        )
        phasors = tuple(replace(p, axes=tuple(self.factor * axis for axis in p.axes)) for p in assessment.phasors)
        assessment = replace(assessment, components=components, carrier_levels=carriers, phasors=phasors)
        return replace(assessment, level=level, search_level=search_level)

    def _restored(self, component: Component, emissions: Sequence[Emission]) -> Component:
        own = [e.name for e in emissions if e.covers(component.frequency, SAME_CARRIER, (component.rbw or 0.0) / 2)]
        factor = _factor(max((self.by_carrier.get(name, self.most_db) for name in own), default=self.most_db))
        return replace(component, axes=tuple(factor * axis for axis in component.axes))


def _factor(db: float) -> float:
    return float(10 ** (db / 20))
