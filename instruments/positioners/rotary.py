"""A single-axis probe turned by a Grbl controller of its own, set up so that 1 mm is one degree."""

import re

from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems, Driver
from ..errors import WrongInstrumentError
from ..link import Link
from ..roles import Identity
from ..wire import Wire
from .base import AXES, move_time
from .grbl_protocol import GrblProtocol

_TOLERANCE = 0.5  # degrees


class RotaryAxis(Driver):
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
        self._wire = Wire(link, config.name, config.timeout)
        self._grbl = GrblProtocol(self._wire, clock)
        self._axis = AXES.index(config.options.get("axis", "x").lower())
        self._zero: float | None = None

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        if config.options.get("axis", "x").lower() not in tuple(AXES):
            return [("axis", "axis names the controller's output that turns the probe. Write x, y or z.")]
        return []

    def connect(self) -> Identity:
        self._zero = None
        self._wire.open()
        with self._wire.dialogue():
            identity = self.check_identity(self._grbl.attach())
        self.fixed_settings = {f"${number}": value for number, value in self._grbl.settings.items()}
        return identity

    def close(self) -> None:
        self._wire.close()

    def select(self, route: str) -> None:
        angle = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:deg|°)?", route)
        if not angle:
            raise WrongInstrumentError(
                f"{self.config.name}: the route {route} is not an angle. Give degrees, from 0 up."
            )
        axis, settings = self._axis, self._grbl.settings
        with self._wire.dialogue():
            if self._zero is None:
                self._grbl.home()
                self._zero = self._grbl.position()[axis]
            target = self._zero + float(angle[1]) * (1 if self._grbl.homes_negative(axis) else -1)
            low, high = self._grbl.limits(axis)
            if not low <= target <= high:
                raise WrongInstrumentError(
                    f"{self.config.name}: cannot turn to {route}. Check the route and ${130 + axis}."
                )
            rate = max(settings[110 + axis], 1.0)
            if (turn := abs(target - self._grbl.position()[axis])) > _TOLERANCE / 2:
                seconds = move_time(turn, rate / 60, max(settings[120 + axis], 1.0))
                self._grbl.move(f"{AXES[axis].upper()}{target:.3f}", rate, 2 * seconds + self.config.timeout)
                if abs(self._grbl.position()[axis] - target) > _TOLERANCE:
                    self._wire.fail(f"did not arrive at {route} degrees")
