"""From a session and a bench to a plan that has been cleared for motion."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from ...instruments.errors import InputError, Problem
from ...procedures.movement.by_hand import Repeatable
from ...procedures.movement.motion import Obstacle, Workspace
from ...procedures.procedure import SinglePoint
from ...procedures.scans.hidden_parts import AroundObstacles, Shadow
from ...procedures.scans.touch_scan import TouchScan
from ...standard.geometry import Box, Side
from ..inputs.load import Inputs
from .clients import check_client_positioner, envelope
from .plan import Plan, in_working_order
from .routing import UnmeasurableError
from .tasks import Draft, LabProcedures, clearance, draft_condition, draft_shutdown

__all__ = ["LabProcedures", "make_plan", "posed", "workspaces_of"]


def make_plan(inputs: Inputs, procedures: LabProcedures | None = None) -> Plan:
    """Raises InputError with every reason why the session cannot run on this bench."""
    problems: list[Problem] = []
    drafts: list[Draft] = []
    for index, condition in enumerate(inputs.session.conditions):
        # H goes first: it is usually the stronger field, and so gives the drift check its reference point.
        for field in sorted(condition.fields, reverse=True):
            try:
                drafts += draft_condition(inputs, condition, field, procedures or {})
            except UnmeasurableError as error:
                problems.append(inputs.session_document.problem(("conditions", index, error.key), str(error)))
    problems += check_client_positioner(inputs, workspaces_of(inputs).get(Side.TOP))
    drafts = posed(inputs, drafts + draft_shutdown(inputs, drafts), problems)
    drafts += _ambient(drafts) if inputs.session.ambient != "skip" else []
    if inputs.bench.by_hand:
        drafts = [(task, Repeatable(procedure)) for task, procedure in drafts]
    return Plan(
        inputs, in_working_order([task for task, _ in drafts]), {t.key: p for t, p in drafts}, workspaces_of(inputs)
    )


def workspaces_of(inputs: Inputs) -> dict[Side, Workspace]:
    entry = inputs.bench.instruments.positioner
    travel = entry.config("positioner").travel
    if not (travel and entry.eut_origin):
        return {}
    eut = inputs.session.eut
    sizes = dict.fromkeys(Side, eut.size) | {Side.TOP: envelope(eut)}
    obstacles, fixtures = (
        tuple(Obstacle(each.name, each.box) for each in entries) for entries in (eut.obstacles, inputs.bench.fixtures)
    )
    surroundings = (obstacles, fixtures, inputs.bench.support_height)
    return {
        up: Workspace(travel, entry.eut_origin, size, clearance(inputs), up, *surroundings)
        for up, size in sizes.items()
    }


def _shadow(draft: Draft, workspace: Workspace) -> Shadow | None:
    if not (workspace.around or workspace.support_height is not None):
        return None
    return Shadow(draft[0].surface, Box.round(draft[1].reach()), workspace)


def _hindrance(draft: Draft, workspace: Workspace) -> str | None:
    if obstacle := workspace.obstacle(draft[1].reach()):
        return obstacle
    shadow = _shadow(draft, workspace)
    return shadow.describe() if shadow and shadow.share == 1 else None


def _stays_upright(inputs: Inputs, draft: Draft) -> bool:
    """What stands on the floor or is averaged over heights is not turned, and nor is a source under its client."""
    task, session = draft[0], inputs.session
    if session.eut.profile.on_the_floor or session.condition(task.condition).averaging:
        return True
    return bool(task.setup.client and (task.setup.client.offset or inputs.bench.instruments.client_positioner))


def _poses(inputs: Inputs, draft: Draft, workspaces: Mapping[Side, Workspace]) -> list[Side]:
    allowed = [Side.TOP] if _stays_upright(inputs, draft) else list(Side)
    return [up for up in allowed if not _hindrance(draft, workspaces[up])] if workspaces else [Side.TOP]


def _unreachable(inputs: Inputs, drafts: Sequence[Draft], workspaces: Mapping[Side, Workspace]) -> Iterator[Problem]:
    for task, procedure in drafts:
        if not _poses(inputs, (task, procedure), workspaces):
            upright = _stays_upright(inputs, (task, procedure))
            up = Side.TOP if upright else Side.__members__.get(task.side.upper(), Side.TOP)
            how = "with the EUT upright, as it must be" if upright else "however the EUT stands"
            index = inputs.session.conditions.index(inputs.session.condition(task.condition))
            yield inputs.session_document.problem(
                ("conditions", index, "sides"),
                f"the {task.side} side cannot be reached, {how}: {_hindrance((task, procedure), workspaces[up])}. "
                "Check the EUT's size, and the travel and eut_origin in the bench file"
                + (
                    ". Or list the side as inaccessible, or hold the probe by hand with `driver: manual`."
                    if upright
                    else "."
                ),
            )


def posed(inputs: Inputs, drafts: Sequence[Draft], problems: Sequence[Problem] = ()) -> list[Draft]:
    """The fewest turns that reach everything, upright where that will do. Raises `problems` with any of its own."""
    workspaces = workspaces_of(inputs)
    if problems := [*problems, *_unreachable(inputs, drafts, workspaces)]:
        raise InputError(dict.fromkeys(problems))
    poses = [_poses(inputs, draft, workspaces) for draft in drafts]
    subsets = [chosen for count in range(1, len(Side) + 1) for chosen in combinations(Side, count)]
    enough = [chosen for chosen in subsets if all(set(chosen) & set(possible) for possible in poses)]
    # Turning the EUT over is easier than standing it on an edge.
    chosen = min(enough, key=lambda ups: (len(set(ups) - {Side.TOP}), Side.TOP not in ups, Side.BOTTOM not in ups))
    return [
        _around_obstacles(_standing(inputs, draft, next(up for up in chosen if up in possible)), workspaces)
        for draft, possible in zip(drafts, poses, strict=True)
    ]


def _standing(inputs: Inputs, draft: Draft, up: Side) -> Draft:
    task, procedure = draft
    if isinstance(procedure, TouchScan) and inputs.bench.has_aligned(task.probe):
        procedure = replace(procedure, up=up)
    return replace(task, setup=replace(task.setup, up=up)), procedure


def _around_obstacles(draft: Draft, workspaces: Mapping[Side, Workspace]) -> Draft:
    task, procedure = draft
    if workspaces and (shadow := _shadow(draft, workspaces[task.setup.up])):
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
