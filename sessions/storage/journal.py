"""What a run's events add up to: its plan, its status, and where each task stands."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from ...procedures.conclusion import Conclusion
from ..planning.plan import Revision, Task
from .events import (
    CheckCarried,
    Event,
    RunCreated,
    RunFinished,
    RunReplanned,
    RunResumed,
    RunStopped,
    StepsLost,
    TaskConcluded,
    TaskFailed,
    TaskRepeated,
)
from .store import StepRecord
from .system_checks import SystemCheck

E = TypeVar("E", bound=Event)


class Journal:
    """A task that is measured again gets a new attempt; the earlier readings stay in the record."""

    def __init__(self, events: Sequence[Event]) -> None:
        self.events: Sequence[Event] = events
        self.created = self.of_kind(RunCreated)[0]
        self.tasks: tuple[Task, ...] = ()
        self.known: dict[str, Task] = {}  # as watches have revised them, and also those that a later plan has left out
        self.attempts: Counter[str] = Counter()
        self.conclusions: dict[str, Conclusion] = {}
        self.failures: dict[str, str] = {}
        self.withdrawn: dict[str, int] = {}  # the last attempt that a technician asked to have measured again
        self.misplaced: set[tuple[str, int]] = set()  # the attempts in which the positioner lost steps
        self._as_attempted: dict[tuple[str, int], Task] = {}
        self._revisions: dict[str, Revision] = {}
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        match event:
            case RunCreated() | RunReplanned():
                self.tasks = event.tasks
                self.known |= {task.key: task.revised(self._revisions.get(task.key)) for task in event.tasks}
            case TaskRepeated(key):
                if event.asked:
                    self.withdrawn[key] = self.attempts[key]
                self._as_attempted[key, self.attempts[key]] = self.known[key]
                self.attempts[key] += 1
                if event.revision:
                    self._revisions[key], self.known[key] = event.revision, self.known[key].revised(event.revision)
                self.conclusions.pop(key, None)
            case TaskConcluded(key):
                self.conclusions[key] = event.conclusion
                self.failures.pop(key, None)
            case StepsLost(key):
                self.misplaced.add((key, self.attempts[key]))
            case TaskFailed(key):
                self.failures[key] = event.error

    def task_of(self, step: StepRecord) -> Task:
        """As it was planned when the step was taken."""
        return self._as_attempted.get((step.task, step.attempt), self.known[step.task])

    @property
    def sittings(self) -> list[RunCreated | RunResumed]:
        return [self.created, *self.of_kind(RunResumed)]

    @property
    def serials(self) -> dict[str, str]:
        """By role, as the instruments gave them."""
        return {role: record.identity["serial"] for role, record in self.created.instruments.items()}

    @property
    def system_checks(self) -> list[SystemCheck]:
        return [event.check for event in self.of_kind(CheckCarried)]

    @property
    def last_turn(self) -> Event:
        """The latest start or end."""
        return self.of_kind(RunCreated, RunResumed, RunFinished, RunStopped)[-1]

    @property
    def finished(self) -> bool:
        return isinstance(self.last_turn, RunFinished)

    @property
    def simulated(self) -> bool:
        return self.created.simulated

    def of_kind(self, *kinds: type[E]) -> list[E]:
        return [event for event in self.events if isinstance(event, kinds)]
