"""What annexes C and D lay down for each type of device: heights, radials and the limb factors that are allowed."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import cos, inf, radians, sin
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Point, as_point
from .limits import BodyRegion


class DeviceType(StrEnum):
    OTHER = "other"
    WIRELESS_POWER = "wireless-power"
    ELECTRIC_VEHICLE = "electric-vehicle"
    FLOOR_STANDING = "floor-standing"
    FLOOR_WALKED_OVER = "floor-walked-over"
    FLOOR_OBSTRUCTED = "floor-obstructed"
    HAND_HELD_BODY = "hand-held-body"
    HAND_HELD_OBJECT = "hand-held-object"
    WALL_MOUNTED = "wall-mounted"
    TABLE_TOP = "table-top"


CLAUSES = {
    DeviceType.OTHER: "5.4.1",
    DeviceType.WIRELESS_POWER: "C.2",
    DeviceType.ELECTRIC_VEHICLE: "C.3",
    DeviceType.FLOOR_STANDING: "D.1",
    DeviceType.FLOOR_WALKED_OVER: "D.2",
    DeviceType.FLOOR_OBSTRUCTED: "D.2",
    DeviceType.HAND_HELD_BODY: "D.3",
    DeviceType.HAND_HELD_OBJECT: "D.3",
    DeviceType.WALL_MOUNTED: "D.4",
    DeviceType.TABLE_TOP: "D.5",
}
FLOOR_MOUNTED = (DeviceType.FLOOR_WALKED_OVER, DeviceType.FLOOR_OBSTRUCTED)
# These are assessed in zones that the annex places, and not side by side.
ZONED = (*FLOOR_MOUNTED, DeviceType.ELECTRIC_VEHICLE)
ON_THE_FLOOR = (*ZONED, DeviceType.FLOOR_STANDING)
# The annex says which part of the body is where.
FIXED_REGIONS = (*ZONED, DeviceType.TABLE_TOP, DeviceType.HAND_HELD_BODY, DeviceType.HAND_HELD_OBJECT)
WHOLE_BODY = (DeviceType.OTHER, DeviceType.FLOOR_STANDING, DeviceType.WALL_MOUNTED)
WIRELESS = (DeviceType.WIRELESS_POWER, DeviceType.ELECTRIC_VEHICLE)

BODY_HEIGHT = 1.8
RADIAL_STEP = 22.5  # D.2.1, in degrees
SUPPORT_HEIGHT = {DeviceType.HAND_HELD_BODY: 1.3, DeviceType.HAND_HELD_OBJECT: 1.0, DeviceType.TABLE_TOP: 0.8}


class Layer(NamedTuple):
    """Heights over which one part of the body is exposed."""

    low: float
    high: float
    region: BodyRegion

    @property
    def name(self) -> str:
        return f"{100 * self.low:.4g} to {100 * self.high:.4g} cm"


def _layers(top: float, *tops: tuple[float, BodyRegion]) -> list[Layer]:
    ends = [*tops, (inf, BodyRegion.HEAD_TORSO)]
    lows = [0.0, *(high for high, _ in tops)]
    return [Layer(low, min(high, top), region) for low, (high, region) in zip(lows, ends, strict=True) if low < top]


def walked_over_layers() -> list[Layer]:
    """D.2.1 and D.2.3."""
    return _layers(BODY_HEIGHT, (0.10, BodyRegion.HAND_FOOT), (0.85, BodyRegion.LEG))


def obstructed_layers(top: float, relaxed: bool) -> list[Layer]:
    """D.2.3. `top` is 180 cm or, beside a metallic obstruction, the average exposure height."""
    return _layers(top, (0.85, BodyRegion.LEG)) if relaxed else _layers(top)


def cabin_layers(top: float, relaxed: bool) -> list[Layer]:
    """C.3.5, from the cabin's floor."""
    return _layers(top, (0.10, BodyRegion.HAND_FOOT), (0.50, BodyRegion.LEG)) if relaxed else _layers(top)


class Radial(NamedTuple):
    """`angle` is in degrees, anticlockwise from the right (+x) as seen from above."""

    angle: float
    direction: Point
    reach: float  # from the centre to the obstruction's perimeter


def radials(size: tuple[float, float], is_round: bool) -> list[Radial]:
    """D.2.1: sixteen, to the perimeter of a rectangle or an ellipse."""
    found = []
    for index in range(round(360 / RADIAL_STEP)):
        angle = index * RADIAL_STEP
        x, y = round(cos(radians(angle)), 12), round(sin(radians(angle)), 12)
        scaled = (2 * x / size[0], 2 * y / size[1])
        found.append(Radial(angle, (x, y, 0.0), 1 / float(np.linalg.norm(scaled, 2 if is_round else inf))))
    return found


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

    def extent(self, direction: Point) -> float:
        """How far it reaches from the origin along one of the axes, either way."""
        return float(max(np.dot(direction, self.low), np.dot(direction, self.high)))
