"""What a bench under a person's control tells of itself, as plain values."""

from dataclasses import dataclass

from ...instruments.errors import InstrumentError
from ...numerics.arrays import Point
from ...procedures.movement.touching_off import TouchOff
from ..inputs.bench_file import InstrumentEntry
from .station import Station
from .stopping import Stopped


@dataclass(frozen=True)
class InstrumentState:
    role: str
    driver: str
    address: str
    identity: str | None
    problem: str | None
    warnings: list[str]


@dataclass(frozen=True)
class Position:
    """Of the probe's centre. `gap` is from its housing to the `nearest` thing, as far as the files are right."""

    machine: Point
    eut: Point
    gap: float
    nearest: str


@dataclass(frozen=True)
class Teaching:
    gauge: float
    stored: Point
    origin: Point
    touched: list[str]
    next_face: str | None
    instruction: str
    notes: list[str]


@dataclass(frozen=True)
class SavedOrigin:
    file: str
    origin: Point
    rehearsed: bool
    message: str


def state_of(station: Station, role: str, entry: InstrumentEntry) -> InstrumentState:
    """Found afresh. A connected controller is only looked at: opening its port again would lose its position."""
    driver, interlock = station.drivers[role], station.interlock
    try:
        if role not in interlock.drivers:
            station.drop([role])
            station.identities.pop(role, None)
        station.connect([role])
        if hasattr(driver, "look_for_stop"):
            driver.look_for_stop()
    except (InstrumentError, Stopped) as error:
        interlock.keep_stop()
        station.drop([role])
        if isinstance(error, Stopped) and not (interlock.stop and role in interlock.drivers):
            raise
        return InstrumentState(role, entry.driver, entry.address, None, str(error), [])
    found = station.identities[role]
    identity = " ".join(filter(None, dict.fromkeys((found.maker, found.model, found.serial, found.firmware))))
    return InstrumentState(role, entry.driver, entry.address, identity, None, list(getattr(driver, "warnings", ())))


def teaching_of(touch_off: TouchOff) -> Teaching:
    return Teaching(
        touch_off.gauge,
        touch_off.stored,
        touch_off.origin,
        list(touch_off.touches),
        touch_off.next_face,
        touch_off.instruction,
        touch_off.notes,
    )
