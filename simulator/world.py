"""What the twins share: the scene, the probe's place and the cables between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from math import inf
from zlib import crc32

import numpy as np

from .bench_errors import BenchErrors
from .clock import TimeSource
from .scene import Scene, Source, Vector, aperture_points
from .signals import Floats, Phasors, Signal
from .surroundings import Solid, first_hit

_AXES = "xyz"


@dataclass(frozen=True)
class SimulatedProbe:
    """`factors` give, by axis, the field per volt at any frequencies, into `load` ohms."""

    name: str
    field: str
    factors: Mapping[str, Callable[[Floats], Floats | Phasors]]
    switch_routes: Mapping[str, str]
    scope_channels: Mapping[str, int]
    antenna_size: float = 0.01
    radius: float = 0.007
    load: float = 50.0
    offsets: tuple[Vector, ...] | None = None  # of the x, y and z elements from the centre, along the machine's axes


@dataclass(frozen=True)
class Feed:
    """One source as it arrives on one cable: `field` is the RMS phasor of its fundamental along the probe's axis."""

    signal: Signal
    field: complex
    factor: Callable[[Floats], Floats | Phasors]
    load: float
    drive: Callable[[Floats], Floats]  # by time: 1 while the source runs normally, 0 while it is off

    def volts(self, frequencies: Floats) -> Phasors:
        return np.asarray(self.field / self.factor(frequencies), np.complex128)


@dataclass
class Client:
    """A wireless power client, which lies on top of the source. `offset` is from its aligned place."""

    size: Vector
    offset: Vector | None = None  # None while it is away
    origin: Vector = (0.0, 0.0, 0.0)  # the position of its positioner at which it is aligned
    carriage: Callable[[], Vector] | None = None

    def displacement(self) -> Floats | None:
        if self.offset is None:
            return None
        return np.subtract(self.carriage(), self.origin) if self.carriage else np.array(self.offset, np.float64)


