"""The scene file: the simulated EUT. Amplitudes are RMS values of the fundamental."""

from math import inf
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...simulator import scene, signals, windings
from ...simulator.bench_errors import BenchErrors
from .bench_file import Axis
from .scene_parts import Direction, Flat, Material, Placed
from .values import (
    Angle,
    Charge,
    Current,
    Decibels,
    Duration,
    Fraction,
    Frequency,
    Length,
    Model,
    Number,
    Size,
    Text,
    Voltage,
)

Turns = Annotated[int, Field(ge=1, le=1000)]
Period = Annotated[Duration, Field(gt=0)]


class BurstEntry(Model):
    length: Period
    period: Period
    delay: Duration = 0.0


class AmplitudeModulationEntry(Model):
    depth: Fraction
    frequency: Frequency


class Sweep(Model):
    to: Frequency
    period: Period


class Retune(Model):
    to: Frequency
    every: Period


class _Source(Placed):
    frequency: Frequency
    phase: Angle = 0.0
    shape: signals.Shape = "sine"
    harmonics: dict[Annotated[int, Field(ge=2, le=1000)], Number] = Field(default_factory=dict)
    """By order, the amplitude relative to the fundamental."""
    burst: BurstEntry | None = None
    am: AmplitudeModulationEntry | None = None
    sweep: Sweep | None = None
    retune: Retune | None = None
    """Now and then the carrier steps to another frequency, between `frequency` and `to`."""
    states: tuple[Text, ...] = ()
    """The EUT's states in which it emits; by default, all."""
    ambient: bool = False
    """It is not part of the EUT, and stays on when the EUT is off."""

    def _with(self, element: scene.Element | windings.WindingVoltage) -> scene.Source:
        signal = signals.Signal(
            self.frequency,
            self.phase,
            self.shape,
            self.harmonics,
            signals.Burst(**dict(self.burst)) if self.burst else None,
            signals.AmplitudeModulation(**dict(self.am)) if self.am else None,
            signals.FrequencySweep(**dict(self.sweep)) if self.sweep else None,
            signals.Retuning(**dict(self.retune)) if self.retune else None,
        )
        return scene.Source(element, signal, self.states, self.ambient, self.on_client)


class LoopEntry(_Source):
    kind: Literal["loop"]
    normal: Direction = (0.0, 0.0, 1.0)
    diameter: Size
    inner_diameter: Size | None = None
    """Makes it a flat spiral."""
    length: Size | None = None
    """Spreads its turns along the normal."""
    turns: Turns = 1
    current: Current

    def source(self) -> scene.Source:
        spread = (self.inner_diameter, self.length or 0.0)
        return self._with(scene.Loop(self.centre, self.normal, self.diameter, self.turns, self.current, *spread))


class WindingEntry(_Source):
    kind: Literal["rectangle", "oval"]
    """An oval has straight sides and round ends."""
    normal: Direction = (0.0, 0.0, 1.0)
    size: tuple[Size, Size]
    """Along the first and the second of the axes x, y and z that lie in its plane."""
    inner_size: tuple[Size, Size] | None = None
    """Makes it a flat spiral."""
    corner_radius: Size | None = None
    """Of its outer turn."""
    length: Size | None = None
    """Spreads its turns along the normal."""
    turns: Turns = 1
    current: Current

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _require_inside(self.inner_size, self.size)
        if (self.corner_radius or 0.0) > min(self.size) / 2:
            raise ValueError("`corner_radius` is more than half of the shorter side. Make it smaller.")
        return self

    def source(self) -> scene.Source:
        radius = self.corner_radius or (min(self.size) / 2 if self.kind == "oval" else 0.0)
        spread = (self.inner_size, self.length or 0.0)
        return self._with(
            windings.Winding(self.centre, self.normal, self.size, radius, self.turns, self.current, *spread)
        )


