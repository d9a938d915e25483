"""A run from its first connection to its last: locks, the store, the safe stop, and the record of how it ended."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from ...instruments.errors import InputError, InstrumentError
from ...instruments.roles import Identity, Operator
from ...procedures.procedure import Conclusion
from ...procedures.reading import Reading
from ...simulator.faults import Faults
from ...standard.findings import blocker, note
from ..planning.plan import Plan, Task
from ..results.run import StoredRun
from ..storage.events import (
    CheckCarried,
    Event,
    FindingMade,
    InstrumentRecord,
    Prompted,
    RunCreated,
    RunFinished,
    RunResumed,
    RunStopped,
)
from ..storage.journal import Journal
from ..storage.locks import RUN_LOCK, bench_lock, run_lock
from ..storage.stop_file import BUTTON, StopFile
from ..storage.store import FILE_NAME, RunStore, StepRecord, StorageError, storage_error
from ..storage.system_checks import SystemCheck, latest_check
from .handle import Notice, RunHandle, RunSide, TaskEnded
from .progress import Countdown
from .prompts import Prompter
from .runner import Runner
from .station import Station, roles_in
from .step import Measurer
from .stopping import Stopped, StopRequest
from .traffic_log import TrafficLog, archive_if_long

_CONNECTION_TRIES = 2


@dataclass(frozen=True)
class Conduct:
    """How a run is carried out. With no `operator`, every prompt counts as confirmed, but a stop is never undone."""

    dry_run: bool = False
    operator: Operator | None = None
    on_state: Callable[[str | None], None] | None = None
    faults: Faults | None = None
    handle: RunHandle = field(default_factory=RunHandle)
    unattended: bool = False
    on_signal: Callable[[], None] = lambda: None


def require_vacant(folder: Path) -> None:
    """An existing run is never overwritten. What a run left before it stored anything does not count."""
    try:
        names = [path.name for path in folder.iterdir()] if folder.exists() else []
    except OSError as error:
        raise InputError.at(folder, f"this cannot hold a run ({error.strerror}). Choose another folder.") from None
    if FILE_NAME in names:
        raise InputError.at(folder, "this already holds a run. Choose another folder, or go on with `nsmeas resume`.")
    if any(name != RUN_LOCK and not name.startswith(f"{FILE_NAME}.new") for name in names):
        raise InputError.at(folder, "this folder is not empty. Choose a new one for the run.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(folder, f"this cannot be made ({error.strerror}). Choose another folder.") from None


def start(plan: Plan, folder: Path, conduct: Conduct) -> StoredRun:
    require_vacant(folder)
    with _Sitting(plan, conduct).opened() as sitting, ExitStack() as stack:
        sitting.connect()
        make_folder(folder)
        stack.enter_context(run_lock(folder))
        require_vacant(folder)
        created = RunCreated(
            version("nsmeas"), sitting.instruments(), conduct.dry_run, sitting.station.simulated, plan.tasks
        )
        with closing(RunStore.create(folder, plan.inputs.files, created)) as store:
            sitting.work(store, fresh=True)
    return StoredRun(folder)


def go_on(plan: Plan, store: RunStore, conduct: Conduct, changes: Sequence[Event]) -> None:
    """The caller holds the run's lock, and `changes` bring the stored plan into line with this one."""
    created = Journal(store.events()).created
    with _Sitting(plan, conduct).opened() as sitting:
        known = created.instruments.items()
        sitting.station.identities |= {role: Identity(**record.identity) for role, record in known}
        sitting.connect()
        if sitting.station.simulated != created.simulated:
            raise InputError.at(
                store.folder, "a run cannot mix simulated and real readings. Use the bench it began on."
            )
        with store.transaction():
            if not isinstance(last := Journal(store.events()).last_turn, RunStopped | RunFinished):
                store.add_event(RunStopped("its process died"))
            elif isinstance(last, RunStopped) and not conduct.dry_run:
                sitting.station.interlock.earlier_stop = last.motion_stop
            for event in (RunResumed(version("nsmeas"), sitting.instruments()), *changes):
                store.add_event(event)
        sitting.work(store, fresh=False)


