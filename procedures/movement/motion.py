"""Safe motion: how the EUT stands, the volume that the probe must stay out of, and the way round it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...instruments.clock import Clock
from ...instruments.config import Travel
from ...instruments.roles import Positioner
from ...numerics.arrays import Floats, Point, as_point
from ...numerics.units import format_length
from ...standard.geometry import Side

_SLACK = 2e-6  # positions are rounded to a micrometre
_HOMING_DEPTH = 0.015  # homing ends this near the top of the travel, at most
_OVERHEAD = 0.005

# By the side that faces up: the rotation from the EUT's axes to the machine's.
_ROTATIONS = {
    Side.TOP: ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    Side.BOTTOM: ((1, 0, 0), (0, -1, 0), (0, 0, -1)),
    Side.FRONT: ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
    Side.BACK: ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    Side.LEFT: ((0, 0, 1), (0, 1, 0), (-1, 0, 0)),
    Side.RIGHT: ((0, 0, -1), (0, 1, 0), (1, 0, 0)),
}
_FACING_FRONT = {Side.BOTTOM: Side.BACK, Side.FRONT: Side.BOTTOM, Side.BACK: Side.TOP}


def rotation(up: Side) -> Floats:
    return np.array(_ROTATIONS[up], dtype=np.float64)


def describe_pose(up: Side) -> str:
    return (
        f"Stand the EUT with its {up} facing up and its {_FACING_FRONT.get(up, Side.FRONT)} facing the front of the "
        "bench (-y), with the centre of the face it rests on at the origin."
    )


class UnsafeMoveError(Exception):
    """A procedure asked for a position that the plan had not cleared."""


@dataclass(frozen=True)
class Workspace:
    """The positioner's travel round an EUT that stands with side `up` on top.

    The keep-out volume is the EUT's box grown by `clearance`, and everything beneath it: the probe hangs from above.
    """

    travel: Travel
    origin: Point
    eut_size: Point
    clearance: float
    up: Side = Side.TOP

    @property
    def _standing(self) -> Floats:
        standing: Floats = np.abs(rotation(self.up)) @ self.eut_size
        return standing

    @property
    def _roof(self) -> float:
        return float(self.origin[2] + self._standing[2] + self.clearance)

    def to_machine(self, point: Point) -> Point:
        from_centre = rotation(self.up) @ np.subtract(point, (0, 0, self.eut_size[2] / 2))
        return as_point(np.round(from_centre + self.origin + np.array([0, 0, self._standing[2] / 2]), 6))

    def blocked(self, points: Sequence[Point]) -> bool:
        """Whether the box that these machine positions span enters the keep-out volume."""
        if min(point[2] for point in points) >= self._roof - _SLACK:
            return False
        half = self._standing / 2 + self.clearance - _SLACK
        return all(
            min(point[axis] for point in points) < self.origin[axis] + half[axis]
            and max(point[axis] for point in points) > self.origin[axis] - half[axis]
            for axis in (0, 1)
        )

    def obstacle(self, reach: Sequence[Point]) -> str | None:
        """Why the probe cannot work in the box that these positions on the EUT span, or None when it can."""
        (left, right), (front, back), (_, top) = self.travel
        if self.blocked([(left, front, top - _HOMING_DEPTH), (right, back, top)]):
            needed = format_length(self._roof + _HOMING_DEPTH)
            return f"the probe cannot home above the EUT, which needs z travel up to {needed}"
        points = [self.to_machine(point) for point in reach]
        for axis, (low, high) in enumerate(self.travel):
            for value in (point[axis] for point in points):
                if not low - _SLACK <= value <= high + _SLACK:
                    span = f"{format_length(low)} to {format_length(high)}"
                    return f"it needs {'xyz'[axis]} = {format_length(value)}, outside the travel of {span}"
        return "the probe would touch the EUT, or have to reach under it" if self.blocked(points) else None

    def route(self, start: Point, end: Point) -> list[Point]:
        """The stops from one machine position to another: direct, or else up, across and down."""
        if not self.blocked([start, end]):
            return [end]
        height = max(start[2], end[2], self._roof + _OVERHEAD)
        stops = [(start[0], start[1], height), (end[0], end[1], height), end]
        return [stop for before, stop in zip([start, *stops], stops, strict=False) if stop != before]

    def parking(self, start: Point) -> Point:
        """Straight up, out of the way of a person who turns the EUT."""
        return (start[0], start[1], max(start[2], self.travel[2][1] - _HOMING_DEPTH))


class Stage(Protocol):
    """Whatever brings the probe to a place on the EUT."""

    def go(self, point: Point, up: Side) -> None:
        """Return only once the probe has arrived and settled."""

    def park(self) -> None: ...

    def forget(self) -> None:
        """The position may have been lost, so find it again before the next move."""


class MotorStage:
    """Moves a positioner along cleared routes only, and homes it whenever its position is in doubt."""

    def __init__(self, positioner: Positioner, workspaces: dict[Side, Workspace], clock: Clock, settle: float) -> None:
        self._positioner = positioner
        self._workspaces = workspaces
        self._clock = clock
        self._settle = settle
        self._position: Point | None = None

    def go(self, point: Point, up: Side) -> None:
        workspace = self._workspaces[up]
        if obstacle := workspace.obstacle([point]):
            raise UnsafeMoveError(f"The probe was not sent to {point} m: {obstacle}.")
        start, target = self._known_position(), workspace.to_machine(point)
        if start != target:
            for stop in workspace.route(start, target):
                self._move(stop)
            self._clock.sleep(self._settle)

    def park(self) -> None:
        start = self._known_position()
        if (parking := self._workspaces[Side.TOP].parking(start)) != start:
            self._move(parking)

    def forget(self) -> None:
        self._position = None

    def _known_position(self) -> Point:
        if self._position is None:
            self._position = self._positioner.home()
        return self._position

    def _move(self, target: Point) -> None:
        self._position = None
        self._positioner.move_to(target)
        self._position = target
