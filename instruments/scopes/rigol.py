"""Rigol DS1000Z, MSO5000 and DHO800, 900, 1000 and 4000."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from types import MappingProxyType
from typing import Any

from numpy.typing import NDArray

from .base import HIGHEST_RATE, Family, Scaling, ScpiScope, State, depth_word, parse_points, steps
from .role import RecordTiming


@dataclass(frozen=True)
class RigolFamily(Family):
    """The rate cannot be set: it is the depth over the screen's time, rounded down to one of `rates`."""

    depths: tuple[float, ...] = (1e3, 1e4, 1e5, 1e6, 1e7, 2.5e7, 5e7)
    rates: tuple[float, ...] = tuple(steps((1, 2, 5), 1, 1e9))
    screen: int = 10  # divisions across
    beyond_screen: bool = False  # the record fills the memory, whatever the screen shows
    dho: bool = False


_MSO5000 = RigolFamily(25_000_000, False, "u1", (0, 255), 1_000_000, 3e6, overhead=1.08, piece_overhead=0.02)
_DS1000Z = replace(
    _MSO5000,
    memory=3_000_000,
    piece=250_000,
    bytes_per_second=1e6,
    depths=(3e3, 3e4, 3e5, 3e6, 6e6),
    rates=tuple(steps((1, 1.25, 2.5, 5), 1, 1e9)),
    screen=12,
)
_DHO1000 = RigolFamily(10_000_000, False, "<u2", (0, 65535), 250_000, 8e6, overhead=0.58, piece_overhead=0.02, dho=True)
_DHO4000 = replace(_DHO1000, memory=50_000_000, fifty_ohm=True)
_SMALL_DHO_MEGASAMPLES = (0.125, 0.25, 0.5, 1.25, 2.5, 6.25, 12.5, 31.25, 62.5, 156.25, 312.5)
_DHO900 = replace(
    _DHO1000,
    rates=(*steps((1, 2, 5), 1, 1e5), *(1e6 * rate for rate in _SMALL_DHO_MEGASAMPLES)),
    beyond_screen=True,
)
_DHO800 = replace(_DHO900, memory=5_000_000, depths=(1e3, 1e4, 1e5, 1e6, 5e6, 1e7))
_FAMILIES = {
    r"(DS|MSO)1\d\d4Z.*": _DS1000Z,
    r"MSO5\d\d4": _MSO5000,
    r"DHO8\d4S?": _DHO800,
    r"DHO9\d4S?": _DHO900,
    r"(DHO|HDO)1\d\d4": _DHO1000,
    r"(DHO|HDO)4\d\d4": _DHO4000,
}
_STATES = {"WAIT": State.READY, "STOP": State.STOPPED, "RUN": State.BUSY, "TD": State.BUSY, "AUTO": State.BUSY}
_RAW = 2
_RUN_DELAY = 0.6  # seconds; a DHO was seen to take up to 0.4
_RUN_TRIES = 4
_POLL = 0.05


@cache
def _offered(family: RigolFamily, memory: int) -> dict[RecordTiming, tuple[int, float]]:
    """The depth and the time a division that give each timing."""
    offered = {}
    for depth in reversed([round(depth) for depth in family.depths if depth <= max(memory, family.depths[0])]):
        for division in steps((1, 2, 5), 1e-4, 20):
            window = division * family.screen
            # Above 100 kS/s a small DHO always records more than its screen.
            limit = depth / window * (0.999 if family.beyond_screen and depth / window > 1.1e5 else 1.001)
            rate = max(rate for rate in family.rates if rate <= limit)
            if rate <= HIGHEST_RATE:
                offered[RecordTiming(rate, depth if family.beyond_screen else round(rate * window))] = (depth, division)
    return offered


class RigolScope(ScpiScope):
    makers = "rigol"
    models = "|".join(_FAMILIES)
    example_models = ("MSO5074", "DS1054Z", "DHO924S", "DHO1074", "DHO4204")
    unconfirmed = (
        "There is no clipping flag: samples at the rails or beyond the screen count as clipped.",
        "The record's length is worked out from its depth, rate and timebase, because the preamble misstates it.",
    )
    neutral = MappingProxyType({":CHAN{}:INV": False, ":CHAN{}:TCAL": 0, ":CHAN{}:POS": 0, ":CHAN{}:UNIT": "VOLT"})
    scale_header = ":CHAN{}:SCAL"
    _running = True

    @classmethod
    def family_of(cls, model: str) -> RigolFamily:
        return next((family for pattern, family in _FAMILIES.items() if re.fullmatch(pattern, model)), _MSO5000)

    def timings(self, duration: float) -> Sequence[RecordTiming]:
        return list(_offered(self.family_of(self.model), self.memory))

    def _prepare(self) -> None:
        if self.family_of(self.model).dho:
            # With three on, a DHO900 was seen to store channels 1 to 3, whichever they were. Four cost no more memory.
            self.hold({":TIM:ROLL": False, **{f":CHAN{channel}:DISP": True for channel in (1, 2, 3, 4)}})
        self.hold({":TIM:MODE": "MAIN", ":ACQ:TYPE": "NORMAL", ":WAV:FORM": ("BYTE", "WORD")[self.sample_bytes - 1]})

    def _set_channel(self, channel: int, fifty_ohm: bool) -> None:
        name = f":CHAN{channel}"
        self.hold({f"{name}:DISP": True, f"{name}:PROB": 1, f"{name}:VERN": True})
        self.hold({f"{name}:COUP": "DC", f"{name}:BWL": "OFF", f"{name}:OFFS": 0})
        if self.family.fifty_ohm:
            self.hold({f"{name}:IMP": "FIFTY" if fifty_ohm else "OMEG"})

    def _set_timing(self, timing: RecordTiming) -> None:
        depth, division = _offered(self.family_of(self.model), self.memory)[timing]
        self._run()  # the depth is accepted only while it runs
        self.hold({":ACQ:MDEP": str(depth) if self.family is _DS1000Z else depth_word(depth)}, rounded=True)
        if parse_points(self.held[":ACQ:MDEP"]) != depth:
            self.refuse_depth(depth, self.held[":ACQ:MDEP"])
        self.hold({":TIM:SCAL": division})

    def _run(self) -> None:
        """A DHO obeys :RUN late or not at all, and one that is still pending would undo the next :SING."""
        self._running = True
        if self._state() is not State.STOPPED:
            return
        for repeats in range(_RUN_TRIES):
            self.write(":RUN")
            if self._becomes(stopped=False):
                self.clock.sleep(_RUN_DELAY if repeats else 0.0)
                return

    def _becomes(self, *, stopped: bool) -> bool:
        for _ in range(round(_RUN_DELAY / _POLL)):
            if (self._state() is State.STOPPED) == stopped:
                return True
            self.clock.sleep(_POLL)
        return False

    def _arm(self) -> None:
        if self._running:
            self.write(":STOP")  # a :SING while a DHO runs can stop it with an empty memory
            self._becomes(stopped=True)
            self._running = False
        self.write(":SING")

    def _state(self) -> State:
        return self.state_from(":TRIG:STAT?", _STATES)

    def _force(self) -> None:
        self.write(":TFOR")

    def _describe(self, channel: int, asked: RecordTiming) -> Scaling:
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
