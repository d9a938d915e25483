"""Siglent SDS2000X Plus and HD.

Samples are read as bytes on both: some firmware counts a block of words in samples, so that its end is unknown.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite
from struct import Struct
from types import MappingProxyType
from typing import Any

from numpy.typing import NDArray

from .base import HIGHEST_RATE, Family, Scaling, ScpiScope, State, depth_word, parse_points, steps
from .role import RecordTiming

_HD = Family(100_000_000, True, "i1", (-128, 127), 625_000, 8e6, overhead=0.145, piece_overhead=0.045)
_PLUS = replace(_HD, piece=5_000_000, overhead=0.72, piece_overhead=0.45)
_SCREEN = 10
# Width, points, thinning, volts a division, offset, codes a division, interval and probe factor.
_DESCRIPTOR = Struct("<32xh82xi16xi16xfff8xf148xf14x")
_STATES = {"READY": State.READY, "STOP": State.STOPPED, "FSTOP": State.STOPPED}
_STATES |= dict.fromkeys(("ARM", "AUTO", "TRIG", "ROLL"), State.BUSY)


class SiglentSds2000x(ScpiScope):
    makers = "siglent"
    models = r"SDS2\d\d4X(PLUS|\+|HD)"
    example_models = ("SDS2104X HD", "SDS2104X Plus")
    unconfirmed = (
        "There is no clipping flag: samples at the rails or beyond the screen count as clipped.",
        "No error queue is known, so only read-back shows a refused setting.",
    )
    neutral = MappingProxyType({":CHAN{}:INV": False, ":CHAN{}:SKEW": 0, ":CHAN{}:UNIT": "V"})
    scale_header = ":CHAN{}:SCAL"

    @classmethod
    def family_of(cls, model: str) -> Family:
        return _HD if model.endswith("HD") else _PLUS

    def timings(self, duration: float) -> Sequence[RecordTiming]:
        """The HD holds a rate that it is given. The Plus always fills its depth."""
        windows, depths = steps((1, 2, 5), 1e-3, 500), self._depths()
        if self.family is _HD:
            offered = [
                RecordTiming(rate, round(rate * w)) for rate in steps((1, 2, 5), 1e4, HIGHEST_RATE) for w in windows
            ]
        else:
            offered = [RecordTiming(depth / window, depth) for depth in depths for window in windows]
        return [timing for timing in offered if timing.rate <= HIGHEST_RATE and 1000 <= timing.samples <= depths[-1]]

    def _depths(self) -> list[int]:
        return [round(depth) for depth in steps((1,), 1e4, max(self.memory, 1e4))]

    def _prepare(self) -> None:
        self.write_spacing = 0.005 if self.family is _HD else 0.05
        self.hold({":ACQ:TYPE": "NORMAL", ":WAV:WIDT": "BYTE", ":WAV:INT": 1})

    def _set_channel(self, channel: int, fifty_ohm: bool) -> None:
        name = f":CHAN{channel}"
        self.hold({f"{name}:SWIT": True, f"{name}:IMP": "FIFTY" if fifty_ohm else "ONEMEG", f"{name}:COUP": "DC"})
        self.write(f"{name}:PROB VAL,1")
        self.held[f"{name}:PROB"] = self.scpi.expect(f"{name}:PROB", 1)
        self.hold({f"{name}:BWL": "FULL", f"{name}:OFFS": 0})

    def _set_timing(self, timing: RecordTiming) -> None:
        self.write(":TRIG:MODE AUTO")  # neither depth nor rate can change while it is stopped
        division = float(f"{timing.duration / _SCREEN:.6g}")
        if self.family is _HD:
            self.hold({":ACQ:MMAN": "FSRATE", ":TIM:SCAL": division, ":ACQ:SRAT": timing.rate})
            return
        self.hold({":ACQ:MDEP": depth_word(timing.samples)}, rounded=True)
        if parse_points(self.held[":ACQ:MDEP"]) != timing.samples:
            self.refuse_depth(timing.samples, self.held[":ACQ:MDEP"])
        self.hold({":TIM:SCAL": division})

    def _arm(self) -> None:
        self.write(":TRIG:STOP")
        self.write(":TRIG:MODE SINGLE")

    def _state(self) -> State:
        return self.state_from(":TRIG:STAT?", _STATES)

    def _force(self) -> None:
        self.write(":TRIG:MODE FTRIG")

    def _describe(self, channel: int, asked: RecordTiming) -> Scaling:
        for command in (f":WAV:SOUR C{channel}", ":WAV:STAR 0", ":WAV:POIN 0"):
            self.write(command)
        self.scpi.expect(":WAV:SOUR", f"C{channel}")
        descriptor = self.scpi.query_block(":WAV:PRE?")
        if len(descriptor) < _DESCRIPTOR.size or not any(descriptor[116:]):
            self.scpi.fail("has acquired nothing")
        width, points, thinning, division, offset, codes, interval, probe = _DESCRIPTOR.unpack_from(descriptor)
        if not (all(map(isfinite, (division, offset, codes, interval, probe))) and codes > 0 and width == 0):
            self.scpi.fail("sent a garbled description of its record")
        if thinning > 1 or points != self.scpi.query_float(":ACQ:POIN?"):
            self.scpi.fail("offers a thinned record, or only part of it")
        codes /= 256 if codes > 256 else 1  # it may count the codes of a word, of which a byte is the top
        timing = self.timing_from(interval, points, self.scpi.query_float(":ACQ:SRAT?"))
        return Scaling(timing, division / codes * probe, -offset * probe)

    def _read(self, channel: int, first: int, codes: NDArray[Any]) -> int:
        for command in (f":WAV:SOUR C{channel}", f":WAV:STAR {first}", f":WAV:POIN {len(codes)}"):
            self.write(command)
        self.scpi.expect(":WAV:SOUR", f"C{channel}")
        self.scpi.expect(":WAV:STAR", first, tolerance=0)
        return self.scpi.query_block_into(":WAV:DATA?", codes.data)

    def _errors(self) -> list[str]:
        """No error queue is known."""
        return []
