"""Only a person undoes a person's stop: on every controller of the bench at once, and from one command to the next."""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from ...instruments.errors import InstrumentError, MotionStoppedError
from ...instruments.positioners.controller import MotionController
from ...instruments.roles import Identity
from ...numerics.arrays import Point
from .prompts import Prompter
from .stopping import Stopped

_REMEDY = "Nothing moves until a person confirms: make the bench safe, then resume or run without --yes or --unattended"


class _Connections(Protocol):
    identities: dict[str, Identity]
    connected: set[str]

    def connect(self, roles: list[str]) -> None: ...
    def drop(self, roles: list[str]) -> None: ...


def stop_note(bench_file: Path) -> Path:
    """A controller forgets a stop when its port is opened, so the stop is kept beside the bench file."""
    return bench_file.with_name(f"{bench_file.name}.stopped")


class Interlock:
    """A stop ends the command. The next command asks about it before its first motion. A dry run has no `note`."""

    def __init__(self, station: _Connections, prompter: Prompter, note: Path | None) -> None:
        self.drivers: dict[str, Any] = {}
        self.earlier_stop: str | None = None
        self._station = station
        self._prompter = prompter
        self._note = note
        self._begun = False

    def guard(self, role: str, driver: Any) -> "GuardedDriver":
        self.drivers[role] = driver
        return GuardedDriver(self, role, driver)

    @property
    def stop(self) -> str | None:
        """Why nothing may move."""
        return next(filter(None, (c.stopped for c in self._controllers().values())), self.earlier_stop)

    def keep_stop(self) -> None:
        if self._note and (why := self.stop):
            try:
                self._note.write_text(f"{why}\n", encoding="utf-8")
            except OSError as error:
                message = "%s cannot be written (%s), so a new run will not know of the stop."
                logging.getLogger("nsmeas").warning(message, self._note, error.strerror)

    def begin_again(self) -> None:
        """A person's new command on a bench that stayed open."""
        self._begun = False

    def look_round(self) -> None:
        """Before the ports close: a button may have been pressed while the bench stood idle."""
        for role in self._station.connected.intersection(self._controllers()):
            with suppress(InstrumentError, Stopped):
                self._look_at(role)

    @contextmanager
    def motion(self, role: str) -> Iterator[None]:
        with self._prompter.stop.at_once():
            if not self._begun:
                self._ask_about_earlier_stop()
                self._begun = True
            self._refuse_if_stopped()
            for other in self._controllers():
                if other != role and other in self._station.identities:
                    self._look_at(other)
            with self.watching(role):
                yield

    @contextmanager
    def watching(self, role: str) -> Iterator[None]:
        """After a fault it is halted while its link is open: that is the last chance to see a stop."""
        try:
            yield
        except InstrumentError as error:
            self.drivers[role].halt()
            if isinstance(error, MotionStoppedError):
                self.earlier_stop = self.earlier_stop or str(error)
            if self._begun:
                self._refuse_if_stopped()
            raise

    def start_afresh(self, roles: Collection[str]) -> None:
        """Drop these after a fault, but reconnect their controllers now: opening a port later could wipe out a stop."""
        controllers = [role for role in self._controllers() if role in roles]
        for role in self._station.connected.intersection(controllers):
            with suppress(InstrumentError):
                self._look_at(role)
        self._station.drop(list(roles))
        for role in controllers:
            with suppress(InstrumentError):
                self._look_at(role)

    def _controllers(self) -> dict[str, MotionController]:
        """Another package's driver may be of any class."""
        return {role: driver for role, driver in self.drivers.items() if isinstance(driver, MotionController)}

    def _look_at(self, role: str) -> None:
        try:
            with self.watching(role):
                self._station.connect([role])
                self.drivers[role].look_for_stop()
        except InstrumentError:
            self._station.drop([role])
            raise

    def _ask_about_earlier_stop(self) -> None:
        if self._note and self._note.exists():
            self.earlier_stop = self.earlier_stop or "positioner, earlier"
            with suppress(OSError):
                self.earlier_stop = self._note.read_text("utf-8", "replace").strip()[:500] or self.earlier_stop
        if (why := self.stop) and self._prompter.can_undo_a_stop:
            self._prompter.confirm(
                f"The motion was stopped ({why.rstrip('.')}). Find out why. Make sure that the probe is unharmed, "
                "that the EUT is in its place and that everyone is clear. The positioner will home next."
            )
            for role, controller in self._controllers().items():
                if role in self._station.identities:
                    controller.confirm_stop()
            self.earlier_stop = None
            if self._note:
                with suppress(OSError):
                    self._note.unlink()

    def _refuse_if_stopped(self) -> None:
        if why := self.stop:
            self.keep_stop()
            raise Stopped(f"the {why.rstrip('.')}. {_REMEDY}")


class GuardedDriver:
    """A driver with a motor, whose every motion passes the interlock."""

    def __init__(self, interlock: Interlock, role: str, driver: Any) -> None:
        self._interlock, self._role, self._driver = interlock, role, driver

    def __getattr__(self, name: str) -> Any:
        return getattr(self._driver, name)

    def connect(self) -> Any:
        with self._interlock.watching(self._role):
            return self._driver.connect()

    def home(self) -> Any:
        ours = isinstance(self._driver, MotionController)
        return self._move(self._driver.home if ours else self._home_once)

    def _home_once(self) -> Any:
        """Another package's driver does not tell a failed homing from a passing fault."""
        try:
            return self._driver.home()
        except InstrumentError as error:
            raise MotionStoppedError(f"{self._role}: homing failed: {error}") from error

    def move_to(self, target: Point) -> Any:
        return self._move(self._driver.move_to, target)

    def select(self, route: str) -> None:
        self._move(self._driver.select, route)

    def _move(self, action: Callable[..., Any], *where: object) -> Any:
        with self._interlock.motion(self._role):
            return action(*where)
