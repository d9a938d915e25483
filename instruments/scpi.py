"""The one SCPI transport: queries, read-back, the error queue and binary blocks."""

import math
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from types import TracebackType
from typing import NoReturn

from .errors import InstrumentError
from .link import Link
from .roles import Identity

Value = str | float | bool

_NO_RESULT = 9e37  # SCPI writes NaN as 9.91e37 and infinity as 9.9e37
_LONGEST_BLOCK = 1 << 30
_LONGEST_PREFIX = 256
_MOST_ERRORS = 100
_PROMPT_REPLY = 1.0  # seconds
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_IDENTITY = re.compile(rb"[A-Za-z]{2}[ -+\--~]{0,80}(,[ -+\--~]{0,80}){3}\Z")
_REGISTER = re.compile(rb"\A(\*[A-Z]+ )?\+?\d+\Z")
_PADDING = b" \t\r\n\0"


class _Exchange:
    """Guards one exchange at a time. Whatever interrupts it, Ctrl-C included, leaves the transport out of step."""

    def __init__(self, name: str) -> None:
        self.in_step = False
        self._name = name
        self._command = ""

    def of(self, command: str) -> "_Exchange":
        if not self.in_step:
            raise InstrumentError(f"{self._name}: is not connected, or must be reconnected after a fault")
        self._command = command
        return self

    def __enter__(self) -> None:
        self.in_step = False

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is None:
            self.in_step = True
        elif isinstance(error, TimeoutError):
            raise InstrumentError(f"{self._name}: no complete answer to {self._command[:80]} in time") from error
        elif isinstance(error, ConnectionError):
            message = f"the connection was lost during {self._command[:80]} ({error})"
            raise InstrumentError(f"{self._name}: {message}") from error


