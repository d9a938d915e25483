"""What all positioners share: no move from an unknown place or out of travel, and no arrival without proof."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NoReturn

from ...numerics.arrays import Point
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems
from ..errors import InstrumentError, MotionStoppedError, PositionLostError, WrongInstrumentError
from ..link import Link
from .controller import MotionController, pauses_between_looks

AXES = "xyz"
DEFAULT_SPEED = 0.02
HOMING_TIME = 300.0
_POLL = 0.05
_LARGEST_PULL_OFF = 0.015
PATH_SLACK = 2e-4


def move_time(distance: float, speed: float, acceleration: float) -> float:
    peak = min(speed, math.sqrt(distance * acceleration))
    return distance / peak + peak / acceleration if peak else 0.0


def millimetres(point: Point) -> str:
    return f"({', '.join(f'{1e3 * value:.3f}' for value in point)}) mm"


class Gantry(MotionController):
    """Subclasses give `attach`, `look`, `find_home`, `locate`, `travel_to` and `stop`, all in metres."""

    role = "positioner"
    tolerance = 5e-5

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self.speed = config.speed or DEFAULT_SPEED
        self.travel = config.travel or ((0.0, 0.0),) * 3
        self._position: Point | None = None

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

    def forget(self) -> None:
        self._position = None

    def home(self) -> Point:
        if not self.wire.in_step:
            self.halt()
            self.connect()
        self._position = None
        with self.homing():
            self.find_home()
            position = self.locate()
            self.require_top(position[2])
        self._position = position
        return position

    def move_to(self, target: Point) -> Point:
        self.require_running()
        start = self._position
        if start is None or not self.wire.in_step:
            raise PositionLostError(f"{self.config.name}: its position is unknown, so it must home before it moves")
        if not all(low - 1e-9 <= value <= high + 1e-9 for value, (low, high) in zip(target, self.travel, strict=True)):
            raise WrongInstrumentError(f"{self.config.name}: {millimetres(target)} is outside its travel")
        try:
            with self.dialogue():
                self._confirm(start)
                self.travel_to(start, target)
                arrival = self._confirm(target)
        except InstrumentError as error:
            self._position = None
            self.require_running()
            raise PositionLostError(str(error)) from error
        self._position = arrival
        return arrival

    def come_to_rest(self) -> None:
        homed, self._position = self._position is not None, None
        if self.stop() and homed and not self.stopped:
            self._position = self.locate()
            self.wire.in_step = True

    @abstractmethod
    def find_home(self) -> None: ...

    @abstractmethod
    def locate(self) -> Point:
        """Where it stands, at rest and with no fault."""

    @abstractmethod
    def travel_to(self, start: Point, target: Point) -> None:
        """Return when the motion has ended, having watched it with `require_on_path`."""

    @abstractmethod
    def stop(self) -> bool:
        """Do what `come_to_rest` promises, and say whether the position survived."""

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

    def require_on_path(self, position: Point, start: Point, target: Point) -> None:
        """The box that a move's ends span is all that was cleared for it."""
        slack = PATH_SLACK + self.tolerance
        if any(
            not min(a, b) - slack <= x <= max(a, b) + slack for x, a, b in zip(position, start, target, strict=True)
        ):
            self.refuse_stray(position, target)

    def refuse_stray(self, position: Point, target: Point) -> NoReturn:
        raise MotionStoppedError(
            f"{self.config.name}: left its path to {millimetres(target)}, and reported {millimetres(position)}. "
            "Check the probe for damage, and the controller's cable."
        )

    def follow(self, progress: Callable[[], tuple[Point, bool]], start: Point, target: Point) -> None:
        """Watch a move until it ends. `progress` gives the position, and whether it is at rest."""
        soonest = max(abs(a - b) for a, b in zip(start, target, strict=True)) / self.speed
        pauses, waited = pauses_between_looks(), 0.0
        while waited < self.time_allowed(start, target):
            self.clock.sleep(pause := min(next(pauses), max(soonest - waited, _POLL)))
            waited += pause
            position, at_rest = progress()
            self.require_on_path(position, start, target)
            if at_rest:
                return
        self.wire.fail(f"was still moving after {waited:.0f} s")

    def wait_for(self, done: Callable[[], bool], seconds: float) -> None:
        for _ in range(math.ceil(seconds / _POLL)):
            if done():
                return
            self.clock.sleep(_POLL)
        raise PositionLostError(f"{self.config.name}: was still moving after {seconds:.0f} s")

    def _confirm(self, expected: Point) -> Point:
        """With no fault to explain it, a wrong place means that somebody stopped it or moved it."""
        found = self.locate()
        if not all(abs(a - b) <= self.tolerance for a, b in zip(found, expected, strict=True)):
            raise MotionStoppedError(
                f"{self.config.name}: is at {millimetres(found)} where it should be at {millimetres(expected)}"
            )
        return found
