"""Where a condition is assessed: the sides of the EUT, or the zones that annexes C and D give its type."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Point, as_point
from ...procedures.movement.by_hand import Landmark
from ...standard.device_types import (
    BODY_HEIGHT,
    ON_THE_FLOOR,
    SUPPORT_HEIGHT,
    Box,
    DeviceType,
    cabin_layers,
    obstructed_layers,
    radials,
    walked_over_layers,
)
from ...standard.geometry import Side, Surface, Z, side_surface
from ...standard.limits import BodyRegion, Field
from ..inputs.device_file import Obstruction, Vehicle
from ..inputs.session_file import Condition, Eut, Session
from .clients import Placement, occupied

UPRIGHT_SIDES = (Side.FRONT, Side.BACK, Side.LEFT, Side.RIGHT)
_PLANE_MARGIN = 0.1  # the least by which a plane above a floor-mounted device reaches past it


@dataclass(frozen=True)
class Face:
    """A side of the EUT, at a separation."""

    name: str
    region: BodyRegion
    side: Side
    separation: float


@dataclass(frozen=True)
class Space:
    """A plane or a line away from the EUT. `inset` and `rise` are those of `SparseScan`."""

    name: str
    region: BodyRegion
    surface: Surface
    inset: float = 0.0
    rise: float = 0.0
    landmark: Landmark | None = None


Zone = Face | Space


def landmark_of(eut: Eut) -> Landmark:
    name = "the ground assembly" if eut.vehicle else "the source" if eut.wireless_power else "the EUT"
    return Landmark(name, Box.standing(eut.size), "the floor" if eut.type in ON_THE_FLOOR else "its underside")


def mounting(eut: Eut) -> str | None:
    """What the annex asks of the set-up."""
    height = f"{100 * SUPPORT_HEIGHT.get(eut.type, 0):g} cm"
    if eut.type is DeviceType.TABLE_TOP and not (eut.table and eut.table.edge_distance):
        return (
            f"Place the EUT with its front at the edge of a non-metallic table, {height} high. Put any support "
            "equipment along that edge, at least 10 cm apart (D.5.1). Raise the EUT on a foam block no wider than "
            "itself, so that the probe can pass below its underside without meeting the table (5.3.6.3)."
        )
    if eut.type in (DeviceType.HAND_HELD_BODY, DeviceType.HAND_HELD_OBJECT):
        return (
            f"Support the EUT {height} above the floor, on a stand that is free of metal and no wider than it (D.3.1)."
        )
    if eut.type is DeviceType.FLOOR_OBSTRUCTED:
        return "Mark the obstructing object's outline on the floor, then take the object away (D.2.1)."
    return None


def upright_between(surface: Surface, low: float, high: float) -> Surface:
    """An upright surface, made to reach from one z to another."""
    return replace(surface, origin=(*surface.origin[:2], (low + high) / 2), half_v=(high - low) / 2)


@dataclass(frozen=True)
class Layout:
    """`standoff` is the nearest that the probe's centre comes to anything solid, and `nearest` to a source."""

    session: Session
    condition: Condition
    field: Field
    placement: Placement | None
    standoff: float
    nearest: float

    def zones(self) -> list[Zone]:
        zones = list(self._of_type())
        if self.condition.limb_relaxation:
            return zones
        return [replace(zone, region=BodyRegion.HEAD_TORSO) for zone in zones]

    @property
    def _relaxed(self) -> bool:
        """Where one limit holds at every height, the heights need not be divided."""
        return self.field is Field.H and self.condition.limb_relaxation

    def _of_type(self) -> Iterator[Zone]:
        eut, condition = self.session.eut, self.condition
        if eut.vehicle and self.placement and self.placement.offset:
            yield from self._vehicle(eut.vehicle, self.placement.offset)
        elif eut.vehicle or eut.type is DeviceType.FLOOR_WALKED_OVER:
            yield from self._walked_over()
        elif eut.obstruction:
            yield from self._obstructed(eut.obstruction)
        elif eut.type is DeviceType.TABLE_TOP:
            yield from self._table_top()
        else:
            sides = self.session.sides_in(condition)
            yield from (Face(str(side), condition.body_region, side, condition.separation) for side in sides)
            # D.3.1: the hand is on the grip, wherever the rest of the body is.
            gripped = [side for side in eut.grip if condition.separation > 0 or side not in sides]
            yield from (Face(f"hand on {side}", BodyRegion.HAND_FOOT, side, 0.0) for side in gripped)

    def _table_top(self) -> Iterator[Zone]:
        """D.5.1: the hands touch the device, the legs are under the table, and the torso is at its edge."""
        table = self.session.eut.table
        edge = table.edge_distance if table else 0.0
        sides = self.session.sides_in(self.condition)
        # The clause's note: every side at touch, unrelaxed, stands for all three.
        unrelaxed = Side.BOTTOM in sides and not (table and table.leg_distance)
        for side in sides:
            if side is Side.BOTTOM and table and table.leg_distance:
                yield Face(str(side), BodyRegion.LEG, side, table.leg_distance)
            else:
                at_torso = unrelaxed or (side is Side.FRONT and not edge)
                yield Face(str(side), BodyRegion.HEAD_TORSO if at_torso else BodyRegion.HAND_FOOT, side, 0.0)
        if edge:
            yield Face("torso", BodyRegion.HEAD_TORSO, Side.FRONT, edge)

    def _walked_over(self) -> Iterator[Zone]:
        """D.2.1. Each layer's lowest plane gives its worst axis, and the readings go on up that axis."""
        size = self.session.eut.size
        feet, *above = walked_over_layers()
        yield Face(feet.name, feet.region, Side.TOP, 0.0)
        for layer in above:
            plane = replace(side_surface(size, Side.TOP, max(_PLANE_MARGIN, layer.low / 2)), distance=layer.low)
            yield Space(layer.name, layer.region, plane, rise=layer.high - layer.low)

    def _obstructed(self, obstruction: Obstruction) -> Iterator[Zone]:
        layers = obstructed_layers(obstruction.exposure_height or BODY_HEIGHT, self._relaxed)
        for radial in radials(obstruction.size, obstruction.round):
            x, y, _ = radial.direction
            foot = (radial.reach * x, radial.reach * y, 0.0)
            line = Surface(foot, (-y, x, 0.0), Z, radial.direction, 0.0, 0.0, self.condition.separation)
            for layer in layers:
                surface = upright_between(line, max(layer.low, self.standoff), max(layer.high, self.standoff))
                yield Space(f"radial {radial.angle:g}°, {layer.name}", layer.region, surface)

    def _vehicle(self, vehicle: Vehicle, offset: Point) -> Iterator[Zone]:
        centre = (vehicle.centre[0] + offset[0], vehicle.centre[1] + offset[1], 0.0)
        body = Box.standing((*vehicle.size[:2], vehicle.size[2] + offset[2]), centre)
        landmark = Landmark("the vehicle", body, "the ground")
        # C.3.3: an arm reaches in as far as the sensors let it.
        assemblies, reach = occupied(self.session.eut, self.placement), vehicle.sensor_coverage or self.nearest
        limb = BodyRegion.HEAD_TORSO if vehicle.head_fits_under else BodyRegion.ARM
        ceiling = max(vehicle.ground_clearance + offset[2] - self.standoff, self.standoff)
        for side in UPRIGHT_SIDES:
            surface = upright_between(_beside(assemblies, side, reach), self.standoff, ceiling)
            yield Space(f"region 1, {side}", limb, surface, landmark=landmark)
        # C.3.4: no relaxation.
        for side in UPRIGHT_SIDES:
            surface = upright_between(_beside(body, side, self.standoff), self.standoff, BODY_HEIGHT)
            yield Space(f"region 2, {side}", BodyRegion.HEAD_TORSO, surface, self.standoff, landmark=landmark)
        # C.3.5
        cabin = vehicle.cabin
        floor = as_point(np.add(centre, (*cabin.centre, cabin.floor + offset[2])))
        inside = Landmark("the cabin", Box.standing(cabin.size, floor), "its floor")
        half_x, half_y, top = cabin.size[0] / 2 - self.standoff, cabin.size[1] / 2 - self.standoff, cabin.size[2]
        for layer in cabin_layers(top - self.standoff, self._relaxed):
            height = max(layer.low, self.standoff)
            plane = replace(side_surface(cabin.size, Side.TOP, height), origin=floor, half_u=half_x, half_v=half_y)
            name = f"region 3, from {100 * layer.low:g} cm"
            yield Space(name, layer.region, plane, height - layer.low, max(layer.high - height, 0.0), inside)


def _beside(box: Box, side: Side, distance: float) -> Surface:
    surface = side_surface(as_point(np.subtract(box.high, box.low)), side, distance)
    shift = ((box.low[0] + box.high[0]) / 2, (box.low[1] + box.high[1]) / 2, box.low[2])
    return replace(surface, origin=as_point(np.add(surface.origin, shift)))
