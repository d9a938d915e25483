"""What the rest of nsmeas knows of a driver, without loading it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .config import InstrumentConfig
from .link import Link


@dataclass(frozen=True)
class Transport:
    """One way to reach an instrument."""

    addresses: str  # ends the sentence "Give ...", such as "a serial port, such as COM3"
    accepts: Callable[[str], object]  # true for a well-formed address; no I/O
    link: Callable[[InstrumentConfig], Link]  # not yet opened


@dataclass(frozen=True)
class DriverSpec:
    """`driver` and `twin` are classes, or names such as `package.module:Class`, which are imported when needed.

    With no transport a person does the work, and the driver is built on the operator in place of a link.
    """

    role: str
    driver: str | type[Any]
    transport: Transport | None
    twin: str | Callable[..., Any] | None = None
    turns_probe: bool = False  # a switch that changes axis by turning a single-axis probe
    address_is_path: bool = False  # relative to the bench file

    @property
    def needs_person(self) -> bool:
        return self.transport is None
