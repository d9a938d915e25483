"""What the attempts of one sitting share: the plan, the store, the bench and the log of the EUT's output."""

from collections import Counter
from collections.abc import Callable
from typing import Protocol

from ...numerics.arrays import Point
from ...procedures.procedure import Step
from ...procedures.reading import Reading
from ..planning.plan import Plan, Task
from ..results.output_log import OutputLog
from ..storage.events import StepsLost
from ..storage.journal import Journal
from ..storage.store import RunStore, StepRecord
from .position_check import Marks

_MOST_LOSSES = 3


class Measuring(Protocol):
    def measure(self, task: Task, step: Step) -> Reading: ...
    def scout(self, task: Task, position: Point) -> Reading: ...
    def ask_to_mend(self, task: Task, instruction: str) -> bool: ...
    def wait(self, seconds: float) -> None: ...
    def forget_position(self) -> None: ...
    def explain(self, reason: str) -> None: ...
    @property
    def homings(self) -> int: ...
    @property
    def delay(self) -> float: ...


class Ledger:
    """`on_step` hears of stored and replayed steps alike."""

    def __init__(
        self, plan: Plan, store: RunStore, bench: Measuring, on_step: Callable[[Task, StepRecord, Reading], None]
    ) -> None:
        self.plan = plan
        self.store = store
        self.bench = bench
        self.on_step = on_step
        self.journal = Journal(store.events())
        self.marks: Marks | None = None
        self._log: OutputLog | None = None
        self._losses: Counter[str] = Counter()

    def log_before(self, task: Task) -> OutputLog:
        """What was known of the EUT's output when the task's present attempt began. The attempt adds to it."""
        where = "id = (SELECT min(id) FROM steps WHERE task = ? AND attempt = ?)"
        if begun := self.store.steps(where, task.key, self.journal.attempts[task.key]):
            self._log = None
            return OutputLog.of(self.store, self.plan.inputs, self.journal, before=begun[0].id)
        self._log = self._log or OutputLog.of(self.store, self.plan.inputs, self.journal)
        return self._log

    def is_followed(self, task: Task) -> bool:
        """Whether another result of this set-up is still to be measured."""
        waiting = (other for other in self.plan.tasks if other.key not in self.journal.conclusions)
        return any(other.key != task.key and other.setup == task.setup for other in waiting)

    def note_lost_steps(self, task: Task, change_db: float) -> bool:
        """Set the present attempt's readings aside. Returns whether the task is worth beginning again."""
        self.store.add_event(event := StepsLost(task.key, change_db))
        self.journal.apply(event)
        self._log = None
        self._losses[task.key] += 1
        return self._losses[task.key] < _MOST_LOSSES
