"""The opened bench: drivers on their links, real or simulated. Nothing above it knows which."""

import json
from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...instruments.clock import Clock, WallClock
from ...instruments.errors import InputError, InstrumentError, WrongInstrumentError
from ...instruments.link import Link
from ...instruments.links import SerialLink, VisaLink
from ...instruments.positioners.controller import MotionController
from ...instruments.registry import driver_class, driver_spec, is_attended, open_link
from ...instruments.roles import Identity
from ...instruments.traffic import LoggedLink, TextSink
from ...instruments.wire import Wire
from ...procedures.captures.kinds import Kit
from ...procedures.captures.narrowing import SearchPoint
from ...procedures.captures.sweep import SweptSide
from ...procedures.movement.by_hand import HandStage
from ...procedures.movement.client_motion import ClientStage
from ...procedures.movement.motion import MotorStage, Stage
from ...procedures.procedure import Purpose
from ...procedures.reading import Capture, Reading
from ...simulator.clock import VirtualClock
from ...simulator.doors import InProcessLink
from ...simulator.faults import Faults
from ...simulator.hands import HandsTwin
from ..inputs.load import Inputs
from ..planning.forecast import expected_placements
from ..planning.plan import Plan, Task
from ..planning.routing import capture_kind, reads_in_turn
from .interlock import Interlock, stop_note
from .prompts import Change, Prompter
from .stopping import StoppableClock, StoppableLink
from .technician import SimulatedTechnician
from .virtual import make_twins, make_world

MOVING_ROLES = {"positioner", "client_positioner"}
_USUAL_CONNECTING = 30.0


def roles_of(inputs: Inputs, task: Task, purposes: Iterable[Purpose]) -> set[str]:
    """The instruments that take these readings."""
    return {role for purpose in purposes for role in capture_kind(inputs, task, purpose).roles}


def roles_in(plan: Plan) -> set[str]:
    roles = {"positioner"}
    for task in plan.tasks:
        roles |= {"client_positioner"} if task.setup.client and task.setup.client.carried else set()
        roles |= roles_of(plan.inputs, task, {step.purpose for step in plan.procedures[task.key].forecast()})
    return roles


