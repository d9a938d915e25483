"""What a procedure is: it proposes steps, and the runner moves, measures, stores, retries and resumes."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from ..numerics.arrays import Point
from ..standard.assessment import Assessment
from .conclusion import Conclusion

__all__ = ["Conclusion", "Procedure", "Purpose", "SinglePoint", "Step", "Steps"]


class Purpose(StrEnum):
    SEARCH = "search"  # a quick reading on the evaluation surface
    FINAL = "final"  # the full procedure; the result rests on these
    LINE = "line"  # a quick reading along the normal, for the touch estimate
    REFERENCE = "reference"  # a quick reading that checks the EUT for drift
    PREVIEW = "preview"  # the full procedure, to learn the signal's timing before the search
    SURVEY = "survey"  # the full-range spectrum that justifies a reduced range (5.3.4)
    SHUTDOWN = "shutdown"  # a record of the field while a wireless power client is removed (C.2.3)
    WATCH = "watch"  # the field's envelope over seconds, since the declared waveform may be wrong
    CLOSE_UP = "close-up"  # the strongest lines through a narrow filter, since two carriers may look like one
    SWEEP = "sweep"  # a person looks for the maximum, and says where it is and whether it is steady

    @property
    def checks_waveform(self) -> bool:
        return self in (Purpose.WATCH, Purpose.CLOSE_UP, Purpose.SWEEP)

    @property
    def quick(self) -> bool:
        return self in (Purpose.SEARCH, Purpose.LINE, Purpose.REFERENCE)


@dataclass(frozen=True)
class Step:
    """One reading at one position, in metres in the EUT's coordinates."""

    position: Point
    purpose: Purpose = Purpose.FINAL
    certain: bool = field(default=False, compare=False, repr=False)  # in a forecast: not merely a typical step


Steps = Generator[Step, Assessment, Conclusion]


class Procedure(ABC):
    @abstractmethod
    def steps(self) -> Steps:
        """Yield each step and receive its assessment.

        The same assessments must lead to the same steps: a run resumes by replaying the stored ones.
        """

    @abstractmethod
    def reach(self) -> Sequence[Point]:
        """Points whose bounding box holds every step. It is checked before anything moves, and never left."""

    def forecast(self) -> Sequence[Step]:
        """Steps like those it will take, to predict the duration."""
        return [Step(point) for point in self.reach()]


class SinglePoint(Procedure):
    """The full procedure at one place."""

    def __init__(self, position: Point) -> None:
        self._position = position

    def steps(self) -> Steps:
        yield Step(self._position)
        return Conclusion()

    def reach(self) -> Sequence[Point]:
        return [self._position]
