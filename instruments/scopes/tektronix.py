"""Tektronix 4, 5 and 6 Series MSO."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from types import MappingProxyType
from typing import Any

from numpy.typing import NDArray

from ..errors import InstrumentError
from ..scpi import Value
from .base import HIGHEST_RATE, Family, Scaling, ScpiScope, State, steps
from .role import RecordTiming

# Twelve bits stand in the top of each word.
_SERIES_5 = Family(62_500_000, True, "<i2", (-32752, 32752), 1 << 20, 20e6, overhead=0.19, divisions=5)
_SERIES_4 = replace(_SERIES_5, memory=31_250_000)
_RATES = (*steps((1.25, 2.5, 5, 6.25), 1e3, 25e6), 31.25e6, 62.5e6, 125e6, HIGHEST_RATE)
_STATES = {"REA": State.READY, "SAV": State.STOPPED, "ARM": State.BUSY, "TRIG": State.BUSY, "AUTO": State.BUSY}
_PREAMBLE = (":WFMO:NR_P", ":WFMO:XIN", ":WFMO:YMU", ":WFMO:YOF", ":WFMO:YZE")
_FORMAT: dict[str, Value] = {
    ":WFMO:BYT_N": 2.0,
    ":WFMO:BN_F": "RI",
    ":WFMO:BYT_O": "LSB",
    ":WFMO:PT_F": "Y",
    ":WFMO:YUN": "V",
}


class TektronixMso(ScpiScope):
    makers = "tektronix"
    models = r"MSO[456][468](B|LP)?"
    example_models = ("MSO56", "MSO44B", "MSO64")
    unconfirmed = (
        "CH<n>:CLIP? answers 1 or 0; the samples are checked for clipping as well.",
        "The wording of CAL:INTERN:STAT?'s reply is recalled: it is recorded, and refused if it says FAIL.",
    )
    neutral = MappingProxyType({":CH{}:INV": False, ":CH{}:DESK": 0})
    calibration_query = ":CAL:INTERN:STAT?"
    joins_queries = True
    scale_header = ":CH{}:SCA"

    @classmethod
    def family_of(cls, model: str) -> Family:
        return _SERIES_4 if model.startswith("MSO4") else _SERIES_5

    def timings(self, duration: float) -> Sequence[RecordTiming]:
        return [
            RecordTiming(rate, min(1000 * max(ceil(round(rate * duration) / 1000), 1), self.memory)) for rate in _RATES
        ]

    def _prepare(self) -> None:
        self.hold({":HEAD": False, ":VERB": False})
        # With an automatic trigger, a long record would roll.
        self.hold({":HOR:MODE": "MANUAL", ":ACQ:MOD": "SAMPLE", ":ACQ:STOPA": "SEQUENCE", ":TRIG:A:MOD": "NORMAL"})
        self.hold({":DAT:ENC": "SRIBINARY", ":DAT:WID": 2, ":DAT:RES": 1})

    def _set_channel(self, channel: int, fifty_ohm: bool) -> None:
        name = f":CH{channel}"
        self.hold({f":DIS:GLO{name}:STATE": True, f"{name}:TER": 50 if fifty_ohm else 1e6, f"{name}:COUP": "DC"})
        self.write(f"{name}:PROBEF:EXTU:STATE OFF")  # this has no query, but each record states its unit
        self.hold({f"{name}:OFFS": 0, f"{name}:POS": 0, f"{name}:PROBEF:EXTA": 1})
        self.hold({f"{name}:BAN": 250e6}, rounded=True)
        if self.held_number(f"{name}:BAN") < 100e6:
            raise InstrumentError(f"{self.config.name}: channel {channel} keeps a bandwidth limit under 100 MHz")

    def _set_timing(self, timing: RecordTiming) -> None:
        self.hold({":HOR:MODE:SAMPLER": timing.rate, ":HOR:MODE:RECO": timing.samples}, rounded=True)
        if self.held_number(":HOR:MODE:RECO") < timing.samples:
            self.refuse_depth(timing.samples, self.held[":HOR:MODE:RECO"])

    def _arm(self) -> None:
        self.write(":ACQ:STATE ON")

    def _state(self) -> State:
        return self.state_from(":TRIG:STATE?", _STATES)

    def _force(self) -> None:
        self.write(":TRIG FORC")

    def _describe(self, channel: int, asked: RecordTiming) -> Scaling:
        length = round(self.held_number(":HOR:MODE:RECO"))
        expected, numbers = {":DAT:SOU": f"CH{channel}", **_FORMAT}, [*_PREAMBLE, f":CH{channel}:CLIP"]
        # DAT:STOP does not follow the record length by itself. A message is carried out in its order.
        choice, headers = [f":DAT:SOU CH{channel}", ":DAT:STAR 1", f":DAT:STOP {length}"], [*expected, *numbers]
        replies = dict(zip(headers, self.scpi.query_all([f"{h}?" for h in headers], after=choice), strict=True))
        self.require(expected, replies)
        points, interval, scale, zero_code, zero, clipped = (self.scpi.number(replies[h], h) for h in numbers)
        if points != length:
            self.scpi.fail(f"offers {points:.0f} of the {length} samples that it should have recorded")
        timing = self.timing_from(interval, length, self.held_number(":HOR:MODE:SAMPLER"))
        return Scaling(timing, scale, zero - zero_code * scale, clipped != 0)

    def _read(self, channel: int, first: int, codes: NDArray[Any]) -> int:
        request = f":DAT:SOU CH{channel};:DAT:STAR {first + 1};:DAT:STOP {first + len(codes)};:CURV?"
        return self.scpi.query_block_into(request, codes.data, codes.nbytes)

    def _errors(self) -> list[str]:
        # Bits 2 to 5 are the query, device, execution and command errors. Bit 7 is power-on.
        return [self.scpi.query(":ALLEV?")] if self.scpi.query_int("*ESR?") & 0b1011_1100 else []
