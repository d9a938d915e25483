"""What the page draws, as boxes in millimetres from the EUT's origin, along the bench's axes."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..numerics.arrays import Point, as_point
from ..procedures.movement.motion import Workspace
from ..sessions.planning.clients import client_box
from ..sessions.planning.plan import Plan, Task
from ..standard.geometry import Box, Side
from .report import Json, millimetres


def bench_drawing(plan: Plan) -> Json:
    """The EUT upright, with every surface, and the travel."""
    tasks = [task for task in plan.tasks if task.kind == "exposure"]
    shapes = [*_bodies(plan, tasks, plan.upright), *(_surface(task, plan.upright) for task in tasks)]
    if workspace := plan.upright:
        low, high = np.transpose(workspace.travel) - workspace.origin
        shapes.append({"kind": "travel", "name": "Travel", "low": millimetres(low), "high": millimetres(high)})
    return _drawing(plan, shapes)


def drawing_of(plan: Plan, task: Task | None, position: Point | None) -> Json:
    """The EUT as it stands for this task, with the surface and the place that come next."""
    workspace = plan.workspaces.get(task.setup) if task else plan.upright
    shapes = list(_bodies(plan, [task] if task else [], workspace))
    shapes += [_surface(task, workspace)] if task and task.kind == "exposure" else []
    return _drawing(plan, shapes) | {
        "place": position and millimetres(_on_bench(position, workspace)),
        "up": str(workspace.up if workspace else Side.TOP),
        "caption": task.label if task else "",
    }


def _drawing(plan: Plan, shapes: Sequence[Json]) -> Json:
    support = plan.inputs.bench.support_height
    return {
        "shapes": list({(shape["kind"], *shape["low"], *shape["high"]): shape for shape in shapes}.values()),
        "table": None if support is None else -1e3 * support,
        "tip": 1e3 * max(probe.entry.centre_to_tip for probe in plan.inputs.probes.values()),
    }


def _bodies(plan: Plan, tasks: Sequence[Task], workspace: Workspace | None) -> Iterator[Json]:
    eut = plan.inputs.session.eut
    named = [("eut", "EUT", Box.standing(eut.size))]
    named += [("client", "Client", box) for task in tasks if (box := client_box(eut, task.setup.client))]
    named += [("obstacle", obstacle.name, obstacle.box) for obstacle in eut.obstacles]
    yield from (_shape(kind, name, [box.low, box.high], workspace) for kind, name, box in named)
    # A fixture does not turn with the EUT.
    yield from (_shape("obstacle", each.name, [each.box.low, each.box.high]) for each in plan.inputs.bench.fixtures)


def _surface(task: Task, workspace: Workspace | None) -> Json:
    return _shape("surface", task.side, task.surface.corners(), workspace)


def _shape(kind: str, name: str, corners: Sequence[Point], workspace: Workspace | None = None) -> Json:
    box = Box.round([_on_bench(corner, workspace) for corner in corners])
    return {"kind": kind, "name": name, "low": millimetres(box.low), "high": millimetres(box.high)}


def _on_bench(point: Point, workspace: Workspace | None) -> Point:
    return as_point(np.subtract(workspace.to_machine(point), workspace.origin)) if workspace else point
