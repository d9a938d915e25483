"""What can go wrong with an instrument or a file."""

from collections.abc import Iterable
from dataclasses import dataclass


class InstrumentError(Exception):
    """The step in hand failed. Reconnecting and trying again may help."""


class WrongInstrumentError(InstrumentError):
    """The instrument is not the one in the bench file, or is set up so that it cannot do the job. No retry helps."""


class PositionLostError(InstrumentError):
    """The positioner no longer knows where it is. It refuses to move until it has homed."""


class MotionStoppedError(PositionLostError):
    """A person stopped the motion, or may have, or it went wrong. Nothing may move until a person confirms."""


@dataclass(frozen=True)
class Problem:
    """One fault in the user's input. The message ends with the remedy."""

    file: str
    line: int | None
    message: str

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{place}: {self.message}" if place else self.message


class InputError(Exception):
    """Bad input, with every problem that was found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))

    @classmethod
    def at(cls, file: object, message: str, line: int | None = None) -> "InputError":
        return cls([Problem(str(file), line, message)])
