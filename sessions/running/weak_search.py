"""When a full reading needs no check before it. A sag over a whole search makes a strong result look weak."""

from collections.abc import Iterable

from ...numerics.arrays import Point
from ...standard.assessment import Assessment
from ...standard.limit_sets import NS
from ..planning.plan import Plan, Task
from ..planning.shared_stops import sure_places
from ..results.drift import may_matter

_DEEPEST_SAG = 0.03  # of the EUT's output; under that it has paused
_HEARD = 10.0  # times the noise


def matters(plan: Plan, task: Task, highest: float) -> bool:
    """The task's own limit says nothing of how near another one is."""
    return may_matter(task, highest) or plan.inputs.session.condition(task.condition).limits != (NS.name,)


class WeakSearch:
    def __init__(self, plan: Plan, task: Task) -> None:
        self._plan, self._task = plan, task
        self._first_points = sure_places(plan, task)
        self._checked: set[Point] = set()
        self._carriers = {emission.name for emission in task.measurand(plan.inputs).emissions}
        self._heard: set[str] = set()
        self._highest = 0.0

    def add(self, reading: Assessment) -> None:
        self._highest = max(self._highest, reading.search_level)
        self._heard |= {carrier.name for carrier in reading.carrier_levels if carrier.level > _HEARD * carrier.noise}

    def checked(self, places: Iterable[Point]) -> None:
        """The reference has been read since these were."""
        self._checked |= self._first_points.intersection(places)

    @property
    def is_certain(self) -> bool:
        """A check came after its first points, or the EUT was on and no sag could hide a level over the limit."""
        if matters(self._plan, self._task, self._highest):
            return False
        if self._first_points and self._checked == self._first_points:
            return True
        return bool(self._heard) and self._heard == self._carriers and self._highest < _DEEPEST_SAG * self._task.limit
