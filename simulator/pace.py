"""How long a twin's messages take on the virtual clock. Every figure here is assumed: none was measured."""

from dataclasses import dataclass
from math import inf

_BITS_A_BYTE = 10  # with its start and stop bits


@dataclass(frozen=True)
class Pace:
    """`latency` passes for each message to the instrument, and covers the way back of its reply."""

    latency: float = 0.0
    bytes_per_second: float = inf  # either way

    @classmethod
    def serial(cls, baud: int) -> "Pace":
        """Through a USB adapter."""
        return cls(2e-3, baud / _BITS_A_BYTE)


LAN = Pace(1e-3, 5e6)  # an instrument that is built on a PC
SLOW_LAN = Pace(5e-3, 1e6)  # one with a small processor
SCOPE_LAN = Pace(1e-3)  # a scope's twin times its own records
