"""The sources that the touch estimate fits (5.3.1): coils for H, pairs of charges for E.

A source is a row of numbers, so that many candidates are evaluated at once. Its axis is one of u, v and w,
turned by two slopes. A coil's SPREAD is 0 for a thin loop, rises to 1 for a flat spiral wound to its centre,
and is negative for a winding spread along its axis: a solenoid, or a coil with its image in ferrite.
TURNS is the number of evenly spaced turns, or 0 for so many that they merge.
"""

from functools import cache
from math import asinh, ceil, pi

import numpy as np

from ..numerics.arrays import Floats
from .limits import Field

U, V, W, SLOPE_1, SLOPE_2, RADIUS, SPREAD, TURNS, AXIS, LOG_MOMENT, PHASE = range(11)
CENTRE = slice(U, W + 1)
SHAPE = slice(U, AXIS + 1)
COLUMNS = PHASE + 1
COULOMB = 8.9875517923e9

_FRAMES = np.array([np.roll(np.eye(3), -axis, axis=0) for axis in range(3)])


def source(centre: Floats, direction: Floats, radius: float) -> Floats:
    """A thin loop, or a pair of charges, of unit moment."""
    axis = int(np.argmax(np.abs(direction)))
    along = _FRAMES[axis] @ direction
    return np.array([*centre, *along[1:] / along[0], radius, 0, 0, axis, 0, 0])


def directions(sources: Floats) -> Floats:
    frames = _FRAMES[sources[:, AXIS].astype(int)]
    turned = frames[:, 0] + sources[:, [SLOPE_1]] * frames[:, 1] + sources[:, [SLOPE_2]] * frames[:, 2]
    unit: Floats = turned / np.sqrt((turned**2).sum(axis=1, keepdims=True))
    return unit


def winding(sources: Floats) -> tuple[Floats, Floats]:
    """Half the winding's width, and half its length along the axis."""
    half = sources[:, RADIUS] * np.sqrt(np.abs(sources[:, SPREAD]))
    return half * (sources[:, SPREAD] > 0), half * (sources[:, SPREAD] < 0)


def reach(field: Field, sources: Floats) -> Floats:
    """How far each source extends from its centre along u, v and w."""
    along = np.abs(directions(sources))
    if field is Field.E:
        return along * sources[:, [RADIUS]]
    width, length = winding(sources)
    extent: Floats = np.sqrt(np.maximum(1 - along**2, 0)) * (sources[:, RADIUS] + width)[:, None]
    return extent + along * length[:, None]


def outline(field: Field, row: Floats) -> Floats:
    """Points on a source's conductors: the highest field at a surface is near one of them."""
    axis = directions(row[None])[0]
    if field is Field.E:
        return np.vstack([row[CENTRE] + step * row[RADIUS] * axis for step in (-1, 0, 1)])
    first = np.cross(axis, _FRAMES[int(row[AXIS]), 1])
    first /= np.linalg.norm(first)
    angles = np.arange(16) * pi / 8
    ring = np.outer(np.cos(angles), first) + np.outer(np.sin(angles), np.cross(axis, first))
    (width,), (length,) = winding(row[None])
    steps = np.linspace(-1, 1, int(row[TURNS]) or 5)
    rings = [ring * (row[RADIUS] + step * width) + axis * step * length for step in steps]
    return np.vstack([row[CENTRE], *(row[CENTRE] + ring for ring in rings)])


def mean_radius_powers(row: Floats) -> Floats:
    """The means of radius² and radius⁴ over a coil's turns."""
    nodes, weights = _even_turns(int(row[TURNS])) if row[TURNS] else _quadrature(3)
    means: Floats = weights @ (row[RADIUS] + nodes[:, None] * winding(row[None])[0]) ** [2, 4]
    return means


def rewound(row: Floats, turns: int, spread: float) -> Floats:
    """A flat winding that is hard to tell from this one at a distance: its first two multipoles are the same."""
    other = row.copy()
    other[[TURNS, SPREAD]] = turns, spread
    square, fourth = mean_radius_powers(row) / mean_radius_powers(other)
    other[RADIUS] *= np.sqrt(fourth / square)
    return other


