"""Three Zaber stages on one port, in the ASCII protocol."""

import math
import re
from functools import partial
from typing import NamedTuple

from ...numerics.arrays import Point
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems
from ..errors import PositionLostError
from ..link import Link
from ..roles import Identity
from .base import AXES, HOMING_TIME, Gantry
from .controller import RESTARTED

_REPLY = re.compile(r"@(\d+) (\d) (OK|RJ) (IDLE|BUSY) (\S\S) (.*?)(?::([0-9A-F]{2}))?")
_SPEED_UNIT = 1.6384  # of `maxspeed`, per microstep a second
_STOPPING_TIME = 30.0
_NUMBER = r"\s*\d+(\.\d+)?\s*"
_ADDRESS = re.compile(r"[1-9]\d? [1-9]")
_STOPS = {
    "FH": "the emergency stop was pressed. Enable the drivers again with Zaber's program.",
    "FO": "its driver was disabled. Enable it again with Zaber's program.",
    "FS": "it stalled. Check that the probe has hit nothing.",
}
# Before an axis is homed, these are left from teaching the origin.
_HANDLED = {"NC": "its knob was used", "WM": "it was pushed out of place"}


class _Reply(NamedTuple):
    busy: bool
    flag: str
    data: str


def _addresses(config: InstrumentConfig) -> list[str]:
    return [address.strip() for address in config.options.get("axes", "1 1, 2 1, 3 1").split(",")]


