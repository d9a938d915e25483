"""What the attempts of one sitting share: the plan, the store, the bench and the log of the EUT's output."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Protocol

from ...numerics.arrays import Point
from ...procedures.captures.assessing import assess
from ...procedures.procedure import Purpose, Step
from ...procedures.reading import Reading
from ...standard.assessment import Assessment
from ..planning.plan import Plan, Setup, Task
from ..results.drift import changes, levels_of
from ..results.output_log import COMPARED, OutputLog
from ..storage.events import StepsLost
from ..storage.journal import Journal
from ..storage.store import RunStore, StepRecord
from .position_check import TOLERANCE_DB, Marks
from .reading_ahead import ReadingsAhead, telling_places
from .step import StepFailedError
from .weak_search import matters

_MOST_LOSSES = 3
_PAGE = 256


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
        self.ahead = ReadingsAhead()
        self.just_checked: Setup | None = None  # by the attempt that has just concluded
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

    def stored_steps(self, task: Task) -> Iterator[StepRecord]:
        """Of the task's present attempt. Page by page, so that memory does not grow with the run."""
        after, attempt = 0, self.journal.attempts[task.key]
        where = f"id IN (SELECT id FROM steps WHERE id > ? AND task = ? AND attempt = ? ORDER BY id LIMIT {_PAGE})"
        while page := self.store.steps(where, after, task.key, attempt):
            yield from page
            after = page[-1].id

    def earlier_checks(self, task: Task) -> list[StepRecord]:
        """The checks, and their baselines, from before the task's present attempt."""
        own = "SELECT coalesce(min(id), 1e18) FROM steps WHERE task = ? AND attempt = ?"
        return self.store.steps(f"({COMPARED}) AND id < ({own})", task.key, self.journal.attempts[task.key])

    def can_build_on(self, step: StepRecord, task: Task) -> bool:
        """Whether this check is of the task's set-up, and was neither withdrawn nor misplaced."""
        journal, workspace = self.journal, self.plan.workspaces.get(task.setup)
        own, via = journal.task_of(step), journal.known[step.via or step.task]
        return (
            own.setup == task.setup == via.setup
            and step.attempt > journal.withdrawn.get(step.task, -1)
            and (step.task, step.attempt) not in journal.misplaced
            and (step.via not in (None, step.task) or own.revision == via.revision)
            and not (workspace and workspace.forbids(step.position))  # an earlier release may have gone closer
        )

    def read_ahead(self, sharers: Sequence[tuple[Task, Collection[Point]]], step: Step) -> None:
        """For those tasks that are still to come. One whose reading fails will report that itself."""
        for task, places in sharers:
            fresh = task.key not in self.journal.conclusions and not self.journal.attempts[task.key]
            if fresh and step.position in places and self.ahead.wants(task, step.position):
                try:
                    self.ahead.add(task, step.position, self.bench.measure(task, step))
                except StepFailedError:
                    self.ahead.failed.add(task.key)

    def read_earlier(self, task: Task, position: Point, glance: Callable[[Task, Point], Assessment]) -> Reading | None:
        """A reading taken ahead. The other field may have shown neither lost steps nor a change in this one."""
        if readings := self.ahead.unconfirmed(task):
            inputs = self.plan.inputs
            seen = {at: assess(reading, task.measurand(inputs, Purpose.SEARCH)) for at, reading in readings.items()}
            if matters(self.plan, task, max(each.search_level for each in seen.values())):
                again = ((seen[at], glance(task, at)) for at in telling_places(seen))
                if any(changes(levels_of(then), levels_of(now), TOLERANCE_DB) for then, now in again):
                    self.ahead.forget()
        return self.ahead.take(task, position)

    def has_revisions(self, task: Task) -> bool:
        """Whether any task of this one's condition and field has been revised."""
        alike = (other for other in self.journal.known.values() if other.condition == task.condition)
        return any(other.revision for other in alike if other.field is task.field)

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