class _Sitting:
    """One process's spell of work on a run."""

    def __init__(self, plan: Plan, conduct: Conduct) -> None:
        self._plan = plan
        self._conduct = conduct
        self._side = RunSide(conduct.handle)
        self._stop = StopRequest(conduct.on_signal, self._stop_reason)
        self._stop_file: StopFile | None = None
        self._traffic = TrafficLog()
        self._check: SystemCheck | None = None
        self._prompter = Prompter(conduct.operator, self._stop, unattended=conduct.unattended)
        self.station = Station(plan, self._prompter, self._traffic, dry_run=conduct.dry_run, faults=conduct.faults)

    @contextmanager
    def opened(self) -> Iterator["_Sitting"]:
        with ExitStack() as stack:
            if not self._conduct.dry_run:
                inputs = self._plan.inputs
                addresses = [entry.address for entry in inputs.bench.instruments.entries().values()]
                stack.enter_context(bench_lock(inputs.bench_document.name, addresses))
            stack.enter_context(self._stop.on_signals())
            stack.callback(self._release)
            yield self

    def _stop_reason(self) -> str | None:
        if self._stop_file and self._stop_file.appeared():
            self._conduct.handle.stop(BUTTON)
        return self._side.stop_reason()

    def _release(self) -> None:
        self._stop.disarm()
        try:
            with suppress(StorageError):
                self.station.release()
        finally:
            self._traffic.close()

    def connect(self) -> None:
        tries = 5 if self._conduct.faults else _CONNECTION_TRIES
        self.station.connect_first(roles_in(self._plan), tries)
        if self._plan.carries_check:
            self._check = latest_check(self._plan.inputs, self.station.simulated)

    def instruments(self) -> dict[str, InstrumentRecord]:
        return {role: InstrumentRecord(**facts) for role, facts in self.station.description().items()}

    def work(self, store: RunStore, fresh: bool) -> None:
        station, began = self.station, self.station.clock.now()
        self._stop_file = StopFile(store.folder)
        if self._conduct.dry_run:
            store.skip_syncs()
        try:
            with _awake(not station.simulated):
                self._measure(store, fresh)
        except BaseException as error:
            # The bench comes first, and the record second: it may be the disk that failed.
            self._release()
            with suppress(StorageError):
                reason = f"stopped by {error}" if isinstance(error, Stopped) else str(error) or type(error).__name__
                store.add_event(RunStopped(reason, station.clock.now() - began, station.interlock.stop))
            raise
        self._stop.disarm()
        with store.transaction():
            for collision in station.collisions:
                store.add_event(FindingMade(blocker("5.3.6.3", "collision", f"In the simulation, {collision}.")))
            store.add_event(RunFinished(station.clock.now() - began, store.digest()))
        self._release()
        archive_if_long(store.folder)

    def _measure(self, store: RunStore, fresh: bool) -> None:
        station, tell = self.station, self._side.tell
        if self._check and self._check not in Journal(store.events()).system_checks:
            store.add_event(CheckCarried(self._check))
        self._traffic.open(store.folder)
        station.samples_folder = store.folder / "samples"
        self._prompter.record = lambda text, answer: store.add_event(Prompted(text, answer))
        for role, record in self.instruments().items():
            for warning in (f"The {role.replace('_', ' ')}: {text}" for text in record.warnings):
                tell(Notice(warning))
                clause = "5.3.1" if role in ("analyser", "scope") else "5.3.6.3"
                store.add_event(FindingMade(note(clause, "instrument-set-up", warning)))
        if (question := self._plan.table_question) and not station.is_twin("positioner"):
            self._prompter.confirm(question)
        so_far = None if fresh else StoredRun(store.folder).total_exposure_ratio
        countdown = Countdown(self._plan, Journal(store.events()).conclusions, so_far or 0.0)

        def stepped(task: Task, record: StepRecord, reading: Reading) -> None:
            station.learn(task, record.purpose, reading)
            tell(countdown.step(task, record))
            self._stop.check()

        def ended(task: Task, conclusion: Conclusion | None, error: str | None) -> None:
            tell(TaskEnded(countdown.end(task, conclusion.level if conclusion else None), error))

        measurer = Measurer(self._plan, station, self._prompter, store, self._conduct.on_state, tell, fresh)
        try:
            Runner(self._plan, store, measurer, stepped, ended).run()
        except OSError as error:
            raise storage_error(store.folder, error) from error
        # Every reading is stored, so a positioner that fails now costs nothing.
        with suppress(InstrumentError):
            if "positioner" in station.connected:
                measurer.park()
        with suppress(InstrumentError):
            station.tell_simulator({})


@contextmanager
def _awake(wanted: bool) -> Iterator[None]:
    if not wanted:
        yield
        return
    from wakepy import keep

    with keep.running(on_fail="pass") as mode:
        if not mode.active:
            logging.getLogger("nsmeas").warning("This PC cannot be kept awake. Turn off its sleep timer.")
        yield
