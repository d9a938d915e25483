"""Lost steps. A stepper's controller cannot see them, but the field can: homing again must not change a reading."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import dist

import numpy as np

from ...numerics.arrays import Point
from ...standard.assessment import Assessment
from ...standard.findings import Finding, blocker
from ...standard.geometry import Surface
from ..planning.plan import Task
from ..results.drift import Change, changes, levels_of, shows_eut
from ..storage.store import StepRecord

TOLERANCE_DB = 0.08  # under the least droop that is added back; about 0.15 mm at 20 mm from a small coil
_CONTROLS = 2
_CAUTION = 1.5  # times the change from one homing to the next
_ACROSS = 0.5  # the sine of the least angle between two flanks
_FAR_FROM_LIMIT = 0.5
_FLANK = (0.3, 0.8)  # of the highest level


def witnesses(steps: Sequence[StepRecord], surface: Surface, *, with_flanks: bool) -> list[Point]:
    """The highest point shows a shift towards the EUT or away. One along the surface shows on the peak's flanks."""
    strong = [step for step in steps if shows_eut(step) and not (step.flagged or step.purpose.checks_waveform)]
    if not (peak := max(strong, key=lambda step: step.search_level, default=None)):
        return []
    low, high = (share * peak.search_level for share in _FLANK)
    flanks = [s.position for s in strong if with_flanks and low < s.search_level < high and s.position != peak.position]

    def steepest(axis: Point) -> Point:
        return max(flanks, key=lambda p: abs(np.subtract(p, peak.position) @ axis) / dist(p, peak.position) ** 2)

    return list(dict.fromkeys([peak.position, *(map(steepest, (surface.u, surface.v)) if flanks else ())]))


@dataclass(frozen=True)
class Marks:
    """A peak and two of its flanks, as read just after a homing. While all three hold, no axis has slipped."""

    task: Task
    readings: Mapping[Point, Assessment]

    @classmethod
    def of(cls, task: Task, readings: Mapping[Point, Assessment]) -> "Marks | None":
        """The peak comes first. Flanks in line with it would not show a slip across that line."""
        if len(readings) < 3:
            return None
        peak, *flanks = readings
        one, other = (np.subtract(flank, peak) / dist(flank, peak) for flank in flanks)
        return cls(task, readings) if np.linalg.norm(np.cross(one, other)) > _ACROSS else None

    def vouch_for(
        self, task: Task, steps: Sequence[StepRecord], result: float, read: Callable[[Task, Point], Assessment]
    ) -> bool:
        """Only far from the limit, and neither stronger nor nearer than the marks. An estimate exceeds its readings."""
        highest = max((step.search_level for step in steps), default=0.0)
        peak = next(iter(self.readings.values())).search_level
        if task.setup != self.task.setup or task.surface.distance < self.task.surface.distance:
            return False
        if highest > peak or max(highest, result) > _FAR_FROM_LIMIT * task.limit:
            return False
        return not any(
            changes(levels_of(then), levels_of(read(self.task, point)), TOLERANCE_DB)
            for point, then in self.readings.items()
        )


def shift_on_homing(
    before: Sequence[Assessment], home_and_read: Callable[[], Sequence[Assessment]], most_wander_db: float
) -> Change | None:
    """The largest change that homing made to these readings, if the EUT's own unsteadiness does not explain it.

    A droop or a flicker goes on from one homing to the next. Lost steps are made good by the first.
    """
    rounds: list[Sequence[Assessment]] = []
    for _ in range(1 + _CONTROLS):
        rounds.append(home_and_read())
        found = [
            change
            for first, *later in zip(before, *rounds, strict=True)
            for change in _unexplained(first, later, most_wander_db)
        ]
        if not found:
            return None
    return max(found, key=lambda change: abs(change.db))


def _unexplained(first: Assessment, later: Sequence[Assessment], most_wander_db: float) -> list[Change]:
    found, after = [], [levels_of(reading) for reading in later]
    for name, level in levels_of(first).items():
        series = [levels[name].level for levels in after if name in levels]
        wander = max((abs(Change(name, *pair).db) for pair in pairwise(series)), default=0.0)
        allowed = TOLERANCE_DB + _CAUTION * min(wander, most_wander_db)
        if all(differences := [changes({name: level}, levels, allowed) for levels in after]):
            found += differences[-1]
    return found


def lost_steps_finding(change_db: float) -> Finding:
    return blocker(
        "5.3.6.3",
        "lost-steps",
        f"Homing again changed the level at one place by {change_db:+.2f} dB, so the positioner had lost steps, or the "
        "EUT changed just then. Check the motors' current, the speed and the probe's cables, then measure this again "
        "with `nsmeas resume --again`.",
    )
