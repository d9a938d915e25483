"""Keysight InfiniiVision 1000 to 6000 X-Series."""

import re
from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from numpy.typing import NDArray

from .base import HIGHEST_RATE, Family, Scaling, ScpiScope, State, steps
from .role import RecordTiming

# A record can only be read whole. Three channels always share a pair's memory.
_LARGE = Family(2_000_000, True, "u1", (1, 255), 1 << 24, 5e6, overhead=0.4)
_SMALL = replace(_LARGE, memory=500_000, fifty_ohm=False)
_RUNNING = 1 << 3
_NO_DATA = 0


class KeysightInfiniiVision(ScpiScope):
    makers = "keysight|agilent"
    models = r"(DSO|MSO|EDU)X[1-46]\d\d4[A-Z]?"
    example_models = ("DSO-X 3034T", "MSO-X 4024A", "DSO-X 2024A", "DSOX1204G")
    unconfirmed = ("The wording of CAL:STAT?'s reply is recalled: it is recorded, and refused if it says FAIL.",)
    neutral = MappingProxyType({":CHAN{}:INV": False, ":CHAN{}:PROB:SKEW": 0, ":CHAN{}:UNIT": "VOLT"})
    calibration_query = ":CAL:STAT?"
    joins_queries = True
    scale_header = ":CHAN{}:SCAL"

    @classmethod
    def family_of(cls, model: str) -> Family:
        return _SMALL if re.search(r"X[12]", model) else _LARGE

    def timings(self, duration: float) -> Sequence[RecordTiming]:
        """It always fills its memory. A smaller record is that one thinned, which is a lower rate."""
        counts = steps((1, 2, 5), 1e3, self.memory)
        offered = (
            RecordTiming(count / window, round(count)) for count in counts for window in steps((1, 2, 5), 1e-3, 500)
        )
        return [timing for timing in offered if timing.rate <= HIGHEST_RATE]

    def _prepare(self) -> None:
        self.hold({":TIM:MODE": "MAIN", ":ACQ:TYPE": "NORMAL", ":WAV:FORM": "BYTE", ":WAV:UNS": True})

    def _set_channel(self, channel: int, fifty_ohm: bool) -> None:
        name = f":CHAN{channel}"
        self.hold({f"{name}:DISP": True, f"{name}:PROB": 1, f"{name}:IMP": "FIFTY" if fifty_ohm else "ONEMEG"})
        self.hold({f"{name}:COUP": "DC", f"{name}:BWL": False, f"{name}:OFFS": 0})

    def _set_timing(self, timing: RecordTiming) -> None:
        self.hold({":TIM:RANG": float(f"{timing.duration:.6g}")})

    def _arm(self) -> None:
        self.write(":SING")

    def _state(self) -> State:
        return State.READY if self.scpi.query_int(":OPER:COND?") & _RUNNING else State.STOPPED

    def _force(self) -> None:
        self.write(":TRIG:FORC")

    def _describe(self, channel: int, asked: RecordTiming) -> Scaling:
        self.scpi.set_all({":WAV:SOUR": f"CHAN{channel}", ":WAV:POIN:MODE": "RAW"})
        self.write(f":WAV:POIN {asked.samples}")
        form, _, points, _, interval, _, _, scale, origin, reference = self.numbers(":WAV:PRE?", 10)
        if form != 0:
            self.scpi.fail("does not send its record as bytes")
        timing = self.timing_from(interval, points)
        acquired = RecordTiming(self.scpi.query_float(":ACQ:SRAT?"), self.scpi.query_int(":ACQ:POIN?"))
        if not timing.reaches(0.999 * acquired.rate if acquired.samples <= asked.samples else asked.rate / 2):
            self.scpi.fail(f"thinned its record to {timing.samples} of {acquired.samples} samples")
        return Scaling(timing, scale, origin - reference * scale)

    def _read(self, channel: int, first: int, codes: NDArray[Any]) -> int:
        self.scpi.set(":WAV:SOUR", f"CHAN{channel}")
        size = self.scpi.query_block_into(":WAV:DATA?", codes.data, codes.nbytes)
        if codes.min() == _NO_DATA:
            self.scpi.fail(f"channel {channel}'s record has holes")
        return size
