"""From a session and a bench to a plan that has been cleared for motion."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from ...instruments.errors import InputError, Problem
from ...procedures.movement.by_hand import Repeatable
from ...procedures.movement.elements import centre_for
from ...procedures.movement.motion import Obstacle, Workspace
from ...procedures.procedure import Procedure, SinglePoint
from ...procedures.scans.hidden_parts import AroundObstacles, Shadow
from ...procedures.scans.touch_scan import TouchScan
from ...standard.geometry import Box, Side
from ..inputs.load import Inputs
from .clients import check_client_positioner, envelope, kept_out
from .plan import Plan, Setup, Task, in_working_order
from .routing import UnmeasurableError
from .tasks import Draft, LabProcedures, clearance, draft_condition, draft_shutdown

__all__ = ["LabProcedures", "make_plan", "plan_of", "posed"]


def make_plan(inputs: Inputs, procedures: LabProcedures | None = None) -> Plan:
    """Raises InputError with every reason why the session cannot run on this bench."""
    if inputs.imported:
        raise InputError.at("", "This run was imported, and cannot be resumed. Mend the table, and import it again.")
    if inputs.bench.reads_nothing:
        message = "the bench has no analyser, scope or meter. Add one, or take the readings and use `nsmeas import`."
        raise InputError([inputs.bench_document.problem(("instruments",), message)])
    problems: list[Problem] = []
    drafts: list[Draft] = []
    for index, condition in enumerate(inputs.session.conditions):
        # H goes first: it is usually the stronger field, and so gives the drift check its reference point.
        for field in sorted(condition.fields, reverse=True):
            try:
                drafts += draft_condition(inputs, condition, field, procedures or {})
            except UnmeasurableError as error:
                problems.append(inputs.session_document.problem(("conditions", index, error.key), str(error)))
    problems += check_client_positioner(inputs, _workspace(inputs, None))
    drafts = posed(inputs, drafts + draft_shutdown(inputs, drafts), problems)
    drafts += _ambient(drafts) if inputs.session.ambient != "skip" else []
    if inputs.bench.by_hand:
        drafts = [(task, Repeatable(procedure)) for task, procedure in drafts]
    return plan_of(inputs, in_working_order([task for task, _ in drafts]), {t.key: p for t, p in drafts})


def plan_of(inputs: Inputs, tasks: Sequence[Task], procedures: Mapping[str, Procedure]) -> Plan:
    setups = dict.fromkeys(task.setup for task in tasks)
    workspaces = {setup: workspace for setup in setups if (workspace := _workspace(inputs, setup))}
    return Plan(inputs, tuple(tasks), procedures, workspaces, _workspace(inputs, None))


def _workspace(inputs: Inputs, setup: Setup | None) -> Workspace | None:
    """Round what stands there in this set-up or, with none, round all that ever does while the EUT is upright."""
    entry = inputs.bench.instruments.positioner
    travel = entry.config("positioner").travel
    if not (travel and entry.eut_origin):
        return None
    eut, up = inputs.session.eut, setup.up if setup else Side.TOP
    size = eut.size if up is not Side.TOP else kept_out(inputs, setup.client) if setup else envelope(eut)
    obstacles, fixtures = (
        tuple(Obstacle(each.name, each.box) for each in entries) for entries in (eut.obstacles, inputs.bench.fixtures)
    )
    surroundings = (obstacles, fixtures, inputs.bench.support_height)
    return Workspace(
        travel, entry.eut_origin, size, clearance(inputs, setup.probe if setup else None), up, *surroundings
    )


def _shadow(inputs: Inputs, draft: Draft, workspace: Workspace) -> Shadow | None:
    if not (workspace.around or workspace.support_height is not None):
        return None
    # The probe moves this far from each point, to bring its elements there.
    room = workspace.clearance + inputs.probes[draft[0].probe].entry.farthest_element
    return Shadow(draft[0].surface, Box.round(draft[1].reach()), replace(workspace, clearance=room))


def _hindrance(inputs: Inputs, draft: Draft, up: Side) -> str | None:
    if not (workspace := _workspace(inputs, replace(draft[0].setup, up=up))):
        return None if up is Side.TOP else "a person holds the probe"
    for offset in [(0.0, 0.0, 0.0), *inputs.probes[draft[0].probe].entry.element_offsets.values()]:
        if obstacle := workspace.obstacle([centre_for(point, offset, up) for point in draft[1].reach()]):
            return obstacle
    shadow = _shadow(inputs, draft, workspace)
    return shadow.describe() if shadow and shadow.share == 1 else None


def _stays_upright(inputs: Inputs, draft: Draft) -> bool:
    """What stands on the floor or is averaged over heights is not turned, and nor is a source under its client."""
    task, session = draft[0], inputs.session
    if session.eut.profile.on_the_floor or session.condition(task.condition).averaging:
        return True
    return bool(task.setup.client and (task.setup.client.offset or inputs.bench.instruments.client_positioner))


def _poses(inputs: Inputs, draft: Draft) -> list[Side]:
    allowed = [Side.TOP] if _stays_upright(inputs, draft) else list(Side)
    return [up for up in allowed if not _hindrance(inputs, draft, up)]


def _unreachable(inputs: Inputs, drafts: Sequence[Draft]) -> Iterator[Problem]:
    for task, procedure in drafts:
        if not _poses(inputs, (task, procedure)):
            upright = _stays_upright(inputs, (task, procedure))
            up = Side.TOP if upright else Side.__members__.get(task.side.upper(), Side.TOP)
            how = "with the EUT upright, as it must be" if upright else "however the EUT stands"
            index = inputs.session.conditions.index(inputs.session.condition(task.condition))
            yield inputs.session_document.problem(
                ("conditions", index, "sides"),
                f"the {task.side} side cannot be reached, {how}: {_hindrance(inputs, (task, procedure), up)}. "
                "Check the EUT's size, and the travel and eut_origin in the bench file"
                + (
                    ". Or list the side as inaccessible, or hold the probe by hand with `driver: manual`."
                    if upright
                    else "."
                ),
            )


def posed(inputs: Inputs, drafts: Sequence[Draft], problems: Sequence[Problem] = ()) -> list[Draft]:
    """The fewest turns that reach everything, upright where that will do. Raises `problems` with any of its own."""
    if problems := [*problems, *_unreachable(inputs, drafts)]:
        raise InputError(dict.fromkeys(problems))
    poses = [_poses(inputs, draft) for draft in drafts]
    subsets = [chosen for count in range(1, len(Side) + 1) for chosen in combinations(Side, count)]
    enough = [chosen for chosen in subsets if all(set(chosen) & set(possible) for possible in poses)]
    # Turning the EUT over is easier than standing it on an edge.
    chosen = min(enough, key=lambda ups: (len(set(ups) - {Side.TOP}), Side.TOP not in ups, Side.BOTTOM not in ups))
    return [
        _around_obstacles(inputs, _standing(inputs, draft, next(up for up in chosen if up in possible)))
        for draft, possible in zip(drafts, poses, strict=True)
    ]


def _standing(inputs: Inputs, draft: Draft, up: Side) -> Draft:
    task, procedure = draft
    if isinstance(procedure, TouchScan) and inputs.bench.has_aligned(task.probe):
        procedure = replace(procedure, up=up)
    return replace(task, setup=replace(task.setup, up=up)), procedure


def _around_obstacles(inputs: Inputs, draft: Draft) -> Draft:
    task, procedure = draft
    if (workspace := _workspace(inputs, task.setup)) and (shadow := _shadow(inputs, draft, workspace)):
        return task, AroundObstacles(procedure, shadow, task.limit, judged=task.kind == "exposure")
    return draft


def _ambient(drafts: Sequence[Draft]) -> list[Draft]:
    """5.3.2: for each probe and installation, one reading with the EUT off, amid the first surface."""
    ambient: dict[str, Draft] = {}
    for task, procedure in drafts:
        middle = task.surface.point(0, 0)
        middle = procedure.shadow.nearest_free(middle) if isinstance(procedure, AroundObstacles) else middle
        key = f"ambient/{task.setup.installation or ''}/{task.probe}"
        off = replace(task.setup, powered=False, state="", instruction=None)
        ambient.setdefault(key, (replace(task, key=key, kind="ambient", setup=off), SinglePoint(middle)))
    return list(ambient.values())
