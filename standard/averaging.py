"""Spatial averaging (4.4.3, annex B, D.1.1): where the points go, and when their mean may stand for the maximum.

A place is (across, height): the first along the side, the second above the floor.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from math import dist
from statistics import fmean

from ..numerics.units import format_frequency
from .assessment import Assessment, Component
from .device_zones import BODY_HEIGHT
from .findings import Finding, note
from .limits import SENSITIVITY

Place = tuple[float, float]

HEIGHTS = (0.2, 0.6, 1.0, 1.4, 1.8)
TORSO_WIDTH, TORSO_HEIGHT = 0.3, 0.6
TORSO_BOTTOM = 0.85
_TALL = 1.45
_SPACING = 0.4
_SLACK = 1e-9
_SAME_EMISSION = 0.01


def covers_body(heights: Sequence[float]) -> bool:
    """B.2: five heights or more, which leave no more than 40 cm of the 180 cm unsampled."""
    gaps = [high - low for low, high in pairwise([0.0, *sorted(heights), BODY_HEIGHT])]
    inside = all(0 < height <= BODY_HEIGHT + _SLACK for height in heights)
    return inside and len(set(heights)) == len(heights) >= len(HEIGHTS) and max(gaps) <= _SPACING + _SLACK


def line_places(maximum: Place, heights: Sequence[float], tolerance: float) -> list[Place]:
    """B.2: the heights and the maximum. A height that coincides with the maximum counts once, as the maximum."""
    others = [(maximum[0], height) for height in heights if abs(height - maximum[1]) > tolerance]
    return sorted([maximum, *others])


@dataclass(frozen=True)
class Area:
    left: float
    right: float
    bottom: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def centre(self) -> Place:
        return ((self.left + self.right) / 2, (self.bottom + self.top) / 2)

    @property
    def exceeds_torso(self) -> bool:
        return self.width > TORSO_WIDTH + _SLACK or self.height > TORSO_HEIGHT + _SLACK

    def corners(self) -> list[Place]:
        return [(self.left, self.bottom), (self.right, self.bottom), (self.right, self.top), (self.left, self.top)]

    def perimeter(self) -> list[Place]:
        """The corners and the middles of the edges, in order round it."""
        corners = self.corners()
        edges = pairwise([*corners, corners[0]])
        return [place for a, b in edges for place in (a, ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2))]

    def depth(self, place: Place) -> float:
        """How far inside the perimeter a place is; negative outside."""
        return min(place[0] - self.left, self.right - place[0], place[1] - self.bottom, self.top - place[1])


def grid_areas(antenna: Area, maximum: Place, floor_standing: bool) -> list[Area]:
    """B.3 and D.1.1: where the grid may lie."""
    if floor_standing:
        bottom = max(antenna.bottom, TORSO_BOTTOM)
        if antenna.height > _TALL + _SLACK and antenna.width > TORSO_WIDTH + _SLACK:
            lefts = (maximum[0] - TORSO_WIDTH, maximum[0])
            return [Area(left, left + TORSO_WIDTH, bottom, bottom + TORSO_HEIGHT) for left in lefts]
        if antenna.top <= bottom + _SLACK:
            return []
        antenna = Area(antenna.left, antenna.right, bottom, antenna.top)
    across = _spans(antenna.left, antenna.right, TORSO_WIDTH, maximum[0])
    upward = _spans(antenna.bottom, antenna.top, TORSO_HEIGHT, maximum[1])
    return [Area(*one, *other) for one, other in product(across, upward)]


def _spans(low: float, high: float, most: float, peak: float) -> list[tuple[float, float]]:
    """Within the antenna, with the peak at either end or in the middle."""
    length = min(high - low, most)
    starts = {round(max(low, min(peak - share * length, high - length)), 6) for share in (0, 0.5, 1)}
    return [(start, start + length) for start in sorted(starts)]


def has_five_points(antenna: Area, probe_size: float) -> bool:
    return max(antenna.width, antenna.height) < 3 * probe_size - _SLACK


def grid_places(area: Area, antenna: Area, highest: Place, probe_size: float) -> list[Place]:
    """B.3: the outer points, then the central one. `highest` is the place of the maximum within the area.

    Two places coincide when they are within half the probe's antenna of each other.
    """
    if has_five_points(antenna, probe_size):
        return [*area.corners(), area.centre]
    outer, tolerance = area.perimeter(), probe_size / 2
    on_perimeter = antenna.exceeds_torso and area.depth(highest) <= tolerance
    coincides = any(dist(highest, place) <= tolerance for place in outer)
    return [*outer, area.centre if on_perimeter or coincides else highest]


def refusal(points: Sequence[Assessment], maximum: Assessment) -> Finding | None:
    """4.4.3 b and c, and B.1: why the mean of these points may not be used, if it may not."""
    if faint := sum(not point.level > SENSITIVITY for point in points):
        return refused(f"{faint} of its {len(points)} points are below the sensitivity level")
    for component in (c for point in (*points, maximum) for c in point.components if c.counted):
        if not all(any(c.counted and _same_emission(c, component) for c in point.components) for point in points):
            frequency = format_frequency(component.frequency)
            return refused(f"the emission at {frequency} is below the sensitivity level at some of its points")
    mean, highest = fmean(point.level for point in points), max(point.level for point in (*points, maximum))
    if mean < highest / 2:
        return refused(f"the mean of {mean:.4g} is less than half the maximum of {highest:.4g}")
    return None


def _same_emission(one: Component, other: Component) -> bool:
    near = max(other.rbw or 0.0, _SAME_EMISSION * other.frequency)
    return abs(one.frequency - other.frequency) <= near or (bool(one.harmonic) and one.harmonic == other.harmonic)


def refused(why: str, clause: str = "B.1") -> Finding:
    return note(clause, "averaging-refused", f"Spatial averaging is not applied, since {why}. The maximum is used.")
