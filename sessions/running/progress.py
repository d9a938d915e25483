"""How far a run has come, for whoever watches it."""

from collections.abc import Collection
from dataclasses import dataclass

from ...procedures.procedure import Purpose
from ..planning.forecast import forecast
from ..planning.plan import Plan, Task
from ..storage.store import StepRecord


class Watcher:
    """Hears of a run's progress, and does nothing with it."""

    def stepped(self, progress: "Progress") -> None:
        """A step was stored."""

    def task_ended(self, progress: "Progress", error: str | None) -> None:
        """A task concluded or, with an `error`, was given up."""

    def retrying(self, error: str, wait: float) -> None:
        """A step failed, and is tried again after `wait` seconds."""

    def warned(self, warning: str) -> None:
        """An instrument is set up unwisely. Nothing has moved yet."""

    def stopping(self) -> None:
        """A signal has asked the run to stop. This is called from its handler."""


@dataclass(frozen=True)
class Progress:
    """Times are the bench's, in seconds. The ratios so far include preliminary readings."""

    task: Task
    number: int
    tasks: int
    points: int
    task_ratio: float
    worst_ratio: float
    seconds_left: float
    fraction: float


class Tracker:
    def __init__(self, plan: Plan, concluded: Collection[str], worst_ratio: float) -> None:
        self._forecasts = forecast(plan)
        self._numbers = {task.key: number for number, task in enumerate(plan.tasks, 1)}
        self._total = sum(task.seconds for task in self._forecasts.values()) or 1.0
        self._left = sum(task.seconds for key, task in self._forecasts.items() if key not in concluded)
        self._worst, self._session = worst_ratio, plan.inputs.session
        self._steps = self._points = 0
        self._ratio = 0.0

    def step(self, task: Task, record: StepRecord) -> Progress:
        self._steps += 1
        if record.purpose is not Purpose.REFERENCE and not record.purpose.checks_waveform:
            self._points += 1
            self._note(task, record.level)
        expected = self._forecasts[task.key]
        return self._progress(task, self._left - expected.seconds * min(self._steps / expected.steps, 0.98))

    def end(self, task: Task, level: float | None) -> Progress:
        self._note(task, level or 0.0)
        self._left -= self._forecasts[task.key].seconds
        progress = self._progress(task, max(self._left, 0.0))
        self._steps = self._points = 0
        self._ratio = 0.0
        return progress

    def _note(self, task: Task, level: float) -> None:
        self._ratio = max(self._ratio, level / task.limit)
        if task.kind == "exposure" and self._session.condition(task.condition).decides:
            self._worst = max(self._worst, self._ratio)

    def _progress(self, task: Task, left: float) -> Progress:
        number, tasks = self._numbers[task.key], len(self._numbers)
        return Progress(task, number, tasks, self._points, self._ratio, self._worst, left, 1 - left / self._total)
