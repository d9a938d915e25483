"""The findings of annexes B to D: what a session's type requires, and what its stored run shows of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...numerics.units import format_duration
from ...standard.averaging import refused
from ...standard.device_types import DeviceType
from ...standard.findings import Finding, blocker, format_ratio, note
from ...standard.geometry import Side
from ...standard.shutdown import LONGEST, Shutdown
from ..inputs.device_file import Vehicle, WirelessPower
from ..inputs.load import Inputs
from ..inputs.session_file import Condition, Session
from ..planning.plan import Task
from ..storage.store import StepRecord

_DESCRIPTION = (
    "coupling",
    "power",
    "power_against_displacement",
    "largest_displacement",
    "power_against_load",
    "protocol",
    "participants",
)
_OTHERWISE = (
    "Add a condition with `source: energised`, which assesses the source at full power without its client, or "
    "describe what prevents that exposure under `declarations: removal_measures`."
)


def undeclared(clause: str, key: str, what: str, file: str = "session") -> Finding:
    return note(clause, "declaration-missing", f"Declare {what}: `declarations: {key}` in the {file} file.")


def review_device(inputs: Inputs) -> Iterator[Finding]:
    session = inputs.session
    eut, declared = session.eut, session.declarations
    if eut.wireless_power:
        yield from _wireless_power(session, eut.wireless_power)
    if eut.vehicle:
        yield from _vehicle(session, eut.vehicle)
    if eut.type is DeviceType.WALL_MOUNTED and not declared.wall_construction:
        yield undeclared("D.4", "wall_construction", "how the wall keeps people much farther from the back")
    if eut.table and eut.table.leg_distance and not eut.table.rationale:
        yield note("D.5.1", "declaration-missing", "Give the `rationale` for the legs' distance, under `table`.")
    underside = any(Side.BOTTOM in session.sides_in(condition) for condition in session.conditions)
    if eut.type is DeviceType.TABLE_TOP and underside and not (eut.table and eut.table.leg_distance):
        message = "There is no `leg_distance`, so every side is assessed at touch and unrelaxed, as the note allows."
        yield note("D.5.1", "all-sides-unrelaxed", message)
    if eut.obstruction and eut.obstruction.metallic and not eut.obstruction.rationale:
        yield note("D.2.1", "declaration-missing", "Give the `rationale` for the exposure height, under `obstruction`.")
    if inputs.bench.by_hand:
        message = (
            "A person holds the probe, so its positions are not confirmed, and the check of the EUT's level allows "
            f"{inputs.drift.tolerance:g} dB. Use a spacer and a stand, and add the placing to the uncertainty budget."
        )
        yield note("5.3.6.3", "held-by-hand", message)


def review_averaging(session: Session, condition: Condition, tasks: Sequence[Task]) -> Iterator[Finding]:
    if not condition.averaging:
        return
    for field in condition.averaging.fields:
        own = [task for task in tasks if task.field is field]
        if len({task.probe for task in own}) > 1:
            yield refused(f"several set-ups share the {field}-field's frequency range")
        elif any(task.surface.distance > task.separation for task in own):
            yield refused(f"the {field}-field is estimated by curve fitting, and not measured at each point")
    if not condition.averaging.rationale:
        yield note("4.4.3", "declaration-missing", "give the `rationale` under `averaging`.")
    if not session.declarations.basic_restriction_not_feasible:
        yield undeclared("4.4.3", "basic_restriction_not_feasible", "why the basic restrictions were not assessed")


def _wireless_power(session: Session, wireless: WirelessPower) -> Iterator[Finding]:
    clause = "C.3.2" if session.eut.vehicle else "C.2.2"
    transfers = [condition for condition in session.conditions if condition.source == "transfer"]
    if not transfers:
        yield blocker(clause, "missing-transfer", "Power transfer is not assessed. Add a condition for it.")
    if not wireless.displacements:
        message = "The client is assessed aligned only. List its worst `displacements` under `wireless_power`."
        yield blocker(clause, "missing-displacement", message)
    idle = {condition.installation for condition in session.conditions if condition.source == "idle"}
    if wireless.emits_when_idle and any(condition.installation not in idle for condition in transfers):
        message = "The source is not assessed without its client. Add a condition with `source: idle`."
        yield blocker("C.3.2" if session.eut.vehicle else "C.2.3", "missing-idle", message)
    if not session.declarations.full_duty_cycle:
        yield undeclared("C.2.2", "full_duty_cycle", "how the source was kept at full power and 100 % duty cycle")
    missing = [key for key in _DESCRIPTION if not getattr(wireless, key)]
    missing += ["client: rationale"] * (not wireless.client.rationale)
    if not session.eut.vehicle:
        parts = {"client": wireless.client, "adapter": wireless.adapter}
        missing += [
            f"{n}: {k}" for n, part in parts.items() for k in ("make", "model", "ratings") if not getattr(part, k)
        ]
    if missing:
        yield note("C.1", "declaration-missing", f"Describe these under `wireless_power`: {', '.join(missing)}.")


def _vehicle(session: Session, vehicle: Vehicle) -> Iterator[Finding]:
    declared = session.declarations
    if not vehicle.sensor_coverage:
        message = (
            "Without sensors, an arm can reach between the two assemblies, where this plan does not measure. Give "
            "the `sensor_coverage`, or assess region 1 by simulation (RSS-102.NS.SIM)."
        )
        yield blocker("C.3.3", "region-1-open", message)
    elif not declared.sensor_validation:
        yield undeclared("C.3.3", "sensor_validation", "the sensors, and the experiment that validated their coverage")
    if not declared.vehicle_inquiry:
        what = "that the assemblies are on the ground and under the vehicle, or else the inquiry to ISED"
        yield undeclared("C.3.1", "vehicle_inquiry", what)
    if not declared.vehicle_worst_case:
        yield undeclared("C.3.2", "vehicle_worst_case", "why this configuration and charging state are the worst case")
    if not declared.removal_measures:
        yield undeclared("C.2.3", "removal_measures", "what prevents exposure when the vehicle drives off")


@dataclass(frozen=True)
class Timing:
    """One record of the client's removal. The step's reading holds the envelope."""

    task: Task
    step: StepRecord
    shutdown: Shutdown


def check_shutdown(session: Session, planned: Sequence[Task], timings: Sequence[Timing] | None) -> Iterator[Finding]:
    """C.2.3. Before a run, `timings` is None, and a record that is planned raises nothing."""
    if session.eut.type is not DeviceType.WIRELESS_POWER:
        return
    transfers = {(c.state_name, c.installation): c for c in session.conditions if c.source == "transfer"}
    for (state, installation), condition in transfers.items():
        own = [t for t in planned if (t.kind, t.setup.state, t.setup.installation) == ("shutdown", state, installation)]
        if own and timings is None:
            continue
        shutdown = next((timing.shutdown for timing in timings or () if timing.task in own), None)
        what, again = f"{state}: {_described(shutdown, bool(own))}", " `nsmeas resume --again shutdown` repeats it."
        if shutdown and shutdown.in_time:
            yield note("C.2.3", "shutdown-in-time", f"{what}.")
        elif session.assesses("energised", condition):
            yield note("C.2.3", "energised-assessed", f"{what}, so the fully energised source is assessed.")
        elif measures := session.declarations.removal_measures:
            yield note("C.2.3", "removal-measures", f"{what}. The lab declares other measures: {measures}")
        else:
            yield blocker("C.2.3", "shutdown", f"{what}.{again * bool(shutdown)} {_OTHERWISE}")


def _described(shutdown: Shutdown | None, planned: bool) -> str:
    if shutdown is None:
        return "the source's shutdown " + ("has not been timed" if planned else "cannot be timed without a scope")
    if shutdown.time is None:
        return f"the source's shutdown is not shown, since {shutdown.doubt}"
    took = f"the source shut down within {format_duration(shutdown.time)} of the signal to remove its client"
    return f"{took}, which is {'' if shutdown.in_time else 'not '}less than {LONGEST:g} s"


def check_bound(ratio: float, bound: float) -> Iterator[Finding]:
    """`bound` is the total with every sparse search's result at the most that its points allow."""
    what = f"A search with few points can miss a narrow peak. The total could be up to {format_ratio(bound)}"
    if ratio <= 1 < bound:
        remedy = "Measure again with a finer `search: pitch` or, on a side, with `search: method: adaptive`."
        yield blocker("5.4.1", "too-few-points", f"{what}. {remedy}")
    elif ratio <= 1:
        yield note("5.4.1", "few-points", f"{what}, which still complies.")
