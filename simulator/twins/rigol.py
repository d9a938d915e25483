"""A Rigol DSA800 analyser: always swept, with no overload flag and an *OPC? that does not wait."""

from types import MappingProxyType
from typing import Any

from ..device_file import Setting
from ..pace import SLOW_LAN
from ..scpi_twin import Reply, ScpiError, block, command
from .analyser import AnalyserTwin


class RigolTwin(AnalyserTwin):
    pace = SLOW_LAN
    device_file = "rigol_dsa800.yaml"
    noise_dbm_per_hz = -130.0
    flags_overload = False
    leftovers = MappingProxyType(
        {
            "impedance": 75,
            "corrections": 1,
            "reference_offset": -10.0,
            "preamplifier": 1,
            "frequency_offset": 50e3,
            "emi_filter": 1,
            "trigger": "EXT",
            "trace_maths": 1,
            "normalisation": 1,
            "auto_calibration": 0,
        }
    )

    def has(self, name: str) -> bool:
        return name != "normalisation" or self.model.upper().endswith("TG")

    def _get(self, setting: Setting, argument: str) -> Reply:
        """One DSA815 was found not to answer this, although the manual lists it."""
        silent = setting.name == "mode" and self.model.upper().startswith("DSA815")
        return None if silent else super()._get(setting, argument)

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
