"""A slow walk round the EUT, for a person to confirm the origin and the sizes by eye. Nothing is measured."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from io import StringIO
from math import dist
from typing import NamedTuple

from ...instruments.errors import InputError, InstrumentError
from ...instruments.positioners.base import DEFAULT_SPEED
from ...instruments.roles import Operator
from ...numerics.arrays import Point
from ...numerics.units import format_length
from ...procedures.movement.motion import Workspace, describe_pose
from ...procedures.procedure import Procedure
from ...procedures.scans.hidden_parts import AroundObstacles
from ...standard.geometry import Side
from ..planning.clients import ALIGNED
from ..planning.plan import Plan, Setup, instruction
from ..storage.locks import bench_lock
from .handle import PlaceInHand, RunHandle, RunSide
from .prompts import Prompter
from .station import Station
from .stopping import StopRequest

WALKING_SPEED = 0.01
_GAP = 0.005  # beyond the margin
_FIRST_LOOK = 0.04
_CORNERS = {"front left": (-1, -1), "front right": (1, -1), "back right": (1, 1), "back left": (-1, 1)}


class Halt(NamedTuple):
    """A place in the EUT's coordinates, and what the person should see there."""

    position: Point
    instruction: str


def halts(plan: Plan) -> Iterator[Halt]:
    workspace, size = plan.upright, plan.inputs.session.eut.size
    assert workspace
    tip = max(probe.entry.centre_to_tip for probe in plan.inputs.probes.values())

    def over(x: float, y: float, what: str, gap: float = _GAP, then: str = "") -> Iterator[Halt]:
        position = (x, y, _clear_height(workspace, x, y, gap))
        if not workspace.forbids(position):
            height = format_length(round(position[2] - tip - size[2], 4))
            yield Halt(position, f"Check that the probe is over {what}, its tip {height} above the EUT's top.{then}")

    yield from over(0.0, 0.0, "the middle of the EUT", _FIRST_LOOK, " It goes lower next.")
    yield from over(0.0, 0.0, "the middle of the EUT")
    for name, (right, back) in _CORNERS.items():
        yield from over(right * size[0] / 2, back * size[1] / 2, f"the {name} corner")
    for name, box in (*workspace.obstacles, *workspace.fixtures):
        yield from over((box.low[0] + box.high[0]) / 2, (box.low[1] + box.high[1]) / 2, f"the middle of {name}")
    upright = [plan.procedures[task.key] for task in plan.tasks if task.setup.up is Side.TOP]
    places = [step.position for procedure in upright for step in procedure.forecast()]
    places += [place for procedure in upright for place in _outermost(procedure)]
    lowest = min(places, key=lambda place: place[2], default=None)
    if lowest and lowest[2] < size[2] and (lowest := _as_low(workspace, lowest)):
        depth = tip - lowest[2]
        level = f"{format_length(round(abs(depth), 4))} {'below' if depth > 0 else 'above'} the EUT's underside"
        yield from over(lowest[0], lowest[1], "free space", then=f" Its tip goes down to {level} next.")
        yield Halt(lowest, f"Check that the probe is clear of the table, its tip {level}. No reading is lower.")


def _outermost(procedure: Procedure) -> Sequence[Point]:
    """A search may go lower than its forecast does."""
    return [procedure.shadow.lowest_free] if isinstance(procedure, AroundObstacles) else procedure.reach()


def _as_low(workspace: Workspace, place: Point) -> Point | None:
    """A smaller probe, or a set-up without the client, may go closer than the walk can. It then stays further out."""
    x, y = (length / 2 + workspace.clearance + _GAP for length in workspace.eut_size[:2])
    beside = [(x, place[1]), (-x, place[1]), (place[0], y), (place[0], -y)]
    choices = sorted([place, *((*at, place[2]) for at in beside)], key=partial(dist, place))
    return next((choice for choice in choices if not workspace.forbids(choice)), None)


def _clear_height(workspace: Workspace, x: float, y: float, gap: float) -> float:
    place, reach = workspace.to_machine((x, y, 0.0)), workspace.clearance
    beneath = [
        box for _, box in workspace.around if all(box.low[n] - reach < place[n] < box.high[n] + reach for n in (0, 1))
    ]
    roof = max(box.high[2] for box in (workspace.eut.box, *beneath))
    return min(roof + reach + gap, workspace.parking(place)[2]) - workspace.origin[2]


def walk(plan: Plan, operator: Operator, *, dry_run: bool = False, handle: RunHandle | None = None) -> list[str]:
    """Returns the collisions on a simulated bench. `handle` can stop it."""
    inputs = plan.inputs
    if not plan.upright:
        place = ("instruments", "positioner", "driver")
        raise InputError([inputs.bench_document.problem(place, "a person holds this probe, so there is no walk.")])
    side = RunSide(handle or RunHandle())
    side.turn_to(PlaceInHand(plan, None, None))
    stop = StopRequest(asked=side.stop_reason)
    prompter = Prompter(operator, stop)
    station = Station(slowed(plan), prompter, StringIO(), dry_run=dry_run)
    roles = ["positioner", *["client_positioner"] * bool(station.client_stage)]
    addresses = [inputs.bench.instruments.entries()[role].address for role in roles]
    with nullcontext() if dry_run else bench_lock(inputs.bench_document.name, addresses), stop.on_signals():
        try:
            station.connect_first(roles, tries=2)
            warnings = station.description()["positioner"]["warnings"]
            prompter.confirm("\n".join([*(f"Warning: {text}" for text in warnings), *_mounting(plan), homing_prompt()]))
            if station.client_stage:  # its holder must be where the keep-out volume allows for it
                station.stage.park()
                station.client_stage.go(ALIGNED)
            for halt in halts(plan):
                station.stage.go(halt.position, plan.upright)
                side.turn_to(PlaceInHand(plan, None, halt.position))
                prompter.confirm(halt.instruction)
            station.stage.park()
            station.tell_simulator({})
        except InstrumentError as error:
            raise InputError([inputs.bench_document.problem(("instruments", "positioner"), str(error))]) from error
        finally:
            stop.disarm()
            station.release()
    return station.collisions


def homing_prompt() -> str:
    return f"{describe_pose(Side.TOP)} Keep a hand on the stop button: the positioner homes next."


def _mounting(plan: Plan) -> list[str]:
    """The heights that the walk states are those of the longest probe's tip."""
    longest = max(plan.inputs.probes.values(), key=lambda probe: probe.entry.centre_to_tip)
    return [instruction("probe", Setup(longest.name))] if plan.inputs.bench.swaps else []


def slowed(plan: Plan) -> Plan:
    bench = plan.inputs.bench
    entry = bench.instruments.positioner
    slow = entry.model_copy(update={"speed": min(entry.speed or DEFAULT_SPEED, WALKING_SPEED)})
    instruments = bench.instruments.model_copy(update={"positioner": slow})
    return replace(plan, inputs=replace(plan.inputs, bench=bench.model_copy(update={"instruments": instruments})))
