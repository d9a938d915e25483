"""Narda (PMM) EP-600 to EP-604 broadband E-field probes."""

import math
import re
import struct

from ...numerics.arrays import Point
from ..roles import Identity
from .base import SerialMeter

_LONGEST_IDLE = 10799  # seconds before it switches itself off; 180 after each power-up


class NardaEp600(SerialMeter):
    models = "EP60[0-4]"
    example_models = ("EP-600", "EP-601", "EP-602", "EP-603", "EP-604")
    baud = 9600
    unconfirmed = ("It has no known over-range flag.",)

    def attach(self) -> Identity:
        self.wire.write(b"#00?v*")  # ends any streaming, whose remains come with the answer
        self.wire.drain(self.config.timeout)
        version = re.fullmatch(r"v(\w+):(.*);", self._ask_text("?v"))
        serial = self._ask_text("?s")
        if not (version and serial.startswith("s")):
            self.wire.fail("does not answer as an EP-600 does. Check the port, and that the probe is switched on.")
        identity = self.check_identity(Identity("Narda", version[1], serial[1:].rstrip(";"), version[2]))
        self._ask(f"e {_LONGEST_IDLE}", 0)
        self._ask("k 0", 1)  # a frequency out of range turns the correction off
        self.fixed_settings = {"idle_switch_off_s": _LONGEST_IDLE, "frequency_correction": "off"}
        return identity

    def sample(self) -> tuple[Point, float]:
        x, y, z = self._ask("?A", 3)
        (square,) = self._ask("?T", 1)
        return (x, y, z), math.sqrt(square) if square >= 0 else math.nan

    def _ask(self, body: str, numbers: int) -> tuple[float, ...]:
        """Binary replies are read by count: a number may hold any byte."""
        self.wire.write(f"#00{body}*".encode())
        if (letter := self.wire.read(1)) != body.lstrip("?")[0].encode():
            self.wire.fail(f"answered {body} with {letter!r}")
        return struct.unpack(f"<{numbers}f", self.wire.read(4 * numbers))

    def _ask_text(self, body: str) -> str:
        self.wire.write(f"#00{body}*".encode())
        return self.wire.text(self.wire.drain(self.config.timeout))
