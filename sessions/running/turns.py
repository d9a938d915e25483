"""Calls from several threads take turns at one bench. A stop ends the call in hand and those that wait, and no more."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

from ...procedures.movement.jogging import RefusedError
from .handle import RunEvent, RunHandle, RunSide
from .prompts import Prompter
from .stopping import StopRequest


class Turns:
    """A handle's stop is for good, so each stop leaves a new handle for the calls that come after it."""

    def __init__(self, on_event: Callable[[RunEvent], object] | None) -> None:
        self._on_event = on_event
        self.handle = RunHandle(on_event, attended=True)
        self._side = RunSide(self.handle)
        self.prompter = Prompter(self._side, StopRequest(asked=lambda: self._side.stop_reason()))
        self._turn, self._motion, self._renewal = Lock(), Lock(), Lock()

    def stop(self) -> None:
        with self._renewal:
            self.handle.stop()
            self.handle = RunHandle(self._on_event, attended=True)

    @contextmanager
    def turn(self, moves: bool = False) -> Iterator[None]:
        """Motions never queue, so that the probe cannot go on moving after the last click."""
        side = RunSide(self.handle)
        with ExitStack() as stack:
            if moves:
                if not self._motion.acquire(blocking=False):
                    raise RefusedError("The last move has not ended. Wait for it, or stop it.")
                stack.callback(self._motion.release)
            stack.enter_context(self._turn)
            self._side = self.prompter.operator = side
            self.prompter.stop.rearm()
            yield
