"""A Tektronix 4, 5 or 6 Series MSO. Its traps: echoed headers, a stale DAT:STOP, and a force that comes too early."""

from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np

from ..device_file import Setting
from ..scpi_twin import ScpiError, block, command
from ..waveform import Channel
from .scope import Acquisition, Hardware, ScopeTwin, round_down

_SERIES_5 = Hardware(62_500_000, 4096, 400, 8e-5, 0.006, 20e6, 0.155)
_RATES = (1, 1.25, 2.5, 3.125, 5, 6.25)
_FAST_RATES_5 = (6.25e6, 12.5e6, 25e6, 31.25e6, 62.5e6, 125e6, 250e6, 312.5e6, 625e6, 1.25e9)
_STATES = {"running": "AUTO", "arming": "ARM", "ready": "REA", "triggered": "TRIG", "stopped": "SAV"}
_CLIP_SEARCH = 4096


class TektronixScopeTwin(ScopeTwin):
    device_file = "tektronix_mso.yaml"
    offset_sign = -1
    calibration = "PASS"
    leftovers = MappingProxyType(
        {"other_unit": 1, "probe": 0.1, "invert": 1, "skew": 1e-7, "coupling": "AC", "start": 500, "resample": 10}
    )

    @property
    def hardware(self) -> Hardware:
        return replace(_SERIES_5, memory=31_250_000) if self.model.startswith("MSO4") else _SERIES_5

    def timing(self) -> tuple[float, int]:
        return self.settings["rate"], self.settings["length"]

    def store(self, name: str, value: Any) -> None:
        if name in ("rate", "length") and self.settings["horizontal"] != "MAN":
            raise ScpiError(-221, "Settings conflict")
        if name == "rate" and value > _FAST_RATES_5[0] and not self.model.startswith("MSO6"):
            value = max(rate for rate in _FAST_RATES_5 if rate <= value)
        elif name == "rate":
            value = round_down(value, _RATES)
        elif name == "length":
            value = min(value, self.memory)
        super().store(name, value)

    def _other_unit(self) -> bool:
        return bool(self.settings[f"other_unit{self.settings['source'][-1]}"])

    def _get(self, setting: Setting, argument: str) -> str:
        return self._echoed(setting.header, super()._get(setting, argument))

    def _echoed(self, header: str, reply: object) -> str:
        return f"{header.upper()} {reply}" if self.settings["header"] else str(reply)

    def _selected(self) -> tuple[Acquisition, Channel, range]:
        if (acquired := self.acquired(self.settings["source"])) is None:
            raise ScpiError(-230, "Data corrupt or stale")
        first, last = sorted(min(self.settings[end], acquired[0].samples) for end in ("start", "stop"))
        return *acquired, range(first - 1, last, self.settings["resample"])

    @command(":ACQuire:STATE")
    def acquire(self, argument: str) -> None:
        if argument.upper() in ("0", "OFF", "STOP"):
            self.halt()
        elif self.settings["stop_after"] == "SEQ":
            self.arm()
        else:
            self.run()

    @command(":TRIGger")
    def trigger(self, argument: str) -> None:
        if not argument.upper().startswith("FORC"):
            raise ScpiError(-224, "Illegal parameter value")
        self.force()

    @command(":TRIGger:STATE?")
    def trigger_state(self, _: str) -> str:
        return self._echoed(":TRIGGER:STATE", _STATES[self.phase])

    @command(":CH<n>:CLIPping?")
    def clipping(self, _: str, channel: int) -> str:
        """Only the record's start is searched, so the samples themselves must be checked too."""
        acquired = self.acquired(str(channel))
        codes = acquired[1].codes(0, min(acquired[0].samples, _CLIP_SEARCH)) if acquired else np.ones(1)
        return self._echoed(f":CH{channel}:CLIPPING", int(codes.min() == 0 or codes.max() == self.hardware.levels - 1))

    @command(":WFMOutpre:NR_Pt?")
    def count(self, _: str) -> str:
        return self._echoed(":WFMOUTPRE:NR_PT", len(self._selected()[2]))

    @command(":WFMOutpre:XINcr?")
    def interval(self, _: str) -> str:
        return self._echoed(":WFMOUTPRE:XINCR", f"{self.settings['resample'] / self._selected()[0].rate:.4E}")

    @command(":WFMOutpre:YMUlt?")
    def multiplier(self, _: str) -> str:
        volts = self.volts_per_code(self.settings["source"]) * (1 / 16 if self.settings["width"] == 2 else 16)
        volts *= 0.1 if self._other_unit() else 1
        return self._echoed(":WFMOUTPRE:YMULT", f"{volts:.6E}")

    @command(":WFMOutpre:YUNit?")
    def unit(self, _: str) -> str:
        return self._echoed(":WFMOUTPRE:YUNIT", '"A"' if self._other_unit() else '"V"')

    @command(":CALibrate:INTERNal:STATus?")
    def calibration_status(self, _: str) -> str:
        return self._echoed(":CALIBRATE:INTERNAL:STATUS", self.calibration)

    @command(":WFMOutpre:YZEro?")
    def zero(self, _: str) -> str:
        return self._echoed(":WFMOUTPRE:YZERO", f"{self.settings['offset' + self.settings['source'][-1]]:.4E}")

    @command(":WFMOutpre:BYT_Nr?")
    def width(self, _: str) -> str:
        return self._echoed(":WFMOUTPRE:BYT_NR", self.settings["width"])

    @command(":WFMOutpre:BYT_Or?")
    def order(self, _: str) -> str:
        return self._echoed(":WFMOUTPRE:BYT_OR", "LSB" if self.settings["encoding"] == "SRI" else "MSB")

    @command(":CURVe?")
    def curve(self, _: str) -> bytes:
        channel, wanted = self._selected()[1:]
        words = channel.thinned(wanted.step).codes(wanted.start // wanted.step, len(wanted))
        words <<= 4
        words ^= 0x8000
        if self.settings["width"] == 1:
            return self.sent(block((words >> 8).astype("u1").tobytes()))
        return self.sent(
            block(words.astype("<u2" if self.settings["encoding"] == "SRI" else ">u2", copy=False).tobytes())
        )

    @command(":ALLEv?")
    def events(self, _: str) -> str:
        events, self.errors = self.errors, []
        return ",".join(f'{-event.code},"{event.text}"' for event in events) or '0,"No events to report"'