class Scpi:
    """After a time-out or a framing fault it refuses all use until `connect`, so no late reply answers a query."""

    def __init__(self, link: Link, name: str, timeout: float) -> None:
        self.name = name
        self.timeout = timeout
        self._link = link
        self._identity = b""
        self._marker = "*OPC?"
        self._exchange = _Exchange(name)

    def connect(self, marker: str = "*OPC?") -> Identity:
        """Open afresh and discard old replies. `marker` is a harmless query that answers an integer at once."""
        self.close()
        try:
            self._link.open()
        except (TimeoutError, ConnectionError) as error:
            raise InstrumentError(f"{self.name}: {error}") from error
        self._exchange.in_step, self._marker = True, marker
        with self._exchange.of("*IDN?"):
            self._identity = self._synchronise(marker)
            maker, model, serial, firmware = (field.strip() for field in self._text(self._identity).split(",", 3))
        return Identity(maker, model, serial, firmware)

    def close(self) -> None:
        self._exchange.in_step = False
        self._link.close()

    def fail(self, message: str) -> NoReturn:
        """Give up on this connection: the reply made no sense, so later ones cannot be trusted."""
        self._exchange.in_step = False
        raise InstrumentError(f"{self.name}: {message}")

    def write(self, command: str) -> None:
        with self._exchange.of(command):
            self._send(command)

    def query(self, command: str, timeout: float | None = None) -> str:
        with self._exchange.of(command):
            self._send(command)
            return self._text(self._line(timeout or self.timeout))

    def query_if_answered(self, command: str) -> str | None:
        """For a query that some models lack, and so ignore. None after two silences, with the dialogue back in step."""
        with self._exchange.of(command):
            for patience in (min(_PROMPT_REPLY, self.timeout), self.timeout):
                self._send(command)
                try:
                    return self._text(self._line(patience))
                except TimeoutError:
                    self._synchronise(self._marker)
        return None

    def query_all(self, queries: Sequence[str], timeout: float | None = None, after: Sequence[str] = ()) -> list[str]:
        """In one message, after any commands. Each needs its leading colon. The last reply may end in quoted text."""
        line, quote, text = self.query(";".join((*after, *queries)), timeout).rpartition(',"')
        replies = (line if quote else text).split(";")
        replies[-1] += quote + text if quote else ""
        if len(replies) != len(queries):
            self.fail(f"gave {len(replies)} answers to the {len(queries)} queries {';'.join(queries)}")
        return replies

    def query_float(self, command: str, timeout: float | None = None) -> float:
        return self.number(self.query(command, timeout), command)

    def query_int(self, command: str, timeout: float | None = None) -> int:
        value = self.query_float(command, timeout)
        if not value.is_integer():
            self.fail(f"answered {command} with {value}, which is not a whole number")
        return int(value)

    def number(self, reply: str, command: str) -> float:
        if (value := _number(reply)) is None:
            self.fail(f"answered {command} with {reply[:60]!r}, which is not a number")
        if abs(value) >= _NO_RESULT:
            raise InstrumentError(f"{self.name}: has no result for {command} (it answered {reply})")
        return value

    def set(self, header: str, value: Value, tolerance: float = 1e-6) -> str:
        """Write a setting and require it to read back the same. Returns the reply."""
        self.write(f"{header} {argument(value)}")
        return self.expect(header, value, tolerance)

    def set_all(self, settings: Mapping[str, Value]) -> dict[str, str]:
        """Settings move each other, so all are written before any is read back."""
        for header, value in settings.items():
            self.write(f"{header} {argument(value)}")
        return {header: self.expect(header, value) for header, value in settings.items()}

    def expect(self, header: str, value: Value, tolerance: float = 1e-6) -> str:
        reply = self.query(f"{header}?")
        if not agrees(reply, value, tolerance):
            raise InstrumentError(f"{self.name}: {header} was set to {argument(value)} but reads back {reply[:60]!r}")
        return reply

    def drain_errors(self, query: str = ":SYST:ERR?") -> list[str]:
        errors: list[str] = []
        while len(errors) < _MOST_ERRORS:
            reply = self.query(query)
            if self.number(reply.partition(",")[0], query) == 0:
                return errors
            errors.append(reply)
        self.fail(f"its error queue never empties: {errors[-1]}")

    def check_errors(self, query: str = ":SYST:ERR?") -> None:
        if errors := self.drain_errors(query):
            raise InstrumentError(f"{self.name}: reported {'; '.join(errors)}")

    def query_block(self, command: str, length: int | None = None, timeout: float | None = None) -> bytearray:
        """One block's payload. `length`, in bytes, is checked against the header, and a `#0` block needs it."""
        with self._exchange.of(command):
            payload = bytearray(self._begin_block(command, length, timeout))
            self._link.read_into(memoryview(payload), timeout or self.timeout)
            self._end_block(command)
        return payload

    def query_ending_in_block(self, units: Sequence[str], timeout: float | None = None) -> tuple[list[str], bytearray]:
        """One message, whose last query answers with a block. Returns the other replies, and the payload.

        Nothing shows that the block ended where its header said, until the caller's next query has a known reply.
        """
        message = ";".join(units)
        with self._exchange.of(message):
            self._send(message)
            replies = [
                self._text(self._link.read_until(b";", timeout or self.timeout)[:-1].strip(_PADDING))
                for unit in units[:-1]
                if "?" in unit
            ]
            payload = bytearray(self._block_size(units[-1], None, timeout))
            self._link.read_into(memoryview(payload), timeout or self.timeout)
        return replies, payload

    def query_block_into(
        self, command: str, buffer: memoryview, length: int | None = None, timeout: float | None = None
    ) -> int:
        """Read a block to the start of the buffer, and return its size in bytes."""
        view = buffer.cast("B")
        with self._exchange.of(command):
            size = self._begin_block(command, length, timeout)
            if size > len(view):
                self.fail(f"answered {command} with {size} bytes where at most {len(view)} were expected")
            self._link.read_into(view[:size], timeout or self.timeout)
            self._end_block(command)
        return size

    def query_block_pieces(
        self, command: str, buffer: memoryview, length: int | None = None, timeout: float | None = None
    ) -> Iterator[memoryview]:
        """Stream a block through the buffer. Each piece overwrites the last, and none is proven until the end."""
        view = buffer.cast("B")
        with self._exchange.of(command):
            size = self._begin_block(command, length, timeout)
            for start in range(0, size, len(view)):
                piece = view[: size - start]
                self._link.read_into(piece, timeout or self.timeout)
                yield piece
            self._end_block(command)

    def _send(self, command: str) -> None:
        self._link.write(command.encode("ascii") + b"\n")

    def _line(self, timeout: float) -> bytes:
        for _ in range(_LONGEST_PREFIX):
            if line := self._link.read_until(b"\n", timeout).strip(_PADDING):
                return line
        self.fail("sends nothing but blank lines")

    def _text(self, line: bytes) -> str:
        text = line.replace(b"\0", b"").decode("latin-1")
        if not (text.isascii() and text.isprintable()):
            self.fail(f"sent a garbled reply, {line[:60]!r}")
        return text

    def _synchronise(self, marker: str) -> bytes:
        """Old replies can look like ours, but no shift of this round fits itself. Repeat it until none is skipped."""
        deadline = time.monotonic() + 6 * self.timeout
        queries = [("*IDN?", _IDENTITY)] * 2 + [(marker, _REGISTER)] * 2
        while True:
            lines: list[bytes] = []
            for query, shape in queries:
                self._send(query)
                while True:
                    if time.monotonic() > deadline:
                        self.fail("keeps sending, but does not answer *IDN?. Check the address, or restart it")
                    line = self._link.read_until(b"\n", self.timeout).strip(_PADDING)[-400:]
                    if line and len(lines) <= len(queries):
                        lines.append(line)
                    if shape.search(line):
                        break
            if len(lines) == len(queries) and lines[0] == lines[1]:
                return lines[0]

    def _read(self, count: int, timeout: float) -> bytes:
        data = bytearray(count)
        self._link.read_into(memoryview(data), timeout)
        return bytes(data)

    def _begin_block(self, command: str, length: int | None, timeout: float | None) -> int:
        self._send(command)
        return self._block_size(command, length, timeout)

    def _block_size(self, command: str, length: int | None, timeout: float | None) -> int:
        prefix = b""
        while (byte := self._read(1, timeout or self.timeout)) != b"#":
            prefix = (prefix + byte).lstrip(_PADDING)
            if prefix and (not b" " <= byte <= b"~" or len(prefix) > _LONGEST_PREFIX):
                self.fail(f"answered {command} with {prefix[:60]!r} in place of a block")
        width = self._read(1, self.timeout)
        if width == b"0":
            if length is None:
                self.fail(f"answered {command} with a block of no stated length")
            return length
        digits = self._read(int(width), self.timeout) if width.isdigit() else b""
        if not digits.isdigit() or int(digits) > _LONGEST_BLOCK:
            self.fail(f"answered {command} with the garbled block header {b'#' + width + digits!r}")
        if length not in (None, int(digits)):
            self.fail(f"answered {command} with {int(digits)} bytes where {length} were expected")
        return int(digits)

    def _end_block(self, command: str) -> None:
        """A block may end in any number of line feeds. A known reply shows where it ended, without a wait."""
        self._send("*IDN?")
        if self._line(self.timeout) != self._identity:
            self.fail(f"answered {command} with more data than the block's header announced")


@lru_cache(maxsize=256)
def _number(reply: str) -> float | None:
    return float(reply) if _NUMBER.fullmatch(reply.strip()) else None


def argument(value: Value) -> str:
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    return value if isinstance(value, str) else f"{value:.12g}"


@lru_cache(maxsize=256, typed=True)
def agrees(reply: str, value: Value, tolerance: float = 1e-6) -> bool:
    """Whether a reply states this value. A keyword may come back in its long or its short form."""
    reply = reply.strip().strip('"').upper()
    if isinstance(value, bool):
        return reply in (("1", "+1", "ON") if value else ("0", "+0", "OFF"))
    if isinstance(value, str):
        short, long = sorted((reply, value.upper()), key=len)
        return short == long or (len(short) >= 3 and long.startswith(short) and len(long) > 4 and long.isalpha())
    return bool(_NUMBER.fullmatch(reply)) and math.isclose(float(reply), value, rel_tol=tolerance, abs_tol=1e-12)
