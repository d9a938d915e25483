"""Links to real addresses, through pyvisa and pyserial. Only named addresses are opened: nothing is searched for."""

import os
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_CHUNK = 1 << 16
_BULK_CHUNK = 1 << 22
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
        # Raw sockets and serial ports do not mark the end of a message.
        self._stream = address.upper().endswith("SOCKET") or address.upper().startswith("ASRL")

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
            raise ConnectionError(
                f"cannot reach {self._address} ({error}). Check the address and the cable, and that it is switched on."
            ) from error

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
                raise ConnectionError(os.strerror(code))
            interface.getpeername()
            # Otherwise a query that follows a write waits for a delayed acknowledgement.
            interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket = interface
        elif not self._stream:
            with suppress(NotImplementedError):
                resource.clear()
        elif self._baud:
            resource.baud_rate = self._baud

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
        from pyvisa.constants import VI_ATTR_ASRL_END_IN, StatusCode

        resource = self._resource
        resource.timeout = timeout * 1000
        resource.read_termination = "\n" if wanted is None else None
        if self._address.upper().startswith("ASRL") and wanted:
            resource.set_visa_attribute(VI_ATTR_ASRL_END_IN, 0)
        if wanted is None:
            count = _CHUNK
        elif self._stream:
            count = min(wanted, _BULK_CHUNK)
        else:
            # Take the message's end too: a line feed left unread makes the next command an interrupted query.
            count = min(wanted, _BULK_CHUNK) + 17
        with resource.ignore_warning(StatusCode.success_max_count_read, StatusCode.success_device_not_present):
            data, _ = resource.visalib.read(resource.session, count)
        if not data:
            raise TimeoutError("no reply")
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
        raise TimeoutError("no reply")

    @contextmanager
    def _translated(self) -> Iterator[None]:
        if self._port is None:
            raise ConnectionError("the port is not open")
        try:
            yield
        except OSError as error:
            raise ConnectionError(str(error)) from error
