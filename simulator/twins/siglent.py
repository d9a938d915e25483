"""A Siglent SSA3000X analyser with older firmware: no error queue, no overload flag and an *OPC? that does not wait."""

from ..scpi_twin import command
from .analyser import AnalyserTwin


class SiglentTwin(AnalyserTwin):
    device_file = "siglent_ssa3000x.yaml"
    noise_dbm_per_hz = -135.0
    flags_overload = False

    def uses_fft(self) -> bool:
        return bool(self.settings["rbw"] <= 10e3)

    def operation_complete(self, _: str) -> str:
        return "1"

    def next_error(self, _: str) -> None:
        return None

    @command(":TRACe[:DATA]?")
    def trace(self, argument: str) -> str:
        self.require_trace_one(argument, "1")
        return f"{self.trace_reply(big_endian=False)!s},\0"
