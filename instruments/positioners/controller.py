"""What everything with a motor shares: only a person undoes a stop, and a failed homing is not repeated."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, repeat
from typing import ClassVar

from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import Driver
from ..errors import InstrumentError, MotionStoppedError, PositionLostError, WrongInstrumentError
from ..link import Link
from ..roles import Identity
from ..wire import Wire

# A reset button, or an emergency stop that cuts the power, shows as nothing more.
RESTARTED = "the controller was reset, or lost its power"


def pauses_between_looks() -> Iterator[float]:
    """A move that goes the wrong way shows it at once, while it is still slow."""
    return chain((0.06, 0.1), repeat(0.2))


class MotionController(Driver, ABC):
    """`stopped` says why nothing may move. Reconnecting keeps it; only `confirm_stop` ends it."""

    ending: ClassVar[str] = "\n"

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self.wire = Wire(link, config.name, config.timeout, self.ending)
        self.stopped: str | None = None
        self.warnings: list[str] = []
        self._cut_short = False  # a dialogue did not end, so it may be moving
        self._unfinished_homings = 0

    @abstractmethod
    def attach(self) -> Identity:
        """Stop any motion, discard old replies, and check the identity and the settings."""

    @abstractmethod
    def look(self) -> None:
        """At rest, homed or not: note or raise any sign that a person has stopped it."""

    @abstractmethod
    def come_to_rest(self) -> None:
        """Replies may be outstanding beforehand, and none may be afterwards. Note any sign of a stop among them."""

    @abstractmethod
    def forget(self) -> None:
        """Home before the next move."""

    def clear_stop(self) -> None:
        """Remove the signs of a stop that connecting leaves."""

    def connect(self) -> Identity:
        self.forget()
        self.wire.open()
        try:
            with self._latching(), self.wire.dialogue():
                identity = self.attach()
        except InstrumentError:
            self.require_running()  # an open door, for one, keeps it from answering
            raise
        self._cut_short = False
        return identity

    def close(self) -> None:
        self.forget()
        self._cut_short = False
        self.wire.close()

    def halt(self) -> None:
        if self._cut_short:
            with suppress(InstrumentError, OSError), self._latching():  # OSError: the traffic log's disk may be full
                self.come_to_rest()
                self._cut_short = False

    def look_for_stop(self) -> None:
        with self.dialogue():
            self.look()
        self.require_running()

    def confirm_stop(self) -> None:
        """A person has said that it may move again. A stop that is still on is found afresh."""
        with suppress(InstrumentError):
            self.connect()
            with self.wire.dialogue():
                self.clear_stop()
        self.stopped, self._unfinished_homings = None, 0

    def note_stop(self, why: str) -> None:
        self.stopped = self.stopped or f"{self.config.name}: {why}"

    def require_running(self) -> None:
        if self.stopped:
            raise MotionStoppedError(self.stopped)

    @contextmanager
    def dialogue(self) -> Iterator[None]:
        self.require_running()
        try:
            with self._latching(), self.wire.dialogue():
                self._cut_short = True
                yield
        except MotionStoppedError:
            self.halt()
            raise
        self._cut_short = False

    @contextmanager
    def homing(self) -> Iterator[None]:
        """When the link fails, nobody knows how the homing went. That is worth one more try."""
        self.look_for_stop()
        with self.dialogue():
            try:
                yield
            except InstrumentError as error:
                self._unfinished_homings += 1
                if isinstance(error, PositionLostError | WrongInstrumentError) or self._unfinished_homings > 1:
                    name = f"{self.config.name}: "
                    raise MotionStoppedError(f"{name}homing failed: {str(error).removeprefix(name)}") from error
                raise
        self._unfinished_homings = 0

    @contextmanager
    def _latching(self) -> Iterator[None]:
        try:
            yield
        except MotionStoppedError as error:
            self.stopped = self.stopped or str(error)
            raise
