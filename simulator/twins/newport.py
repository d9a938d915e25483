"""A Newport ESP301 whose z axis has its home switch at the top of its travel, unless `z_home` says otherwise."""

import re

from ..twin import TwinConfig
from ..world import World
from .serial_twin import GantryTwin

_QUEUE_LENGTH = 10
_NO_SUCH_COMMAND, _HARD_LIMIT, _ABOVE_LIMIT, _BELOW_LIMIT, _MOTOR_OFF = 6, 4, 6, 7, 13
_EMERGENCY_STOP, _HOMING_ABORTED = 4, 20
_POSITIVE_LIMIT = 0.003  # OR3, scaled as a length is


class NewportTwin(GantryTwin):
    usual_baud = 19200
    line_ends = b"\r;"
    controls = ("emergency",)

    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        self.units = [2, 2, 2]
        self.z_home = self.travel[2][1]
        self._preset()

    @property
    def homing(self) -> bool:
        return any(self._homing)

    def press(self, control: str) -> None:
        self._cut_power(_EMERGENCY_STOP)

    def restart(self) -> None:
        super().restart()
        self._preset()

    def alarm(self) -> None:
        self._cut_power(100 + _HARD_LIMIT)

    def _cut_power(self, error: int) -> None:
        self.carriage.stop_dead()
        self._powered, self._homing = [False] * 3, [False] * 3
        self._report(error)

    def execute(self, line: str) -> None:
        line = line.strip().upper()
        if line in ("VE?", "VE"):
            self.say(f"{re.sub('[ -]', '', self.config.model or 'ESP301')} Version 3.0.1 SIMULATED")
        elif line == "TE?":
            self.say(str(self._errors.pop(0) if self._errors else 0))
        elif parts := re.fullmatch(r"([123])([A-Z]{2}\??)(-?\d+\.?\d*)?", line):
            self._axis_command(int(parts[1]) - 1, parts[2], float(parts[3] or 0) / 1e3)
        elif line:
            self._report(_NO_SUCH_COMMAND)

    def _preset(self) -> None:
        self._powered, self._homing = [False] * 3, [False] * 3
        self._speeds = [self.speed / 2] * 3
        self._errors: list[int] = []

    def _report(self, code: int) -> None:
        self._errors = [*self._errors, code][-_QUEUE_LENGTH:]

    def _axis_command(self, axis: int, name: str, value: float) -> None:
        low, high = self.travel[axis]
        home = self.z_home if axis == 2 else min(max(0.0, low), high)
        moving = self.carriage.moving([axis])
        if self._homing[axis] and not moving:
            # Wherever the search ends, the count there becomes that of the home switch.
            self._homing[axis], self.zero[axis] = False, self.carriage.position()[axis] - home
            if axis in self.dead_switches:
                self.end_stop_hits += 1
                self._report(100 * (axis + 1) + _HOMING_ABORTED)
        answers = {
            "TP": round(self.counted()[axis], 4),
            "MD?": int(not moving),
            "MO?": int(self._powered[axis]),
            "SN?": self.units[axis],
            "SL?": round(1e3 * low, 4),
            "SR?": round(1e3 * high, 4),
            "VA?": round(1e3 * self._speeds[axis], 4),
        }
        if name in answers:
            self.say(str(answers[name]))
        elif name in ("MO", "MF"):
            self._powered[axis] = name == "MO"
        elif name == "VA" and value > 0:
            self._speeds[axis] = value
        elif name == "ST":
            self.carriage.brake([axis])
            self._homing[axis] = False
        elif name not in ("OR", "PA"):
            self._report(_NO_SUCH_COMMAND)
        elif not self._powered[axis]:
            self._report(100 * (axis + 1) + _MOTOR_OFF)
        elif name == "OR":
            self.carriage.axis_to(axis, high if value == _POSITIVE_LIMIT else home, self._speeds[axis])
            self._homing[axis] = True
        elif low - 1e-9 <= value <= high + 1e-9:
            self.carriage.axis_to(axis, value + self.zero[axis], self._speeds[axis])
        else:
            self._report(100 * (axis + 1) + (_ABOVE_LIMIT if value > high else _BELOW_LIMIT))
