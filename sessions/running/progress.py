"""How far a run has come, and how long the rest will take."""

from collections.abc import Collection

from ...procedures.procedure import Purpose
from ..planning.forecast import forecast
from ..planning.plan import Plan, Task
from ..storage.store import StepRecord
from .handle import Progress


class Countdown:
    def __init__(self, plan: Plan, concluded: Collection[str], worst_ratio: float) -> None:
        self._forecasts = forecast(plan)
        self._ended = sum(task.key in concluded for task in plan.tasks)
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
        self._ended += 1
        return progress

    def _note(self, task: Task, level: float) -> None:
        self._ratio = max(self._ratio, level / task.limit)
        if task.kind == "exposure" and self._session.condition(task.condition).decides:
            self._worst = max(self._worst, self._ratio)

    def _progress(self, task: Task, left: float) -> Progress:
        number, tasks = self._ended + 1, len(self._forecasts)
        ratio = None if task.kind == "shutdown" else self._ratio
        return Progress(task.label, number, tasks, self._points, ratio, self._worst, left, 1 - left / self._total)
