"""A gantry under Grbl 1.1h, or under grblHAL when the model says so. FluidNC only identifies itself."""

import math
import re

from ..twin import TwinConfig
from ..world import World
from .serial_twin import GantryTwin, Task

_REAL_TIME = re.compile(rb"([?!~\x18])")
_WORD = re.compile(r"([A-Z])([+-]?(?:\d+\.?\d*|\.\d+))")
_KNOWN_CODES = {0, 1, 4, 10, 17, 20, 21, 53, 54, 90, 91, 94}
_BOOT_TIME = 1.0
_LONGEST_LINE = 80
_SAG = 2e-5  # metres that z sinks each time its motor is released
_WHOLE = {0: 10, 1: 255, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, 10: 1, 13: 0, 20: 1, 21: 0, 22: 1, 23: 0, 26: 250, 30: 1000}


class _RefusedError(Exception):
    """Holds Grbl's error number."""


class GrblTwin(GantryTwin):
    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        self.hal = "hal" in (config.model or "").lower()
        self.line_ends = b"\n" if self.hal else b"\r\n"
        self.settings: dict[int, float] = {**_WHOLE, 24: 100.0, 25: self.speed * 60e3, 27: 1.0}
        for axis, (low, high) in enumerate(self.travel):
            self.settings[23] += (high > 0) << axis
            self.settings[100 + axis] = 250.0
            self.settings[110 + axis] = self.speed * 60e3
            self.settings[120 + axis] = config.acceleration * 1e3
            self.settings[130 + axis] = 1e3 * max(-low, high)
        self.settings |= {44: 4, 45: 3, 46: 0} if self.hal else {}
        self.controls = ("abort", "hold", "door", *["emergency"] * self.hal)
        # How plain Grbl was built: its homing cycles, and whether it takes $HX.
        self.cycles = [4, 3]
        self.homes_singly = False
        self.resets_on_open = self.door_open = False
        self._origin_at_home = bool(self.settings[23])
        self.work_offset = [0.0, 0.0, 0.0]
        self.locked = True
        self._reset()

    @property
    def homing(self) -> bool:
        return self._homing

    def connect(self) -> None:
        if self.resets_on_open:
            self.restart()

    def press(self, control: str) -> None:
        """A door stays open until `door_open` is cleared. As in the firmware, homing takes no notice of a hold."""
        self.run()
        if control == "abort":
            self._soft_reset()
        elif control == "emergency":
            self.alarm(10)
        elif control == "hold":
            self._hold()
        else:
            self.door_open = True
            if self._homing:
                self._soft_reset(alarm=7)
            else:
                self.say("[MSG:Check Door]")
                self._hold()
                self._held = self._door_opened = True

    def restart(self) -> None:
        super().restart()
        self.locked = bool(self.settings[22])
        self._reset()
        self.deaf_until = self.world.clock.now() + _BOOT_TIME
        self.begin(self._boot())

    def alarm(self, number: int = 1) -> None:
        """After a limit alarm it answers nothing, not even `?`, until it is reset."""
        self.carriage.stop_dead()
        self.forget_input()
        self.say(f"ALARM:{number}", "[MSG:Reset to continue]")
        self.locked = self._critical = True

    def receive(self, data: bytes) -> None:
        self.run()
        if self.world.clock.now() < self.deaf_until:
            return
        for piece in filter(None, _REAL_TIME.split(data)):
            if piece == b"\x18":
                self._soft_reset()
            elif self._critical:
                continue
            elif piece == b"?":
                if not self._homing:
                    self.say(self._status())
            elif piece == b"!":
                self._hold()
            elif piece == b"~":
                self._resume()
            else:
                super().receive(piece)

    def execute(self, line: str) -> Task:
        while self._held:
            yield math.inf
        line = re.sub(r"\s", "", line).upper()
        try:
            if len(line) >= _LONGEST_LINE:
                raise _RefusedError(11)
            if line.startswith("$"):
                yield from self._system(line[1:])
            elif line:
                yield from self._g_code(line)
        except _RefusedError as error:
            self._last_error = error.args[0]
            self.say(f"error:{self._last_error}")
        else:
            self._last_error = 0
            if not self._critical:
                self.say("ok")
            if self._homing:  # it failed, and the firmware resets itself
                self._reset()
                self._greet()

    def _reset(self) -> None:
        self._critical = self._homing = self._relative = False
        self._held = self._door_opened = self.door_open
        self._feed, self._scale, self._last_error, self._reports = 0.0, 1.0, 0, 0
        self._queue: list[tuple[float, list[float], float]] = []  # each move's end time, target and speed

    def _boot(self) -> Task:
        yield self.deaf_until
        self._greet()

    def _greet(self) -> None:
        self.say("", "GrblHAL 1.1f ['$' or '$HELP' for help]" if self.hal else "Grbl 1.1h ['$' for help]")
        if self.locked:
            self.say("[MSG:'$H'|'$X' to unlock]")

    def _soft_reset(self, alarm: int | None = None) -> None:
        if alarm or self.carriage.moving():
            self.say(f"ALARM:{alarm or (6 if self._homing else 3)}")
            self.locked = True
        if (self._task or self._critical) and not self.hal:
            self.say("ok")
        self.carriage.stop_dead()
        self.forget_input()
        self._reset()
        self._greet()

    def _hold(self) -> None:
        if not (self.locked or self._homing or self._held):
            self._queue = [move for move in self._queue if move[0] > self.world.clock.now()]
            self._held = True
            self.carriage.brake()

    def _resume(self) -> None:
        if self._held and not (self.carriage.moving() or self.door_open):
            self._held, self._door_opened, queue, self._queue = False, False, self._queue, []
            for _, target, speed in queue:
                self._enqueue(target, speed)
            self.wake()

    def _status(self) -> str:
        moving = self.carriage.moving()
        state = "Alarm" if self.locked else f"Hold:{moving:d}" if self._held else "Run" if moving else "Idle"
        if self._door_opened:
            state = f"Door:{2 if moving else int(self.door_open)}"
        if int(self.settings[10]) & 1:
            position = f"MPos:{self._coordinates(self.counted())}"
        else:
            position = (
                f"WPos:{self._coordinates([a - b for a, b in zip(self.counted(), self.work_offset, strict=True)])}"
            )
        offset = f"|WCO:{self._coordinates(self.work_offset)}" if self._reports % 10 == self.hal else ""
        self._reports += 1
        return f"<{state}|{position}|FS:{self._feed * moving:.0f},0{offset}>"

    def _coordinates(self, values: list[float]) -> str:
        return ",".join(f"{value / 25.4:.4f}" if self.settings[13] else f"{value:.3f}" for value in values)

    def _system(self, word: str) -> Task:
        if self.carriage.moving():
            raise _RefusedError(8)
        if word == "$":
            self.say(*(f"${n}={v:.0f}" if n in _WHOLE else f"${n}={v:.3f}" for n, v in sorted(self.settings.items())))
        elif word == "I":
            version = "1.1f.20260817" if self.hal else "1.1h.20190830"
            version = "3.7 FluidNC v3.7.8" if "fluid" in (self.config.model or "").lower() else version
            options = "V" + "H" * self.homes_singly + "Z" * self._origin_at_home
            self.say(f"[VER:{version}:SIMULATED]", f"[OPT:{options},15,128]")
            self.say(*["[FIRMWARE:grblHAL]"] * self.hal)
        elif word == "X":
            self.say(*["[MSG:Caution: Unlocked]"] * self.locked)
            self.locked = False
        elif word == "H":
            yield from self._home([int(self.settings[n]) for n in (44, 45, 46)] if self.hal else self.cycles)
        elif word in ("HX", "HY", "HZ") and self.homes_singly:
            yield from self._home([1 << "XYZ".index(word[1])])
        elif not (setting := re.fullmatch(r"(\d+)=(\d+\.?\d*)", word)):
            raise _RefusedError(2)
        elif int(setting[1]) not in self.settings:
            raise _RefusedError(3)
        elif word == "20=1" and not self.settings[22]:
            raise _RefusedError(10)
        else:
            self.settings[int(setting[1])] = float(setting[2])

    def _limits(self, axis: int) -> tuple[float, float]:
        length = self.settings[130 + axis] / 1e3
        return (0.0, length) if self._origin_at_home and self.travel[axis][1] > 0 else (-length, 0.0)

    def _home(self, cycles: list[int]) -> Task:
        """Each cycle is a mask of axes. An axis in none of them keeps its count."""
        if not self.settings[22]:
            raise _RefusedError(5)
        self._homing = self.locked = True
        if self.hal:
            self.say(self._status().replace("Alarm", "Home"))
        for axes in ([axis for axis in range(3) if mask >> axis & 1] for mask in cycles):
            dead = self.dead_switches.intersection(axes)
            # With its origin forced, it counts from where it has pulled off.
            for pull_off in (0.0,) if dead or self._origin_at_home else (0.0, self.settings[27] / 1e3):
                target = list(self.carriage.destination())
                for axis in axes:
                    low, high = self._limits(axis)
                    target[axis] = low + pull_off if int(self.settings[23]) >> axis & 1 else high - pull_off
                self.carriage.line_to(target, self.settings[25] / 60e3)
            yield self.carriage.arrival()
            if dead:
                self.end_stop_hits += 1
                self.say("ALARM:9")
                return
            self.zero = [0.0 if axis in axes else zero for axis, zero in enumerate(self.zero)]
        self.locked = self._homing = False

    def _g_code(self, line: str) -> Task:
        if self.hal and self._last_error:
            raise _RefusedError(self._last_error)
        if self.locked:
            raise _RefusedError(9)
        if rest := _WORD.sub("", line):
            raise _RefusedError(2 if rest[0].isalpha() else 1)
        pairs = [(letter, float(number)) for letter, number in _WORD.findall(line)]
        codes, words = {number for letter, number in pairs if letter == "G"}, dict(pairs)
        if codes - _KNOWN_CODES or words.keys() - set("GXYZFPL"):
            raise _RefusedError(20)
        self._scale = 25.4 if 20 in codes else 1.0 if 21 in codes else self._scale
        self._relative = 91 in codes or (self._relative and 90 not in codes)
        self._feed = words["F"] * self._scale if "F" in words else self._feed
        given = {axis: words[letter] * self._scale for axis, letter in enumerate("XYZ") if letter in words}
        if 4 in codes:
            while self._held or self.carriage.moving():
                yield math.inf if self._held else self.carriage.arrival()
            yield self.world.clock.now() + words.get("P", 0.0)
            if self.settings[1] != 255:
                self.slip((0.0, 0.0, -_SAG))
        elif 10 in codes:
            self.work_offset = [given.get(axis, offset) for axis, offset in enumerate(self.work_offset)]
            self._reports = int(self.hal)
        elif given:
            self._move(given, machine=53 in codes, rapid=0 in codes)

    def _move(self, given: dict[int, float], machine: bool, rapid: bool) -> None:
        if not (self._feed or rapid):
            raise _RefusedError(22)
        target = list(self.carriage.destination())
        for axis, value in given.items():
            if self._relative and not machine:
                value += 1e3 * (target[axis] - self.zero[axis])
            elif not machine:
                value += self.work_offset[axis]
            steps, (low, high) = self.settings[100 + axis], self._limits(axis)
            if self.settings[20] and not low - 1e-9 <= value / 1e3 <= high + 1e-9:
                self.alarm(2)
                return
            target[axis] = round(value * steps) / steps / 1e3 + self.zero[axis]
        fastest = min(self.settings[110 + axis] for axis in given)
        self._enqueue(target, (fastest if rapid else min(self._feed, fastest)) / 60e3)

    def _enqueue(self, target: list[float], speed: float) -> None:
        self.carriage.line_to(target, speed)
        unfinished = [move for move in self._queue if move[0] > self.world.clock.now()]
        self._queue = [*unfinished, (self.carriage.arrival(), target, speed)]
