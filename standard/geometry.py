"""The EUT's sides and their evaluation surfaces (5.4.1), in the EUT's own coordinates.

The origin is the centre of the bottom face, and z points up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ..numerics.arrays import Floats, Point, as_point


class Side(StrEnum):
    TOP = "top"
    FRONT = "front"
    BACK = "back"
    LEFT = "left"
    RIGHT = "right"
    BOTTOM = "bottom"


X: Point = (1.0, 0.0, 0.0)
Y: Point = (0.0, 1.0, 0.0)
Z: Point = (0.0, 0.0, 1.0)
# Each side's u axis, v axis and outward normal.
_FRAMES: dict[Side, tuple[Point, Point, Point]] = {
    Side.TOP: (X, Y, Z),
    Side.BOTTOM: (X, Y, (0.0, 0.0, -1.0)),
    Side.FRONT: (X, Z, (0.0, -1.0, 0.0)),
    Side.BACK: (X, Z, Y),
    Side.LEFT: (Y, Z, (-1.0, 0.0, 0.0)),
    Side.RIGHT: (Y, Z, X),
}


@dataclass(frozen=True)
class Surface:
    """A rectangle, `distance` out along `normal` from `origin`, which is on the enclosure. A line has no width."""

    origin: Point
    u: Point
    v: Point
    normal: Point
    half_u: float
    half_v: float
    distance: float

    @property
    def frame(self) -> Floats:
        return np.array([self.u, self.v, self.normal])

    def point(self, u: float, v: float, distance: float | None = None) -> Point:
        """Rounded to a micrometre, so that a position can serve in a step's key."""
        local = (u, v, self.distance if distance is None else distance)
        return as_point(np.round(self.origin + local @ self.frame, 6) + 0.0)

    def local(self, point: Point) -> Point:
        """u, v and the distance from the enclosure."""
        return as_point(self.frame @ np.subtract(point, self.origin))

    def corners(self, distance: float | None = None) -> list[Point]:
        return [self.point(a * self.half_u, b * self.half_v, distance) for a in (-1, 1) for b in (-1, 1)]


@dataclass(frozen=True)
class Box:
    low: Point
    high: Point

    @classmethod
    def standing(cls, size: Point, on: Point = (0.0, 0.0, 0.0)) -> "Box":
        """`on` is the centre of its bottom face."""
        x, y, z = size
        return cls(as_point(np.add(on, (-x / 2, -y / 2, 0))), as_point(np.add(on, (x / 2, y / 2, z))))

    @classmethod
    def round(cls, points: Sequence[Point]) -> "Box":
        return cls(as_point(np.min(points, axis=0)), as_point(np.max(points, axis=0)))

    def joined(self, other: "Box") -> "Box":
        return Box.round([self.low, self.high, other.low, other.high])

    def gap(self, other: "Box") -> float:
        apart = np.maximum(np.subtract(self.low, other.high), np.subtract(other.low, self.high))
        return float(np.linalg.norm(np.maximum(apart, 0)))

    def side_surface(self, side: Side, distance: float) -> Surface:
        surface = side_surface(as_point(np.subtract(self.high, self.low)), side, distance)
        shift = ((self.low[0] + self.high[0]) / 2, (self.low[1] + self.high[1]) / 2, self.low[2])
        return replace(surface, origin=as_point(np.add(surface.origin, shift)))

    def extent(self, direction: Point) -> float:
        """How far it reaches from the origin along one of the axes, either way."""
        return float(max(np.dot(direction, self.low), np.dot(direction, self.high)))


def side_surface(size: Point, side: Side, distance: float) -> Surface:
    """It reaches past the face's edges by the distance, so that the corners are covered."""
    u, v, normal = _FRAMES[side]
    half = np.divide(size, 2)
    origin = as_point(half * Z + half * normal)
    return Surface(origin, u, v, normal, float(half @ u) + distance, float(half @ v) + distance, distance)
