"""One instrument's entry in the bench file, as a driver receives it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

Travel = tuple[tuple[float, float], tuple[float, float], tuple[float, float]]


@dataclass(frozen=True)
class InstrumentConfig:
    """Values are SI. `options` holds, as typed, the keys that only one driver knows."""

    name: str
    driver: str
    address: str = ""
    model: str | None = None
    serial: str | None = None
    visa_library: str = "@py"
    timeout: float = 5.0
    baud: int | None = None
    coupling: str | None = None
    lowest_frequency: float | None = None
    travel: Travel | None = None
    speed: float | None = None
    acceleration: float = 0.2
    options: Mapping[str, str] = field(default_factory=dict)

    @property
    def twin(self) -> str | Callable[..., Any] | None:
        """As the driver's spec names it. This is how the simulator learns of it, without knowing the drivers."""
        from .registry import driver_spec

        return driver_spec(self.driver).twin
