"""Links to real addresses, through pyvisa and pyserial. Only named addresses are opened: nothing is searched for."""

import os
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .visa_errors import why_not_opened

_CHUNK = 1 << 16
# VISA times a whole read, so each is kept to what a slow link brings in about a second. pyvisa-py's VXI-11 also takes
# the time so far off the time-out again for every packet.
_VISA_READ, _VXI11_READ, _ASRL_READ = 1 << 18, 20_480, 1024
_MESSAGE_END = 17  # bytes, at most, after a block's payload
_LONGEST_LINE = 1 << 27
_SERIAL_POLL = 0.02


class BufferedLink(ABC):
    """Lines and counted reads on top of `_receive`. A counted read times out only when the bytes stop coming."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        deadline, searched = time.monotonic() + timeout, 0
        while (end := self._pending.find(terminator, searched)) < 0:
            searched = len(self._pending)
            if searched and (time.monotonic() > deadline or searched > _LONGEST_LINE):
                raise TimeoutError("the reply never ended")
            self._pending += self._receive(None, timeout)
        line = bytes(self._pending[: end + 1])
        del self._pending[: end + 1]
        return line

    def read_into(self, buffer: memoryview, timeout: float) -> None:
        filled = 0
        while filled < len(buffer):
            if self._pending:
                count = min(len(self._pending), len(buffer) - filled)
                buffer[filled : filled + count] = memoryview(self._pending)[:count]
                del self._pending[:count]
                filled += count
            else:
                filled += self._receive_into(buffer[filled:], timeout)

    @abstractmethod
    def _receive(self, wanted: int | None, timeout: float) -> bytes:
        """At least one byte, towards `wanted` bytes or, with None, towards a line."""

    def _receive_into(self, buffer: memoryview, timeout: float) -> int:
        """Put bytes in the buffer and count them, or leave them pending."""
        self._pending += self._receive(len(buffer), timeout)
        return 0


class VisaLink(BufferedLink):
    def __init__(self, address: str, library: str = "@py", timeout: float = 5.0, baud: int | None = None) -> None:
        super().__init__()
        self._address = address
        self._library = library
        self._timeout = timeout
        self._baud = baud
        self._resource: Any = None
        self._socket: socket.socket | None = None
        upper = address.upper()
        self._serial = upper.startswith("ASRL")
        # Raw sockets and serial ports do not mark the end of a message.
        self._stream = self._serial or upper.endswith("SOCKET")
        vxi11 = upper.startswith("TCPIP") and not self._stream and "::HISLIP" not in upper
        self._most = _ASRL_READ if self._serial else _VXI11_READ if vxi11 else _VISA_READ

    def open(self) -> None:
        import pyvisa

        self.close()
        try:
            manager = pyvisa.ResourceManager(self._library)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"cannot load the VISA library {self._library} ({error}). Install it, or correct visa_library."
            ) from error
        try:
            self._resource = manager.open_resource(self._address, open_timeout=round(self._timeout * 1000))
            self._prepare()
        except Exception as error:  # pyvisa-py raises plain Exception
            self.close()
            raise ConnectionError(why_not_opened(self._address, error)) from error

    def close(self) -> None:
        resource, self._resource, self._socket = self._resource, None, None
        self._pending.clear()
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def write(self, data: bytes) -> None:
        with self._translated():
            if self._socket:
                self._socket.settimeout(self._timeout)
                self._socket.sendall(data)
            else:
                self._resource.timeout = self._timeout * 1000
                self._resource.write_raw(data)

    def _prepare(self) -> None:
        resource = self._resource
        session = getattr(resource.visalib, "sessions", {}).get(resource.session)
        interface = getattr(session, "interface", None)
        if isinstance(interface, socket.socket):
            # pyvisa-py reports neither a refused nor a closed connection, and reads 4 kB at a time: use its socket.
            if code := interface.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, os.strerror(code))
            interface.getpeername()
            # Otherwise a query that follows a write waits for a delayed acknowledgement.
            interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket = interface
        elif not self._stream:
            self._clear()
        elif self._baud:
            resource.baud_rate = self._baud

    def _clear(self) -> None:
        """This only cuts short what the last program began: old replies are discarded in any case."""
        from pyvisa.constants import StatusCode
        from pyvisa.errors import VisaIOError

        if self._address.upper().startswith("USB"):
            return  # there it can hang a Rigol DHO until it is switched off
        try:
            with suppress(NotImplementedError):
                self._resource.clear()
        except VisaIOError as error:
            if error.error_code == StatusCode.error_resource_locked:
                raise

    def _receive(self, wanted: int | None, timeout: float) -> bytes:
        with self._translated():
            if self._socket:
                self._socket.settimeout(timeout)
                if data := self._socket.recv(_CHUNK):
                    return data
                raise ConnectionError("closed by the instrument")
            return self._read_visa(wanted, timeout)

    def _receive_into(self, buffer: memoryview, timeout: float) -> int:
        if not self._socket or len(buffer) < _CHUNK:
            return super()._receive_into(buffer, timeout)
        with self._translated():
            self._socket.settimeout(timeout)
            if count := self._socket.recv_into(buffer):
                return count
            raise ConnectionError("closed by the instrument")

    def _read_visa(self, wanted: int | None, timeout: float) -> bytes:
        from pyvisa.constants import VI_ATTR_ASRL_END_IN, SerialTermination, StatusCode

        resource = self._resource
        resource.timeout = timeout * 1000
        resource.read_termination = "\n" if wanted is None else None
        if self._serial:
            ending = SerialTermination.termination_char if wanted is None else SerialTermination.none
            resource.set_visa_attribute(VI_ATTR_ASRL_END_IN, ending)
        count = min(wanted or self._most, self._most)
        if count == wanted and not self._stream:
            # Take the message's end too: a line feed left unread makes the next command an interrupted query.
            count += _MESSAGE_END
        with resource.ignore_warning(StatusCode.success_max_count_read, StatusCode.success_device_not_present):
            data, _ = resource.visalib.read(resource.session, count)
        if not data:
            raise TimeoutError("no reply")
        if wanted is None and not self._stream and len(data) < count and not data.endswith(b"\n"):
            return bytes(data) + b"\n"  # END alone may end a reply
        return bytes(data)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        if self._resource is None:
            raise ConnectionError("the link is not open")
        try:
            yield
        except (TimeoutError, ConnectionError):
            raise
        except Exception as error:  # each VISA backend has its own
            from pyvisa.constants import StatusCode

            timed_out = getattr(error, "error_code", None) == StatusCode.error_timeout
            raise (TimeoutError if timed_out else ConnectionError)(str(error)) from error


class SerialLink(BufferedLink):
    """A port such as COM3 or /dev/ttyUSB0, or a pyserial URL such as socket://host:port. Always 8N1."""

    def __init__(self, address: str, baud: int, timeout: float = 5.0, handshake: bool = False) -> None:
        super().__init__()
        self._address = address
        self._settings: dict[str, Any] = {
            "baudrate": baud,
            "rtscts": handshake,
            "timeout": _SERIAL_POLL,
            "write_timeout": timeout,
        }
        self._port: Any = None
        self.while_waiting: Callable[[], None] = lambda: None  # may raise, to end a read

    def open(self) -> None:
        import serial

        self.close()
        try:
            self._port = serial.serial_for_url(self._address, exclusive=True, **self._settings)
        except Exception as error:  # termios.error and ValueError, besides pyserial's own
            raise ConnectionError(
                f"cannot open {self._address} ({error}). Check the port's name and the cable, "
                "and close any program that is using it."
            ) from error

    def close(self) -> None:
        port, self._port = self._port, None
        self._pending.clear()
        if port is not None:
            with suppress(Exception):
                port.close()

    def write(self, data: bytes) -> None:
        with self._translated():
            self._port.write(data)

    def _receive(self, wanted: int | None, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        with self._translated():
            while time.monotonic() < deadline:
                if data := self._port.read(self._port.in_waiting or 1):
                    return bytes(data)
                self.while_waiting()
        raise TimeoutError("no reply")

    @contextmanager
    def _translated(self) -> Iterator[None]:
        if self._port is None:
            raise ConnectionError("the port is not open")
        try:
            yield
        except OSError as error:
            raise ConnectionError(str(error)) from error
