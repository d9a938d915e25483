"""What annexes B to D ask a laboratory to state, beyond annex A's own rows."""

from collections.abc import Iterator

from ..numerics.units import format_length, format_size
from ..sessions.results.records import Equipment, Particular, Session
from .wording import listed, position

# A type of device lists the declarations that it requires. Any other is shown if it is given.
_DECLARATIONS = {
    "sensor_validation": "Sensors and their validation",
    "vehicle_inquiry": "Applicability of C.3",
    "vehicle_worst_case": "Why this is the worst case",
    "removal_measures": "Measures on the client's removal",
    "wall_construction": "Wall construction",
    "disassembly": "Disassembly",
}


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
    yield Particular("Client's size", format_size(wireless.client.size))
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
    if eut.elevation is not None:
        yield Particular("Height above the floor", format_length(eut.elevation))
    yield from (own := list(eut.profile.particulars(session)))
    for key, label in _DECLARATIONS.items():
        if all(particular.label != label for particular in own):
            yield Particular(label, getattr(session.declarations, key))
