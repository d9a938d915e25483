"""Quick readings that one task's search takes for another, while the probe is at their place anyway."""

from ...numerics.arrays import Point
from ...procedures.reading import Reading
from ..planning.plan import Task


class ReadingsAhead:
    """They are stored when their own task asks for them, and only if the attempt that took them proved sound."""

    def __init__(self) -> None:
        self._on_trial: dict[tuple[str, Point], Reading] = {}
        self._sound: dict[tuple[str, Point], Reading] = {}
        self.failed: set[str] = set()  # tasks whose readings the bench could not take

    def wants(self, task: Task, position: Point) -> bool:
        key = (task.key, position)
        return not (task.key in self.failed or key in self._on_trial or key in self._sound)

    def add(self, task: Task, position: Point, reading: Reading) -> None:
        self._on_trial[task.key, position] = reading

    def trust(self) -> None:
        self._sound |= self._on_trial
        self._on_trial.clear()

    def forget(self) -> None:
        self._on_trial.clear()
        self._sound.clear()

    def take(self, task: Task, position: Point) -> Reading | None:
        """Only once: a search that asks again wants a new reading."""
        return self._sound.pop((task.key, position), None)
