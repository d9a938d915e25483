"""C.3: wireless power for an electric vehicle."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....numerics.arrays import Point, as_point
from ....numerics.units import format_length, format_size
from ....procedures.movement.by_hand import Landmark
from ....standard.device_zones import BODY_HEIGHT, cabin_layers
from ....standard.findings import Finding, blocker
from ....standard.geometry import Box, Side, side_surface
from ....standard.limits import BodyRegion
from ..described import undeclared
from ..device_file import Vehicle
from ..session_file import Eut, Session
from ..spelling import Fault
from .floor_walked_over import FloorWalkedOver
from .profile import DeviceProfile, Particular, declared
from .wireless_power import check_wireless_power, review_wireless_power
from .zones import UPRIGHT_SIDES, Layout, Space, Zone, upright_between


class ElectricVehicle(DeviceProfile):
    clause = "C.3"
    noun = "the ground assembly"
    required_keys = ("wireless_power", "vehicle")
    on_the_floor = True
    exempt_sides = tuple(Side)
    places_limbs = True
    touch_clause = "C.3.4"
    readings = (
        (
            "Regions (C.3)",
            "Each region's distance runs from its own boundary: in region 1 from the two assemblies, in region 2 from "
            "the vehicle's side, and in region 3 from the cabin's floor.",
        ),
    )

    def zones(self, layout: Layout) -> Iterator[Zone]:
        """With no vehicle over it, the ground assembly is walked over."""
        vehicle, offset = layout.session.eut.vehicle, layout.client_offset
        return _regions(layout, vehicle, offset) if vehicle and offset else FloorWalkedOver().zones(layout)

    def check_eut(self, eut: Eut) -> Iterator[Fault]:
        yield from check_wireless_power(eut)
        if not (vehicle := eut.vehicle):
            return
        if not eut.size[2] < vehicle.ground_clearance < vehicle.cabin.floor < vehicle.size[2]:
            heights = "the ground assembly's top, the ground clearance, the cabin's floor and the vehicle's roof"
            yield ("vehicle",), f"{heights} must rise in that order (C.3.1). Check these four heights."

    def review(self, session: Session) -> Iterator[Finding]:
        yield from review_wireless_power(session)
        if session.eut.vehicle:
            yield from _review_vehicle(session, session.eut.vehicle)

    def particulars(self, session: Session) -> Iterator[Particular]:
        if not (vehicle := session.eut.vehicle):
            return
        yield Particular(
            "Vehicle", f"{format_size(vehicle.size)}, {format_length(vehicle.ground_clearance)} above the ground"
        )
        yield Particular("Cabin", format_size(vehicle.cabin.size))
        if vehicle.sensor_coverage:
            yield Particular("Sensors' coverage", f"{format_length(vehicle.sensor_coverage)} beyond the assemblies")
        yield declared(session, "Sensors and their validation", "sensor_validation", bool(vehicle.sensor_coverage))
        yield declared(session, "Applicability of C.3", "vehicle_inquiry")
        yield declared(session, "Why this is the worst case", "vehicle_worst_case")
        yield declared(session, "Measures on the client's removal", "removal_measures")


def _review_vehicle(session: Session, vehicle: Vehicle) -> Iterator[Finding]:
    given = session.declarations
    if not vehicle.sensor_coverage:
        message = (
            "Without sensors, an arm can reach between the two assemblies, where this plan does not measure. Give "
            "the `sensor_coverage`, or assess region 1 by simulation (RSS-102.NS.SIM)."
        )
        yield blocker("C.3.3", "region-1-open", message)
    elif not given.sensor_validation:
        yield undeclared("C.3.3", "sensor_validation", "the sensors, and the experiment that validated their coverage")
    if not given.vehicle_inquiry:
        what = "that the assemblies are on the ground and under the vehicle, or else the inquiry to ISED"
        yield undeclared("C.3.1", "vehicle_inquiry", what)
    if not given.vehicle_worst_case:
        yield undeclared("C.3.2", "vehicle_worst_case", "why this configuration and charging state are the worst case")
    if not given.removal_measures:
        yield undeclared("C.2.3", "removal_measures", "what prevents exposure when the vehicle drives off")


def _regions(layout: Layout, vehicle: Vehicle, offset: Point) -> Iterator[Zone]:
    centre = (vehicle.centre[0] + offset[0], vehicle.centre[1] + offset[1], 0.0)
    body = Box.standing((*vehicle.size[:2], vehicle.size[2] + offset[2]), centre)
    landmark = Landmark("the vehicle", body, "the ground")
    # C.3.3: an arm reaches in as far as the sensors let it.
    assemblies, reach = layout.occupied, vehicle.sensor_coverage or layout.nearest
    limb = BodyRegion.HEAD_TORSO if vehicle.head_fits_under else BodyRegion.ARM
    ceiling = max(vehicle.ground_clearance + offset[2] - layout.standoff, layout.standoff)
    for side in UPRIGHT_SIDES:
        surface = upright_between(assemblies.side_surface(side, reach), layout.standoff, ceiling)
        yield Space(f"region 1, {side}", limb, surface, landmark=landmark)
    # C.3.4: no relaxation.
    for side in UPRIGHT_SIDES:
        surface = upright_between(body.side_surface(side, layout.standoff), layout.standoff, BODY_HEIGHT)
        yield Space(f"region 2, {side}", BodyRegion.HEAD_TORSO, surface, layout.standoff, landmark=landmark)
    # C.3.5
    cabin = vehicle.cabin
    floor = as_point(np.add(centre, (*cabin.centre, cabin.floor + offset[2])))
    inside = Landmark("the cabin", Box.standing(cabin.size, floor), "its floor")
    half_x, half_y, top = cabin.size[0] / 2 - layout.standoff, cabin.size[1] / 2 - layout.standoff, cabin.size[2]
    for layer in cabin_layers(top - layout.standoff, layout.relaxed):
        height = max(layer.low, layout.standoff)
        plane = replace(side_surface(cabin.size, Side.TOP, height), origin=floor, half_u=half_x, half_v=half_y)
        name = f"region 3, from {100 * layer.low:g} cm"
        yield Space(name, layer.region, plane, height - layer.low, max(layer.high - height, 0.0), inside)


PROFILE = ElectricVehicle()
