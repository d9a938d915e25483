"""The virtual bench's time."""

from typing import Protocol


class TimeSource(Protocol):
    def now(self) -> float: ...


class VirtualClock:
    """Time passes only when somebody waits."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)
