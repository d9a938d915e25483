"""What the SCPI scopes share: settings held by read-back, one forced acquisition, and reading it in pieces."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from math import ceil, isclose
from typing import Any, ClassVar, NoReturn
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ...numerics.signal.samples import Samples
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems, Driver, plain_model
from ..errors import InstrumentError, WrongInstrumentError
from ..leftovers import Leftovers
from ..link import Link
from ..probe import AnalogueProbe
from ..roles import Identity
from ..scpi import Scpi, Value, agrees, argument
from .role import Piece, RecordTiming, ScopeSetup, Shot

HIGHEST_RATE = 250e6
_NARROWEST_SCALE = 2e-3  # volts a division
_POLL = 0.01
_STALE_STOP = 0.5  # seconds for which a scope may still report the last acquisition's end
_RESET_TIME = 30.0
_POINTS = re.compile(r"\+?(\d+\.?\d*(?:e\+?\d+)?)\s*([km]?)\s*(?:pts|points)?", re.IGNORECASE)
_FEED_THROUGH = re.compile(r"50\s*(ohms?|Ω|\u2126)", re.IGNORECASE)


class State(Enum):
    BUSY = auto()
    READY = auto()  # for a trigger
    STOPPED = auto()


@dataclass(frozen=True)
class Family:
    """The facts of a range of models. `memory` is the standard depth of each channel with three on."""

    memory: int
    fifty_ohm: bool
    code: str  # numpy's name for a sample
    rails: tuple[int, int]  # a code at or beyond either is clipped
    piece: int  # samples to ask for at a time
    bytes_per_second: float  # assumed, for time estimates alone
    overhead: float  # likewise: seconds for each shot, however short
    piece_overhead: float = 0.0  # and for each piece
    divisions: int = 4  # from the screen's centre to its edge


@dataclass(frozen=True)
class Scaling:
    """Volts are `code * scale + offset`."""

    timing: RecordTiming
    scale: float
    offset: float
    clipped: bool = False


def parse_points(text: str) -> int | None:
    """A memory depth as people and scopes write it: 25M, 25 Mpts or 2.5000E+07."""
    match = _POINTS.fullmatch(text.strip())
    points = float(match[1]) * {"": 1, "k": 1e3, "m": 1e6}[match[2].lower()] if match else 0
    return round(points) if 1e3 <= points <= 1e10 else None


def _channel_count(model: str) -> int | None:
    """Every maker ends the model's number with it."""
    count = re.search(r"\d*([2468])(?!\d)", model)
    return int(count[1]) if count else None


def check_memory_and_load(config: InstrumentConfig) -> ConfigProblems:
    problems = []
    if "memory" in config.options and not parse_points(config.options["memory"]):
        problems.append(("memory", "memory is the points a channel holds with three on. Write it like 25 Mpts."))
    if "feed_through" in config.options and not _FEED_THROUGH.fullmatch(config.options["feed_through"].strip()):
        problems.append(("feed_through", "feed_through declares a terminator on each input. Write 50 ohm."))
    return problems


def load_mismatches(config: InstrumentConfig, model: str, load: float, fifty_ohm: bool) -> list[str]:
    """Why the scope cannot load a probe as it was calibrated."""
    terminated = "feed_through" in config.options
    if isclose(load, 50, rel_tol=0.02):
        lacking = (
            f"the {model} has no 50 ohm input, and the probe is calibrated into 50 ohm. Fit a feed-through "
            "terminator to each input, and add feed_through: 50 ohm to the scope in the bench file."
        )
        return [] if terminated or fifty_ohm else [lacking]
    if load < 1e4:
        return [f"a scope cannot load a probe with {load:g} ohm. Use its factors for 50 ohm or 1 Mohm."]
    return ["the probe is calibrated into a high impedance. Remove feed_through and the terminators."] * terminated


def depth_word(points: int) -> str:
    return f"{points // 10**6}M" if points >= 10**6 else f"{points // 1000}k"


@cache
def steps(mantissas: tuple[float, ...], lowest: float, highest: float) -> Sequence[float]:
    values = (float(f"{mantissa}e{exponent}") for exponent in range(-9, 10) for mantissa in mantissas)
    return [value for value in values if lowest <= value <= highest]


