"""A person as the positioner: where to hold the probe, in words, and measuring a point again.

A reading whose facts hold `repeat: true` is one that the operator asked to repeat. The next stored step is the
repetition. Both stay in the record, and the higher counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...instruments.attended import ManualPositioner
from ...numerics.arrays import Point
from ...standard.geometry import Box
from ..procedure import Conclusion, Procedure, Step, Steps
from .motion import Workspace

_SIDES = (("left", "right"), ("front", "back"))
_WAYS = (("left of", "right of"), ("in front of", "behind"))


@dataclass(frozen=True)
class Landmark:
    """What a person measures from. `base` names the level of the box's bottom."""

    name: str
    box: Box
    base: str


def _length(metres: float) -> str:
    return f"{1e3 * abs(metres):.0f} mm"


def directions(point: Point, landmark: Landmark) -> str:
    """Distances from the faces that the point lies beyond come first, since they matter most."""
    low, high = landmark.box.low, landmark.box.high
    beyond, within = [], []
    for axis in (0, 1):
        offset, half = point[axis] - (low[axis] + high[axis]) / 2, (high[axis] - low[axis]) / 2
        if abs(offset) - half >= 5e-4:
            beyond.append(f"{_length(abs(offset) - half)} out from the {_SIDES[axis][offset > 0]} side")
        elif abs(offset) >= 5e-4:
            within.append(f"{_length(offset)} {_WAYS[axis][offset > 0]} the middle")
        else:
            within.append("midway between " + " and ".join(_SIDES[axis]))
    if point[2] > high[2] and not beyond:
        beyond.append(f"{_length(point[2] - high[2])} above the top")
    else:
        within.append(f"{_length(point[2] - low[2])} {'above' if point[2] >= low[2] else 'below'} {landmark.base}")
    return f"{', '.join(beyond + within)} (from {landmark.name}; left and right as seen from its front)"


class Aim(NamedTuple):
    """What the next moves are for. `reason` is a sentence, for a point that is read again."""

    probe: str
    landmark: Landmark
    subject: str
    reason: str = ""


class HandStage:
    """Probes that share a head are placed once. Whoever swaps them parks the stage first."""

    def __init__(self, operator: ManualPositioner, expected: int) -> None:
        self._operator, self._expected = operator, expected
        self._aim: Aim | None = None
        self.held: Point | None = None
        self.placements = 0

    def aim(self, aim: Aim) -> None:
        self._aim = aim

    def go(self, point: Point, workspace: Workspace | None) -> None:
        assert self._aim
        probe, landmark, subject, reason = self._aim
        if self.held != point:
            self.held, self.placements = None, self.placements + 1
            count = f"placement {self.placements}" + f" of about {self._expected}" * (self.placements <= self._expected)
            place = f"Hold the centre of probe {probe} still: {directions(point, landmark)}."
            self._operator.hold(point, " ".join(filter(None, [f"{subject}, {count}.", reason, place])))
            self.held = point

    def moved_to(self, point: Point) -> None:
        """By the person's own choice."""
        self._operator.moved_to(point)
        self.held, self.placements = point, self.placements + (point != self.held)

    def forget(self) -> None:
        self.held = None

    park = forget


@dataclass(frozen=True)
class Repeatable(Procedure):
    """Takes a step again for as long as the operator asks. A repetition can raise a result, and never lower it."""

    procedure: Procedure

    def reach(self) -> Sequence[Point]:
        return self.procedure.reach()

    def forecast(self) -> Sequence[Step]:
        return self.procedure.forecast()

    def steps(self) -> Steps:
        steps = self.procedure.steps()
        try:
            step = next(steps)
            while True:
                readings = [(yield step)]
                while readings[-1].repeat:
                    readings.append((yield step))
                step = steps.send(max(readings, key=lambda reading: (reading.level, reading.search_level)))
        except StopIteration as end:
            conclusion: Conclusion = end.value
            return conclusion
