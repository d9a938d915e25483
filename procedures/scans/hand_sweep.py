"""The search of a technician with a meter's live display: they sweep the side, and say where the field is highest."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...numerics.arrays import Point
from ...standard.findings import note
from ...standard.geometry import Surface
from ..conclusion import SweptSearch
from ..procedure import Conclusion, Procedure, Purpose, Step, Steps
from .surface_scan import check_search, full_reading

STATEMENT = note(
    "5.4.1",
    "swept-by-hand",
    "The technician found the maximum by sweeping the probe by hand. That this is the worst point of the side, and "
    "that the level was steady, is the technician's statement: no recorded scan shows it.",
)


@dataclass(frozen=True)
class HandSweep(Procedure):
    """The maximum is read twice, briefly and in full. When they are `comparable`, that shows a mistyped value.

    Whoever gives no place is led from point to point, by the `guided` search.
    """

    surface: Surface
    start: Point
    guided: Procedure
    comparable: bool = True

    def reach(self) -> Sequence[Point]:
        return self.surface.corners()

    def forecast(self) -> Sequence[Step]:
        return [Step(self.start, purpose) for purpose in (Purpose.SWEEP, Purpose.SEARCH, Purpose.FINAL)]

    def steps(self) -> Steps:
        swept = yield Step(self.start, Purpose.SWEEP)
        if (point := swept.taken_at) is None:
            return (yield from self.guided.steps())
        quick = yield Step(point, Purpose.SEARCH)
        final = yield from full_reading(point, quick)
        if self.comparable and list(check_search([quick], final)):
            # One of the two may be a slip. The higher full reading counts whatever comes of this.
            quick = yield Step(point, Purpose.SEARCH)
            final = max(final, (yield Step(point)), key=lambda reading: (reading.level, reading.search_level))
        disagreement = check_search([quick], final) if self.comparable else ()
        return Conclusion(findings=(STATEMENT, *swept.findings, *disagreement), search=SweptSearch())