class ScpiScope(Driver, ABC):
    role = "scope"
    optional_options = ("memory", "feed_through")
    scale_header: ClassVar[str]  # with {} for the channel
    # For each channel, what another user may have left, and the value that keeps it out of the record.
    neutral: ClassVar[Mapping[str, Value]] = {}
    calibration_query: ClassVar[str | None] = None  # for the outcome of its last self-calibration
    joins_queries: ClassVar[bool] = False  # whether one message may hold several
    write_spacing = 0.0

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self.scpi = Scpi(link, config.name, config.timeout)
        self.model = plain_model(config.model or self.example_models[0])
        self.held: dict[str, str] = {}  # every setting that the samples depend on, as read back
        self._setup: ScopeSetup | None = None
        self._shot: tuple[RecordTiming, float, dict[int, Scaling]] | None = None
        self._fingerprint: int | None = None
        self._leftovers = Leftovers(self.scpi, self.write, self._errors)

    @classmethod
    @abstractmethod
    def family_of(cls, model: str) -> Family: ...

    @abstractmethod
    def timings(self, duration: float) -> Sequence[RecordTiming]: ...

    @abstractmethod
    def _prepare(self) -> None:
        """Hold the settings that never change, after a reset."""

    @abstractmethod
    def _set_channel(self, channel: int, fifty_ohm: bool) -> None:
        """DC coupled, without offset or probe factor, and without the 20 MHz limit, which costs 1 dB at 10 MHz."""

    @abstractmethod
    def _set_timing(self, timing: RecordTiming) -> None: ...

    @abstractmethod
    def _arm(self) -> None: ...

    @abstractmethod
    def _state(self) -> State: ...

    @abstractmethod
    def _force(self) -> None: ...

    @abstractmethod
    def _describe(self, channel: int, asked: RecordTiming) -> Scaling:
        """The channel's record, once its preamble agrees with the scope's other read-backs."""

    @abstractmethod
    def _read(self, channel: int, first: int, codes: NDArray[Any]) -> int:
        """Read samples from index `first`, counted from 0, and return how many bytes came."""

    def _errors(self) -> list[str]:
        return self.scpi.drain_errors()

    def _check_errors(self) -> None:
        if errors := self._errors():
            raise InstrumentError(f"{self.config.name}: reported {'; '.join(errors)}")

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        return check_memory_and_load(config)

    @classmethod
    def check_probe(cls, config: InstrumentConfig, probe: AnalogueProbe) -> list[str]:
        """Why the bench file's model cannot record this probe. No I/O."""
        if not config.model:
            return []
        return cls._mismatches(config, plain_model(config.model), list(probe.scope_channels.values()), probe.load)

    @classmethod
    def _mismatches(cls, config: InstrumentConfig, model: str, channels: Sequence[int], load: float) -> list[str]:
        problems = []
        count = _channel_count(model)
        if count and (absent := [channel for channel in channels if not 1 <= channel <= count]):
            problems.append(f"the {model} has no channel {absent[0]}. Correct the probe's scope_channels.")
        return problems + load_mismatches(config, model, load, cls.family_of(model).fifty_ohm)

    @property
    def family(self) -> Family:
        return self.family_of(self.model)

    @property
    def memory(self) -> int:
        return parse_points(self.config.options.get("memory", "")) or self.family.memory

    @property
    def sample_bytes(self) -> int:
        return np.dtype(self.family.code).itemsize

    def spans(self, load: float) -> tuple[float, float]:
        widest_scale = 1.0 if self._terminates(load) else 5.0
        return _NARROWEST_SCALE * self.family.divisions, widest_scale * self.family.divisions

    def shot_time(self, timing: RecordTiming) -> float:
        family = self.family
        transfer = 3 * timing.samples * self.sample_bytes / family.bytes_per_second
        return (
            timing.duration + family.overhead + ceil(timing.samples / family.piece) * family.piece_overhead + transfer
        )

    def connect(self) -> Identity:
        self._setup, self._shot, self.held = None, None, {}
        identity = self.check_identity(self.scpi.connect())
        self.model = plain_model(identity.model)
        # Nobody's averaging, zoom or inversion may linger.
        self.write("*RST")
        self.scpi.query("*OPC?", max(_RESET_TIME, self.config.timeout))
        self.write("*CLS")
        self._prepare()
        self._check_errors()
        self._leftovers = Leftovers(self.scpi, self.write, self._errors)
        channels = range(1, (_channel_count(self.model) or 4) + 1)
        self._leftovers.undo({key.format(n): value for n in channels for key, value in self.neutral.items()})
        self.fixed_settings = {**self.held, **self._leftovers.confirm(), **self._calibration(), **self.config.options}
        self.warnings = self._leftovers.unconfirmed
        self.unconfirmed = type(self).unconfirmed + self.warnings
        return identity

    def _calibration(self) -> dict[str, str]:
        """Firmware words the outcome in different ways, so it is recorded, and refused only if it says FAIL."""
        if not (self.calibration_query and (status := self._leftovers.ask(self.calibration_query))):
            return {}
        if "FAIL" in status.upper():
            raise WrongInstrumentError(
                f"{self.config.name}: its last self-calibration failed. Disconnect its inputs, and run it again."
            )
        return {self.calibration_query.removesuffix("?"): status}

    def close(self) -> None:
        self.scpi.close()

    def write(self, command: str) -> None:
        self.scpi.write(command)
        self.clock.sleep(self.write_spacing)

    def hold(self, settings: Mapping[str, Value], *, rounded: bool = False) -> None:
        """Write them all, then read each back. With `rounded`, the scope may choose a value near the one given."""
        for header, value in settings.items():
            self.write(f"{header} {argument(value)}")
        self.held |= self.read_back(settings) if rounded else self.expect(settings)

    def read_back(self, headers: Collection[str]) -> dict[str, str]:
        queries = [f"{header}?" for header in headers]
        replies = self.scpi.query_all(queries) if self.joins_queries else map(self.scpi.query, queries)
        return dict(zip(headers, replies, strict=True))

    def expect(self, settings: Mapping[str, Value]) -> dict[str, str]:
        self.require(settings, replies := self.read_back(settings))
        return replies

    def require(self, settings: Mapping[str, Value], replies: Mapping[str, str]) -> None:
        for header, value in settings.items():
            if not agrees(replies[header], value):
                self.scpi.fail(f"{header} should be {argument(value)} but reads back {replies[header][:60]!r}")

    def held_number(self, header: str) -> float:
        return self.scpi.number(self.held[header], f"{header}?")

    def refuse_depth(self, wanted: int, reply: str) -> NoReturn:
        raise WrongInstrumentError(
            f"{self.config.name}: was set to {wanted} points but reads back {reply[:20]!r}. In the bench file, "
            "set memory to the points that each channel holds with three channels on."
        )

    def acquire(self, setup: ScopeSetup, armed: Callable[[], None] | None = None) -> Shot:
        before, self._setup, self._shot = self._setup, None, None
        self._apply(setup, before)
        scales = [self.held_number(self.scale_header.format(channel)) for channel in setup.channels]
        span = min(scales) * self.family.divisions
        started = self._record(setup.timing.duration, armed)
        scalings = {channel: self._describe(channel, setup.timing) for channel in setup.channels}
        timing, *others = {scaling.timing for scaling in scalings.values()}
        if others or timing.samples < 1:
            self.scpi.fail("its channels do not hold one record of the same rate and length")
        codes = self.family.rails[1] - self.family.rails[0]
        for channel, scaling in scalings.items():
            if not span < scaling.scale * codes < 6 * span or abs(scaling.offset) > 6 * span:
                self.scpi.fail(f"the scaling of channel {channel}'s record does not fit its range of {span:g} V")
        self._setup, self._shot = setup, (timing, span, scalings)
        return Shot(timing, span, started, dict(self.held))

    def pieces(self) -> Iterator[Piece]:
        if self._shot is None:
            raise InstrumentError(f"{self.config.name}: holds no new record")
        (timing, span, scalings), self._shot = self._shot, None
        family = self.family
        for first in range(0, timing.samples, family.piece):
            codes = np.empty((len(scalings), min(family.piece, timing.samples - first)), family.code)
            for channel, row in zip(scalings, codes, strict=True):
                self._fill(channel, first, row)
            lows, highs = codes.min(axis=1).tolist(), codes.max(axis=1).tolist()
            peaks = tuple(
                max(abs(low * scaling.scale + scaling.offset), abs(high * scaling.scale + scaling.offset))
                for low, high, scaling in zip(lows, highs, scalings.values(), strict=True)
            )
            at_rail = min(lows) <= family.rails[0] or max(highs) >= family.rails[1]
            clipped = at_rail or max(peaks) >= span or any(scaling.clipped for scaling in scalings.values())
            if first == 0 and not clipped:
                self._refuse_repeat(codes)
            samples = (Samples(row, s.scale, s.offset) for row, s in zip(codes, scalings.values(), strict=True))
            yield Piece(tuple(samples), peaks, clipped)
        self._verify()

    def _terminates(self, load: float) -> bool:
        return load < 1e4 and "feed_through" not in self.config.options

    def _apply(self, setup: ScopeSetup, before: ScopeSetup | None) -> None:
        """Only what changed is written. All of it is read back again after each record."""
        if before is None or (before.channels, before.load) != (setup.channels, setup.load):
            if problems := self._mismatches(self.config, self.model, setup.channels, setup.load):
                raise WrongInstrumentError(f"{self.config.name}: {problems[0]}")
            before = None
            for channel in setup.channels:
                self._set_channel(channel, self._terminates(setup.load))
            self._leftovers.confirm()  # from here on, a restart shows in the settings of the channels
        if before is None or before.timing != setup.timing:
            self._set_timing(setup.timing)
        if before is None or before.span != setup.span:
            scale = float(f"{setup.span / self.family.divisions:.2g}")
            self.hold({self.scale_header.format(channel): scale for channel in setup.channels}, rounded=True)

    def _record(self, duration: float, armed: Callable[[], None] | None) -> float:
        """The first half of a record comes before its trigger. Returns when the record began."""
        self._arm()
        began = started = self.clock.now()
        running = self._state() is not State.STOPPED
        if armed:
            self.clock.sleep(duration / 10)
            if not running and self._state() is State.STOPPED:
                self.scpi.fail("did not start to record")
            armed()
        self.clock.sleep(began + duration / 2 - self.clock.now())
        forced = False
        # Polls are counted, not timed, so that a busy PC does not look like a dead scope.
        for _ in range(round((2 * duration + self.config.timeout) / _POLL)):
            state = self._state()
            running |= state is not State.STOPPED
            if state is State.STOPPED and (running or self.clock.now() - began > duration + _STALE_STOP):
                return started
            if state is State.READY:
                self._force()
                if not forced:
                    forced, started = True, self.clock.now() - duration / 2
                    self.clock.sleep(duration / 2)
            self.clock.sleep(_POLL)
        self.scpi.fail(f"did not finish a record of {duration:.3g} s")

    def _fill(self, channel: int, first: int, codes: NDArray[Any]) -> None:
        """A scope may send less than was asked for, so go on from what arrived."""
        filled = empty = 0
        while filled < len(codes):
            count, odd = divmod(self._read(channel, first + filled, codes[filled:]), codes.itemsize)
            empty += not count
            if odd or empty > 2:
                self.scpi.fail(f"channel {channel}'s record broke off after {first + filled} samples")
            filled += count

    def _refuse_repeat(self, codes: NDArray[Any]) -> None:
        """Noise never repeats, so the same samples again mean that no new record was taken."""
        start = np.ascontiguousarray(codes[:, :4096])
        last, self._fingerprint = self._fingerprint, crc32(start.data)
        if last == self._fingerprint and (np.diff(start) != 0).sum() > 100:
            self.scpi.fail("sent its previous record again instead of a new one")

    def _verify(self) -> None:
        """A restart, or a hand on the front panel, shows here."""
        for header, now in self.read_back(self.held).items():
            if now != (was := self.held[header]) and not agrees(now, was):
                self.scpi.fail(f"{header} changed from {was} to {now[:60]}; it may have restarted or been adjusted")
        if self._state() is not State.STOPPED:
            self.scpi.fail("was started again while its record was being read")
        self._check_errors()

    def timing_from(self, interval: float, samples: float, rate: float | None = None) -> RecordTiming:
        """From a preamble, whose interval is in single precision. It must agree with `rate`, where that is given."""
        if not (interval > 0 and isclose(1 / interval, rate or 1 / interval, rel_tol=1e-3)):
            self.scpi.fail(f"its record has a sample every {interval:g} s, which is not the rate that it acquired")
        return RecordTiming(rate or float(f"{1 / interval:.6g}"), round(samples))

    def numbers(self, query: str, count: int) -> list[float]:
        fields = self.scpi.query(query).split(",")
        if len(fields) == 1:  # some answer a bare +0 the first time
            fields = self.scpi.query(query).split(",")
        if len(fields) != count:
            self.scpi.fail(f"answered {query} with {len(fields)} fields instead of {count}")
        return [self.scpi.number(field, query) for field in fields]

    def state_from(self, query: str, states: Mapping[str, State]) -> State:
        """`states` is by the start of the reply, which may be in its long or its short form."""
        reply = self.scpi.query(query).upper()
        for start, state in states.items():
            if reply.startswith(start):
                return state
        self.scpi.fail(f"answered {query} with {reply[:60]!r}")
