"""A Rigol DS1000Z, MSO5000 or DHO.

Its traps: a tenfold probe factor, a depth that is ignored while stopped, a stale STOP after :SING, a screen-only
record, a limit to each piece, and a preamble that misstates the length. A DHO also keeps its old depth until RAW is
entered again, and can give a zero interval and an empty block. Its :RUN comes late or not at all, and then spoils a
:SING, as does a :SING while it runs. A DHO800 or 900 stores its first channels, whichever are on.
"""

import math
import re
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from ..scpi_twin import ScpiError, block, command
from ..waveform import Channel
from .scope import Acquisition, Hardware, Phase, ScopeTwin, points, round_down

_MSO5000 = Hardware(25_000_000, 256, 25, 1.5e-4, 0.012, 3e6, 0.99, fifty_ohm=False)
_DS1000Z = replace(_MSO5000, memory=3_000_000, bytes_per_second=1e6)
_DHO = Hardware(10_000_000, 4096, 7500 / 16, 8e-5, 0.006, 8e6, 0.48, fifty_ohm=False)
_DHO4000 = replace(_DHO, memory=50_000_000, fifty_ohm=True)
_DHO800 = replace(_DHO, memory=5_000_000)
_SMALL_DHO_RATES = (125e3, 250e3, 500e3, 1.25e6, 2.5e6, 6.25e6, 12.5e6, 31.25e6, 62.5e6, 156.25e6, 312.5e6)
_RUN_DELAY = (0.1, 0.4)
_STATES = {"running": "AUTO", "arming": "RUN", "ready": "WAIT", "triggered": "TD", "stopped": "STOP"}
_STALE_STOP = 0.02
_LONGEST_PIECE = 250_000  # bytes, on a DS1000Z


