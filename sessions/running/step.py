"""One step on the bench: arrange, move, capture, and try again within bounds."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar, cast

from ...instruments.errors import InstrumentError
from ...numerics.arrays import Point
from ...numerics.units import format_duration
from ...procedures.captures.narrowing import SearchPoint
from ...procedures.facts import step_facts
from ...procedures.movement.by_hand import Aim, HandStage
from ...procedures.movement.elements import centre_for
from ...procedures.movement.motion import MotorStage, Workspace, rotation
from ...procedures.procedure import Purpose, Step
from ...procedures.reading import Reading
from ...standard.findings import blocker
from ...standard.geometry import Side
from ..inputs.bench_file import Axis
from ..planning.clients import ALIGNED
from ..planning.plan import Plan, Setup, Task, instruction
from ..planning.routing import reads_in_turn
from ..storage.events import FindingMade, Prompted, StepFault
from ..storage.journal import Journal
from ..storage.store import RunStore
from .handle import Notice, PlaceInHand, RunSide
from .prompts import Prompter
from .station import MOVING_ROLES, Station, roles_of

# Seconds before each new try. Together they outlast an instrument's restart.
RETRY_WAITS = (0.5, 2.0, 10.0, 30.0, 90.0, 180.0)
T = TypeVar("T")


class StepFailedError(Exception):
    """A step failed at every try."""


class Measurer:
    """`on_state` puts the EUT into a state in place of a prompt. `fresh` is false for a resumed run."""

    def __init__(
        self,
        plan: Plan,
        station: Station,
        prompter: Prompter,
        store: RunStore,
        on_state: Callable[[str | None], None] | None,
        tell: Callable[[Notice], None],
        fresh: bool,
    ) -> None:
        self._plan = plan
        self._station = station
        self._prompter = prompter
        self._store = store
        self._on_state = on_state
        self._tell = tell
        self._fresh = fresh
        self._setup: Setup | None = None
        prompts = Journal(store.events()).of_kind(Prompted)
        confirmations = [event.time for event in prompts if event.answer == "confirmed"]
        self._standing = _as_left(plan, store, confirmations)
        self._seen_by_a_person = bool(prompter.operator or confirmations)
        self._handover = [plan.handover] if plan.handover else []
        self._reason = ""  # why the next point is read again
        # An EUT that nobody is asked to start was running, and may have drooped, while the instruments connected.
        self._running_since = station.opened if fresh and not on_state else None
        self._lost_before = 0.0  # the seconds that faults had cost when this set-up began
        self._lost_when_read = 0.0
        held_up = _held_up(store)
        station.seconds_lost += held_up
        self._just_started = fresh or held_up > 0  # so whoever did that may still be near

    def measure(self, task: Task, step: Step) -> Reading:
        if task.setup != self._setup:
            self._turn_to(task, None)
            self._arrange(task)
        self._turn_to(task, step.position)
        station, roles = self._station, roles_of(self._plan.inputs, task, [step.purpose])
        began = station.clock.now() if self._running_since is None else self._running_since
        self._running_since = None
        self._just_started &= step.purpose is not Purpose.SEARCH
        placed = self._placements
        if reads_in_turn(self._plan.inputs, task, step.purpose):
            station.to_element, roles = partial(self._to_element, task, step), roles | {"positioner"}
        elif not (step.purpose is Purpose.SWEEP and self._is_on(task)):
            self._persist(task, {"positioner"}, partial(self._go, task, step, step.position))
        capture, station.searching = station.capture(task, step.purpose), self._search_point(task, step)
        if step.purpose is Purpose.REFERENCE and "meter" in roles and placed == self._placements:
            self._prompter.reason = "This reading checks that the EUT's output has held."
        try:
            reading = self._persist(task, roles, capture.quick if step.purpose.quick else capture.full)
        finally:
            self._prompter.reason = ""
        self._lost_when_read = station.seconds_lost
        facts = {**reading.facts, "clock": [began, station.clock.now()]}
        if self.delay and step.purpose is Purpose.REFERENCE:
            facts["delay"] = self.delay
        return replace(reading, facts=facts | {"repeat": True} if self._repeats(task, step) else facts)

    def _search_point(self, task: Task, step: Step) -> SearchPoint | None:
        """Where a person holds the probe, the place is too uncertain to build on."""
        if step.purpose is not Purpose.SEARCH or task.kind != "exposure" or self._plan.inputs.bench.by_hand:
            return None
        return SearchPoint(task.key, step.position, min(task.surface.distance, task.surface.local(step.position)[2]))

    def scout(self, task: Task, position: Point) -> Reading:
        """A reading that is not stored, so its time counts towards the next."""
        reading = self.measure(task, Step(position, Purpose.REFERENCE))
        self._running_since = step_facts(reading)["clock"][0]
        return reading

    def ask_to_mend(self, task: Task, instruction: str) -> bool:
        """Whether a person has done so. Nobody is asked once a set-up's search has begun: they may have left."""
        prompter = self._prompter
        if not self._just_started:
            return False
        if prompter.unattended or not (prompter.operator or self._station.simulated):
            self._tell(Notice(f"Nobody is there to do this, so this set-up cannot comply: {instruction}"))
            return False
        self._persist(task, {"positioner"}, self.park)
        prompter.confirm(instruction, {"restore": True})
        self._started()
        return True

    def _started(self) -> None:
        self._running_since, self._lost_before, self._just_started = None, self._station.seconds_lost, True

    @property
    def delay(self) -> float:
        """The seconds lost since the EUT was put into its state, or last read in the set-up before."""
        return self._station.seconds_lost - self._lost_before

    @property
    def _placements(self) -> int:
        stage = self._station.stage
        return stage.placements if isinstance(stage, HandStage) else 0

    def explain(self, reason: str) -> None:
        self._reason = f"This side is begun again, because {reason}."
        if isinstance(self._station.stage, HandStage):
            self._station.stage.forget()

    def _turn_to(self, task: Task, point: Point | None) -> None:
        if isinstance(side := self._prompter.operator, RunSide):
            side.turn_to(PlaceInHand(self._plan, task, point))

    def _go(self, task: Task, step: Step, point: Point, element: str = "") -> None:
        self._turn_to(task, point)
        stage = self._station.stage
        if isinstance(stage, HandStage) and task.landmark:
            reason, self._reason = self._reason, ""
            if step.purpose is Purpose.REFERENCE:
                reason += " Back to an earlier point, to check that the EUT's output has held."
            subject = "Ambient" if task.kind == "ambient" else task.side[0].upper() + task.side[1:]
            stage.aim(Aim(task.probe, task.landmark, subject, f"{reason} {element}".strip()))
        self._moving(stage.go, point, self._workspace(task))

    def _to_element(self, task: Task, step: Step, axis: str) -> None:
        offset = self._plan.inputs.probes[task.probe].entry.element_offsets[cast(Axis, axis)]
        why = f"This brings the {axis} element to the point. Keep the probe's x to the right, y to the back and z up."
        self._go(task, step, centre_for(step.position, offset, task.setup.up), why)

    def _is_on(self, task: Task) -> bool:
        """Whether a person holds the probe on this task's surface already, so that a sweep can begin there."""
        stage, surface = self._station.stage, task.surface
        if not (isinstance(stage, HandStage) and stage.held):
            return False
        u, v, distance = surface.local(stage.held)
        return abs(distance - surface.distance) < 1e-5 and abs(u) <= surface.half_u and abs(v) <= surface.half_v

    def _repeats(self, task: Task, step: Step) -> bool:
        """Whether the person who holds the probe wants this point measured again."""
        wanted = step.purpose not in (Purpose.REFERENCE, Purpose.SHUTDOWN) and not step.purpose.checks_waveform
        wanted &= not (task.swept and step.purpose.quick)
        if not (wanted and self._plan.inputs.bench.by_hand and self._prompter.operator):
            return False
        answer = self._prompter.ask("Measured. Press Enter to go on, or type r to measure this point again.")
        if again := answer.strip().lower().startswith("r"):
            self._reason = "The same point again, as you asked."
            self._station.stage.forget()
        return again

    def wait(self, seconds: float) -> None:
        with self._prompter.stop.at_once():
            self._station.clock.sleep(seconds)

    def forget_position(self) -> None:
        self._station.forget_positions()

    @property
    def homings(self) -> int:
        stage = self._station.stage
        return stage.homings if isinstance(stage, MotorStage) else 0

    def park(self) -> None:
        self._moving(self._station.stage.park)

    def _moving(self, move: Callable[..., None], *where: object) -> None:
        with self._prompter.stop.at_once():
            move(*where)

    def _workspace(self, task: Task) -> Workspace | None:
        """Until a person has confirmed a set-up, the largest probe and the client may be there from the last run."""
        own, upright = self._plan.workspaces.get(task.setup), self._plan.upright
        if not (own and upright) or self._seen_by_a_person or self._station.simulated:
            return own
        size = upright.eut_size if own.up is Side.TOP else own.eut_size
        widest = replace(own, clearance=upright.clearance, eut_size=size)
        if widest.obstacle(self._plan.procedures[task.key].reach()):
            change = "probe" if widest.clearance > own.clearance else "client"
            raise StepFailedError(
                "the probe would go where a larger probe or the client could collide, and nobody was there to confirm "
                f"this, so leave out --yes: {instruction(change, task.setup)}"
            )
        return widest

    def _persist(self, task: Task, roles: set[str], action: Callable[[], T]) -> T:
        waits = iter(RETRY_WAITS)
        while True:
            began = self._station.clock.now()
            try:
                self._station.connect(sorted(roles))
                return action()
            except InstrumentError as error:
                for role in roles & MOVING_ROLES:
                    self._station.drivers[role].halt()
                self._store.add_event(StepFault(task.key, str(error)))
                self._station.interlock.start_afresh(roles)
                wait = next(waits, None)
                self._station.seconds_lost += self._station.seconds_since(began) + (wait or 0.0)
                if wait is None:
                    raise StepFailedError(str(error)) from error
                self._tell(Notice(f"{str(error).rstrip('.')}. Trying again in {format_duration(wait)}."))
                self.wait(wait)

    def _arrange(self, task: Task) -> None:
        setup, first = task.setup, self._setup is None
        opening = first and self._fresh and task == self._plan.tasks[0]
        changes = self._plan.opening_changes() if opening else self._plan.changes(self._setup, setup)
        prompts = self._for_operator(changes, setup)
        if not (self._prompter.operator or self._station.simulated):
            self._require_no_change(setup)
        self._setup, self._lost_before = None, max(self._lost_before, self._lost_when_read)
        carrier, client = self._station.client_stage, setup.client
        if prompts or (carrier and client):
            self._persist(task, {"positioner"}, self.park)
        for prompt in prompts:
            self._prompter.confirm(prompt)
            self._started()
        if carrier and client:  # even an empty holder must be where the keep-out volume allows for it
            self._persist(task, {"client_positioner"}, partial(self._moving, carrier.go, client.offset or ALIGNED))
        if self._on_state and (first or "state" in changes):
            self._on_state(setup.state if setup.powered else None)
            self._store.add_event(Prompted(instruction("state", setup), "by script"))
            self._started()
        change = {"rotation": rotation(setup.up).tolist(), "probe": setup.probe, "state": setup.state}
        change |= {"client": client.offset} if client else {}
        self._persist(task, set(), partial(self._prompter.simulate, change | {"powered": setup.powered}))
        if first and not (self._prompter.operator or self._station.simulated) and self._plan.inputs.bench.needs_hands:
            message = "Nobody was there to move or turn the probe at each point. Run the session without --yes."
            self._store.add_event(FindingMade(blocker("5.3.6.3", "unconfirmed-position", message)))
        self._setup = self._standing = setup
        self._handover = []

    def _for_operator(self, changes: Sequence[str], setup: Setup) -> list[str]:
        unhooked = [change for change in changes if not (self._on_state and change == "state")]
        return self._handover + [instruction(change, setup) for change in unhooked]

    def _require_no_change(self, setup: Setup) -> None:
        """An EUT that nobody turned would be measured on the wrong side, and could stand in the probe's way."""
        if undone := self._for_operator(self._plan.changes(self._standing, setup), setup):
            raise StepFailedError(f"nobody was there to do this, so leave out --yes: {undone[0]}")


def _as_left(plan: Plan, store: RunStore, confirmations: Sequence[float]) -> Setup | None:
    """The set-up of the last reading, or None if a person has changed something since."""
    last = store.steps("id = (SELECT max(id) FROM steps)")
    if any(not last or when > last[0].time for when in confirmations):
        return None
    return Journal(store.events()).task_of(last[0]).setup if last else plan.tasks[0].setup


def _held_up(store: RunStore) -> float:
    """The seconds since faults kept an earlier sitting from a set-up's first readings. The EUT may have run on."""
    journal = Journal(store.events())
    searched = store.steps("id = (SELECT max(id) FROM steps WHERE purpose = ?)", Purpose.SEARCH)
    checked = {journal.task_of(step).setup for step in store.steps("baseline IS NOT NULL")}
    for fault in journal.of_kind(StepFault):
        if all(fault.time > step.time for step in searched) and journal.known[fault.task].setup not in checked:
            return max(time.time() - fault.time, 0.0)
    return 0.0
