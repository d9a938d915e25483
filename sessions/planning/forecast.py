"""How long a plan will take, from steps like its own and the stopwatch's times. A person's time is given apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import dist
from typing import NamedTuple

from ...instruments.positioners.base import DEFAULT_SPEED, move_time
from ...numerics.arrays import Point
from ...procedures.captures.kinds import EXPORTED
from ...procedures.procedure import Purpose, Step
from ...standard.limits import AXES
from .plan import Plan, Setup, Task
from .routing import capture_kind, reads_in_turn
from .shared_stops import shared_stops
from .stopwatch import gantry_times, reading_seconds

_OPENING_CHECKS = 2  # while a set-up's reference point is found
_EARLY_CHECKS, _EARLY_EVERY = 3, 10  # a set-up's first checks come sooner
# Assumed, in seconds.
_PLACING, _SWEEPING, _AT_THE_METER, _TURNING = 40.0, 60.0, 20.0, 15.0


@dataclass(frozen=True)
class Forecast:
    steps: int
    seconds: float
    placements: int = 0  # of a probe that a person holds
    person_seconds: float = 0.0


class _Stop(NamedTuple):
    """A check is read as the task that found its point reads."""

    via: Task
    step: Step


def forecast(plan: Plan) -> dict[str, Forecast]:
    """By task."""
    forecasts: dict[str, Forecast] = {}
    motion, placements = _Motion(plan), expected_placements(plan)
    reading = cache(lambda key, purpose: reading_seconds(plan.inputs, tasks[key], purpose))
    tasks, first_of = {task.key: task for task in plan.tasks}, _first_tasks(plan)

    ahead: dict[str, set[Point]] = {key: set() for key in tasks}  # the places that an earlier search reads for it

    def time_for(task: Task, stops: Sequence[_Stop]) -> float:
        moves = (
            motion.time_to(task, s.position) for _, s in stops if not (s.certain and s.position in ahead[task.key])
        )
        return sum(reading(via.key, step.purpose) for via, step in stops) + sum(moves)

    for task, stops in _stops(plan):
        seconds = time_for(task, stops)
        for other, places in shared_stops(plan, task):
            ahead[other.key] |= places & {step.position for _, step in stops if step.certain}
        if task.kind == "exposure" and plan.workspaces:  # the check for lost steps
            first, last = first_of[task.setup], [other for other in plan.tasks if other.setup == task.setup][-1]
            if task in (first, last):
                flanked = task != last or task.surface.distance > task.separation
                marks = [_reference(first), *_marks(task)[: 3 if flanked else 1]]
                seconds += time_for(task, marks)
                motion.forget()
                seconds += time_for(task, marks[::-1])
            else:
                seconds += time_for(task, _marks(first))
        if task is plan.tasks[-1]:
            seconds += motion.time_to_park(task)
        person = _PLACING * placements[task.key] + sum(_person_time(plan, task, step.purpose) for _, step in stops)
        forecasts[task.key] = Forecast(len(stops), seconds, placements[task.key], person)
    return forecasts


def expected_placements(plan: Plan) -> dict[str, int]:
    """By task: how often a person puts the probe somewhere. A sweep is taken to end at a new place."""
    counts = dict.fromkeys((task.key for task in plan.tasks), 0)
    held: tuple[object, ...] = ()
    for task, stops in _stops(plan) if plan.inputs.bench.by_hand else ():
        for _, step in stops:
            if reads_in_turn(plan.inputs, task, step.purpose):
                counts[task.key], held = counts[task.key] + len(AXES), ()
                continue
            # Where a search will go is not known, so each of its steps counts.
            moves = held != (task.setup, step.position) or (step.purpose is Purpose.SEARCH and not task.swept)
            counts[task.key] += moves + (step.purpose is Purpose.SWEEP)
            held = (task.setup, step.position)
    return counts


def _first_tasks(plan: Plan) -> dict[Setup, Task]:
    return {task.setup: task for task in reversed(plan.tasks) if task.kind == "exposure"}


def _reference(task: Task) -> _Stop:
    return _Stop(task, Step(task.surface.point(0, 0), Purpose.REFERENCE))


def _marks(task: Task) -> list[_Stop]:
    """A peak, and two of its flanks."""
    surface = task.surface
    across, along = (min(surface.distance, half) for half in (surface.half_u, surface.half_v))
    return [_Stop(task, Step(surface.point(*at), Purpose.REFERENCE)) for at in ((0, 0), (across, 0), (0, along))]


def _stops(plan: Plan) -> Iterator[tuple[Task, list[_Stop]]]:
    first_of = _first_tasks(plan)
    for task in plan.tasks:
        stops = [_Stop(task, step) for step in plan.procedures[task.key].forecast()]
        if task.kind == "exposure":
            check = _reference(first_of[task.setup])
            if task.swept:
                stops += [] if plan.shares_placement(task) else [check]
            else:
                stops = list(_with_checks(plan, task, stops, check))
        yield task, stops


def _with_checks(plan: Plan, task: Task, stops: Sequence[_Stop], check: _Stop) -> Iterator[_Stop]:
    """As `running/attempt.py` weaves them in, for an EUT that holds its level."""
    opens = task == check.via
    follows_droop, every = not plan.inputs.bench.by_hand, plan.inputs.session.drift.every
    early = range(_EARLY_EVERY, _EARLY_EVERY * _EARLY_CHECKS + 1, _EARLY_EVERY) if opens and follows_droop else ()
    yield from [check] * (_OPENING_CHECKS * opens if follows_droop else 1)
    # A set-up's first result is usually its strongest.
    may_matter = follows_droop and (opens or task.surface.distance > task.separation)
    final = next((stop for stop in stops if stop.step.purpose is Purpose.FINAL and may_matter), None)
    for count, stop in enumerate(stops, 1):
        if stop is final:
            yield check
        yield stop
        if count % every == 0 or count in early or count == len(stops):
            yield check


def _person_time(plan: Plan, task: Task, purpose: Purpose) -> float:
    """Apart from placing the probe."""
    kind, switch = capture_kind(plan.inputs, task, purpose), plan.inputs.bench.instruments.switch
    if kind is EXPORTED:
        return _AT_THE_METER * (len(AXES) if reads_in_turn(plan.inputs, task, purpose) else 1)
    if "switch" in kind.roles and switch and switch.spec.needs_person:
        return _TURNING * len(AXES)
    return _SWEEPING if purpose is Purpose.SWEEP else 0.0


class _Motion:
    def __init__(self, plan: Plan) -> None:
        self._workspaces = plan.workspaces
        self._entry = plan.inputs.bench.instruments.positioner
        self._at: Point | None = None
        if plan.workspaces:
            task = plan.tasks[0]
            above = plan.workspaces[task.setup].to_machine(task.surface.point(0, 0))
            self._times = gantry_times(self._entry.config("positioner"), above)

    def forget(self) -> None:
        self._at = None

    def time_to(self, task: Task, point: Point) -> float:
        """With the homing before it, if one is due."""
        if not self._workspaces:
            return 0.0
        workspace = self._workspaces[task.setup]
        homing = 0.0 if self._at else self._times.homing
        start = self._at or (workspace.travel[0][1], workspace.travel[1][1], workspace.travel[2][1])
        self._at = workspace.to_machine(point)
        if start == self._at:
            return 0.0
        return homing + self._time_along(start, workspace.route(start, self._at)) + self._entry.settle

    def time_to_park(self, task: Task) -> float:
        return self._time_along(self._at, [self._workspaces[task.setup].parking(self._at)]) if self._at else 0.0

    def _time_along(self, start: Point, stops: Sequence[Point]) -> float:
        speed, acceleration = self._entry.speed or DEFAULT_SPEED, self._entry.acceleration
        lengths = map(dist, [start, *stops], stops)
        return sum(move_time(length, speed, acceleration) + self._times.each_move for length in lengths)
