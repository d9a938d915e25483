"""Grbl 1.1's and grblHAL's dialogue, in the controller's own millimetres."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from ..clock import Clock
from ..errors import InstrumentError, MotionStoppedError, PositionLostError, WrongInstrumentError
from ..roles import Identity
from ..wire import SilenceError, Wire
from .controller import RESTARTED, pauses_between_looks

_HOLD, _STATUS, _RESET = b"!", b"?", b"\x18"
_POLL = 0.2  # Grbl asks for no more than five status requests a second
_BOOT_POLLS = 13
_STOPPING_POLLS = 100
_MOST_LINES = 1000
_NUDGE = 0.1
_DWELL = "G4 P0.01"
_COORDINATES = r"(-?\d+\.\d+(?:,-?\d+\.\d+){2,})[|>]"
_ALARMS = {
    "1": "a limit switch was hit",
    "2": "the target is beyond the soft limits",
    "8": "a limit switch did not release",
    "9": "homing found no limit switch",
    "11": "it needs homing",
}
_ERRORS = {"5": "homing is off", "8": "it is not idle", "9": "it is locked by an alarm", "20": "unsupported command"}
# The signs of a person's stop. The driver's own stop gives the last three too.
_HELD, _ABORTED = "the feed hold was pressed", "the abort button was pressed (ALARM:3 or 6)"
_SIGNS = {
    "the safety door was opened": re.compile(r"^(<Door|\[MSG:Check Door|ALARM:7\b)", re.MULTILINE),
    "the emergency stop was pressed": re.compile(r"^ALARM:10\b|\|Pn:[A-Z]*E", re.MULTILINE),
    "somebody else is controlling it": re.compile(r"^<(Jog|Sleep)", re.MULTILINE),
    _HELD: re.compile(r"^<Hold", re.MULTILINE),
    _ABORTED: re.compile(r"^ALARM:[36]\b", re.MULTILINE),
    RESTARTED: re.compile(r"^Grbl", re.MULTILINE),
}
_ANY_SIGN = re.compile("|".join(pattern.pattern for pattern in _SIGNS.values()))


def _signs(text: str) -> list[str]:
    return [meaning for meaning, pattern in _SIGNS.items() if pattern.search(text)]


class GrblProtocol:
    def __init__(self, wire: Wire, clock: Clock, note_stop: Callable[[str], None]) -> None:
        self.settings: dict[int, float] = {}
        self.homes_singly = False
        self._wire = wire
        self._clock = clock
        self._note_stop = note_stop
        self._origin_at_home = self._homing_proved = False
        self._attaching = self._homing = self._stopping = False
        self._work_offset: list[float] | None = None

    def attach(self) -> Identity:
        """Bring it to rest and reset it, whatever it was doing, then read its build and settings."""
        self._attaching, self._homing = True, False  # opening the port resets an Arduino
        self.stop()
        build = "\n".join(self.command("$I"))
        version = re.search(r"\[VER:(1\.1[^:]*):(.*)\]", build)
        if "FluidNC" in build:
            raise WrongInstrumentError(
                f"{self._wire.name}: runs FluidNC, which keeps its homing and travel in a file that this driver cannot "
                "check. Use a controller with Grbl 1.1 or grblHAL."
            )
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
        self.homes_singly = bool(re.search(r"\[OPT:[^,\]]*H", build)) or bool(int(self.settings[22]) & 2)
        self._attaching = False
        return Identity("Grbl", model, "", f"{version[1]} {version[2]}".strip())

    @property
    def homing_cycles(self) -> list[int]:
        """On grblHAL, the mask of the axes in each. Plain Grbl's are built in, and cannot be read."""
        return [int(self.settings[number]) for number in range(44, 50) if number in self.settings]

    def holding_warnings(self, axes: Sequence[int]) -> list[str]:
        kept_on = int(self.settings.get(37, 0))  # grblHAL's mask
        if self.settings.get(1) == 255 or all(kept_on >> axis & 1 for axis in axes):
            return []
        return ["Its motors are released at rest, so the probe can slip during a reading. Set $1=255."]

    def homes_negative(self, axis: int) -> bool:
        return bool(int(self.settings[23]) >> axis & 1)

    def limits(self, axis: int) -> tuple[float, float]:
        length = self.settings[130 + axis]
        return (0.0, length) if self._origin_at_home and self.homes_negative(axis) else (-length, 0.0)

    def home(self, axes: Sequence[int], command: str = "$H") -> None:
        """An axis outside the homing cycle keeps its count, which is 0 after a restart."""
        found, pull_off = self._run_homing(command), self.settings[27]
        for axis in axes:
            end = self.limits(axis)[0] + pull_off if self.homes_negative(axis) else -pull_off
            self._require_homed(axis, found, [end, 0.0] if self._origin_at_home else [end])
        # Where a homed axis reads 0 too, only homing from another count tells them apart.
        doubtful = [axis for axis in axes if abs(found[axis]) < _NUDGE / 2]
        if doubtful and not (self.homing_cycles or self._homing_proved):
            nudges = {axis: _NUDGE + 2 / max(self.settings[100 + axis], 1.0) for axis in doubtful}
            words = (f"{'XYZ'[n]}{size if self.homes_negative(n) else -size:.3f}" for n, size in nudges.items())
            self.move(" ".join(words), 60.0, 10 * self._wire.timeout, lambda position: None)
            found = self._run_homing(command)
            for axis in doubtful:
                self._require_homed(axis, found, [0.0])
            self._homing_proved = True

    def _run_homing(self, command: str) -> list[float]:
        """It is silent until the end. Each axis may search one and a half times its travel."""
        seek, locate = (max(self.settings[number], 1.0) / 60 for number in (25, 24))
        searching = sum(1.5 * self.settings[130 + axis] for axis in range(3)) / seek
        self._homing = True
        self.command(command, searching + 20 * self.settings[27] / locate + 10 + self._wire.timeout)
        self._homing = False
        return self.position()

    def _require_homed(self, axis: int, found: list[float], homes: list[float]) -> None:
        if all(abs(found[axis] - home) > 0.01 + 1 / max(self.settings[100 + axis], 1.0) for home in homes):
            raise WrongInstrumentError(
                f"{self._wire.name}: {'xyz'[axis]} did not home: it reads {found[axis]:g} mm. "
                "Give it a switch, and put it in the firmware's homing cycle."
            )

    def move(self, words: str, feed: float, seconds: float, watch: Callable[[list[float]], None]) -> None:
        """G53 ignores work offsets. A move's `ok` means only that it is queued; the dwell's comes when it has ended."""
        self.command(f"G21 G90 G94 G53 G1 {words} F{feed:.1f}")
        self._wire.send(_DWELL)
        pauses, waited = pauses_between_looks(), 0.0
        while waited < seconds:
            waited += (pause := next(pauses))
            with suppress(SilenceError):
                if self._acknowledges(self._line(pause), _DWELL):
                    return
            *others, report = self.look()
            if position := self._machine_position(report):
                watch(position)
            if any(self._acknowledges(line, _DWELL) for line in others):
                return
        self._wire.fail(f"did not end its move within {seconds:.0f} s")

    def look(self) -> list[str]:
        """A status report, after whatever lines came before it."""
        self._wire.write(_STATUS)
        lines: list[str] = []
        while len(lines) < _MOST_LINES:
            lines.append(self._line())
            if lines[-1].startswith("<"):
                return lines
        self._wire.fail("sent no status report")

    def position(self) -> list[float]:
        """The machine position at rest."""
        for _ in range(40):
            if not (report := self.look()[-1]).startswith("<Idle|"):
                raise PositionLostError(f"{self._wire.name}: should be idle, but reports {report}")
            if position := self._machine_position(report):
                return position
            self._clock.sleep(_POLL)
        self._wire.fail("reports no machine position. Set $10=1.")

    def _machine_position(self, report: str) -> list[float] | None:
        """Work positions need the offset, which only some reports carry."""
        self._work_offset = self._coordinates("WCO", report) or self._work_offset
        if (work := self._coordinates("WPos", report)) and self._work_offset:
            return [a + b for a, b in zip(work, self._work_offset, strict=False)]
        return self._coordinates("MPos", report)

    def command(self, line: str, timeout: float | None = None) -> list[str]:
        self._wire.send(line)
        replies: list[str] = []
        while not self._acknowledges(reply := self._line(timeout), line):
            if len(replies) > _MOST_LINES:
                self._wire.fail(f"never acknowledged {line}")
            replies.append(reply)
        return replies

    def _acknowledges(self, reply: str, line: str) -> bool:
        if reply.startswith("error:"):
            meaning = _ERRORS.get(reply[6:], "see Grbl's error codes")
            kind = PositionLostError if reply == "error:9" else InstrumentError
            raise kind(f"{self._wire.name}: refused {line} with {reply} ({meaning})")
        return reply == "ok"

    def stop(self) -> None:
        """Hold, wait for rest, then reset: that empties the queue and keeps the position. Homing ignores a hold."""
        # What an earlier stop of ours left unfinished is no person's doing.
        ours = {_HELD, _ABORTED, RESTARTED} if self._stopping else {RESTARTED} if self._attaching else set()
        self._stopping, silent = True, 0
        for _ in range(0 if self._homing else _STOPPING_POLLS):
            self._wire.write(_STATUS + _HOLD)  # the report is of the state before the hold
            heard = self._wire.drain(_POLL).decode("latin-1")
            self._note_signs(heard, ours)
            ours.add(_HELD)
            states = re.findall(r"<([\w:]+)\|", heard)
            # It is silent while it boots or homes, and after a limit alarm.
            silent += not states
            if silent == _BOOT_POLLS or (states and states[-1] not in ("Run", "Jog", "Hold:1", "Door:2")):
                break
            self._clock.sleep(_POLL if states else 0.0)
        self._wire.write(_RESET)
        self._work_offset, self._homing = None, False
        with suppress(SilenceError):
            if any(b"Grbl" in self._wire.read_until(b"\n") for _ in range(_MOST_LINES)):
                # One greeting answers our reset. A second means that there was another.
                self._note_signs(self._wire.drain().decode("latin-1"), ours | {_HELD, _ABORTED})
                self._stopping = False
                return
        self._wire.fail("does not answer as Grbl does. Check the port, the baud rate and the power.")

    def _note_signs(self, heard: str, ours: set[str]) -> None:
        for sign in _signs(heard):
            if sign not in ours:
                self._note_stop(sign)

    def _line(self, timeout: float | None = None) -> str:
        """An `ok` also follows a move that an alarm or a reset cut short, so both are faults wherever they come."""
        line = self._wire.line(timeout)
        if _ANY_SIGN.search(line):
            sign = _signs(line)[0]
            kind = InstrumentError if self._attaching and sign == RESTARTED else MotionStoppedError
            raise kind(f"{self._wire.name}: {sign}")
        if line.startswith("ALARM:"):
            raise PositionLostError(f"{self._wire.name}: {line} ({_ALARMS.get(line[6:], 'see the alarm codes')})")
        return line

    def _coordinates(self, field: str, report: str) -> list[float] | None:
        found = re.search(rf"\|{field}:{_COORDINATES}", report) if field in report else None
        scale = 25.4 if self.settings[13] else 1.0
        return [scale * float(value) for value in found[1].split(",")] if found else None
