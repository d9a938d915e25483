"""The transport of instruments that do not speak SCPI."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from .errors import InstrumentError
from .link import Link

_QUIET = 0.1
_MOST_STALE_BYTES = 1 << 16


class SilenceError(InstrumentError):
    """No complete reply came in time."""


class Wire:
    def __init__(self, link: Link, name: str, timeout: float, ending: str = "\n") -> None:
        self.name = name
        self.timeout = timeout
        self.in_step = False
        self._link = link
        self._ending = ending

    def open(self) -> None:
        self.close()
        try:
            self._link.open()
        except (TimeoutError, ConnectionError) as error:
            raise InstrumentError(f"{self.name}: {error}") from error
        self.in_step = True

    def close(self) -> None:
        self.in_step = False
        self._link.close()

    @contextmanager
    def dialogue(self) -> Iterator[None]:
        """If anything interrupts it, replies may be outstanding, so no other may begin until `open`."""
        if not self.in_step:
            self.fail("is not connected, or must be reconnected after a fault")
        self.in_step = False
        yield
        self.in_step = True

    def fail(self, message: str) -> NoReturn:
        raise InstrumentError(f"{self.name}: {message}")

    def write(self, data: bytes) -> None:
        with self._translated():
            self._link.write(data)

    def send(self, line: str) -> None:
        self.write((line + self._ending).encode("ascii"))

    def read(self, count: int, timeout: float | None = None) -> bytes:
        data = bytearray(count)
        with self._translated():
            self._link.read_into(memoryview(data), timeout or self.timeout)
        return bytes(data)

    def read_until(self, terminator: bytes, timeout: float | None = None) -> bytes:
        with self._translated():
            return self._link.read_until(terminator, timeout or self.timeout)

    def line(self, timeout: float | None = None) -> str:
        return self.text(self.read_until(b"\n", timeout))

    def text(self, data: bytes) -> str:
        text = data.strip().decode("latin-1")
        if not (text.isascii() and text.isprintable()):
            self.fail(f"sent a garbled reply, {data[:60]!r}. If it persists, check the baud rate.")
        return text

    def drain(self, patience: float = _QUIET) -> bytes:
        """Everything that arrives until the line falls quiet. `patience` is the wait for the first byte."""
        data = bytearray()
        with suppress(SilenceError):
            while len(data) < _MOST_STALE_BYTES:
                data += self.read(1, _QUIET if data else patience)
            self.fail("never stops sending. Check the address and the baud rate.")
        return bytes(data)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except TimeoutError as error:
            raise SilenceError(f"{self.name}: gave no complete answer in time") from error
        except ConnectionError as error:
            raise InstrumentError(f"{self.name}: the connection was lost ({error})") from error
