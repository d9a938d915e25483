"""What the touch estimate is told of a side: the solids behind it, the surfaces to touch, and the antennas."""

from collections.abc import Sequence

import numpy as np

from ...numerics.fields.continuation import WALL, AntennaHint, Continuation
from ...numerics.fields.layers import Patch
from ...standard.geometry import Box, Side, Surface, Z
from ...standard.limits import BodyRegion
from ...standard.touch import USUAL_DEPTH, USUAL_SIZE
from ..inputs.load import Inputs
from ..inputs.session_file import Antenna, Condition, Eut
from .clients import client_box
from .plan import Task

_FEWEST_POINTS = 70  # in the plane, however small the face
_DISTANCE_ERROR = {False: 0.3e-3, True: 1e-3}  # by whether a person holds the probe


def touch_pitch(plane: Surface, coarsest: float) -> float:
    return min(coarsest, float(np.sqrt(4 * plane.half_u * plane.half_v / _FEWEST_POINTS)) or coarsest)


def antennas_of(inputs: Inputs, task: Task) -> list[Antenna]:
    return inputs.session.antennas_in(inputs.session.condition(task.condition))


def smallest_antenna(inputs: Inputs, task: Task) -> float:
    return min((antenna.size for antenna in antennas_of(inputs, task)), default=USUAL_SIZE)


def shallowest_antenna(inputs: Inputs, task: Task) -> float:
    """A client's own coil and metal can be anywhere in it."""
    depths = [_depth(antenna, inputs.session.eut) for antenna in antennas_of(inputs, task)]
    with_client = client_box(inputs.session.eut, task.setup.client) is not None
    return max(min([*depths, *[USUAL_DEPTH] * (with_client or not depths)]), WALL / 2)


def _depth(antenna: Antenna, eut: Eut) -> float:
    """A centre says little of how near a winding comes to the wall, unless it is near itself."""
    depth = antenna.depth or USUAL_DEPTH
    if antenna.centre:
        box = Box.standing(eut.size)
        depth = min(depth, *np.subtract(antenna.centre, box.low), *np.subtract(box.high, antenna.centre))
    return float(depth)


def has_bare_top(inputs: Inputs, task: Task) -> bool:
    """C.2.2: a finger also reaches the source beside its client. The energised source stands for that, if assessed."""
    session = inputs.session
    client = client_box(session.eut, task.setup.client)
    if not (client and task.separation == 0 and task.surface.normal == Z):
        return False
    uncovered = _facing(Box.standing(session.eut.size), task.surface).without(_facing(client, task.surface))
    own = session.condition(task.condition)
    others = tuple(other for other in session.conditions if _stands_in(other, own, task))
    return bool(uncovered) and not session.model_copy(update={"conditions": others}).assesses("energised", own)


def _stands_in(other: Condition, own: Condition, task: Task) -> bool:
    """Whether it holds the same field, at touch position on the top, against limits that are no milder."""
    return (
        other.separation == 0
        and Side.TOP in other.measured_sides
        and task.field in other.fields
        and set(own.limits) <= set(other.limits)
        and other.body_region in (own.body_region, BodyRegion.HEAD_TORSO)
    )


def continuation_of(inputs: Inputs, task: Task) -> Continuation:
    eut, bench, plane = inputs.session.eut, inputs.bench, task.surface
    client = client_box(eut, task.setup.client)
    boxes = [Box.standing(eut.size), *([client] if client else [])]
    solids = sorted((_facing(box, plane) for box in boxes), key=lambda solid: -solid.w)
    front, behind = solids[0], [part for solid in solids[1:] for part in solid.without(solids[0])]
    surfaces: Sequence[Sequence[Patch]]
    if task.separation:
        whole = _facing(boxes[0].joined(boxes[-1]), plane).grown(task.separation, task.separation)
        # As for a direct reading, a side's separation counts from the source, and not from a client that overhangs.
        near = whole if plane.normal == Z else whole._replace(w=_facing(boxes[0], plane).w + task.separation)
        clear = near.w > front.w + WALL
        surfaces = [[near] if clear else [*near.without(front), front.grown(task.separation, task.separation)]]
    elif plane.normal == Z:
        surfaces = [[front], *([behind] if has_bare_top(inputs, task) else [])]
    else:
        surfaces = [[front, *behind]]
    hints = [AntennaHint(a.size, plane.local(a.centre) if a.centre else None) for a in antennas_of(inputs, task)]
    return Continuation(
        tuple(solids),
        tuple(map(tuple, surfaces)),
        shallowest_antenna(inputs, task),
        tuple(hints or [AntennaHint(USUAL_SIZE)]),
        _DISTANCE_ERROR[bench.by_hand] if bench.distance_error is None else bench.distance_error,
        # An imbalance between the axes is fitted, but not the part of it that they share.
        abs(inputs.probes[task.probe].entry.isotropy or 1.0) / 2,
    )


def _facing(box: Box, plane: Surface) -> Patch:
    corners = np.round([plane.local(box.low), plane.local(box.high)], 9)
    (left, bottom, _), (right, top, w) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    return Patch((left, bottom), (right, top), w)
