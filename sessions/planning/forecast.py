"""How long a plan will take, from its own steps and the motion model. A person's time is given apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import dist

from ...instruments.clock import WallClock
from ...instruments.positioners.base import DEFAULT_SPEED, move_time
from ...instruments.registry import make_offline
from ...numerics.arrays import Point
from ...procedures.captures.kinds import EXPORTED, Kit
from ...procedures.procedure import Purpose, Step
from ...standard.limits import AXES
from .plan import Plan, Task
from .routing import capture_kind, reads_in_turn

_MORE_CHECKS = 2  # before the full reading, and after a point that surprises the search
_OPENING_CHECKS = 5  # while a set-up's reference point is found
_HOMING = 10.0
# Assumed, in seconds.
_PLACING, _SWEEPING, _AT_THE_METER, _TURNING = 40.0, 60.0, 20.0, 15.0
_TIMED_BY_MODEL = ("analyser", "scope")


@dataclass(frozen=True)
class Forecast:
    steps: int
    seconds: float
    placements: int = 0  # of a probe that a person holds
    person_seconds: float = 0.0


def forecast(plan: Plan) -> dict[str, Forecast]:
    """By task."""
    forecasts: dict[str, Forecast] = {}
    motion = _Motion(plan)
    placements = expected_placements(plan)
    for task, steps in _steps(plan):
        captures = {purpose: _capture_time(plan, task, purpose) for purpose in {step.purpose for step in steps}}
        seconds = sum(captures[step.purpose] + motion.time_to(task, step.position) for step in steps)
        if task.kind == "exposure" and plan.workspaces:  # the check for lost steps
            places = [steps[-1].position, task.surface.point(0, 0)]
            seconds += sum(motion.time_to(task, place) for place in places) + motion.time_to_home()
            seconds += sum(motion.time_to(task, place) for place in reversed(places))
            seconds += 2 * len(places) * captures[Purpose.REFERENCE]
        person = _PLACING * placements[task.key] + sum(_person_time(plan, task, step.purpose) for step in steps)
        forecasts[task.key] = Forecast(
            len(steps), seconds + (0.0 if forecasts else _HOMING), placements[task.key], person
        )
    return forecasts


def expected_placements(plan: Plan) -> dict[str, int]:
    """By task: how often a person puts the probe somewhere. A sweep is taken to end at a new place."""
    counts = dict.fromkeys((task.key for task in plan.tasks), 0)
    held: tuple[object, ...] = ()
    for task, steps in _steps(plan) if plan.inputs.bench.by_hand else ():
        for step in steps:
            if reads_in_turn(plan.inputs, task, step.purpose):
                counts[task.key], held = counts[task.key] + len(AXES), ()
                continue
            # Where a search will go is not known, so each of its steps counts.
            moves = held != (task.setup, step.position) or (step.purpose is Purpose.SEARCH and not task.swept)
            counts[task.key] += moves + (step.purpose is Purpose.SWEEP)
            held = (task.setup, step.position)
    return counts


def _steps(plan: Plan) -> Iterator[tuple[Task, list[Step]]]:
    references: dict[object, Point] = {}
    for task in plan.tasks:
        steps = list(plan.procedures[task.key].forecast())
        if task.kind == "exposure":
            more = 0 if plan.inputs.bench.by_hand else _MORE_CHECKS + _OPENING_CHECKS * (task.setup not in references)
            check = Step(references.setdefault(task.setup, task.surface.point(0, 0)), Purpose.REFERENCE)
            if task.swept:
                steps += [] if plan.shares_placement(task) else [check]
            else:
                steps = [*[check] * more, *_with_checks(steps, check, plan.inputs.session.drift.every)]
        yield task, steps


def _person_time(plan: Plan, task: Task, purpose: Purpose) -> float:
    """Apart from placing the probe."""
    kind, switch = capture_kind(plan.inputs, task, purpose), plan.inputs.bench.instruments.switch
    if kind is EXPORTED:
        return _AT_THE_METER * (len(AXES) if reads_in_turn(plan.inputs, task, purpose) else 1)
    if "switch" in kind.roles and switch and switch.spec.needs_person:
        return _TURNING * len(AXES)
    return _SWEEPING if purpose is Purpose.SWEEP else 0.0


def _with_checks(steps: list[Step], check: Step, every: int) -> list[Step]:
    return [check, *(step for start in range(0, len(steps), every) for step in (*steps[start : start + every], check))]


def _capture_time(plan: Plan, task: Task, purpose: Purpose) -> float:
    inputs = plan.inputs
    kind, entries = capture_kind(inputs, task, purpose), inputs.bench.instruments.entries()
    drivers = {role: make_offline(entries[role].config(role)) for role in kind.roles if role in _TIMED_BY_MODEL}
    return kind.duration(Kit(drivers, WallClock()), task.measurand(inputs, purpose), purpose.quick)


class _Motion:
    def __init__(self, plan: Plan) -> None:
        self._workspaces = plan.workspaces
        self._entry = plan.inputs.bench.instruments.positioner
        self._at: Point | None = None

    def time_to_home(self) -> float:
        """Up and then across, at the bench's speed. A controller may home more slowly."""
        (x, y, z), self._at = self._at or (0.0, 0.0, 0.0), None
        (_, right), (_, back), (_, top) = next(iter(self._workspaces.values())).travel
        speed, acceleration = self._entry.speed or DEFAULT_SPEED, self._entry.acceleration
        return sum(move_time(length, speed, acceleration) for length in (abs(top - z), dist((x, y), (right, back))))

    def time_to(self, task: Task, point: Point) -> float:
        if not self._workspaces:
            return 0.0
        workspace, entry = self._workspaces[task.setup], self._entry
        start = self._at or (workspace.travel[0][1], workspace.travel[1][1], workspace.travel[2][1])
        self._at = workspace.to_machine(point)
        if start == self._at:
            return 0.0
        stops = workspace.route(start, self._at)
        lengths = map(dist, [start, *stops], stops)
        return entry.settle + sum(
            move_time(length, entry.speed or DEFAULT_SPEED, entry.acceleration) for length in lengths
        )
