"""A Keysight InfiniiVision. Its traps: a thinned or screen-only record, and a preamble that is a bare +0."""

import re
from dataclasses import replace
from math import ceil

import numpy as np

from ..scpi_twin import ScpiError, block, command
from ..waveform import Channel
from .scope import Hardware, ScopeTwin, round_down

_LARGE = Hardware(2_000_000, 256, 30, 1.5e-4, 0.012, 5e6, 0.345)
_SMALL = replace(_LARGE, memory=500_000, fifty_ohm=False)
_MEASUREMENT_RECORD = 62_500
_FASTEST = 2.5e9


class KeysightScopeTwin(ScopeTwin):
    device_file = "keysight_infiniivision.yaml"
    offset_sign = -1
    calibration = '+0,"Calibrated"'
    _preambles = 0

    @property
    def hardware(self) -> Hardware:
        return _SMALL if re.search(r"X[ -]?[12]", self.model.upper()) else _LARGE

    def timing(self) -> tuple[float, int]:
        rate = round_down(min(self.memory / self.settings["range"], _FASTEST), (1, 2, 2.5, 4, 5))
        return rate, round(rate * self.settings["range"])

    def _selected(self) -> tuple[Channel, int]:
        if (acquired := self.acquired(self.settings["source"])) is None:
            raise ScpiError(109, "No Data For Operation")
        record, channel = acquired
        raw = self.settings["points_mode"] != "NORM" and self.settings["timebase"] == "MAIN"
        step = ceil(record.samples / min(self.settings["points"], record.samples if raw else _MEASUREMENT_RECORD))
        return channel.thinned(step), record.samples // step

    @command(":CALibrate:STATus?")
    def calibration_status(self, _: str) -> str:
        return self.calibration

    @command(":SINGle")
    def single(self, _: str) -> None:
        self.arm()

    @command(":RUN")
    def start(self, _: str) -> None:
        self.run()

    @command(":STOP")
    def stop(self, _: str) -> None:
        self.halt()

    @command(":TRIGger:FORCe")
    def trigger(self, _: str) -> None:
        self.force()

    @command(":OPERegister:CONDition?")
    def condition(self, _: str) -> str:
        return "+0" if self.phase == "stopped" else "+8"

    @command(":ACQuire:SRATe?")
    def rate(self, _: str) -> str:
        return f"{self.timing()[0]:+.5E}"

    @command(":ACQuire:POINts?")
    def length(self, _: str) -> str:
        return f"{self.timing()[1]:+d}"

    @command(":WAVeform:PREamble?")
    def preamble(self, _: str) -> str:
        self._preambles += 1
        if self.hardware is _SMALL and self._preambles % 5 == 1:
            return "+0"
        channel, count = self._selected()
        source, word = self.settings["source"], self.settings["format"] == "WORD"
        scale, middle = self.volts_per_code(source) / (256 if word else 1), 32768 if word else 128
        times = f"{1 / channel.rate:+.8E},{-count / channel.rate / 2:+.8E},+0"
        volts = f"{scale:+.8E},{self.settings['offset' + source[-1]]:+.8E},{middle * self.settings['unsigned']:+d}"
        return f"{word:+d},+0,{count:+d},+1,{times},{volts}"

    @command(":WAVeform:DATA?")
    def data(self, _: str) -> bytes:
        channel, count = self._selected()
        codes = np.maximum(channel.codes(0, count), 1) ^ (0 if self.settings["unsigned"] else 128)  # 0 means no data
        payload = (codes << 8).astype(">u2") if self.settings["format"] == "WORD" else codes.astype("u1")
        return self.sent(block(payload.tobytes(), 8))
