"""A Siglent SDS2000X Plus or HD.

Its traps: a depth and a rate that are ignored while stopped, a thinning that outlives a reset, text before a block
and two line feeds after it, a block of words counted in samples, and on the HD less than was asked for.
"""

from struct import pack_into
from types import MappingProxyType
from typing import Any

from ..device_file import parse_number
from ..scpi_twin import ScpiError, block, command
from .scope import Hardware, ScopeTwin, points, round_down

# The messages, and the pauses that these scopes need between them, already take the whole time of a short record.
_PLUS = Hardware(100_000_000, 256, 30, 8e-5, 0.012, 8e6, 0.0)
_HD = Hardware(100_000_000, 4096, 480, 7e-5, 0.006, 8e6, 0.0)
_STATES = {"running": "Auto", "arming": "Arm", "ready": "Ready", "triggered": "Trig'd", "stopped": "Stop"}
_FASTEST = 1e9
_HD_SENDS = 625_000


class SiglentScopeTwin(ScopeTwin):
    device_file = "siglent_sds2000x.yaml"
    leftovers = MappingProxyType({**ScopeTwin.leftovers, "unit": "A", "thinning": 10})

    @property
    def hardware(self) -> Hardware:
        return _HD if "HD" in self.model.upper() else _PLUS

    def timing(self) -> tuple[float, int]:
        window = 10 * self.settings["division"]
        if self.settings["management"] == "FSR":
            wanted = min(self.settings["rate"], self.memory / window)
        else:
            wanted = points(self.settings["depth"]) / window
        rate = round_down(min(wanted, _FASTEST), (1, 2, 5))
        return rate, round(rate * window)

    def store(self, name: str, value: Any) -> None:
        if name == "management" and self.hardware is _PLUS:
            raise ScpiError(-113, "Undefined header")
        if name in ("depth", "rate") and self.phase == "stopped":
            return
        if name != "depth" or points(value) <= self.memory:
            super().store(name, value)

    def recall(self, name: str) -> Any:
        return self.timing()[0] if name == "rate" else super().recall(name)

    @command(":CHANnel<n>:PROBe")
    def probe(self, argument: str, channel: int) -> None:
        keyword, _, value = argument.upper().partition(",")
        if not keyword.startswith(("VAL", "DEF")):
            raise ScpiError(-224, "Illegal parameter value")
        self.store(f"probe{channel}", parse_number(value) if keyword.startswith("VAL") else 1.0)

    @command(":TRIGger:MODE")
    def mode(self, argument: str) -> None:
        actions = {"AUTO": self.run, "NORM": self.run, "SING": self.arm, "FTRI": self.force}
        if argument.upper()[:4] not in actions:
            raise ScpiError(-224, "Illegal parameter value")
        actions[argument.upper()[:4]]()

    @command(":TRIGger:STOP")
    def stop(self, _: str) -> None:
        self.halt()

    @command(":TRIGger:STATus?")
    def status(self, _: str) -> str:
        return _STATES[self.phase]

    @command(":ACQuire:POINts?")
    def length(self, _: str) -> str:
        return f"{self.timing()[1]:.2E}"

    @command(":WAVeform:MAXPoint?")
    def most_points(self, _: str) -> str:
        return "5000000" if self.hardware is _HD else "10000000"

    @command(":WAVeform:PREamble?")
    def preamble(self, _: str) -> bytes:
        settings, descriptor = self.settings, bytearray(346)
        if acquired := self.acquired(settings["source"]):
            record, n, word = acquired[0], settings["source"][-1], settings["width"] == "WORD"
            probe, count = settings[f"probe{n}"], min(settings["points"] or record.samples, record.samples)
            pack_into("<8s24xhh", descriptor, 0, b"WAVEDESC", word, 0)
            pack_into("<i16xi", descriptor, 116, count, settings["thinning"])
            volts = settings[f"scale{n}"] / probe, settings[f"offset{n}"] / probe, 7680 if word else 30
            pack_into("<fff4xh2xf", descriptor, 156, *volts, self.hardware.levels.bit_length() - 1, 1 / record.rate)
            pack_into("<f", descriptor, 328, probe)
        return b"DESC," + block(bytes(descriptor), 9)

    @command(":WAVeform:DATA?")
    def data(self, _: str) -> bytes:
        settings, count, payload = self.settings, 0, b""
        if acquired := self.acquired(settings["source"]):
            (record, channel), step = acquired, settings["thinning"]
            most = _HD_SENDS if self.hardware is _HD else int(self.most_points(""))
            count = max(min((record.samples - settings["start"]) // step, settings["points"] or most, most), 0)
            words = channel.thinned(step).codes(settings["start"] // step, count)
            words *= 65536 // self.hardware.levels
            words ^= 0x8000
            payload = (words.astype("<u2") if settings["width"] == "WORD" else (words >> 8).astype("u1")).tobytes()
        return self.sent(b"DAT2,#9%09d%b\n" % (count, payload))
