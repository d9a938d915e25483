"""The field at a separation that the probe did not reach, from whatever readings a lab took further out (5.3.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import dist

import numpy as np

from ...numerics.arrays import Floats, Point
from ...numerics.fields.continuation import Continuation
from ...numerics.fields.layers import Aperture
from ...numerics.fields.line_bound import most_rise
from ...numerics.fields.line_fit import FEWEST_SAMPLES, LineFit, line_table
from ...numerics.units import format_length
from ...standard.assessment import Assessment
from ...standard.emissions import ON_FREQUENCY
from ...standard.findings import Finding, blocker, note
from ...standard.geometry import Surface
from ...standard.touch import CLAUSE
from ...standard.touch_result import EstimateSettings, SurfaceEstimate, TouchEstimate
from .search import PITCH_PER_DISTANCE
from .touch_estimate import sum_emissions
from .touch_samples import emissions_in

FEWEST_IN_PLANE = 36
_SAME_PLACE = 1e-3
_SCATTER = 0.02  # of a typed reading
_STRONGEST = 5
_AS_HIGH = 10 ** (-1 / 20)

Given = Sequence[tuple[Point, Assessment]]


@dataclass(frozen=True)
class GivenReadings:
    """`plane` is at the nearest reading. `to_face` is None unless the readings' axes are known to be the EUT's."""

    given: Given
    plane: Surface
    continuation: Continuation
    aperture: Aperture
    separation: float
    to_face: Floats | None = None

    def estimate(self) -> tuple[TouchEstimate, list[Finding]]:
        return self._from_plane() if self.covers_face() else self._from_line()

    @property
    def _nearest(self) -> Given:
        return [pair for pair in self.given if self.plane.local(pair[0])[2] < self.plane.distance + _SAME_PLACE]

    @property
    def _highest(self) -> float:
        """No surface has less than was read further out."""
        return max(reading.level for _, reading in self.given)

    def covers_face(self) -> bool:
        """As closely as a scan's coarsest grid does, and out to its edges."""
        from scipy.spatial import KDTree

        places = np.unique([self.plane.local(point)[:2] for point, _ in self._nearest], axis=0)
        if len(places) < FEWEST_IN_PLANE:
            return False
        reach = PITCH_PER_DISTANCE * (self.plane.distance - self.separation / 2) / 2**0.5
        for face in (face for surface in self.continuation.surfaces for face in surface):
            lines = (np.linspace(a, b, int(4 * (b - a) / reach) + 2) for a, b in zip(face.low, face.high, strict=True))
            if KDTree(places).query(np.stack(np.meshgrid(*lines), -1).reshape(-1, 2))[0].max() > 1.01 * reach:
                return False
        return True

    def _over(self, point: Point) -> Given:
        through = self.plane.local(point)[:2]
        return [pair for pair in self.given if dist(self.plane.local(pair[0])[:2], through) <= _SAME_PLACE]

    @cached_property
    def _foot(self) -> Point:
        """Of the nearest plane's highest readings, which only scatter sets apart, the one with the longest line."""
        ranked = sorted(self._nearest, key=lambda pair: -pair[1].search_level)
        highest = [point for point, reading in ranked if reading.search_level >= _AS_HIGH * ranked[0][1].search_level]
        return max(highest, key=lambda point: len(self._over(point)))

    def _line(self) -> tuple[Floats, Floats]:
        """Distances and levels along the normal."""
        on_line = self._over(self._foot)
        readings, scale = _comparable([reading for _, reading in on_line])
        levels: dict[float, float] = {}
        for (point, _), reading in zip(on_line, readings, strict=True):
            distance = round(self.plane.local(point)[2], 6)
            levels[distance] = max(scale * reading.search_level, levels.get(distance, 0.0))
        return np.array(sorted(levels)), np.array([levels[distance] for distance in sorted(levels)])

    def _curves(self, distances: Floats, levels: Floats) -> tuple[LineFit, ...]:
        if len(distances) < FEWEST_SAMPLES or not np.ptp(levels):
            return ()
        return line_table(distances, levels, self.separation, _SCATTER * float(np.sqrt(np.mean(levels**2))))

    def _line_bound(self, distances: Floats, levels: Floats) -> float:
        task, enough = self.continuation, len(distances) if len(distances) >= FEWEST_SAMPLES else 1
        ranges = (distances + task.depth)[:enough]
        rise = most_rise(ranges, levels[:enough], self.separation + task.depth, task.distance_error)
        return rise * max(float(levels.max()), *(reading.search_level for _, reading in self.given))

    def _settings(self, axes: bool = False) -> EstimateSettings:
        task = self.continuation
        errors = (task.distance_error, task.gain_error_db)
        return EstimateSettings("axes" if axes else "totals", self.aperture.size, task.depth, *errors)

    def _from_plane(self) -> tuple[TouchEstimate, list[Finding]]:
        readings, scale = _comparable([reading for _, reading in self.given])
        places = np.array([self.plane.local(point) for point, _ in self.given])
        totals = np.array([reading.search_level for reading in readings])
        emissions = emissions_in(readings, places, self.aperture, self.to_face)
        summed = sum_emissions(emissions, totals, scale, self.continuation, self.plane, self.aperture.loops)
        main, *bare = summed.surfaces
        least = self._highest
        main = replace(main, level=max(main.level, least), low=max(main.low, least), high=max(main.high, least))
        distances, levels = self._line()
        if self.to_face is None and not self.aperture.loops:
            # Totals of the E-field cannot tell a pair of small terminals from broad plates.
            main = replace(main, high=max(main.high, self._line_bound(distances, levels)))
        estimate = TouchEstimate(
            "continuation" if summed.emissions else "noise",
            main,
            bare[0] if bare else None,
            self._settings(self.to_face is not None),
            summed.emissions,
            scale=scale,
            line=tuple(zip(distances.tolist(), levels.tolist(), strict=True)),
            table=self._curves(distances, levels),
        )
        short = summed.emissions and len(distances) < FEWEST_SAMPLES
        return estimate, [note(CLAUSE, "touch-few-samples", _too_few(len(distances)))] if short else []

    def _from_line(self) -> tuple[TouchEstimate, list[Finding]]:
        task, (distances, levels), low = self.continuation, self._line(), self._highest
        table = self._curves(distances, levels)
        high = self._line_bound(distances, levels)
        # Polynomials fit best, and run wild beyond the samples.
        laws = [fit for fit in table if not fit.name.startswith("Polynomial")]
        chosen = max(laws, key=lambda fit: fit.adjusted_r_squared, default=None)
        level = float(np.clip(chosen.estimate if chosen else low, low, high))
        u, v, _ = self.plane.local(self._foot)
        estimate = TouchEstimate(
            "line",
            SurfaceEstimate(level, low, high, self.plane.point(u, v, self.separation)),
            settings=self._settings(),
            line=tuple(zip(distances.tolist(), levels.tolist(), strict=True)),
            table=table,
            description=chosen.name if chosen else "",
        )
        findings = [note(CLAUSE, "touch-one-line", self._one_line())]
        if low and not table:
            findings.append(blocker(CLAUSE, "touch-few-samples", _too_few(len(distances))))
        if levels.max() > levels[0] * (1 + 5 * _SCATTER) and low:
            message = "The field rises with distance, so this line misses the maximum. Search the nearest plane again."
            findings.append(blocker(CLAUSE, "touch-line-rises", message))
        if len(task.surfaces) > 1:
            message = (
                "A line over the client says nothing of the source's uncovered top, which can be touched too. Give "
                "readings over the whole top, or add a condition with `source: energised`."
            )
            findings.append(blocker("C.2.2", "bare-top-missing", message))
        return estimate, findings

    def _one_line(self) -> str:
        pitch = format_length(np.floor(1e3 * PITCH_PER_DISTANCE * (self.plane.distance - self.separation / 2)) / 1e3)
        return (
            f"The readings do not cover the side, so the estimate rests on one line, which can miss the maximum by "
            f"5 dB or more. Its upper bound is wide, and holds only if the line runs through the highest place at "
            f"{format_length(self.plane.distance)}. For narrower bounds, read that whole plane: {FEWEST_IN_PLANE} "
            f"points or more, at most {pitch} apart."
        )


def _too_few(count: int) -> str:
    return (
        f"ISED's notices on curve fitting ask for a falling series of at least {FEWEST_SAMPLES} distances along the "
        f"normal through the maximum. The table has {count} there. Add more."
    )


def _comparable(readings: Sequence[Assessment]) -> tuple[list[Assessment], float]:
    """A lab lists the harmonics at the worst point alone. They are left out of the fit, and scale its outcome."""
    strongest = sorted(readings, key=lambda reading: -reading.search_level)[:_STRONGEST]
    if not all(reading.components for reading in readings):
        return list(readings), 1.0

    def shared(reading: Assessment) -> Assessment:
        kept = tuple(
            line
            for line in reading.components
            if all(
                any(abs(c.frequency - line.frequency) <= ON_FREQUENCY * line.frequency for c in other.components)
                for other in strongest
            )
        )
        return replace(reading, components=kept, search_level=sum(line.magnitude for line in kept)) if kept else reading

    parts = [(reading.search_level, shared(reading).search_level) for reading in strongest]
    return [*map(shared, readings)], max((whole / part for whole, part in parts if part > 0), default=1.0)