class RigolScopeTwin(ScopeTwin):
    device_file = "rigol_scope.yaml"
    leftovers = MappingProxyType({**ScopeTwin.leftovers, "bias": 0.05})
    _blocks = 0
    _runs = 0
    _run_at = math.inf  # when a pending :RUN takes effect

    @property
    def hardware(self) -> Hardware:
        if re.match(r"DHO|HDO", self.model):
            return {"4": _DHO4000, "8": _DHO800}.get(self.model[3:4], _DHO)
        return _DS1000Z if "Z" in self.model else _MSO5000

    @property
    def _screen(self) -> int:
        return 12 if self.hardware is _DS1000Z else 10

    @property
    def _twelve_bits(self) -> bool:
        return self.hardware.levels > 256

    @property
    def _small_dho(self) -> bool:
        return bool(re.match(r"DHO[89]\d\d(?!\d)", self.model))

    @property
    def phase(self) -> Phase:
        if self.world.clock.now() >= self._run_at:
            self._run_at = math.inf
            self.run()
        return super().phase

    def has(self, name: str) -> bool:
        if name == "auto_roll":
            return self._twelve_bits
        return not (name.startswith("bias") and self.hardware is _DS1000Z)

    def preset(self) -> None:
        super().preset()
        self._raw_is_stale = False
        self._run_at = math.inf

    def acquired(self, source: str) -> tuple[Acquisition, Channel] | None:
        acquired = super().acquired(source)
        if acquired is None or not self._small_dho:
            return acquired
        record, channel = acquired
        on = sorted(record.channels)
        stored = on if len(on) == 2 and on[0] == 1 else range(1, len(on) + 1)
        actual = stored[on.index(int(source[-1]))]
        return record, replace(channel, feeds=self.world.channel_feeds(actual))

    def timing(self) -> tuple[float, int]:
        window, depth = self.settings["division"] * self._screen, self.settings["depth"]
        depth = 1000 * self._screen if depth == "AUTO" else points(depth)
        if self._small_dho:
            faster = [rate for rate in _SMALL_DHO_RATES if rate < 0.999 * depth / window]
            return max(faster, default=round_down(min(depth / window, 1e5), (1, 2, 5))), depth
        rate = round_down(min(depth / window, 250e6), (1, 1.25, 2.5, 5) if self.hardware is _DS1000Z else (1, 2, 5))
        return rate, round(rate * window)

    def store(self, name: str, value: Any) -> None:
        if name == "depth":
            if self.phase == "stopped":
                return
            if value != "AUTO":
                first_digits = str(points(value)).rstrip("0")
                valid = value.isdigit() and first_digits in ("3", "6")
                if self.hardware is not _DS1000Z:
                    valid = first_digits in ("1", "25", "5") and (points(value) != 5e6 or self.hardware is _DHO800)
                if not valid or points(value) > self.memory:
                    raise ScpiError(-224, "Illegal parameter value")
                value = value if self.hardware is _DS1000Z else f"{points(value):.4E}"
            self._raw_is_stale = self._twelve_bits
        elif name == "mode" and value == "NORM":
            self._raw_is_stale = False
        elif name.startswith("scale") and not self.settings[f"vernier{name[-1]}"]:
            value = round_down(value, (1, 2, 5))
        super().store(name, value)

    @command(":SINGle")
    def single(self, _: str) -> None:
        running = self.phase == "running"
        self.arm()
        if self._run_at < math.inf:
            self.run()
        elif running and self._twelve_bits and self._runs % 2 == 0:
            self.halt()

    @command(":RUN")
    def start(self, _: str) -> None:
        self._runs += 1
        if not self._twelve_bits:
            self.run()
        elif self._runs % 5:
            self._run_at = self.world.clock.now() + self._random.uniform(*_RUN_DELAY)

    @command(":STOP")
    def stop(self, _: str) -> None:
        self.halt()

    @command(":TFORce")
    def trigger(self, _: str) -> None:
        self.force()

    @command(":TRIGger:STATus?")
    def status(self, _: str) -> str:
        return "STOP" if self.world.clock.now() < self.armed_at + _STALE_STOP else _STATES[self.phase]

    @command(":ACQuire:SRATe?")
    def rate(self, _: str) -> str:
        return f"{self.timing()[0]:.6E}"

    @command(":WAVeform:PREamble?")
    def preamble(self, _: str) -> str:
        settings, (rate, samples) = self.settings, self.timing()
        raw, word = settings["mode"] == "RAW" and not self._raw_is_stale, settings["format"] == "WORD"
        count, interval = 100 * self._screen, 1 / rate if raw else settings["division"] / 100
        if raw and self._twelve_bits:
            count, interval = settings["stop"] - settings["start"] + 1, interval * (self._blocks % 2)
        elif raw and self.hardware is _MSO5000:
            count = samples
        widen = (16 if word else 1 / 16) if self._twelve_bits else 1
        scale = self.volts_per_code(settings["source"]) / widen
        origin = round(settings[f"offset{settings['source'][-1]}"] / scale)
        middle = round(self.hardware.levels / 2 * widen)
        return f"{word:d},{2 * raw},{count},1,{interval:.6E},{-samples / rate / 2:.6E},0,{scale:.6E},{origin},{middle}"

    @command(":WAVeform:DATA?")
    def data(self, _: str) -> bytes:
        settings, acquired = self.settings, self.acquired(self.settings["source"])
        self._blocks += 1
        if acquired is None or (self._twelve_bits and self._blocks % 50 == 2):
            return block(b"", 9)
        (record, channel), word = acquired, settings["format"] == "WORD"
        available = record.samples
        if settings["mode"] != "RAW" or self._raw_is_stale:
            available = 100 * self._screen
            channel = channel.thinned(record.samples / available)
        count = min(settings["stop"], available) - settings["start"] + 1
        if count < 1 or (self.hardware is _DS1000Z and count * (1 + word) > _LONGEST_PIECE):
            self.report(ScpiError(-222, "Data out of range"))
            return block(b"", 9)
        codes = channel.codes(settings["start"] - 1, count)
        if self._twelve_bits:
            codes = (codes << 4 if word else codes >> 4).astype("u2", copy=False)
        return self.sent(block(codes.astype("<u2" if word else "u1", copy=False).tobytes(), 9))
