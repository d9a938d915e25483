"""What procedures may ask of an instrument. The scope's role is in `scopes/role.py`.

A driver is built as `Driver(config, link, clock)` without any I/O. Its methods raise InstrumentError.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from ..numerics.arrays import Floats, Point


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str
    firmware: str


class Instrument(Protocol):
    def connect(self) -> Identity:
        """Open the link afresh, discard old replies, check the identity and apply the fixed settings. Nothing moves."""

    def close(self) -> None:
        """Release the instrument. Never raises."""

    def snapshot(self) -> dict[str, Any]:
        """The fixed settings as `connect` read them back, as JSON values. No I/O."""


@dataclass(frozen=True)
class SweepRequest:
    """What to sweep. The driver adds the peak detector, max-hold, a VBW of 3 RBW or more and the reference level.

    With a `duration`, each sweep moves its filter slowly for that long, with no FFT, and the VBW equals the RBW.
    """

    start: float
    stop: float
    rbw: float
    points: int
    attenuation_db: float
    duration: float | None = None


@dataclass(frozen=True)
class SweepSettings:
    """Read back after everything was set. RBW, points and attenuation are as the analyser rounded them."""

    start: float
    stop: float
    rbw: float
    vbw: float
    points: int
    attenuation_db: float
    reference_dbm: float
    sweep_time: float
    detector: str  # "peak"
    trace_mode: str  # "max-hold"
    coupling: str  # "ac", "dc" or "fixed"


@dataclass(frozen=True)
class Trace:
    """Levels at evenly spaced frequencies from start to stop. All are finite and real readings."""

    dbm: Floats
    held: float  # seconds: the lesser of the sweeps' total and the time that passed on the host
    sweeps: int
    overloaded: bool | None  # None when the model cannot tell


class Analyser(Instrument, Protocol):
    @property
    def lowest_frequency(self) -> float:
        """Where the model's specification begins with the configured coupling. Known before connecting."""

    @property
    def attenuations(self) -> Sequence[float]:
        """The attenuations to range through, rising, in dB."""

    @property
    def widest_rbw(self) -> float:
        """The widest worth asking for under 10 MHz."""

    def configure(self, sweep: SweepRequest) -> SweepSettings: ...

    def hold(self, duration: float) -> Trace:
        """Clear the hold, then max-hold for at least `duration` seconds and one sweep."""


class Switch(Instrument, Protocol):
    @property
    def slow(self) -> bool:
        """True when changing axis means turning a probe, so that it should happen as seldom as possible."""

    def select(self, route: str) -> None:
        """Connect this route and no other. Raise if the route before it has not held.

        Unless the switch is slow, each reading ends by selecting its last route again.
        """


class Positioner(Instrument, Protocol):
    """Positions are machine coordinates in metres."""

    def home(self) -> Point:
        """Find the reference position, raising z first, and return where that left the probe."""

    def move_to(self, target: Point) -> Point:
        """Move in a straight line, or at least within the box that the two ends span. Returns the confirmed arrival."""

    def halt(self) -> None:
        """Stop any motion, keeping the position where the controller can. Never raises."""


class BroadbandMeter(Instrument, Protocol):
    def read(self) -> Point:
        """The RMS field on the three axes, in V/m or A/m, with no regard to frequency."""


class Operator(Protocol):
    """The person at the bench."""

    def confirm(self, instruction: str) -> None:
        """Return once the instruction has been carried out."""

    def ask(self, question: str) -> str:
        """Return what the person typed."""
