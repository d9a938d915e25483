"""The bench under a person's own control: each instrument's state, jogging, teaching the origin and a live reading."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from io import StringIO
from pathlib import Path
from typing import Self

from ...instruments.errors import InputError, InstrumentError
from ...numerics.arrays import Point, as_point
from ...procedures.movement.jogging import (
    FINE_STEP,
    NEAR,
    STEPS,
    RefusedError,
    check_path,
    check_step,
    gaps,
    stepped,
    way_to,
)
from ...procedures.movement.motion import Workspace
from ...procedures.movement.touching_off import FACES, GAUGE, TouchOff, normal_of, off_face
from ..inputs.rewriting import as_typed, write_origin
from ..planning.clients import ALIGNED, kept_out
from ..planning.plan import Plan, Setup, Task, instruction
from ..storage.locks import bench_lock
from .handle import Prompt, RunEvent
from .live_reading import PURPOSE, LiveReading, take_reading, task_for
from .manual_states import InstrumentState, Position, SavedOrigin, Teaching, state_of, teaching_of
from .station import MOVING_ROLES, Station, roles_of
from .stopping import Stopped
from .turns import Turns
from .walk import homing_prompt, slowed

__all__ = ["FACES", "STEPS", "InstrumentState", "ManualBench", "RefusedError", "SavedOrigin"]


class ManualBench:
    """Any thread may use it. Whatever is not done raises RefusedError, and the bench stays usable.

    With `still`, it is only read, and a dry run's probe stands over the middle of the surface.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        dry_run: bool = False,
        on_event: Callable[[RunEvent], object] | None = None,
        still: bool = False,
    ) -> None:
        self._plan, self._bench, self._dry_run = plan, plan.inputs.bench, dry_run
        self._turns = Turns(on_event)
        self._prompter = self._turns.prompter
        self._station = Station(slowed(plan), self._prompter, _Unlogged(), dry_run=dry_run)
        self._upright = None if still else plan.upright
        self._longest = max(plan.inputs.probes.values(), key=lambda probe: probe.entry.centre_to_tip)
        self._held: ExitStack | None = None
        self._at: Point | None = None
        self._strides = [0.0, 0.0, 0.0]  # the length of each axis's last move
        self._mounted: str | None = None
        self._touch_off: TouchOff | None = None
        self.motorised = self._upright is not None
        self.fields = sorted({str(task.field) for task in plan.tasks if task.kind == "exposure"}, reverse=True)

    def __enter__(self) -> Self:
        held, addresses = ExitStack(), [entry.address for entry in self._bench.instruments.entries().values()]
        held.enter_context(bench_lock(self._plan.inputs.bench_document.name, [] if self._dry_run else addresses))
        held.callback(self._station.release)
        self._held = held
        return self

    def __exit__(self, *_: object) -> None:
        held, self._held = self._held, None
        self.stop()
        with self._turns.turn(), held or ExitStack():
            self._prompter.stop.disarm()
            self._at = None
            self._station.interlock.look_round()

    def stop(self) -> None:
        self._turns.stop()

    @property
    def prompt(self) -> Prompt | None:
        return self._turns.handle.prompt

    def answer(self, prompt_id: str, text: str = "") -> bool:
        return self._turns.handle.answer(prompt_id, text)

    @property
    def simulated(self) -> bool:
        return self._station.simulated

    @property
    def position(self) -> Position | None:
        at = self._at
        return self._position_of(at) if at else None

    @property
    def teaching(self) -> Teaching | None:
        touch_off = self._touch_off
        return teaching_of(touch_off) if touch_off else None

    def instruments(self) -> list[InstrumentState]:
        with self._turn():
            try:
                return [state_of(self._station, *pair) for pair in self._bench.instruments.entries().items()]
            finally:
                if not self._station.connected.issuperset(self._station.interlock.drivers):
                    self._at = None

    def home(self) -> Position:
        """The only call that homes, and the only one that can undo a person's stop."""
        station = self._station
        with self._turn(moves=True):
            upright = self._workspaces()[0]
            station.connect(sorted(MOVING_ROLES & station.drivers.keys()))
            self._prompter.confirm(homing_prompt())
            self._at = None
            station.interlock.begin_again()
            station.forget_positions()
            self._at = station.drivers["positioner"].home()
            if station.client_stage:  # its holder must be where the keep-out volume allows for it
                self._move([upright.parking(self._here())])
                station.client_stage.forget()
                station.client_stage.go(ALIGNED)
            return self._position_of(self._here())

    def jog(self, axis: str, step: float) -> Position:
        with self._turn(moves=True):
            start = self._here()
            end = stepped(start, axis, step)
            for workspace in self._workspaces():
                check_step(workspace, self._housing, start, end, self._near)
            return self._move([end])

    def approach(self, face: str = "top") -> Position:
        """To where the small steps begin, off the middle of this face."""
        with self._turn(moves=True):
            start, workspace = self._here(), self._workspaces()[-1]
            x, y, z = off_face(workspace.origin, workspace.eut_size, face, self._housing + self._near)
            if self._touch_off:
                self._touch_off.require_top_before(face)
            lowest = max(w.origin[2] - (w.support_height or 0.0) + w.clearance for w in self._workspaces())
            # Until the top is touched off, the table's height is as doubtful as the origin.
            end = (x, y, round(max(z, lowest + (0.0 if self._touch_off else NEAR)), 6))
            for gap, name in list(gaps(workspace, self._housing, end))[1:-1]:
                if gap < NEAR / 2:
                    raise RefusedError(f"{name[0].upper()}{name[1:]} is too near that place. Go there in steps.")
            stops = way_to(workspace, start, end, self._near)
            for each in self._workspaces():
                for leg in zip([start, *stops], stops, strict=False):
                    check_path(each, *leg)
            return self._move(stops)

    def park(self) -> Position:
        with self._turn(moves=True):
            return self._park()

    def read(self, field: str, condition: str | None = None) -> LiveReading:
        """`condition` gives the domain, the range and the limit. The EUT is read in whatever state it is in."""
        task = task_for(self._plan, field, condition)
        roles = sorted(roles_of(self._plan.inputs, task, [PURPOSE]))
        with self._turn(roles=roles):
            for role, spec in ((role, self._bench.instruments.entries()[role].spec) for role in roles):
                if spec.needs_person:
                    raise RefusedError(f"A person works this bench's {role}, so there is no live reading.")
                if spec.turns_probe and not self._at:
                    raise RefusedError(
                        "A motor turns this probe for each reading. Home the bench in the console first."
                    )
            self._station.connect(roles)
            self._mount(task.probe)
            self._arrange_simulation(task)
            return take_reading(self._plan, self._station, task)

    def begin_teaching(self, gauge: float = GAUGE) -> Teaching:
        with self._turn(moves=True):
            self._here()
            eut, stored = self._plan.inputs.session.eut, self._workspaces()[0].origin
            touch_off = TouchOff(stored, eut.size, self._housing, gauge)
            self._mount(self._longest.name)
            if eut.wireless_power:
                self._park()
                self._prompter.confirm("Take the client away: the origin is taught on the bare EUT.", {"client": None})
            self._touch_off = touch_off
            return teaching_of(touch_off)

    def touch(self, face: str) -> Teaching:
        """The gauge block just fits between the probe and this face."""
        with self._turn():
            touch_off = self._being_taught()
            if self._bench.swaps and self._mounted != self._longest.name:
                self._mount(self._longest.name)
                raise RefusedError("The probe was changed. Fit the block again, then record the touch.")
            self._move([self._here()])  # the controller confirms that nothing else has moved it
            taught = touch_off.touched(face, self._here())
            if self._strides[normal_of(face)[0]] > FINE_STEP:
                raise RefusedError("The probe came here in one long move. Step towards the face until the block fits.")
            self._touch_off = taught
            return teaching_of(taught)

    def cancel_teaching(self) -> None:
        """It parks, since the probe may stand where the client belongs."""
        with self._turn(moves=True):
            if self._touch_off and self._at:
                self._park()
            self._touch_off = None

    def save_origin(self) -> SavedOrigin:
        """A simulated positioner's origin goes into a copy, unless the bench file says that it is simulated."""
        with self._turn(moves=True):
            touch_off, file = self._being_taught(), Path(self._plan.inputs.files["bench"].path)
            if not touch_off.touches:
                raise RefusedError("Nothing is touched off yet. Begin with the top.")
            rehearsed = self._station.is_twin("positioner") and not self._bench.simulated
            origin, to = touch_off.origin, file.with_name(f"{file.stem}.rehearsed{file.suffix}") if rehearsed else file
            if self._at:
                self._park()
            write_origin(file, touch_off.stored, origin, to)
            self._touch_off = None
            if rehearsed:
                message = (
                    f"This origin is simulated, so {file.name} is unchanged. Its copy {to.name} now has "
                    f"{as_typed(origin)}. Do not use the copy on a real bench."
                )
            else:
                self._upright = replace(self._workspaces()[0], origin=origin)
                message = f"{file.name} now has {as_typed(origin)}. Walk round the EUT, and repeat the system check."
            return SavedOrigin(str(to), origin, rehearsed, message)

    @contextmanager
    def _turn(self, moves: bool = False, roles: Collection[str] = ()) -> Iterator[None]:
        """`roles` are connected afresh after a call that was cut short, since replies may be outstanding."""
        with self._turns.turn(moves):
            if not self._held:
                raise RefusedError("The bench is closed.")
            try:
                self._prompter.stop.check()
            except Stopped:
                raise RefusedError("Stopped.") from None
            try:
                yield
            except InputError as error:
                raise RefusedError(str(error)) from error
            except (InstrumentError, KeyboardInterrupt) as error:
                why = self._recover(error, roles)
                if isinstance(error, InstrumentError | Stopped):
                    raise RefusedError(why) from error
                raise

    def _recover(self, error: BaseException, roles: Collection[str]) -> str:
        station, interlock = self._station, self._station.interlock
        self._prompter.stop.disarm()
        for role in station.connected & interlock.drivers.keys():
            station.drivers[role].halt()
        if isinstance(error, InstrumentError) and not roles:
            self._at, roles = None, MOVING_ROLES & station.drivers.keys()
        if not interlock.stop:
            with suppress(Stopped):
                interlock.start_afresh(roles)
        if why := interlock.stop:
            self._at = None
            interlock.keep_stop()
            return f"The motion was stopped ({why.rstrip('.')}). Make the bench safe, then home it."
        said = f"{str(error).rstrip('.')}." if isinstance(error, InstrumentError) else "Stopped."
        return said + " Home the positioner before it moves again." * (self.motorised and not self._at)

    @property
    def _housing(self) -> float:
        return self._longest.entry.centre_to_tip

    @property
    def _near(self) -> float:
        return self._touch_off.near if self._touch_off else NEAR

    def _workspaces(self) -> list[Workspace]:
        """While the origin is taught, the probe avoids the EUT both where it was stored and where it is found."""
        if not self._upright:
            raise RefusedError("A person holds this probe, so nothing can move it.")
        if not (touch_off := self._touch_off):
            return [self._upright]
        bare = replace(self._upright, eut_size=kept_out(self._plan.inputs, None))
        return [bare, replace(bare, origin=touch_off.origin)]

    def _here(self) -> Point:
        self._workspaces()
        if not self._at:
            raise RefusedError("The probe's position is not known. Home the positioner first.")
        return self._at

    def _position_of(self, at: Point) -> Position:
        workspace = self._workspaces()[-1]
        eut = as_point([round(here - there, 6) for here, there in zip(at, workspace.origin, strict=True)])
        return Position(at, eut, *min(gaps(workspace, self._housing, at)))

    def _move(self, stops: list[Point]) -> Position:
        for stop in stops:
            moves = zip(self._here(), stop, self._strides, strict=True)
            self._at, self._strides = None, [round(abs(end - start), 5) or last for start, end, last in moves]
            self._station.drivers["positioner"].move_to(stop)
            self._at = stop
        return self._position_of(self._here())

    def _park(self) -> Position:
        return self._move([self._workspaces()[0].parking(self._here())])

    def _being_taught(self) -> TouchOff:
        if not self._touch_off:
            raise RefusedError("Begin teaching the origin first.")
        return self._touch_off

    def _mount(self, probe: str) -> None:
        if self._bench.swaps and self._mounted != probe:
            self._mounted = None
            self._prompter.confirm(instruction("probe", Setup(probe)), {"probe": probe})
            self._mounted = probe

    def _arrange_simulation(self, task: Task) -> None:
        change: dict[str, object] = {"state": task.setup.state}
        if task.setup.client and not self._touch_off:
            change["client"] = task.setup.client.offset and ALIGNED
        if self._dry_run and not self.motorised:
            change["hold"] = task.surface.point(0, 0)
        self._prompter.simulate(change)


class _Unlogged(StringIO):
    """A live reading may go on for hours."""

    def write(self, text: str) -> int:
        return len(text)
