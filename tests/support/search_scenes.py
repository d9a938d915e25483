"""Seeded fields over one side of a 200 × 100 × 10 mm EUT, for the search alone. Lengths are in metres.

Each scene's level is tabulated finely and read through a spline, so that a reading costs microseconds.
"""

import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from scipy.interpolate import RectBivariateSpline

from nsmeas.numerics.fields.level_map import Face
from nsmeas.procedures.scans.search import Stagger, adaptive
from nsmeas.simulator.scene import Loop
from support.random_devices import draw_device

TOP, FRONT = np.array([0.1, 0.05]), np.array([0.1, 0.005])
LEVEL = 40.0
_DEVICES = 27  # for each thousand seeds
_CACHE = Path(tempfile.gettempdir()) / "nsmeas-search-scenes-1"


class Scene:
    """Each of `emissions` is the complex field of one frequency at `places`. Their magnitudes add."""

    def __init__(self, face, distance):
        self.face, self.distance, self.half = face, distance, face + distance
        self._lines = [np.linspace(-half, half, round(10 * half / distance) + 1) for half in self.half]
        self.places = np.stack(np.meshgrid(*self._lines, [distance], indexing="ij"), axis=-1).reshape(-1, 3)
        self.emissions = []

    def add(self, field, level, random, apart=0.25):
        """With this highest level, in phase, opposed, or at any phase. `apart` is the chance of a new frequency."""
        turn = random.choice([0, np.pi, random.uniform(0, 2 * np.pi)])
        field = field * np.exp(1j * turn) * level / np.linalg.norm(field, axis=1).max()
        if not self.emissions or random.random() < apart:
            self.emissions.append(field)
        else:
            self.emissions[0] = self.emissions[0] + field

    def finish(self):
        levels = sum(np.linalg.norm(field, axis=1) for field in self.emissions)
        self._squared = RectBivariateSpline(*self._lines, levels.reshape(len(self._lines[0]), -1) ** 2)
        self.maximum = self.highest_on(*(np.linspace(line[0], line[-1], 6 * len(line)) for line in self._lines))
        del self.emissions, self.places
        return self

    def highest_on(self, us, vs):
        return float(np.sqrt(self._squared(us, vs).max()))

    def level(self, place):
        return float(np.sqrt(max(self._squared.ev(*place), 0)))


@cache
def _tabulated(number, distance):
    """A device's field, on lines that are closest over its middle. Solving its ferrite and metal is slow."""
    lines, file = 0.03 * np.sinh(np.linspace(-2.9, 2.9, 61)), _CACHE / f"{number}-{distance}.npz"
    if not file.exists():
        device = draw_device(number).device
        places = np.stack(np.meshgrid(lines, lines, [distance], indexing="ij"), axis=-1).reshape(-1, 3)
        _CACHE.mkdir(exist_ok=True)
        np.savez(file, field=device.at(1e3 * places + (0, 0, device.size[2])), electric=device.field == "E")
    with np.load(file) as stored:
        field, electric = stored["field"].T.reshape(3, len(lines), -1), bool(stored["electric"])
    return [[RectBivariateSpline(lines, lines, part) for part in (axis.real, axis.imag)] for axis in field], electric


