"""A procedure that a lab wrote. It chooses the points; the result is still its highest full reading."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...numerics.arrays import Point
from ...standard.findings import note
from ..conclusion import LabSearch
from ..procedure import Conclusion, Procedure, Step, Steps


@dataclass(frozen=True)
class LabProcedure(Procedure):
    name: str
    procedure: Procedure

    def reach(self) -> Sequence[Point]:
        return self.procedure.reach()

    def forecast(self) -> Sequence[Step]:
        return self.procedure.forecast()

    def steps(self) -> Steps:
        conclusion = (yield from self.procedure.steps()) or Conclusion()
        message = f"The points were chosen by the lab's own procedure, {self.name}. Describe it in the brief."
        findings = (*conclusion.findings, note("5.4.1", "lab-procedure", message))
        return Conclusion(findings=findings, search=LabSearch(self.name, conclusion.details))
