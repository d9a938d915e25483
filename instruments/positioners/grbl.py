"""A three-axis gantry under Grbl 1.1 or grblHAL."""

import math

from ...numerics.arrays import Point
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems
from ..errors import WrongInstrumentError
from ..link import Link
from ..roles import Identity
from .base import Gantry, move_time
from .grbl_protocol import GrblProtocol

_Z_ALONE = 4  # grblHAL's $44 lists the axes that home first


class Grbl(Gantry):
    models = "GRBL(HAL)?"
    example_models = ("Grbl", "grblHAL")
    baud = 115200
    unconfirmed = (
        "Grbl counts steps, so a stalled motor goes unseen.",
        "That positive z is up, and that plain Grbl was built to home z first, cannot be read from the controller.",
    )

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self._grbl = GrblProtocol(self.wire, clock)

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        problems = super().check(config)
        if config.travel and (config.travel[2][1] > 0 or any(low < 0 < high for low, high in config.travel)):
            remedy = "Give machine coordinates, such as [-200 mm, 0 mm]."
            problems.append(("travel", f"Grbl's travel lies on one side of 0, and for z below it. {remedy}"))
        return problems

    def attach(self) -> Identity:
        identity = self.check_identity(self._grbl.attach())
        settings = self._grbl.settings
        if self._grbl.homes_negative(2) or settings.get(44, _Z_ALONE) != _Z_ALONE:
            raise WrongInstrumentError(
                f"{self.config.name}: homing could drive the probe into the EUT. "
                "Make z home upward ($23) and before the other axes ($44 on grblHAL)."
            )
        for axis in range(3):
            low, high = self._grbl.limits(axis)
            self.require_within(axis, low / 1e3, high / 1e3, f"${130 + axis}")
        self.tolerance = max(Gantry.tolerance, 1e-3 / self._least(100))
        self.fixed_settings = {f"${number}": value for number, value in settings.items()}
        return identity

    def find_home(self) -> None:
        self._grbl.home()

    def locate(self) -> Point:
        x, y, z, *_ = self._grbl.position()
        return (x / 1e3, y / 1e3, z / 1e3)

    def travel_to(self, start: Point, target: Point) -> None:
        speed = min(self.speed, self._least(110) / 60e3)
        seconds = move_time(math.dist(start, target), speed, self._least(120) / 1e3)
        words = " ".join(f"{axis}{1e3 * value:.3f}" for axis, value in zip("XYZ", target, strict=True))
        self._grbl.move(words, self.speed * 60e3, 2 * seconds + self.config.timeout)

    def stop(self) -> bool:
        self._grbl.stop()
        return True  # if not, Grbl is in alarm and `locate` says so

    def _least(self, first_setting: int) -> float:
        return max(min(self._grbl.settings[first_setting + axis] for axis in range(3)), 1e-3)
