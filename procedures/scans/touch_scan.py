"""The touch position (5.3.1): scan the nearest plane, sample along the normal, and estimate the surface with bounds."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Floats, Point
from ...numerics.fields.continuation import Continuation
from ...numerics.fields.layers import Aperture
from ...numerics.fields.line_fit import FEWEST_SAMPLES, LineFit, line_table
from ...numerics.fields.source_fit import DB_PER_NEPER
from ...standard.assessment import Assessment
from ...standard.findings import blocker
from ...standard.geometry import Side
from ...standard.touch import CLAUSE, line_distances
from ...standard.touch_result import EstimateSettings, SurfaceEstimate, TouchEstimate
from ..conclusion import Conclusion
from ..movement.motion import rotation
from ..procedure import Procedure, Purpose, Step, Steps
from .surface_scan import SurfaceScan
from .touch_estimate import Summed, sum_emissions
from .touch_samples import emissions_in, noise_of

Taken = list[tuple[Point, Assessment]]
_STRONG = 0.3  # of the highest reading: such cells get a point in their middle
_FINE_ENOUGH = 0.8  # a pitch, over the distance
_CLEAR_OF_NOISE = 10.0
_TYPICALLY_STRONG = 0.5
_ROUNDS, _POINTS_A_ROUND = 3, 20
_WORTH_GOING_ON = 0.95


@dataclass(frozen=True)
class TouchScan(Procedure):
    """`plane` is as near as the probe may go. The continuation's second surface, if any, is a charger's bare top.

    An upper bound over `harmless` is worth more points, unless the lower bound is over the `limit`.
    """

    plane: SurfaceScan
    continuation: Continuation
    aperture: Aperture
    separation: float
    limit: float
    harmless: float
    by_hand: bool = False
    up: Side | None = None  # the side on top, if the probe's axes are known to be the machine's

    def reach(self) -> Sequence[Point]:
        return [*self.plane.reach(), *self.plane.surface.corners(self._distances()[-1])]

    def forecast(self) -> Sequence[Step]:
        middles = self._middles()
        infill = [Step(point, Purpose.SEARCH) for point in middles[: round(_TYPICALLY_STRONG * len(middles))]]
        line = [Step(self.plane.surface.point(0, 0, distance), Purpose.LINE) for distance in self._distances()]
        return [*self._ranging(), *self.plane.forecast(), *infill, *line]

    def steps(self) -> Steps:
        surface = self.plane.surface
        for step in self._ranging():
            _ = yield step
        scanned = yield from self.plane.scan()
        u, v, _ = surface.local(scanned.position)
        taken = [*scanned.quick.items(), *(yield from _read(self._infill(scanned.quick), Purpose.SEARCH))]
        line = yield from _read([surface.point(u, v, distance) for distance in self._distances()], Purpose.LINE)
        taken += line
        # The fit uses quick readings throughout. Whatever more the full procedure found scales them all.
        quick = scanned.quick[scanned.position].search_level
        found = scanned.final.search_level / quick if quick > 0 else 1.0
        scale, planned = max(found, 1.0), len(taken)
        try:
            summed = yield from self._narrowed(taken, scale)
        except np.linalg.LinAlgError:
            message = "The readings allow no estimate at all. Check the probe's cables, and measure this side again."
            findings = (*scanned.findings, blocker(CLAUSE, "touch-samples", message))
            return Conclusion(findings=findings, search=self.plane.record())
        # What it did not find, such as a meter's response beyond 10 MHz, cannot show that the EUT exceeds.
        main, *bare = (replace(each, low=each.low * min(found, 1.0)) for each in summed.surfaces)
        main = _at_least(main, scanned.final.level)  # no surface has less than was read further out
        estimate = TouchEstimate(
            "continuation" if summed.emissions else "noise",
            main,
            bare[0] if bare else None,
            self._settings(taken),
            summed.emissions,
            len(taken) - planned,
            scale,
            tuple((round(surface.local(point)[2], 6), scale * reading.search_level) for point, reading in line),
            self._table(line, scale, summed) if summed.emissions else (),
        )
        findings = scanned.findings
        return Conclusion(
            "estimate", main.level, main.position, findings, search=self.plane.record(), estimate=estimate
        )

    def _narrowed(self, taken: Taken, scale: float) -> Generator[Step, Assessment, Summed]:
        """Adds to `taken` for as long as that brings the bounds closer, and the verdict hangs on them."""
        summed, width = self._summed(taken, scale), np.inf
        for _ in range(_ROUNDS):
            before, width = width, sum(surface.high - surface.low for surface in summed.surfaces)
            if not (summed.wanted and self._undecided(summed) and width < _WORTH_GOING_ON * before):
                break
            places = sorted(summed.wanted[:_POINTS_A_ROUND])
            taken += yield from _read([self.plane.surface.point(u, v) for u, v, _ in places], Purpose.SEARCH)
            summed = self._summed(taken, scale)
        return summed

    def _undecided(self, summed: Summed) -> bool:
        surfaces = summed.surfaces
        return max(s.low for s in surfaces) <= self.limit and max(s.high for s in surfaces) > self.harmless

    def _ranging(self) -> Sequence[Step]:
        """The first point is read twice, since an analyser begins on a noisier range."""
        first = self.plane.surface.point(*self.plane.grid.place((0, 0)))
        return [] if self.plane.preview else [Step(first, Purpose.SEARCH)]

    def _middles(self) -> list[Point]:
        grid = self.plane.grid
        if self.by_hand or max(grid.steps) < _FINE_ENOUGH * self.plane.surface.distance:
            return []
        places = (grid.place(cell) for cell in grid.cells() if cell[0] and cell[1])
        return [self.plane.surface.point(u - grid.steps[0] / 2, v - grid.steps[1] / 2) for u, v in places]

    def _infill(self, quick: Mapping[Point, Assessment]) -> list[Point]:
        """The search looks for one maximum, and the estimate needs the detail of all that is strong."""
        top = max(quick.values(), key=lambda reading: reading.search_level)
        if top.search_level < _CLEAR_OF_NOISE * (noise_of(top) or 0.0):
            return []
        places, levels = np.array(list(quick)), np.array([reading.search_level for reading in quick.values()])
        reach, wanted = float(np.hypot(*self.plane.grid.steps)) / 2, []
        for point in self._middles():
            apart = np.linalg.norm(places - point, axis=1)
            if apart.min() > reach / 2 and (levels[apart < 1.01 * reach] > _STRONG * top.search_level).any():
                wanted.append(point)
        return wanted

    def _distances(self) -> list[float]:
        return line_distances(self.plane.surface.distance, self.aperture.size)

    def _to_face(self) -> Floats | None:
        return None if self.up is None else self.plane.surface.frame @ rotation(self.up).T

    def _summed(self, taken: Taken, scale: float) -> Summed:
        surface, readings = self.plane.surface, [reading for _, reading in taken]
        places = np.array([surface.local(point) for point, _ in taken])
        emissions = emissions_in(readings, places, self.aperture, self._to_face())
        totals = np.array([reading.search_level for reading in readings])
        return sum_emissions(emissions, totals, scale, self.continuation, surface, self.aperture.loops)

    def _settings(self, taken: Taken) -> EstimateSettings:
        task, readings = self.continuation, [reading for _, reading in taken]
        settings = EstimateSettings("totals", self.aperture.size, task.depth, task.distance_error, task.gain_error_db)
        if self.up is not None and any(reading.phasors for reading in readings):
            return replace(settings, readings="phases")
        with_axes = any(any(line.axes[1:]) for reading in readings for line in reading.components)
        return replace(settings, readings="axes") if self.up is not None and with_axes else settings

    def _table(self, line: Taken, scale: float, summed: Summed) -> tuple[LineFit, ...]:
        distances = np.array([self.plane.surface.local(point)[2] for point, _ in line])
        levels = scale * np.array([reading.search_level for _, reading in line])
        scatter = summed.emissions[0].scatter_db / DB_PER_NEPER * float(np.sqrt(np.mean(levels**2)))
        noise = max(noise_of(reading) or 0.0 for _, reading in line)
        if not levels.any() or len(np.unique(distances)) < FEWEST_SAMPLES:  # an obstacle may have been in the way
            return ()
        return line_table(distances, levels, self.separation, float(np.hypot(scatter, noise)))


def _read(points: Sequence[Point], purpose: Purpose) -> Generator[Step, Assessment, Taken]:
    taken = []
    for point in points:
        reading = yield Step(point, purpose)
        taken.append((reading.taken_at or point, reading))
    return taken


def _at_least(surface: SurfaceEstimate, level: float) -> SurfaceEstimate:
    return replace(surface, level=max(surface.level, level), low=max(surface.low, level), high=max(surface.high, level))
