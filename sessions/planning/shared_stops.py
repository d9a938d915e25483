"""With E and H in one head, a search reads the other field at each stop that a later search would travel to again."""

from collections.abc import Iterator

from ...numerics.arrays import Point
from ...procedures.captures.kinds import SPECTRUM
from ...procedures.procedure import Purpose
from .plan import Plan, Task
from .routing import capture_kind, reads_in_turn

_MOST_STOPS = 1000  # their readings wait in memory


def shared_stops(plan: Plan, task: Task) -> Iterator[tuple[Task, set[Point]]]:
    """The other tasks on this task's surface, each with the places that its search is sure to visit."""
    for other in plan.tasks:
        alike = other.key != task.key and (other.setup, other.surface) == (task.setup, task.surface)
        if alike and _changes_route_only(plan, task) and _changes_route_only(plan, other):
            places = sure_places(plan, other)
            if len(places) <= _MOST_STOPS:
                yield other, places


def sure_places(plan: Plan, task: Task) -> set[Point]:
    return {step.position for step in plan.procedures[task.key].forecast() if step.certain}


def _changes_route_only(plan: Plan, task: Task) -> bool:
    """Then the other field costs no person anything, and no instrument a new set-up."""
    bench, switch = plan.inputs.bench, plan.inputs.bench.instruments.switch
    if task.kind != "exposure" or task.revision or bench.needs_hands or not switch or switch.spec.turns_probe:
        return False
    by_analyser = capture_kind(plan.inputs, task, Purpose.SEARCH) is SPECTRUM
    return by_analyser and not reads_in_turn(plan.inputs, task, Purpose.SEARCH)
