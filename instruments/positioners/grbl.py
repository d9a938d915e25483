"""A three-axis gantry under Grbl 1.1 or grblHAL."""

import math

from ...numerics.arrays import Point
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems
from ..errors import WrongInstrumentError
from ..link import Link
from ..roles import Identity
from .base import AXES, PATH_SLACK, Gantry, move_time
from .grbl_protocol import GrblProtocol

_Z_ALONE = 4
_NO_SOFT_LIMITS = "Its soft limits are off, so a garbled command can send it beyond its travel. Set $20=1."


class Grbl(Gantry):
    models = "GRBL(HAL)?"
    example_models = ("Grbl", "grblHAL")
    baud = 115200
    unconfirmed = (
        "Grbl counts steps, so a stalled motor shows only in the field, after homing again.",
        "That positive z is up, and that plain Grbl was built to home z first, cannot be read from the controller.",
    )

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self._grbl = GrblProtocol(self.wire, clock, self.note_stop)

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        problems = super().check(config)
        if config.travel and (config.travel[2][1] > 0 or any(low < 0 < high for low, high in config.travel)):
            remedy = "Give machine coordinates, such as [-200 mm, 0 mm]."
            problems.append(("travel", f"Grbl's travel lies on one side of 0, and for z below it. {remedy}"))
        return problems

    def attach(self) -> Identity:
        identity = self.check_identity(self._grbl.attach())
        settings, cycles = self._grbl.settings, self._grbl.homing_cycles
        if self._grbl.homes_negative(2) or (cycles and cycles[0] != _Z_ALONE):
            raise WrongInstrumentError(
                f"{self.config.name}: homing could drive the probe into the EUT. "
                "Make z home upward ($23) and before the other axes ($44 on grblHAL)."
            )
        if cycles and (unhomed := [AXES[n] for n in range(3) if not any(mask >> n & 1 for mask in cycles)]):
            raise WrongInstrumentError(
                f"{self.config.name}: its homing leaves out {' and '.join(unhomed)}. Set $44=4 and $45=3."
            )
        for axis in range(3):
            low, high = self._grbl.limits(axis)
            self.require_within(axis, low / 1e3, high / 1e3, f"${130 + axis}")
        self.tolerance = max(Gantry.tolerance, 1e-3 / self._least(100))
        self.fixed_settings = {f"${number}": value for number, value in settings.items()}
        self.warnings = [] if settings.get(20) else [_NO_SOFT_LIMITS]
        self.warnings += self._grbl.holding_warnings(range(3))
        return identity

    def look(self) -> None:
        self._grbl.look()

    def find_home(self) -> None:
        self._grbl.home(range(3))

    def locate(self) -> Point:
        x, y, z, *_ = self._grbl.position()
        return (x / 1e3, y / 1e3, z / 1e3)

    def travel_to(self, start: Point, target: Point) -> None:
        speed = min(self.speed, self._least(110) / 60e3)
        seconds = move_time(math.dist(start, target), speed, self._least(120) / 1e3)
        words = " ".join(f"{axis}{1e3 * value:.3f}" for axis, value in zip("XYZ", target, strict=True))

        def watch(reported: list[float]) -> None:
            position = (reported[0] / 1e3, reported[1] / 1e3, reported[2] / 1e3)
            if _off_line(position, start, target) > PATH_SLACK + 2 * self.tolerance:
                self.refuse_stray(position, target)

        self._grbl.move(words, self.speed * 60e3, 2 * seconds + self.config.timeout, watch)

    def stop(self) -> bool:
        self._grbl.stop()
        return True  # if not, Grbl is in alarm and `locate` says so

    def _least(self, first_setting: int) -> float:
        return max(min(self._grbl.settings[first_setting + axis] for axis in range(3)), 1e-3)


def _off_line(position: Point, start: Point, end: Point) -> float:
    along = sum((x - a) * (b - a) for x, a, b in zip(position, start, end, strict=True))
    share = min(max(along / (math.dist(start, end) ** 2 or 1.0), 0.0), 1.0)
    return math.dist(position, [a + share * (b - a) for a, b in zip(start, end, strict=True)])
