"""What procedures may ask of an oscilloscope. Methods with I/O raise InstrumentError."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from ...numerics.signal.samples import Samples
from ..roles import Instrument

_ROUNDING = 1 - 1e-6


@dataclass(frozen=True)
class RecordTiming:
    rate: float
    samples: int

    @property
    def duration(self) -> float:
        return self.samples / self.rate

    def reaches(self, rate: float = 0.0, duration: float = 0.0) -> bool:
        return self.rate >= rate * _ROUNDING and self.duration >= duration * _ROUNDING


@dataclass(frozen=True)
class ScopeSetup:
    """`load` is what the probe must see, in ohms. `span` is the voltage from the screen's centre to its edge."""

    channels: tuple[int, ...]
    load: float
    timing: RecordTiming
    span: float


@dataclass(frozen=True)
class Shot:
    """One acquisition, as the scope describes it. `started` is its first sample's time on the host's clock, roughly."""

    timing: RecordTiming
    span: float
    started: float
    settings: Mapping[str, str]  # by command, as read back


@dataclass(frozen=True)
class Piece:
    """The same stretch of time on each channel, scaled to volts. `peaks` are the largest magnitudes."""

    channels: tuple[Samples, ...]
    peaks: tuple[float, ...]
    clipped: bool


class Scope(Instrument, Protocol):
    @property
    def sample_bytes(self) -> int: ...

    def timings(self, duration: float) -> Sequence[RecordTiming]:
        """What it offers with three channels on, including the records nearest to this duration. No I/O."""

    def spans(self, load: float) -> tuple[float, float]:
        """The narrowest and the widest. No I/O."""

    def shot_time(self, timing: RecordTiming) -> float:
        """About how long it takes to acquire and read three channels. No I/O."""

    def acquire(self, setup: ScopeSetup, armed: Callable[[], None] | None = None) -> Shot:
        """Apply the set-up and take one record, without waiting for a trigger. `armed` is called once it records."""

    def pieces(self) -> Iterator[Piece]:
        """The last shot, in order. It is proven only when the iteration ends without an error."""


def fast_enough(scope: Scope, rate: float, duration: float) -> RecordTiming:
    """The smallest record with this rate and duration or, failing that, the longest with this rate."""
    offered = scope.timings(duration)
    fast = [timing for timing in offered if timing.reaches(rate)] or [max(offered, key=lambda timing: timing.rate)]
    if whole := [timing for timing in fast if timing.reaches(duration=duration)]:
        return min(whole, key=lambda timing: (timing.samples, timing.duration))
    return max(fast, key=lambda timing: (timing.duration, -timing.samples))


def long_enough(scope: Scope, rate: float, duration: float) -> RecordTiming:
    """The smallest record with this rate and duration or, failing that, the fastest with this duration."""
    timing = fast_enough(scope, rate, duration)
    whole = [timing for timing in scope.timings(duration) if timing.reaches(duration=duration)]
    if timing.reaches(duration=duration) or not whole:
        return timing
    return max(whole, key=lambda timing: (timing.rate, -timing.samples))
