"""A Siglent SSA3000X analyser with older firmware: no error queue, no overload flag and an *OPC? that does not wait."""

from types import MappingProxyType

from ..pace import SLOW_LAN
from ..scpi_twin import command
from .analyser import AnalyserTwin


class SiglentTwin(AnalyserTwin):
    pace = SLOW_LAN
    device_file = "siglent_ssa3000x.yaml"
    noise_dbm_per_hz = -135.0
    flags_overload = False
    leftovers = MappingProxyType(
        {"corrections": 1, "reference_offset": -10.0, "preamplifier": 1, "frequency_offset": 50e3, "filter": "EMI"}
    )

    def uses_fft(self) -> bool:
        return bool(self.settings["rbw"] <= 10e3)

    def operation_complete(self, _: str) -> str:
        return "1"

    def next_error(self, _: str) -> None:
        return None

    @command("[:SENSe]:CORRection:OFF")
    def corrections_off(self, _: str) -> None:
        self.settings["corrections"] = 0

    @command(":TRACe[:DATA]?")
    def trace(self, argument: str) -> str:
        self.require_trace_one(argument, "1")
        return f"{self.trace_reply(big_endian=False)!s},\0"
