"""The EUT's emissions as declared (4.3.3), and the domain they call for (5.3.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..numerics.frequency_ranges import format_frequency_range
from .assessment import Component
from .limits import Band

NARROWBAND_FRACTION = 0.01
SAME_CARRIER = 0.1  # chargers tune their carrier to the load
ON_FREQUENCY = 0.02
# A rectangular burst of length T holds 99 % of its power within about 20.6 / T.
_BURST_OBW_TIMES_LENGTH = 20.6


class Domain(StrEnum):
    FREQUENCY = "frequency"
    TIME = "time"


class Modulation(StrEnum):
    NONE = "none"
    NARROWBAND = "narrowband"
    AM = "am"
    FM = "fm"
    ASK = "ask"
    FSK = "fsk"
    PSK = "psk"
    BURST = "burst"
    SWEEP = "sweep"
    HOPPING = "hopping"
    BROADBAND = "broadband"
    APERIODIC = "aperiodic"


_NEVER_NARROWBAND = {Modulation.SWEEP, Modulation.HOPPING, Modulation.BROADBAND, Modulation.APERIODIC}


@dataclass(frozen=True)
class Emission:
    """With `up_to`, the EUT tunes its carrier between `frequency` and that."""

    name: str
    frequency: float
    modulation: Modulation = Modulation.NONE
    obw: float | None = None
    burst_period: float | None = None
    burst_length: float | None = None
    duty_factor: float | None = None
    up_to: float | None = None
    transmitter: str = ""

    @property
    def tunable(self) -> bool:
        return self.up_to is not None

    @property
    def highest(self) -> float:
        return self.up_to or self.frequency

    @property
    def frequency_text(self) -> str:
        return format_frequency_range(self.frequency, self.highest)

    def window(self, share: float, slack: float = 0.0) -> Band:
        """Its frequencies, widened by a share of themselves and by `slack` hertz."""
        return Band(self.frequency * (1 - share) - slack, self.highest * (1 + share) + slack)

    def covers(self, frequency: float, share: float, slack: float = 0.0) -> bool:
        low, high = self.window(share, slack)
        return low <= frequency <= high

    def overlaps(self, band: Band) -> bool:
        return self.frequency <= band.high and band.low <= self.highest

    def within(self, band: Band) -> bool:
        return band.low <= self.frequency and self.highest <= band.high

    @property
    def intermittent(self) -> bool:
        return self.modulation is Modulation.BURST or self.burst_period is not None


def needs_time_domain(emission: Emission) -> str | None:
    """Why 5.3.3 rules out the frequency domain for this emission, or None when it allows it."""
    if emission.modulation in _NEVER_NARROWBAND:
        return f"{emission.name} is declared as {emission.modulation}"
    obw = emission.obw
    if obw is None and emission.burst_length:
        obw = _BURST_OBW_TIMES_LENGTH / emission.burst_length
    if obw is None:
        if emission.modulation in (Modulation.NONE, Modulation.NARROWBAND) and not emission.intermittent:
            return None
        return f"{emission.name} is modulated and its OBW is not declared"
    if obw >= NARROWBAND_FRACTION * emission.frequency:
        return f"the OBW of {emission.name} is {100 * obw / emission.frequency:.3g} % of its carrier, not under 1 %"
    return None


def choose_domain(emissions: Sequence[Emission]) -> tuple[Domain, str]:
    """The domain for `auto`, with its rationale. Bursts go to the time domain, where no sweep can miss them."""
    reasons = [reason for emission in emissions if (reason := needs_time_domain(emission))]
    reasons = reasons or [f"{emission.name} comes in bursts" for emission in emissions if emission.intermittent]
    if reasons:
        return Domain.TIME, "; ".join(reasons)
    return Domain.FREQUENCY, "every declared emission is an unmodulated or narrowband carrier"


def longest_burst_period(emissions: Sequence[Emission]) -> float:
    return max((emission.burst_period or 0.0 for emission in emissions), default=0.0)


def is_harmonic(component: Component, emissions: Sequence[Emission]) -> bool:
    """Whether it is a declared carrier or a multiple of one, allowing the carrier 2 % and the reading half an RBW."""
    for emission in emissions:
        below = int(component.frequency / emission.highest)
        for order in (max(below, 1), below + 1):
            if emission.covers(component.frequency / order, ON_FREQUENCY, (component.rbw or 0.0) / 2 / order):
                return True
    return False


def shown_by(frequency: float, candidates: Sequence[Emission], slack: float = 0.0) -> list[Emission]:
    """Which of the emissions near a line it shows to be on.

    A wide range may hold another transmitter's carrier. The line then speaks for the transmitter that it fits best.
    """
    if not any(emission.tunable for emission in candidates):
        return list(candidates)
    fits = {e: (e.covers(frequency, ON_FREQUENCY, slack), not e.tunable) for e in candidates}
    transmitters = {emission.transmitter for emission, fit in fits.items() if fit == max(fits.values())}
    return [emission for emission in candidates if emission.transmitter in transmitters]


def is_overtone(component: Component, components: Sequence[Component]) -> bool:
    """Whether it is a multiple of a stronger line, and so no sign of a transmitter of its own."""
    return any(
        (order := round(component.frequency / other.frequency)) > 1
        and abs(component.frequency - order * other.frequency) <= (order * (other.rbw or 0) + (component.rbw or 0)) / 2
        for other in components
        if other.magnitude > component.magnitude and other.frequency > 0
    )
