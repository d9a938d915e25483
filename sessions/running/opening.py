"""A set-up's first readings. A fall of the EUT's output cannot be seen until some reading has shown the EUT."""

from collections.abc import Sequence
from contextlib import suppress
from math import dist

import numpy as np

from ...numerics.arrays import Point, as_point
from ...numerics.units import format_duration
from ...procedures.captures.assessing import assess
from ...procedures.movement.motion import UnsafeMoveError
from ...procedures.procedure import Purpose
from ...standard.geometry import Box
from ..planning.plan import Plan, Task
from ..results.drift import LONGEST_DELAY, SHOWS_EUT
from .ledger import Ledger
from .step import StepFailedError


def likeliest_place(plan: Plan, task: Task) -> Point:
    """Of a task's places, the nearest to a declared antenna. Without one, or by hand, the nearest to the middle."""
    session, procedure = plan.inputs.session, plan.procedures[task.key]
    centres = [antenna.centre for antenna in session.antennas_in(session.condition(task.condition)) if antenna.centre]
    if plan.inputs.bench.by_hand or not centres:
        centres = [task.surface.point(0, 0)]
    reach = Box.round(procedure.reach())
    places = [step.position for step in procedure.forecast()] or procedure.reach()
    nearest = min(places, key=lambda place: min(dist(place, centre) for centre in centres))
    return as_point(np.clip(nearest, reach.low, reach.high))  # a lab's forecast has not been cleared for motion


def first_to_measure(ledger: Ledger, waiting: Sequence[Task]) -> Task:
    """Of one set-up's tasks, the one in hand, or else the first that shows the EUT."""
    plan, journal = ledger.plan, ledger.journal
    last = ledger.store.steps("id = (SELECT max(id) FROM steps)")
    for step in last:
        if journal.task_of(step).setup == waiting[0].setup and step.attempt == journal.attempts[step.task]:
            return next((task for task in waiting if task.key == step.task), waiting[0])
    candidates = [journal.known[task.key] for task in waiting if _can_be_scouted(plan, task, waiting[0])]
    if len(candidates) > 1:
        with suppress(StepFailedError, UnsafeMoveError):  # the task's own first step reports these
            return next((task for task in candidates if _shows_eut(ledger, task)), waiting[0])
    return waiting[0]


def restored_after_delay(ledger: Ledger, task: Task) -> bool:
    """Whether the bench kept the EUT unread for long, and a person has now put it into its state anew."""
    return (delay := ledger.bench.delay) > LONGEST_DELAY and ledger.bench.ask_to_mend(
        task,
        f"The EUT's first reading was held up for {format_duration(delay)}. If its output can fall in that time, as "
        "when a battery fills, bring it back to its full output.",
    )


def _can_be_scouted(plan: Plan, task: Task, first: Task) -> bool:
    """It must cost a person neither a placement nor a typed value."""
    bench = plan.inputs.bench
    helpers = [entry for role, entry in bench.instruments.entries().items() if role != "positioner"]
    if task.kind != "exposure" or any(entry.spec.needs_person for entry in helpers):
        return False
    return task.surface == first.surface or not bench.by_hand


def _shows_eut(ledger: Ledger, task: Task) -> bool:
    reading = ledger.bench.scout(task, likeliest_place(ledger.plan, task))
    seen = assess(reading, task.measurand(ledger.plan.inputs, Purpose.REFERENCE))
    return bool(seen.carriers or seen.search_level > SHOWS_EUT)
