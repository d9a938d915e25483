"""Turning an EUT can shift its client or pull its plug. So a point beside it is read before and after."""

from dataclasses import replace
from math import inf, log10

from ...numerics.arrays import Point
from ...procedures.captures.assessing import assess
from ...procedures.procedure import Purpose
from ...standard.findings import Finding, blocker
from ...standard.limits import SENSITIVITY, Field
from ..planning.plan import Plan, Setup, Task
from ..results.drift import Change, strength
from ..results.output_log import OutputLog, moment_of
from ..storage.store import StepRecord
from .ledger import Ledger

_CLEAR = 5 * SENSITIVITY
_REPLACING = 0.002  # how well a person stands an EUT on a mark
_SLACK_DB = 1.0
_PAUSE = 5.0


def check_turning(ledger: Ledger, task: Task, log: OutputLog) -> list[Finding]:
    """A person who has just turned the EUT is asked to mend it first."""
    if not (earlier := _witness(ledger, task.setup)):
        return []
    before = ledger.journal.task_of(earlier)
    measurand, reading = before.measurand(ledger.plan.inputs, Purpose.REFERENCE), ledger.store.reading(earlier.id)
    expected = strength(assess(reading, measurand))
    if spell := log.spell(task.setup) or log.spell(before.setup):  # a droop that has been followed is added back
        expected *= log.added_back(before.setup, moment_of(earlier, reading)).factor
        expected /= spell.added_back(spell.latest.moment).factor
    # No field falls faster than a dipole's, with the cube of the distance.
    allowed_db = _SLACK_DB + 60 * log10(1 + _REPLACING / before.surface.distance)

    def fall() -> float | None:
        for pause in (0.0, _PAUSE):
            ledger.bench.wait(pause)
            now = assess(ledger.bench.scout(replace(before, setup=task.setup), earlier.position), measurand)
            if (db := -Change("", expected, strength(now)).db) <= allowed_db:
                return None
        return db

    db = fall()
    if db and ledger.bench.ask_to_mend(task, f"{_lower(db)} Check that it stands as told, and is still in its state."):
        db = fall()
    remedy = "Check its place, its cables and its state, then measure this again with `nsmeas resume --again`."
    return [blocker("5.4.1", "lower-after-turning", f"{_lower(db)} {remedy}")] if db else []


def _lower(db: float) -> str:
    return f"The field beside the EUT is {f'{db:.0f} dB' if db < 40 else 'far'} lower since the EUT was turned."


def _witness(ledger: Ledger, setup: Setup) -> StepRecord | None:
    """The strongest H reading of another pose that the probe can reach in this one. A table changes an E-field."""
    plan, journal = ledger.plan, ledger.journal
    if not (workspace := plan.workspaces.get(setup)):
        return None
    others = [
        task
        for task in plan.tasks
        if task.setup != setup == replace(task.setup, up=setup.up) and task.key in journal.conclusions
        if task.field is Field.H and task.kind == "exposure"
    ]
    where = "task = ? AND attempt = ? AND purpose = ? AND NOT flagged AND level > ?"
    steps = [
        step
        for task in others
        for step in ledger.store.steps(where, task.key, journal.attempts[task.key], Purpose.SEARCH, _CLEAR)
    ]
    floor = _lowest_cleared(plan) if steps and workspace.support_height is None else -inf

    def reachable(position: Point) -> bool:
        return workspace.to_machine(position)[2] >= floor and not workspace.forbids(position)

    return next((s for s in sorted(steps, key=lambda step: -step.level) if reachable(s.position)), None)


def _lowest_cleared(plan: Plan) -> float:
    """Where the bench file does not place the table, the probe goes no lower than the plan does."""
    return min(
        plan.workspaces[task.setup].to_machine(point)[2]
        for task in plan.tasks
        for point in plan.procedures[task.key].reach()
    )
