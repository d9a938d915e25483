"""The touch position (5.3.1): scan the nearest valid plane, sample along the normal, and estimate the surface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...numerics.arrays import Floats, Point
from ...standard.assessment import Assessment
from ...standard.geometry import Box, Side
from ...standard.limits import AXES, Field
from ...standard.touch import Hint, Samples, estimate_touch, line_distances
from ..movement.motion import rotation
from ..procedure import Conclusion, Procedure, Purpose, Step, Steps
from .surface_scan import SurfaceScan

_BARE_POINTS = 81  # along each edge


@dataclass(frozen=True)
class TouchScan(Procedure):
    """`plane` is at the nearest valid distance; `thickness` is the EUT's extent behind the face."""

    plane: SurfaceScan
    field: Field
    separation: float
    farthest: float
    thickness: float
    antenna_size: float
    limit: float
    hints: tuple[Hint, ...] = ()
    line_method: bool = False
    half_extent: tuple[float, float] | None = None  # of the face, where the plane does not reach past it as usual
    up: Side | None = None  # the side on top, if the probe's axes are known to be the machine's
    bare: tuple[Box, Box] | None = None  # a source and its client, when this is the top and the client lies on it

    def reach(self) -> Sequence[Point]:
        return [*self.plane.reach(), *self.plane.surface.corners(self._distances()[-1])]

    def forecast(self) -> Sequence[Step]:
        line = [Step(self.plane.surface.point(0, 0, distance), Purpose.LINE) for distance in self._distances()]
        return [*self._ranging(), *self.plane.forecast(), *line]

    def steps(self) -> Steps:
        surface = self.plane.surface
        for step in self._ranging():
            _ = yield step
        scanned = yield from self.plane.scan()
        u, v, _ = surface.local(scanned.position)
        line = {}
        for distance in self._distances():
            point = surface.point(u, v, distance)
            line[point] = yield Step(point, Purpose.LINE)
        # The fit uses quick readings throughout. Whatever more the full procedure found scales them all.
        quick = scanned.quick[scanned.position].search_level
        scale = max(scanned.final.search_level / quick, 1.0) if quick > 0 else 1.0
        estimate = estimate_touch(
            self.field,
            self._samples(scanned.quick, scale),
            self._samples(line, scale),
            separation=self.separation,
            half_extent=self.half_extent or (surface.half_u - surface.distance, surface.half_v - surface.distance),
            thickness=self.thickness,
            hints=self.hints,
            limit=self.limit,
            line_method=self.line_method,
            antenna_size=self.antenna_size,
            bare=self._bare_top(*self.bare) if self.bare else None,
        )
        return Conclusion(
            "estimate",
            estimate.level,
            surface.point(*estimate.position, self.separation),
            (*scanned.findings, *estimate.findings),
            {"scale": scale, "estimate": estimate.to_json()},
            search=self.plane.record(),
        )

    def _ranging(self) -> Sequence[Step]:
        """The first point is read twice. An analyser begins on a noisier range, which the fit would take for field."""
        return [] if self.plane.preview else self.plane.forecast()[:1]

    def _bare_top(self, source: Box, client: Box) -> Floats:
        """Places on the source that the client leaves uncovered, up to its edges, in the side's frame."""
        lines = (np.linspace(source.low[n], source.high[n], _BARE_POINTS) for n in (0, 1))
        xs, ys = (np.append(line, [client.low[n], client.high[n]]) for n, line in enumerate(lines))
        places = np.array(list(product(xs, ys, [source.high[2]])))
        on_source = ((places >= source.low) & (places <= source.high)).all(axis=1)
        covered = ((places > client.low) & (places < client.high))[:, :2].all(axis=1)
        surface = self.plane.surface
        bare: Floats = (places[on_source & ~covered] - surface.origin) @ surface.frame.T
        return bare

    def _distances(self) -> list[float]:
        return line_distances(self.plane.surface.distance, self.antenna_size, self.farthest)

    def _samples(self, readings: Mapping[Point, Assessment], scale: float) -> Samples:
        positions = np.array([self.plane.surface.local(point) for point in readings])
        levels = scale * np.array([reading.search_level for reading in readings.values()])
        axes = [_strongest_axes(reading) for reading in readings.values()]
        with_spectra = any(reading.components for reading in readings.values())
        if self.up is None or not with_spectra or any(len(along) != len(AXES) for along in axes):
            return Samples(positions, levels)
        return Samples(
            positions, levels, scale * np.array(axes) @ np.abs(rotation(self.up) @ self.plane.surface.frame.T)
        )


def _strongest_axes(reading: Assessment) -> tuple[float, ...]:
    """Where there is only noise, it is shared evenly."""
    if not reading.components:
        return (reading.search_level / 3**0.5,) * len(AXES)
    return max(reading.components, key=lambda component: component.magnitude).axes