@dataclass
class World:
    """`origin` is the machine position of the centre of the face that the EUT stands on."""

    clock: TimeSource
    scene: Scene
    probes: Sequence[SimulatedProbe]
    eut_size: Vector
    origin: Vector = (0.0, 0.0, 0.0)
    # Turns the EUT's axes into the machine's.
    rotation: Floats = field(default_factory=lambda: np.eye(3))
    state: str = ""
    powered: bool = True
    mounted: str | None = None  # the one probe in the holder; None when all share a head
    # Changes of the EUT's output, as (from, until, gain): drop-outs, drift and shutdown.
    gains: list[tuple[float, float, float]] = field(default_factory=list)
    closed_routes: set[str] = field(default_factory=set)
    # The positioner's twin replaces this with its own true position.
    locate: Callable[[], Vector] = lambda: (0.0, 0.0, 0.0)
    collisions: list[str] = field(default_factory=list)
    client: Client | None = None
    errors: BenchErrors = field(default_factory=BenchErrors)
    # By state: the scene and size of a reference source, which in that state stands in place of the EUT.
    stand_ins: Mapping[str, tuple[Scene, Vector]] = field(default_factory=dict)
    _put_away: tuple[Scene, Vector, Client | None, Sequence[Solid]] | None = None
    solids: Sequence[Solid] = ()
    started: float = field(init=False)  # when the EUT was, on the clock
    restored: float = field(init=False)  # when it was last brought to its full output
    _last_fields: tuple[object, dict[int, Phasors]] = (None, {})

    def __post_init__(self) -> None:
        self.started = self.restored = self.clock.now()

    def enter(self, state: str) -> None:
        if self._put_away:
            (self.scene, self.eut_size, self.client, self.solids), self._put_away = self._put_away, None
        if state in self.stand_ins:
            self._put_away = (self.scene, self.eut_size, self.client, self.solids)
            self.solids = [solid for solid in self.solids if not solid.attached]
            (self.scene, self.eut_size), self.client = self.stand_ins[state], None
        self.state = state

    def random(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.scene.seed, crc32(name.encode())])

    def in_eut(self, machine: Vector) -> Floats:
        standing = np.abs(self.rotation) @ self.eut_size
        from_centre = np.subtract(machine, self.origin) - (0, 0, standing[2] / 2)
        position: Floats = self.rotation.T @ from_centre + (0, 0, self.eut_size[2] / 2)
        return position

    def in_machine(self, point: Vector) -> Vector:
        standing = np.abs(self.rotation) @ self.eut_size
        turned = self.rotation @ np.subtract(point, (0, 0, self.eut_size[2] / 2))
        x, y, z = (turned + self.origin + (0, 0, standing[2] / 2)).tolist()
        return (x, y, z)

    def place_client(self, offset: Vector | None) -> None:
        """A source that had shut down starts again."""
        now = self.clock.now()
        self.gains = [
            (start, max(now, start) if end == inf and not gain else end, gain) for start, end, gain in self.gains
        ]
        if self.client:
            self.client.offset = offset

    def remove_client(self, after: float) -> None:
        self.place_client(None)
        if self.scene.shutdown_delay < inf:
            self.gains.append((self.clock.now() + after + self.scene.shutdown_delay, inf, 0.0))

    def carry_client(self, start: Vector, end: Vector) -> None:
        """Record a collision if the client, on this straight move of its positioner, meets the probe or the source."""
        if self.client:
            offsets = _path(start, end) - self.client.origin
            on_source = (np.abs(offsets[:, :2]) < np.add(self.client.size, self.eut_size)[:2] / 2).all(axis=1)
            if (offsets[on_source, 2] < -1e-4).any() or self._meets_client(self.locate() - offsets, self.client):
                self.collisions.append(f"the client hit the probe or the source between {start} and {end}")

    def travel(self, start: Vector, end: Vector) -> None:
        """Record a collision if the probe, or the stem it hangs from, touches the EUT on this straight line."""
        size, offset = np.abs(self.rotation) @ self.eut_size, self._displacement()
        if offset is None and not self.solids and self._far_from(start, end, size.tolist()):
            return
        path = _path(start, end)
        if self._meets(path - self.origin, size):
            self.collisions.append(f"the probe hit the EUT between {start} and {end}")
        elif self.client and offset is not None and self._meets_client(path - offset, self.client):
            self.collisions.append(f"the probe hit the client between {start} and {end}")
        elif self.solids and (name := first_hit(self.solids, path, self._radius, self.in_machine)):
            self.collisions.append(f"the probe hit {name} between {start} and {end}")

    @property
    def _radius(self) -> float:
        return max((probe.radius for probe in self._fitted()), default=0.0)

    def _far_from(self, start: Vector, end: Vector, size: Sequence[float]) -> bool:
        """Whether the whole line stays above the EUT or to one side of it, as most do."""
        x, y, z = ((a - zero, b - zero) for a, b, zero in zip(start, end, self.origin, strict=True))
        gaps = (max(min(x), -max(x)) - size[0] / 2, max(min(y), -max(y)) - size[1] / 2, min(z) - size[2])
        return max(gaps) > self._radius + 1e-9

    def _meets(self, path: Floats, size: Floats) -> bool:
        """`path` is from the centre of the box's bottom face."""
        gaps = np.column_stack([np.abs(path[:, :2]) - size[:2] / 2, path[:, 2] - size[2]])
        return bool(np.linalg.norm(np.maximum(gaps, 0), axis=1).min() <= self._radius)

    def _meets_client(self, path: Floats, client: Client) -> bool:
        return self._meets(path - self.origin - (0, 0, self.eut_size[2]), np.array(client.size))

    def _displacement(self) -> Floats | None:
        return self.client.displacement() if self.client else None

    def switched_feeds(self) -> list[Feed]:
        """What reaches the analyser through the closed routes."""
        return [
            feed
            for probe in self._fitted()
            for axis, route in probe.switch_routes.items()
            if route in self.closed_routes
            for feed in self.feeds(probe, axis)
        ]

    def channel_feeds(self, channel: int) -> list[Feed]:
        return [
            feed
            for probe in self._fitted()
            for axis, wired in probe.scope_channels.items()
            if wired == channel
            for feed in self.feeds(probe, axis)
        ]

    def feeds(self, probe: SimulatedProbe, axis: str) -> list[Feed]:
        arriving, gain = self.errors.cable(probe.name, _AXES.index(axis))
        elapsed = self.clock.now() - self.started
        output = self.scene.droop.gain(self.clock.now() - self.restored) if self.scene.droop else 1.0
        return [
            Feed(
                source.signal.tuned(elapsed),
                gain * complex(self._field_of(index, probe)[arriving]) * (1.0 if source.ambient else output),
                probe.factors[_AXES[arriving]],
                probe.load,
                np.ones_like if source.ambient else self._drive,
            )
            for index, source in enumerate(self.scene.sources)
            if source.element.field == probe.field and self._emits(source)
        ]

    def _fitted(self) -> list[SimulatedProbe]:
        return [probe for probe in self.probes if self.mounted in (None, probe.name)]

    def _emits(self, source: Source) -> bool:
        if source.on_client and self._displacement() is None:
            return False
        return source.ambient or (self.powered and (not source.states or self.state in source.states))

    def _drive(self, times: Floats) -> Floats:
        drive = np.ones_like(times)
        for start, end, gain in self.gains:
            drive[(times >= start) & (times < end)] *= gain
        return drive

    def _field_of(self, index: int, probe: SimulatedProbe) -> Phasors:
        """One source's field along the machine's axes, kept while the probe stands still."""
        scene, offset = self.scene, self._displacement()
        place = (self.locate(), self.rotation.tobytes(), probe.name, id(scene), offset is None or offset.tobytes())
        if self._last_fields[0] != place:
            self._last_fields = (place, {})
        fields = self._last_fields[1]
        if index not in fields:
            patches = _aperture(probe.field, probe.antenna_size) if scene.aperture_averaging else np.zeros((1, 3))
            if probe.offsets:
                per_axis = patches.reshape(3 if scene.aperture_averaging else 1, -1, 3)
                patches = (per_axis + np.array(probe.offsets)[:, None]).reshape(-1, 3)
            found = scene.field_of(scene.sources[index], self.in_eut(place[0]) + patches @ self.rotation, offset)
            turned = found @ self.rotation.T
            along_axes = np.diag(turned.reshape(3, -1, 3).mean(axis=1)) if len(turned) > 1 else turned[0]
            fields[index] = np.asarray(along_axes, np.complex128)
        return fields[index]


@cache
def _aperture(field: str, size: float) -> Floats:
    """The points of the x, y and z antennas in turn."""
    return np.vstack([aperture_points(field, axis, size) for axis in range(3)])


def _path(start: Vector, end: Vector) -> Floats:
    return np.linspace(start, end, int(np.linalg.norm(np.subtract(end, start)) / 5e-4) + 2, dtype=np.float64)