def unit_fields(field: Field, sources: Floats, points: Floats) -> Floats:
    """The field (source, point, axis) for a moment of 1: ampere-turns × area / π, or charge × length / 4πε₀."""
    if field is Field.E:
        offsets, radius = points - sources[:, None, CENTRE], sources[:, RADIUS, None, None]
        arms = radius * directions(sources)[:, None]
        return (_charge(offsets - arms) - _charge(offsets + arms)) / (2 * radius)
    fields = np.empty((len(sources), len(points), 3))
    for turns in set(sources[:, TURNS]):
        alike = sources[:, TURNS] == turns
        fields[alike] = _coils(sources[alike], int(turns), points)
    return fields


def averaging_errors(field: Field, sources: Floats, points: Floats, antenna_size: float) -> Floats:
    """What a probe adds to `unit_fields` by averaging each axis along a dipole or over a loop's disc (5.3.6.1)."""
    nodes, weights = _quadrature(3 if field is Field.E else 2)
    if field is Field.E:
        offsets = np.outer(nodes, [1, 0, 0])
    else:
        angles, radii = np.arange(6) * pi / 3, np.sqrt((nodes + 1) / 2)
        circle = np.column_stack([np.zeros(6), np.cos(angles), np.sin(angles)])
        offsets, weights = np.vstack([radius * circle for radius in radii]), np.repeat(weights / 6, 6)
    errors = -unit_fields(field, sources, points)
    for axis, frame in enumerate(_FRAMES):
        shifted = points + (offsets @ frame)[:, None] * antenna_size / 2
        along = unit_fields(field, sources, shifted.reshape(-1, 3))[..., axis]
        errors[..., axis] += weights @ along.reshape(len(sources), len(weights), -1)
    return errors


def _coils(sources: Floats, turns: int, points: Floats) -> Floats:
    offsets, axes = points - sources[:, None, CENTRE], directions(sources)
    axial = np.einsum("spi,si->sp", offsets, axes)
    outward = offsets - axial[..., None] * axes[:, None]
    radial = np.maximum(np.sqrt(np.einsum("spi,spi->sp", outward, outward)), 1e-6)
    width, length = winding(sources)
    if turns:
        nodes, weights = _even_turns(turns)
    else:
        gap = points[:, 2].min() - (sources[:, W] + reach(Field.H, sources)[:, 2]).max()
        nodes, weights = _quadrature(_filaments(float((width + length).max()), gap))
    radii = sources[:, RADIUS] + np.outer(nodes, width)
    h_radial, h_axial = _loop(radii[..., None], radial, axial - np.outer(nodes, length)[..., None])
    h_radial, h_axial = np.einsum("n,nsp->sp", weights, h_radial), np.einsum("n,nsp->sp", weights, h_axial)
    total: Floats = outward * (h_radial / radial)[..., None] + axes[:, None] * h_axial[..., None]
    total /= (weights @ radii**2)[:, None, None]
    return total


def _charge(offsets: Floats) -> Floats:
    squared = np.einsum("spi,spi->sp", offsets, offsets)[..., None] + 1e-12
    result: Floats = offsets / (squared * np.sqrt(squared))
    return result


def _loop(radius: Floats, radial: Floats, axial: Floats) -> tuple[Floats, Floats]:
    """The radial and axial H of one ampere in a circular filament."""
    from scipy.special import ellipe, ellipkm1

    nearest = (radius - radial) ** 2 + axial**2 + 1e-16
    farthest = nearest + 4 * radius * radial
    complement = nearest / farthest
    first, second = ellipkm1(complement), ellipe(1 - complement) / nearest
    scale = 1 / (2 * pi * np.sqrt(farthest))
    squared = radial**2 + axial**2
    h_radial = scale * axial / radial * ((radius**2 + squared) * second - first)
    return h_radial, scale * ((radius**2 - squared) * second + first)


def _filaments(half_winding: float, gap: float) -> int:
    """Enough Gauss nodes for about 0.001 dB at `gap` from the winding."""
    return 1 if half_winding == 0 else min(max(ceil(4.6 / asinh(max(gap, 1e-4) / half_winding)), 2), 32)


def _even_turns(count: int) -> tuple[Floats, Floats]:
    return np.linspace(-1.0, 1.0, count), np.full(count, 1 / count)


@cache
def _quadrature(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return nodes, weights / 2
