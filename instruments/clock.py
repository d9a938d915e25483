"""Time as drivers and procedures see it, so that a rehearsal need not wait."""

import time
from collections.abc import Callable
from typing import Protocol

WAKE_EVERY = 0.02  # seconds between looks for a stop, in a real wait


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since an arbitrary start."""

    def sleep(self, seconds: float) -> None: ...


class WallClock:
    """Real time. A `speed` above 1 keeps pace with served twins. `while_waiting` may raise, to end a sleep."""

    def __init__(self, speed: float = 1.0, while_waiting: Callable[[], None] = lambda: None) -> None:
        self._speed = speed
        self._while_waiting = while_waiting

    def now(self) -> float:
        return time.perf_counter() * self._speed

    def sleep(self, seconds: float) -> None:
        end = time.perf_counter() + seconds / self._speed
        while (left := end - time.perf_counter()) > 0:
            time.sleep(min(left, WAKE_EVERY))
            self._while_waiting()