class Station:
    def __init__(
        self,
        plan: Plan,
        prompter: Prompter,
        traffic: TextSink,
        *,
        dry_run: bool,
        faults: Faults | None = None,
        keep_all: bool = False,
    ) -> None:
        self._inputs = inputs = plan.inputs
        self._dry_run = dry_run
        self.identities: dict[str, Identity] = {}
        self.connected: set[str] = set()
        self.samples_folder: Path | None = None
        self._captures: dict[object, Capture] = {}
        configs = {role: entry.config(role) for role, entry in inputs.bench.instruments.entries().items()}
        for role, config in configs.items():
            if driver_spec(config.driver).address_is_path:
                configs[role] = replace(config, address=str(Path(inputs.files["bench"].path).parent / config.address))
        simulation = None if dry_run else inputs.bench.simulation
        speed = simulation.speed if simulation else 1.0
        self.clock: Clock
        links: dict[str, Link]
        self._technician: SimulatedTechnician | None = None
        self.to_element: Callable[[str], None] = lambda axis: None  # for the step in hand
        self.searching: SearchPoint | None = None  # likewise
        if dry_run:
            self.clock = clock = VirtualClock()
            self.world = make_world(inputs, clock)
            twins = make_twins(inputs, self.world, faults) | {"operator": HandsTwin(self.world)}
            links = {role: InProcessLink(twin, clock) for role, twin in twins.items()}
            if "meter" in configs and is_attended(configs["meter"]):
                prompter.stand_in = self._technician = SimulatedTechnician(self.world, clock)
                if driver_spec(configs["meter"].driver).address_is_path:
                    configs["meter"] = self._technician.exporting_for(configs["meter"])
        else:
            self.clock = WallClock(speed, prompter.stop.while_waiting)
            served = simulation is not None
            links = {role: open_link(config, served) for role, config in configs.items() if not is_attended(config)}
            for link in links.values():
                if isinstance(link, SerialLink):  # a controller is silent while it homes
                    link.while_waiting = prompter.stop.while_waiting
            if simulation and simulation.operator:
                links["operator"] = VisaLink(simulation.operator, "@py", 5.0, None)
        self._hands = Wire(links["operator"], "the simulated operator", 5.0) if "operator" in links else None
        self._prompter = prompter
        prompter.simulate = self.tell_simulator
        self.opened = self.clock.now()  # before any instrument was connected
        self.seconds_lost = 0.0  # to faults, and to slow connecting
        self._speed = speed
        self.collisions: list[str] = []
        self.drivers: dict[str, Any] = {}
        self.interlock = Interlock(self, prompter, None if dry_run else stop_note(Path(inputs.files["bench"].path)))
        self._waiting = StoppableClock(self.clock, prompter.stop)
        for role, config in configs.items():
            through: object = prompter
            if role in links:
                patience = partial(_patience, config.timeout, speed)
                through = StoppableLink(LoggedLink(links[role], role, traffic, keep_all), prompter.stop, patience)
            driver = driver_class(config.driver)(config, through, self._waiting)
            motorised = isinstance(driver, MotionController) or (role in MOVING_ROLES and role in links)
            self.drivers[role] = self.interlock.guard(role, driver) if motorised else driver
        settle = inputs.bench.instruments.positioner.settle
        self.stage: Stage = MotorStage(self.drivers["positioner"], plan.upright, self.clock, settle)
        if inputs.bench.by_hand:
            self.stage = HandStage(self.drivers["positioner"], sum(expected_placements(plan).values()))
        self.client_stage: ClientStage | None = None
        carrier = inputs.bench.instruments.client_positioner
        if carrier and carrier.eut_origin and (travel := configs["client_positioner"].travel):
            driver = self.drivers["client_positioner"]
            self.client_stage = ClientStage(driver, travel, carrier.eut_origin, self.clock, carrier.settle)

    @property
    def simulated(self) -> bool:
        """Twins say so in their identity, whatever the bench file says."""
        said = any(map(self.is_twin, self.identities))
        return said or self._inputs.bench.simulated or isinstance(self.clock, VirtualClock)

    def is_twin(self, role: str) -> bool:
        return self._dry_run or "SIMULATED" in self.identities[role].serial + self.identities[role].firmware

    def connect_first(self, roles: Collection[str], tries: int = 1) -> None:
        """Raises InputError with every instrument that failed. Nothing moves."""
        problems, first = [], self.clock.now()
        for role in (role for role in self.drivers if role in roles):
            for remaining in reversed(range(tries)):
                began = self.clock.now()
                try:
                    self.connect([role])
                    break
                except InstrumentError as error:
                    self.seconds_lost += self.seconds_since(began)
                    if not remaining:
                        problems.append(
                            self._inputs.bench_document.problem(("instruments", role, "address"), str(error))
                        )
        if problems:
            raise InputError(problems)
        # An analyser may have had to align itself.
        self.seconds_lost = max(self.seconds_lost, self.seconds_since(first) - _USUAL_CONNECTING)

    def seconds_since(self, began: float) -> float:
        """Spent on messages. Served twins hurry the clock, but answer no faster, so their speed does not count."""
        return (self.clock.now() - began) / self._speed

    def connect(self, roles: Iterable[str]) -> None:
        """Connect those that are not, and insist that each is the instrument that the run began with."""
        for role in roles:
            if role not in self.connected:
                identity = self.drivers[role].connect()
                if (known := self.identities.setdefault(role, identity)) != identity:
                    raise WrongInstrumentError(
                        f"{role}: the run began with {_named(known)}, but this is {_named(identity)}. "
                        "Put that one back, or start a new run."
                    )
                self.connected.add(role)

    def drop(self, roles: Iterable[str]) -> None:
        for role in list(roles):
            self.connected.discard(role)
            self.drivers[role].close()
            if role == "positioner":
                self.stage.forget()
            elif role == "client_positioner" and self.client_stage:
                self.client_stage.forget()

    def forget_positions(self) -> None:
        """The positioner, and an axis that turns the probe, home before they next move."""
        self.stage.forget()
        if isinstance(turner := self.interlock.drivers.get("switch"), MotionController):
            turner.forget()

    def release(self) -> None:
        """Hold motion, then let go of every instrument."""
        try:
            for role in self.connected & self.interlock.drivers.keys():
                self.drivers[role].halt()
        finally:
            self.interlock.keep_stop()
            self.drop(self.drivers)
            if self._technician:
                self._technician.leave()

    def description(self) -> dict[str, Any]:
        return {
            role: {
                "identity": asdict(self.identities[role]),
                "settings": driver.snapshot(),
                "unconfirmed": list(getattr(driver, "unconfirmed", ())),
                "warnings": list(getattr(driver, "warnings", ())),
            }
            for role, driver in self.drivers.items()
            if role in self.connected
        }

    def tell_simulator(self, change: Change) -> None:
        """On a virtual bench, carry out the change and learn of any collisions."""
        if self._hands:
            self._hands.open()
            try:
                self._hands.send(json.dumps(change))
                self.collisions = json.loads(self._hands.line())
            finally:
                self._hands.close()

    def capture(self, task: Task, purpose: Purpose) -> Capture:
        """Kept from task to task, so that each begins with the range and the timing that the last one found."""
        kind, session = capture_kind(self._inputs, task, purpose), self._inputs.session
        in_turn, side = reads_in_turn(self._inputs, task, purpose), task.key if purpose is Purpose.SWEEP else None
        if self._technician:
            self._technician.begin(task, task.measurand(self._inputs).period)
        key = (
            kind.name,
            task.probe,
            task.condition,
            task.kind,
            task.revision,
            purpose is Purpose.SURVEY,
            in_turn,
            side,
        )
        if key not in self._captures:
            options = session.time_domain
            keep = self.samples_folder if options.keep_samples else None
            kit = Kit(
                self.drivers,
                self._waiting,
                self._prompter,
                options.instantaneous,
                keep,
                session.longest_ping,
                self._inputs.bench.by_hand,
                self._bring_element if in_turn else None,
                self._swept(task),
                lambda: self.searching,
            )
            self._captures[key] = kind.capture(kit, task.measurand(self._inputs, purpose))
        return self._captures[key]

    def _bring_element(self, axis: str) -> None:
        self.to_element(axis)

    def _swept(self, task: Task) -> SweptSide | None:
        if not (task.swept and isinstance(self.stage, HandStage)):
            return None
        antennas = self._inputs.session.antennas_in(self._inputs.session.condition(task.condition))
        return SweptSide(task.side, task.surface, [antenna.name for antenna in antennas], self.stage)

    def learn(self, task: Task, purpose: Purpose, reading: Reading) -> None:
        """Of every stored reading, whether it was just taken or is being replayed."""
        if not purpose.quick:
            capture_kind(self._inputs, task, purpose).learn(self.capture(task, purpose), reading)


def _patience(least: float, speed: float, seconds: float) -> float:
    """Served twins home and sweep faster than real ones, but answer no faster."""
    return seconds if seconds <= least else least + (seconds - least) / speed


def _named(identity: Identity) -> str:
    return f"{identity.maker} {identity.model} (serial {identity.serial or 'none'}, firmware {identity.firmware})"
