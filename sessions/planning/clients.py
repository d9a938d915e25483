"""A wireless power client in a plan: where it lies for each task, and the room that it takes (C.2)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...instruments.errors import Problem
from ...numerics.arrays import Point, as_point
from ...numerics.units import format_length
from ...procedures.movement.motion import Workspace
from ...standard.geometry import Box
from ..inputs.load import Inputs
from ..inputs.session_file import Condition, Eut

ALIGNED: Point = (0.0, 0.0, 0.0)
_WAYS = (("to the left", "to the right"), ("to the front", "to the back"), ("lower", "higher"))


@dataclass(frozen=True)
class Placement:
    """`offset` is None when the client is away. A `timed` placement ends with its removal."""

    offset: Point | None
    name: str | None = None  # of a displacement
    noun: str = "client"
    carried: bool = False  # a second positioner holds it
    timed: bool = False

    def instruction(self) -> str:
        if self.offset is None:
            return f"Take the {self.noun} well away from the source."
        if self.carried:
            return "Fix the client in the holder of its positioner."
        moves = [f"{format_length(abs(x))} {ways[x > 0]}" for x, ways in zip(self.offset, _WAYS, strict=True) if x]
        where = (
            f"{' and '.join(moves)} from its aligned position ({self.name})" if moves else "aligned for best transfer"
        )
        return f"Place the {self.noun} over the source, {where}. Check that it draws full power."


def placements(inputs: Inputs, condition: Condition) -> list[Placement | None]:
    """C.2.2: power transfer is assessed aligned, and at every declared displacement."""
    eut = inputs.session.eut
    if not eut.wireless_power:
        return [None]
    noun, carried = "vehicle" if eut.vehicle else "client", inputs.bench.instruments.client_positioner is not None
    if condition.source != "transfer":
        return [Placement(None, noun=noun)]
    displaced = (Placement(each.offset, each.name, noun, carried) for each in eut.wireless_power.displacements)
    return [Placement(ALIGNED, None, noun, carried), *displaced]


def needs_operator(before: Placement | None, after: Placement | None) -> bool:
    return not (before and after and before.carried and after.carried and not before.timed)


def occupied(eut: Eut, placement: Placement | None) -> Box:
    """The source with its client, if that is there."""
    box, client = Box.standing(eut.size), client_box(eut, placement)
    return box.joined(client) if client else box


def client_box(eut: Eut, placement: Placement | None) -> Box | None:
    if not (eut.wireless_power and placement and placement.offset):
        return None
    size = eut.wireless_power.client.size
    rests = eut.vehicle.ground_clearance - size[2] if eut.vehicle else eut.size[2]
    return Box.standing(size, as_point(np.add(placement.offset, (0, 0, rests))))


def envelope(eut: Eut) -> Point:
    """The size of a box that holds the client wherever it may lie."""
    offsets = [ALIGNED, *(each.offset for each in eut.wireless_power.displacements)] if eut.wireless_power else []
    return _centred([Box.standing(eut.size), *(occupied(eut, Placement(offset)) for offset in offsets)])


def kept_out(inputs: Inputs, placement: Placement | None) -> Point:
    """The size of the box that the probe avoids. A positioner's holder, full or empty, gets the whole envelope."""
    eut = inputs.session.eut
    return envelope(eut) if inputs.bench.instruments.client_positioner else _centred([occupied(eut, placement)])


def _centred(boxes: list[Box]) -> Point:
    farthest = np.abs([corner for box in boxes for corner in (box.low, box.high)]).max(axis=0)
    return as_point(farthest * (2, 2, 1))


def check_client_positioner(inputs: Inputs, upright: Workspace | None) -> Iterator[Problem]:
    """Every displacement must be within its travel, and the parked probe above all that it can reach."""
    entry, eut = inputs.bench.instruments.client_positioner, inputs.session.eut
    if not (entry and eut.wireless_power):
        return
    travel, origin, place = (
        entry.config("client_positioner").travel,
        entry.eut_origin,
        ("instruments", "client_positioner"),
    )
    if not (travel and origin) or eut.vehicle:
        yield inputs.bench_document.problem(place, "a person moves this client, by prompts. Remove client_positioner.")
        return
    for name, offset in {"aligned": ALIGNED, **{d.name: d.offset for d in eut.wireless_power.displacements}}.items():
        if not all(
            low - 1e-9 <= x <= high + 1e-9 for x, (low, high) in zip(np.add(origin, offset), travel, strict=True)
        ):
            message = f"the client's position '{name}' is outside this travel. Check the travel and eut_origin."
            yield inputs.bench_document.problem((*place, "travel"), message)
    if upright:
        highest = eut.size[2] + eut.wireless_power.client.size[2] + travel[2][1] - origin[2]
        parked = upright.parking((0.0, 0.0, upright.travel[2][0]))[2] - upright.origin[2] - upright.clearance
        if highest > parked:
            message = (
                f"homing lifts the client's top to {format_length(highest)}, and the parked probe leaves room up to "
                f"{format_length(parked)}. Mount this positioner lower, or the probe higher."
            )
            yield inputs.bench_document.problem((*place, "travel"), message)
