"""The full procedure at each of a list of places."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...numerics.arrays import Point
from ..procedure import Conclusion, Procedure, Step, Steps


@dataclass(frozen=True)
class FixedPoints(Procedure):
    points: tuple[Point, ...]

    def steps(self) -> Steps:
        for point in self.points:
            _ = yield Step(point)
        return Conclusion()

    def reach(self) -> Sequence[Point]:
        return self.points
