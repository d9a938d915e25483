"""A run, a system check or a walk, carried out in a thread of its own behind a `RunHandle`."""

import logging
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from threading import Thread
from typing import Literal
from uuid import uuid4

from ..brief import system_check_rows
from ..instruments.errors import InputError
from ..numerics.units import format_duration
from ..sessions.inputs.load import load_inputs
from ..sessions.planning.plan import Plan
from ..sessions.running.handle import Notice, Progress, RunEvent, RunHandle, RunSide, TaskEnded
from ..sessions.running.lifecycle import Conduct, start
from ..sessions.running.queue import new_folder
from ..sessions.running.resume import resume
from ..sessions.running.system_check import check_system
from ..sessions.running.walk import walk
from ..sessions.storage.store import FILE_NAME, StorageError
from ..standard.findings import format_ratio
from .report import Json
from .shapes import drawing_of

Kind = Literal["run", "check", "walk"]
_MOST_NOTICES = 20


class Job:
    """Its `outcome` has a `tone` (good, bad, open or plain) and a `text`."""

    def __init__(self, kind: Kind, dry: bool, *, attended: bool) -> None:
        self.kind, self.dry = kind, dry
        self.handle = RunHandle(self._hear, attended=attended)
        self.side = RunSide(self.handle)
        self.conduct = Conduct(dry, self.side.operator, handle=self.handle)
        self.folder: Path | None = None
        self.progress: Progress | None = None
        self._id = uuid4().hex
        self._notices: deque[str] = deque(maxlen=_MOST_NOTICES)
        self._outcome: Json | None = None

    @property
    def active(self) -> bool:
        return self._outcome is None

    @property
    def stored(self) -> Path | None:
        """The run's folder, once it holds a run."""
        return self.folder if self.folder and (self.folder / FILE_NAME).is_file() else None

    def begin(self, work: Callable[["Job"], Json]) -> None:
        self._thread = Thread(target=self._carry_out, args=[work], name=self.kind)
        self._thread.start()

    def wait(self) -> None:
        self._thread.join()

    def _carry_out(self, work: Callable[["Job"], Json]) -> None:
        try:
            self._outcome = work(self)
        except KeyboardInterrupt as stop:
            self._outcome = {"tone": "open", "text": f"Stopped by {stop}."}
        except (InputError, StorageError) as error:
            self._outcome = {"tone": "bad", "text": str(error)}
        except BaseException as error:
            logging.getLogger("nsmeas").exception("The %s failed.", self.kind)
            self._outcome = {"tone": "bad", "text": f"This failed ({error!r}). The console's terminal has the details."}

    def _hear(self, event: RunEvent) -> None:
        match event:
            case Progress():
                self.progress = event
            case TaskEnded(progress, error):
                self.progress = progress
                if error:
                    self._note(f"{progress.label} was given up. {error}")
            case Notice(text):
                self._note(text)

    def _note(self, text: str) -> None:
        self._notices.append(f"{time.strftime('%H:%M:%S')} {text}")

    def prompt(self) -> Json | None:
        if not (prompt := self.handle.prompt):
            return None
        place = self.side.place
        return vars(prompt) | {"dry": self.dry, "drawing": place and drawing_of(*place)}

    def to_json(self) -> Json:
        return {
            "id": self._id,
            "kind": self.kind,
            "dry": self.dry,
            "stopping": self.active and bool(self.side.stop_reason()),
            "outcome": self._outcome,
            "progress": self.progress and outlook(self.progress),
            "notices": list(self._notices),
        }


def outlook(progress: Progress) -> Json:
    return {
        "place": f"{progress.number} of {progress.tasks}: {progress.label}",
        "points": progress.points,
        "ratio": None if progress.task_ratio is None else format_ratio(progress.task_ratio),
        "left": format_duration(round(progress.seconds_left)),
        "fraction": progress.fraction,
    }


_ENDED: Json = {"tone": "plain", "text": ""}  # the stored run gives the verdict


def run(job: Job, plan: Plan, runs: Path) -> Json:
    job.folder = new_folder(Path(plan.inputs.session_document.name).stem, runs)
    start(plan, job.folder, job.conduct)
    return _ENDED


def go_on(job: Job, folder: Path, again: str | None) -> Json:
    job.folder = folder
    resume(folder, job.conduct, again=[again] if again else [], rehearse_prompts=True)
    return _ENDED


def check(job: Job, session: Path, bench: Path | None) -> Json:
    outcome = check_system(load_inputs(session, bench, with_scene=None if job.dry else False), job.conduct)
    chains = outcome.check.chains
    tone, word = "good", "passed"
    if not all(chain.passed for chain in chains):
        tone, word = "bad", "FAILED. Runs on this bench cannot comply until a check passes"
    elif outcome.unfinished:
        tone, word = "open", "not finished"
    lines = [
        line
        for chain in chains
        for line in (
            f"{system_check_rows.heading(chain)}. {system_check_rows.figures(chain)}",
            *(finding.message for finding in chain.findings),
        )
    ]
    lines += [f"Not measured: {reason}" for reason in outcome.unfinished]
    lines.append(f"Kept in {outcome.file}" if outcome.file else "It was not kept, so any earlier check still stands.")
    return {"tone": tone, "text": f"System check{' (SIMULATED)' * outcome.check.simulated}: {word}.", "lines": lines}


def walk_round(job: Job, plan: Plan) -> Json:
    if collisions := walk(plan, job.side, dry_run=job.dry, handle=job.handle):
        return {"tone": "bad", "text": "The simulated probe collided.", "lines": collisions}
    return {"tone": "plain", "text": "The walk is done, and the probe is parked."}
