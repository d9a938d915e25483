"""The log of an instrument's traffic, and its replay in a test.

Each line holds, between tabs: the UTC time, the instrument's name, a mark and the bytes with Python's escapes.
"""

import time
from collections import deque
from collections.abc import Iterable
from functools import lru_cache
from typing import Protocol

from .link import Link

_SENT, _RECEIVED, _ABBREVIATED, _EVENT = ">", "<", "~", "!"
_LONGEST_WHOLE = 512
_SHOWN = 24


class TextSink(Protocol):
    def write(self, text: str, /) -> object: ...


def _escaped(data: bytes) -> str:
    return data.decode("latin-1").encode("unicode_escape").decode("ascii")


_escaped_message = lru_cache(maxsize=512)(_escaped)  # a few short messages make up most of the traffic


@lru_cache(maxsize=1)
def _date(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


@lru_cache(maxsize=1)
def _stamp(milliseconds: int) -> str:
    return f"{_date(milliseconds // 1000)}.{milliseconds % 1000:03d}Z"


class LoggedLink:
    """`keep_all` logs large blocks in full, as a replay needs."""

    def __init__(self, link: Link, name: str, sink: TextSink, keep_all: bool = False) -> None:
        self._link = link
        self._name = " ".join(name.split())
        self._sink = sink
        self._keep_all = keep_all

    def open(self) -> None:
        self._log(_EVENT, "open")
        try:
            self._link.open()
        except OSError as error:
            self._log_failure(error)
            raise

    def close(self) -> None:
        self._link.close()

    def write(self, data: bytes) -> None:
        """The bytes go first, so that a full disk cannot hold back a command to stop."""
        try:
            self._link.write(data)
        except OSError as error:
            self._log(_SENT, _escaped_message(data))
            self._log_failure(error)
            raise
        self._log(_SENT, _escaped_message(data))

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        try:
            data = self._link.read_until(terminator, timeout)
        except OSError as error:
            self._log_failure(error)
            raise
        self._log_received(data)
        return data

    def read_into(self, buffer: memoryview, timeout: float) -> None:
        try:
            self._link.read_into(buffer, timeout)
        except OSError as error:
            self._log_failure(error)
            raise
        if buffer:
            self._log_received(buffer)

    def _log_received(self, data: bytes | memoryview) -> None:
        if len(data) <= _LONGEST_WHOLE:
            self._log(_RECEIVED, _escaped_message(bytes(data)))
        elif self._keep_all:
            self._log(_RECEIVED, _escaped(bytes(data)))
        else:
            self._log(_ABBREVIATED, f"{_escaped(bytes(data[:_SHOWN]))}... ({len(data)} bytes)")

    def _log_failure(self, error: OSError) -> None:
        self._log(_EVENT, "timeout" if isinstance(error, TimeoutError) else f"lost: {' '.join(str(error).split())}")

    def _log(self, mark: str, text: str) -> None:
        self._sink.write(f"{_stamp(time.time_ns() // 1_000_000)}\t{self._name}\t{mark}\t{text}\n")


class ReplayLink:
    """Plays one instrument's part of a transcript. AssertionError means that the driver has departed from it."""

    def __init__(self, transcript: Iterable[str], name: str) -> None:
        rows = (line.rstrip("\r\n").split("\t", 3) for line in transcript)
        self._events = deque((row[2], row[3]) for row in rows if len(row) == 4 and row[1] == name)
        self._unread = b""
        if not self._events:
            raise ValueError(f"the transcript holds no traffic of {name}")
        if any(mark == _ABBREVIATED for mark, _ in self._events):
            raise ValueError("the transcript has abbreviated blocks. Record it with check --connect --record.")

    @property
    def finished(self) -> bool:
        return not (self._events or self._unread)

    def open(self) -> None:
        self._unread = b""
        self._expect(_EVENT, "open")

    def close(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        self._expect(_SENT, _escaped(data))

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        while terminator not in self._unread:
            self._receive()
        return self._take(self._unread.index(terminator) + 1)

    def read_into(self, buffer: memoryview, timeout: float) -> None:
        while len(self._unread) < len(buffer):
            self._receive()
        buffer[:] = self._take(len(buffer))

    def _take(self, count: int) -> bytes:
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    def _expect(self, mark: str, text: str) -> None:
        recorded = self._events.popleft() if self._events else ("", "nothing more")
        if recorded != (mark, text):
            raise AssertionError(f"the driver did {mark} {text} where the transcript has {' '.join(recorded)}")
        self._raise_if_lost()

    def _raise_if_lost(self) -> None:
        if self._events and self._events[0][0] == _EVENT and self._events[0][1].startswith("lost: "):
            raise ConnectionError(self._events.popleft()[1].removeprefix("lost: "))

    def _receive(self) -> None:
        self._raise_if_lost()
        mark, text = self._events.popleft() if self._events else ("", "nothing more")
        if (mark, text) == (_EVENT, "timeout"):
            raise TimeoutError("no reply")
        if mark != _RECEIVED:
            raise AssertionError(f"the driver read where the transcript has {mark} {text}")
        self._unread += text.encode("ascii").decode("unicode_escape").encode("latin-1")
