"""Seeded faults around any twin, so that a lab can rehearse a bad night."""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .pace import Pace
from .twin import Twin
from .world import World

_REPLY_FAULTS = ("timeout", "late-reply", "garbled-reply", "cut-reply")
KINDS = (
    *_REPLY_FAULTS,
    "dropped-link",
    "restart",
    "overload",
    "alarm",
    "eut-dropout",
    "leftover-settings",
)
# A run does not simply carry on after these, so they are asked for by name.
MISHAPS = ("stop", "controller-reset", "lost-steps", "dead-switch")
_LOST = (3e-4, 3e-3)  # metres
_SURGE = 3.0  # times the level that saturates the input
_DROPOUT_SECONDS = (1.0, 20.0)
_NOISE = b"\xff" * 4


@dataclass(frozen=True)
class Injected:
    time: float
    role: str
    kind: str


class Faults:
    """`rate` is the chance that a message to an instrument brings one of the kinds of fault that can befall it."""

    def __init__(self, kinds: Iterable[str], rate: float, seed: int = 0) -> None:
        self.kinds = tuple(kinds)
        self.rate = rate
        self.seed = seed
        self.injected: list[Injected] = []
        if unknown := [kind for kind in self.kinds if kind not in KINDS + MISHAPS]:
            raise ValueError(f"there is no fault called {unknown[0]}. Choose from {', '.join(KINDS + MISHAPS)}.")
        if not 0 <= rate <= 1:
            raise ValueError(f"the fault rate is a chance, but {rate} was given. Give a number from 0 to 1.")

    def wrap(self, twin: Twin, role: str, world: World) -> Twin:
        if "leftover-settings" in self.kinds:
            self._leave_settings(twin, role, world)
        return _FaultyTwin(self, twin, role, world)

    def _leave_settings(self, twin: Any, role: str, world: World) -> None:
        """From the start, whatever the rate: the first, which spoils every reading, and half of the rest."""
        chance = random.Random(f"{self.seed} {role} leftovers")
        if names := [name for n, name in enumerate(getattr(twin, "leftovers", ())) if not n or chance.random() < 0.5]:
            for name in names:
                twin.leave(name)
            self.injected.append(Injected(world.clock.now(), role, "leftover-settings"))


class _FaultyTwin:
    def __init__(self, faults: Faults, twin: Any, role: str, world: World) -> None:
        self.serial_port = getattr(twin, "serial_port", False)
        self.pace = getattr(twin, "pace", Pace())
        self._faults = faults
        self._twin = twin
        self._role = role
        self._world = world
        self._random = random.Random(f"{faults.seed} {role}")
        moves = hasattr(twin, "alarm")
        possible = {
            "restart": not moves,
            "alarm": moves,
            **dict.fromkeys(MISHAPS, moves),
            # With no flag, a passing surge that compresses a reading leaves nothing for any program to find.
            "overload": getattr(twin, "flags_overload", False),
            "leftover-settings": False,
            "eut-dropout": role in ("analyser", "scope", "meter"),
        }
        self._kinds = [kind for kind in KINDS + MISHAPS if kind in faults.kinds and possible.get(kind, True)]
        self._next_reply: str | None = None
        self._withheld = b""
        self._overdue = b""

    def connect(self) -> None:
        self._twin.connect()

    def restart(self) -> None:
        self._withheld = self._overdue = b""
        self._twin.restart()

    def receive(self, data: bytes) -> None:
        """A late reply comes at the worst moment: just after the host's next message."""
        self._overdue, self._withheld = self._overdue + self._withheld, b""
        if self._kinds and self._random.random() < self._faults.rate:
            self._inject(self._random.choice(self._kinds))
        self._twin.receive(data)

    def transmit(self) -> bytes:
        data: bytes = self._twin.transmit()
        if self._withheld:
            data, self._withheld = b"", self._withheld + data
        elif data and self._next_reply:
            data, self._next_reply = self._spoiled(data), None
        data, self._overdue = self._overdue + data, b""
        return data

    def next_due(self) -> float | None:
        due: float | None = self._world.clock.now() if self._overdue else self._twin.next_due()
        return due

    def _inject(self, kind: str) -> None:
        now = self._world.clock.now()
        self._faults.injected.append(Injected(now, self._role, kind))
        if kind in _REPLY_FAULTS:
            self._next_reply = kind
        elif kind == "dropped-link":
            raise ConnectionResetError("the instrument dropped the link")
        elif kind == "overload":
            self._twin.surge = _SURGE
        elif kind == "alarm":
            self._twin.alarm()
        elif kind == "stop":
            self._twin.press(self._random.choice(self._twin.controls))
        elif kind == "lost-steps":
            axis, size = self._random.randrange(3), self._random.choice((-1, 1)) * self._random.uniform(*_LOST)
            self._twin.slip([size * (n == axis) for n in range(3)])
        elif kind == "dead-switch":
            self._twin.dead_switches.add(self._random.randrange(3))
        elif kind == "eut-dropout":
            self._world.gains.append((now, now + self._random.uniform(*_DROPOUT_SECONDS), 0.0))
        else:
            self.restart()

    def _spoiled(self, data: bytes) -> bytes:
        if self._next_reply == "cut-reply":
            return data[: self._random.randrange(len(data))]
        if self._next_reply == "garbled-reply":
            # A block has no checksum, so only damage to its header can be seen.
            at = self._random.randrange(data.find(b"#", 0, 64) + 1 or len(data))
            return data[:at] + _NOISE[: len(data) - at] + data[at + len(_NOISE) :]
        if self._next_reply == "late-reply":
            self._withheld = data
        return b""
