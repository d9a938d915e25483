"""Spatial averaging (annex B): find the maximum, then take the full procedure at each point of the line or the grid.

Every antenna is averaged, and so is any other hot spot that could give more. The highest outcome is the result.
The Conclusion's method is then "average", with the mean as its level and that hot spot's position. Where averaging is
refused, the hot spot's own maximum stands for it: the method is "maximum", with the finding "averaging-refused".
"""

from abc import abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from math import dist
from statistics import fmean
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ...numerics.arrays import Point
from ...numerics.units import format_length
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
from ...standard.findings import Finding, note
from ..conclusion import AveragedPoint, SpatialAverage
from ..procedure import Conclusion, Procedure, Purpose, Step, Steps
from .sparse_scan import Quick, climb
from .surface_scan import SurfaceScan

Placing = Generator[Step, Assessment, list[list[Place]] | Finding]
Sites = Generator[Step, Assessment, list[tuple[Place, Placing]]]
_UNREFINED = 1.5  # how much higher than its best reading a lesser maximum may be
_CLIMB_STEPS = (0.5, 0.25, 0.12)  # of the distance


class _Outcome(NamedTuple):
    peak: Place
    level: float
    average: SpatialAverage | None
    why_not: Finding | None


@dataclass(frozen=True)
class _Averaging(Procedure):
    """`scan` is of an upright side. `floor` is the floor's z in the EUT's coordinates."""

    scan: SurfaceScan
    floor: float
    probe_size: float
    shape: ClassVar[Literal["line", "grid"]]

    @abstractmethod
    def _places(self, peak: Place, quick: Quick) -> Placing:
        """The places of each line or grid to measure round a hot spot, or why it has none. The highest mean counts."""

    @abstractmethod
    def _same_site(self, one: Place, other: Place) -> bool:
        """Whether these two hot spots have the same average."""

    def _sites(self, maximum: Place, quick: Quick) -> Sites:
        """The hot spots that are averaged whatever their level."""
        yield from ()
        return [(maximum, self._places(maximum, quick))]

    def _point(self, place: Place) -> Point:
        surface = self.scan.surface
        return surface.point(place[0], place[1] + self.floor - surface.origin[2])

    def _place(self, point: Point) -> Place:
        return (self.scan.surface.local(point)[0], point[2] - self.floor)

    def steps(self) -> Steps:
        scanned = yield from self.scan.scan()
        quick, full = dict(scanned.quick), {scanned.position: scanned.final}
        outcomes = []
        for peak, placing in (yield from self._sites(self._place(scanned.position), quick)):
            outcomes.append((yield from self._outcome(peak, placing, full)))
        for point in self._hot_spots(scanned.quick):
            could_decide = _UNREFINED * quick[point].search_level > max(outcome.level for outcome in outcomes)
            if could_decide and self._is_new(self._place(point), outcomes):
                peak = yield from self._climb(self._place(point), self._bounds, quick)
                if self._is_new(peak, outcomes):
                    outcomes.append((yield from self._outcome(peak, self._places(peak, quick), full)))
        worst = max(outcomes, key=lambda outcome: outcome.level)
        findings = [*scanned.findings, *filter(None, [worst.why_not]), *self._listed(outcomes)]
        # A weaker antenna's maximum may decide, although the surface has a higher one, which was averaged.
        highest = worst.why_not and worst.level >= max(reading.level for reading in full.values())
        return Conclusion(
            "maximum" if worst.why_not else "average",
            None if highest else worst.level,
            None if highest else self._point(worst.peak),
            tuple(findings),
            search=self.scan.record(),
            average=worst.average,
        )

    def _outcome(
        self, peak: Place, placing: Placing, full: dict[Point, Assessment]
    ) -> Generator[Step, Assessment, _Outcome]:
        layouts = yield from placing
        points = [self._point(peak)]
        if not isinstance(layouts, Finding):
            points += [self._point(place) for layout in layouts for place in layout]
        for point in points:
            if point not in full:
                full[point] = yield Step(point)
        highest = max((full[point] for point in points), key=lambda reading: reading.level)
        if isinstance(layouts, Finding):
            return _Outcome(peak, highest.level, None, layouts)
        places = max(layouts, key=lambda layout: fmean(full[self._point(place)].level for place in layout))
        readings = [full[self._point(place)] for place in places]
        mean, why_not = fmean(reading.level for reading in readings), refusal(readings, highest)
        averaged = tuple(
            AveragedPoint(self._point(place), place[1], reading.level)
            for place, reading in zip(places, readings, strict=True)
        )
        average = SpatialAverage(self.shape, averaged, mean, highest.level, why_not is None)
        return _Outcome(peak, highest.level if why_not else mean, average, why_not)

    def _is_new(self, peak: Place, outcomes: Sequence[_Outcome]) -> bool:
        return not any(self._same_site(peak, outcome.peak) for outcome in outcomes)

    def _hot_spots(self, quick: Quick) -> list[Point]:
        """The search's local maxima, from the highest."""
        points = sorted(quick, key=lambda point: -quick[point].search_level)
        places, near = np.array(points), 1.05 * max(self.scan.grid.steps)
        return [p for n, p in enumerate(points) if (np.linalg.norm(places[:n] - p, axis=1) > near).all()]

    @property
    def _bounds(self) -> tuple[Place, Place]:
        across, heights = zip(*map(self._place, self.scan.reach()), strict=True)
        return (min(across), min(heights)), (max(across), max(heights))

    def _climb(self, start: Place, bounds: tuple[Place, Place], quick: Quick) -> Generator[Step, Assessment, Place]:
        steps = [share * self.scan.surface.distance for share in _CLIMB_STEPS]
        return climb(quick, self._point, start, bounds, steps)

    def _listed(self, outcomes: Sequence[_Outcome]) -> Iterator[Finding]:
        if len(outcomes) > 1:
            each = "; ".join(
                f"a {'maximum' if outcome.why_not else 'mean'} of {outcome.level:.4g} at a height of "
                f"{format_length(round(outcome.peak[1], 3))}"
                for outcome in outcomes
            )
            message = f"Each antenna and hot spot was assessed by itself, and the highest counts: {each}."
            yield note("B.2" if self.shape == "line" else "B.3", "several-averages", message)


