"""A search with few points, for a probe that a person holds and for the wide zones of annexes C and D.

It adds points only where the limit could be reached between those it has, then climbs to the highest place nearby.
"""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, dist, hypot

import numpy as np

from ...numerics.arrays import Point, as_point
from ...standard.assessment import Assessment
from ...standard.findings import Finding
from ...standard.geometry import Box
from ...standard.limit_sets.rating import Gauge
from ...standard.limits import SENSITIVITY, reference_level
from ..conclusion import SparseSearch
from ..procedure import Conclusion, Purpose, Step, Steps
from .refinement import possible_gain
from .search import Place
from .surface_scan import SurfaceScan

Quick = dict[Point, Assessment]
MOST_POINTS = 300
_CLOSE_ENOUGH = 10 ** (0.25 / 20)
_WIDEST = 2.0  # a cell's half diagonal over its distance from the sources
_FINEST_STEP = 0.12  # of that distance
_MOST_CLIMBS = 30
_RISE_STEP = 0.2
_TYPICAL_POINTS = 25


@dataclass(frozen=True)
class _Cell:
    low: Place
    high: Place

    def corners(self) -> list[Place]:
        return [(u, v) for u in (self.low[0], self.high[0]) for v in (self.low[1], self.high[1])]

    def halves(self) -> tuple["_Cell", "_Cell"]:
        (left, bottom), (right, top) = self.low, self.high
        if right - left > top - bottom:
            return _Cell(self.low, ((left + right) / 2, top)), _Cell(((left + right) / 2, bottom), self.high)
        return _Cell(self.low, (right, (bottom + top) / 2)), _Cell((left, (bottom + top) / 2), self.high)


def climb(
    quick: Quick, point_at: Callable[[Place], Point], start: Place, bounds: tuple[Place, Place], steps: Sequence[float]
) -> Generator[Step, Assessment, Place]:
    """Move to a higher neighbour while there is one, with each step size in turn. Readings are added to `quick`."""
    here, taken = start, 0
    for size in steps:
        moves = [(size, 0.0), (-size, 0.0), (0.0, size), (0.0, -size)]
        untried = list(moves)
        while untried and taken < _MOST_CLIMBS:
            move = untried.pop(0)
            u, v = np.clip(np.add(here, move), *bounds).tolist()
            if (point := point_at((u, v))) not in quick:
                quick[point], taken = (yield Step(point, Purpose.SEARCH)), taken + 1
            if quick[point].search_level > quick[point_at(here)].search_level:
                here, untried = (u, v), [move, *(other for other in moves if other != move)]
    return here


