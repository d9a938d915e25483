"""Grbl 1.1's and grblHAL's dialogue, in the controller's own millimetres."""

import re
from contextlib import suppress

from ..clock import Clock
from ..errors import InstrumentError, PositionLostError, WrongInstrumentError
from ..roles import Identity
from ..wire import SilenceError, Wire

_HOLD, _STATUS, _RESET = b"!", b"?", b"\x18"
_POLL = 0.2  # Grbl asks for no more than five status requests a second
_BOOT_POLLS = 13
_STOPPING_POLLS = 100
_MOST_LINES = 1000
_COORDINATES = r"(-?\d+\.\d+(?:,-?\d+\.\d+){2,})[|>]"
_ALARMS = {
    "1": "a limit switch was hit",
    "2": "the target is beyond the soft limits",
    "3": "it was reset while moving",
    "6": "it was reset while homing",
    "8": "a limit switch did not release",
    "9": "homing found no limit switch",
    "11": "it needs homing",
}
_ERRORS = {"5": "homing is off", "8": "it is not idle", "9": "it is locked by an alarm", "20": "unsupported command"}


class GrblProtocol:
    def __init__(self, wire: Wire, clock: Clock) -> None:
        self.settings: dict[int, float] = {}
        self._wire = wire
        self._clock = clock
        self._origin_at_home = False
        self._work_offset: list[float] | None = None

    def attach(self) -> Identity:
        """Bring it to rest and reset it, whatever it was doing, then read its build and settings."""
        self.stop()
        build = "\n".join(self.command("$I"))
        version = re.search(r"\[VER:(1\.1[^:]*):(.*)\]", build)
        if not version:
            raise WrongInstrumentError(
                f"{self._wire.name}: is not Grbl 1.1. Update its firmware, or correct the driver."
            )
        pairs = (re.fullmatch(r"\$(\d+)=(-?\d+\.?\d*)", line) for line in self.command("$$"))
        self.settings = {int(pair[1]): float(pair[2]) for pair in pairs if pair}
        needed = {13, 22, 23, 24, 25, 27, *(first + axis for first in (100, 110, 120, 130) for axis in range(3))}
        if missing := needed - self.settings.keys():
            self._wire.fail(f"did not report its setting ${min(missing)}")
        self._origin_at_home = bool(re.search(r"\[OPT:[^,\]]*Z", build)) or bool(int(self.settings[22]) & 8)
        if not int(self.settings[22]) & 1:
            raise WrongInstrumentError(
                f"{self._wire.name}: homing is off, so its position can never be known. Fit switches and set $22=1."
            )
        model = "grblHAL" if "[FIRMWARE:grblHAL]" in build else "Grbl"
        return Identity("Grbl", model, "", f"{version[1]} {version[2]}".strip())

    def homes_negative(self, axis: int) -> bool:
        return bool(int(self.settings[23]) >> axis & 1)

    def limits(self, axis: int) -> tuple[float, float]:
        length = self.settings[130 + axis]
        return (0.0, length) if self._origin_at_home and self.homes_negative(axis) else (-length, 0.0)

    def home(self) -> None:
        """It is silent until the end. Each axis may search one and a half times its travel."""
        seek, locate = (max(self.settings[number], 1.0) / 60 for number in (25, 24))
        searching = sum(1.5 * self.settings[130 + axis] for axis in range(3)) / seek
        self.command("$H", searching + 20 * self.settings[27] / locate + 10 + self._wire.timeout)

    def move(self, words: str, feed: float, seconds: float) -> None:
        """G53 ignores work offsets. A move's `ok` means only that it is queued; the dwell's comes when it has ended."""
        self.command(f"G21 G90 G94 G53 G1 {words} F{feed:.1f}")
        self.command("G4 P0.01", seconds)

    def position(self) -> list[float]:
        """The machine position at rest. Work positions need the offset, which only some reports carry."""
        for _ in range(40):
            self._wire.write(_STATUS)
            report = next((line for _ in range(_MOST_LINES) if (line := self._line()).startswith("<")), "")
            if not report.startswith("<Idle|"):
                raise PositionLostError(f"{self._wire.name}: should be idle, but reports {report}")
            self._work_offset = self._coordinates("WCO", report) or self._work_offset
            if machine := self._coordinates("MPos", report):
                return machine
            if (work := self._coordinates("WPos", report)) and self._work_offset:
                return [a + b for a, b in zip(work, self._work_offset, strict=False)]
            self._clock.sleep(_POLL)
        self._wire.fail("reports no machine position. Set $10=1.")

    def command(self, line: str, timeout: float | None = None) -> list[str]:
        self._wire.send(line)
        replies: list[str] = []
        while (reply := self._line(timeout)) != "ok":
            if reply.startswith("error:"):
                meaning = _ERRORS.get(reply[6:], "see Grbl's error codes")
                kind = PositionLostError if reply == "error:9" else InstrumentError
                raise kind(f"{self._wire.name}: refused {line} with {reply} ({meaning})")
            if len(replies) > _MOST_LINES:
                self._wire.fail(f"never acknowledged {line}")
            replies.append(reply)
        return replies

    def stop(self) -> None:
        """Hold, wait for rest, then reset: that empties the queue and keeps the position."""
        silent = 0
        for _ in range(_STOPPING_POLLS):
            self._wire.write(_HOLD + _STATUS)
            states = re.findall(rb"<([\w:]+)\|", self._wire.drain(_POLL))
            # It is silent while it boots or homes, and after a limit alarm.
            silent += not states
            if silent == _BOOT_POLLS or (states and states[-1] not in (b"Run", b"Jog", b"Hold:1", b"Door:2")):
                break
            self._clock.sleep(_POLL if states else 0.0)
        self._wire.write(_RESET)
        self._work_offset = None
        with suppress(SilenceError):
            if any(b"Grbl" in self._wire.read_until(b"\n") for _ in range(_MOST_LINES)):
                self._wire.drain()
                return
        self._wire.fail("does not answer as Grbl does. Check the port, the baud rate and the power.")

    def _line(self, timeout: float | None = None) -> str:
        """An `ok` also follows a move that an alarm or a reset cut short, so both are faults wherever they come."""
        line = self._wire.line(timeout)
        if line.startswith("ALARM:"):
            raise PositionLostError(f"{self._wire.name}: {line} ({_ALARMS.get(line[6:], 'see the alarm codes')})")
        if line.startswith("Grbl"):
            raise PositionLostError(f"{self._wire.name}: the controller restarted")
        return line

    def _coordinates(self, field: str, report: str) -> list[float] | None:
        found = re.search(rf"\|{field}:{_COORDINATES}", report)
        scale = 25.4 if self.settings[13] else 1.0
        return [scale * float(value) for value in found[1].split(",")] if found else None
