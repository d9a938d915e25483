"""What annexes B to D ask a laboratory to state, beyond annex A's own rows."""

from collections.abc import Iterator
from typing import NamedTuple

from ..numerics.units import format_length
from ..sessions.inputs.device_file import Equipment
from ..sessions.inputs.session_file import Session
from ..standard.device_types import DeviceType
from .wording import dimensions, listed, position


class Particular(NamedTuple):
    """`key` is its place in the session file, if it is required."""

    label: str
    value: str | None
    key: str | None = None


def wireless_power(session: Session) -> Iterator[Particular]:
    """C.1 and C.2.2."""
    if not (wireless := session.eut.wireless_power):
        return
    for label, key in (
        ("Coupling", "coupling"),
        ("Transmit power", "power"),
        ("Power against displacement", "power_against_displacement"),
        ("Largest displacement", "largest_displacement"),
        ("Power against load", "power_against_load"),
        ("Communication", "protocol"),
        ("Sources, clients and people", "participants"),
    ):
        yield Particular(label, getattr(wireless, key), f"wireless_power: {key}")
    for name, equipment in (("client", wireless.client), ("adapter", wireless.adapter)):
        place = None if session.eut.vehicle else f"wireless_power: {name}: make, model, ratings"
        yield Particular(name.capitalize(), _equipment(equipment), place)
    yield Particular("Client's size", dimensions(wireless.client.size))
    yield Particular("Why this client", wireless.client.rationale, "wireless_power: client: rationale")
    displaced = (f"{each.name} (by {position(each.offset)} mm)" for each in wireless.displacements)
    yield Particular("Client's positions assessed", listed(["Aligned", *displaced], "; "))
    yield Particular("Full power and duty cycle", session.declarations.full_duty_cycle, "declarations: full_duty_cycle")


def _equipment(equipment: Equipment) -> str | None:
    given = equipment.make and equipment.model and equipment.ratings
    return f"{equipment.make} {equipment.model}, rated {equipment.ratings}" if given else None


def device(session: Session) -> Iterator[Particular]:
    """C.3 and annex D."""
    eut = session.eut

    def declared(label: str, key: str, required: bool) -> Particular:
        return Particular(label, getattr(session.declarations, key), f"declarations: {key}" if required else None)

    if eut.elevation is not None:
        yield Particular("Height above the floor", format_length(eut.elevation))
    if eut.grip:
        yield Particular("Sides that the hand holds", listed(eut.grip))
    if (table := eut.table) and table.edge_distance:
        yield Particular("From the table's edge", format_length(table.edge_distance))
    if table and table.leg_distance:
        yield Particular("Distance to the legs", format_length(table.leg_distance))
        yield Particular("Why no nearer", table.rationale, "table: rationale")
    if obstruction := eut.obstruction:
        kind = f"{'round' if obstruction.round else 'rectangular'}, {'' if obstruction.metallic else 'not '}metallic"
        yield Particular("Obstructing object", f"{dimensions(obstruction.size)}, {kind}")
        if obstruction.exposure_height:
            yield Particular("Average exposure height", format_length(obstruction.exposure_height))
            yield Particular("Why that height", obstruction.rationale, "obstruction: rationale")
    if vehicle := eut.vehicle:
        yield Particular(
            "Vehicle", f"{dimensions(vehicle.size)}, {format_length(vehicle.ground_clearance)} above the ground"
        )
        yield Particular("Cabin", dimensions(vehicle.cabin.size))
        if vehicle.sensor_coverage:
            yield Particular("Sensors' coverage", f"{format_length(vehicle.sensor_coverage)} beyond the assemblies")
    yield declared("Sensors and their validation", "sensor_validation", bool(vehicle and vehicle.sensor_coverage))
    yield declared("Applicability of C.3", "vehicle_inquiry", bool(vehicle))
    yield declared("Why this is the worst case", "vehicle_worst_case", bool(vehicle))
    yield declared("Measures on the client's removal", "removal_measures", bool(vehicle))
    yield declared("Wall construction", "wall_construction", eut.type is DeviceType.WALL_MOUNTED)
    yield declared("Disassembly", "disassembly", False)
