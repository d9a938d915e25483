"""Where a session contradicts its type of device."""

from collections.abc import Iterator

from ...standard.averaging import covers_body
from ...standard.device_types import (
    BODY_HEIGHT,
    CLAUSES,
    FIXED_REGIONS,
    FLOOR_MOUNTED,
    ON_THE_FLOOR,
    WHOLE_BODY,
    WIRELESS,
    ZONED,
    DeviceType,
)
from ...standard.geometry import Side
from ...standard.limits import BodyRegion, Field
from .device_file import Averaging, Obstruction, Vehicle, WirelessPower
from .session_file import Antenna, Condition, Eut, Session
from .spelling import Path

Fault = tuple[Path, str]

# The keys of `eut` that some types alone have. All but `table` are required by them.
_OWN_KEYS = {
    "wireless_power": WIRELESS,
    "vehicle": (DeviceType.ELECTRIC_VEHICLE,),
    "obstruction": (DeviceType.FLOOR_OBSTRUCTED,),
    "grip": (DeviceType.HAND_HELD_OBJECT,),
    "table": (DeviceType.TABLE_TOP,),
}
_AT_TOUCH = {
    DeviceType.TABLE_TOP: "D.5.1",
    DeviceType.FLOOR_WALKED_OVER: "D.2.1",
    DeviceType.HAND_HELD_BODY: "D.3",
    DeviceType.ELECTRIC_VEHICLE: "C.3.4",
}


def check_device(session: Session) -> Iterator[Fault]:
    yield from ((("eut", *path), message) for path, message in _check_eut(session.eut))
    for index, condition in enumerate(session.conditions):
        faults = [*_check_places(session, condition), *_check_source(session, condition)]
        if condition.averaging:
            faults += _check_averaging(session, condition, condition.averaging)
        yield from ((("conditions", index, *path), message) for path, message in faults)


def _check_eut(eut: Eut) -> Iterator[Fault]:
    for key, types in _OWN_KEYS.items():
        if getattr(eut, key) and eut.type not in types:
            yield (key,), f"{key} belongs to the type {' or '.join(types)}. Change the type, or remove it."
        elif not getattr(eut, key) and eut.type in types and key != "table":
            example = f"`nsmeas init DIR --type {eut.type}` writes an example"
            yield ("type",), f"the type {eut.type} needs `{key}` ({CLAUSES[eut.type]}). Add it: {example}."
    if eut.elevation and eut.type in ON_THE_FLOOR:
        yield ("elevation",), f"a device of the type {eut.type} is on the floor. Remove its elevation."
    if eut.obstruction:
        yield from _check_obstruction(eut.obstruction)
    if eut.wireless_power:
        yield from _check_wireless_power(eut, eut.wireless_power)
    if eut.vehicle:
        yield from _check_vehicle(eut, eut.vehicle)


def _check_obstruction(obstruction: Obstruction) -> Iterator[Fault]:
    place = ("obstruction", "exposure_height")
    if obstruction.metallic and not obstruction.exposure_height:
        yield place, "a metallic obstruction needs its average `exposure_height` (D.2.1). Add it."
    elif obstruction.exposure_height and not obstruction.metallic:
        yield place, "beside a non-metallic obstruction the height is 180 cm (D.2.1). Remove exposure_height."
    elif (obstruction.exposure_height or 0) > BODY_HEIGHT:
        yield place, "the exposure height is 180 cm at most. Correct it."


def _check_wireless_power(eut: Eut, wireless: WirelessPower) -> Iterator[Fault]:
    if not wireless.emits_when_idle and not eut.vehicle:
        yield ("wireless_power", "emits_when_idle"), "the idle source is always assessed (C.2.3). Remove this line."
    for index, displacement in enumerate(wireless.displacements):
        place = ("wireless_power", "displacements", index)
        if any(displacement.name == earlier.name for earlier in wireless.displacements[:index]):
            yield place, f"two displacements are named {displacement.name}. Rename one."
        if not any(displacement.offset):
            yield place, "this is the aligned position, which is always assessed. Give an offset, or remove it."
        if displacement.offset[2] < 0:
            yield place, "the client cannot go lower than its aligned position. Give a z of 0 mm or more."


def _check_vehicle(eut: Eut, vehicle: Vehicle) -> Iterator[Fault]:
    if not eut.size[2] < vehicle.ground_clearance < vehicle.cabin.floor < vehicle.size[2]:
        heights = "the ground assembly's top, the ground clearance, the cabin's floor and the vehicle's roof"
        yield ("vehicle",), f"{heights} must rise in that order (C.3.1). Check these four heights."


