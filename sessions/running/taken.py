"""A stored reading, as an attempt holds it."""

from typing import NamedTuple

from ...procedures.procedure import Step
from ...standard.assessment import Assessment
from ..results.droop import Moment
from ..results.output_log import ReferenceLook
from ..storage.store import StepRecord


class Taken(NamedTuple):
    record: StepRecord
    assessment: Assessment
    moment: Moment

    @property
    def look(self) -> ReferenceLook:
        return ReferenceLook.at(self.moment, self.assessment)


class Handed(NamedTuple):
    """A reading that the procedure got, and what was added back to it."""

    step: Step
    record: StepRecord
    moment: Moment
    added_db: float
