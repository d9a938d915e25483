"""A Newport ESP301 or ESP300, with x, y and z on axes 1, 2 and 3."""

import math
import re

from ...numerics.arrays import Point
from ..errors import PositionLostError, WrongInstrumentError
from ..roles import Identity
from .base import AXES, HOMING_TIME, Gantry

_MILLIMETRES = 2
_STOPPING_TIME = 30.0
_QUEUE_LENGTH = 10
_NUMBERS = (1, 2, 3)
_FAULTS = {4: "hard limit", 5: "hard limit", 6: "soft limit", 7: "soft limit", 13: "motor off"}
_EMERGENCY_STOP, _FOLLOWING_ERROR = 4, 3
_POSITIVE_LIMIT = 3  # a mode of the home search


class NewportEsp301(Gantry):
    models = "ESP30[01]"
    example_models = ("ESP301", "ESP300")
    required_options = ("z_homes",)
    baud = 19200
    handshake = True
    ending = "\r"
    unconfirmed = (
        "The commands come from a driver for the ESP300; the line settings are recalled.",
        "That positive z is up is taken from the bench file.",
    )
    _powered = False  # we turned the motors on, and no error has explained their going off

    def attach(self) -> Identity:
        self.stop()
        model, _, firmware = self._query("VE?").partition(" ")
        identity = self.check_identity(Identity("Newport", model, "", firmware))
        speed = round(1e3 * self.speed, 4)
        for axis, number in enumerate(_NUMBERS):
            if self._number(f"{number}SN?") != _MILLIMETRES:
                raise WrongInstrumentError(f"{self.config.name}: axis {number} is not in mm. Set its units to mm.")
            low, high = self._number(f"{number}SL?"), self._number(f"{number}SR?")
            self.require_within(axis, low / 1e3, high / 1e3, "SL and SR")
            self._command(f"{number}VA{speed}")
            if not math.isclose(self._number(f"{number}VA?"), speed, rel_tol=0.01):
                self.wire.fail(f"did not take the speed of {AXES[axis]}. Lower the speed.")
            self.fixed_settings[AXES[axis]] = {"speed_mm_per_s": speed, "limits_mm": [low, high]}
        return identity

    def find_home(self) -> None:
        """Many stages have their home switch at mid-travel. So z first finds its upper limit, which must read as the
        top, and then its own home, from which the origin was taught."""
        for number in _NUMBERS:
            self._command(f"{number}MO")
        self._powered = True
        self._command(f"3OR{_POSITIVE_LIMIT}")
        self.wait_for(self._done, HOMING_TIME)
        self.require_top(self._position_of(3))
        for number in reversed(_NUMBERS):
            self._command(f"{number}OR")
            self.wait_for(self._done_at_the_top, HOMING_TIME)

    def _done_at_the_top(self) -> bool:
        done = self._done()
        self.require_top(self._position_of(3))
        return done

    def look(self) -> None:
        self._check_errors()
        if self._powered:
            self.locate()

    def clear_stop(self) -> None:
        self._powered = False

    def locate(self) -> Point:
        x, y, z = map(self._position_of, _NUMBERS)
        return (x, y, z)

    def travel_to(self, start: Point, target: Point) -> None:
        for number, value in zip(_NUMBERS, target, strict=True):
            self._command(f"{number}PA{1e3 * value:.4f}")
        self.follow(self._progress, start, target)

    def _progress(self) -> tuple[Point, bool]:
        at_rest = self._done()
        x, y, z = (self._number(f"{number}TP") / 1e3 for number in _NUMBERS)
        return (x, y, z), at_rest

    def stop(self) -> bool:
        for number in _NUMBERS:
            self.wire.send(f"{number}ST")
        self.wire.send("VE?")
        self.wire.drain(self.config.timeout)
        self.wait_for(self._done, _STOPPING_TIME)
        errors = [self._next_error() for _ in range(_QUEUE_LENGTH)]
        return not any(errors)

    def _position_of(self, number: int) -> float:
        """A restart is silent and counts from zero again, but it leaves the motors off."""
        position = self._number(f"{number}TP") / 1e3
        powered = self._number(f"{number}MO?") == 1
        self._check_errors()
        if not powered:
            self.note_stop(f"the motor of axis {number} was turned off, or the controller restarted")
        self.require_running()
        return position

    def _done(self) -> bool:
        return all(self._number(f"{number}MD?") == 1 for number in _NUMBERS)

    def _command(self, text: str) -> None:
        self.wire.send(text)
        self._check_errors()

    def _next_error(self) -> int:
        """Reading an error removes it, so each is looked at."""
        code = int(self._number("TE?"))
        self._powered = self._powered and not code
        if code == _EMERGENCY_STOP:
            self.note_stop("the emergency stop was pressed (error 4)")
        elif code > 99 and code % 100 == _FOLLOWING_ERROR:
            self.note_stop(f"axis {code // 100} stalled (error {code}). Check that the probe has hit nothing.")
        return code

    def _check_errors(self) -> None:
        if code := self._next_error():
            self.require_running()
            meaning = f" (axis {code // 100}: {_FAULTS[code % 100]})" if code > 99 and code % 100 in _FAULTS else ""
            raise PositionLostError(f"{self.config.name}: reported error {code}{meaning}")

    def _query(self, text: str) -> str:
        self.wire.send(text)
        return self.wire.line()

    def _number(self, query: str) -> float:
        reply = self._query(query)
        if not re.fullmatch(r"[+-]?\d+\.?\d*([eE][+-]?\d{1,2})?", reply):
            self.wire.fail(f"answered {query} with {reply!r}, which is not a number")
        return float(reply)
