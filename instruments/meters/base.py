"""What broadband meters share."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from ...numerics.arrays import Point
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import Driver
from ..link import Link
from ..roles import Identity
from ..wire import Wire

_ATTEMPTS = 3


class SerialMeter(Driver, ABC):
    role = "meter"
    resolution: ClassVar[float] = 0.02  # V/m

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self.wire = Wire(link, config.name, config.timeout)

    def connect(self) -> Identity:
        self.wire.open()
        with self.wire.dialogue():
            return self.attach()

    def close(self) -> None:
        self.wire.close()

    def read(self) -> Point:
        """The probe's own total checks that the axes were understood."""
        with self.wire.dialogue():
            for _ in range(_ATTEMPTS):
                axes, total = self.sample()
                if not all(0 <= value < math.inf for value in (*axes, total)):
                    self.wire.fail(f"sent {axes} and {total}, which are not field strengths")
                if math.isclose(math.hypot(*axes), total, rel_tol=0.05, abs_tol=self.resolution):
                    return axes
            self.wire.fail(f"its axes {axes} do not add up to its total, {total:.3g} V/m. Is the field steady?")

    @abstractmethod
    def attach(self) -> Identity: ...

    @abstractmethod
    def sample(self) -> tuple[Point, float]:
        """The three axes and the probe's own total."""
