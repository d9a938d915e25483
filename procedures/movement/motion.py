"""Safe motion: how the EUT stands, the volume that the probe must stay out of, and the way round it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...instruments.clock import Clock
from ...instruments.config import Travel
from ...instruments.roles import Positioner
from ...numerics.arrays import Floats, Point, as_point
from ...numerics.units import format_length
from ...standard.geometry import Box, Side

_SLACK = 2e-6  # positions are rounded to a micrometre
_HOMING_DEPTH = 0.015  # homing ends this near the top of the travel, at most
_OVERHEAD = 0.005
TABLE = "the table"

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


class Obstacle(NamedTuple):
    name: str
    box: Box


@dataclass(frozen=True)
class Workspace:
    """The positioner's travel round an EUT that stands with side `up` on top.

    The keep-out volume is the EUT's box grown by `clearance`, and everything beneath it: the probe hangs from above.
    So are the `obstacles`, which are in the EUT's coordinates and turn with it, and the `fixtures`, which stay where
    they are from the origin. The table lies `support_height` under the origin.
    """

    travel: Travel
    origin: Point
    eut_size: Point
    clearance: float
    up: Side = Side.TOP
    obstacles: tuple[Obstacle, ...] = ()
    fixtures: tuple[Obstacle, ...] = ()
    support_height: float | None = None

    @cached_property
    def _standing(self) -> Floats:
        standing: Floats = np.abs(rotation(self.up)) @ self.eut_size
        return standing

    @cached_property
    def eut(self) -> Obstacle:
        return Obstacle("the EUT", Box.standing(as_point(self._standing), self.origin))

    @cached_property
    def around(self) -> list[Obstacle]:
        """All but the EUT and the table. Like `eut`, they are in the machine's coordinates."""
        turned = [Obstacle(name, Box.round([*map(self.to_machine, (b.low, b.high))])) for name, b in self.obstacles]
        fixed = [
            Obstacle(name, Box(as_point(np.add(b.low, self.origin)), as_point(np.add(b.high, self.origin))))
            for name, b in self.fixtures
        ]
        return turned + fixed

    def in_machine(self, points: Floats) -> Floats:
        from_centre = (points - (0, 0, self.eut_size[2] / 2)) @ rotation(self.up).T
        return np.asarray(np.round(from_centre + self.origin + (0, 0, self._standing[2] / 2), 6), np.float64)

    def to_machine(self, point: Point) -> Point:
        return as_point(self.in_machine(np.array(point)))

    def enters(self, box: Box, points: Sequence[Point]) -> bool:
        """Whether the box that these machine positions span enters this box's keep-out volume."""
        gap = self.clearance - _SLACK
        return min(point[2] for point in points) < box.high[2] + gap and all(
            min(point[axis] for point in points) < box.high[axis] + gap
            and max(point[axis] for point in points) > box.low[axis] - gap
            for axis in (0, 1)
        )

    def hiding(self, points: Floats) -> dict[str, NDArray[np.bool_]]:
        """By its name, which of these positions on the EUT each obstacle, and the table, keeps the probe from."""
        machine, gap = self.in_machine(points), self.clearance - _SLACK
        masks: dict[str, NDArray[np.bool_]] = {}
        for name, box in self.around:
            inside = (machine < np.add(box.high, gap)).all(axis=1) & (machine > np.subtract(box.low, gap))[:, :2].all(1)
            masks[name] = np.asarray(masks.get(name, False) | inside)
        if self.support_height is not None:
            masks[TABLE] = masks.get(TABLE, False) | (machine[:, 2] < self.origin[2] - self.support_height + gap)
        return masks

    def hides(self, points: Floats) -> NDArray[np.bool_]:
        hidden: NDArray[np.bool_] = np.any([np.zeros(len(points), bool), *self.hiding(points).values()], axis=0)
        return hidden

    def forbids(self, point: Point) -> str | None:
        """Why the probe cannot go to this position on the EUT, or None when it can."""
        if self.around or self.support_height is not None:
            for name, hidden in self.hiding(np.array([point])).items():
                if hidden[0]:
                    return f"{name} is in the way"
        return self.obstacle([point])

    def obstacle(self, reach: Sequence[Point]) -> str | None:
        """Why the probe cannot work in the box that these positions on the EUT span, apart from what `hides` some."""
        (left, right), (front, back), (_, top) = self.travel
        for name, box in (self.eut, *self.around):
            if self.enters(box, [(left, front, top - _HOMING_DEPTH), (right, back, top)]):
                needed = format_length(box.high[2] + self.clearance + _HOMING_DEPTH)
                return f"the probe cannot home above {name}, which needs z travel up to {needed}"
        if self.up is not Side.TOP:
            for name, box in self.around[: len(self.obstacles)]:
                under = all(box.low[n] < self.eut.box.high[n] and box.high[n] > self.eut.box.low[n] for n in (0, 1))
                if under and box.low[2] < self.origin[2] - _SLACK:
                    return f"the EUT would have to stand on {name}"
        points = [self.to_machine(point) for point in reach]
        for axis, (low, high) in enumerate(self.travel):
            for value in (point[axis] for point in points):
                if not low - _SLACK <= value <= high + _SLACK:
                    span = f"{format_length(low)} to {format_length(high)}"
                    return f"it needs {'xyz'[axis]} = {format_length(value)}, outside the travel of {span}"
        touches = self.enters(self.eut.box, points)
        return "the probe would touch the EUT, or have to reach under it" if touches else None

    def route(self, start: Point, end: Point) -> list[Point]:
        """The stops from one machine position to another: direct, or else up, across and down."""
        roofs = [box.high[2] for _, box in (self.eut, *self.around) if self.enters(box, [start, end])]
        if not roofs:
            return [end]
        height = max(start[2], end[2], max(roofs) + self.clearance + _OVERHEAD)
        stops = [(start[0], start[1], height), (end[0], end[1], height), end]
        return [stop for before, stop in zip([start, *stops], stops, strict=False) if stop != before]

    def parking(self, start: Point) -> Point:
        """Straight up, out of the way of a person who turns the EUT."""
        return (start[0], start[1], max(start[2], self.travel[2][1] - _HOMING_DEPTH))


