"""The two doors to a twin: in this process on a virtual clock, and served on loopback.

A twin drops its link by raising ConnectionError.
"""

from .clock import VirtualClock
from .pace import Pace
from .server import Server
from .twin import Twin

__all__ = ["InProcessLink", "Server"]


class InProcessLink:
    """Each message moves the clock on at the twin's pace, and a read also to its next reply, or by the time-out."""

    def __init__(self, twin: Twin, clock: VirtualClock) -> None:
        self._twin = twin
        self._clock = clock
        self.pace: Pace = getattr(twin, "pace", Pace())
        self._open = False
        self._data = b""
        self._taken = 0

    def open(self) -> None:
        self._data, self._taken, self._open = b"", 0, True
        self._twin.connect()

    def close(self) -> None:
        self._data, self._taken, self._open = b"", 0, False

    def write(self, data: bytes) -> None:
        self._require_open()
        self._clock.sleep(self.pace.latency + len(data) / self.pace.bytes_per_second)
        try:
            self._twin.receive(data)
        except ConnectionError:
            self.close()
            raise

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        deadline = self._clock.now() + timeout
        while (end := self._data.find(terminator, self._taken)) < 0:
            self._fetch(deadline)
        line = self._data[self._taken : end + 1]
        self._advance(len(line))
        return line

    def read_into(self, buffer: memoryview, timeout: float) -> None:
        filled = 0
        while filled < len(buffer):
            if not self._data:
                self._fetch(self._clock.now() + timeout)
            piece = memoryview(self._data)[self._taken : self._taken + len(buffer) - filled]
            buffer[filled : filled + len(piece)] = piece
            filled += len(piece)
            self._advance(len(piece))

    def _advance(self, count: int) -> None:
        self._taken += count
        if self._taken == len(self._data):
            self._data, self._taken = b"", 0

    def _require_open(self) -> None:
        if not self._open:
            raise ConnectionError("the link is not open")

    def _fetch(self, deadline: float) -> None:
        self._require_open()
        while not (data := self._twin.transmit()):
            due = self._twin.next_due()
            if due is None or max(due, self._clock.now()) > deadline:
                self._clock.sleep(deadline - self._clock.now())
                raise TimeoutError("no reply")
            # The extra nanosecond keeps rounding from leaving the clock just short.
            self._clock.sleep(max(due - self._clock.now(), 0.0) + 1e-9)
        self._clock.sleep(len(data) / self.pace.bytes_per_second)
        self._data, self._taken = self._data[self._taken :] + data, 0
