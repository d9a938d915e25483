"""A task's readings as points on its surface, in millimetres along the EUT's own axes."""

from collections.abc import Sequence

import numpy as np

from ..numerics.fields.mesh import interpolated, spans_a_plane
from ..numerics.units import format_length
from ..procedures.procedure import Purpose
from ..sessions.inputs.load import Inputs
from ..sessions.planning.clients import client_box
from ..sessions.planning.plan import Task
from ..sessions.storage.store import StepRecord
from ..standard.geometry import Box
from ..standard.limits import AXES, SENSITIVITY
from .report import Json

_ON_THE_SURFACE = 1e-5
_MESH = 80
_CELLS = 40  # along each edge; only the highest reading in each is interpolated


def frame(task: Task, inputs: Inputs) -> Json:
    surface, eut = task.surface, inputs.session.eut
    directions = surface.frame[:2]

    def outline(corners: Sequence[Sequence[float]]) -> list[float]:
        flat = 1e3 * np.array(corners) @ directions.T
        return [*flat.min(axis=0).tolist(), *flat.max(axis=0).tolist()]

    bodies = [Box.standing(eut.size), *filter(None, [None if eut.vehicle else client_box(eut, task.setup.client)])]
    caption = f"As read at {format_length(surface.distance)}."
    if task.kind == "exposure" and surface.distance > task.separation:
        caption += f" The result is estimated at {format_length(task.separation)}, where the field is higher."
    return {
        "task": task.key,
        "label": task.label,
        "caption": f"{caption} Colours between the points are interpolated.",
        "unit": task.field.unit,
        "axes": [f"{'−' * bool(d.sum() < 0)}{AXES[int(np.abs(d).argmax())]} (mm)" for d in directions],
        "surface": outline(surface.corners()),
        "bodies": [outline([box.low, box.high]) for box in bodies],
        "least_scale": SENSITIVITY,  # so that noise does not look like a hot spot
    }


def points(task: Task, steps: Sequence[StepRecord]) -> Json:
    """A reading off the surface, or with no number, is left out. The levels have no threshold."""
    steps = [s for s in steps if s.purpose in (Purpose.SEARCH, Purpose.FINAL) and (s.search_level > 0 or not s.flagged)]
    surface, positions = task.surface, np.reshape([step.position for step in steps], (-1, 3))
    kept = np.abs((positions - surface.origin) @ surface.normal - surface.distance) < _ON_THE_SURFACE
    u, v = np.round(1e3 * positions[kept] @ surface.frame[:2].T, 2).T
    steps = [step for step, on in zip(steps, kept, strict=True) if on]
    return {"id": [s.id for s in steps], "u": u.tolist(), "v": v.tolist(), "level": [s.search_level for s in steps]}


def wash(found: Json) -> Json | None:
    """The colours between these `points`: a square of levels, row by row, and the box that it fills."""
    if not found["id"]:
        return None
    order = np.argsort(found["level"])[::-1]
    places, levels = np.column_stack([found["u"], found["v"]])[order], np.array(found["level"])[order]
    cells = np.round(_CELLS * (places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-9))
    highest = np.unique(cells @ (1, 2 * _CELLS), return_index=True)[1]
    if not spans_a_plane(places[highest]):
        return None
    u, v, smooth = interpolated(places[highest], levels[highest], SENSITIVITY, _MESH)
    box = [float(value) for value in (u.min(), v.min(), np.ptp(u), np.ptp(v))]
    return {"box": box, "size": _MESH, "levels": np.round(smooth, 3).ravel().tolist()}
