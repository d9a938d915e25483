"""A Keysight X-Series analyser."""

import math
from types import MappingProxyType
from typing import Any

from ..scpi_twin import command
from .analyser import AnalyserTwin

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_ALIGNMENT_TIME = 90.0


class KeysightTwin(AnalyserTwin):
    device_file = "keysight_x_series.yaml"
    joins = True
    bandwidth_steps = tuple(step / 10 for step in _E24)
    headroom_db = math.inf  # the reference level moves only the display
    legacy_hold = False  # the Average/Hold compatibility switch, which a preset leaves alone
    can_align = True
    leftovers = MappingProxyType(
        {
            "external_gain": 10.0,
            "corrections": 1,
            "input": "AIQ",
            "noise_cancellation": 1,
            "frequency_offset": 50e3,
            "auto_align": "OFF",
        }
    )

    def leave(self, name: str) -> None:
        super().leave(name)
        self.aligned &= name != "auto_align"

    def preset(self) -> None:
        super().preset()
        model = self.model.upper()
        self.attenuation_step = 10.0 if model.startswith(("N9000", "N9010")) else 2.0
        self.lowest_frequency = 9e3 if model.startswith(("N9000", "N9010A")) else 10.0
        # A CXA has a coupling switch only with its higher frequency options.
        self._switchable = not model.startswith("N9000") or getattr(self.config, "coupling", None) == "dc"
        if not self._switchable:
            self.settings["coupling"] = "FIXED"

    def uses_fft(self) -> bool:
        if "sweep_type" in self._chosen:
            return bool(self.settings["sweep_type"] == "FFT")
        return bool(self.settings["rbw"] <= 210)

    def sweep_count(self) -> int:
        return super().sweep_count() if self.settings["mode"] == "MAXH" and not self.legacy_hold else 1

    def store(self, name: str, value: Any) -> None:
        super().store(name, value)
        if name == "mode":
            self.clear_hold()
        elif name in ("attenuation", "reference"):
            self.settings["reference"] = min(self.settings["reference"], self.settings["attenuation"] - 10)
        elif (name, value) == ("auto_align", "ON") and not self.aligned:
            self.aligned, self.busy_until = self.can_align, self.world.clock.now() + _ALIGNMENT_TIME
            self.wait_until(self.busy_until)

    def initiate(self, argument: str) -> None:
        self.start_clears_hold = not self.legacy_hold
        super().initiate(argument)

    @command("*OPT?")
    def options(self, _: str) -> str:
        return '"526"' if self._switchable else '"503"'

    @command(":TRACe[:DATA]?")
    def trace(self, argument: str) -> str | bytes:
        self.require_trace_one(argument)
        return self.trace_reply(big_endian=self.settings["byte_order"] == "NORM")

    @command(":STATus:QUEStionable:CALibration:CONDition?")
    def calibration(self, _: str) -> str:
        return f"{(not self.aligned) << 14:+d}"

    @command(":STATus:QUEStionable:INTegrity:CONDition?")
    def integrity(self, _: str) -> str:
        return f"{self.overload_status(latched=False) << 4 | self.swept_too_fast() << 3:+d}"

    @command(":STATus:QUEStionable:INTegrity[:EVENt]?")
    def integrity_events(self, _: str) -> str:
        return f"{self.overload_status(latched=True) << 4:+d}"
