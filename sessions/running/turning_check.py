"""Turning an EUT can shift its client or pull its plug. So a point beside it is read before and after."""

from dataclasses import replace
from math import log10

from ...procedures.captures.assessing import assess
from ...procedures.movement.elements import centre_for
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
_LOWER, _HIGHER = "lower-after-turning", "higher-after-turning"


def check_turning(ledger: Ledger, task: Task, log: OutputLog) -> list[Finding]:
    """A person who has just turned the EUT is asked to mend it first."""
    if not (earlier := _witness(ledger, task.setup)):
        return []
    before = ledger.journal.task_of(earlier)
    measurand, reading = before.measurand(ledger.plan.inputs, Purpose.REFERENCE), ledger.store.reading(earlier.id)
    # A droop that has been followed is added back, and the EUT may have recovered from it.
    most = strength(assess(reading, measurand)) * log.added_back(before.setup, moment_of(earlier, reading)).factor
    spell = log.spell(task.setup) or log.spell(before.setup)
    least = most / spell.added_back(spell.latest.moment).factor if spell else most
    # No field falls faster than a dipole's, with the cube of the distance.
    misplacing = min(_REPLACING / before.surface.distance, 0.5)
    fall_db, rise_db = (_SLACK_DB + 60 * abs(log10(1 + way * misplacing)) for way in (1, -1))

    def change() -> float | None:
        for pause in (0.0, _PAUSE):
            ledger.bench.wait(pause)
            now = strength(assess(ledger.bench.scout(replace(before, setup=task.setup), earlier.position), measurand))
            if -fall_db <= (db := Change("", min(max(now, least), most), now).db) <= rise_db:
                return None
        return db

    db = change()
    if db and ledger.bench.ask_to_mend(task, f"{_told(db)} Check that it stands as told, and is still in its state."):
        db = change()
    if not db:
        return []
    rule, what = (_LOWER, "this") if db < 0 else (_HIGHER, "this and the sides before the turn")
    remedy = f"Check its place, its cables and its state, then measure {what} again with `nsmeas resume --again`."
    return [blocker("5.4.1", rule, f"{_told(db)} {remedy}")]


def _told(db: float) -> str:
    by = f"{abs(db):.0f} dB" if abs(db) < 40 else "far"
    return f"The field beside the EUT is {by} {'lower' if db < 0 else 'higher'} since the EUT was turned."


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
        if all(finding.rule != _LOWER for finding in journal.conclusions[task.key].findings)
    ]
    where = "task = ? AND attempt = ? AND purpose = ? AND NOT flagged AND level > ?"
    steps = [
        step
        for task in others
        for step in ledger.store.steps(where, task.key, journal.attempts[task.key], Purpose.SEARCH, _CLEAR)
    ]
    floor = _lowest_cleared(plan, setup)

    def reachable(step: StepRecord) -> bool:
        offsets = plan.inputs.probes[journal.task_of(step).probe].entry.element_offsets.values()
        centres = [step.position, *(centre_for(step.position, offset, setup.up) for offset in offsets)]
        return all(workspace.to_machine(centre)[2] >= floor and not workspace.forbids(centre) for centre in centres)

    return next(filter(reachable, sorted(steps, key=lambda step: -step.level)), None)


def _lowest_cleared(plan: Plan, setup: Setup) -> float:
    """No file describes what holds a turned EUT. So the probe stays above that, unless this pose's results go lower."""
    workspace = plan.workspaces[setup]
    reach = (point for task in plan.tasks if task.setup == setup for point in plan.procedures[task.key].reach())
    return min(round(workspace.origin[2] + workspace.clearance, 6), *(workspace.to_machine(at)[2] for at in reach))
