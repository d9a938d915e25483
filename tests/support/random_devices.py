"""Seeded devices of many shapes, built from the reference parts. Lengths are in mm."""

from typing import NamedTuple

import numpy as np

from support.reference_devices import Device, Panels, cells, closed, coil, conductors, with_materials


class Drawn(NamedTuple):
    """`depth` is from the top to the nearest conductor."""

    kind: str
    device: Device
    depth: float


def _box(rng, width, height, thickness):
    return (width + rng.uniform(6, 36), height + rng.uniform(6, 36), thickness)


def _pad(rng, depth):
    outer, z = rng.uniform(24, 56), 7.0
    wires = coil((*rng.uniform(-2, 2, 2), z), outer, outer * rng.uniform(0.35, 0.75), 7)
    plates = [((0, 0, 1), outer + 10)] if rng.random() < 0.5 else []
    parts = with_materials(wires, [((0, 0, z - 1.5), outer + 6, 800)], plates, outer / 15, 5)
    return Device(_box(rng, outer + 8, outer + 8, z + depth), parts, outer)


def _printed(rng, depth):
    size, width = np.array([rng.uniform(30, 80), rng.uniform(25, 50)]), rng.uniform(1.5, 6)
    wires = coil((0, 0, 8), size, size - 2 * width, 4, corner=rng.uniform(2, 10))
    return Device(_box(rng, *size, 8 + depth), (wires,), size.max())


def _array(rng, depth):
    """Two overlapping oval coils on one ferrite, at any relative strength and phase."""
    size, apart = np.array([rng.uniform(32, 46), rng.uniform(40, 54)]), rng.uniform(20, 40)
    second = rng.uniform(0.3, 1) * np.exp(1j * rng.choice([0, np.pi, rng.uniform(0, np.pi)]))
    wires = coil((-apart / 2, 0, 8), size, size - 22, 6, corner=14)
    wires += coil((apart / 2, 0, 6.8), size, size - 22, 6, second, corner=14)
    extent = np.add(size, (apart + 4, 4))
    return Device(_box(rng, *extent, 8 + depth), with_materials(wires, [((0, 0, 5), extent, 800)], pitch=4), size.max())


def _eight(rng, depth):
    size = np.array([rng.uniform(22, 40), rng.uniform(30, 55)])
    lobes = [coil((s * (size[0] / 2 + 0.5), 0, 6), size, size - 8, 4, s, corner=6) for s in (1, -1)]
    return Device(_box(rng, 2 * size[0], size[1], 6 + depth), (lobes[0] + lobes[1],), 2 * size[0])


def _rod(rng, depth):
    length = 4 * rng.integers(8, 19)
    places = np.linspace(-1, 1, 15) * length * rng.uniform(0.15, 0.35)
    turns = [closed([(x, -5, 4), (x, 5, 4), (x, 5, 8), (x, -5, 8)]) for x in places]
    parts = with_materials(sum(turns[1:], turns[0]), [((0, 0, 6), (length, 8), 6000)], pitch=2)
    return Device(_box(rng, length, 12, 8 + depth), parts, float(length))


def _phone(rng, depth):
    """A pad under a phone, in one box."""
    shift, lag = rng.uniform(0, 10), np.radians(rng.uniform(110, 170))
    wires = coil((0, 0, 7), 44, 20.5, 6) + coil((shift, 0, 11.5), 42, 22, 6, rng.uniform(0.4, 0.8) * np.exp(1j * lag))
    metal = (4 * rng.integers(11, 16), 4 * rng.integers(16, 23))
    ferrites = [((0, 0, 5.5), 50, 800), ((shift, 0, 12.7), 48, 150)]
    parts = with_materials(wires, ferrites, [((shift, 0, 15.5), metal)], 4, 4)
    return Device((metal[0] + 2 * shift + 6, metal[1] + 10, 15.5 + depth), parts, 44)


def _winding_voltage(rng, depth):
    outer, common = rng.uniform(30, 54), rng.choice([0, rng.uniform(0, 0.4)])
    winding = cells((0, 0, 7), outer, 3.0)
    radius = np.hypot(*winding[:, :2].T)
    winding, radius = winding[radius > outer / 4], radius[radius > outer / 4]
    volts = common + (radius - outer / 4) / (outer / 4) * rng.choice([1, -1])
    parts = conductors([(winding, volts), (cells((0, 0, 2), (outer + 9, outer + 9), 3.0), common)])
    return Device(_box(rng, outer + 9, outer + 9, 7 + depth), parts, outer, field="E")


def _bare_wire(rng, depth):
    """One thin turn: the sharpest field that a winding can make."""
    size = rng.uniform(14, 60)
    return Device(_box(rng, size, size, 6 + depth), (coil((*rng.uniform(-3, 3, 2), 6), size, size, 1),), size)


def _terminals(rng, depth):
    """Two small charged pads."""
    size, angle = rng.uniform(14, 44), rng.uniform(0, np.pi)
    ends = np.outer([1, -1], [np.cos(angle), np.sin(angle), 0]) * size / 2 + (0, 0, 6)
    return Device(_box(rng, size, size, 6 + depth), (Panels(ends, 1.0, np.array([1.0, -1.0])),), size, field="E")


_KINDS = (_pad, _printed, _array, _eight, _rod, _phone, _winding_voltage, _bare_wire, _terminals)


def draw_device(seed):
    rng, build = np.random.default_rng([seed, 102]), _KINDS[seed % len(_KINDS)]
    depth = float(rng.uniform(2, 6))
    return Drawn(build.__name__.strip("_"), build(rng, depth), depth)