class Stage(Protocol):
    """Whatever brings the probe to a place on the EUT."""

    def go(self, point: Point, workspace: Workspace | None) -> None:
        """Return only once the probe has arrived and settled."""

    def park(self) -> None: ...

    def forget(self) -> None:
        """The position may have been lost, so find it again before the next move."""


class MotorStage:
    """Moves a positioner along cleared routes only, and homes it whenever its position is in doubt."""

    def __init__(self, positioner: Positioner, upright: Workspace | None, clock: Clock, settle: float) -> None:
        self._positioner = positioner
        self._upright = upright
        self._clock = clock
        self._settle = settle
        self._position: Point | None = None
        self.homings = 0

    def go(self, point: Point, workspace: Workspace | None) -> None:
        assert workspace
        if obstacle := workspace.forbids(point):
            raise UnsafeMoveError(f"The probe was not sent to {point} m: {obstacle}.")
        start, target = self._known_position(), workspace.to_machine(point)
        if start != target:
            for stop in workspace.route(start, target):
                self._move(stop)
            self._clock.sleep(self._settle)

    def park(self) -> None:
        start = self._known_position()
        if self._upright and (parking := self._upright.parking(start)) != start:
            self._move(parking)

    def forget(self) -> None:
        self._position = None

    def _known_position(self) -> Point:
        if self._position is None:
            self._position = self._positioner.home()
            self.homings += 1
        return self._position

    def _move(self, target: Point) -> None:
        self._position = None
        self._positioner.move_to(target)
        self._position = target
