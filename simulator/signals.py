"""How a source's current or charge varies in time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import pi
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Phasors = NDArray[np.complex128]
Shape = Literal["sine", "square", "triangle"]
_SHAPE_BANDWIDTH = 10e6
_MOST_HARMONICS = 199
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and never repeat


class Tone(NamedTuple):
    """√2 · amplitude · sin(order · carrier phase + phase), with the amplitude relative to the fundamental."""

    order: int
    amplitude: float
    phase: float


@dataclass(frozen=True)
class Burst:
    length: float
    period: float
    delay: float = 0.0


@dataclass(frozen=True)
class AmplitudeModulation:
    depth: float
    frequency: float


@dataclass(frozen=True)
class FrequencySweep:
    """A linear ramp from the signal's frequency to `to`, repeated every `period`."""

    to: float
    period: float


@dataclass(frozen=True)
class Retuning:
    """After each interval, a step to another frequency between the signal's own and `to`."""

    to: float
    every: float


@dataclass(frozen=True)
class Signal:
    """Scaled so that the unmodulated fundamental has an RMS value of 1. `phase` is in radians."""

    frequency: float
    phase: float = 0.0
    shape: Shape = "sine"
    harmonics: Mapping[int, float] = field(default_factory=dict)
    burst: Burst | None = None
    am: AmplitudeModulation | None = None
    sweep: FrequencySweep | None = None
    retuning: Retuning | None = None

    def tuned(self, elapsed: float) -> "Signal":
        """As it is this long after the EUT was started. Sources that are tuned alike stay together."""
        if not self.retuning:
            return self
        share = elapsed // self.retuning.every * _GOLDEN % 1
        return replace(self, frequency=self.frequency + share * (self.retuning.to - self.frequency), retuning=None)

    @cached_property
    def tones(self) -> tuple[Tone, ...]:
        amplitudes = {1: 1.0}
        if self.shape != "sine":
            for order in range(3, min(int(_SHAPE_BANDWIDTH / self.frequency), _MOST_HARMONICS) + 1, 2):
                amplitudes[order] = 1 / order if self.shape == "square" else (-1) ** (order // 2) / order**2
        amplitudes.update(self.harmonics)
        return tuple(Tone(n, abs(a), n * self.phase + (pi if a < 0 else 0.0)) for n, a in sorted(amplitudes.items()))

    @property
    def steady(self) -> bool:
        return not (self.burst or self.am or self.sweep)

    def envelope(self, times: Floats) -> Floats:
        envelope = np.ones_like(times)
        if self.am:
            envelope += self.am.depth * np.sin(2 * pi * self.am.frequency * times)
        if self.burst:
            envelope *= (times - self.burst.delay) % self.burst.period < self.burst.length
        return envelope

    def frequency_at(self, times: Floats) -> Floats:
        if not self.sweep:
            return np.full_like(times, self.frequency)
        ramp: Floats = self.frequency + (self.sweep.to - self.frequency) * (times / self.sweep.period % 1)
        return ramp