@dataclass(frozen=True, kw_only=True)
class SparseScan(SurfaceScan):
    """`sources` holds every source of the field, and a level under `harmless` needs no closer look.

    A person may be `inset` nearer to the sources than the probe can go.
    """

    sources: Box
    limit: float
    harmless: float
    inset: float = 0.0
    rise: float = 0.0

    def reach(self) -> Sequence[Point]:
        return [*self.surface.corners(), *self.surface.corners(self.surface.distance + self.rise)]

    def forecast(self) -> Sequence[Step]:
        places = self._first_places
        count = _TYPICAL_POINTS if self.surface.half_u else len(places) + 3
        search = [Step(self._point(places[n % len(places)]), Purpose.SEARCH) for n in range(count)]
        line = [Step(self.surface.point(0, 0, distance), Purpose.LINE) for distance in self._rise()]
        return [*search, *line, *self.forecast_in_full()]

    def steps(self) -> Steps:
        scanned = yield from self.scan()
        quick = scanned.quick[scanned.position].search_level
        scale = max(scanned.final.search_level / quick, 1.0) if quick > 0 else 1.0
        bound = scale * max(self._bound(cell, scanned.quick) for cell in self._cells(scanned.quick))
        search = SparseSearch(max(bound, scanned.final.level), self.rise, gains=tuple(self._gains(scanned.quick)))
        return Conclusion(findings=scanned.findings, search=search)

    def _gains(self, quick: Quick) -> Iterator[tuple[str, float]]:
        for gauge in self.gauges:
            weighted = {point: gauge.weighted(reading) for point, reading in quick.items()}
            if highest := max(reading.search_level for reading in weighted.values()):
                yield (
                    gauge.limits.name,
                    max(1.0, *(self._bound(cell, weighted) / highest for cell in self._cells(quick))),
                )

    def _search_by(self, gauge: Gauge, quick: Quick) -> Generator[Step, Assessment, None]:
        """Other limits are not relaxed for a limb."""
        limit = reference_level(gauge.field, gauge.environment)
        unrelaxed = replace(self, limit=limit, harmless=self.harmless * limit / self.limit)
        return SurfaceScan._search_by(unrelaxed, gauge, quick)

    def _search(self) -> Generator[Step, Assessment, Quick]:
        quick: Quick = {}
        places: dict[Point, Place] = {}
        cells = self._cells(quick)
        while cells and (not quick or len(quick) < MOST_POINTS):
            wanted = {self._point(place): place for cell in cells for place in cell.corners()}
            for point in sorted(wanted.keys() - quick.keys(), key=lambda point: wanted[point]):
                quick[point], places[point] = (yield Step(point, Purpose.SEARCH)), wanted[point]
            cells = [half for cell in self._doubtful(quick) for half in cell.halves()]
        best = max(quick, key=lambda point: quick[point].search_level)
        here = places[best]
        if quick[best].search_level > SENSITIVITY / 2:
            whole, distance = self._whole, self.sources.gap(Box(best, best))
            steps = [share * _FINEST_STEP * distance for share in (4, 2, 1)]
            here = yield from climb(quick, self._point, here, (whole.low, whole.high), steps)
        for distance in self._rise():
            point = self.surface.point(*here, distance)
            quick[point] = yield Step(point, Purpose.LINE)
        return quick

    def _behind(self, point: Point) -> Point:
        return as_point(np.clip(point, self.sources.low, self.sources.high))

    def _check_pitch(self) -> Iterator[Finding]:
        return iter(())

    @property
    def _first_places(self) -> list[Place]:
        return list(dict.fromkeys(place for cell in self._cells({}) for place in cell.corners()))

    @property
    def _whole(self) -> _Cell:
        return _Cell((-self.surface.half_u, -self.surface.half_v), (self.surface.half_u, self.surface.half_v))

    def _point(self, place: Place) -> Point:
        return self.surface.point(*place)

    def _rise(self) -> list[float]:
        count = ceil(self.rise / _RISE_STEP - 1e-9)
        return [self.surface.distance + self.rise * (n + 1) / count for n in range(count)]

    def _distance(self, cell: _Cell) -> float:
        return self.sources.gap(Box.round([self._point(cell.low), self._point(cell.high)]))

    def _cells(self, quick: Mapping[Point, Assessment]) -> list[_Cell]:
        """The surface, divided into four at least, and as much further as there are readings."""

        def divided(cell: _Cell, depth: int) -> Iterator[_Cell]:
            halves, diagonal = cell.halves(), dist(cell.low, cell.high)
            too_wide = diagonal / 2 > _WIDEST * self._distance(cell) or diagonal > (self.pitch or np.inf) * 2**0.5
            measured = diagonal > 1e-3 and all(self._point(place) in quick for h in halves for place in h.corners())
            if depth < 2 or too_wide or measured:
                for half in halves:
                    yield from divided(half, depth + 1)
            else:
                yield cell

        return list(divided(self._whole, 0))

    def _bound(self, cell: _Cell, quick: Mapping[Point, Assessment]) -> float:
        highest = max(quick[point].search_level for place in cell.corners() if (point := self._point(place)) in quick)
        distance = self._distance(cell)
        nearer = (distance / (distance - self.inset)) ** 3
        return highest * nearer * possible_gain(hypot(*np.subtract(cell.high, cell.low)) / 2, distance)

    def _doubtful(self, quick: Mapping[Point, Assessment]) -> list[_Cell]:
        if max(reading.level for reading in quick.values()) > self.limit:
            return []
        enough = max(self.harmless, _CLOSE_ENOUGH * max(reading.search_level for reading in quick.values()))
        return [
            cell
            for cell in self._cells(quick)
            if self._bound(cell, quick) > enough
            and possible_gain(dist(cell.low, cell.high) / 2, self._distance(cell)) > _CLOSE_ENOUGH
        ]