@dataclass(frozen=True)
class LineAverage(_Averaging):
    """B.2, for the E-field. The scan covers the body's whole height."""

    heights: tuple[float, ...]
    shape = "line"

    def reach(self) -> Sequence[Point]:
        return [*self.scan.reach(), *(self._point((0, height)) for height in self.heights)]

    def forecast(self) -> Sequence[Step]:
        return [*self.scan.forecast(), *(Step(self._point((0, height))) for height in self.heights)]

    def _places(self, peak: Place, quick: Quick) -> Placing:
        yield from ()
        return [line_places(peak, self.heights, self.probe_size / 2)]

    def _same_site(self, one: Place, other: Place) -> bool:
        return abs(one[0] - other[0]) < self.scan.surface.distance / 2


@dataclass(frozen=True)
class GridAverage(_Averaging):
    """B.3 and D.1.1, for the H-field. `antennas` are those that face this side."""

    antennas: tuple[Area, ...]
    floor_standing: bool
    shape = "grid"

    def reach(self) -> Sequence[Point]:
        """The grids lie farthest out when the maximum is in a corner of the surface."""
        corners = [self._place(point) for point in self.scan.reach()]
        areas = [area for a in self.antennas for at in corners for area in grid_areas(a, at, self.floor_standing)]
        return [*self.scan.reach(), *(self._point(place) for area in areas for place in area.corners())]

    def forecast(self) -> Sequence[Step]:
        steps = list(self.scan.forecast())
        for antenna in dict.fromkeys(self.antennas):
            areas = grid_areas(antenna, antenna.centre, self.floor_standing)
            steps += [Step(self._point(place), Purpose.SEARCH) for area in areas for place in area.perimeter()]
            places = grid_places(areas[0], antenna, areas[0].centre, self.probe_size) if areas else []
            steps += [Step(self._point(place)) for place in places]
        return steps

    def _sites(self, maximum: Place, quick: Quick) -> Sites:
        sites = [(maximum, self._places(maximum, quick))]
        for antenna in dict.fromkeys(self.antennas):
            if antenna != self._owner(maximum):
                peak = yield from self._peak_of(antenna, quick)
                sites.append((peak, self._grids(antenna, peak, quick)))
        return sites

    def _peak_of(self, antenna: Area, quick: Quick) -> Generator[Step, Assessment, Place]:
        """The highest place in front of it."""
        corners = np.clip([antenna.corners()[0], antenna.corners()[2]], *self._bounds).tolist()
        (left, bottom), (right, top) = corners
        within = Area(left, right, bottom, top)
        yield from self._read([within.centre], quick)
        known = [within.centre, *(place for place in map(self._place, quick) if within.depth(place) >= 0)]
        start = max(known, key=lambda place: self._level(place, quick))
        return (yield from self._climb(start, ((left, bottom), (right, top)), quick))

    def _owner(self, peak: Place) -> Area | None:
        """The nearest antenna, unless that is too far away to have made this peak."""
        antenna = max(self.antennas, key=lambda area: (min(area.depth(peak), 0), -dist(area.centre, peak)))
        return antenna if antenna.depth(peak) >= -self.scan.surface.distance else None

    def _same_site(self, one: Place, other: Place) -> bool:
        """The grid of an antenna that is no larger than a torso has only one place."""
        antenna = self._owner(one)
        alike = antenna and antenna == self._owner(other) and not antenna.exceeds_torso
        return bool(alike) or dist(one, other) < self.scan.surface.distance / 2

    def _places(self, peak: Place, quick: Quick) -> Placing:
        if not (antenna := self._owner(peak)):
            return refused("no antenna that faces this side is declared near a hot spot", "B.3")
        return (yield from self._grids(antenna, peak, quick))

    def _grids(self, antenna: Area, maximum: Place, quick: Quick) -> Placing:
        if not (areas := grid_areas(antenna, maximum, self.floor_standing)):
            return refused(f"no part of the antenna is more than {100 * TORSO_BOTTOM:g} cm above the floor", "D.1.1")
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
