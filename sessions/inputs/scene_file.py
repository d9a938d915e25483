"""The scene file: the simulated EUT. Amplitudes are RMS values of the fundamental."""

from math import inf
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ...simulator import scene, signals
from .values import Angle, Charge, Current, Duration, Fraction, Frequency, Length, Model, Number, Size, Text


def _direction(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    if not any(vector):
        raise ValueError("a direction cannot be all zeros. Write it like [0, 0, 1].")
    return vector


Direction = Annotated[tuple[Number, Number, Number], AfterValidator(_direction)]
Period = Annotated[Duration, Field(gt=0)]


class Burst(Model):
    length: Period
    period: Period
    delay: Duration = 0.0


class AmplitudeModulation(Model):
    depth: Fraction
    frequency: Frequency


class Sweep(Model):
    to: Frequency
    period: Period


class Retune(Model):
    to: Frequency
    every: Period


class _Source(Model):
    centre: tuple[Length, Length, Length]
    frequency: Frequency
    phase: Angle = 0.0
    shape: signals.Shape = "sine"
    harmonics: dict[Annotated[int, Field(ge=2, le=1000)], Number] = Field(default_factory=dict)
    """By order, the amplitude relative to the fundamental."""
    burst: Burst | None = None
    am: AmplitudeModulation | None = None
    sweep: Sweep | None = None
    retune: Retune | None = None
    """Now and then the carrier steps to another frequency, between `frequency` and `to`."""
    states: tuple[Text, ...] = ()
    """The EUT's states in which it emits; by default, all."""
    ambient: bool = False
    """It is not part of the EUT, and stays on when the EUT is off."""
    on_client: bool = False
    """It is part of a wireless power client, and so moves and leaves with it. `centre` is for the aligned client."""

    def _with(self, element: scene.Loop | scene.Dipole) -> scene.Source:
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


class Loop(_Source):
    kind: Literal["loop"]
    normal: Direction = (0.0, 0.0, 1.0)
    diameter: Size
    inner_diameter: Size | None = None
    """Makes it a flat spiral."""
    turns: Annotated[int, Field(ge=1, le=1000)] = 1
    current: Current

    def source(self) -> scene.Source:
        loop = scene.Loop(self.centre, self.normal, self.diameter, self.turns, self.current, self.inner_diameter)
        return self._with(loop)


class Dipole(_Source):
    kind: Literal["dipole"]
    direction: Direction
    length: Size
    charge: Charge

    def source(self) -> scene.Source:
        return self._with(scene.Dipole(self.centre, self.direction, self.length, self.charge))


class Droop(Model):
    by: Fraction
    over: Period
    after: Duration = 0.0


class SceneFile(Model):
    format: Literal["1"] = "1"
    seed: Annotated[int, Field(ge=0)] = 0
    aperture_averaging: bool = False
    """The probe reads the field averaged over its antenna, not at its centre."""
    shutdown_delay: Duration | None = None
    """From the removal of a wireless power client until the source stops; by default, it never does."""
    doubling_displacement: Size | None = None
    """The client's displacement at which the output has doubled. It rises in proportion."""
    droop: Droop | None = None
    """The output falls evenly, as when a battery fills. Time counts from the start of the run, or of its resumption."""
    sources: tuple[Annotated[Loop | Dipole, Field(discriminator="kind")], ...]

    def scene(self) -> scene.Scene:
        sources = tuple(entry.source() for entry in self.sources)
        delay = inf if self.shutdown_delay is None else self.shutdown_delay
        droop = scene.Droop(**dict(self.droop)) if self.droop else None
        return scene.Scene(sources, self.seed, self.aperture_averaging, delay, self.doubling_displacement or inf, droop)
