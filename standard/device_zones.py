"""What annexes C and D lay down for each type of device: heights, radials and the limb factors that are allowed."""

from math import cos, inf, radians, sin
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Point
from .limits import BodyRegion

BODY_HEIGHT = 1.8
RADIAL_STEP = 22.5  # D.2.1, in degrees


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
