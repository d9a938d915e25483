"""ETS-Lindgren HI-6005 (battery) and HI-6105 (laser-powered, through an HI-6113) broadband E-field probes."""

import re
from contextlib import suppress

from ...numerics.arrays import Point
from ..config import InstrumentConfig
from ..driver import plain_model
from ..errors import InstrumentError
from ..roles import Identity
from .base import SerialMeter

# Seven data bits with odd parity look on the wire like eight with none, which every serial adapter can send.
_WITH_PARITY = bytes(code & 0x7F | (~(code & 0x7F).bit_count() & 1) << 7 for code in range(256))
_ERRORS = {"1": "link", "2": "buffer full", "5": "hardware", "6": "parity", "7": "the probe has no power"}
_LASER_WARM_UP = 20  # seconds at most; its manual says a few


def _laser_powered(config: InstrumentConfig) -> bool:
    return plain_model(config.model or "").startswith("HI61")


class EtsHi6005(SerialMeter):
    models = "HI6[01]05"
    example_models = ("HI-6005", "HI-6105")
    baud = 9600
    resolution = 0.2
    unconfirmed = ("It has no over-range flag.",)

    @classmethod
    def usual_baud(cls, config: InstrumentConfig) -> int | None:
        return 115200 if _laser_powered(config) else cls.baud

    def attach(self) -> Identity:
        self._send("\0")
        self.wire.drain(self.config.timeout)
        if _laser_powered(self.config):
            self._ask("r")
            self._await_power()
        model, firmware, serial, calibrated = self._fields("I", "(.{4})(.{10})(.{8})(.{8})")
        self.fixed_settings = {"calibrated": calibrated}
        return self.check_identity(Identity("ETS-Lindgren", f"HI-{model}", serial, firmware))

    def _await_power(self) -> None:
        for _ in range(_LASER_WARM_UP):
            self.clock.sleep(1.0)
            self._send("I")
            if self.wire.text(self.wire.read_until(b"\r")) != ":E7":
                return

    def close(self) -> None:
        if _laser_powered(self.config):
            with suppress(InstrumentError, OSError):
                self._send("o")
        super().close()

    def sample(self) -> tuple[Point, float]:
        """The values have no separators and their decimal points move, so they are cut by width."""
        fields = self._fields("D5", r"([\d. ]{5})" * 4)
        if not all(re.fullmatch(r"\d+\.?\d*|\.\d+", field) for field in fields):
            self.wire.fail(f"sent {fields}, which are not numbers")
        x, y, z, total = map(float, fields)
        return (x, y, z), total

    def _fields(self, command: str, layout: str) -> list[str]:
        reply = self._ask(command)
        if not (found := re.fullmatch(f"{layout}([NF])", reply)):
            self.wire.fail(f"answered {command} with {reply!r}")
        *fields, battery = found.groups()
        if battery == "F":
            self.wire.fail("its battery is too low for a true reading. Charge it.")
        return [field.strip() for field in fields]

    def _send(self, command: str) -> None:
        data = f"{command}\r".encode()
        self.wire.write(data if _laser_powered(self.config) else data.translate(_WITH_PARITY))

    def _ask(self, command: str) -> str:
        self._send(command)
        data = self.wire.read_until(b"\r")
        if not _laser_powered(self.config):
            if data != data.translate(_WITH_PARITY):
                self.wire.fail("sent a reply with a parity error. Check the fibre, the model and the baud rate.")
            data = bytes(code & 0x7F for code in data)
        reply = self.wire.text(data)
        if not reply.startswith(f":{command[0]}"):
            meaning = _ERRORS.get(reply[2:], "not understood") if reply.startswith(":E") else "unexpected"
            self.wire.fail(f"answered {command} with {reply!r} ({meaning})")
        return reply[2:]
