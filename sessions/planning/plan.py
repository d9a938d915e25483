"""A plan: the tasks of a session in the order that needs a person least, and the prompts between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Literal

from ...numerics.units import format_length
from ...procedures.movement.by_hand import Landmark
from ...procedures.movement.motion import Workspace, describe_pose
from ...procedures.procedure import Procedure, Purpose
from ...procedures.reading import Measurand
from ...procedures.scans.hidden_parts import AroundObstacles
from ...standard.emissions import Domain
from ...standard.findings import Finding
from ...standard.geometry import Side, Surface
from ...standard.limit_sets import NS
from ...standard.limits import FULL_BAND, Band, BodyRegion, Environment, Field, reference_level
from ..inputs.load import Inputs
from .clients import Placement, needs_operator


@dataclass(frozen=True)
class Setup:
    """All that a person arranges. `probe` is None when every probe is in one head."""

    probe: str | None = None
    installation: str | None = None
    up: Side = Side.TOP
    powered: bool = True
    state: str = ""
    instruction: str | None = None
    mounting: str | None = None  # what the type of device asks of the set-up
    client: Placement | None = None


@dataclass(frozen=True)
class Revision:
    """What was `seen` of the waveform, the domain that it calls for, a `period` to outlast, and `lines` to part."""

    seen: str
    domain: Domain
    period: float = 0.0
    lines: tuple[float, ...] = ()


@dataclass(frozen=True)
class Task:
    """One procedure with one probe. The tasks that share a condition, side and field make one result.

    Tasks are stored with the run, so a field that is added later needs a default.
    """

    key: str
    condition: str
    side: str
    field: Field
    probe: str
    domain: Domain
    domain_reason: str
    band: Band
    region: BodyRegion
    environment: Environment
    separation: float
    surface: Surface
    waiver: str | None
    setup: Setup
    kind: Literal["exposure", "ambient", "shutdown"] = "exposure"
    landmark: Landmark | None = None  # for a probe that is held by hand
    revision: Revision | None = None  # never in a plan: the run's journal adds it
    swept: bool = False  # a person finds the maximum on a meter's display

    @property
    def limit(self) -> float:
        """Derived, so that a corrected limit reaches a stored run."""
        return reference_level(self.field, self.environment, self.region)

    @property
    def label(self) -> str:
        where = {"ambient": "ambient", "shutdown": f"{self.condition}, shutdown"}.get(self.kind)
        return f"{where or f'{self.condition}, {self.side}'}, {self.field}"

    def revised(self, revision: Revision | None) -> "Task":
        if revision is None:
            return self
        reason = self.domain_reason if revision.domain is self.domain else f"a watch saw {revision.seen}"
        return replace(self, domain=revision.domain, domain_reason=reason, revision=revision)

    def measurand(self, inputs: Inputs, purpose: Purpose = Purpose.FINAL) -> Measurand:
        session = inputs.session
        emissions = session.emissions_in(session.condition(self.condition)) if self.setup.powered else ()
        band = FULL_BAND if purpose is Purpose.SURVEY else self.band
        observed = (self.revision.period, self.revision.lines) if self.revision else ()
        measurand = Measurand(self.field, inputs.probes[self.probe].analogue, band, emissions, *observed)
        if session.condition(self.condition).limits == (NS.name,):
            return measurand
        return replace(measurand, faintest=inputs.probes[self.probe].entry.figures().sensitivity or 0.0)


@dataclass(frozen=True)
class Plan:
    """`workspaces` is empty when a person holds the probe. `upright` keeps clear of every set-up with the top up.

    `handover` is the first prompt, when an earlier session of a queue may have left the bench arranged otherwise.
    """

    inputs: Inputs
    tasks: tuple[Task, ...]
    procedures: Mapping[str, Procedure]
    workspaces: Mapping[Setup, Workspace]
    upright: Workspace | None
    handover: str | None = None
    carries_check: bool = True  # a system check does not rest on the one before it

    @property
    def table_question(self) -> str | None:
        """What a real run asks before the probe goes below the EUT, when the bench file does not place the table."""
        depths = (
            workspace.origin[2] - workspace.to_machine(point)[2] + workspace.clearance
            for task in self.tasks
            if (workspace := self.workspaces.get(task.setup)) and workspace.support_height is None
            for point in self.procedures[task.key].reach()
        )
        if (depth := round(max(depths, default=0.0), 5)) <= 0:
            return None
        return (
            f"The probe will go {format_length(depth)} below the EUT's underside, and the bench file gives no "
            "support_height. Make sure that the table, and everything on it, is lower than that."
        )

    def shares_placement(self, task: Task) -> bool:
        """Whether the next task goes on from where this one leaves the probe."""
        after = next((b for a, b in pairwise(self.tasks) if a.key == task.key), None)
        return bool(after and task.swept and after.swept and (after.setup, after.surface) == (task.setup, task.surface))

    def hidden_parts(self) -> Iterator[Finding]:
        for task in self.tasks:
            if isinstance(procedure := self.procedures[task.key], AroundObstacles) and procedure.judged:
                yield from (replace(f, message=f"{task.label}: {f.message}") for f in procedure.foreseen())

    def changes(self, before: Setup | None, after: Setup) -> list[str]:
        """What must change. With no `before`, all that a fresh bench cannot be assumed to have."""
        if before:
            changed = {f.name for f in fields(Setup) if getattr(before, f.name) != getattr(after, f.name)}
            changed -= set() if needs_operator(before.client, after.client) else {"client"}
        else:
            changed = {f.name for f in fields(Setup) if len({getattr(t.setup, f.name) for t in self.tasks}) > 1}
            given = ("probe", "installation", "instruction", "mounting", "client")
            changed |= {name for name in given if getattr(after, name)}
            changed |= {"state"} if len({c.state_name for c in self.inputs.session.conditions}) > 1 else set()
            changed |= {"up"} if after.up is not Side.TOP else set()
        if changed & {"instruction", "powered", "installation"}:
            changed.add("state")
        return [name for name in ("installation", "mounting", "probe", "up", "client", "state") if name in changed]

    def opening_changes(self) -> list[str]:
        """A run begins with the EUT upright, so that alone needs no prompt."""
        first = self.tasks[0].setup
        return [name for name in self.changes(None, first) if name != "up" or first.up is not Side.TOP]

    def prompts(self) -> Iterator[tuple[Task, str, str]]:
        """Each change that a person makes: before which task, what changes, and the instruction."""
        if self.handover:
            yield self.tasks[0], "eut", self.handover
        for index, task in enumerate(self.tasks):
            changes = self.changes(self.tasks[index - 1].setup, task.setup) if index else self.opening_changes()
            yield from ((task, change, instruction(change, task.setup)) for change in changes)


def instruction(change: str, setup: Setup) -> str:
    if change == "installation":
        return f"Set up at the installation {setup.installation}."
    if change == "probe":
        return f"Mount probe {setup.probe}, with its measurement centre where the origin was taught, and connect it."
    if change == "mounting" and setup.mounting:
        return setup.mounting
    if change == "client" and setup.client:
        return setup.client.instruction()
    if change == "up":
        return describe_pose(setup.up)
    if not setup.powered:
        return "Switch the EUT off."
    return f"Run the EUT in the state: {setup.state}." + (f" {setup.instruction}" if setup.instruction else "")


def in_working_order(tasks: Sequence[Task]) -> tuple[Task, ...]:
    """Finish each set-up before leaving it, and always make the least laborious change next."""
    waiting = list(dict.fromkeys(task.setup for task in tasks))
    order = [min(waiting, key=lambda setup: (setup.up is not Side.TOP, setup.powered))]
    waiting.remove(order[0])
    while waiting:
        order.append(min(waiting, key=lambda setup: _labour(order[-1], setup)))
        waiting.remove(order[-1])
    # A sweep reads E and H on one side before it goes to the next.
    places = [(task.condition, task.side) if task.swept else task.key for task in tasks]
    ranks = {
        task.key: (order.index(task.setup), places.index(place)) for task, place in zip(tasks, places, strict=True)
    }
    return tuple(sorted(tasks, key=lambda task: ranks[task.key]))


def _labour(before: Setup, after: Setup) -> tuple[bool, ...]:
    names = ("installation", "probe", "up", "state", "client")
    return tuple(getattr(before, name) != getattr(after, name) for name in names)