def _device(scene, random, seed):
    """With ferrite, metal, rectangular windings or charged conductors, anywhere and turned any way."""
    splines, electric = _tabulated(seed // 1000 * _DEVICES + int(random.integers(_DEVICES)), scene.distance)
    turn = random.uniform(0, 2 * np.pi)
    turned = np.array([[np.cos(turn), -np.sin(turn), 0], [np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    u, v, _ = ((scene.places - (*random.uniform(-1, 1, 2) * (scene.face - 0.02), 0)) @ turned).T
    return np.column_stack([real.ev(u, v) + 1j * imag.ev(u, v) for real, imag in splines]) @ turned.T, electric


def _small_source(scene, random, electric=False):
    """A coil or a pair of charges of 3 to 10 mm, just under the enclosure: the sharpest peak there can be."""
    size, axis = random.uniform(0.003, 0.01), random.normal(size=3) if random.random() < 0.5 else np.eye(3)[2]
    axis = axis / np.linalg.norm(axis)
    rise = abs(axis[2]) if electric else np.hypot(*axis[:2])
    centre = np.array([*random.uniform(-1, 1, 2) * scene.face, -random.uniform(0.0005, 0.003) - rise * size / 2])
    if not electric:
        return Loop(tuple(centre), axis, size, 1, 1.0).at(scene.places)
    plus, minus = (scene.places - centre - sign * axis * size / 2 for sign in (1, -1))
    return plus / np.linalg.norm(plus, axis=1)[:, None] ** 3 - minus / np.linalg.norm(minus, axis=1)[:, None] ** 3


def _near_equal(random):
    return LEVEL * random.uniform(0.95, 1.05)


def _coils(scene, random, seed):
    for _ in range(random.integers(1, 4)):
        tilt, turn = random.choice([0, random.uniform(0, 0.7)]), random.uniform(0, 2 * np.pi)
        diameter = random.uniform(0.02, 0.06)
        depth = random.uniform(0.002, 0.006) + diameter / 2 * np.sin(tilt)
        centre = (*random.uniform(-0.85, 0.85, 2) * scene.face, -depth)
        normal = np.array([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)])
        scene.add(Loop(centre, normal, diameter, 1, 1.0).at(scene.places), _near_equal(random), random, apart=0)


def _devices(scene, random, seed):
    for _ in range(random.integers(1, 3)):
        scene.add(_device(scene, random, seed)[0], _near_equal(random), random)


def _hidden(scene, random, seed):
    field, electric = _device(scene, random, seed)
    scene.add(field, LEVEL, random)
    scene.add(_small_source(scene, random, electric), LEVEL * random.uniform(1.0, 1.15), random)
    if random.random() < 0.5:
        scene.add(_small_source(scene, random, electric), LEVEL * random.uniform(0.2, 1.0), random)


def _edge_on(scene, random, seed):
    """A coil far behind a narrow side gives a broad field, in which a weak source can make the highest place."""
    centre = (random.uniform(-0.07, 0.07), random.uniform(-0.003, 0.003), -random.uniform(0.025, 0.075))
    scene.add(Loop(centre, np.eye(3)[1], 0.044, 1, 1.0).at(scene.places), LEVEL, random)
    if random.random() < 0.7:
        scene.add(_small_source(scene, random), LEVEL * random.uniform(0.1, 1.1), random)


def _opposed(scene, random, seed):
    """Beside a large coil, two tiny ones in opposition. Their field has several peaks, each sharper than one coil's."""
    diameter, turn = random.uniform(0.03, 0.09), random.uniform(0, 2 * np.pi)
    centre = (*random.uniform(-1, 1, 2) * (scene.face - diameter / 2), -random.uniform(0.002, 0.008))
    scene.add(Loop(centre, np.eye(3)[2], diameter, 1, 1.0).at(scene.places), LEVEL, random)
    axis = random.normal(size=3) if random.random() < 0.5 else np.eye(3)[random.integers(3)]
    middle, apart = random.uniform(-0.95, 0.95, 2) * scene.face, 0.0025 * np.array([np.cos(turn), np.sin(turn)])
    pair = (Loop((*middle + sign * apart, -0.003), axis / np.linalg.norm(axis), 0.004, 1, sign) for sign in (1, -1))
    scene.add(sum(loop.at(scene.places) for loop in pair), LEVEL * random.uniform(1.0, 1.15), random, apart=0.5)


KINDS = {
    "coils": (_coils, TOP),
    "devices": (_devices, TOP),
    "hidden": (_hidden, TOP),
    "edge-on": (_edge_on, FRONT),
    "opposed": (_opposed, TOP),
}


def draw_scene(kind, seed, distance):
    fill, face = KINDS[kind]
    scene = Scene(face, distance)
    fill(scene, np.random.default_rng([seed, list(KINDS).index(kind)]), seed)
    return scene.finish()


def explore(search, read):
    """The levels and places of a whole search."""
    seen = []
    with suppress(StopIteration):
        place = next(search)
        while True:
            seen.append((read(place), place))
            place = search.send(seen[-1][0])
    return seen


def searched(scene, random, scatter_db=0.02):
    """How many dB the place that read highest is truly under the maximum, and the places visited."""
    face = Face(tuple(-scene.face), tuple(scene.face))
    search = adaptive(Stagger(*scene.half, face, scene.distance), face, scene.distance)
    seen = explore(search, lambda place: scene.level(place) * 10 ** (scatter_db * random.normal() / 20))
    return 20 * np.log10(scene.maximum / scene.level(max(seen)[1])), [place for _, place in seen]
