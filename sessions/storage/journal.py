"""What a run's events add up to: its plan, its status, and where each task stands."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pydantic import TypeAdapter

from ...procedures.procedure import Conclusion
from ...standard.findings import Finding
from ..planning.plan import Task
from .store import Event

_TASKS = TypeAdapter(tuple[Task, ...])
_LIFECYCLE = ("created", "resumed", "finished", "stopped")


def tasks_as_json(tasks: Sequence[Task]) -> Any:
    return _TASKS.dump_python(tuple(tasks), mode="json")


class Journal:
    """A task that is measured again gets a new attempt; the earlier readings stay in the record."""

    def __init__(self, events: Sequence[Event]) -> None:
        self.events: Sequence[Event] = events
        self.created = events[0].facts
        self.tasks = _TASKS.validate_python(self.created["tasks"])
        self.attempts: Counter[str] = Counter()
        self.conclusions: dict[str, Conclusion] = {}
        self.failures: dict[str, str] = {}
        self.withdrawn: dict[str, int] = {}  # the last attempt that a technician asked to have measured again
        for event in events:
            if event.task is not None:
                self._apply(event.task, event)

    def _apply(self, task: str, event: Event) -> None:
        if event.kind == "again":
            if event.facts["asked"]:
                self.withdrawn[task] = self.attempts[task]
            self.attempts[task] += 1
            self.conclusions.pop(task, None)
        elif event.kind == "concluded":
            facts = event.facts
            findings = tuple(Finding(**finding) for finding in facts["findings"])
            position = tuple(facts["position"]) if facts["position"] else None
            self.conclusions[task] = Conclusion(facts["method"], facts["level"], position, findings, facts["details"])
            self.failures.pop(task, None)
        elif event.kind == "failed":
            self.failures[task] = event.facts["error"]

    @property
    def last_turn(self) -> Event:
        """The latest start or end."""
        return self.of_kind(*_LIFECYCLE)[-1]

    @property
    def simulated(self) -> bool:
        return bool(self.created["simulated"])

    def of_kind(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event.kind in kinds]
