"""The findings of annexes B to D: what a session's type requires, and what its stored run shows of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...numerics.units import format_duration
from ...standard.averaging import refused
from ...standard.findings import Finding, blocker, note
from ...standard.shutdown import LONGEST, Shutdown
from ..inputs.described import undeclared
from ..inputs.load import Inputs
from ..inputs.session_file import Condition, Session
from ..planning.plan import Task
from ..storage.store import StepRecord

_OTHERWISE = (
    "Add a condition with `source: energised`, which assesses the source at full power without its client, or "
    "describe what prevents that exposure under `declarations: removal_measures`."
)


def review_device(inputs: Inputs) -> Iterator[Finding]:
    yield from inputs.session.eut.profile.review(inputs.session)
    if inputs.bench.by_hand and not inputs.imported:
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


@dataclass(frozen=True)
class Timing:
    """One record of the client's removal. The step's reading holds the envelope."""

    task: Task
    step: StepRecord
    shutdown: Shutdown


def check_shutdown(session: Session, planned: Sequence[Task], timings: Sequence[Timing] | None) -> Iterator[Finding]:
    """C.2.3. Before a run, `timings` is None, and a record that is planned raises nothing."""
    if not session.eut.profile.times_shutdown:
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
