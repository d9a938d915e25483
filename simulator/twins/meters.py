"""Broadband E-field probes. They stand where the first E probe does."""

import math
import re
import struct
from dataclasses import replace

import numpy as np

from ..scpi_twin import serial_and_firmware
from ..spectrum import input_lines
from ..twin import TwinConfig
from ..world import World
from .serial_twin import SerialTwin, Task

_AVERAGING = 0.03
_LASER_WARM_UP = 5.0  # its manual says a few seconds
_NOISE = 0.03  # V/m on each axis


class _MeterTwin(SerialTwin):
    usual_baud = 9600

    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        self._random = world.random(config.name)

    def field(self) -> list[float]:
        """The RMS value on each axis over the last few milliseconds, whatever the frequency."""
        probe = next((probe for probe in self.world.probes if probe.field == "E"), None)
        times = self.world.clock.now() - self._random.uniform(0, _AVERAGING, 256)
        squares = (_NOISE * self._random.uniform(0.5, 1, 3)) ** 2
        for index, axis in enumerate("xyz"):
            feeds = self.world.feeds(probe, axis) if probe else []
            for line in input_lines([replace(feed, factor=np.ones_like, load=50.0) for feed in feeds], corner=0.0):
                squares[index] += np.mean((line.volts * line.signal.envelope(times) * line.drive(times)) ** 2)
        return [math.sqrt(square) for square in squares]


class NardaTwin(_MeterTwin):
    line_ends = b"*"
    reply_end = ""

    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        self.restart()

    def connect(self) -> None:
        """The operator has just switched it on."""
        self._last_used = self.world.clock.now()

    def restart(self) -> None:
        super().restart()
        self._idle_limit = 180.0
        self.connect()

    def execute(self, line: str) -> Task:
        if self.world.clock.now() - self._last_used > self._idle_limit:
            return
        self._last_used = self.world.clock.now()
        body = line.rpartition("#")[2][2:]
        serial, firmware = serial_and_firmware(self.config, "1.02 10/05")
        if body == "?v":
            self.say(f"v{re.sub('[ -]', '', self.config.model or 'EP600')}:{firmware};")
        elif body == "?s":
            self.say(f"s{serial}")
        elif body in ("?A", "?T"):
            yield self.world.clock.now() + _AVERAGING
            values = self.field() if body == "?A" else [math.hypot(*self.field()) ** 2]
            self.output += body[1].encode() + struct.pack(f"<{len(values)}f", *values)
        elif re.fullmatch(r"k \d{1,6}", body):
            self.output += b"k" + struct.pack("<f", int(body[2:]) / 100)
        elif re.fullmatch(r"e \d+", body):
            accepted = int(body[2:]) < 10800
            self._idle_limit = int(body[2:]) if accepted else self._idle_limit
            self.say("e" if accepted else "x")


class EtsTwin(_MeterTwin):
    """A battery probe speaks seven bits with odd parity; here the parity is the eighth bit of each byte."""

    line_ends = b"\r"
    reply_end = "\r"

    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        self._model = re.sub(r"\D", "", config.model or "6005")
        self._laser = self._model.startswith("61")
        self.usual_baud = 115200 if self._laser else 9600
        self.powered = not self._laser
        self.battery = "N"
        self._ready = -math.inf

    def restart(self) -> None:
        super().restart()
        self.powered = not self._laser

    def transmit(self) -> bytes:
        data = super().transmit()
        return data if self._laser else bytes(code if code.bit_count() % 2 else code + 128 for code in data)

    def execute(self, line: str) -> Task:
        if not self._laser:
            if not all(ord(character).bit_count() % 2 for character in line):
                self.say(":E6")
                return
            line = "".join(chr(ord(character) % 128) for character in line)
        if line == "\0":
            self.say(":N")
        elif self._laser and line in ("r", "o"):
            self._ready = self._ready if self.powered else self.world.clock.now() + _LASER_WARM_UP
            self.powered = line == "r"
            self.say(f":{line}")
        elif not self.powered or self.world.clock.now() < self._ready:
            self.say(":E7")
        elif line == "I":
            self.say(f":I{self._model:4.4}SIMULATED {self.config.serial or '00000000':8.8}01012025{self.battery}")
        elif line in ("D3", "D5"):
            yield self.world.clock.now() + _AVERAGING
            axes = [min(value, 999.9) for value in self.field()]
            values = axes if line == "D3" else [*axes, min(math.hypot(*axes), 999.9)]
            self.say(f":D{''.join(f'{v:05.2f}' if v < 99.99 else f'{v:05.1f}' for v in values)}{self.battery}")
        else:
            self.say(":E3")
