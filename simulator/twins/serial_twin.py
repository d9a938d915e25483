"""The bases of twins on a serial port."""

import math
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import ClassVar

from ..carriage import Carriage
from ..pace import Pace
from ..scene import Vector
from ..twin import TwinConfig
from ..world import World

Task = Iterator[float]  # yields each time until which it must wait
_DEFAULT_TRAVEL = ((-0.2, 0.0),) * 3
_DEFAULT_SPEED = 0.02


class SerialTwin(ABC):
    """Carries out one line at a time. Opening the port does not restart it."""

    serial_port = True
    usual_baud = 115200
    line_ends = b"\n"
    reply_end: ClassVar[str] = "\r\n"

    def __init__(self, config: TwinConfig, world: World) -> None:
        self.config = config
        self.world = world
        self.output = b""
        self.deaf_until = -math.inf
        self.forget_input()

    @property
    def pace(self) -> Pace:
        return Pace.serial(self.config.baud or self.usual_baud)

    @abstractmethod
    def execute(self, line: str) -> Task | None: ...

    def say(self, *lines: str) -> None:
        self.output += "".join(line + self.reply_end for line in lines).encode("ascii", "replace")

    def forget_input(self) -> None:
        self._input = b""
        self._lines: deque[str] = deque()
        self.begin(None)

    def begin(self, task: Task | None) -> None:
        self._task, self._due = task, -math.inf

    def wake(self) -> None:
        """Let the task in hand look again at what it is waiting for."""
        self._due = -math.inf

    def connect(self) -> None:  # noqa: B027
        """A serial instrument cannot tell that its port was opened."""

    def restart(self) -> None:
        self.output = b""
        self.forget_input()

    def receive(self, data: bytes) -> None:
        self.run()
        if self.world.clock.now() >= self.deaf_until:
            *lines, self._input = re.split(b"[" + self.line_ends + b"]", self._input + data)
            self._lines.extend(line.decode("latin-1") for line in lines)
            self.run()

    def transmit(self) -> bytes:
        self.run()
        output, self.output = self.output, b""
        return output

    def next_due(self) -> float | None:
        if self.output:
            return self.world.clock.now()
        return max(self._due, self.world.clock.now()) if self._task and self._due < math.inf else None

    def run(self) -> None:
        while self._due <= self.world.clock.now():
            if self._task is None:
                if not self._lines:
                    return
                self._task = self.execute(self._lines.popleft())
            elif (due := next(self._task, None)) is None:
                self.begin(None)
            else:
                self._due = due


class GantryTwin(SerialTwin):
    """It boots unhomed at the top of its travel, and counts from wherever it stood."""

    controls: tuple[str, ...]  # what a person can press to stop it

    def __init__(self, config: TwinConfig, world: World) -> None:
        super().__init__(config, world)
        self.travel = config.travel or _DEFAULT_TRAVEL
        self.speed = config.speed or _DEFAULT_SPEED
        x, y, z = self.travel
        self.carriage = self.mount((sum(x) / 2, sum(y) / 2, z[1]))
        self.zero = list(self.carriage.position())
        self.dead_switches: set[int] = set()
        self.end_stop_hits = 0

    def mount(self, start: Vector) -> Carriage:
        if self.config.name == "client_positioner":
            carriage = Carriage(self.world.clock, start, self.config.acceleration, self.world.carry_client)
            if self.world.client:
                self.world.client.carriage = carriage.position
            return carriage
        carriage = Carriage(self.world.clock, start, self.config.acceleration, lambda a, b: self.world.travel(a, b))
        self.world.locate = carriage.position
        return carriage

    def counted(self) -> list[float]:
        """Where the controller believes it is, in millimetres."""
        return [1e3 * (true - zero) for true, zero in zip(self.carriage.position(), self.zero, strict=True)]

    def restart(self) -> None:
        super().restart()
        self.carriage.stop_dead()
        self.zero = list(self.carriage.position())

    def slip(self, offset: Vector) -> None:
        """Lose steps: the carriage is displaced, and the count is not. Homing ends at the switch regardless."""
        if not self.homing:
            self.carriage.shift(offset)
            self.zero = [zero + by for zero, by in zip(self.zero, offset, strict=True)]

    @property
    @abstractmethod
    def homing(self) -> bool: ...

    @abstractmethod
    def alarm(self) -> None:
        """A limit switch trips."""

    @abstractmethod
    def press(self, control: str) -> None:
        """A person uses one of `controls`."""
