"""Quick readings that one task's search takes for another, while the probe is at their place anyway."""

from collections.abc import Mapping

from ...numerics.arrays import Point
from ...procedures.reading import Reading
from ...standard.assessment import Assessment
from ...standard.limits import SENSITIVITY
from ..planning.plan import Task

_STRONG = 0.3  # of the highest level
_SLOPES = 3


class ReadingsAhead:
    """They are stored when their own task asks for them, and only if the attempt that took them proved sound."""

    def __init__(self) -> None:
        self._on_trial: dict[tuple[str, Point], Reading] = {}
        self._sound: dict[tuple[str, Point], Reading] = {}
        self._confirmed: set[str] = set()
        self.failed: set[str] = set()  # tasks whose readings the bench could not take

    def wants(self, task: Task, position: Point) -> bool:
        key = (task.key, position)
        return not (task.key in self.failed or key in self._on_trial or key in self._sound)

    def add(self, task: Task, position: Point, reading: Reading) -> None:
        self._on_trial[task.key, position] = reading

    def trust(self) -> None:
        self._sound |= self._on_trial
        self._confirmed -= {key for key, _ in self._on_trial}
        self._on_trial.clear()

    def doubt(self) -> None:
        """The EUT paused, or a homing may have hidden lost steps, since some of those on trial were taken."""
        self._on_trial.clear()

    def forget(self) -> None:
        self._on_trial.clear()
        self._sound.clear()

    def unconfirmed(self, task: Task) -> dict[Point, Reading]:
        """The task's readings in the order of their taking. Only once: the caller confirms or forgets them."""
        if task.key in self._confirmed:
            return {}
        self._confirmed.add(task.key)
        return {position: reading for (key, position), reading in self._sound.items() if key == task.key}

    def take(self, task: Task, position: Point) -> Reading | None:
        """Only once: a search that asks again wants a new reading."""
        return self._sound.pop((task.key, position), None)


def telling_places(readings: Mapping[Point, Assessment]) -> list[Point]:
    """The highest, and the last strong ones: lost steps last, and a shift along the surface shows on the slopes."""
    peak = max(readings, key=lambda place: readings[place].search_level)
    least = _STRONG * max(readings[peak].search_level, SENSITIVITY)
    slopes = [place for place, reading in readings.items() if place != peak and reading.search_level > least]
    return [peak, *slopes[-_SLOPES:]]
