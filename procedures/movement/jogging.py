"""Steering the probe by hand round an upright EUT: which steps are allowed. Positions are the machine's."""

from collections.abc import Iterator
from dataclasses import replace
from math import hypot, isfinite

from ...numerics.arrays import Point, as_point
from ...numerics.units import format_length
from ...standard.geometry import Box
from .motion import TABLE, Workspace

STEPS = (0.0001, 0.001, 0.01, 0.05)
FINE_STEP = 0.001
NEAR = 0.02  # from the housing. Nearer than this, a wrong origin could turn a long step into a crash
_SLACK = 2e-6


class RefusedError(Exception):
    """What was asked for was not done, or not finished. The message says why, and what to do."""


def stepped(start: Point, axis: str, step: float) -> Point:
    if axis not in ("x", "y", "z"):
        raise RefusedError("The axis of a step must be x, y or z.")
    if not (isfinite(step) and STEPS[0] / 10 - 1e-9 <= abs(step) <= STEPS[-1] + 1e-9):
        raise RefusedError(f"A step must be from {format_length(STEPS[0] / 10)} to {format_length(STEPS[-1])} long.")
    return as_point([round(value + step * (name == axis), 6) for name, value in zip("xyz", start, strict=True)])


def gaps(workspace: Workspace, housing: float, *path: Point) -> Iterator[tuple[float, str]]:
    """How near the housing comes to each thing, in the box that the path spans. The probe's stem counts too."""
    span = Box.round(path)
    for name, box in (workspace.eut, *workspace.around):
        across = (max(box.low[n] - span.high[n], span.low[n] - box.high[n], 0.0) for n in (0, 1))
        yield hypot(*across, max(span.low[2] - box.high[2], 0.0)) - housing, name
    yield span.low[2] - _table(workspace) - housing, TABLE


def _table(workspace: Workspace) -> float:
    """Unless the bench file says otherwise, the EUT lies on it."""
    return workspace.origin[2] - (workspace.support_height or 0.0)


def check_path(workspace: Workspace, start: Point, end: Point) -> None:
    """Straight up is always free, since the probe hangs from above."""
    for axis, value, (low, high) in zip("xyz", end, workspace.travel, strict=True):
        if not low - 1e-9 <= value <= high + 1e-9:
            span = f"{format_length(low)} to {format_length(high)}"
            raise RefusedError(f"That needs {axis} = {format_length(value)}, outside the travel of {span}.")
    if start[:2] == end[:2] and end[2] >= start[2]:
        return
    for name, box in (workspace.eut, *workspace.around):
        if workspace.enters(box, [start, end]):
            raise RefusedError(f"The probe would hit {name}, or come within the margin that is kept round it.")
    if end[2] < _table(workspace) + workspace.clearance - _SLACK:
        unknown = " If the EUT is raised, give support_height in the bench file." * (workspace.support_height is None)
        raise RefusedError(f"The probe would hit {TABLE}, or come within the margin that is kept above it.{unknown}")


def check_step(workspace: Workspace, housing: float, start: Point, end: Point, near: float = NEAR) -> None:
    check_path(workspace, start, end)
    if max(abs(a - b) for a, b in zip(start, end, strict=True)) <= FINE_STEP + _SLACK:
        return
    along = gaps(workspace, housing, start, end)
    for (before, name), (least, _) in zip(gaps(workspace, housing, start), along, strict=True):
        if least < min(before, near) - _SLACK:
            raise RefusedError(
                f"Within {format_length(near)} of {name}, go towards it in steps of {format_length(FINE_STEP)} or less."
            )


def way_to(workspace: Workspace, start: Point, end: Point, berth: float) -> list[Point]:
    """Up, across and down, over everything by `berth` where the travel allows it."""
    wide = replace(workspace, clearance=workspace.clearance + berth)
    roofs = [box.high[2] for _, box in (wide.eut, *wide.around) if wide.enters(box, [start, end])]
    height = max(start[2], end[2], min(max(roofs, default=end[2]) + wide.clearance * bool(roofs), wide.travel[2][1]))
    stops = [(start[0], start[1], round(height, 6)), (end[0], end[1], round(height, 6)), end]
    return [stop for before, stop in zip([start, *stops], stops, strict=False) if stop != before]
