"""A single-axis probe turned by a Grbl controller of its own, set up so that 1 mm is one degree."""

import re

from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems
from ..errors import MotionStoppedError, PositionLostError, WrongInstrumentError
from ..link import Link
from ..roles import Identity
from .base import AXES, move_time
from .controller import MotionController
from .grbl_protocol import GrblProtocol

_TOLERANCE = 0.5  # degrees
_STOCK_HOMING = (
    "Stock Grbl homes z first, then x and y, and fails with one switch. "
    "Build it with HOMING_SINGLE_AXIS_COMMANDS, or with this axis alone in its homing cycle."
)


class RotaryAxis(MotionController):
    """A route is an angle in degrees from where homing leaves the axis."""

    role = "switch"
    models = "GRBL(HAL)?"
    example_models = ("Grbl", "grblHAL")
    optional_options = ("axis",)
    baud = 115200
    unconfirmed = ("That one unit of the axis is one degree, and that its motor did not stall, cannot be read back.",)
    slow = True

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self._grbl = GrblProtocol(self.wire, clock, self.note_stop)
        self._axis = AXES.index(config.options.get("axis", "x").lower())
        self._zero: float | None = None

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        if config.options.get("axis", "x").lower() not in tuple(AXES):
            return [("axis", "axis names the controller's output that turns the probe. Write x, y or z.")]
        return []

    def attach(self) -> Identity:
        identity, grbl = self.check_identity(self._grbl.attach()), self._grbl
        if not grbl.homes_singly and grbl.homing_cycles and set(grbl.homing_cycles) - {0} != {1 << self._axis}:
            raise WrongInstrumentError(
                f"{self.config.name}: must home {AXES[self._axis]} alone. Set $44={1 << self._axis}, $45=0 and $46=0."
            )
        self.fixed_settings = {f"${number}": value for number, value in grbl.settings.items()}
        self.warnings = [] if grbl.homes_singly or grbl.homing_cycles else [_STOCK_HOMING]
        self.warnings += grbl.holding_warnings([self._axis])
        return identity

    def look(self) -> None:
        self._grbl.look()

    def come_to_rest(self) -> None:
        self.forget()
        self._grbl.stop()

    def forget(self) -> None:
        self._zero = None

    def select(self, route: str) -> None:
        angle = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:deg|°)?", route)
        if not angle:
            raise WrongInstrumentError(
                f"{self.config.name}: the route {route} is not an angle. Give degrees, from 0 up."
            )
        if self._zero is None:
            self._zero = self._home()
        target = self._zero + float(angle[1]) * (1 if self._grbl.homes_negative(self._axis) else -1)
        low, high = self._grbl.limits(self._axis)
        if not low <= target <= high:
            raise WrongInstrumentError(
                f"{self.config.name}: cannot turn to {route}. Check the route and ${130 + self._axis}."
            )
        with self.dialogue():
            self._turn(self._grbl.position()[self._axis], target)

    def _home(self) -> float:
        with self.homing():
            try:
                self._grbl.home([self._axis], f"$H{AXES[self._axis].upper()}" if self._grbl.homes_singly else "$H")
            except PositionLostError as error:
                if "ALARM:9" in str(error) and _STOCK_HOMING in self.warnings:
                    raise PositionLostError(f"{error}. {_STOCK_HOMING}") from error
                raise
            return self._grbl.position()[self._axis]

    def _turn(self, start: float, target: float) -> None:
        axis, settings = self._axis, self._grbl.settings
        if (turn := abs(target - start)) <= _TOLERANCE / 2:
            return

        def watch(position: list[float]) -> None:
            if not min(start, target) - _TOLERANCE <= position[axis] <= max(start, target) + _TOLERANCE:
                raise MotionStoppedError(f"{self.config.name}: left its path. Check the probe's cable for twists.")

        rate = max(settings[110 + axis], 1.0)
        seconds = move_time(turn, rate / 60, max(settings[120 + axis], 1.0))
        self._grbl.move(f"{AXES[axis].upper()}{target:.3f}", rate, 2 * seconds + self.config.timeout, watch)
        if abs(self._grbl.position()[axis] - target) > _TOLERANCE:
            raise MotionStoppedError(f"{self.config.name}: stopped short of its angle")
