"""The one loop over a plan's tasks, which begins a task again until an attempt concludes it."""

from collections.abc import Callable, Iterator
from itertools import groupby

from ...procedures.movement.motion import UnsafeMoveError
from ...procedures.procedure import Conclusion
from ...procedures.reading import Reading
from ..planning.plan import Plan, Revision, Task
from ..storage.events import TaskConcluded, TaskFailed, TaskRepeated
from ..storage.store import RunStore, StepRecord
from .attempt import Attempt, DriftedError, RevisedError, StaleError
from .ledger import Ledger, Measuring
from .opening import first_to_measure
from .step import StepFailedError

# Seconds to wait for the EUT to come back before a task is begun again.
_DRIFT_WAITS = (30.0, 300.0)
_MOST_REVISIONS = 5


class Runner:
    """`on_end` gets the error of a task that was given up."""

    def __init__(
        self,
        plan: Plan,
        store: RunStore,
        bench: Measuring,
        on_step: Callable[[Task, StepRecord, Reading], None] = lambda task, record, reading: None,
        on_end: Callable[[Task, Conclusion | None, str | None], None] = lambda task, conclusion, error: None,
    ) -> None:
        self._plan = plan
        self._store = store
        self._bench = bench
        self._on_end = on_end
        self._ledger = Ledger(plan, store, bench, on_step)

    def run(self) -> None:
        """Every task that has not concluded. One that keeps failing is left open, and the rest go on."""
        for task in self._open_tasks():
            try:
                conclusion = self._conclude(task)
            except (StepFailedError, UnsafeMoveError) as error:
                self._store.add_event(TaskFailed(task.key, str(error)))
                self._on_end(task, None, str(error))
            else:
                self._store.add_event(event := TaskConcluded(task.key, conclusion))
                self._ledger.journal.apply(event)
                self._on_end(task, conclusion, None)

    def _open_tasks(self) -> Iterator[Task]:
        concluded = self._ledger.journal.conclusions
        for _, tasks in groupby(self._plan.tasks, key=lambda task: task.setup):
            if waiting := [task for task in tasks if task.key not in concluded]:
                first = first_to_measure(self._ledger, waiting).key
                yield from sorted(waiting, key=lambda task: task.key != first)

    def _conclude(self, task: Task) -> Conclusion:
        waits, revisions = list(_DRIFT_WAITS), 0
        while True:
            task = self._ledger.journal.known[task.key]
            try:
                return Attempt(
                    self._ledger, task, give_up_on_drift=bool(waits), revisable=revisions < _MOST_REVISIONS
                ).run()
            except RevisedError as error:
                self._begin_again(task, str(error), error.revision)
                # What looked like drift may have been the waveform.
                waits, revisions = list(_DRIFT_WAITS), revisions + 1
            except DriftedError:
                self._begin_again(task, "the EUT's level did not hold")
                self._bench.wait(waits.pop(0))
            except StaleError as error:
                self._begin_again(task, str(error))

    def _begin_again(self, task: Task, why: str, revision: Revision | None = None) -> None:
        self._store.add_event(event := TaskRepeated(task.key, why, revision=revision))
        self._ledger.journal.apply(event)
        self._bench.explain(why)
