"""All that the page can ask for. The state is here, so closing or reloading the page loses nothing."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

from ..instruments.errors import InputError
from ..sessions.running.manual import RefusedError
from ..sessions.running.queue import RUNS
from ..sessions.storage.stop_file import BUTTON, request_stop
from ..sessions.storage.store import FILE_NAME
from . import jobs
from .hand import Hand, checked
from .jobs import Job
from .report import Json, comparison
from .session import WatchedSession
from .shelf import Shelf


class Desk:
    """`target` is a session file or a run's folder. With `dry_only`, no real instrument is ever opened.

    `bench` replaces the session's own. A stored run always goes on with the bench that it began on.
    """

    def __init__(self, target: Path, *, bench: Path | None = None, dry_only: bool = False, runs: Path = RUNS) -> None:
        target = target.absolute()
        target = target.parent if target.name == FILE_NAME else target
        if not target.exists():
            raise InputError.at(target, "there is nothing here. Give a session file, or a run's folder.")
        self._runs, self._dry_only = runs.absolute(), dry_only
        self.shelf = Shelf([self._runs, target.parent])
        self._opened = self.shelf.add(target) if target.is_dir() else None
        if self._opened:
            target = self.shelf.follower(self._opened).session_file
        self._session = WatchedSession(target, bench and bench.absolute())
        self._hand = Hand()
        self._job: Job | None = None
        self._turn = Lock()
        self._stops = 0
        self._closed = False
        calls: list[Callable[..., Any]] = [
            *(self.state, self.set_up, self.stop, self.answer, self.by_hand, self.let_go),
            *(self.start, self.resume, self.system_check, self.walk),
            *(self.runs, self.follow, self.wash, self.summary, self.reading, self.brief, self.compare),
        ]
        self.calls = {call.__name__: checked(call) for call in calls}

    def state(self) -> Json:
        job = self._job
        return {
            "dry_only": self._dry_only,
            "opened": self._opened,
            "files": self._session.stamp(),
            "job": job and job.to_json() | {"run": job.stored and self.shelf.add(job.stored)},
            "hand": self._hand.to_json(),
            "prompt": (job and job.prompt()) or self._hand.prompt(),
        }

    def set_up(self, dry: bool) -> Json:
        return self._session.to_json(dry)

    def stop(self, watched: str | None = None) -> Json:
        """`watched` is a run that another process carries out."""
        self._stops += 1
        if job := self._job:
            job.handle.stop(BUTTON)
        self._hand.stop()
        if watched:
            request_stop(self.shelf.folder(watched))
        return {}

    def answer(self, prompt: str, text: str = "") -> Json:
        job = self._job
        return {"accepted": bool(job and job.handle.answer(prompt, text)) or self._hand.answer(prompt, text)}

    def by_hand(self, dry: bool, action: str, values: dict[str, str | float] | None = None) -> Json:
        stops = self._stops
        with self._turn:
            self._require_free(dry)
            bench = self._hand.take(self._session.plan(dry), dry)
        if stops != self._stops:
            raise RefusedError("Stopped.")
        return self._hand.do(bench, action, values or {})

    def let_go(self) -> Json:
        with self._turn:
            self._hand.let_go()
        return {}

    def start(self, dry: bool, prompts: bool = True) -> Json:
        return self._begin("run", dry, prompts, lambda job: jobs.run(job, self._session.plan(dry), self._runs))

    def resume(self, run: str, again: str | None = None, prompts: bool = True) -> Json:
        follower = self.shelf.follower(run)
        return self._begin("run", follower.dry, prompts, lambda job: jobs.go_on(job, follower.folder, again))

    def system_check(self, dry: bool) -> Json:
        return self._begin("check", dry, True, lambda job: jobs.check(job, self._session.file, self._session.bench))

    def walk(self, dry: bool) -> Json:
        return self._begin("walk", dry, True, lambda job: jobs.walk_round(job, self._session.plan(dry)))

    def _require_free(self, dry: bool) -> None:
        if self._closed:
            raise RefusedError("The console is closing.")
        if self._dry_only and not dry:
            raise RefusedError("This console is for dry runs only. Start it on your session without --dry-run.")
        if self._job and self._job.active:
            raise RefusedError("The bench is busy. Wait for it, or press Stop.")

    def _begin(self, kind: jobs.Kind, dry: bool, prompts: bool, work: Callable[[Job], Json]) -> Json:
        stops = self._stops
        with self._turn:
            self._require_free(dry)
            self._hand.require_saved()
            self._hand.let_go()
            # Only a dry run can do without a person.
            self._job = job = Job(kind, dry, attended=prompts or not dry)
            if stops != self._stops:
                self.stop()
            job.begin(work)
        return {}

    def runs(self) -> Json:
        return {"runs": self.shelf.listing()}

    def follow(self, run: str, task: str | None = None, shown: str = "", have: int = 0) -> Json:
        follower, job = self.shelf.follower(run), self._job
        own = job if job and job.active and job.stored and self.shelf.add(job.stored) == run else None
        found = follower.news(task, shown, have)
        elsewhere = found["status"] == "running" and not own
        progress = own.progress if own else follower.progress() if elsewhere else None
        return found | {"elsewhere": elsewhere, "progress": progress and jobs.outlook(progress)}

    def wash(self, run: str, task: str) -> Json:
        return {"wash": self.shelf.follower(run).wash(task)}

    def summary(self, run: str) -> Json:
        """A run that waits for a person loses nothing by being assessed."""
        return self.shelf.follower(run).summary(patient=not (self._job and self._job.handle.prompt))

    def reading(self, run: str, step: int) -> Json:
        return self.shelf.follower(run).reading(step)

    def brief(self, run: str) -> Json:
        return self.shelf.write_brief(run)

    def compare(self, first: str, second: str) -> Json:
        return comparison(self.shelf.follower(first).stored(), self.shelf.follower(second).stored())

    def close(self) -> None:
        self._closed = True
        with self._turn:
            if job := self._job:
                job.handle.stop("the closing of the console")
                job.wait()
            with suppress(RefusedError):
                self._hand.let_go()
