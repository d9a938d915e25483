"""A gantry under Marlin, such as a 3D printer whose z axis has been made to home upward."""

import math
import re

from ...numerics.arrays import Point
from ..errors import InstrumentError, MotionStoppedError, PositionLostError
from ..roles import Identity
from .base import HOMING_TIME, Gantry
from .controller import RESTARTED

_ATTEMPTS = 5
_PATIENCE = 3.0  # M410 blocks for a second
_KILLED = "the controller has halted, as it does at its kill button. Reset it."
_HALT = re.compile(r"Error:.*(kill|halted|stop called|stopped)", re.IGNORECASE)
_MOST_LINES = 1000
_NUMBER = r"(-?\d+\.\d+)"


class Marlin(Gantry):
    makers = "marlin"
    required_options = ("z_homes",)
    baud = 115200
    unconfirmed = (
        "Marlin reports the commanded position, so a stalled motor shows only in the field, after homing again.",
        "The direction in which z homes is taken from the bench file, and checked only afterwards.",
        "The texts `start`, `Error:`, `echo:Unknown command` and `Soft endstops: Off` are recalled.",
    )
    _attaching = _homing_abandoned = False

    def attach(self) -> Identity:
        self._attaching = True  # opening the port resets some boards
        self.stop()
        report = " ".join(self._command("M115"))
        firmware = re.search(r"FIRMWARE_NAME:(\S+) ?(.*?)(?: [A-Z_]+:|$)", report)
        if not firmware:
            self.wire.fail("does not name its firmware as Marlin does. Check the port and the driver.")
        machine = re.search(r"MACHINE_TYPE:(.*?)(?: [A-Z_]+:|$)", report)
        identity = self.check_identity(Identity(firmware[1], machine[1] if machine else "", "", firmware[2]))
        self._command("M18 S0")  # otherwise the motors let go after two idle minutes
        self.fixed_settings = {"M115": report}
        self.warnings = []
        if re.search(r"(endstops: *|M211 S0.*)off", " ".join(self._command("M211", optional=True)), re.IGNORECASE):
            self.warnings.append("Its soft limits are off, so it can be sent beyond its travel. Send M211 S1.")
        if "Cap:EMERGENCY_PARSER:1" not in report:
            self.warnings.append("It was built without EMERGENCY_PARSER, so Ctrl-C may not stop its homing.")
        self._attaching = False
        return identity

    def look(self) -> None:
        self._command("M114")

    def find_home(self) -> None:
        self._command("G21")
        try:
            self._command("G28 Z", HOMING_TIME)
            self.require_top(self.locate()[2])
            self._command("G28 X Y", HOMING_TIME)
        except KeyboardInterrupt:
            self._homing_abandoned = True
            raise

    def locate(self, timeout: float | None = None) -> Point:
        found = re.search(rf"X:{_NUMBER} Y:{_NUMBER} Z:{_NUMBER} ", " ".join(self._command("M114", timeout)) + " ")
        if not found:
            self.wire.fail("did not report its position")
        return (float(found[1]) / 1e3, float(found[2]) / 1e3, float(found[3]) / 1e3)

    def travel_to(self, start: Point, target: Point) -> None:
        """M114 gives the target as Marlin understood it. One that it clipped at a soft limit shows on arrival."""
        x, y, z = (1e3 * value for value in target)
        self._command("G90")
        self._command(f"G1 X{x:.3f} Y{y:.3f} Z{z:.3f} F{self.speed * 60e3:.1f}")
        self.require_on_path(self.locate(self.time_allowed(start, target)), start, target)
        self.clock.sleep(math.dist(start, target) / self.speed)  # a waiting M400 could hold back M410
        self._command("M400", self.time_allowed(start, target))

    def stop(self) -> bool:
        """M410 stops at once and loses the position. A board that is booting misses it, and a busy one is late."""
        if self._homing_abandoned:  # after M410, homing would go on with its next move
            self._homing_abandoned = False
            self.wire.send("M112")
            self.wire.drain(_PATIENCE)
            return False
        for _ in range(_ATTEMPTS):
            self.wire.send("M410")
            self.wire.send("M115")
            replies = self._hear()
            for _ in range(int(HOMING_TIME)):
                if not replies or b"FIRMWARE_NAME" in replies:
                    break
                replies = self._hear()
            if replies:
                return False
        self.wire.fail("does not answer. Check the port and the baud rate; after a halt, switch it off and on.")

    def _hear(self) -> bytes:
        heard = self.wire.drain(_PATIENCE)
        if _HALT.search(text := heard.decode("latin-1")):
            raise MotionStoppedError(f"{self.config.name}: {_KILLED}")
        if "start" in text.splitlines() and not self._attaching:
            self.note_stop(RESTARTED)
        return heard

    def _command(self, line: str, timeout: float | None = None, optional: bool = False) -> list[str]:
        self.wire.send(line)
        replies: list[str] = []
        for _ in range(_MOST_LINES):
            reply = self.wire.line(timeout)
            if reply == "ok" or reply.startswith("ok "):
                return replies
            if reply == "start":
                raise (InstrumentError if self._attaching else MotionStoppedError)(f"{self.config.name}: {RESTARTED}")
            if _HALT.match(reply):
                raise MotionStoppedError(f"{self.config.name}: {_KILLED}")
            unknown = reply.startswith("echo:Unknown command") and not optional
            if unknown or reply.startswith("Error:") or "endstops hit" in reply:
                raise PositionLostError(f"{self.config.name}: answered {line} with {reply}")
            replies.append(reply)
        self.wire.fail(f"never acknowledged {line}")