class Zaber(Gantry):
    """A stage counts up from its home. Where the travel is negative, the machine position is minus that count."""

    required_options = ("z_homes", "steps_per_mm")
    optional_options = ("axes",)
    baud = 115200
    ending = "\r\n"
    unconfirmed = (
        "steps_per_mm and the direction in which z homes are taken from the bench file.",
        "The unit of maxspeed (1.6384 per microstep a second) is recalled.",
    )

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self._addresses = _addresses(config)
        scales = [float(scale) for scale in config.options["steps_per_mm"].split(",")] * 3
        self._steps_per_metre = [1e3 * scales[axis] * (1 if self.travel[axis][1] > 0 else -1) for axis in range(3)]
        self.tolerance = max(self.tolerance, 1e-3 / min(scales))
        self._in_charge: set[str] = set()  # the addresses that we have sent home
        self._referenced = False

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        problems = super().check(config)
        scales = config.options.get("steps_per_mm") or "1"
        if not re.fullmatch(f"{_NUMBER}(,{_NUMBER},{_NUMBER})?", scales) or not all(map(float, scales.split(","))):
            problems.append(
                ("steps_per_mm", "give the microsteps in 1 mm as one number, or three with commas between.")
            )
        if len(set(addresses := _addresses(config))) != 3 or not all(map(_ADDRESS.fullmatch, addresses)):
            problems.append(("axes", "give the device and axis of x, y and z, such as `1 1, 1 2, 2 1`."))
        if config.travel and (config.travel[2][1] > 0 or any(low < 0 < high for low, high in config.travel)):
            problems.append(("travel", "home is 0, so travel lies on one side of it. Give z as, say, [-100 mm, 0 mm]."))
        return problems

    def attach(self) -> Identity:
        self.stop()
        serial, firmware = self._about("system.serial"), self._about("version")
        model = self._about("deviceid" if re.match(r"[0-6]\.", firmware) else "device.id")
        identity = self.check_identity(Identity("Zaber", model, serial, firmware))
        for axis, scale in enumerate(self._steps_per_metre):
            low, high = sorted(self._get(axis, f"limit.{end}") / scale for end in ("min", "max"))
            self.require_within(axis, low, high, "limit.min and limit.max")
            speed = math.ceil(self.speed * abs(scale) * _SPEED_UNIT)
            self._command(axis, f"set maxspeed {speed}", homed=False)
            if self._get(axis, "maxspeed") != speed:
                self.wire.fail(f"did not take the speed of {AXES[axis]}. Lower the speed.")
            self.fixed_settings[AXES[axis]] = {"maxspeed": speed, "limits_mm": [1e3 * low, 1e3 * high]}
        return identity

    def find_home(self) -> None:
        self._referenced = False
        for axes in ((2,), (0, 1)):
            for axis in axes:
                self._command(axis, "warnings clear", homed=False)  # `look` has just seen that none is of a stop
                self._command(axis, "home", homed=False)
                self._in_charge.add(self._addresses[axis])
            self.wait_for(partial(self._homed, axes), HOMING_TIME)
        self._referenced = True

    def _homed(self, axes: tuple[int, ...]) -> bool:
        replies = [self._command(axis, "", homed=False) for axis in range(3)]
        self.require_running()
        if any(reply.busy for reply in replies):
            return False
        for axis in axes:
            if (flag := replies[axis].flag) != "--":
                raise PositionLostError(f"{self.config.name}: {AXES[axis]} did not get home, and shows {flag}")
        return True

    def look(self) -> None:
        for axis in range(3):
            self._command(axis, "", homed=False)

    def clear_stop(self) -> None:
        self._in_charge, self._referenced = set(), False
        for axis in range(3):
            self._command(axis, "warnings clear", homed=False)

    def locate(self) -> Point:
        x, y, z = (self._get(axis, "pos", homed=True) / scale for axis, scale in enumerate(self._steps_per_metre))
        return (x, y, z)

    def travel_to(self, start: Point, target: Point) -> None:
        for axis, scale in enumerate(self._steps_per_metre):
            self._command(axis, f"move abs {round(target[axis] * scale)}")
        self.follow(self._progress, start, target)

    def _progress(self) -> tuple[Point, bool]:
        at_rest = self._idle(homed=True)
        return self.locate(), at_rest

    def stop(self) -> bool:
        self.wire.send("/stop")
        self.wire.drain(self.config.timeout)
        self.wait_for(lambda: self._idle(homed=False), _STOPPING_TIME)
        return True  # if not, a warning flag says so

    def _idle(self, homed: bool) -> bool:
        return not any(self._command(axis, "", homed).busy for axis in range(3))

    def _about(self, setting: str) -> str:
        return self._exchange(f"{self._addresses[0].split()[0]} 0", f"get {setting}", homed=False).data

    def _get(self, axis: int, setting: str, homed: bool = False) -> int:
        data = self._command(axis, f"get {setting}", homed).data
        if not re.fullmatch(r"-?\d+", data):
            self.wire.fail(f"gave {data!r} as the {setting} of {AXES[axis]}")
        return int(data)

    def _command(self, axis: int, text: str, homed: bool = True) -> _Reply:
        return self._exchange(self._addresses[axis], text, homed)

    def _exchange(self, address: str, text: str, homed: bool) -> _Reply:
        """Once homed, any warning flag is a fault, except the note that we interrupted a move."""
        self.wire.send(f"/{address} {text}".rstrip())
        line = next((line for _ in range(100) if not (line := self.wire.line()).startswith(("#", "!"))), "")
        reply = _REPLY.fullmatch(line)
        if not reply or [int(reply[1]), int(reply[2])] != [int(number) for number in address.split()]:
            self.wire.fail(f"answered /{address} {text} with {line!r}")
        if reply[7] and (sum(line[1:-3].encode()) + int(reply[7], 16)) % 256:
            self.wire.fail(f"sent a wrong checksum in {line!r}")
        if why := _STOPS.get(reply[5]) or (address in self._in_charge and _HANDLED.get(reply[5])):
            self.note_stop(f"stage {address}: {why}")
        elif reply[5] == "WR" and self._referenced:
            self.note_stop(RESTARTED)
        if homed and reply[5] not in ("--", "NI"):
            self.require_running()
            raise PositionLostError(f"{self.config.name}: stage {address} shows the warning {reply[5]}")
        if reply[3] == "RJ":
            self.wire.fail(f"refused /{address} {text} with {reply[6]}")
        return _Reply(reply[4] == "BUSY", reply[5], reply[6])
