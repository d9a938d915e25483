"""One safe stop: it lets the exchange in hand finish, but cuts short a move, a wait or a prompt."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from ...instruments.clock import Clock
from ...instruments.link import Link

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Stopped(KeyboardInterrupt):
    """The run was asked to stop. It passes by handlers of errors, and ends a script as Ctrl-C does."""


class StopRequest:
    """A signal's handler calls `acknowledge`. `asked` gives the reason of a stop from another thread."""

    def __init__(
        self, acknowledge: Callable[[], None] = lambda: None, asked: Callable[[], str | None] = lambda: None
    ) -> None:
        self._asked = asked
        self._acknowledge = acknowledge
        self.reason: str | None = None
        self._delivered = False
        self._at_once = False

    def check(self) -> None:
        """Raises once, so that the instruments can still be halted and released afterwards."""
        if not self._delivered and (reason := self.reason or self._asked()):
            self._delivered = True
            raise Stopped(reason)

    def while_waiting(self) -> None:
        """Another thread cannot break into a wait as a signal does, so each long wait calls this often."""
        if self._at_once:
            self.check()

    def disarm(self) -> None:
        self._delivered = True

    def rearm(self) -> None:
        self._delivered = False

    @contextmanager
    def at_once(self) -> Iterator[None]:
        before, self._at_once = self._at_once, True
        try:
            self.check()
            yield
        except Stopped:
            self.disarm()
            raise
        finally:
            self._at_once = before

    @contextmanager
    def on_signals(self) -> Iterator[None]:
        wanted = _SIGNALS if threading.current_thread() is threading.main_thread() else []
        # Under nohup the terminal may close without stopping the run.
        wanted = [n for n in wanted if n.name != "SIGHUP" or signal.getsignal(n) is not signal.SIG_IGN]
        before = {number: signal.signal(number, self._handle) for number in wanted}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _handle(self, number: int, _: FrameType | None) -> None:
        again, self.reason = self.reason is not None, signal.Signals(number).name
        if not again:
            self._acknowledge()
        if self._at_once or again:
            self.check()


class StoppableClock:
    """A stop cuts short its every wait."""

    def __init__(self, clock: Clock, stop: StopRequest) -> None:
        self._clock = clock
        self._stop = stop

    def now(self) -> float:
        return self._clock.now()

    def sleep(self, seconds: float) -> None:
        with self._stop.at_once():
            self._clock.sleep(seconds)


class StoppableLink:
    """Begins no new exchange once a stop was asked for. `patience` turns the bench's seconds into the link's."""

    def __init__(self, link: Link, stop: StopRequest, patience: Callable[[float], float]) -> None:
        self._patience = patience
        self._link = link
        self._stop = stop

    def open(self) -> None:
        self._link.open()

    def close(self) -> None:
        self._link.close()

    def write(self, data: bytes) -> None:
        self._stop.check()
        self._link.write(data)

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        return self._link.read_until(terminator, self._patience(timeout))

    def read_into(self, buffer: memoryview, timeout: float) -> None:
        self._link.read_into(buffer, self._patience(timeout))
