"""A Rohde & Schwarz FSV, FSW or FPL analyser."""

from types import MappingProxyType
from typing import Any

from ..scpi_twin import ScpiError, command
from .analyser import AnalyserTwin


class RohdeSchwarzTwin(AnalyserTwin):
    device_file = "rs_fsv.yaml"
    usual_models = MappingProxyType({"rs-fsw": "FSW-26", "rs-fpl": "FPL1003"})
    bandwidth_steps = (1, 2, 3, 5)
    start_clears_hold = True
    attenuation_step = 5.0

    def preset(self) -> None:
        super().preset()
        fixed_input = self.model.upper().startswith("FPL")
        self.lowest_frequency = 5e3 if fixed_input else 10.0
        if fixed_input:
            self.settings["coupling"] = "FIXED"

    def uses_fft(self) -> bool:
        return bool(self.settings["sweep_type"] != "SWE" and self.settings["rbw"] < 100e3)

    def store(self, name: str, value: Any) -> None:
        if name == "coupling" and self.settings[name] == "FIXED":
            raise ScpiError(-113, "Undefined header")
        super().store(name, value)

    @command(":TRACe[:DATA]?")
    def trace(self, argument: str) -> str | bytes:
        self.require_trace_one(argument)
        return self.trace_reply(big_endian=False)

    @command(":STATus:QUEStionable:POWer:CONDition?")
    def power_condition(self, _: str) -> str:
        return f"{self.overload_status(latched=False):d}"

    @command(":STATus:QUEStionable:POWer[:EVENt]?")
    def power_events(self, _: str) -> str:
        return f"{self.overload_status(latched=True):d}"
