"""The simulated EUT: sources and their quasi-static fields, in the EUT's own coordinates."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from math import inf, pi
from typing import Protocol

import numpy as np

from .filament import filament_field
from .induction import Field, arrangement
from .materials import Material
from .materials import Vector as Vector
from .signals import Floats, Phasors, Signal
from .windings import WindingVoltage, shares_of

_COULOMB = 8.9875517923e9


def _unit(vector: Vector) -> Floats:
    unit: Floats = np.asarray(vector) / np.linalg.norm(vector)
    return unit


class Element(Hashable, Protocol):
    """Whatever makes a field: (n, 3) RMS values at (n, 3) points. They are complex where the field is elliptical."""

    @property
    def field(self) -> str: ...

    def at(self, points: Floats) -> Floats | Phasors: ...


@dataclass(frozen=True)
class Loop:
    """A circular filament, or with `inner_diameter` a flat spiral of evenly spaced turns, or over `length` a helix."""

    centre: Vector
    normal: Vector
    diameter: float
    turns: int
    current: float
    inner_diameter: float | None = None
    length: float = 0.0
    field = "H"

    def at(self, points: Floats) -> Floats:
        normal = _unit(self.normal)
        offsets = points - self.centre
        axial = offsets @ normal
        outward = offsets - np.outer(axial, normal)
        # On the axis no direction is outward, and the field is smooth across it.
        radial = np.maximum(np.linalg.norm(outward, axis=1), 1e-9)
        shares = shares_of(self.turns if self.inner_diameter or self.length else 1)[:, None]
        radii = (self.diameter + shares * ((self.inner_diameter or self.diameter) - self.diameter)) / 2
        each = np.array(filament_field(radii, radial, axial - (shares - 0.5) * self.length))
        h_r, h_z = each.sum(axis=1) * (self.current * self.turns / len(shares))
        total: Floats = outward * (h_r / radial)[:, None] + np.outer(h_z, normal)
        return total


@dataclass(frozen=True)
class Dipole:
    """Two opposite point charges."""

    centre: Vector
    direction: Vector
    length: float
    charge: float
    field = "E"

    def at(self, points: Floats) -> Floats:
        total = np.zeros_like(points)
        for sign in (1, -1):
            offsets = points - self.centre - sign * self.length / 2 * _unit(self.direction)
            total += sign * _COULOMB * self.charge * offsets / np.linalg.norm(offsets, axis=1, keepdims=True) ** 3
        return total

    def potential(self, points: Floats) -> Floats:
        half = self.length / 2 * _unit(self.direction)
        near, far = (np.linalg.norm(points - self.centre - end, axis=1) for end in (half, -half))
        potential: Floats = _COULOMB * self.charge * (1 / near - 1 / far)
        return potential


@dataclass(frozen=True)
class Source:
    """`states` names the EUT's states in which it emits; empty means all. An ambient source ignores the EUT."""

    element: Element | WindingVoltage
    signal: Signal
    states: tuple[str, ...] = ()
    ambient: bool = False
    on_client: bool = False  # it moves with a wireless power client, and leaves with it


@dataclass(frozen=True)
class Droop:
    """The EUT's output falls evenly `by` a share of itself, as when a battery fills."""

    by: float
    over: float
    after: float = 0.0

    def gain(self, elapsed: float) -> float:
        return 1 - self.by * min(max((elapsed - self.after) / self.over, 0.0), 1.0)


@dataclass(frozen=True)
class Scene:
    sources: tuple[Source, ...]
    seed: int = 0
    aperture_averaging: bool = False
    shutdown_delay: float = inf  # from the client's removal
    doubling_displacement: float = inf  # the EUT's output rises in proportion, as it makes up for poor coupling
    droop: Droop | None = None
    materials: tuple[Material, ...] = ()

    def field_of(self, source: Source, points: Floats, client: Floats | None = None) -> Floats | Phasors:
        """Among the materials, with the client at this displacement, or away."""
        element, displaced = source.element, np.zeros(3) if client is None else client
        gain = 1.0 if source.ambient else 1 + float(np.linalg.norm(displaced)) / self.doubling_displacement
        if not (self.materials or isinstance(element, WindingVoltage)):
            return gain * element.at(points - displaced * source.on_client)
        offset = None if client is None else tuple(client.round(6).tolist())
        return gain * _among(self.materials, offset, element, source.on_client)(points)


@lru_cache(maxsize=64)
def _among(
    materials: tuple[Material, ...], offset: Vector | None, element: Element | WindingVoltage, on_client: bool
) -> Field:
    placed, shift = arrangement(materials, offset), np.array(offset if offset and on_client else (0.0, 0.0, 0.0))
    if isinstance(element, WindingVoltage):
        return placed.electric(element.electrode(shift))

    def bare(points: Floats) -> Floats:
        return np.real(element.at(points - shift))

    if isinstance(element, Dipole):
        added = placed.electric(applied=lambda points: element.potential(points - shift))
    else:
        added = placed.magnetic(bare)
    return lambda points: bare(points) + added(points)


def aperture_points(field: str, axis: int, size: float) -> Floats:
    """Offsets whose plain mean is the field averaged over a loop's disc or along a dipole."""
    if field == "E":
        # A short dipole's current falls linearly to its tips. These points have that triangle's first five moments.
        outer, inner = np.sqrt((5 + np.array([1, -1]) * np.sqrt(23)) / 24)
        return np.outer(np.array([-outer, -inner, 0, inner, outer]) * size / 2, np.eye(3)[axis])
    angles = np.arange(8) * pi / 4
    radii = size / 2 * np.sqrt(0.5 + np.resize([-1, 1], 8) / np.sqrt(12))
    across = np.delete(np.eye(3), axis, axis=0)
    offsets: Floats = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]) @ across
    return offsets
