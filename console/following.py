"""One run's file, read as it grows, whichever process writes it."""

import time
from collections import defaultdict
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path
from threading import Lock

from ..instruments.errors import InputError
from ..sessions.inputs.load import restore_inputs
from ..sessions.planning.plan import Plan
from ..sessions.planning.planner import make_plan
from ..sessions.results.run import StoredRun
from ..sessions.running.handle import Progress
from ..sessions.running.progress import Countdown
from ..sessions.storage.events import RunStopped
from ..sessions.storage.journal import Journal
from ..sessions.storage.locks import being_written
from ..sessions.storage.store import FILE_NAME, RunStore, StepRecord
from . import maps, report
from .report import Json
from .traces import trace_of

_SHARE = 0.015  # of a running run's time, at most, goes to assessing it anew


class Follower:
    """Each look reads only the steps that are new. The file is open for that moment alone."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock, self._assessing = Lock(), Lock()
        self._turn: tuple[object, ...] = ()
        self._began: float | None = None
        self._steps: dict[tuple[str, int], list[StepRecord]] = {}  # by task and attempt
        self._latest: StepRecord | None = None
        self._stored: tuple[StoredRun, str] | None = None
        self._rests_until = 0.0
        self._look()

    def _look(self) -> None:
        file = self.folder / FILE_NAME
        alive = file.is_file() and being_written(self.folder)
        with closing(RunStore.open(self.folder)) as store, store.transaction():
            # A folder that was emptied may come to hold another run with as many events.
            turn = (store.event_count(), alive or file.stat().st_mtime_ns)
            if turn != self._turn:
                self._take_events(store)
                self._turn = turn
            for step in store.steps("id > ?", self._latest.id if self._latest else 0):
                self._steps[step.task, step.attempt].append(step)
                self._latest = step
        running = alive and not isinstance(self._journal.last_turn, RunStopped)
        self._status = "finished" if self._journal.finished else "running" if running else "interrupted"
        self._stamp = f"{self._status} {self._began} {turn} {self._latest.id if self._latest else 0}"

    def _take_events(self, store: RunStore) -> None:
        self._journal = Journal(store.events())
        self._countdown: tuple[Countdown, int, Progress | None] | None = None
        if self._journal.created.time != self._began:
            self._inputs = restore_inputs(store.files())
            self._steps, self._latest = defaultdict(list), None
            self._began = self._journal.created.time

    @property
    def session_file(self) -> Path:
        return Path(self._inputs.files["session"].path)

    @property
    def dry(self) -> bool:
        """As the folder is now, since this decides whether real instruments are opened."""
        with self._lock:
            self._look()
            return self._journal.created.dry_run

    @property
    def running(self) -> bool:
        with self._lock:
            self._look()
            return self._status == "running"

    def news(self, key: str | None, shown: str, have: int) -> Json:
        """The points of a task, or of the one in hand, but for the first `have` steps of the map that is `shown`."""
        with self._lock:
            self._look()
            journal, latest = self._journal, self._latest
            if key not in journal.known:
                key = latest.task if latest else journal.tasks[0].key
            task, attempt = journal.known[key], journal.attempts[key]
            steps, name = self._steps[key, attempt], f"{self.folder} {self._began} {key} {attempt}"
            have = have if name == shown else 0
            return {
                "stamp": self._stamp,
                "status": self._status,
                "dry": journal.created.dry_run,
                "simulated": journal.simulated,
                "eut": self._inputs.session.eut.name,
                "name": self.folder.name,
                "latest": latest and latest.id,
                "map": {
                    "shown": name,
                    "have": len(steps),
                    "frame": None if name == shown else maps.frame(task, self._inputs),
                    "points": maps.points(task, steps[have:]),
                },
            }

    def wash(self, key: str) -> Json | None:
        with self._lock:
            task, steps = self._journal.known.get(key), list(self._steps.get((key, self._journal.attempts[key]), ()))
        return maps.wash(maps.points(task, steps)) if task else None

    @cached_property
    def _plan(self) -> Plan | None:
        """None for a run that only its own script, or another release, can plan."""
        with suppress(InputError):
            plan = make_plan(self._inputs)
            if [task.key for task in plan.tasks] == [task.key for task in self._journal.tasks]:
                return plan
        return None

    def progress(self) -> Progress | None:
        """Of a run whose handle is in another process: its stored steps go through the same countdown."""
        with self._lock:
            journal, latest = self._journal, self._latest
            if not (latest and self._plan):
                return None
            concluded = journal.conclusions.keys() - {latest.task}
            countdown, counted, progress = self._countdown or (Countdown(self._plan, concluded, 0.0), 0, None)
            for step in self._steps[latest.task, latest.attempt]:
                if step.id > counted:
                    progress = countdown.step(journal.known[step.task], step)
            self._countdown = countdown, latest.id, progress
            return progress

    def stored(self) -> StoredRun:
        return self._assessed(patient=False)[0]

    def summary(self, patient: bool) -> Json:
        run, stamp = self._assessed(patient)
        return report.summary(run) | {"stamp": stamp}

    def _assessed(self, patient: bool) -> tuple[StoredRun, str]:
        """While the run goes on, a `patient` caller may get an earlier state of it, which never complies."""
        with self._assessing:
            with self._lock:
                self._look()
                stamp, status = self._stamp, self._status
            if self._stored:
                resting = status == self._stored[0].status == "running" and time.monotonic() < self._rests_until
                if self._stored[1] == stamp or (patient and resting):
                    return self._stored
            began = time.thread_time()
            run = StoredRun(self.folder)
            _ = run.verdict, run.other_limits  # the costly parts, which it keeps
            self._rests_until = time.monotonic() + (time.thread_time() - began) / _SHARE
            self._stored = run, stamp
            return self._stored

    def reading(self, step_id: int) -> Json:
        with closing(RunStore.open(self.folder)) as store:
            if not (steps := store.steps("id = ?", step_id)):
                raise InputError.at(self.folder, f"this run has no reading {step_id}.")
            step, journal = steps[0], self._journal
            task = journal.known[step.via] if step.via and step.via != step.task else journal.task_of(step)
            return trace_of(task, step, store.reading(step.id), self._inputs)