class WindingVoltageEntry(_Source, Flat):
    kind: Literal["winding-voltage"]
    inner_diameter: Size | None = None
    inner_size: tuple[Size, Size] | None = None
    voltage: Voltage
    """Of its outer turn, against earth."""
    inner_voltage: Voltage = 0.0

    @property
    def _hole(self) -> tuple[float, float] | None:
        return self.inner_size or ((self.inner_diameter,) * 2 if self.inner_diameter else None)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        outline = self.outline()
        _require_inside(self._hole, outline.size)
        if self._hole and any(
            (outline.size[n] - self._hole[n]) / 2 < outline.size[n] / outline.counts[n] for n in (0, 1)
        ):
            raise ValueError("the winding is narrower than a cell of its mesh. Give a smaller `cell`, or widen it.")
        return self

    def source(self) -> scene.Source:
        return self._with(windings.WindingVoltage(self.outline(), self._hole, self.inner_voltage, self.voltage))


def _require_inside(inner: tuple[float, float] | None, outer: tuple[float, float]) -> None:
    if inner and not (inner[0] < outer[0] and inner[1] < outer[1]):
        raise ValueError("the inner turn must be smaller than the outer one, both ways. Correct it, or leave it out.")


class DipoleEntry(_Source):
    kind: Literal["dipole"]
    direction: Direction
    length: Size
    charge: Charge

    def source(self) -> scene.Source:
        return self._with(scene.Dipole(self.centre, self.direction, self.length, self.charge))


class DroopEntry(Model):
    by: Fraction
    over: Period
    after: Duration = 0.0


class Mistakes(Model):
    """What is wrong with the simulated bench. No instrument reports any of it."""

    probe: Text | None = None
    """The probe whose chain has the gain, swap or loose cable; by default, every probe."""
    gain: Decibels | dict[Axis, Decibels] = 0.0
    """For every axis, or by axis."""
    swapped: tuple[Axis, Axis] | None = None
    unplugged: Axis | tuple[Axis, ...] = ()
    z_error: Length = 0.0
    """The probe is this much higher than the bench believes."""

    def errors(self) -> BenchErrors:
        axes: tuple[Axis, ...] = ("x", "y", "z")
        decibels = [self.gain.get(axis, 0.0) if isinstance(self.gain, dict) else self.gain for axis in axes]
        gains = tuple(10 ** (gain / 20) * (a not in self.unplugged) for a, gain in zip(axes, decibels, strict=True))
        other = dict([self.swapped, self.swapped[::-1]]) if self.swapped else {}
        return BenchErrors(gains, tuple(axes.index(other.get(axis, axis)) for axis in axes), self.z_error, self.probe)


class SceneFile(Model):
    format: Literal["1"] = "1"
    seed: Annotated[int, Field(ge=0)] = 0
    aperture_averaging: bool = False
    """The probe reads the field averaged over its antenna, not at its centre."""
    shutdown_delay: Duration | None = None
    """From the removal of a wireless power client until the source stops; by default, it never does."""
    doubling_displacement: Size | None = None
    """The client's displacement at which the output has doubled. It rises in proportion."""
    droop: DroopEntry | None = None
    """The output falls evenly, as when a battery fills. Time counts from the start of the run, or of its resumption."""
    bench_errors: Mistakes = Field(default_factory=Mistakes)
    reference_sources: dict[Text, tuple[Annotated[LoopEntry | DipoleEntry, Field(discriminator="kind")], ...]] = Field(
        default_factory=dict
    )
    """By name, what a reference source truly emits; by default, what the bench file says."""
    sources: tuple[
        Annotated[LoopEntry | WindingEntry | DipoleEntry | WindingVoltageEntry, Field(discriminator="kind")], ...
    ]
    materials: Annotated[tuple[Material, ...], Field(max_length=8)] = ()
    """Ferrite and metal, which shape the field of every source."""

    def scene(self) -> scene.Scene:
        sources = tuple(entry.source() for entry in self.sources)
        delay = inf if self.shutdown_delay is None else self.shutdown_delay
        droop = scene.Droop(**dict(self.droop)) if self.droop else None
        doubling, materials = self.doubling_displacement or inf, tuple(entry.material() for entry in self.materials)
        return scene.Scene(sources, self.seed, self.aperture_averaging, delay, doubling, droop, materials)
