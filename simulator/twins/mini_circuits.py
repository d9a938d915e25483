"""A Mini-Circuits RC switch on its Telnet port. It has no *IDN? and no error queue, and answers every line."""

import re

from ..pace import SLOW_LAN
from ..scpi_twin import serial_and_firmware
from ..twin import TwinConfig
from ..world import World


class MiniCircuitsTwin:
    pace = SLOW_LAN

    def __init__(self, config: TwinConfig, world: World) -> None:
        self._config, self._world, self._model = config, world, (config.model or "RC-1SP6T-A12").upper()
        found = re.search(r"(\d)SP(\d)T", self._model)
        self._switches, self._ports = ("AB"[: int(found[1])], int(found[2])) if found else ("", 0)
        self.has_power = True
        self.restart()

    def connect(self) -> None:
        self._received, self._reply = b"", b"\n"

    def restart(self) -> None:
        self._received = self._reply = b""
        self._states = dict.fromkeys(self._switches, 0)
        self._world.closed_routes = set()

    def receive(self, data: bytes) -> None:
        *lines, self._received = (self._received + data).split(b"\r\n")
        self._reply += b"".join(self._answer(line.decode("latin-1").upper()).encode() + b"\r\n" for line in lines)

    def transmit(self) -> bytes:
        reply, self._reply = self._reply, b""
        return reply

    def next_due(self) -> float | None:
        return self._world.clock.now() if self._reply else None

    def _answer(self, line: str) -> str:
        serial, firmware = serial_and_firmware(self._config, "C8")
        if known := {"MN?": f"MN={self._model}", "SN?": f"SN={serial}", "FIRMWARE?": firmware}.get(line):
            return known
        match = re.fullmatch(rf"SP{self._ports}T(\w):STATE(?:\?|:([0-{self._ports}]))", line)
        if not match or match[1] not in self._states:
            return "0"
        if match[2] is None:
            return str(self._states[match[1]])
        if not self.has_power:
            return "2"
        self._states[match[1]] = int(match[2])
        closed = {f"{switch}{port}" for switch, port in self._states.items()} | {str(self._states["A"])}
        routes = (route for probe in self._world.probes for route in probe.switch_routes.values())
        self._world.closed_routes = {r for r in routes if set(r.upper().replace(" ", "").split("+")) <= closed}
        return "1"
