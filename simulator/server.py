"""Twins served on loopback TCP ports and ptys, for pyvisa-py and pyserial."""

import logging
import os
import select
import socket
import sys
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Self

from .clock import TimeSource
from .twin import Twin

_HAS_PTY = sys.platform != "win32"
_HOST = "127.0.0.1"
_CHUNK = 1 << 16
_LONGEST_WAIT = 0.02


class _Door(ABC):
    """One client at a time. Replies that have not left the twin wait there for the next client."""

    address: str

    def __init__(self, twin: Twin) -> None:
        self.twin = twin
        self.client: int | None = None
        self.outbox: deque[memoryview] = deque()

    def listening(self) -> list[int]:
        return [] if self.client is None else [self.client]

    def serve(self, readable: list[int]) -> None:
        try:
            self._admit(readable)
            if self.client in readable:
                self.twin.receive(self._read())
            if self.client is not None and (data := self.twin.transmit()):
                self.outbox.append(memoryview(data))
            while self.outbox:
                self.outbox[0] = self.outbox[0][self._write(self.outbox[0]) :]
                if not self.outbox[0]:
                    self.outbox.popleft()
        except BlockingIOError:
            pass
        except OSError:
            self._drop()
        except Exception:
            logging.getLogger(__name__).exception("The twin at %s failed, and has been restarted.", self.address)
            self._drop()
            self.twin.restart()

    @abstractmethod
    def close(self) -> None: ...

    def _drop(self) -> None:
        self.client = None
        self.outbox.clear()

    @abstractmethod
    def _admit(self, readable: list[int]) -> None: ...

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: memoryview) -> int: ...


class _SocketDoor(_Door):
    def __init__(self, twin: Twin, address_form: str) -> None:
        super().__init__(twin)
        self._listener = socket.create_server((_HOST, 0))
        self._listener.setblocking(False)
        self._socket = socket.socket()
        self.address = address_form.format(host=_HOST, port=self._listener.getsockname()[1])

    def listening(self) -> list[int]:
        return [self._listener.fileno(), *super().listening()]

    def close(self) -> None:
        self._drop()
        self._listener.close()

    def _drop(self) -> None:
        super()._drop()
        self._socket.close()

    def _admit(self, readable: list[int]) -> None:
        """A new client displaces the old, whose last commands are carried out first."""
        if self._listener.fileno() in readable and self.client not in readable:
            self._drop()
            self._socket, _ = self._listener.accept()
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.client = self._socket.fileno()
            self.twin.connect()

    def _read(self) -> bytes:
        if data := self._socket.recv(_CHUNK):
            return data
        raise ConnectionError

    def _write(self, data: memoryview) -> int:
        return self._socket.send(data)


def _open_pty() -> tuple[int, str]:
    """The end that the twin keeps, and the address of the other."""
    if sys.platform == "win32":
        raise OSError("Windows has no ptys")
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    address = os.ttyname(slave)
    os.close(slave)
    os.set_blocking(master, False)
    return master, address


class _PtyDoor(_Door):
    def __init__(self, twin: Twin) -> None:
        super().__init__(twin)
        self._master, self.address = _open_pty()

    def close(self) -> None:
        os.close(self._master)

    def _admit(self, readable: list[int]) -> None:
        """Reading a pty fails while nobody has it open."""
        if self.client is None:
            data = b""
            with suppress(BlockingIOError):
                data = self._read()
            self.client = self._master
            self.twin.connect()
            self.twin.receive(data)

    def _read(self) -> bytes:
        if data := os.read(self._master, _CHUNK):
            return data
        raise ConnectionError

    def _write(self, data: memoryview) -> int:
        return os.write(self._master, data)


class Server:
    """`clock` runs `speed` times faster than real time. Hold `lock` to change the twins' world while it serves.

    A twin whose `serial_port` attribute is true gets a pty, or on Windows a pyserial URL.
    """

    def __init__(self, twins: Mapping[str, Twin], clock: TimeSource, speed: float = 1.0) -> None:
        self.addresses: dict[str, str] = {}
        self.lock = threading.RLock()
        self._twins = twins
        self._clock = clock
        self._speed = speed
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            doors = []
            for name, twin in self._twins.items():
                doors.append(door := _door_for(twin))
                stack.callback(door.close)
                self.addresses[name] = door.address
            self._stopping.clear()
            thread = threading.Thread(target=self._serve, args=(doors,), name="twins", daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._stopping.set)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _serve(self, doors: list[_Door]) -> None:
        while not self._stopping.is_set():
            clients = [(door.client, door) for door in doors if door.client is not None]
            with self.lock:
                dues = [due for _, door in clients if (due := door.twin.next_due()) is not None]
            wait = min([_LONGEST_WAIT, *((due - self._clock.now()) / self._speed for due in dues)])
            listening = [handle for door in doors for handle in door.listening()]
            writing = [client for client, door in clients if door.outbox]
            readable, _, _ = select.select(listening, writing, [], max(wait, 0.0))
            with self.lock:
                for door in doors:
                    door.serve(readable)


def _door_for(twin: Twin) -> _Door:
    if not getattr(twin, "serial_port", False):
        return _SocketDoor(twin, "TCPIP::{host}::{port}::SOCKET")
    return _PtyDoor(twin) if _HAS_PTY else _SocketDoor(twin, "socket://{host}:{port}")
