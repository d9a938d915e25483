"""A person in the place of a positioner, or of the switch between a probe's axes."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from ..numerics.arrays import Point
from .clock import Clock
from .config import InstrumentConfig
from .driver import ConfigProblems
from .roles import Identity


class Prompts(Protocol):
    """The way to the operator. A `change` is what carrying out the instruction does to a virtual bench."""

    @property
    def simulate(self) -> Callable[[Mapping[str, Any]], None]: ...

    def confirm(self, instruction: str, change: Mapping[str, Any] | None = None) -> None: ...

    def ask(self, question: str) -> str: ...


class _OperatorDriver:
    def __init__(self, config: InstrumentConfig, operator: Prompts, clock: Clock) -> None:
        self._config, self._operator = config, operator

    @classmethod
    def check_options(cls, config: InstrumentConfig) -> ConfigProblems:
        given = [*config.options, *(key for key in ("address", "travel", "speed") if getattr(config, key))]
        return [(key, f"the driver {config.driver} is a person, and takes no {key}. Remove it.") for key in given]

    def connect(self) -> Identity:
        return Identity("", self._config.model or self._config.driver, self._config.serial or "", "")

    def close(self) -> None:
        """Nothing is held open."""

    def snapshot(self) -> dict[str, Any]:
        return {}


class ManualPositioner(_OperatorDriver):
    def hold(self, point: Point, instruction: str) -> None:
        """`point` is in the EUT's coordinates."""
        self._operator.confirm(instruction, {"hold": point})

    def moved_to(self, point: Point) -> None:
        """The person chose this place."""
        self._operator.simulate({"hold": point})

    def halt(self) -> None:
        """Nothing moves by itself."""


class OperatorSwitch(_OperatorDriver):
    """A single-axis probe. A route is the name of one of its three positions, such as x or 120 deg."""

    slow = True

    def select(self, route: str) -> None:
        instruction = f"Turn the probe to its position {route}, with its measurement centre kept in place."
        self._operator.confirm(instruction, {"route": route})
