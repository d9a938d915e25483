"""What a capture hands to the run store, and what every capture procedure offers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import NDArray

from ..instruments.probe import AnalogueProbe
from ..standard.emissions import Emission, longest_burst_period
from ..standard.limits import FULL_BAND, SENSITIVITY, Band, Field


@dataclass(frozen=True)
class Reading:
    """Raw data and its evidence, exactly as stored. `facts.py` has the type of each `kind`'s facts."""

    kind: str
    facts: Mapping[str, object]
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Measurand:
    """What is measured, with which probe, and what the lab declared about it."""

    field: Field
    probe: AnalogueProbe
    band: Band = FULL_BAND
    emissions: tuple[Emission, ...] = ()
    observed_period: float = 0.0  # of bursts or an envelope that a watch found
    observed_lines: tuple[float, ...] = ()  # the frequencies of emissions that a full reading found close together
    faintest: float = SENSITIVITY  # the level above which an emission can count, against any of the limits

    @property
    def period(self) -> float:
        """The longest that the field is known to take to return to its maximum."""
        return max(longest_burst_period(self.emissions), self.observed_period)


class Capture(Protocol):
    """Measures where the probe stands. Every call applies its own settings, so a retry needs no history."""

    def quick(self) -> Reading:
        """A preliminary reading (5.4.1) that still catches a declared burst."""

    def full(self) -> Reading:
        """The whole procedure of 5.4.2 or 5.4.3."""
