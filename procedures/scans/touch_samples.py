"""From a scan's readings to one set of samples for each emission that has a field of its own shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.fields.layers import Aperture
from ...numerics.fields.samples import FieldSamples
from ...standard.assessment import NOISE_PEAKS, Assessment
from ...standard.limits import AXES, SENSITIVITY

_SAME_LINE = 0.02  # of the frequency
_PARALLEL = 0.05**2  # the squared sine of the angle between two emissions' fields
_FEWEST_PLACES = 5
_STRONGEST = 5
_STEADY = 0.02
_UNKNOWN_NOISE = 0.01 * SENSITIVITY


class _Seen(NamedTuple):
    frequency: float
    reading: int
    axes: tuple[float, ...]
    phases: tuple[float, ...]
    rbw: float
    peaking: float


@dataclass(frozen=True, eq=False)
class EmissionSamples:
    """`share` is the level of the emission with its harmonics, over that of the samples."""

    frequency: float | None
    samples: FieldSamples
    share: float
    peaking: float = 0.0

    @property
    def levels(self) -> Floats:
        """As the assessment counts them: a short RMS window follows the field's swing."""
        power, phases = self.samples.magnitudes**2, self.samples.phases
        swing = power.sum(axis=1) if phases is None else np.abs((power * np.exp(2j * phases)).sum(axis=1))
        levels: Floats = self.share * np.sqrt(power.sum(axis=1) + self.peaking * swing)
        return levels

    @property
    def mapped(self) -> bool:
        """Whether it was seen at enough places to be continued."""
        return int((self.samples.levels > 4 * self.samples.noise).sum()) >= _FEWEST_PLACES


@dataclass
class _Shape:
    """Lines with one field pattern. Each reading has the strongest of them, and the sum of their levels."""

    frequency: float
    peaking: float
    axes: Floats
    phases: Floats
    sums: Floats

    @classmethod
    def of(cls, lines: Sequence[_Seen], count: int) -> "_Shape":
        strongest = max(lines, key=lambda line: np.linalg.norm(line.axes))
        shape = cls(strongest.frequency, strongest.peaking, np.zeros((count, 3)), np.zeros((count, 3)), np.zeros(count))
        for line in sorted(lines, key=lambda line: float(np.linalg.norm(line.axes))):
            shape.axes[line.reading], shape.phases[line.reading] = line.axes, line.phases
            shape.sums[line.reading] += np.linalg.norm(line.axes)
        return shape

    @property
    def levels(self) -> Floats:
        levels: Floats = np.linalg.norm(self.axes, axis=1)
        return levels

    def suits(self, other: "_Shape", noise: Floats) -> bool:
        """A harmonic points the same way everywhere. A carrier that has retuned is never seen beside itself."""
        both = (self.sums > 0) & (other.sums > 0)
        own, theirs = self.axes[both], other.axes[both]
        if own[:, 1:].any() or theirs[:, 1:].any():
            across = np.cross(own / self.levels[both, None], theirs) ** 2
        else:  # totals have no direction, but a harmonic's keep their proportion
            across = (theirs - own * (own * theirs).sum() / ((own**2).sum() or 1.0)) ** 2
        return bool(across.sum() <= _PARALLEL * (theirs**2).sum() + 16 * (noise[both] ** 2).sum())

    def absorb(self, other: "_Shape") -> None:
        stronger = other.levels > self.levels
        self.axes[stronger], self.phases[stronger] = other.axes[stronger], other.phases[stronger]
        self.sums += other.sums


def noise_of(reading: Assessment) -> float | None:
    """On one axis, where the instrument shows it."""
    floors = [carrier.floor / len(AXES) ** 0.5 for carrier in reading.carrier_levels]
    return max(floors) if floors else reading.phasor_noise


def _lines(readings: Sequence[Assessment]) -> Iterator[_Seen]:
    for n, reading in enumerate(readings):
        for line in reading.components:
            yield _Seen(line.frequency, n, (*line.axes, 0.0, 0.0)[:3], (0.0,) * 3, line.rbw or 0.0, 0.0)
        for phasor in reading.phasors:
            if len(phasor.axes) == len(AXES):
                yield _Seen(phasor.frequency, n, phasor.axes, phasor.phases, 0.0, phasor.peaking)


def _shapes(readings: Sequence[Assessment], noise: Floats) -> list[_Shape]:
    """The strongest first."""
    lines = sorted(_lines(readings))
    groups = [lines[:1]] if lines else []
    for below, line in pairwise(lines):
        if line.frequency - below.frequency > max(_SAME_LINE * line.frequency, line.rbw):
            groups.append([])
        groups[-1].append(line)
    shapes: list[_Shape] = []
    for shape in sorted((_Shape.of(group, len(readings)) for group in groups), key=lambda shape: -shape.levels.max()):
        if owner := next((other for other in shapes if other.suits(shape, noise)), None):
            owner.absorb(shape)
        else:
            shapes.append(shape)
    return shapes


def emissions_in(
    readings: Sequence[Assessment], places: Floats, aperture: Aperture, to_face: Floats | None
) -> list[EmissionSamples]:
    """`to_face` turns the probe's x, y and z into u, v and w; with None, only totals are used. Noise gives none."""
    known = [noise_of(reading) for reading in readings]
    noise = np.array([max(level or _UNKNOWN_NOISE, 1e-6) for level in known])
    totals = np.array([reading.search_level for reading in readings])
    shapes = _shapes(readings, noise)
    if not shapes and None in known:  # a broadband meter
        return [EmissionSamples(None, FieldSamples(places, np.maximum(totals, noise)[:, None], noise, aperture), 1.0)]
    scope, found = any(reading.phasors for reading in readings), []
    for shape in shapes:
        seen, strongest = shape.sums > 0, np.argsort(shape.levels)[-_STRONGEST:]
        strongest = strongest[seen[strongest]]
        share = float(np.median(shape.sums[strongest] / shape.levels[strongest]))
        # A line that was not seen is somewhere under the level at which it would have been.
        axes = np.where(seen[:, None], shape.axes, noise[:, None])
        errors, phases = np.where(seen, 1, NOISE_PEAKS) * noise, None
        if to_face is None or not shape.axes[:, 1:].any():
            axes = np.linalg.norm(axes, axis=1, keepdims=True)
        elif scope:
            turned = (axes * np.exp(1j * shape.phases)) @ to_face.T
            axes, phases = np.abs(turned), np.angle(turned)
        else:
            axes = axes @ np.abs(to_face).T
        samples = FieldSamples(places, axes, errors, aperture, phases)
        found.append(EmissionSamples(shape.frequency, samples, share, shape.peaking))
    if scope and sum(emission.mapped for emission in found) == 1:
        found = [_by_level(emission, totals) if emission.mapped else emission for emission in found]
    return found


def _by_level(emission: EmissionSamples, totals: Floats) -> EmissionSamples:
    """The spectrum of a burst or a sweep depends on where the record caught it. Its direction and its peak do not."""
    samples, ratios = emission.samples, totals / emission.levels
    low, high = np.percentile(ratios[totals > totals.max() / 3], [10, 90])
    if high <= (1 + _STEADY) * low:
        return emission
    gains = np.where(samples.levels > 4 * samples.noise, ratios, high)
    scaled = FieldSamples(
        samples.places, samples.magnitudes * gains[:, None], samples.noise * high, samples.aperture, samples.phases
    )
    return EmissionSamples(emission.frequency, scaled, emission.share, emission.peaking)
