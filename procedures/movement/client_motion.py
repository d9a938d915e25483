"""A second positioner that displaces a wireless power client (C.2.2). The probe is parked whenever it moves."""

import numpy as np

from ...instruments.clock import Clock
from ...instruments.config import Travel
from ...instruments.roles import Positioner
from ...numerics.arrays import Point, as_point

_LIFT = 0.002


class ClientStage:
    """`origin` is the machine position at which the client lies aligned on the source."""

    def __init__(self, positioner: Positioner, travel: Travel, origin: Point, clock: Clock, settle: float) -> None:
        self._positioner, self._travel, self._origin, self._clock = positioner, travel, origin, clock
        self._settle = settle
        self._position: Point | None = None

    def go(self, offset: Point) -> None:
        """Up, across and down, so that the client is never dragged over the source."""
        start, self._position = self._position, None
        start, end = start or self._positioner.home(), as_point(np.array(self._origin) + offset)
        if start != end:
            height = max(start[2], end[2], min(self._origin[2] + _LIFT, self._travel[2][1]))
            for stop in dict.fromkeys([(*start[:2], height), (*end[:2], height), end]):
                self._positioner.move_to(stop)
            self._clock.sleep(self._settle)
        self._position = end

    def forget(self) -> None:
        self._position = None
