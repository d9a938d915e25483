"""A gantry under Marlin, such as a 3D printer whose z axis has been made to home upward."""

import re

from ...numerics.arrays import Point
from ..errors import PositionLostError
from ..roles import Identity
from .base import HOMING_TIME, Gantry

_ATTEMPTS = 10
_MOST_LINES = 1000
_NUMBER = r"(-?\d+\.\d+)"


class Marlin(Gantry):
    makers = "marlin"
    required_options = ("z_homes",)
    baud = 115200
    unconfirmed = (
        "Marlin reports the commanded position, so a stalled motor goes unseen.",
        "The direction in which z homes is taken from the bench file, and checked only afterwards.",
        "The texts `start`, `Error:` and `echo:Unknown command` are recalled.",
    )

    def attach(self) -> Identity:
        self.stop()
        report = " ".join(self._command("M115"))
        firmware = re.search(r"FIRMWARE_NAME:(\S+) ?(.*?)(?: [A-Z_]+:|$)", report)
        if not firmware:
            self.wire.fail("does not name its firmware as Marlin does. Check the port and the driver.")
        machine = re.search(r"MACHINE_TYPE:(.*?)(?: [A-Z_]+:|$)", report)
        identity = self.check_identity(Identity(firmware[1], machine[1] if machine else "", "", firmware[2]))
        self._command("M18 S0")  # otherwise the motors let go after two idle minutes
        self.fixed_settings = {"M115": report}
        return identity

    def find_home(self) -> None:
        self._command("G21")
        self._command("G28 Z", HOMING_TIME)
        self.require_top(self.locate()[2])
        self._command("G28 X Y", HOMING_TIME)

    def locate(self) -> Point:
        found = re.search(rf"X:{_NUMBER} Y:{_NUMBER} Z:{_NUMBER} ", " ".join(self._command("M114")) + " ")
        if not found:
            self.wire.fail("did not report its position")
        return (float(found[1]) / 1e3, float(found[2]) / 1e3, float(found[3]) / 1e3)

    def travel_to(self, start: Point, target: Point) -> None:
        """Marlin clips a move at its soft limits without a word; the check of the arrival catches that."""
        x, y, z = (1e3 * value for value in target)
        self._command("G90")
        self._command(f"G1 X{x:.3f} Y{y:.3f} Z{z:.3f} F{self.speed * 60e3:.1f}")
        self._command("M400", self.time_allowed(start, target))

    def stop(self) -> bool:
        """M410 stops at once and loses the position. A board that is booting misses it, and a busy one is late."""
        for _ in range(_ATTEMPTS):
            self.wire.send("M410")
            self.wire.send("M115")
            replies = self.wire.drain(patience=1.0)
            for _ in range(int(HOMING_TIME)):
                if not replies or b"FIRMWARE_NAME" in replies:
                    break
                replies = self.wire.drain(patience=3.0)
            if replies:
                return False
        self.wire.fail("does not answer. Check the port and the baud rate; after a halt, switch it off and on.")

    def _command(self, line: str, timeout: float | None = None) -> list[str]:
        self.wire.send(line)
        replies: list[str] = []
        for _ in range(_MOST_LINES):
            reply = self.wire.line(timeout)
            if reply == "ok" or reply.startswith("ok "):
                return replies
            if reply == "start":
                raise PositionLostError(f"{self.config.name}: the controller restarted")
            if reply.startswith(("Error:", "echo:Unknown command")) or "endstops hit" in reply:
                raise PositionLostError(f"{self.config.name}: answered {line} with {reply}")
            replies.append(reply)
        self.wire.fail(f"never acknowledged {line}")
