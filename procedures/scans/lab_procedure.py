"""A procedure that a lab wrote. It chooses the points; the result is still its highest full reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from ...numerics.arrays import Point
from ...standard.assessment import Assessment
from ...standard.findings import note
from ...standard.geometry import Surface
from ..conclusion import LabSearch
from ..procedure import Conclusion, Procedure, Purpose, Step, Steps
from .watching import behind_face, look_closely, watch_all


@dataclass(frozen=True)
class LabProcedure(Procedure):
    """With `watched`, the surface that it scans, the waveform is watched at some of its points afterwards."""

    name: str
    procedure: Procedure
    watched: Surface | None = None
    survey: bool = False

    def reach(self) -> Sequence[Point]:
        return self.procedure.reach()

    def forecast(self) -> Sequence[Step]:
        watches = [Step(self.reach()[0], Purpose.WATCH)] if self.watched else []
        return [*self.procedure.forecast(), *watches, *[Step(self.reach()[0], Purpose.SURVEY)] * self.survey]

    def steps(self) -> Steps:
        readings: dict[Point, Assessment] = {}
        steps = self.procedure.steps()
        try:
            step = next(steps)
            while True:
                x, y, z = step.position
                reading = readings[x, y, z] = yield step
                step = steps.send(reading)
        except StopIteration as end:
            conclusion: Conclusion = end.value or Conclusion()
        message = f"The points were chosen by the lab's own procedure, {self.name}. Describe it in the brief."
        findings = [*conclusion.findings, note("5.4.1", "lab-procedure", message)]
        if self.watched and readings:
            findings += yield from watch_all(readings, partial(behind_face, self.watched))
            worst = max(readings, key=lambda point: readings[point].level)
            findings += yield from look_closely(worst, readings[worst])
        if self.survey and readings:
            yield Step(max(readings, key=lambda point: readings[point].search_level), Purpose.SURVEY)
        return Conclusion(findings=tuple(findings), search=LabSearch(self.name, conclusion.details))
