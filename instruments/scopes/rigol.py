"""Rigol DS1000Z, MSO5000 and DHO800, 900, 1000 and 4000."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from numpy.typing import NDArray

from .base import HIGHEST_RATE, Family, Scaling, ScpiScope, State, depth_word, parse_points, steps
from .role import Timing


@dataclass(frozen=True)
class RigolFamily(Family):
    """The rate cannot be set: it is the depth over the screen's time, rounded down to one of `rates`."""

    depths: tuple[float, ...] = (1e3, 1e4, 1e5, 1e6, 1e7, 2.5e7, 5e7)
    rates: tuple[float, ...] = (1, 2, 5)
    screen: int = 10  # divisions across
    beyond_screen: bool = False  # the record fills the memory, whatever the screen shows
    auto_roll: str | None = ":TIM:ROLL"


_MSO5000 = RigolFamily(25_000_000, False, "u1", (0, 255), 1_000_000, 3e6, auto_roll=":TIM:ROLL:ENAB")
_DS1000Z = replace(
    _MSO5000,
    memory=3_000_000,
    piece=250_000,
    bytes_per_second=1e6,
    depths=(3e3, 3e4, 3e5, 3e6, 6e6),
    rates=(1, 1.25, 2.5, 5),
    screen=12,
    auto_roll=None,
)
_DHO1000 = RigolFamily(10_000_000, False, "<u2", (0, 65535), 250_000, 8e6)
_DHO4000 = replace(_DHO1000, memory=50_000_000, fifty_ohm=True)
_DHO800 = replace(_DHO1000, depths=(1e3, 1e4, 1e5, 1e6, 5e6, 1e7), rates=(1.25, 3.125, 6.25), beyond_screen=True)
_FAMILIES = {
    r"(DS|MSO)1\d\d4Z.*": _DS1000Z,
    r"MSO5\d\d4": _MSO5000,
    r"DHO[89]\d4S?": _DHO800,
    r"(DHO|HDO)1\d\d4": _DHO1000,
    r"(DHO|HDO)4\d\d4": _DHO4000,
}
_STATES = {"WAIT": State.READY, "STOP": State.STOPPED, "RUN": State.BUSY, "TD": State.BUSY, "AUTO": State.BUSY}
_RAW = 2


@cache
def _offered(family: RigolFamily, memory: int) -> dict[Timing, tuple[int, float]]:
    """The depth and the time a division that give each timing."""
    offered, rates = {}, steps(family.rates, 1, 1e9)
    for depth in reversed([round(depth) for depth in family.depths if depth <= max(memory, family.depths[0])]):
        for division in steps((1, 2, 5), 1e-4, 20):
            window = division * family.screen
            rate = max(rate for rate in rates if rate <= 1.001 * depth / window)
            if rate <= HIGHEST_RATE:
                offered[Timing(rate, depth if family.beyond_screen else round(rate * window))] = (depth, division)
    return offered


class RigolScope(ScpiScope):
    makers = "rigol"
    models = "|".join(_FAMILIES)
    example_models = ("MSO5074", "DS1054Z", "DHO924S", "DHO1074", "DHO4204")
    unconfirmed = (
        "There is no clipping flag: samples at the rails or beyond the screen count as clipped.",
        "The record's length is worked out from its depth, rate and timebase, because the preamble misstates it.",
    )
    scale_header = ":CHAN{}:SCAL"

    @classmethod
    def family_of(cls, model: str) -> RigolFamily:
        return next((family for pattern, family in _FAMILIES.items() if re.fullmatch(pattern, model)), _MSO5000)

    def timings(self, duration: float) -> Sequence[Timing]:
        return list(_offered(self.family_of(self.model), self.memory))

    def _prepare(self) -> None:
        if auto_roll := self.family_of(self.model).auto_roll:
            self.hold({auto_roll: False})
        self.hold({":TIM:MODE": "MAIN", ":ACQ:TYPE": "NORMAL", ":WAV:FORM": ("BYTE", "WORD")[self.sample_bytes - 1]})

    def _set_channel(self, channel: int, fifty_ohm: bool) -> None:
        name = f":CHAN{channel}"
        self.hold({f"{name}:DISP": True, f"{name}:PROB": 1, f"{name}:VERN": True})
        self.hold({f"{name}:COUP": "DC", f"{name}:BWL": "OFF", f"{name}:OFFS": 0})
        if self.family.fifty_ohm:
            self.hold({f"{name}:IMP": "FIFTY" if fifty_ohm else "OMEG"})

    def _set_timing(self, timing: Timing) -> None:
        depth, division = _offered(self.family_of(self.model), self.memory)[timing]
        self.write(":RUN")  # the depth is accepted only while it runs
        self.hold({":ACQ:MDEP": str(depth) if self.family is _DS1000Z else depth_word(depth)}, rounded=True)
        if parse_points(self.held[":ACQ:MDEP"]) != depth:
            self.refuse_depth(depth, self.held[":ACQ:MDEP"])
        self.hold({":TIM:SCAL": division})

    def _arm(self) -> None:
        self.write(":SING")

    def _state(self) -> State:
        return self.state_from(":TRIG:STAT?", _STATES)

    def _force(self) -> None:
        self.write(":TFOR")

    def _describe(self, channel: int, asked: Timing) -> Scaling:
        family = self.family_of(self.model)
        self.scpi.set(":WAV:SOUR", f"CHAN{channel}")
        self.write(":WAV:MODE NORM")  # a DHO notices a new depth only on entering RAW
        self.scpi.set(":WAV:MODE", "RAW")
        form, mode, _, _, interval, _, _, scale, origin, reference = self.numbers(":WAV:PRE?", 10)
        if (form, mode) != (self.sample_bytes - 1, _RAW):
            self.scpi.fail("offers its screen, or another format, instead of its raw memory")
        rate = self.scpi.query_float(":ACQ:SRAT?")
        if rate <= 0:
            self.scpi.fail("states no sample rate")
        depth, division = _offered(family, self.memory)[asked]
        samples = depth if family.beyond_screen else min(depth, round(rate * division * family.screen))
        # The preamble's count of points is not to be trusted, and its interval can be zero.
        return Scaling(self.timing_from(interval or 1 / rate, samples, rate), scale, -(origin + reference) * scale)

    def _read(self, channel: int, first: int, codes: NDArray[Any]) -> int:
        # A refused source or index would silently repeat other samples.
        self.scpi.set(":WAV:SOUR", f"CHAN{channel}")
        self.scpi.set(":WAV:STAR", first + 1, tolerance=0)
        self.scpi.set(":WAV:STOP", first + len(codes), tolerance=0)
        return self.scpi.query_block_into(":WAV:DATA?", codes.data)
