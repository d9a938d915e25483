"""How long a reading or a move takes on this bench, found by doing it once with the instruments' twins.

The real captures and drivers do the work, so their messages, sweeps and pauses all count. No address is opened. The
scene is not used either: the field is even, and holds what the session declares.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from statistics import fmean
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...instruments.config import InstrumentConfig
from ...instruments.errors import InstrumentError
from ...instruments.positioners.base import DEFAULT_SPEED, move_time
from ...instruments.probe import AnalogueProbe
from ...instruments.registry import driver_class, is_attended, is_built_in, make_offline
from ...numerics.arrays import Floats, Point, as_point
from ...procedures.captures.kinds import CaptureKind, Kit
from ...procedures.captures.narrowing import SearchPoint
from ...procedures.procedure import Purpose
from ...procedures.reading import Measurand
from ...simulator.clock import VirtualClock
from ...simulator.doors import InProcessLink
from ...simulator.hands import carry_out
from ...simulator.scene import Scene, Source
from ...simulator.signals import Burst, Signal
from ...simulator.twins.registry import make_twin
from ...simulator.world import World
from ...standard.limits import Field
from ..inputs.load import Inputs, Probe
from ..inputs.simulated_probes import simulated_probe
from .plan import Task
from .routing import capture_kind

_LEVEL = 6.0  # A/m or V/m on each axis
_HARMONICS = {3: 0.05}
_MOVES = (0.004, 0.011, 0.03)  # unlike lengths, since a controller is polled
_FAILED = 1.0  # seconds for what the twins cannot do. The run itself says why.
_SWITCH = {"open_all": "ROUT:OPEN:ALL", "close": "ROUT:CLOS (@{route})", "is_closed": "ROUT:CLOS? (@{route})"}
# In place of another package's driver, which may have no twin, or may not keep to its link.
_STAND_INS = {
    "analyser": InstrumentConfig("analyser", "keysight-x-series", model="N9020B", coupling="dc"),
    "scope": InstrumentConfig("scope", "tektronix-mso", model="MSO58"),
    "switch": InstrumentConfig("switch", "scpi-switch", options=_SWITCH),
    "meter": InstrumentConfig("meter", "narda-ep600"),
}
_MOST_KEPT = 1000
_kept: dict[str, Any] = {}
T = TypeVar("T")


class GantryTimes(NamedTuple):
    each_move: float  # beyond the motion itself
    homing: float


def reading_seconds(inputs: Inputs, task: Task, purpose: Purpose) -> float:
    kind, measurand = capture_kind(inputs, task, purpose), task.measurand(inputs, purpose)
    entries = inputs.bench.instruments.entries()
    configs = {role: entries[role].config(role) for role in kind.roles}
    if kind.duration:
        drivers = {role: make_offline(config) for role, config in configs.items() if role == "scope"}
        return kind.duration(Kit(drivers, VirtualClock()), measurand, purpose.quick)
    configs = {role: config if is_built_in(config) else _STAND_INS[role] for role, config in configs.items()}
    unwired = replace(measurand, field=Field.H, probe=AnalogueProbe(measurand.probe.factors, measurand.probe.load))
    seconds = _once(
        (kind.name, configs, unwired, purpose.quick),
        lambda: _time_reading(kind, configs, inputs.probes[task.probe], measurand, purpose.quick),
    )
    return fmean(seconds) if purpose is Purpose.SEARCH else seconds[0]


def gantry_times(config: InstrumentConfig, above_eut: Point) -> GantryTimes:
    """Homing is timed from this machine position."""
    return _once((config, above_eut), lambda: _time_gantry(config, above_eut))


def _once(inputs: object, work: Callable[[], T]) -> T:
    if (key := repr(inputs)) not in _kept:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        _kept[key] = work()
    found: T = _kept[key]
    return found


@dataclass(frozen=True)
class _EvenField:
    field: str

    def at(self, points: Floats) -> Floats:
        return np.full(points.shape, _LEVEL)


def _declared(measurand: Measurand) -> Iterator[Source]:
    for emission in measurand.emissions:
        period = emission.burst_period
        burst = Burst(emission.burst_length or period / 2, period) if period else None
        signal = Signal((emission.frequency + emission.highest) / 2, harmonics=_HARMONICS, burst=burst)
        yield Source(_EvenField(measurand.field), signal)


class _Hands:
    """A person who turns a probe at once. Their time is predicted apart."""

    def __init__(self, world: World) -> None:
        self._world = world

    def confirm(self, instruction: str, change: Mapping[str, Any] | None = None) -> None:
        carry_out(self._world, change or {})


def _connected(config: InstrumentConfig, world: World, clock: VirtualClock) -> Any:
    through = _Hands(world) if is_attended(config) else InProcessLink(make_twin(config, world), clock)
    driver = driver_class(config.driver)(config, through, clock)
    driver.connect()
    return driver


def _timed(clock: VirtualClock, action: Callable[..., object], *arguments: object) -> float:
    began = clock.now()
    action(*arguments)
    return clock.now() - began


def _time_reading(
    kind: CaptureKind, configs: Mapping[str, InstrumentConfig], probe: Probe, measurand: Measurand, quick: bool
) -> list[float]:
    """A quick one is timed twice: by itself, and among a search's earlier points, where it may leave something out."""
    clock, neighbours = VirtualClock(), (SearchPoint("", (n * 1e-4, 0.0, 0.0), 0.02) for n in count())
    world = World(clock, Scene(tuple(_declared(measurand))), [simulated_probe(probe)], (0.0, 0.0, 0.0))
    try:
        drivers = {role: _connected(config, world, clock) for role, config in configs.items()}
        capture = kind.capture(Kit(drivers, clock, searching=lambda: next(neighbours)), measurand)
        if capture.quick != capture.full:
            capture.quick()  # the first sets the instruments up, and finds their range
        return [_timed(clock, take) for take in ([capture.quick] * 2 if quick else [capture.full])]
    except InstrumentError:
        return [_FAILED]


def _time_gantry(config: InstrumentConfig, above_eut: Point) -> GantryTimes:
    assert config.travel
    speed, clock = config.speed or DEFAULT_SPEED, VirtualClock()

    def motion(length: float) -> float:
        return move_time(length, speed, config.acceleration)

    low, high = np.transpose(config.travel)
    with suppress(InstrumentError):
        if is_built_in(config):
            gantry = _connected(config, World(clock, Scene(()), [], (0.0, 0.0, 0.0), (0.0, 0.0, low[2] - 1)), clock)
            gantry.home()
            gantry.move_to(at := as_point(np.clip(above_eut, low, high)))
            extra = 0.0
            for length in _MOVES:
                start, at = at, as_point(np.clip(np.add(above_eut, (length, 0, 0)), low, high))
                extra += _timed(clock, gantry.move_to, at) - motion(abs(at[0] - start[0]))
            return GantryTimes(extra / len(_MOVES), _timed(clock, gantry.home))
    x, y, z = np.abs(high - above_eut).tolist()
    return GantryTimes(0.0, motion(z) + motion(float(np.hypot(x, y))))
