"""The byte stream beneath every driver."""

from typing import Protocol


class Link(Protocol):
    """Raises the built-in TimeoutError and ConnectionError only. Time-outs are in seconds."""

    def open(self) -> None:
        """Connect afresh. Also valid after `close`."""

    def close(self) -> None:
        """Never raises."""

    def write(self, data: bytes) -> None: ...

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        """Everything up to and including the one-byte terminator."""

    def read_into(self, buffer: memoryview, timeout: float) -> None:
        """Fill the whole byte buffer, whatever the bytes are."""
