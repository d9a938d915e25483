"""A Rigol DSA800 analyser: always swept, with no overload flag and an *OPC? that does not wait."""

from typing import Any

from ..scpi_twin import ScpiError, block, command
from .analyser import AnalyserTwin


class RigolTwin(AnalyserTwin):
    device_file = "rigol_dsa800.yaml"
    noise_dbm_per_hz = -130.0
    flags_overload = False

    def store(self, name: str, value: Any) -> None:
        if name == "points" and self.model.upper().startswith("DSA815"):
            raise ScpiError(-113, "Undefined header")
        super().store(name, round(value) if name in ("start", "stop") else value)

    def operation_complete(self, _: str) -> str:
        return "0" if self.world.clock.now() < self.busy_until else "1"

    @command(":STATus:OPERation:CONDition?")
    def operation(self, _: str) -> str:
        return str(self.sweeping() << 3)

    @command(":TRACe[:DATA]?")
    def trace(self, argument: str) -> bytes:
        self.require_trace_one(argument)
        if self.settings["format"] != "ASC":
            return block(self.levels().astype(">f4").tobytes(), digits=9)
        return block((" " + ", ".join(map("{:.6e}".format, self.levels().tolist()))).encode(), digits=9)