def _check_places(session: Session, condition: Condition) -> Iterator[Fault]:
    eut, clause = session.eut, CLAUSES[session.eut.type]
    if eut.type in ZONED:
        for key in {"sides", "inaccessible"} & condition.model_fields_set:
            yield (key,), f"the type {eut.type} is assessed in the zones of {clause}, not by sides. Remove {key}."
    if eut.type in FIXED_REGIONS and condition.body_region is not BodyRegion.HEAD_TORSO:
        yield ("body_region",), f"for the type {eut.type}, {clause} says where each limb is. Remove body_region."
    if eut.type not in FIXED_REGIONS and "limb_relaxation" in condition.model_fields_set:
        yield ("limb_relaxation",), f"the type {eut.type} has no zones for limbs. Use `body_region` instead."
    if eut.type in _AT_TOUCH and condition.separation > 0:
        yield ("separation",), f"the type {eut.type} is assessed at 0 mm ({_AT_TOUCH[eut.type]}). Write 0 mm."
    if eut.type is DeviceType.HAND_HELD_BODY and condition.inaccessible:
        yield ("inaccessible",), "a body scanner is assessed all round (D.3.1). Remove inaccessible."
    if eut.type is DeviceType.FLOOR_STANDING and Side.BOTTOM in session.sides_in(condition):
        yield ("sides",), "a floor-standing device's bottom is on the floor. Remove it from sides."
    at_edge = eut.type is DeviceType.TABLE_TOP and not (eut.table and eut.table.edge_distance)
    if at_edge and Side.FRONT in condition.inaccessible:
        remedy = "Measure it or, if it is built into the table, give `table: edge_distance`."
        yield ("inaccessible",), f"the device's front is at the table's edge, by the torso (D.5.1 c). {remedy}"


def _check_source(session: Session, condition: Condition) -> Iterator[Fault]:
    eut = session.eut
    if eut.type not in WIRELESS and "source" in condition.model_fields_set:
        yield ("source",), f"source belongs to the type {' or '.join(WIRELESS)}. Change the type, or remove it."
    if not (eut.type is DeviceType.WIRELESS_POWER and eut.wireless_power):
        return
    alike = [other for other in session.conditions if other.state_name == condition.state_name]
    if any(other.source != condition.source for other in alike):
        yield ("source",), f"the state {condition.state_name} has two kinds of source. Give each its own state."
    if eut.wireless_power.user_interacts:
        if all(other.separation > 0 for other in alike):
            remedy = "Write 0 mm or, if nobody can touch it, set `user_interacts: false`."
            yield ("separation",), f"a charger that people handle is assessed at touch position (C.2.2). {remedy}"
        if condition.source != "transfer" and Side.TOP in condition.inaccessible:
            yield ("inaccessible",), "without its client, the source's top can be touched (C.2.3). Measure it."


def _check_averaging(session: Session, condition: Condition, averaging: Averaging) -> Iterator[Fault]:
    eut, place = session.eut, ("averaging",)
    if eut.type in FLOOR_MOUNTED:
        yield place, "a floor-mounted device may not be spatially averaged (D.2.2). Remove averaging."
    elif eut.type not in WHOLE_BODY:
        yield place, f"averaging (4.4.3) is offered for the types {', '.join(WHOLE_BODY)} only. Remove it."
    elif eut.type is not DeviceType.FLOOR_STANDING and eut.elevation is None:
        yield place, "averaging needs heights above the floor. Add the `elevation` of the underside, under eut."
    if condition.body_region is not BodyRegion.HEAD_TORSO:
        yield place, "averaging and limb relaxation exclude each other (4.4.4 b). Remove averaging or body_region."
    if not covers_body(averaging.heights):
        yield (*place, "heights"), "give five heights or more, up to 180 cm, with no gap above 40 cm (B.2)."
    if Field.H in averaging.fields and not any(a.centre and a.normal for a in session.antennas_in(condition)):
        yield place, "the H-field's grid lies on the antenna (B.3). Give the antenna's `centre` and `normal`."
    for antenna in session.antennas_in(condition) if Field.H in averaging.fields else ():
        if _overhangs(antenna, eut):
            remedy = "Check its `centre`, and give its width and height as `outline`."
            yield place, f"the grid may not pass the antenna (B.3), and {antenna.name} reaches beyond the EUT. {remedy}"


def _overhangs(antenna: Antenna, eut: Eut) -> bool:
    """Whether an upright antenna, as declared, is wider or taller than the side that it faces."""
    if not (antenna.centre and antenna.normal):
        return False
    facing = max(range(3), key=[abs(part) for part in antenna.normal].__getitem__)
    if facing == 2:
        return False
    width, height = antenna.outline or (antenna.size, antenna.size)
    across, up = 1 - facing, antenna.centre[2] - eut.size[2] / 2
    return max(2 * abs(antenna.centre[across]) + width - eut.size[across], 2 * abs(up) + height - eut.size[2]) > 1e-6
