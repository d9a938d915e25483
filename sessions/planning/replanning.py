"""Today's plan for a run that another release began: what is finished stays, and the rest is planned anew."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from ...standard.geometry import Side
from .plan import Plan, Setup, Task
from .planner import plan_of


@dataclass(frozen=True)
class Replanned:
    """`tasks` are the run's from now on. Of the finished ones, `plan` lacks those that today's has no place for."""

    plan: Plan
    tasks: tuple[Task, ...]
    outdated: tuple[str, ...]  # the keys of the tasks whose readings cannot be built on


def replan(plan: Plan, stored: Sequence[Task], finished: Collection[str]) -> Replanned:
    """`finished` holds the keys of the stored tasks whose results are to be kept."""
    done = [task for task in stored if task.key in finished]
    keys = {task.key for task in plan.tasks}
    tasks, procedures, kept = {}, {}, set()
    for task in plan.tasks:
        candidates = (old for old in done if old.key == task.key or (old.key not in keys and _same_result(old, task)))
        chosen = task
        if old := next((old for old in candidates if _covers(old, task)), None):
            setup = task.setup if _arrangement(old.setup) == _arrangement(task.setup) else old.setup
            chosen = replace(old, region=task.region, setup=setup)
            kept.add(old.key)
        tasks[chosen.key], procedures[chosen.key] = chosen, plan.procedures[task.key]
    # The parts of a result are added, so one that today's tasks measure again must go.
    extra = [old for old in done if old.key not in tasks and not any(_overlap(old, new) for new in tasks.values())]
    outdated = [
        old.key
        for old in stored
        if old.key not in kept
        and old not in extra
        and (old.key not in tasks or _measures(old) != _measures(tasks[old.key]))
    ]
    today = replace(plan_of(plan.inputs, list(tasks.values()), procedures), handover=plan.handover)
    return Replanned(today, (*extra, *today.tasks), tuple(outdated))


def is_excerpt(stored: Sequence[Task], plan: Plan) -> bool:
    """Whether a script ran one result of a larger session, which no change of plan explains."""
    one, session = stored[0], plan.inputs.session
    sides = {str(side) for side in session.sides_in(session.condition(one.condition))}
    return all(_same_result(one, task) for task in stored) and any(
        task.kind == "ambient"
        or (task.condition, task.field) != (one.condition, one.field)
        or (task.side != one.side and task.side in sides)
        for task in plan.tasks
    )


def _same_result(one: Task, other: Task) -> bool:
    alike = (one.condition, one.side, one.field) == (other.condition, other.side, other.field)
    return alike and one.kind == other.kind == "exposure"


def _overlap(one: Task, other: Task) -> bool:
    return _same_result(one, other) and one.band.low < other.band.high and other.band.low < one.band.high


def _covers(old: Task, new: Task) -> bool:
    """Whether a finished task answers what a planned one asks, wherever its probe went to do so."""
    if old.kind != "exposure":
        return old.kind == new.kind
    alike = _arrangement(replace(old.setup, probe=new.setup.probe, up=Side.TOP)) == _arrangement(
        replace(new.setup, up=Side.TOP)
    )
    in_band = old.band.low <= new.band.low and new.band.high <= old.band.high
    return alike and in_band and old.separation <= new.separation + 1e-9


def _arrangement(setup: Setup) -> Setup:
    """Without its wording."""
    return replace(setup, instruction=None, mounting=None, client=setup.client and replace(setup.client, noun=""))


def _measures(task: Task) -> Task:
    return replace(task, domain_reason="", waiver=None, landmark=None, setup=_arrangement(task.setup))
