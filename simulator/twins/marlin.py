"""A gantry under Marlin 2, with z homing upward."""

import math
import re

from ..twin import TwinConfig
from ..world import World
from .serial_twin import GantryTwin, Task

_BOOT_TIME = 1.5
_BUSY_INTERVAL = 2.0
_STEPS_PER_MM = 80
_QUICK_STOP_TIME = 1.01  # its second, and the reply's way
_KILLED = "Error:Printer halted. kill() called!"


class MarlinTwin(GantryTwin):
    reply_end = "\n"
    controls = ("kill", "reset")

    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        self.emergency_parser = self.soft_endstops = True
        self._preset()

    @property
    def homing(self) -> bool:
        return self._homing

    def connect(self) -> None:
        """Opening the port resets a board that has halted."""
        if self._halted:
            self.restart()

    def press(self, control: str) -> None:
        self.run()
        if control == "reset":
            self.restart()
        else:
            self._kill("Error:!! KILL caused by KILL button/pin")

    def receive(self, data: bytes) -> None:
        """The emergency parser acts on these as they arrive. Without it, they wait their turn."""
        self.run()
        if self.emergency_parser and self.world.clock.now() >= self.deaf_until:
            if b"M112" in data:
                self._kill()
            elif b"M410" in data:
                self._stop_dead()
        super().receive(data)

    def restart(self) -> None:
        super().restart()
        self._preset()
        self.deaf_until = self.world.clock.now() + _BOOT_TIME
        self.begin(self._boot())

    def alarm(self) -> None:
        """The move ends where the switch tripped, and is acknowledged as usual."""
        self._stop_dead()
        self.say(f"echo:endstops hit:  X:{self.counted()[0]:.2f}")

    def execute(self, line: str) -> Task:
        code, _, rest = line.strip().upper().partition(" ")
        if not code:
            return
        self._release_idle_motors()
        words = {letter: float(number or 0) for letter, number in re.findall(r"([A-Z])(-?\d+\.?\d*)?", rest)}
        if code in ("G0", "G1"):
            self._move(words)
        elif code == "G28":
            yield from self._home([axis for axis in range(3) if "XYZ"[axis] in words] or [0, 1, 2])
        elif code == "M400":
            yield from self._finish_moves()
        elif code in ("G90", "G91"):
            self._relative = code == "G91"
        elif code == "M410":
            self._stop_dead()
            yield self.world.clock.now() + _QUICK_STOP_TIME
        elif code == "M112":
            self._kill()
        elif code == "M211":
            self.say(f"echo:Soft endstops: {'On' if self.soft_endstops else 'Off'}")
        elif code in ("M18", "M84") and "S" in words:
            self._idle_limit = words["S"] or math.inf
        elif code == "M114":
            self._report()
        elif code == "M115":
            machine = self.config.model or "3D Printer"
            self.say(
                f"FIRMWARE_NAME:Marlin 2.1.2 SIMULATED PROTOCOL_VERSION:1.0 MACHINE_TYPE:{machine} EXTRUDER_COUNT:1"
            )
            self.say(f"Cap:EMERGENCY_PARSER:{self.emergency_parser:d}")
        elif code != "G21":
            self.say(f'echo:Unknown command: "{line}"')
        if not self._halted:
            self.say("ok")

    def _stop_dead(self) -> None:
        if self.carriage.moving():
            self.carriage.stop_dead()
            self._interrupted = True
            self.wake()

    def _kill(self, *why: str) -> None:
        self.carriage.stop_dead()
        self.forget_input()
        self.say(*why, _KILLED)
        self._halted, self._homing, self.deaf_until = True, False, math.inf

    def _preset(self) -> None:
        self._relative = self._homed = self._homing = self._interrupted = self._halted = False
        self._feed, self._idle_limit, self._last_move = 1500.0, 120.0, math.inf

    def _boot(self) -> Task:
        yield self.deaf_until
        self.say("start", "echo:Marlin 2.1.2")

    def _release_idle_motors(self) -> None:
        """With its motor off, z sags, and the controller does not know."""
        if self.world.clock.now() - self._last_move > self._idle_limit:
            self._last_move = math.inf
            self.carriage.axis_to(2, self.carriage.destination()[2] - 0.005, self.speed)
            self.zero[2] -= 0.005

    def _move(self, words: dict[str, float]) -> None:
        self._feed = words.get("F") or self._feed
        target = list(self.carriage.destination())
        for axis, letter in enumerate("XYZ"):
            if letter in words:
                wanted = words[letter] / 1e3 + (target[axis] - self.zero[axis] if self._relative else 0.0)
                low, high = self.travel[axis] if self._homed and self.soft_endstops else (-math.inf, math.inf)
                target[axis] = min(max(wanted, low), high) + self.zero[axis]
        self.carriage.line_to(target, min(self._feed / 60e3, self.speed))
        self._last_move = self.carriage.arrival()

    def _home(self, axes: list[int]) -> Task:
        self._interrupted, self._homing = False, True
        for axis in sorted(axes, reverse=True):
            target = list(self.carriage.destination())
            target[axis] = self.travel[axis][axis == 2]
            self.carriage.line_to(target, self.speed)
        self._last_move = self.carriage.arrival()
        yield from self._finish_moves()
        self._homing = False
        if self.dead_switches.intersection(axes):
            self.end_stop_hits += 1
            self._kill()
        elif not self._interrupted:
            self.zero = [0.0 if axis in axes else zero for axis, zero in enumerate(self.zero)]
            self._homed = True

    def _finish_moves(self) -> Task:
        while self.carriage.moving():
            yield min(self.carriage.arrival(), self.world.clock.now() + _BUSY_INTERVAL)
            if self.carriage.moving():
                self.say("echo:busy: processing")

    def _report(self) -> None:
        """The commanded position, even while the carriage is on its way."""
        x, y, z = (1e3 * (end - zero) for end, zero in zip(self.carriage.destination(), self.zero, strict=True))
        a, b, c = (round(value * _STEPS_PER_MM) for value in self.counted())
        self.say(f"X:{x:.2f} Y:{y:.2f} Z:{z:.2f} E:0.00 Count X: {a} Y:{b} Z:{c}")
