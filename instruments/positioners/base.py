"""What all positioners share: no move from an unknown place or out of travel, and no arrival without proof."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

from ...numerics.arrays import Point
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems, Driver
from ..errors import InstrumentError, PositionLostError, WrongInstrumentError
from ..link import Link
from ..roles import Identity
from ..wire import Wire

AXES = "xyz"
DEFAULT_SPEED = 0.02
HOMING_TIME = 300.0
_POLL = 0.05
_LARGEST_PULL_OFF = 0.015


def move_time(distance: float, speed: float, acceleration: float) -> float:
    peak = min(speed, math.sqrt(distance * acceleration))
    return distance / peak + peak / acceleration if peak else 0.0


def millimetres(point: Point) -> str:
    return f"({', '.join(f'{1e3 * value:.3f}' for value in point)}) mm"


class Gantry(Driver, ABC):
    """Subclasses give `attach`, `find_home`, `locate`, `travel_to` and `stop`, all in metres."""

    role = "positioner"
    ending: ClassVar[str] = "\n"
    tolerance = 5e-5

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self.wire = Wire(link, config.name, config.timeout, self.ending)
        self.speed = config.speed or DEFAULT_SPEED
        self.travel = config.travel or ((0.0, 0.0),) * 3
        self._position: Point | None = None
        self._moving = False

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        problems = []
        if config.travel is None:
            problems.append(("travel", "a positioner needs its travel. Add the range of x, y and z."))
        elif any(low >= high for low, high in config.travel):
            problems.append(("travel", "each range of travel must rise. Put the lower end first."))
        if (config.options.get("z_homes") or "up").lower() != "up":
            problems.append(("z_homes", "z must home upward, away from the EUT. Set the stage up so, then write `up`."))
        return problems

    def connect(self) -> Identity:
        self._position = None
        self.wire.open()
        with self.wire.dialogue():
            identity = self.attach()
        self._moving = False
        return identity

    def close(self) -> None:
        self._position = None
        self.wire.close()

    def home(self) -> Point:
        if not self.wire.in_step:
            self.connect()
        self._position, self._moving = None, True
        with self.wire.dialogue():
            self.find_home()
            position = self.locate()
            self.require_top(position[2])
        self._position, self._moving = position, False
        return position

    def move_to(self, target: Point) -> Point:
        start = self._position
        if start is None or not self.wire.in_step:
            raise PositionLostError(f"{self.config.name}: its position is unknown, so it must home before it moves")
        if not all(low - 1e-9 <= value <= high + 1e-9 for value, (low, high) in zip(target, self.travel, strict=True)):
            raise WrongInstrumentError(f"{self.config.name}: {millimetres(target)} is outside its travel")
        try:
            with self.wire.dialogue():
                self._confirm(start)
                self._moving = True
                self.travel_to(start, target)
                arrival = self._confirm(target)
        except InstrumentError as error:
            self._position = None
            raise PositionLostError(str(error)) from error
        self._position, self._moving = arrival, False
        return arrival

    def halt(self) -> None:
        if not self._moving:
            return
        homed, self._position = self._position is not None, None
        with suppress(InstrumentError, OSError):  # OSError: the traffic log's disk may be full
            if self.stop() and homed:
                self._position = self.locate()
                self.wire.in_step = True
            self._moving = False

    @abstractmethod
    def attach(self) -> Identity:
        """Stop any motion, discard old replies, and check the identity and the settings."""

    @abstractmethod
    def find_home(self) -> None: ...

    @abstractmethod
    def locate(self) -> Point:
        """Where it stands, at rest and with no fault."""

    @abstractmethod
    def travel_to(self, start: Point, target: Point) -> None:
        """Return when the motion has ended."""

    @abstractmethod
    def stop(self) -> bool:
        """Whether the position survived. Replies may be outstanding beforehand, and none may be afterwards."""

    def require_top(self, z: float) -> None:
        if z < self.travel[2][1] - _LARGEST_PULL_OFF:
            raise WrongInstrumentError(
                f"{self.config.name}: z homed to {1e3 * z:g} mm, which is not the top of its travel. "
                "Make z home upward, or correct the travel."
            )

    def require_within(self, axis: int, low: float, high: float, source: str) -> None:
        wanted = self.travel[axis]
        if wanted[0] < low - 1e-6 or wanted[1] > high + 1e-6:
            raise WrongInstrumentError(
                f"{self.config.name}: the bench file gives {AXES[axis]} {1e3 * wanted[0]:g} to {1e3 * wanted[1]:g} mm, "
                f"but the controller has {1e3 * low:g} to {1e3 * high:g} mm ({source}). Correct one of them."
            )

    def time_allowed(self, start: Point, target: Point) -> float:
        return 3 * move_time(math.dist(start, target), self.speed, self.config.acceleration) + self.config.timeout

    def wait_for_arrival(self, done: Callable[[], bool], start: Point, target: Point) -> None:
        self.clock.sleep(max(abs(a - b) for a, b in zip(start, target, strict=True)) / self.speed)
        self.wait_for(done, self.time_allowed(start, target))

    def wait_for(self, done: Callable[[], bool], seconds: float) -> None:
        for _ in range(math.ceil(seconds / _POLL)):
            if done():
                return
            self.clock.sleep(_POLL)
        self.wire.fail(f"was still moving after {seconds:.0f} s")

    def _confirm(self, expected: Point) -> Point:
        found = self.locate()
        if not all(abs(a - b) <= self.tolerance for a, b in zip(found, expected, strict=True)):
            self.wire.fail(f"is at {millimetres(found)} where it should be at {millimetres(expected)}")
        return found
