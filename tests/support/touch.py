"""Scenes for the touch estimate, their scans and their true maxima, from the simulator's sources and Biot-Savart."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from nsmeas.simulator.scene import Dipole, Loop, aperture_points
from nsmeas.standard.limits import Field
from nsmeas.standard.touch import Samples, estimate_touch, line_distances

MM = 1e-3
UP = (0, 0, 1)


@dataclass(frozen=True)
class Polygon:
    """A closed wire of straight segments."""

    corners: tuple
    current: float
    field = "H"

    def at(self, points):
        a = np.array(self.corners)[:, None] - points
        b = np.roll(a, -1, axis=0)
        la, lb = np.linalg.norm(a, axis=-1), np.linalg.norm(b, axis=-1)
        scale = (la + lb) / (la * lb * (la * lb + (a * b).sum(axis=-1)))
        return self.current / (4 * np.pi) * (np.cross(a, b) * scale[..., None]).sum(axis=0)


@dataclass(frozen=True)
class Side:
    """`tones` holds, for each frequency, its (element, complex gain) pairs."""

    tones: tuple
    half_extent: tuple = (50 * MM, 50 * MM)
    thickness: float = 20 * MM
    gain: float = 1.0

    @classmethod
    def of(cls, *elements, **box):
        return cls((tuple((element, 1) for element in elements),), **box)

    @property
    def field(self):
        return Field(self.tones[0][0][0].field)

    @property
    def limit(self):
        return 90.0 if self.field is Field.H else 83.0

    def phasors(self, points):
        return self.gain * np.array([sum(gain * element.at(points) for element, gain in tone) for tone in self.tones])

    def levels(self, points):
        return np.linalg.norm(self.phasors(points), axis=-1).sum(axis=0)

    def true_maximum(self, separation=0.0):
        u, v = (np.arange(-half, half + 1e-9, 2.5 * MM) for half in np.add(self.half_extent, separation))
        edge = [*np.add(self.half_extent, separation), separation]
        points = np.array(list(product(u, v, [separation])))
        patch = np.array(list(product([-1, -0.5, 0, 0.5, 1], [-1, -0.5, 0, 0.5, 1], [0])))
        for span in (1.5 * MM, 0.5 * MM, 0.15 * MM):
            best = points[np.argsort(self.levels(points))[-6:]]
            points = np.clip((best[:, None] + span * patch).reshape(-1, 3), [-edge[0], -edge[1], separation], edge)
        return self.levels(points).max()

    def scaled_to(self, maximum):
        return replace(self, gain=self.gain * maximum / self.true_maximum())


@dataclass(frozen=True)
class Bench:
    """Scatter and noise are drawn for each axis, and `jitter` for each coordinate; `offset` is a fixed error in w."""

    nearest: float = 17 * MM
    scatter_db: float = 0.02
    noise: float = 0.01
    axes: bool = True
    aperture: float = 0.0
    jitter: float = 0.0
    offset: float = 0.0
    axis_gains_db: tuple = (0, 0, 0)
    harmonics: tuple = ()  # relative amplitudes; each is lost wherever it is under 2.5 times the noise

    def read(self, side, points, rng):
        actual = points + rng.normal(0, self.jitter, points.shape) + [0, 0, self.offset]
        phasors = side.phasors(actual)
        for axis in range(3 if self.aperture else 0):
            offsets = aperture_points(side.field, axis, self.aperture)
            phasors[..., axis] = np.mean([side.phasors(actual + offset)[..., axis] for offset in offsets], axis=0)
        noise = rng.normal(0, self.noise / np.sqrt(6), (2, *phasors.shape))
        axes = np.abs(
            phasors * 10 ** (rng.normal(self.axis_gains_db, self.scatter_db, phasors.shape) / 20)
            + noise[0]
            + 1j * noise[1]
        )
        levels = np.linalg.norm(axes, axis=-1)
        strongest = axes[levels.argmax(axis=0), np.arange(len(points))]
        harmonics = np.multiply.outer(self.harmonics, levels)
        levels = levels + (harmonics * (harmonics > 2.5 * self.noise)).sum(axis=0)
        return Samples(points, levels.sum(axis=0), strongest if self.axes else None)

    def scan(self, side, seed=0):
        """A coarse grid, four ever finer rings round its best point, then the line."""
        rng = np.random.default_rng(seed)
        pitch = 1.2 * self.nearest
        reach = np.add(side.half_extent, self.nearest)
        u, v = (np.linspace(-half, half, int(np.ceil(2 * half / pitch)) + 1) for half in reach)
        plane = self.read(side, np.array(list(product(u, v, [self.nearest]))), rng)
        ring = np.array([(i, j, 0) for i, j in product((-1, 0, 1), repeat=2) if i or j])
        for step in pitch / np.array([2, 4, 8, 16]):
            plane = plane.joined(self.read(side, plane.positions[plane.levels.argmax()] + step * ring, rng))
        top = plane.positions[plane.levels.argmax()]
        line = np.array([(*top[:2], w) for w in line_distances(self.nearest, self.nearest / 1.7, 0.15)])
        return plane, self.read(side, line, rng)

    def estimate(self, side, seed=0, **options):
        return estimate(side, *self.scan(side, seed), **options)


def estimate(side, plane, line, **options):
    options = {"separation": 0.0, "limit": side.limit} | options
    return estimate_touch(side.field, plane, line, half_extent=side.half_extent, thickness=side.thickness, **options)


def decibels(ratio):
    return 20 * np.log10(ratio)


def _coil(rng, u, v, diameter, depth=None):
    centre = (u, v, -(depth or rng.uniform(3, 8) * MM))
    if rng.random() < 0.5:
        return Loop(centre, UP, diameter, 10, 0.1)
    turns = int(rng.integers(3, 21))
    return Loop(centre, UP, diameter, turns, 1 / turns, diameter * rng.uniform(0.15, 0.8))


def single_coil(rng):
    return Side.of(_coil(rng, *rng.uniform(-12, 12, 2) * MM, rng.uniform(24, 70) * MM))


def charge_pair(rng):
    angle = rng.uniform(0, np.pi)
    centre = (*rng.uniform(-15, 15, 2) * MM, -rng.uniform(3, 8) * MM)
    return Side.of(Dipole(centre, (np.cos(angle), np.sin(angle), 0), rng.uniform(15, 60) * MM, 1e-13))


def _row_of_coils(rng, count):
    places = (np.arange(count) - (count - 1) / 2) * rng.uniform(25, 55) * MM
    return [_coil(rng, u, rng.uniform(-10, 10) * MM, rng.uniform(24, 50) * MM) for u in places]


def several_coils(rng):
    coils = _row_of_coils(rng, rng.integers(2, 4))
    tone = tuple((coil, rng.uniform(0.5, 1) * rng.choice([1, -1, 1j])) for coil in coils)
    return Side((tone,), (85 * MM, 45 * MM))


def two_frequencies(rng):
    return Side(tuple(((coil, rng.uniform(0.5, 1)),) for coil in _row_of_coils(rng, 2)), (65 * MM, 45 * MM))


def _rectangle(u, a, b, depth, current):
    return Polygon(tuple((u + i * a, j * b, -depth) for i, j in ((1, 1), (-1, 1), (-1, -1), (1, -1))), current)


def rectangular_coil(rng):
    return Side.of(_rectangle(rng.uniform(-10, 10) * MM, *rng.uniform(12, 35, 2) * MM, rng.uniform(3, 8) * MM, 1))


def figure_of_eight(rng):
    a, b, depth = rng.uniform(8, 22) * MM, rng.uniform(12, 30) * MM, rng.uniform(3, 8) * MM
    return Side.of(_rectangle(-a, a, b, depth, 1), _rectangle(a, a, b, depth, -1))


def solenoid(rng):
    diameter, length, cover = rng.uniform(6, 20) * MM, rng.uniform(10, 40) * MM, rng.uniform(3, 6) * MM
    axis, depth = ((1, 0, 0), diameter / 2) if rng.random() < 0.5 else (UP, length / 2)
    centres = np.outer(np.linspace(-0.5, 0.5, 15) * length, axis) - [0, 0, cover + depth]
    return Side.of(*(Loop(tuple(centre), axis, diameter, 1, 0.1) for centre in centres), thickness=50 * MM)


def _big_and_small(rng, nearest, farthest):
    """Two coils, and the gain that makes the small one's surface field 1.2 to 2 times the big one's."""
    big, angle = _coil(rng, 0, 0, rng.uniform(40, 60) * MM), rng.uniform(0, 2 * np.pi)
    u, v = rng.uniform(nearest, farthest) * np.array([np.cos(angle), np.sin(angle)])
    small = Loop((u, v, -rng.uniform(2, 4) * MM), UP, rng.uniform(6, 14) * MM, 1, 1)
    return big, small, rng.uniform(1.2, 2) * Side.of(big).true_maximum() / Side.of(small).true_maximum()


def hidden_coil(rng):
    big, small, gain = _big_and_small(rng, 25 * MM, 42 * MM)
    return Side((((big, 1), (small, gain * rng.choice([1, -1, 1j]))),))


def inner_coil(rng):
    """A small hot coil inside a big one, at the same frequency or its own."""
    big, small, gain = _big_and_small(rng, 0, 10 * MM)
    return Side((((big, 1),), ((small, gain),)) if rng.random() < 0.5 else (((big, 1), (small, gain)),))


def ferrite_image(rng):
    coil = _coil(rng, *rng.uniform(-10, 10, 2) * MM, rng.uniform(24, 60) * MM)
    image = replace(coil, centre=(*coil.centre[:2], coil.centre[2] - rng.uniform(1, 6) * MM))
    return Side((((coil, 1), (image, rng.uniform(0.6, 1))),))


AWKWARD = (
    several_coils,
    two_frequencies,
    rectangular_coil,
    figure_of_eight,
    solenoid,
    hidden_coil,
    inner_coil,
    ferrite_image,
)


def charger(rng):
    """The twelve scans of a table-top charger: a coil at half the limit, and a weaker pair of charges."""
    size = np.array([rng.uniform(80, 200), rng.uniform(80, 110), rng.uniform(10, 16)]) * MM
    centre = (*rng.uniform(-10, 10, 2) * MM, size[2] / 2 - rng.uniform(3, 5) * MM)
    coil = Loop(centre, UP, rng.uniform(30, 50) * MM, 10, 0.1, rng.choice([None, 20 * MM]))
    pair = Dipole((*rng.uniform(-20, 20, 2) * MM, 0), (1, 0, 0), 30 * MM, 1e-13)
    for element, maximum in ((coil, 45), (pair, rng.uniform(5, 30))):
        sides = list(six_sides(element, size))
        gain = maximum / sides[4].true_maximum()
        yield from (replace(side, gain=gain) for side in sides)


def six_sides(element, size):
    """An element placed from the centre of a box, as each face sees it."""
    for axis, sign in product(range(3), (1, -1)):
        frame = np.roll(np.eye(3), 2 - axis, axis=0) * [[1], [sign], [sign]]
        u, v, w = np.abs(frame @ size)
        pointing = "normal" if isinstance(element, Loop) else "direction"
        moved = {"centre": tuple(frame @ element.centre - [0, 0, w / 2]), pointing: frame @ getattr(element, pointing)}
        yield Side.of(replace(element, **moved), half_extent=(u / 2, v / 2), thickness=w)
