"""A Grbl axis that turns a single-axis probe: standing at a route's angle connects that route."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..carriage import Carriage
from ..scene import Vector
from ..twin import TwinConfig
from ..world import World
from .grbl import GrblTwin

_TOLERANCE = 1.0  # degrees


@dataclass(frozen=True)
class _Turntable:
    """To its controller, each degree is a millimetre."""

    name: str
    driver: str
    model: str | None
    baud: int | None
    serial: str | None = None
    travel: tuple[tuple[float, float], ...] = ((-0.365, 0.0),) * 3
    speed: float = 0.09
    acceleration: float = 0.36
    options: Mapping[str, str] = field(default_factory=dict)


class RotaryTwin(GrblTwin):
    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(_Turntable(config.name, config.driver, config.model, config.baud), world)
        self._axis = "xyz".index(config.options.get("axis", "x").lower())
        # It has one motor and one switch, and is set up to home that axis alone.
        self.dead_switches = {0, 1, 2} - {self._axis}
        self.settings |= {44: 1 << self._axis, 45: 0} if self.hal else {}
        self.homes_singly = not self.hal

    def mount(self, start: Vector) -> Carriage:
        return Carriage(self.world.clock, start, self.config.acceleration, lambda _start, _end: None)

    def run(self) -> None:
        super().run()
        angle = -1e3 * self.carriage.position()[self._axis] - self.settings[27]
        self.world.closed_routes = {
            route
            for probe in self.world.probes
            for route in probe.switch_routes.values()
            if (number := re.match(r"\d+\.?\d*", route)) and abs(float(number[0]) - angle) < _TOLERANCE
        }
