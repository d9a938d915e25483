"""Spatial averaging (annex B): find the maximum, then take the full procedure at each point of the line or the grid.

The Conclusion's method is "average", with the mean as its level and the maximum's position. When averaging is
refused, it is "maximum", with the finding "averaging-refused".
"""

from abc import abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from math import dist
from statistics import fmean
from typing import ClassVar, Literal

from ...numerics.arrays import Point
from ...standard.assessment import Assessment
from ...standard.averaging import (
    TORSO_BOTTOM,
    Area,
    Place,
    grid_areas,
    grid_places,
    has_five_points,
    line_places,
    refusal,
    refused,
)
from ..conclusion import AveragedPoint, SpatialAverage
from ..procedure import Conclusion, Procedure, Purpose, Step, Steps
from .sparse_scan import Quick, climb
from .surface_scan import SurfaceScan

Placing = Generator[Step, Assessment, list[list[Place]]]


@dataclass(frozen=True)
class _Averaging(Procedure):
    """`scan` is of an upright side. `floor` is the floor's z in the EUT's coordinates."""

    scan: SurfaceScan
    floor: float
    probe_size: float
    shape: ClassVar[Literal["line", "grid"]]

    @abstractmethod
    def _places(self, maximum: Place, quick: Quick) -> Placing:
        """The places of each line or grid to measure. The highest mean counts."""

    def _point(self, place: Place) -> Point:
        surface = self.scan.surface
        return surface.point(place[0], place[1] + self.floor - surface.origin[2])

    def _place(self, point: Point) -> Place:
        return (self.scan.surface.local(point)[0], point[2] - self.floor)

    def steps(self) -> Steps:
        scanned = yield from self.scan.scan()
        maximum = self._place(scanned.position)
        layouts = yield from self._places(maximum, dict(scanned.quick))
        if not layouts:
            why = refused(f"no part of the antenna is more than {100 * TORSO_BOTTOM:g} cm above the floor", "D.1.1")
            return Conclusion(findings=(*scanned.findings, why), search=self.scan.record())
        full = {scanned.position: scanned.final}
        for point in (self._point(place) for layout in layouts for place in layout):
            if point not in full:
                full[point] = yield Step(point)
        places = max(layouts, key=lambda layout: fmean(full[self._point(place)].level for place in layout))
        readings = [full[self._point(place)] for place in places]
        highest = max(full.values(), key=lambda reading: reading.level)
        mean, why_not = fmean(reading.level for reading in readings), refusal(readings, highest)
        points = tuple(
            AveragedPoint(self._point(place), place[1], reading.level)
            for place, reading in zip(places, readings, strict=True)
        )
        search, average = self.scan.record(), SpatialAverage(self.shape, points, mean, highest.level, why_not is None)
        if why_not:
            return Conclusion(findings=(*scanned.findings, why_not), search=search, average=average)
        return Conclusion("average", mean, scanned.position, scanned.findings, search=search, average=average)


@dataclass(frozen=True)
class LineAverage(_Averaging):
    """B.2, for the E-field. The scan covers the body's whole height."""

    heights: tuple[float, ...]
    shape = "line"

    def reach(self) -> Sequence[Point]:
        return [*self.scan.reach(), *(self._point((0, height)) for height in self.heights)]

    def forecast(self) -> Sequence[Step]:
        return [*self.scan.forecast(), *(Step(self._point((0, height))) for height in self.heights)]

    def _places(self, maximum: Place, quick: Quick) -> Placing:
        yield from ()
        return [line_places(maximum, self.heights, self.probe_size / 2)]


@dataclass(frozen=True)
class GridAverage(_Averaging):
    """B.3 and D.1.1, for the H-field. The grid goes with whichever of `antennas` is nearest to the maximum."""

    antennas: tuple[Area, ...]
    floor_standing: bool
    shape = "grid"

    def reach(self) -> Sequence[Point]:
        """The grids lie farthest out when the maximum is in a corner of the surface."""
        corners = [self._place(point) for point in self.scan.reach()]
        areas = [area for a in self.antennas for at in corners for area in grid_areas(a, at, self.floor_standing)]
        return [*self.scan.reach(), *(self._point(place) for area in areas for place in area.corners())]

    def forecast(self) -> Sequence[Step]:
        antenna = self.antennas[0]
        areas = grid_areas(antenna, antenna.centre, self.floor_standing)
        search = [Step(self._point(place), Purpose.SEARCH) for area in areas for place in area.perimeter()]
        places = grid_places(areas[0], antenna, areas[0].centre, self.probe_size) if areas else []
        return [*self.scan.forecast(), *search, *(Step(self._point(place)) for place in places)]

    def _places(self, maximum: Place, quick: Quick) -> Placing:
        antenna = max(self.antennas, key=lambda area: (min(area.depth(maximum), 0), -dist(area.centre, maximum)))
        if not (areas := grid_areas(antenna, maximum, self.floor_standing)):
            return []
        if len(areas) > 1:
            yield from self._read([place for area in areas for place in area.perimeter()], quick)
        # B.3 asks for the highest corners, and also for the worst case, which another position can be.
        by_corners = max(areas, key=lambda area: sum(self._level(place, quick) for place in area.corners()))
        by_perimeter = max(areas, key=lambda area: sum(self._level(place, quick) for place in area.perimeter()))
        grids = []
        for area in dict.fromkeys([by_corners, by_perimeter]):
            grids.append((yield from self._grid(area, antenna, maximum, quick)))
        return grids

    def _grid(
        self, area: Area, antenna: Area, maximum: Place, quick: Quick
    ) -> Generator[Step, Assessment, list[Place]]:
        highest = maximum
        if area.depth(maximum) < -1e-6 and not has_five_points(antenna, self.probe_size):
            known = [*area.perimeter(), area.centre]
            yield from self._read(known, quick)
            start = max(known, key=lambda place: self._level(place, quick))
            bounds = ((area.left, area.bottom), (area.right, area.top))
            steps = [max(area.width, area.height) / parts for parts in (4, 8, 16, 32)]
            highest = yield from climb(quick, self._point, start, bounds, steps)
        return grid_places(area, antenna, highest, self.probe_size)

    def _read(self, places: Sequence[Place], quick: Quick) -> Generator[Step, Assessment, None]:
        for point in map(self._point, places):
            if point not in quick:
                quick[point] = yield Step(point, Purpose.SEARCH)

    def _level(self, place: Place, quick: Quick) -> float:
        reading = quick.get(self._point(place))
        return reading.search_level if reading else 0.0
