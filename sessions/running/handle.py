"""The one way to follow and steer a run: its events, its pending prompt, `answer` and `stop`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from threading import Lock
from typing import NamedTuple
from uuid import uuid4

from ...instruments.clock import WAKE_EVERY
from ...numerics.arrays import Point
from ..planning.plan import Plan, Task
from .stopping import Stopped


@dataclass(frozen=True)
class Progress:
    """A reading was stored, in task `number` of `tasks`. The ratios so far include preliminary readings.

    `task_ratio` is None in a task that times a shutdown. `seconds_left` are the bench's.
    """

    label: str
    number: int
    tasks: int
    points: int
    task_ratio: float | None
    worst_ratio: float
    seconds_left: float
    fraction: float


@dataclass(frozen=True)
class TaskEnded:
    """A task concluded or, with an `error`, was given up."""

    progress: Progress
    error: str | None


@dataclass(frozen=True)
class Notice:
    """An instrument is set up unwisely, or a step failed and is tried again. The run goes on."""

    text: str


@dataclass(frozen=True)
class Prompt:
    """The run waits for a person. No two prompts have one `id`, so a late answer cannot confirm the next."""

    id: str
    text: str
    is_question: bool


RunEvent = Progress | TaskEnded | Notice | Prompt


class PlaceInHand(NamedTuple):
    """What a prompt is about, for a picture: a task's set-up, and a point in the EUT's coordinates."""

    plan: Plan
    task: Task | None
    position: Point | None


class RunHandle:
    """Any thread may use it, for one run at a time. `on_event` is called in the run's thread, which waits for it.

    `attended` says that a person answers the prompts through this handle.
    """

    def __init__(self, on_event: Callable[[RunEvent], object] | None = None, *, attended: bool = False) -> None:
        self._on_event = on_event
        self._attended = attended
        self._stop_reason: str | None = None
        self._pending: tuple[Prompt, SimpleQueue[str]] | None = None
        self._place: PlaceInHand | None = None
        self._lock = Lock()

    @property
    def prompt(self) -> Prompt | None:
        """The prompt that waits for an answer."""
        pending = self._pending
        return pending[0] if pending and not self._stop_reason else None

    def answer(self, prompt_id: str, text: str = "") -> bool:
        """Returns False, and does nothing, unless that prompt is the one that waits."""
        with self._lock:
            pending = self._pending
            if self._stop_reason or not pending or pending[0].id != prompt_id:
                return False
            self._pending = None
            pending[1].put(text)
            return True

    def stop(self, reason: str = "") -> None:
        """Stop the run as Ctrl-C does, without waiting for it. It is for good: to resume, make a new handle."""
        self._stop_reason = self._stop_reason or reason or "a request"


class RunSide:
    """A handle as its run uses it. To the run, the person behind an attended handle is an `Operator`."""

    def __init__(self, handle: RunHandle) -> None:
        self._handle = handle

    @property
    def operator(self) -> "RunSide | None":
        return self if self._handle._attended else None

    @property
    def place(self) -> PlaceInHand | None:
        return self._handle._place

    def turn_to(self, place: PlaceInHand) -> None:
        self._handle._place = place

    def stop_reason(self) -> str | None:
        return self._handle._stop_reason

    def tell(self, event: RunEvent) -> None:
        if self._handle._on_event:
            self._handle._on_event(event)

    def confirm(self, instruction: str) -> None:
        self._await_answer(Prompt(uuid4().hex, instruction, is_question=False))

    def ask(self, question: str) -> str:
        return self._await_answer(Prompt(uuid4().hex, question, is_question=True))

    def _await_answer(self, prompt: Prompt) -> str:
        handle = self._handle
        answers: SimpleQueue[str] = SimpleQueue()
        try:
            handle._pending = (prompt, answers)
            self.tell(prompt)
            while True:
                with suppress(Empty):
                    return answers.get(timeout=WAKE_EVERY)
                with handle._lock:  # an answer that was accepted is recorded, even if a stop follows it
                    if handle._stop_reason and answers.empty():
                        raise Stopped(handle._stop_reason)
        finally:
            handle._pending = None
