"""Three Zaber stages on one port. Each counts microsteps up from its home."""

import math
import re

from ..scpi_twin import serial_and_firmware
from ..twin import TwinConfig
from ..world import World
from .serial_twin import GantryTwin

_SPEED_UNIT = 1.6384


class ZaberTwin(GantryTwin):
    controls = ("knob", "emergency")

    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        addresses = config.options.get("axes", "1 1, 2 1, 3 1").split(",")
        self._addresses = [tuple(map(int, address.split())) for address in addresses]
        scales = [float(scale) for scale in config.options.get("steps_per_mm", "1000").split(",")] * 3
        self._scales = [1e3 * scales[axis] * (1 if self.travel[axis][1] > 0 else -1) for axis in range(3)]
        self._ends = [math.ceil(max(end * self._scales[axis] for end in self.travel[axis])) for axis in range(3)]
        self._speeds = [self.speed / 2] * 3
        self._flags = ["WR"] * 3
        self._homing = [False] * 3
        self.firmware = "7.38"
        self.disabled = False  # by an emergency stop, until a person enables the drivers

    @property
    def homing(self) -> bool:
        return any(self._homing)

    def press(self, control: str) -> None:
        if control == "knob":
            self.carriage.brake()
            self._flags, self._homing = ["WR" if flag == "WR" else "NC" for flag in self._flags], [False] * 3
        else:
            self._stop_dead("FH")
            self.disabled = True

    def stall(self) -> None:
        self._stop_dead("FS")

    def restart(self) -> None:
        super().restart()
        self._flags, self._homing = ["WR"] * 3, [False] * 3

    def alarm(self) -> None:
        self._stop_dead("WL")

    def _stop_dead(self, flag: str) -> None:
        self.carriage.stop_dead()
        self._flags, self._homing = [flag] * 3, [False] * 3

    def execute(self, line: str) -> None:
        message = re.fullmatch(r"/(\d*) ?(\d?) ?(.*)", line.strip())
        if not message:
            return
        device, number = int(message[1] or 0), int(message[2] or 0)
        for found in sorted({address[0] for address in self._addresses if device in (0, address[0])}):
            axes = [axis for axis, (d, n) in enumerate(self._addresses) if d == found and number in (0, n)]
            if not axes:
                self.say(f"@{found:02d} {number} RJ IDLE -- BADAXIS")
                continue
            data, *_ = (self._carry_out(axis, message[3]) for axis in axes)
            outcome = "RJ" if data.startswith(("BAD", "DRIVER")) else "OK"
            # On the wall clock, a homing can end between the flags' update and this look at the carriage.
            state = "BUSY" if self.carriage.moving(axes) or any(self._homing[axis] for axis in axes) else "IDLE"
            self.say(f"@{found:02d} {number} {outcome} {state} {self._flags[axes[0]]} {data}")

    def _carry_out(self, axis: int, text: str) -> str:
        moving = self.carriage.moving([axis])
        if self._homing[axis] and not moving:
            self._homing[axis], self.zero[axis], self._flags[axis] = False, 0.0, "--"
            if axis in self.dead_switches:
                self.end_stop_hits += 1
                self._flags[axis] = "FE"
        verb, _, value = text.rpartition(" ")
        if self.disabled and text.startswith(("home", "move")):
            return "DRIVERDISABLED"
        if verb == "get":
            return self._settings(axis).get(value, "BADCOMMAND")
        if verb == "set maxspeed" and value.isdecimal() and int(value):
            self._speeds[axis] = int(value) / _SPEED_UNIT / abs(self._scales[axis])
        elif verb == "move abs":
            if self._flags[axis] == "WR" or not value.isdecimal() or int(value) > self._ends[axis]:
                return "BADDATA"
            self._go(axis, int(value) / self._scales[axis] + self.zero[axis])
        elif text == "home":
            self._go(axis, 0.0)
            self._homing[axis] = True
        elif text == "stop":
            self.carriage.brake([axis])
            self._homing[axis] = False
            self._flags[axis] = "NI" if moving and self._flags[axis] == "--" else self._flags[axis]
        elif text == "warnings clear":
            unhomed = self._flags[axis] not in ("--", "NI", "NC")
            self._flags[axis] = "FH" if self.disabled else "WR" if unhomed else "--"
        elif text:
            return "BADCOMMAND"
        return "0"

    def _go(self, axis: int, target: float) -> None:
        self.carriage.brake([axis])
        self.carriage.axis_to(axis, target, self._speeds[axis])
        self._flags[axis] = self._flags[axis].replace("NI", "--").replace("NC", "--")

    def _settings(self, axis: int) -> dict[str, str]:
        serial, firmware = serial_and_firmware(self.config, self.firmware)
        return {
            "device.id" if self.firmware >= "7" else "deviceid": self.config.model or "50000",
            "system.serial": serial,
            "version": firmware,
            "pos": str(round(self.counted()[axis] / 1e3 * self._scales[axis])),
            "limit.min": "0",
            "limit.max": str(self._ends[axis]),
            "maxspeed": str(round(self._speeds[axis] * _SPEED_UNIT * abs(self._scales[axis]))),
        }
