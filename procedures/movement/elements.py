"""A probe whose elements are not concentric: each is brought to the point in turn (5.3.6.3)."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...instruments.roles import Identity, Switch
from ...numerics.arrays import Point, as_point
from ...standard.geometry import Side
from .motion import rotation


def centre_for(point: Point, offset: Point, up: Side) -> Point:
    """Where the probe's centre must be, in the EUT's coordinates. An element's `offset` is along the machine's axes."""
    return as_point(np.round(point - rotation(up).T @ offset, 6) + 0.0)


class ShiftingSwitch:
    """Moves the probe whenever it changes axis."""

    slow = True

    def __init__(self, switch: Switch, routes: Mapping[str, str], to_element: Callable[[str], None]) -> None:
        self.switch, self._to_element = switch, to_element
        self._axes = {route: axis for axis, route in routes.items()}

    def select(self, route: str) -> None:
        self._to_element(self._axes[route])
        self.switch.select(route)

    def connect(self) -> Identity:
        return self.switch.connect()

    def close(self) -> None:
        self.switch.close()

    def snapshot(self) -> dict[str, Any]:
        return self.switch.snapshot()


def confirm_route(switch: Switch, route: str) -> None:
    """After a reading's last hold. A switch that failed or restarted shows it only when it is next used."""
    own = switch.switch if isinstance(switch, ShiftingSwitch) else switch
    if not own.slow:
        own.select(route)
