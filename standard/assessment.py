"""The field level at one point, whichever way it was measured."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

from .findings import Finding
from .limits import SENSITIVITY
from .variation import Variation, Watch

NOISE_PEAKS = 2.5  # times a trace's floor


class Harmonic(NamedTuple):
    """Of an emission that is tuned within a range. The carrier itself has order 1."""

    emission: str
    order: int


@dataclass(frozen=True)
class Component:
    """One emission: its RMS field on each measured axis, and the RBW that resolved it."""

    frequency: float
    axes: tuple[float, ...]
    rbw: float | None = None
    harmonic: Harmonic | None = None

    @property
    def magnitude(self) -> float:
        """Equations 2 and 3."""
        return hypot(*self.axes)

    @property
    def counted(self) -> bool:
        return self.magnitude > SENSITIVITY


@dataclass(frozen=True)
class CarrierLevel:
    """The highest level near a declared carrier, which may be noise, and the trace's floor there."""

    name: str
    level: float
    floor: float

    @property
    def noise(self) -> float:
        """The most that noise alone can give, or add."""
        return NOISE_PEAKS * self.floor


@dataclass(frozen=True)
class Phasor:
    """One line of a scope's record. `peaking` is how far equation 8's window follows its swing, from 0 to 1."""

    frequency: float
    axes: tuple[float, ...]
    phases: tuple[float, ...]
    peaking: float


@dataclass(frozen=True)
class Assessment:
    """`level` over the reference level is the exposure ratio. `search_level` is `level` without a threshold."""

    level: float
    search_level: float
    findings: tuple[Finding, ...] = ()
    components: tuple[Component, ...] = ()
    carriers: tuple[str, ...] = ()  # the names of the declared emissions that were seen
    repeat: bool = False  # the operator asked to measure this point again
    carrier_levels: tuple[CarrierLevel, ...] = ()  # from an analyser
    taken_at: tuple[float, float, float] | None = None  # when an obstacle kept the probe from the step's position
    watch: Watch | None = None  # of a reading that checks the waveform, and has no level that counts
    phasors: tuple[Phasor, ...] = ()  # from a scope
    phasor_noise: float | None = None
    left_out: float = 0.0  # the most field that was taken for noise, and is not in the level

    @property
    def variations(self) -> tuple[Variation, ...]:
        return self.watch.variations if self.watch else ()
