"""What both doors need from a simulated instrument."""

from collections.abc import Mapping
from typing import Protocol


class TwinConfig(Protocol):
    """The part of a bench file's entry that shapes a twin."""

    @property
    def name(self) -> str: ...
    @property
    def driver(self) -> str: ...
    @property
    def model(self) -> str | None: ...
    @property
    def serial(self) -> str | None: ...
    @property
    def baud(self) -> int | None: ...
    @property
    def travel(self) -> tuple[tuple[float, float], ...] | None: ...
    @property
    def speed(self) -> float | None: ...
    @property
    def acceleration(self) -> float: ...
    @property
    def options(self) -> Mapping[str, str]: ...


class Twin(Protocol):
    """Built as `Twin(config, world)`. It never sleeps: it says when it will next have something to send.

    With a `pace`, its messages take time on the virtual clock. A served twin's take their real link's time.
    """

    def connect(self) -> None:
        """A program has opened the link."""

    def receive(self, data: bytes) -> None: ...

    def transmit(self) -> bytes:
        """Whatever is due by now, or nothing."""

    def next_due(self) -> float | None:
        """When, on the world's clock, to call `transmit` again. None while it waits for the host."""

    def restart(self) -> None:
        """Lose power and come back with the factory presets."""
