"""Where a session contradicts its type of device."""

from collections.abc import Callable, Iterator

from ...standard.averaging import covers_body
from ...standard.device_types import DeviceType
from ...standard.limits import BodyRegion, Field
from .device_file import Averaging
from .devices import profile_of
from .devices.profile import DeviceProfile
from .session_file import Antenna, Condition, Eut, Session
from .spelling import Fault


def check_device(session: Session) -> Iterator[Fault]:
    yield from ((("eut", *path), message) for path, message in _check_eut(session.eut))
    for index, condition in enumerate(session.conditions):
        faults = [*_check_condition(session.eut, condition), *session.eut.profile.check_condition(session, condition)]
        if condition.averaging:
            faults += _check_averaging(session, condition, condition.averaging)
        yield from ((("conditions", index, *path), message) for path, message in faults)


def _types(having: Callable[[DeviceProfile], bool]) -> list[DeviceType]:
    return [device for device in DeviceType if having(profile_of(device))]


def _check_eut(eut: Eut) -> Iterator[Fault]:
    owners: dict[str, list[DeviceType]] = {}
    for device in DeviceType:
        for key in (*profile_of(device).required_keys, *profile_of(device).optional_keys):
            owners.setdefault(key, []).append(device)
    for key, types in owners.items():
        if getattr(eut, key) and eut.type not in types:
            yield (key,), f"{key} belongs to the type {' or '.join(types)}. Change the type, or remove it."
        elif not getattr(eut, key) and key in eut.profile.required_keys:
            example = f"`nsmeas init DIR --type {eut.type}` writes an example"
            yield ("type",), f"the type {eut.type} needs `{key}` ({eut.profile.clause}). Add it: {example}."
    if eut.elevation and eut.profile.on_the_floor:
        yield ("elevation",), f"a device of the type {eut.type} is on the floor. Remove its elevation."
    yield from eut.profile.check_eut(eut)


def _check_condition(eut: Eut, condition: Condition) -> Iterator[Fault]:
    profile, clause = eut.profile, eut.profile.clause
    if profile.zoned:
        for key in {"sides", "inaccessible"} & condition.model_fields_set:
            yield (key,), f"the type {eut.type} is assessed in the zones of {clause}, not by sides. Remove {key}."
    if profile.places_limbs and condition.body_region is not BodyRegion.HEAD_TORSO:
        yield ("body_region",), f"for the type {eut.type}, {clause} says where each limb is. Remove body_region."
    if not profile.places_limbs and "limb_relaxation" in condition.model_fields_set:
        yield ("limb_relaxation",), f"the type {eut.type} has no zones for limbs. Use `body_region` instead."
    if profile.touch_clause and condition.separation > 0 and condition.decides:
        yield ("separation",), f"the type {eut.type} is assessed at 0 mm ({profile.touch_clause}). Write 0 mm."
    wireless = _types(lambda profile: "wireless_power" in profile.required_keys)
    if eut.type not in wireless and "source" in condition.model_fields_set:
        yield ("source",), f"source belongs to the type {' or '.join(wireless)}. Change the type, or remove it."


def _check_averaging(session: Session, condition: Condition, averaging: Averaging) -> Iterator[Fault]:
    eut, place = session.eut, ("averaging",)
    if eut.profile.averaging_refusal:
        yield place, f"{eut.profile.averaging_refusal}. Remove averaging."
    elif not eut.profile.may_average:
        offered = ", ".join(_types(lambda profile: profile.may_average))
        yield place, f"averaging (4.4.3) is offered for the types {offered} only. Remove it."
    elif eut.floor is None:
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
