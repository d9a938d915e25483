"""A Rohde & Schwarz FSV, FSW or FPL analyser.

Its traps: a preset that recalls a user's set-up, transducers that leave the unit as it is, and a stated sweep time
without the FFT's processing. A message's settings may take effect only at its end. The first FSVs have no channels to
preset, and do not estimate a sweep's duration.
"""

import re
from functools import lru_cache
from types import MappingProxyType
from typing import Any

from ..scpi_twin import ScpiError, command
from .analyser import AnalyserTwin

_FIRST_FSV = re.compile(r"FSVA?[ -]?\d{1,2}(?!\d)", re.IGNORECASE)


@lru_cache(maxsize=256)
def _settings_last(message: str) -> str:
    """Queries and the start of a sweep overtake the settings before them, unless *OPC? or *WAI stands between."""
    ordered: list[str] = []
    settings: list[str] = []
    for unit in message.split(";"):
        if unit.startswith("*"):
            ordered, settings = [*ordered, *settings, unit], []
        else:
            (ordered if "?" in unit or unit.upper() in (":INIT", ":INIT:IMM") else settings).append(unit)
    return ";".join(ordered + settings)


class RohdeSchwarzTwin(AnalyserTwin):
    device_file = "rs_fsv.yaml"
    joins = True
    bandwidth_steps = (1, 2, 3, 5)
    start_clears_hold = True
    attenuation_step = 5.0
    fft_processing = 7e-3
    leftovers = MappingProxyType(
        {
            "transducers": (("Preamp 20", -20.0), ("Cable", 3.0)),
            "application": "IQ",
            "input": "AIQ",
            "impedance": 75,
            "reference_offset": -10.0,
            "preamplifier": 1,
            "external_preamplifier": 1,
            "response_correction": 1,
            "noise_cancellation": 1,
            "frequency_offset": 50e3,
            "filter": "CFIL",
            "trigger": "EXT",
            "gate": 1,
            "trace_maths": 1,
            "smoothing": 1,
        }
    )
    _recalled_transducers: tuple[tuple[str, float], ...] = ()

    def understand(self, message: str) -> str:
        return _settings_last(message)

    def has(self, name: str) -> bool:
        return not (name in ("external_preamplifier", "response_correction") and _FIRST_FSV.match(self.model))

    def leave(self, name: str) -> None:
        if name == "transducers":
            self._recalled_transducers = self.leftovers[name]
            self.transducers = dict(self._recalled_transducers)
        else:
            super().leave(name)

    def level_error(self) -> float:
        return super().level_error() + sum(self.transducers.values())

    def preset(self) -> None:
        super().preset()
        self.transducers = dict(self._recalled_transducers)  # the dB of those that are on
        self._selected = ""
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

    def _require_later_model(self) -> None:
        if _FIRST_FSV.match(self.model):
            raise ScpiError(-113, "Undefined header")

    @command(":SYSTem:PRESet:CHANnel[:EXEC]")
    def preset_channel(self, _: str) -> None:
        self._require_later_model()
        self.settings |= {name: value for name, value in self.factory_settings().items() if name in self.user_preset}

    @command("[:SENSe]:SWEep:TIME?")
    def capture_time(self, _: str) -> str:
        return f"{self.recall('sweep_time') - self.fft_processing * self.uses_fft():.4g}"

    @command("[:SENSe]:SWEep:DURation?")
    def duration(self, _: str) -> str:
        """No source says whether this covers one sweep or the count. A driver that allows for the count suits both."""
        self._require_later_model()
        return f"{self.recall('sweep_time') * self.sweep_count():.10g}"

    @command("[:SENSe]:CORRection:TRANsducer:ACTive?")
    def active_transducer(self, _: str) -> str:
        return f"'{next(iter(self.transducers), '')}'"

    @command("[:SENSe]:CORRection:TRANsducer:SELect")
    def select_transducer(self, argument: str) -> None:
        self._selected = argument.strip("'\"")

    @command("[:SENSe]:CORRection:TRANsducer[:STATe]")
    def switch_transducer(self, argument: str) -> None:
        if not self._selected:
            raise ScpiError(-200, "Execution error")
        if argument.upper() in ("OFF", "0"):
            self.transducers.pop(self._selected, None)

    @command(":STATus:QUEStionable:CONDition?")
    def questionable(self, _: str) -> str:
        return str((not self.aligned) << 8)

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


class FswTwin(RohdeSchwarzTwin):
    usual_model = "FSW-26"


class FplTwin(RohdeSchwarzTwin):
    usual_model = "FPL1003"
